"""The report of a key comparison: reference values and degrees of equivalence."""

import polars as pl

from ilc_ops.reports import wording
from ilc_ops.reports.document import Chart, Document, Section, Text, present, section, symbols
from ilc_ops.reports.parts import equivalence, frame, notes, precision, scoring
from ilc_ops.reports.round import MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import (
    LAB,
    LEVEL,
    PROPERTY,
    Col,
    Key,
    chart_legend,
    charts,
    choose,
    facts,
    table,
    tables,
    when,
)

_VALUE, _U = scoring.with_uncertainty("assigned_value", "u_assigned")
_RULE = (
    "A degree of equivalence is the difference d from the reference value, with its expanded uncertainty "
    "U(d) for k = 2. U(d) allows for the laboratory's own weight in that value. E_n = d / U(d)."
)
_STATES = {"action": f"{wording.ACTION} Action.", "removed": "♦ Not in the reference value."}


def documents(round: Round) -> dict[str, Document]:
    cells = round.cells.filter(MAIN)
    rows = round.measurands.join(
        scoring.counts(round, *MEASURAND), on=MEASURAND, how="left", maintain_order="left"
    )
    columns = (
        *(PROPERTY, LEVEL, precision.UNIT),
        Col("Labs used", "labs"),
        Col("Reference value", _VALUE),
        Col("u", _U),
    )
    figures = {
        "Reference value": _VALUE + pl.format(" {}", "units").fill_null(""),
        "Standard uncertainty": _U,
        "From": pl.when(pl.col("assigned_value").is_not_null()).then(choose("method", wording.ASSIGNED)),
        "Laboratories used": pl.col("labs"),
    }
    tiles, found = (
        facts(round.measurands, MEASURAND, figures | equivalence.CONSISTENCY),
        notes.findings(round),
    )
    # Each laboratory's U has its own coverage factor, so only u can share a column.
    mean, standard = scoring.with_uncertainty(pl.coalesce("scored_mean", "mean"), "standard_uncertainty")
    listed = (
        LAB,
        Col("Result", pl.coalesce(mean, "results")),
        Col("u", standard),
        *equivalence.COLUMNS,
        scoring.SIGNAL_COLUMN,
    )
    parts = (
        _chart(
            cells.with_columns(at="scored_mean", bar="standard_uncertainty"),
            "assigned_value",
            "title",
            "Results ± their standard uncertainty. Line: the reference value. Band: ± 2 u of that value.",
        ),
        _chart(
            cells.with_columns(
                at="d", bar=2 * pl.col("u_d"), u_assigned=None, zero=0.0, title=wording.axis_title("d")
            ),
            "zero",
            "title",
            "Degrees of equivalence, d ± U(d). A bar that crosses the line agrees with the reference value.",
        ),
        tables(cells, MEASURAND, listed, "Results and degrees of equivalence"),
        equivalence.subsets(round),
    )
    sections = []
    for name, levels in round.levels.items():
        own = [
            section(
                frame.level_title(round, level),
                tiles[name, level],
                *found.get((name, level), ()),
                *(part.get((name, level)) for part in parts),
            )
            for level in levels
        ]
        sections.append(Section(name, present([*found.get((name, None), ()), *own]), name))
    blocks = [
        section(
            "Summary", table(rows, (*columns, *scoring.count_columns(round))), Text(symbols(_RULE), "muted")
        ),
        *sections,
        section("The test items", *precision.homogeneity(round, by=()).get((), ())),
        notes.remarks(round, "pilot laboratory"),
        frame.about(round),
    ]
    return {"report": frame.document(round, "Key comparison report", blocks)}


def _chart(cells: pl.DataFrame, line: str, title: str, caption: str) -> dict[Key, Chart]:
    """`at` ± `bar` in rising order. A gross outlier runs off the scale, and does not flatten the rest."""
    rows = cells.drop_nulls("at").sort(pl.struct(MEASURAND).rle_id(), "at", maintain_order=True)
    centre = pl.col(line).first().fill_null(pl.col("at").median())
    ends = (pl.col("at") - centre).abs() + pl.col("bar").fill_null(0)
    reach = 1.1 * pl.min_horizontal(ends.max(), 8 * ends.median())
    reach = pl.when(reach > 0).then(reach).otherwise(centre.abs() / 20 + (centre == 0))
    state = pl.coalesce(wording.signal_tone(scoring.SIGNAL), when(~pl.col("retained"), "removed"), pl.lit(""))
    columns = {
        "lab": pl.col("lab"),
        "mean": pl.col("at").round_sig_figs(10),
        "bar": pl.col("bar").round_sig_figs(3),
        "state": state,
    }
    parameters = {name: pl.lit(None, pl.Float64) for name in scoring.LIMITS} | {
        "assigned_value": pl.col(line),
        "u_assigned": pl.col("u_assigned"),
        "title": pl.col(title),
        "low": centre - reach,
        "high": centre + reach,
    }
    off = when(((pl.col("at") - centre).abs() > reach).any(), " ↑↓ Off the scale.")
    words = pl.concat_str(pl.lit(caption), chart_legend(state, _STATES), off, ignore_nulls=True)
    return charts("results", rows, MEASURAND, columns, parameters, words)
