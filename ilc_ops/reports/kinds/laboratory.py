"""A laboratory's own report. It holds only what that laboratory measured, and names no other."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import polars as pl

from ilc_ops.model import signals
from ilc_ops.reports import wording
from ilc_ops.reports.document import Document, Table, Text, present, section, symbols
from ilc_ops.reports.kinds import collaborator
from ilc_ops.reports.kinds.cepi import client_limits
from ilc_ops.reports.kinds.history import history
from ilc_ops.reports.kinds.standing import standing
from ilc_ops.reports.parts import equivalence, frame, own, peers, precision, scoring, screening
from ilc_ops.reports.parts.scoring import value
from ilc_ops.reports.round import Round
from ilc_ops.reports.tabulate import LEVEL, PROPERTY, Col, Key, facts, tables

_BY = ("lab",)
_ATTEND = "Please read “What needs your attention”, below."
_FURTHER = "Please read your grades and any further entries, below."
_NOT_ASSESSED = (
    f"{wording.WARNING} Where it says “not assessed”, the participants' results gave no consensus that can "
    "be trusted. That says nothing of your result, for better or worse."
)
# Each is said only under a table that has that column.
_EXPLAINED = {
    "ζ": "ζ and E_n use your own uncertainty, where you gave one; ζ has the limits of z, and |E_n| should "
    "not exceed 1.",
    "z′": "z′ allows for the uncertainty of x_pt.",
    "D\xa0%": "D % is your difference from x_pt.",
}


def documents(round: Round, labs: Collection[str]) -> Iterator[tuple[str, Document]]:
    cells = round.cells.filter(pl.col("lab").is_in(list(labs)))
    if cells.is_empty():
        return
    if not round.scheme.protocol.gives_scores:
        yield from collaborator.documents(round, cells)
        return
    marked, scores, limits = _signals(round, cells), _scores(round, cells), client_limits(round, cells)
    advice, past = [*own.slips(round, cells), _alerts(round, cells)], history(round, cells)
    totals = cells.group_by(_BY, maintain_order=True).agg(**scoring.COUNTS)
    tiles = facts(totals, _BY, {"Means reported": pl.col("reported")} | scoring.count_tiles(round))
    drawn, rule, around = standing(round, cells), frame.scoring_rule(round.scheme), own.Frame(round, cells)
    grades, seconds = peers.grades(round), peers.second_entries(round, _BY)
    further = peers.to_attend(round)
    unassessed = set(cells.filter(scoring.NOT_ASSESSED)["lab"])
    for key, counts in tiles.items():
        [lab] = key
        attention = present([marked.get(key), *(part.get(key) for part in advice)])
        verdict = (
            Text(_ATTEND, "quote")
            if attention
            else Text(_FURTHER if lab in further else "You have no signal and no alert.")
        )
        note = Text(_NOT_ASSESSED, "warning") if lab in unassessed else None
        blocks = [
            section(
                "How you did", counts, note, verdict, *drawn.get(key, ()), grades.get(key), seconds.get(key)
            ),
            section("What needs your attention", *attention),
            around.received(lab),
            section("Your scores", scores[key], rule, limits.get(key)),
            section("Your history", *past.get(key, ())),
        ]
        yield lab, around.document(lab, f"Report for laboratory {lab}", blocks)


def _figures(round: Round, extended: bool) -> tuple[Col, ...]:
    return (
        *(PROPERTY, LEVEL, own.STAGE, precision.UNIT),
        Col("Your mean", scoring.reported(value(pl.coalesce("scored_mean", "mean")))),
        Col("x_pt", scoring.with_uncertainty("assigned_value", "u_assigned")[0]),
        *(peers.GROUP, peers.RANGE, *equivalence.DEGREE),
        *([Col("σ_pt", value("sd_pt"))] if extended else []),
        *scoring.score_columns(round, extended),
    )


def _signals(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    signalled = wording.signal_tone(scoring.SIGNAL).is_not_null() | signals.BEYOND_UNCERTAINTY
    dropped = ~pl.col("retained") | (pl.col("n_retained") < pl.col("n")) | (pl.col("verdict") == "outlier")
    marked = signalled | dropped | scoring.NOT_ASSESSED
    rows = cells.filter(marked).sort(
        pl.coalesce("z_bound", "z").abs(), descending=True, nulls_last=True, maintain_order=True
    )
    columns = (*_figures(round, False), screening.status(round))
    return tables(rows, _BY, columns, "Signals and removed results, the largest first")


def _scores(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    found = tables(cells, _BY, _figures(round, True))
    for key, table in found.items():
        headers = " ".join(column.header for column in table.columns)
        notes = [words for score, words in _EXPLAINED.items() if score in headers]
        found[key] = replace(table, note=symbols(" ".join(notes)))
    return found


def _alerts(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    """Of the properties that the laboratory reported."""
    reported = cells.select("lab", "property").unique().with_columns(reported=True)
    alerts = (
        round.table("lab_alerts")
        .join(reported, on=("lab", "property"), how="left")
        .filter(pl.col("reported") | pl.col("property").is_null(), ~pl.col("kind").str.starts_with("missing"))
        .sort("rank")
    )
    about = Col("Property", pl.col("property").fill_null("several"), "name")
    columns = (about, Col("Since", "since_round", "name"), Col("Alert", wording.message(), "prose"))
    return tables(alerts, _BY, columns, "Alerts from your history")
