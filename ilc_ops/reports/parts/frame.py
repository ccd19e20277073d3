"""What surrounds every report of a round: its heading, its standing, and how it was made."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

import polars as pl

from ilc_ops.reports import wording
from ilc_ops.reports.document import (
    Block,
    Contents,
    Document,
    Facts,
    Section,
    Text,
    present,
    symbols,
)
from ilc_ops.reports.parts import amendment, method, notes, overview, texts
from ilc_ops.reports.round import Round
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, choose, table
from ilc_ops.settings.method import Settings
from ilc_ops.settings.scheme import Scheme

_FEWEST_LISTED = 3  # Sections, for a table of contents.
_MIXED_VERDICTS = "For some properties another score gives the signal: see the method."


def document(round: Round, title: str, blocks: Iterable[Block | None]) -> Document:
    """A report for all participants. It opens with what changed, its contents, and any items that failed."""
    body, introduction = present(blocks), round.scheme.report.introduction
    opening = [
        amendment.for_all(round),
        *notes.headlines(round),
        Text(introduction) if introduction else None,
        Contents() if sum(isinstance(block, Section) for block in body) >= _FEWEST_LISTED else None,
    ]
    failed = overview.failures(overview.failed_items(round))
    if body and isinstance(body[0], Section):
        body[0], failed = replace(body[0], blocks=[*failed, *body[0].blocks]), []
    return headed(round, title, [*opening, *failed, *body])


def headed(round: Round, title: str, blocks: Iterable[Block | None]) -> Document:
    """The blocks under the round's heading, with its standing."""
    scheme, standing, report = round.scheme, round.standing, round.scheme.report
    source = f"release {standing.release}" if standing.release else "no release: evaluated from files"
    number = report.number_of(round.name)
    opening = []
    if standing.differs_from:
        changed = (
            f"The round has changed since issue {standing.differs_from}, which stands until it is amended."
        )
        opening.append(Text(changed, "warning"))
    if round.table("results").is_empty():
        opening.append(Text("This round has no results yet.", "warning"))
    return Document(
        title=title,
        subtitle=f"{report.title or scheme.name} · round {round.name}"
        + (f" · report {number}" if number else ""),
        provider=report.provider or "",
        status=f"Issue {standing.version} · {standing.issued_at:%Y-%m-%d}" if standing.version else "Draft",
        draft=not standing.version,
        footer=f"{scheme.protocol.title} · ilc-ops {standing.product_version} · {source}",
        blocks=present([*opening, *blocks]),
        paper=report.paper,
        logo=report.picture,
    )


def about(round: Round, said: Sequence[str] = ()) -> Section:
    """The basis of a report for all participants, with the provider's texts but for those already `said`."""
    own = texts.numbers(round, round.levels)
    own += texts.listed(round, *(key for key in texts.TITLES if key not in said))
    return basis(round, method.described(round.scheme, round.levels), round.table("decisions"), own)


def basis(
    round: Round, described: Sequence[Block], decisions: pl.DataFrame, own: Sequence[tuple[str, str | None]]
) -> Section:
    """The protocol, method, decisions and versions behind the numbers, and the provider's `own` words."""
    listed = table(decisions, _DECISION_COLUMNS, note="An empty field means all.")
    return Section(
        "Basis of this report",
        [
            Facts([*_standing(round), *own]),
            Section("Method", described),
            Section("Decisions", [listed or Text("No decision excludes or restores any of these results.")]),
        ],
    )


def stated(round: Round) -> list[tuple[str, str]]:
    """The same basis as plain pairs, for the workbook, with each setting under its key."""

    def lines(settings: Settings) -> list[str]:
        pairs = method.flat(settings)
        return [f"{key} = {method.shown(key, value)}" for key, value in pairs if value not in (None, ())]

    shared = lines(round.scheme.settings)
    pairs = [*Facts(_standing(round)).known, *(("Setting", line) for line in shared)]
    for name in round.levels if round.scheme.properties else ():
        own = lines(round.scheme.settings_of(name))
        pairs += [(f"Setting for {name}", line) for line in own if line not in shared]
    return pairs


def _standing(round: Round) -> list[tuple[str, str | None]]:
    scheme, standing, report = round.scheme, round.standing, round.scheme.report
    dates = round.table("rounds").row(0, named=True)
    return [
        ("Report number", report.number_of(round.name)),
        ("Protocol", scheme.protocol.title),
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


def scoring_rule(scheme: Scheme) -> Text:
    """How to read a score."""
    scoring = scheme.settings.scoring
    action = f"|z| {'≥' if scoring.action_inclusive else '>'} {scoring.action:g}"
    words = (
        "z = (mean − x_pt) / σ_pt, where x_pt is the assigned value and σ_pt the standard deviation for "
        f"proficiency assessment. |z| ≤ {scoring.warning:g} is satisfactory; above that is a "
        f"warning, and {action} calls for action."
    )
    verdicts = {own.scoring.verdict for own in (scheme.settings, *scheme.properties.values())}
    if verdicts != {"z"}:
        words += " " + (method.VERDICTS.get(scoring.verdict, "") if len(verdicts) == 1 else _MIXED_VERDICTS)
    limits = attrgetter("warning", "action", "action_inclusive")
    if any(limits(own.scoring) != limits(scoring) for own in scheme.properties.values()):
        words += " A property may have limits of its own: see the method."
    return Text(symbols(words), "muted")


def level_title(round: Round, level: str, word: str = "Level") -> str:
    declared = round.scheme.levels.get(round.scheme.names["level"].key(level))
    notes = [declared.description, "certified" if declared.certified else None] if declared else []
    return f"{word} {level}" + (f": {', '.join(filter(None, notes))}" if any(notes) else "")
