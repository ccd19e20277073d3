"""What is one laboratory's alone, under any protocol: its results, slips, remarks and decisions."""

from collections.abc import Iterable
from functools import cache, partial

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Document, Facts, Section, Table, Text, section
from ilc_ops.reports.parts import amendment, frame, method, overview, texts
from ilc_ops.reports.parts.scoring import spread
from ilc_ops.reports.round import CELL, MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LEVEL, PROPERTY, Col, Key, tables, when

BY = ("lab",)
STAGE = Col("Stage", when(~MAIN, "pre-test"), "name")


class Frame:
    """What every laboratory's report opens and closes with."""

    def __init__(self, round: Round, cells: pl.DataFrame) -> None:
        self._round = round
        grouped = cells.group_by(BY, maintain_order=True).agg(pl.col("property").unique(maintain_order=True))
        self.properties: dict[str, list[str]] = dict(grouped.rows())
        self._received = _received(round, cells)
        self._late = set(round.table("participation").filter(pl.col("status") == "late")["lab"])
        self._remarks = _remarks(round, pl.col("lab").is_in(list(self.properties)))
        self._changed = amendment.for_laboratories(round, list(self.properties))
        measured = cells.select("lab", *MEASURAND).unique()
        failed = overview.failed_items(round).join(measured, on=MEASURAND, maintain_order="left")
        self._failed = {
            key: overview.failures(rows) for key, rows in failed.partition_by(BY, as_dict=True).items()
        }
        covered = round.covered(cells.select(CELL), round.table("decisions"))
        self._lines = dict(covered.group_by("lab").agg(pl.col("line").unique().sort()).rows())
        self._method = cache(partial(method.described, round.scheme))

    def received(self, lab: str) -> Section | None:
        late = Text("Some came after the deadline.") if lab in self._late else None
        return section("Your results as received", self._received[lab,], late)

    def document(self, lab: str, title: str, body: Iterable[Block | None]) -> Document:
        round, scheme, properties = self._round, self._round.scheme, self.properties[lab]
        declared, introduction = scheme.labs.get(scheme.names["lab"].key(lab)), scheme.report.introduction
        comments = texts.on_performance(round, properties, lab)
        organisation = texts.numbers(round, properties)
        organisation += texts.listed(round, *texts.ON_ORGANISATION, properties=properties)
        decided = _decisions(round, self._lines.get(lab, []), lab)
        blocks = [
            Facts([("Laboratory", declared.name)]) if declared and declared.name else None,
            self._changed.get(lab),
            *self._failed.get((lab,), ()),
            *body,
            section("From the coordinator", Text(introduction) if introduction else None, *comments),
            section("Your remarks", self._remarks.get((lab,))),
            frame.basis(round, self._method(tuple(properties)), decided, organisation),
        ]
        return frame.headed(round, title, blocks)


def _decisions(round: Round, lines: list[int], lab: str) -> pl.DataFrame:
    """A line's reason is for the laboratory that it names. If it names none, all read the public one."""
    rows, masked = round.table("decisions")[lines], round.masking.column
    public, named = round.publication.decisions(rows), pl.col("lab").is_not_null()
    return rows.with_columns(
        reason=pl.when(named).then("reason").otherwise(public["reason"]),
        by=pl.when(named).then("by"),
        lab=public["lab"],
    ).with_columns(masked("reason", lab), masked("by", lab))


def _remarks(round: Round, own: pl.Expr) -> dict[Key, Table]:
    """Its own words come back unchanged: to mask a name in them would tell it who else takes part."""
    remarks = round.table("remarks")
    remarks = remarks.with_columns(round.publication.codes(remarks["lab"])).filter(own)
    rows = [
        [lab, *(text if file else text and round.masking.for_reader(text, lab) for text in words)]
        for lab, file, *words in remarks.select("lab", "source_file", "remark", "answer").iter_rows()
    ]
    said = pl.DataFrame(rows, dict.fromkeys(("lab", "remark", "answer"), pl.String), orient="row")
    return tables(said, BY, (Col("Remark", "remark", "prose"), Col("Answer", "answer", "prose")))


def _received(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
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
    legend = {"[": "A result in brackets was left out of the estimates."}
    return tables(rows, BY, columns, note="Please check them against your records.", legend=legend)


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
