"""The provider's own words in a report: for the scheme or the round, and for single properties."""

from collections.abc import Collection

from ilc_ops.reports.document import Block, Facts, Text, present, section
from ilc_ops.reports.round import Round
from ilc_ops.settings.report import Texts

TITLES = {
    "comments": "Comments on performance",
    "recommendations": "Recommendations",
    "preparation": "Preparation of the items",
    "traceability": "Traceability",
    "coordinator": "Coordinator",
    "confidentiality": "Confidentiality",
    "subcontracting": "Subcontracted work",
}
ON_ORGANISATION = ("coordinator", "confidentiality")
ON_ITEMS = ("preparation", "traceability")
ON_PERFORMANCE = ("comments", "recommendations")


def said(
    round: Round, key: str, properties: Collection[str], reader: str | None = None
) -> dict[str | None, str]:
    """A text for all properties, under None, and for each of these that has its own.

    Those on performance speak of participants, whose names go. A subcontractor's is there to be read.
    """
    scheme = round.scheme
    tables: dict[str | None, Texts] = {None: scheme.report}
    for name in properties if scheme.properties else ():
        if own := scheme.properties.get(scheme.names["property"].key(name)):
            tables[name] = own.report
    found = {name: text for name, each in tables.items() if (text := (getattr(each, key) or "").strip())}
    if key not in ON_PERFORMANCE:
        return found
    return {name: round.masking.for_reader(text, reader) for name, text in found.items()}


def empty(round: Round) -> list[str]:
    """The keys of `[report]` that leave a gap in this round's report."""
    report = round.scheme.report
    gaps = [
        key for key in ("provider", "contact", "number", "authorised_by", "logo") if not getattr(report, key)
    ]
    for key in TITLES:
        texts = said(round, key, round.levels)
        lacking = [name for name in round.levels if name not in texts]
        if None not in texts and (lacking or not texts):
            gaps.append(f"{key} (for {', '.join(lacking)})" if texts else key)
    return gaps


def on_performance(round: Round, properties: Collection[str], reader: str | None = None) -> list[Block]:
    sections = []
    for key in ON_PERFORMANCE:
        texts = said(round, key, properties, reader)
        general = texts.pop(None, None)
        own = Facts([(str(name), text) for name, text in texts.items()])
        sections.append(section(TITLES[key], Text(general) if general else None, own if texts else None))
    return present(sections)


def listed(round: Round, *keys: str, properties: Collection[str] = ()) -> list[tuple[str, str | None]]:
    """As labelled facts, for these properties or else for all."""
    return [
        (f"{TITLES[key]}{f': {name}' if name else ''}", text)
        for key in keys
        for name, text in said(round, key, properties or round.levels).items()
    ]


def numbers(round: Round, properties: Collection[str]) -> list[tuple[str, str | None]]:
    """The report numbers of single properties. That of the whole report heads its pages."""
    own, key = round.scheme.properties, round.scheme.names["property"].key
    named = filter(None, said(round, "number", properties))
    return [(f"Report number: {name}", own[key(name)].report.number_of(round.name)) for name in named]
