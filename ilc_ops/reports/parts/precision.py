"""Precision estimates, and the checks of the items and of the scale."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Facts, Section, Table, Text, present, section
from ilc_ops.reports.numbers import significant
from ilc_ops.reports.parts.scoring import value
from ilc_ops.reports.round import CELL, MAIN, MEASURAND, PROPERTY, Round
from ilc_ops.reports.tabulate import LEVEL, Col, Key, charts, choose, table, tables

UNIT = Col("Unit", "units", "name")
_SYMBOLS = {"repeatability": ("s_r", "r"), "intermediate": ("s_Rw", "R_w"), "reproducibility": ("s_R", "R")}
SDS = [Col(sd, significant(f"sd_{name}")) for name, (sd, _) in _SYMBOLS.items()]
LIMITS = [Col(limit, significant(f"limit_{name}")) for name, (_, limit) in _SYMBOLS.items()]
PERCENTS = [Col(f"{limit}\xa0%", significant(f"percent_{name}")) for name, (_, limit) in _SYMBOLS.items()]
ESTIMATES = (LEVEL, UNIT, Col("Labs", "labs"), Col("Mean", value("mean")), *SDS, *LIMITS)
KEY = "s_r and s_R are the repeatability and reproducibility standard deviations; r and R are their limits."
_REQUIREMENTS = {
    "labs": "Laboratories at each level",
    "results": "Results from each laboratory",
    "countries": "Countries",
    "levels": "Levels",
    "levels_per_decade": "Levels in each decade",
    "certified_percent": "Certified materials (%)",
    "significant_figures": "Significant figures",
}


def _span(low: pl.Expr, high: pl.Expr) -> pl.Expr:
    return pl.format("{} to {}", low, high)


def _reported(column: str) -> pl.Expr:
    """Back in the reported unit, where a log scale's decimals do not apply."""
    return pl.when(pl.col("scale") == "linear").then(value(column)).otherwise(significant(column, 4))


_COVERAGE = _span(_reported("coverage_low"), _reported("coverage_high"))


def estimates(round: Round) -> dict[Key, Table]:
    rows = round.by_measurand("precision_estimates")
    return tables(rows, PROPERTY, (*ESTIMATES, *PERCENTS), "Precision, from the retained laboratories", KEY)


def intervals(round: Round) -> dict[Key, Table]:
    rows = round.by_measurand("precision_estimates").filter(
        pl.any_horizontal(pl.col("sd_repeatability", "sd_reproducibility").is_not_null())
    )
    columns = (
        LEVEL,
        *(
            Col(sd, _span(significant(f"sd_{name}_low"), significant(f"sd_{name}_high")))
            for name, (sd, _) in _SYMBOLS.items()
        ),
        Col("Mean, transformed back", pl.when(pl.col("scale") != "linear").then(_reported("mean_reported"))),
        Col("Mean ± 2 s_R", pl.concat_str(_COVERAGE, pl.format(" {}", "unit").fill_null(""))),
    )
    return tables(
        rows,
        PROPERTY,
        columns,
        "95 % confidence intervals of the standard deviations, and coverage of a result",
    )


def homogeneity(round: Round) -> dict[Key, list[Block]]:
    rows = round.table("homogeneity")
    places = pl.max_horizontal(
        numbers.decimals_for("sd_within"), numbers.decimals_for("criterion")
    ).fill_null(3)
    rows = rows.with_columns(places=places)

    def check(header: str, flag: str) -> Col:
        text, tone = wording.passed(flag)
        return Col(header, text, "name", tone)

    criterion = Col("0.3\xa0σ_pt", value("criterion"))
    alike = (
        LEVEL,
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
        LEVEL,
        Col("Mean before", value("mean")),
        Col("Mean after", value("stability_mean")),
        Col("Difference", value("stability_difference")),
        criterion,
        check("Verdict", "stable"),
    )
    note = "s_w is the standard deviation within items and s_s that between them (ISO 13528, annex B)."
    first = tables(rows.filter(pl.col("items") > 0), PROPERTY, alike, "Homogeneity of the items", note)
    second = tables(rows.drop_nulls("stability_mean"), PROPERTY, stable, "Stability of the items")
    return {key: present([first.get(key), second.get(key)]) for key in first | second}


def both_scales(round: Round) -> dict[Key, list[Block]]:
    """Where a log scale is advised: the analysis in force beside that one."""
    rows = round.by_measurand("scale_comparisons")
    linear = pl.col("scale") == "linear"
    unit = round.measurands.select(*MEASURAND, "unit")
    rows = rows.join(unit, on=MEASURAND, maintain_order="left").with_columns(
        analysis=pl.when(linear).then(pl.lit("As reported")).otherwise(pl.lit("On a log scale"))
    )
    lines = {
        "Unit of the analysis": wording.unit_on_scale(),
        "Laboratories retained": pl.col("labs"),
        "Laboratories removed": pl.col("removed").fill_null("none"),
        "Mean": pl.when(linear).then(value("mean")).otherwise(significant("mean", 4)),
        "Repeatability SD": significant("sd_repeatability"),
        "Reproducibility SD": significant("sd_reproducibility"),
        "Mean in the reported unit": _reported("mean_reported"),
        "Coverage interval in the reported unit": _COVERAGE,
        **{
            f"{title}, p": numbers.p_value(f"p_{test.replace('-', '_')}")
            for test, title in wording.NORMALITY.items()
        },
    }
    long = pl.concat(
        rows.select(*MEASURAND, line=pl.lit(line), linear=linear, text=text.cast(pl.String))
        for line, text in lines.items()
    )
    wide = long.group_by(*MEASURAND, "line", maintain_order=True).agg(
        reported=pl.col("text").filter("linear").first(),
        logged=pl.col("text").filter(~pl.col("linear")).first(),
    )
    columns = (
        Col("", "line", "name"),
        Col("As reported (in force)", "reported"),
        Col("On a log scale", "logged"),
    )
    drawn = charts(
        "intervals",
        rows,
        MEASURAND,
        {"analysis": "analysis", "start": "coverage_low", "end": "coverage_high", "mean": "mean_reported"},
        {"title": "title", "zero": pl.when(pl.col("coverage_low").min() < 0).then(0)},
        "The mean and its coverage interval (± 2 s_R) by each analysis, in the reported unit.",
    )
    advice = Text("A log scale suits these results better. All else here is from the results as reported.")
    compared = tables(wide, MEASURAND, columns, "Both scales side by side")
    return {key: [advice, compared[key], drawn[key]] for key in compared}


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
    note = f"{wording.WARNING} Differs from the other methods by more than chance explains."
    return tables(round.by_measurand("method_comparisons"), PROPERTY, columns, "Methods compared", note)


def summary(round: Round) -> Section | None:
    """Every measurand's precision, to open a study's report."""
    tiles = [
        ("Laboratories", f"{len(round.labs):,}"),
        ("Measurands", f"{round.measurands.height:,}"),
        ("Results", f"{round.cells['n'].sum():,}"),
        ("Results retained", f"{round.cells.filter('retained')['n_retained'].sum():,}"),
    ]
    columns = (Col("Property", "property", "name"), *ESTIMATES)
    listed = table(round.by_measurand("precision_estimates"), columns, "Precision of the method", KEY)
    return section("Summary", Facts(tiles, tiles=True), listed)


def design(round: Round) -> dict[Key, Table]:
    text, tone = wording.passed("passed", "met", "not met")
    columns = (
        Col("Requirement", pl.coalesce(choose("requirement", _REQUIREMENTS), "requirement"), "name"),
        Col("At least", numbers.in_full("required")),
        Col("Found", numbers.in_full(pl.col("found").round(2))),
        Col("Verdict", text, "name", tone),
    )
    return tables(round.table("design_checks"), PROPERTY, columns, "Design of the study")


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
