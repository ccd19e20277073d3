"""The estimates of precision: the choices of `precision.method`.

A method takes the retained cells by measurand, with `n`, `sd`, and `mean` less the head's `origin`. It
returns the heads with the columns that `anova.standard_deviations` leaves.
"""

from collections.abc import Callable, Mapping

import polars as pl

from ilc_ops.engine.assignment.consensus import robust_consensus
from ilc_ops.engine.labs import DAYS, MAIN, RETAINED
from ilc_ops.engine.plan import setting
from ilc_ops.engine.precision import studies
from ilc_ops.stats import anova, frames, moments, robust
from ilc_ops.stats.grouped import Grouped

_METHOD, _MEAN = setting("precision.method"), pl.col("mean")


def one_way(cells: Grouped) -> pl.DataFrame:
    return _two_components(anova.one_way(cells))


def balanced(cells: Grouped) -> pl.DataFrame:
    return _two_components(anova.balanced(cells))


def staggered(cells: Grouped) -> pl.DataFrame:
    merge = setting("precision.anomalies") == "merge"
    return anova.standard_deviations(anova.staggered_variances(anova.staggered(cells), merge))


def robustly(cells: Grouped) -> pl.DataFrame:
    """Algorithm A on the means and Algorithm S on the SDs, in the place of mean squares (ISO 5725-5, 6.4)."""
    pooled = robust.algorithm_s(cells.where(pl.col("sd").is_not_null()))["sd_pooled"]
    means, usual = robust_consensus(cells.select(mean="mean_retained")), cells.usual("n").cast(pl.Float64)
    fit = anova.one_way(cells).with_columns(
        mean=means["robust_mean"] - pl.col("origin"),
        ms_between=pl.when(pl.col("labs") > 1).then(usual * means["sd_robust"].fill_null(0) ** 2),
        ms_within=frames.finite(pl.lit(pooled) ** 2),
        replicates=usual,
    )
    return _two_components(fit).with_columns(**anova.NO_INTERVALS)


METHODS = {
    "one-way": one_way,
    "balanced": balanced,
    "staggered": staggered,
    "robust": robustly,
    "none": one_way,
}


def analyse(cells: Grouped, more: Mapping[str, Callable[[Grouped], pl.DataFrame]]) -> pl.DataFrame:
    """Of the retained main-stage cells. A method gives way to one-way if they are `unbalanced` or `unfit`."""
    cells, lab_mean = cells.having(_METHOD != "none").where(MAIN, RETAINED), pl.col("mean_retained")
    # Without their common leading digits the means keep all that the results had.
    cells = cells.describe(origin=lab_mean.first()).select(
        *DAYS,
        *("cell", "lab", "mean_retained"),
        n="n_retained",
        mean=(lab_mean - pl.col("origin")) + pl.col("mean_remainder"),
        sd="sd_retained",
    )
    cells = cells.describe(results=pl.sum("n"), sd_lab_means=moments.sd(_MEAN))
    unbalanced = anova.too_unbalanced(cells.having(_METHOD == "balanced"))
    method = pl.when(unbalanced).then(pl.lit("one-way")).otherwise(_METHOD)
    cells = cells.define(pl.col("results").fill_null(0), unbalanced, method=method, **studies.ABSENT)
    fit = cells.choose("method", {**METHODS, **more})
    if (unfit := fit["unfit"]).any():
        cells = cells.define(method=pl.when(unfit).then(pl.lit("one-way")).otherwise("method"))
        fit = cells.choose("method", {**METHODS, **more}).with_columns(unfit)
    return fit.with_columns(mean=pl.col("origin") + _MEAN)


def _two_components(fit: pl.DataFrame) -> pl.DataFrame:
    variances = anova.one_way_variances(fit, setting("determinations"), setting("precision.floor"))
    return anova.standard_deviations(variances)
