"""Peer groups, second entries and grades."""

from collections.abc import Sequence

import polars as pl

from ilc_ops.model.peers import ALL, NONE
from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Chart, Table, Text, present
from ilc_ops.reports.parts import scoring
from ilc_ops.reports.round import MEASURAND, Round, in_order
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, Key, choose, table, tables, when

_NAME = pl.coalesce("peer_group", choose("peer_by", {ALL: "all laboratories", NONE: "none large enough"}))
GROUP = Col("Peer group", _NAME, "name")
_ASSIGNED, _U = scoring.with_uncertainty("assigned_value", "u_assigned")
# For a table that does not stand under its group's figures.
RANGE = Col(
    "Acceptable", pl.when(pl.col("scored_by") == "allowable").then(scoring.acceptable_range(unit=False))
)
_GRADE = (
    Col("Acceptable", pl.format("{} of {}", "acceptable", "graded")),
    Col("Not reported", pl.when(pl.col("missing") > 0).then("missing")),
    Col("Grade\xa0%", numbers.fixed(pl.col("percent").round(6).floor(), 0)),
    Col(
        "Outcome",
        pl.coalesce(
            when(pl.col("unsuccessful"), f"{wording.ACTION} unsuccessful"),
            when(~pl.col("passed"), f"{wording.WARNING} failed"),
            pl.lit("passed"),
        ),
        "name",
        pl.coalesce(when(pl.col("unsuccessful"), "action"), when(~pl.col("passed"), "warning")),
    ),
)
_LEGEND = {wording.ACTION: f"{wording.ACTION} Failed now, and in one of the two graded rounds before."}


def groups(round: Round) -> dict[Key, Table]:
    """The groups of each measurand that are large enough to have a value."""
    columns = (
        GROUP,
        Col("By", "peer_by", "name"),
        Col("Labs used", "labs"),
        Col("Scored here", "scored"),
        Col("x_pt", _ASSIGNED),
        Col("u(x_pt)", _U),
        Col("s*", scoring.value("sd_robust")),
        Col("σ_pt", scoring.value("sd_pt")),
        Col("Acceptable range", scoring.acceptable_range()),
    )
    rows = round.by_measurand("peer_groups").drop_nulls("assigned_value")
    note = (
        "The figures above are those of all laboratories. One in a peer group is scored against that group's."
    )
    return tables(rows, MEASURAND, columns, "Peer groups", note)


def second_entries(round: Round, by: Sequence[str]) -> dict[Key, Table]:
    """By measurand, or by laboratory."""
    shared = round.measurands.select(*MEASURAND, "places", "scale", "unit", "warning", "action")
    rows = shared.join(
        round.scored("entry_scores").filter(pl.col("entry") > 1), MEASURAND, maintain_order="left_right"
    )
    columns = (
        *((PROPERTY, LEVEL) if "lab" in by else (LAB,)),
        Col("By", pl.concat_str("method", "instrument", separator=", ", ignore_nulls=True), "name"),
        GROUP,
        Col("Mean", scoring.value("scored_mean")),
        Col("x_pt", _ASSIGNED),
        RANGE,
        scoring.z_column(round),
        scoring.SIGNAL_COLUMN,
    )
    note = "They are scored like the first, but enter no count, grade or history."
    return tables(rows, by, columns, "Further methods and instruments", note)


def grades(round: Round) -> dict[Key, Table]:
    """Each laboratory's own."""
    rows = in_order(round.table("lab_grades"), "property")
    return tables(rows, ("lab",), (PROPERTY, *_GRADE), "Your grades", legend=_LEGEND)


def charts(round: Round) -> dict[Key, list[Chart]]:
    """For each measurand, the chart of the means of each group that laboratories are scored in."""
    found: dict[Key, list[Chart]] = {}
    for key, chart in scoring.results_charts(round, by=(*MEASURAND, "peer_by", "peer_group")).items():
        found.setdefault(key[:2], []).append(chart)
    return found


def in_summary(round: Round) -> list[Block]:
    grouped = round.table("scores")["peer_group"].count()
    note = (
        "Those assigned values are of all laboratories. Each measurand's page has those of its peer groups."
    )
    return [*[Text(note, "muted")] * bool(grouped), *_failed_grades(round)]


def _failed_grades(round: Round) -> list[Block]:
    rows = in_order(round.table("lab_grades"), "lab", "property")
    if rows.is_empty():
        return []
    words = (
        f"Of {rows.height} grades, one for each laboratory and property, {rows['passed'].sum()} are passes."
    )
    failed = table(
        rows.filter(~pl.col("passed")), (LAB, PROPERTY, *_GRADE), "Grades below the pass mark", legend=_LEGEND
    )
    return present([Text(words), failed])


def to_attend(round: Round) -> set[str]:
    """Laboratories with a failed grade, or a signal on any of several entries."""
    signalled = round.table("entry_scores").filter(scoring.SIGNAL != "satisfactory")
    return {*signalled["lab"], *round.table("lab_grades").filter(~pl.col("passed"))["lab"]}
