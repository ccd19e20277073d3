"""A laboratory's own report. It holds only what that laboratory measured, and names no other."""

from collections.abc import Collection, Iterator

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Document, Facts, Section, Table, Text, present, section
from ilc_ops.reports.kinds.history import history
from ilc_ops.reports.parts import frame, precision, scoring, screening
from ilc_ops.reports.parts.scoring import spread, value
from ilc_ops.reports.round import CELL, MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LEVEL, PROPERTY, Col, Key, facts, tables, when

_BY = ("lab",)
_STAGE = Col("Stage", when(~MAIN, "pre-test"), "name")


def documents(round: Round, labs: Collection[str]) -> Iterator[tuple[str, Document]]:
    own = pl.col("lab").is_in(list(labs))
    cells = round.cells.filter(own)
    if cells.is_empty():
        return
    signals, received, scores = _signals(round, cells), _received(round, cells), _scores(round, cells)
    advice, past = _advice(round, cells), history(round, cells)
    totals = cells.group_by(_BY, maintain_order=True).agg(
        pl.col("property").unique(maintain_order=True), **scoring.COUNTS
    )
    tiles = facts(totals, _BY, {"Means reported": pl.col("reported")} | scoring.count_tiles())
    lines = dict(
        round.covered(cells.select(CELL), round.table("decisions"))
        .group_by("lab")
        .agg(pl.col("line").unique().sort())
        .rows()
    )
    late = set(round.table("participation").filter(pl.col("status") == "late")["lab"])
    said = _remarks(round, own)
    rule = frame.scoring_rule(round.scheme)
    for lab, properties in totals.select("lab", "property").iter_rows():
        key, code = (lab,), round.scheme.names["lab"].key(lab)
        attention = present([signals.get(key), *(part.get(key) for part in advice)])
        declared = round.scheme.labs.get(code)
        blocks = [
            Facts([("Laboratory", declared.name)]) if declared and declared.name else None,
            tiles[key],
            Section(
                "What needs your attention", attention or [Text("Nothing: you have no signal and no alert.")]
            ),
            section(
                "Your results as received",
                received[key],
                Text("Some came after the deadline.") if lab in late else None,
            ),
            section("Your scores", scores[key], rule),
            section("Your history", *past.get(key, ())),
            section("Your remarks", said.get(key)),
            frame.basis(round, properties, _decisions(round, lines.get(lab, []), lab)),
        ]
        yield lab, frame.document(round, f"Report for laboratory {lab}", blocks, reader=lab)


def _decisions(round: Round, lines: list[int], lab: str) -> pl.DataFrame:
    """A line's reason is for the laboratory that it names. If it names none, all read the public one."""
    rows, masked = round.table("decisions")[lines], round.masking.column
    public, named = round.public.table("decisions")[lines], pl.col("lab").is_not_null()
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
        [lab, *(text if file else text and round.masking.for_reader(text, lab) for text in texts)]
        for lab, file, *texts in remarks.select("lab", "source_file", "remark", "answer").iter_rows()
    ]
    said = pl.DataFrame(rows, dict.fromkeys(("lab", "remark", "answer"), pl.String), orient="row")
    return tables(said, _BY, (Col("Remark", "remark", "prose"), Col("Answer", "answer", "prose")))


def _figures(round: Round, extended: bool) -> tuple[Col, ...]:
    return (
        *(PROPERTY, LEVEL, _STAGE, precision.UNIT),
        Col("Your mean", value(pl.coalesce("scored_mean", "mean"))),
        Col("x_pt", value("assigned_value")),
        *([Col("σ_pt", value("sd_pt"))] if extended else []),
        *scoring.score_columns(round, extended),
    )


def _signals(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    tones = [wording.signal_tone(signal).is_not_null() for signal in (scoring.SIGNAL, scoring.ZETA_SIGNAL)]
    marked = pl.any_horizontal(*tones, ~pl.col("retained"), pl.col("verdict") == "outlier")
    rows = cells.filter(marked).sort(pl.col("z").abs(), descending=True, nulls_last=True, maintain_order=True)
    columns = (*_figures(round, False), screening.status(round))
    return tables(rows, _BY, columns, "Signals and removed results, the largest first")


def _scores(round: Round, cells: pl.DataFrame) -> dict[Key, Table]:
    note = (
        "ζ and E_n use your own uncertainty, where you gave one; ζ has the limits of z, and |E_n| should not "
        "exceed 1. z′ allows for the uncertainty of x_pt. D % is your difference from x_pt."
    )
    return tables(cells, _BY, _figures(round, True), note=note)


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
        *(PROPERTY, LEVEL, _STAGE),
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
    return tables(rows, _BY, columns, note=note)


def _advice(round: Round, cells: pl.DataFrame) -> list[dict[Key, Table]]:
    """Held input, likely blunders, and the alerts of the properties that the laboratory reported."""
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
    reported = cells.select("lab", "property").unique().with_columns(reported=True)
    alerts = (
        round.table("lab_alerts")
        .join(reported, on=("lab", "property"), how="left")
        .filter(pl.col("reported") | pl.col("property").is_null(), ~pl.col("kind").str.starts_with("missing"))
        .sort("rank")
    )
    about = Col("Property", pl.col("property").fill_null("several"), "name")
    return [
        tables(held, _BY, (PROPERTY, LEVEL, unused), "Results that are held"),
        tables(
            blunders,
            _BY,
            (PROPERTY, LEVEL, Col("What would explain it", wording.message(), "prose")),
            "Likely blunders",
        ),
        tables(
            alerts,
            _BY,
            (about, Col("Since", "since_round", "name"), Col("Alert", wording.message(), "prose")),
            "Alerts from your history",
        ),
    ]
