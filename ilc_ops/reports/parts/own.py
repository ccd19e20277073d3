"""What is one laboratory's alone, under any protocol: its results, slips, remarks and decisions."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Table
from ilc_ops.reports.parts.scoring import spread
from ilc_ops.reports.round import CELL, MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LEVEL, PROPERTY, Col, Key, tables, when

BY = ("lab",)
STAGE = Col("Stage", when(~MAIN, "pre-test"), "name")


def decision_lines(round: Round, cells: pl.DataFrame) -> dict[str, list[int]]:
    """The decisions that touch each laboratory."""
    covered = round.covered(cells.select(CELL), round.table("decisions"))
    return dict(covered.group_by("lab").agg(pl.col("line").unique().sort()).rows())


def decisions(round: Round, lines: list[int], lab: str) -> pl.DataFrame:
    """A line's reason is for the laboratory that it names. If it names none, all read the public one."""
    rows, masked = round.table("decisions")[lines], round.masking.column
    public, named = round.public.table("decisions")[lines], pl.col("lab").is_not_null()
    return rows.with_columns(
        reason=pl.when(named).then("reason").otherwise(public["reason"]),
        by=pl.when(named).then("by"),
        lab=public["lab"],
    ).with_columns(masked("reason", lab), masked("by", lab))


def remarks(round: Round, own: pl.Expr) -> dict[Key, Table]:
    """Its own words come back unchanged: to mask a name in them would tell it who else takes part."""
    remarks = round.table("remarks")
    remarks = remarks.with_columns(round.publication.codes(remarks["lab"])).filter(own)
    rows = [
        [lab, *(text if file else text and round.masking.for_reader(text, lab) for text in texts)]
        for lab, file, *texts in remarks.select("lab", "source_file", "remark", "answer").iter_rows()
    ]
    said = pl.DataFrame(rows, dict.fromkeys(("lab", "remark", "answer"), pl.String), orient="row")
    return tables(said, BY, (Col("Remark", "remark", "prose"), Col("Answer", "answer", "prose")))


def received(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    # A file that also holds others' results may be named after one of them.
    alone = pl.col("lab").n_unique().over("source_file") == 1
    converted = pl.col("reported_unit").is_not_null()
    written = (
        pl.when(converted).then(numbers.in_full("reported_value"))
        if round.results["reported_unit"].count()
        else pl.lit(None, pl.String)
    )
    sent = (
        round.results.with_columns(
            file=pl.when(alone).then(pl.col("source_file").str.extract("([^/]*)$")), written=written
        )
        .group_by(CELL)
        .agg(
            pl.col("file").first(),
            pl.col("reported_unit").drop_nulls().first(),
            written=pl.col("written").str.join("; "),
            stated=pl.col("expanded_uncertainty").drop_nulls().first(),
            coverage=pl.col("coverage_factor").drop_nulls().first(),
        )
    )
    rows = cells.join(sent, on=CELL, how="left", maintain_order="left")
    columns = (
        *(PROPERTY, LEVEL, STAGE),
        Col("Results", "results", "name"),
        Col("Unit", "unit", "name"),
        Col("As you wrote them", pl.format("{} {}", "written", "reported_unit"), "name"),
        Col("SD", pl.when(pl.col("scale") == "linear").then(spread("sd"))),
        Col("U", numbers.in_full("stated")),
        Col("k", numbers.in_full("coverage")),
        Col("Method", "method", "name"),
        Col("File", "file", "name"),
    )
    note = "Please check them against your records. A result in brackets was left out of the estimates."
    return tables(rows, BY, columns, note=note)


def slips(round: Round, cells: pl.DataFrame) -> list[dict[Key, Table]]:
    """Held input and likely blunders."""
    # An error's own message may quote another laboratory's file.
    held = (
        round.table("findings")
        .filter(pl.col("severity") == "error")
        .select("lab", *MEASURAND)
        .unique(maintain_order=True)
    )
    unused = Col(
        "What happened", pl.lit("What you sent could not be used. Please ask the coordinator."), "prose"
    )
    blunders = round.table("findings").filter(pl.col("code").str.starts_with("blunder-"))
    blunders = (
        cells.select("lab", *MEASURAND)
        .unique(maintain_order=True)
        .join(blunders, on=("lab", *MEASURAND), maintain_order="left")
    )
    return [
        tables(held, BY, (PROPERTY, LEVEL, unused), "Results that are held"),
        tables(
            blunders,
            BY,
            (PROPERTY, LEVEL, Col("What would explain it", wording.message(), "prose")),
            "Likely blunders",
        ),
    ]
