"""What surrounds every report of a round: its heading, its standing, and how it was made."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Any

import msgspec
import polars as pl

from ilc_ops.model.names import counted
from ilc_ops.reports import wording
from ilc_ops.reports.document import Block, Document, Facts, Section, Text, present, symbols
from ilc_ops.reports.numbers import plain
from ilc_ops.reports.round import Round
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, choose, table
from ilc_ops.settings.method import Settings
from ilc_ops.settings.scheme import Scheme


def document(round: Round, title: str, blocks: Iterable[Block | None], reader: str | None = None) -> Document:
    """`reader` is the laboratory whose own report this is."""
    scheme, standing = round.scheme, round.standing
    source = f"release {standing.release}" if standing.release else "no release: evaluated from files"
    opening = []
    if standing.differs_from:
        changed = (
            f"The round has changed since issue {standing.differs_from}, which stands until it is amended."
        )
        opening.append(Text(changed, "warning"))
    if standing.version and standing.amendment:
        reason = round.masking.for_reader(standing.amendment, reader)
        opening.append(Text(f"This issue replaces issue {standing.version - 1}. Reason: {reason}", "quote"))
    if round.table("results").is_empty():
        opening.append(Text("This round has no results yet.", "warning"))
    if scheme.report.introduction:
        opening.append(Text(scheme.report.introduction))
    return Document(
        title=title,
        subtitle=f"{scheme.report.title or scheme.name} · round {round.name}",
        provider=scheme.report.provider or "",
        status=f"Issue {standing.version} · {standing.issued_at:%Y-%m-%d}" if standing.version else "Draft",
        draft=not standing.version,
        footer=f"{scheme.protocol.title} · ilc-ops {standing.product_version} · {source}",
        blocks=present([*opening, *blocks]),
        paper=scheme.report.paper,
        logo=scheme.report.picture,
    )


def about(round: Round) -> Section:
    """The basis of a report for all participants."""
    return basis(round, round.levels, round.table("decisions"))


def basis(round: Round, properties: Collection[str], decisions: pl.DataFrame) -> Section:
    """The protocol, settings, decisions and versions behind the numbers of those properties."""
    listed = table(decisions, _DECISION_COLUMNS, note="An empty field means all.")
    shared, own = _settings(round, properties)
    changes = pl.DataFrame(own, ["property", "settings"], orient="row")
    settings = [Facts(shared), table(changes, (PROPERTY, Col("Its own settings", "settings", "prose")))]
    return Section(
        "Basis of this report",
        [
            Facts(_standing(round)),
            Section("Decisions", [listed or Text("No decision excludes or restores any of these results.")]),
            Section("Settings", present(settings)),
        ],
    )


def stated(round: Round) -> list[tuple[str, str]]:
    """The same basis as plain pairs, for the workbook."""
    shared, own = _settings(round, round.levels)
    return [*Facts(_standing(round)).known, *((f"Settings: {name}", text) for name, text in (*shared, *own))]


def _standing(round: Round) -> list[tuple[str, str | None]]:
    scheme, standing, report = round.scheme, round.standing, round.scheme.report
    dates = round.table("rounds").row(0, named=True)
    return [
        ("Protocol", f"{scheme.protocol.title} ({scheme.protocol.name})"),
        ("Following", scheme.protocol.source),
        ("Test method", report.test_method),
        ("Date of the round", dates["date"] and str(dates["date"])),
        ("Deadline", dates["deadline"] and str(dates["deadline"])),
        (
            "Standing",
            f"Issue {standing.version}" if standing.version else "Draft: the numbers may still change",
        ),
        ("Authorised by", report.authorised_by if standing.version else None),
        ("Computed by", f"ilc-ops {standing.product_version}"),
        ("Release", standing.release or "none: evaluated from files"),
        ("Contact", report.contact),
    ]


_DECISION_COLUMNS = (
    Col("Decision", "action", "name"),
    PROPERTY,
    LEVEL,
    Col("Stage", choose("stage", wording.STAGES), "name"),
    LAB,
    Col("Day", "day"),
    Col("Result", "replicate"),
    Col("Reason", "reason", "prose"),
    Col("By", "by", "name"),
    Col("Date", "date"),
)


Pairs = list[tuple[str, str]]


def _settings(round: Round, properties: Collection[str]) -> tuple[Pairs, Pairs]:
    """The scheme's settings by table, and what each property changes."""

    def flat(settings: Settings) -> Iterator[tuple[str, str, str]]:
        for name in Settings.__struct_fields__:
            value = msgspec.to_builtins(getattr(settings, name))
            group, entries = (name, value) if isinstance(value, Mapping) else ("general", {name: value})
            for key, entry in entries.items():
                if key == "experts" and entry:
                    yield group, key, counted(len(entry), "laboratory", "laboratories")
                elif entry not in (None, ()):
                    yield group, key, _shown(entry)

    shared = list(flat(round.scheme.settings))
    groups: dict[str, list[str]] = {}
    for group, key, value in shared:
        groups.setdefault(group, []).append(f"{key}\xa0=\xa0{value}")
    own = []
    for name in properties if round.scheme.properties else ():
        settings = round.scheme.settings_of(name)
        changes = (
            []
            if settings is round.scheme.settings
            else [each for each in flat(settings) if each not in shared]
        )
        if changes:
            own.append(
                (
                    name,
                    "; ".join(
                        f"{group}.{key} = {value}".removeprefix("general.") for group, key, value in changes
                    ),
                )
            )
    return [(group, "; ".join(entries)) for group, entries in groups.items()], own


def _shown(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_shown, value))
    if isinstance(value, float):
        return plain(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def scoring_rule(scheme: Scheme) -> Text:
    """How to read a score."""
    scoring = scheme.settings.scoring
    action = f"|z| {'≥' if scoring.action_inclusive else '>'} {scoring.action:g}"
    words = (
        "z = (mean − x_pt) / σ_pt, where x_pt is the assigned value and σ_pt the standard deviation for "
        f"proficiency assessment. |z| ≤ {scoring.warning:g} is satisfactory; above that is a "
        f"{wording.WARNING} warning, and {action} calls for {wording.ACTION} action."
    )
    limits = attrgetter("warning", "action", "action_inclusive")
    if any(limits(own.scoring) != limits(scoring) for own in scheme.properties.values()):
        words += " A property may have limits of its own: see the settings."
    return Text(symbols(words), "muted")


def level_title(round: Round, level: str, word: str = "Level") -> str:
    declared = round.scheme.levels.get(round.scheme.names["level"].key(level))
    notes = [declared.description, "certified" if declared.certified else None] if declared else []
    return f"{word} {level}" + (f": {', '.join(filter(None, notes))}" if any(notes) else "")
