"""Consensus values (ISO 13528, 7.6 and 7.7; SZK, 1.5): the choices of `assigned.method`.

An estimator takes cells with `n` and `mean`, in any groups. Their heads have the settings, `noise`, `labs`,
`sd_means` and what `robust_consensus` adds. It returns the heads with `value`, `u` and `sd_robust`.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from ilc_ops.engine.plan import setting
from ilc_ops.stats import critical, frames, moments, q_hampel, robust
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Groups
from ilc_ops.stats.ordered import Ordered

FEWEST_LABS = 3
_MEAN, _P, _NOISE, _METHOD = pl.col("mean"), pl.col("labs"), pl.col("noise"), setting("assigned.method")
U_ROBUST = 1.25 * pl.col("sd_robust") / _P.sqrt()  # ISO 13528, 7.7.3
ESTIMATOR = (
    pl.when(_METHOD == "experts")
    .then(setting("assigned.experts_method"))
    .otherwise(_METHOD.replace({"pretest": "mean", "given": "algorithm-a"}))
)
# Gives the retained results under each row of a frame that names a `cell`. It reads them only when called.
Results = Callable[[pl.DataFrame], Grouped]


def algorithm_a(cells: Grouped, _: Results) -> pl.DataFrame:
    """ISO 13528, C.3.1."""
    used = pl.when("coarse").then(pl.lit("q-hampel")).otherwise(pl.lit("algorithm-a"))
    return cells.heads.with_columns(value="robust_mean", u=U_ROBUST, estimator=used)


def mean(cells: Grouped, _: Results) -> pl.DataFrame:
    """The general mean of all results, or the mean of means."""
    general = (setting("assigned.mean") == "general") & (_METHOD != "pretest")
    means = cells.agg(general=moments.weighted_mean(_MEAN, pl.col("n")), unweighted=moments.mean(_MEAN))
    return means.with_columns(
        value=pl.when(general).then("general").otherwise("unweighted"), u=pl.col("sd_means") / _P.sqrt()
    )


def median(cells: Grouped, _: Results) -> pl.DataFrame:
    """With MADe or nIQR, where that shows a spread (ISO 13528, C.2)."""
    sample = _ordered(cells)
    heads = frames.table(
        cells.heads, value=sample.quantile(0.5), made=robust.made(sample), niqr=robust.niqr(sample)
    )
    spread = pl.when(setting("assigned.median_sd") == "niqr").then("niqr").otherwise("made")
    heads = heads.with_columns(sd_robust=pl.when(spread > _NOISE).then(spread).otherwise("sd_robust"))
    return heads.with_columns(u=U_ROBUST)


def q_and_hampel(cells: Grouped, results: Results) -> pl.DataFrame:
    """The Q method takes every retained result; a summary stands as its mean (ISO 13528, C.5)."""
    each = results(cells.rows("cell"))
    sd = q_hampel.q_method(
        cells.groups, each.groups, each.array("scaled"), frames.floats(cells.heads["noise"])
    )
    value = q_hampel.hampel(cells.groups, cells.array("mean"), sd)
    return frames.table(cells.heads, value=value, sd_robust=sd).with_columns(u=U_ROBUST)


def horn(cells: Grouped, results: Results) -> pl.DataFrame:
    """Horn's pivots (SZK, eqs. 21 to 25). Outside 4 to 20 laboratories, Algorithm A stands."""
    centre, width = robust.horn(_ordered(cells))
    t = frames.applied(critical.horn_t, _P, setting("assigned.horn_quantile"))
    fits, pivot_range = pl.col("centre").is_not_null(), pl.col("width")
    return frames.table(algorithm_a(cells, results), centre=centre, width=width).with_columns(
        value=pl.coalesce("centre", "value"),
        u=pl.when(~fits).then("u").when(pivot_range > _NOISE).then(pivot_range * t),
        estimator=pl.when(fits).then(pl.lit("horn")).otherwise("estimator"),
    )


ESTIMATORS = {
    "algorithm-a": algorithm_a,
    "mean": mean,
    "median": median,
    "q-hampel": q_and_hampel,
    "horn": horn,
}


def consensus(cells: Grouped, results: Results) -> pl.DataFrame:
    """Each group's consensus, by the `estimator` that was used. It is null with too few laboratories."""
    heads = cells.with_heads(robust_consensus(cells)).agg(labs=pl.len(), sd_means=moments.sd(_MEAN))
    sd_means = pl.col("sd_means")
    heads = heads.with_columns(
        pl.when(sd_means > _NOISE).then(sd_means), u_robust=U_ROBUST, estimator=ESTIMATOR
    )
    heads = cells.with_heads(heads).choose("estimator", ESTIMATORS, results)
    figures = ("value", "u", "sd_robust", "sd_means", "robust_mean", "u_robust")
    return heads.with_columns(pl.when(_P >= FEWEST_LABS).then(name) for name in figures)


def robust_consensus(cells: Grouped) -> pl.DataFrame:
    """Algorithm A's `robust_mean` and `sd_robust`; where the means are too `coarse` for it, Q/Hampel's."""
    sample, groups, noise = _ordered(cells), cells.groups, frames.floats(cells.heads["noise"])
    early = frames.flags(cells.heads.select(setting("assigned.stop") == "three-figures").to_series())
    x, sd, iterations, converged = robust.algorithm_a(sample, noise, early)
    coarse = np.isnan(sd) & (groups.sizes > 1)
    if coarse.any():
        some, means = Groups(groups.sizes[coarse]), sample.values[groups.each(coarse)]
        sd[coarse] = q_hampel.q_method(some, Groups(np.ones(some.length, np.int64)), means, noise[coarse])
        x[coarse] = q_hampel.hampel(some, means, sd[coarse])
    return frames.table(
        cells.heads,
        robust_mean=x,
        sd_robust=sd,
        coarse=coarse & (sd > 0),
        iterations=iterations,
        converged=converged,
    )


def _ordered(cells: Grouped) -> Ordered:
    return Ordered(cells.groups, cells.array("mean"))
