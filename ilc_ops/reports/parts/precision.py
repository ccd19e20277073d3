"""Precision estimates, and the checks of the items and of the scale."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Facts, Section, Table, present, section, symbols
from ilc_ops.reports.numbers import significant
from ilc_ops.reports.parts.scoring import spread, value
from ilc_ops.reports.round import CELL, MAIN, MEASURAND, PROPERTY, Round, in_order
from ilc_ops.reports.tabulate import LEVEL, Col, Key, choose, table, tables, when

UNIT = Col("Unit", "units", "name")
_SYMBOLS = {"repeatability": ("s_r", "r"), "intermediate": ("s_Rw", "R_w"), "reproducibility": ("s_R", "R")}
# A mean, its standard deviations and its limits all end at the same digit.
MEAN = Col("Mean", spread("mean"))
SDS = [Col(sd, spread(f"sd_{name}")) for name, (sd, _) in _SYMBOLS.items()]
LIMITS = [Col(limit, spread(f"limit_{name}")) for name, (_, limit) in _SYMBOLS.items()]
PERCENTS = [Col(f"{limit}\xa0%", significant(f"percent_{name}")) for name, (_, limit) in _SYMBOLS.items()]
ESTIMATES = (LEVEL, UNIT, Col("Labs", "labs"), MEAN, *SDS, *LIMITS)
KEY = "s_r and s_R are the repeatability and reproducibility standard deviations; r and R are their limits."
_STAGGERED_KEY = "R_w is the limit within one laboratory on different days."
_REQUIREMENTS = {
    "labs": "Laboratories at each level",
    "results": "Results from each laboratory",
    "countries": "Countries",
    "levels": "Levels",
    "levels_per_decade": "Levels in each decade",
    "certified_percent": "Certified materials (%)",
    "significant_figures": "Significant figures",
}


def _merged() -> Col:
    """Limits that are one estimate, and would pass for two (CEN/TR 10345, 5.8 and 7)."""
    r, r_w, big_r = (pl.col(f"sd_{name}") for name in _SYMBOLS)

    def same(low: pl.Expr, high: pl.Expr) -> pl.Expr:
        return (high - low).abs() <= 1e-12 * high

    words = pl.coalesce(
        when(same(r, r_w) & same(r_w, big_r), symbols("r = R_w = R")),
        when(same(r, r_w), symbols("r = R_w")),
        when(same(r_w, big_r), symbols("R_w = R")),
        when(same(r, big_r), "r = R"),
    )
    return Col("Merged", pl.when(pl.col("anomaly").is_not_null()).then(pl.format("† {}", words)), "name")


MERGED = _merged()
_PAIRED = Col("Paired with", "paired_level", "name")
MERGED_LEGEND = {"†": "† One estimate: the results could not tell these variances apart."}


def _key(rows: pl.DataFrame) -> str:
    return f"{KEY} {_STAGGERED_KEY}" if rows["sd_intermediate"].count() else KEY


def _span(low: pl.Expr, high: pl.Expr) -> pl.Expr:
    return pl.format("{} to {}", low, high)


def reported(column: str) -> pl.Expr:
    """Back in the reported unit, where a log scale's decimals do not apply."""
    return pl.when(pl.col("scale") == "linear").then(spread(column)).otherwise(significant(column, 4))


COVERAGE = _span(reported("coverage_low"), reported("coverage_high"))


def estimates(round: Round) -> dict[Key, Table]:
    rows = round.by_measurand("precision_estimates")
    columns, caption = (*ESTIMATES, *PERCENTS, _PAIRED, MERGED), "Precision, from the retained laboratories"
    return tables(rows, PROPERTY, columns, caption, _key(rows), MERGED_LEGEND)


def intervals(round: Round) -> dict[Key, Table]:
    rows = round.by_measurand("precision_estimates").filter(
        pl.any_horizontal(pl.col("sd_repeatability", "sd_reproducibility").is_not_null())
    )
    columns = (
        LEVEL,
        *(
            Col(sd, _span(spread(f"sd_{name}_low"), spread(f"sd_{name}_high")))
            for name, (sd, _) in _SYMBOLS.items()
        ),
        Col("Mean, transformed back", pl.when(pl.col("scale") != "linear").then(reported("mean_reported"))),
        Col("Mean ± 2 s_R", pl.concat_str(COVERAGE, pl.format(" {}", "unit").fill_null(""))),
    )
    return tables(
        rows,
        PROPERTY,
        columns,
        "95 % confidence intervals of the standard deviations, and coverage of a result",
    )


def homogeneity(round: Round, by: Sequence[str] = PROPERTY) -> dict[Key, list[Block]]:
    rows = in_order(round.table("homogeneity"), *MEASURAND)
    places = pl.max_horizontal(
        numbers.decimals_for("sd_within"), numbers.decimals_for("criterion")
    ).fill_null(3)
    rows = rows.with_columns(places=places)

    def check(header: str, flag: str) -> Col:
        text, tone = wording.passed(flag)
        return Col(header, text, "name", tone)

    names = (LEVEL,) if by else (Col("Property", "property", "name"), LEVEL)
    criterion = Col("0.3\xa0σ_pt", value("criterion"))
    alike = (
        *names,
        Col("Items", "items"),
        Col("Portions", "portions"),
        Col("Mean", value("mean")),
        Col("s_w", value("sd_within")),
        Col("s_s", value("sd_between")),
        criterion,
        check("Verdict", "homogeneous"),
        Col("Expanded limit", value("expanded_criterion")),
        check("Expanded test", "homogeneous_expanded"),
    )
    stable = (
        *names,
        Col("Mean before", value("mean")),
        Col("Mean after", value("stability_mean")),
        Col("Difference", value("stability_difference")),
        criterion,
        check("Verdict", "stable"),
    )
    note = "s_w is the standard deviation within items and s_s that between them (ISO 13528, annex B)."
    first = tables(rows.filter(pl.col("items") > 0), by, alike, "Homogeneity of the items", note)
    second = tables(rows.drop_nulls("stability_mean"), by, stable, "Stability of the items")
    return {key: present([first.get(key), second.get(key)]) for key in first | second}


def methods(round: Round) -> dict[Key, Table]:
    tone = choose("differs", {True: "warning"})
    columns = (
        LEVEL,
        Col("Method", "method", "name"),
        Col("Labs", "labs"),
        Col("Mean", value("mean")),
        Col("SD", value("sd")),
        Col("Less the others", value("difference")),
        Col("In σ_pt", wording.marked(numbers.fixed("difference_z", 2), tone), tone=tone),
        Col("p", numbers.p_value("p_value")),
    )
    legend = {"warning": f"{wording.WARNING} Differs from the other methods by more than chance explains."}
    return tables(
        round.by_measurand("method_comparisons"), PROPERTY, columns, "Methods compared", legend=legend
    )


def summary(round: Round) -> Section | None:
    """Every measurand's precision, to open a study's report."""
    tiles = [
        ("Laboratories", f"{len(round.labs):,}"),
        ("Measurands", f"{round.measurands.height:,}"),
        ("Results", f"{round.cells['n'].sum():,}"),
        ("Results retained", f"{round.cells.filter('retained')['n_retained'].sum():,}"),
    ]
    columns = (Col("Property", "property", "name"), *ESTIMATES, MERGED)
    rows = round.by_measurand("precision_estimates")
    listed = table(rows, columns, "Precision of the method", _key(rows), MERGED_LEGEND)
    return section("Summary", Facts(tiles, tiles=True), listed)


def design(round: Round) -> dict[Key, Table]:
    text, tone = wording.passed("passed", "met", "not met")
    columns = (
        Col("Requirement", pl.coalesce(choose("requirement", _REQUIREMENTS), "requirement"), "name"),
        Col("At least", numbers.in_full("required")),
        Col("Found", numbers.in_full(pl.col("found").round(2))),
        Col("Verdict", text, "name", tone),
    )
    listed = tables(round.table("design_checks"), PROPERTY, columns, "Design of the study")
    short = in_order(round.table("findings").filter(code="few-figures"), "lab")
    for name, labs in short.group_by("property").agg(pl.col("lab").str.join(", ")).rows():
        listed[name,] = replace(listed[name,], note=f"Laboratories with too few significant figures: {labs}.")
    return listed


def single_results(round: Round) -> pl.DataFrame:
    """The main-stage results that can be plotted, in the reported unit, with their cell's verdict."""
    means = round.table("precision_estimates").select(*MEASURAND, general_mean="mean_reported")
    title = wording.axis_title("Result", "unit")
    results = round.results.filter(pl.col("value").is_not_null(), pl.col("censored").is_null())
    return (
        round.cells.filter(MAIN)
        .select(*CELL, "retained", "verdict", title=title)
        .join(results.select(*CELL, "value", "dropped"), on=CELL, maintain_order="left_right")
        .join(means, on=MEASURAND, how="left", maintain_order="left")
    )
