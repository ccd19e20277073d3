"""Advice to use a log scale, with both analyses side by side (Allard and Amarouche). It switches nothing."""

import dataclasses

import polars as pl
from msgspec.structs import replace

from ilc_ops.engine.labs import BY_TEST, MAIN, USABLE, by_measurand, excluded_by
from ilc_ops.engine.messages import either, tell
from ilc_ops.engine.observations import IS_SUMMARY, Observations
from ilc_ops.engine.precision.estimates import estimate_precision
from ilc_ops.engine.review.normality import FAILS
from ilc_ops.engine.screening.lab_stats import screen
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.groups import ROUNDING_NOISE
from ilc_ops.stats.normality import P_VALUES, normality
from ilc_ops.step import Tables

# Over a narrower range the logarithm is almost a straight line, and could only tip a p-value over the level.
_WIDE = 1.5
_SDS = ("sd_repeatability", "sd_reproducibility")
_FIGURES = ("mean", *_SDS, "mean_reported", "coverage_low", "coverage_high")


def advise_scale(tables: Tables, scheme: Scheme) -> Tables:
    cells, seen = by_measurand(tables["lab_stats"], scheme), Observations(tables["results"], scheme)
    results, x = seen.of(cells.where(USABLE, MAIN)), pl.col("scaled")
    rows = results.agg(lowest=x.min(), highest=x.max(), summaries=IS_SUMMARY.any())
    estimates = tables["precision_estimates"].select(*keys.MEASURAND, "labs", "broke_down", *_FIGURES)
    rows = frames.left_join(rows, estimates, keys.MEASURAND)
    for test, column in P_VALUES.items():
        found = tables["normality"].filter(sample="results", test=test)
        rows = frames.left_join(rows, found.select(*keys.MEASURAND, **{column: "p_value"}), keys.MEASURAND)
    possible = scales.LINEAR & (pl.col("lowest") > 0) & ~pl.col("summaries") & (pl.col("labs") > 1)
    rows = rows.with_columns(
        crosses=possible & ~pl.col("broke_down") & (pl.col("coverage_low") < 0),
        skewed=possible & FAILS & (pl.col("highest") >= _WIDE * pl.col("lowest")),
    )
    logs = results.with_heads(rows).define(noise=ROUNDING_NOISE).having(pl.col("skewed") | pl.col("crosses"))
    on_logs = normality(logs.select(value=x.log10())).with_columns(mended=pl.col("skewed") & ~FAILS)
    advised = on_logs.select(pl.col("mended") | pl.col("crosses")).to_series().fill_null(False)

    own = cells.groups.each(advised.to_numpy())
    sides = [_side(rows.filter(advised), tables["lab_stats"].filter(own))]
    if advised.any():
        log_scheme = _with_log_scale(scheme)
        again = seen.results.filter(seen.by_cell.groups.each(own))
        lab_stats = screen({"results": again}, log_scheme)["lab_stats"]
        estimates = estimate_precision({"lab_stats": lab_stats}, log_scheme)["precision_estimates"]
        sides.append(_side(on_logs.filter(advised).with_columns(estimates), lab_stats))
    why = either(
        pl.col("mended"),
        "The results fail the normality tests and their logarithms pass",
        "The coverage interval reaches below zero, though every result is positive",
    )
    both = pl.concat(side.with_row_index("at") for side in sides).sort("at", maintain_order=True)
    found = tell(on_logs.filter(advised), "log-scale-advised", why=why)
    return {"scale_comparisons": both.drop("at"), "findings": found}


def _side(estimates: pl.DataFrame, lab_stats: pl.DataFrame) -> pl.DataFrame:
    removed = lab_stats.filter(excluded_by(*BY_TEST), MAIN).group_by(keys.MEASURAND)
    rows = frames.left_join(estimates, removed.agg(removed=pl.col("lab").str.join(", ")), keys.MEASURAND)
    return frames.finished(rows, *keys.MEASURAND, "scale", "labs", "removed", *_FIGURES, *P_VALUES.values())


def _with_log_scale(scheme: Scheme) -> Scheme:
    properties = {name: replace(own, scale="log10") for name, own in scheme.properties.items()}
    return dataclasses.replace(
        scheme, settings=replace(scheme.settings, scale="log10"), properties=properties
    )
