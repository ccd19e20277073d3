"""Single results, and the analysis as reported beside that on a log scale (Allard and Amarouche)."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Chart, Table, Text, present
from ilc_ops.reports.parts import precision
from ilc_ops.reports.round import MEASURAND, Round
from ilc_ops.reports.tabulate import Col, Key, chart_legend, charts, choose, tables, when
from ilc_ops.stats.scales import DECADES

_LINEAR = pl.col("scale") == "linear"
_LEGEND = {
    "warning": f"{wording.WARNING} Straggler.",
    "action": f"{wording.ACTION} Outlier, kept.",
    "removed": "♦ Removed.",
}


def single_results(round: Round) -> dict[Key, Chart]:
    """Each laboratory's results, and what the tests made of them (the paper's figures 4 and 5)."""
    state = pl.coalesce(
        when(pl.col("dropped") | ~pl.col("retained"), "removed"),
        choose("verdict", wording.VERDICT_TONES),
        pl.lit(""),
    )
    rows = precision.single_results(round).join(
        round.measurands.select(*MEASURAND, "scale", "unit"), on=MEASURAND, maintain_order="left"
    )
    return _plot(rows.with_columns(state=state))


def _plot(rows: pl.DataFrame) -> dict[Key, Chart]:
    """On the `scale` of the analysis, where the tests saw them."""

    def on_scale(name: str) -> pl.Expr:
        factor = pl.col("scale").replace_strict(DECADES, return_dtype=pl.Float64)
        return pl.when(_LINEAR).then(name).otherwise((factor * pl.col(name).log10()).round(6))

    words = when(~_LINEAR.first(), " on a log scale").fill_null("")
    return charts(
        "raw",
        rows.filter(_LINEAR | (pl.col("value") > 0)).with_columns(units=wording.unit_on_scale()),
        MEASURAND,
        {"lab": "lab", "value": on_scale("value"), "state": "state"},
        {"title": wording.axis_title("Result"), "centre": on_scale("general_mean")},
        pl.format("Every result{}, about the general mean.{}", words, chart_legend(pl.col("state"), _LEGEND)),
    )


def compared(round: Round) -> dict[Key, list[Block]]:
    """Both analyses where a log scale is advised. The paper's own protocol always plots the results."""
    rows = round.by_measurand("scale_comparisons").join(
        round.measurands.select(*MEASURAND, "unit"), on=MEASURAND, maintain_order="left"
    )
    protocol = round.scheme.protocol
    always = protocol.name == "lne"
    if rows.is_empty() and not always:
        return {}
    plots = {} if protocol.report == "validation" else single_results(round)  # That kind has drawn them.
    found: dict[Key, list[Block]] = {key: [plot] for key, plot in plots.items() if always}
    results = precision.single_results(round)
    advice = Text("A log scale suits these results better. All else here is from the results as reported.")
    logged, intervals = _on_log_scale(rows, results), _intervals(rows, results)
    for key, table in _side_by_side(rows).items():
        found[key] = present([advice, table, plots.get(key), logged.get(key), intervals.get(key)])
    return found


def _side_by_side(rows: pl.DataFrame) -> dict[Key, Table]:
    # A code is often a bare number, which would read as a count.
    word = (
        pl.when(pl.col("removed").str.contains(", "))
        .then(pl.lit("laboratories"))
        .otherwise(pl.lit("laboratory"))
    )
    places = pl.coalesce(
        numbers.decimals_for(pl.min_horizontal("sd_repeatability", "sd_reproducibility")), "places"
    )
    lines = {
        "Unit of the analysis": wording.unit_on_scale(),
        "Number of laboratories retained": pl.col("labs"),
        "Removed by the tests": pl.format("{} {}", word, "removed").fill_null("none"),
        "Mean": numbers.fixed("mean", places),
        "Repeatability SD": numbers.fixed("sd_repeatability", places),
        "Reproducibility SD": numbers.fixed("sd_reproducibility", places),
        "Mean in the reported unit": precision.reported("mean_reported"),
        "Coverage interval in the reported unit": precision.COVERAGE,
        **{
            f"{title}, p": numbers.p_value(f"p_{test.replace('-', '_')}")
            for test, title in wording.NORMALITY.items()
        },
    }
    long = pl.concat(
        rows.select(*MEASURAND, line=pl.lit(line), linear=_LINEAR, text=text.cast(pl.String))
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
    return tables(wide, MEASURAND, columns, "Both scales side by side")


def _on_log_scale(rows: pl.DataFrame, results: pl.DataFrame) -> dict[Key, Chart]:
    """With the laboratories that the tests would remove there, who need not be the same."""
    other = rows.filter(~_LINEAR).select(*MEASURAND, "scale", "unit", "removed", general_mean="mean_reported")
    removed = pl.format(", {}, ", "removed").str.contains(pl.format(", {}, ", "lab"), literal=True)
    shown = results.drop("general_mean").join(other, on=MEASURAND, maintain_order="left")
    return _plot(shown.with_columns(state=when(removed, "removed").fill_null("")))


def _intervals(rows: pl.DataFrame, results: pl.DataFrame) -> dict[Key, Chart]:
    """The paper's figure 6."""
    analyses = rows.select(
        *MEASURAND,
        "title",
        analysis=pl.when(_LINEAR).then(pl.lit("As reported")).otherwise(pl.lit("On a log scale")),
        start="coverage_low",
        end="coverage_high",
        mean="mean_reported",
    )
    means = (
        results.join(rows, on=MEASURAND, how="semi", maintain_order="left")
        .group_by(*MEASURAND, "lab", maintain_order=True)
        .agg(mean=pl.col("value").mean().round_sig_figs(8), analysis=pl.lit("Laboratory means"))
    )
    return charts(
        "intervals",
        pl.concat([analyses, means], how="diagonal"),
        MEASURAND,
        {name: name for name in ("analysis", "lab", "start", "end", "mean")},
        {"title": "title", "zero": pl.when(pl.col("start").min() < 0).then(0)},
        "The mean and its coverage interval (± 2 s_R) by each analysis, and each laboratory's mean, "
        "in the reported unit.",
    )
