"""Advice to use a log scale, with both analyses side by side (Allard and Amarouche). It switches nothing."""

import dataclasses

import numpy as np
import polars as pl
from msgspec.structs import replace

from ilc_ops.engine.lab_stats import screen
from ilc_ops.engine.labs import Labs
from ilc_ops.engine.normality import fails, single_results
from ilc_ops.engine.observations import Observations
from ilc_ops.engine.precision import estimate_precision
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import ROUNDING_NOISE, Floats, Groups
from ilc_ops.stats.normality import TESTS, normality
from ilc_ops.step import Tables

# Over a narrower range the logarithm is almost a straight line, and could only tip a p-value over the level.
_WIDE = 1.5
_FIGURES = (
    "mean",
    "sd_repeatability",
    "sd_reproducibility",
    "mean_reported",
    "coverage_low",
    "coverage_high",
)


def advise_scale(tables: Tables, scheme: Scheme) -> Tables:
    labs, seen = Labs(tables["lab_stats"], scheme), Observations(tables["results"], scheme)
    cells = labs.usable & labs.main
    groups, rows = single_results(labs, seen, cells)
    values = seen.values if rows.all() else seen.values[rows]
    estimates = labs.keys.join(
        tables["precision_estimates"], on=keys.MEASURAND, how="left", maintain_order="left"
    )
    lowest = groups.min(values)
    all_single = labs.measurands.tally(cells & (seen.cells.tally(seen.is_summary) > 0)) == 0
    possible = np.isnan(labs.plan.scale) & (lowest > 0) & all_single & frames.flags(estimates["labs"] > 1)
    crosses = possible & frames.flags(estimates["coverage_low"] < 0)

    linear = _p_values(labs, tables["normality"])
    skewed = possible & fails(linear, labs.plan)[0] & (groups.max(values) >= _WIDE * lowest)
    ids = np.flatnonzero(skewed | crosses)
    logarithmic = np.full_like(linear, np.nan)
    logs = np.log10(values[groups.members(ids)])
    logarithmic[ids] = normality(Groups(groups.sizes[ids]), logs, np.full(len(ids), ROUNDING_NOISE))[1]
    mended = skewed & ~fails(logarithmic, labs.plan)[0]
    advised = mended | crosses

    own = labs.measurands.each(advised)
    present = _side(labs.frame.filter(own), estimates.filter(advised), linear[advised])
    if not advised.any():
        return {"scale_comparisons": present}
    on_logs = _with_log_scale(scheme)
    lab_stats = screen({"results": seen.results.filter(seen.cells.each(own))}, on_logs)["lab_stats"]
    other = _side(
        lab_stats,
        estimate_precision({"lab_stats": lab_stats}, on_logs)["precision_estimates"],
        logarithmic[advised],
    )
    reason = frames.labels(
        mended,
        (
            "The coverage interval reaches below zero, though every result is positive",
            "The results fail the normality tests and their logarithms pass",
        ),
    )
    message = pl.format(
        '{}. Consider scale = "log10" or a dB scale: scale_comparisons has both analyses.', "reason"
    )
    return {
        "scale_comparisons": pl.concat([present, other])[
            np.argsort(np.tile(np.arange(present.height), 2), kind="stable")
        ],
        "findings": findings.for_rows(
            frames.table(labs.keys, reason=reason).filter(advised), "warning", "log-scale-advised", message
        ),
    }


def _p_values(labs: Labs, table: pl.DataFrame) -> Floats:
    tests = table.filter(sample="results").join(labs.keys.with_row_index("row"), on=keys.MEASURAND)
    p_values = np.full((labs.keys.height, len(TESTS)), np.nan)
    column = frames.wholes(tests["test"].cast(pl.Enum(TESTS)).to_physical())
    p_values[frames.wholes(tests["row"]), column] = frames.floats(tests["p_value"])
    return p_values


def _side(lab_stats: pl.DataFrame, estimates: pl.DataFrame, p_values: Floats) -> pl.DataFrame:
    by_test = pl.col("excluded_by").str.contains("cochran|grubbs")
    removed = (
        lab_stats.filter(by_test, stage=keys.MAIN)
        .group_by(keys.MEASURAND)
        .agg(removed=pl.col("lab").str.join(", "))
    )
    rows = estimates.join(removed, on=keys.MEASURAND, how="left", maintain_order="left")
    columns = {f"p_{test.replace('-', '_')}": column for test, column in zip(TESTS, p_values.T, strict=True)}
    return frames.table(rows.select(*keys.MEASURAND, "scale", "labs", "removed", *_FIGURES), **columns)


def _with_log_scale(scheme: Scheme) -> Scheme:
    properties = {name: replace(own, scale="log10") for name, own in scheme.properties.items()}
    return dataclasses.replace(
        scheme, settings=replace(scheme.settings, scale="log10"), properties=properties
    )
