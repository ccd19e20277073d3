"""The columns of `lab_stats` that pass on what a laboratory reported: limits, uncertainty, method, unit."""

import numpy as np
import polars as pl

from ilc_ops.engine.observations import IS_CENSORED, Observations
from ilc_ops.engine.plan import setting
from ilc_ops.engine.screening.cells import from_results
from ilc_ops.stats import frames, moments, scales
from ilc_ops.stats.grouped import Grouped

_NUMBER, _TEXT, _REPORTED = pl.lit(None, pl.Float64), pl.lit(None, pl.String), pl.col("reported")


def descriptions(seen: Observations) -> pl.DataFrame:
    """A column that no result has costs nothing."""
    cells = seen.in_samples(seen.cell_keys).define(unit=seen.by_sample.first_given("unit"))
    cells = cells.define(unit=pl.coalesce("unit", setting("unit")))
    counted = seen.by_cell.where("counted").define(*cells.rows("decade"))
    zeros = counted.having(~scales.LINEAR).count(_REPORTED <= 0, ~IS_CENSORED)
    return cells.rows("unit", scale=setting("scale")).select(
        *_limits(counted),
        *_uncertainties(counted),
        seen.by_cell.first_given("method"),
        (zeros > 0).alias("not_positive"),
        "scale",
        "unit",
    )


def _limits(results: Grouped) -> pl.DataFrame | list[pl.Expr]:
    """`mean_bound` is the mean with each limit in its result's place, where all limits point one way."""
    if frames.is_empty(results.table["censored"]):
        return [_TEXT.alias("censored"), _NUMBER.alias("censored_limit"), _NUMBER.alias("mean_bound")]
    sign, at_limit = pl.col("censored"), scales.to_scale(_REPORTED).fill_null(np.nan)
    first = results.where(IS_CENSORED).agg(sign=sign.first(), limit=_REPORTED.first(), signs=sign.n_unique())
    one_way = results.with_heads(first).having(pl.col("signs") == 1).select("n", x=at_limit)
    found = one_way.agg(bound=frames.finite(moments.weighted_mean(pl.col("x"), pl.col("n").fill_null(1))))
    return found.select(censored="sign", censored_limit=scales.to_scale(pl.col("limit")), mean_bound="bound")


def _uncertainties(results: Grouped) -> pl.DataFrame | list[pl.Expr]:
    """The means of those stated, on the analysis scale. k is 2 unless it is given."""
    if frames.is_empty(results.table["expanded_uncertainty"]):
        return [_NUMBER.alias("expanded_uncertainty"), _NUMBER.alias("standard_uncertainty")]
    expanded, k = pl.col("expanded_uncertainty"), pl.col("coverage_factor").fill_null(2)
    stated, slope = results.where(expanded >= 0, k > 0), scales.slope(pl.col("at"))
    means = {"at": (results, _REPORTED), "U": (stated, expanded), "u": (stated, frames.divide(expanded, k))}
    found = {name: from_results(rows.select(scaled=x))["mean"] for name, (rows, x) in means.items()}
    cells = results.heads.with_columns(**found)
    return cells.select(expanded_uncertainty=slope * pl.col("U"), standard_uncertainty=slope * pl.col("u"))
