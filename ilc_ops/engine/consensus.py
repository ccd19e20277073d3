"""Consensus values (ISO 13528, 7.6 and 7.7; SZK, 1.5): the choices of `assigned.method`.

An estimator takes cells with `n` and `mean`, in any groups. Their heads have the settings, `noise`, `labs`,
`sd_means` and what `robust_consensus` adds. It returns the heads with `value`, `u` and `sd_robust`.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from ilc_ops.engine import equivalence
from ilc_ops.engine.plan import setting
from ilc_ops.stats import critical, frames, moments, q_hampel, qn, robust, scales, weighted
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.ordered import Ordered

FEWEST_LABS = 3
_MEAN, _P, _NOISE, _METHOD = pl.col("mean"), pl.col("labs"), pl.col("noise"), setting("assigned.method")
U_ROBUST = 1.25 * pl.col("sd_robust") / _P.sqrt()  # ISO 13528, 7.7.3
ENOUGH = (_P >= FEWEST_LABS) & ~pl.col("mostly_censored")
HALF_STEP = 0.5 * pl.col("rounding_step")
# What the consensus SD exceeds the bulk by in under 1 % of clean normal rounds, by p; 4 for any other p.
_FACTORS = {3: 300.0, 4: 16.0, 5: 6.0, 6: 10.0, 7: 5.2, 9: 4.5}
ESTIMATOR = (
    pl.when(_METHOD == "experts")
    .then(setting("assigned.experts_method"))
    .otherwise(_METHOD.replace({"pretest": "mean", "given": "algorithm-a", "kernel-mode": "algorithm-a"}))
)
# Gives the retained results under each row of a frame that names a `cell`. It reads them only when called.
Results = Callable[[pl.DataFrame], Grouped]


def algorithm_a(cells: Grouped, _: Results) -> pl.DataFrame:
    """ISO 13528, C.3.1; the median where the means are too coarse for it."""
    used = pl.when("coarse").then(pl.lit("median")).otherwise(pl.lit("algorithm-a"))
    return cells.heads.with_columns(value="robust_mean", u=U_ROBUST, estimator=used)


def mean(cells: Grouped, _: Results) -> pl.DataFrame:
    """The general mean of all results, or the mean of means."""
    general = (setting("assigned.mean") == "general") & (_METHOD != "pretest")
    n = pl.col("n").cast(pl.Float64)
    means = cells.agg(
        general=moments.weighted_mean(_MEAN, n),
        unweighted=moments.mean(_MEAN),
        shares=(n**2).sum() / n.sum() ** 2,
    )
    # u is the SD of the means times √Σw², which is 1/√p for equal weights.
    shares = pl.when(general).then("shares").otherwise(1 / _P)
    u = pl.coalesce("sd_means", HALF_STEP) * shares.sqrt()
    return means.with_columns(value=pl.when(general).then("general").otherwise("unweighted"), u=u)


def median(cells: Grouped, _: Results) -> pl.DataFrame:
    """With MADe, nIQR or Qn, where that shows a spread (ISO 13528, C.2)."""
    sample = _ordered(cells)
    heads = frames.table(
        cells.heads, value=sample.quantile(0.5), made=robust.made(sample), niqr=robust.niqr(sample)
    )
    spread = pl.coalesce(
        pl.when(setting("assigned.median_sd") == name).then(name) for name in ("made", "niqr", "qn")
    )
    heads = heads.with_columns(sd_robust=pl.when(spread > _NOISE).then(spread).otherwise("sd_robust"))
    return heads.with_columns(u=U_ROBUST)


def q_and_hampel(cells: Grouped, results: Results) -> pl.DataFrame:
    """The Q method takes every retained result; a summary stands as its mean (ISO 13528, C.5)."""
    each = results(cells.rows("cell"))
    sd = q_hampel.q_method(
        cells.groups, each.groups, each.array("scaled"), frames.floats(cells.heads["noise"])
    )
    value = q_hampel.hampel(cells.groups, cells.array("mean"), sd)
    heads = frames.table(cells.heads, hampel=value, sd_q=sd)
    holds = ~pl.col("coarse") | (pl.col("sd_q") <= pl.col("reach"))
    return heads.with_columns(
        value=pl.when(holds).then("hampel").otherwise("median"),
        sd_robust=pl.when(holds).then("sd_q").otherwise("sd_robust"),
        estimator=pl.when(holds).then("estimator").otherwise(pl.lit("median")),
    ).with_columns(u=U_ROBUST)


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
    **dict.fromkeys(weighted.METHODS, equivalence.reference_value),
}


def consensus(cells: Grouped, results: Results) -> pl.DataFrame:
    """Each group's consensus, by the `estimator` that was used. It is null with too few laboratories.

    It is null too where the heads say that cells are `mostly_censored`.
    """
    if "mostly_censored" not in cells.heads.columns:
        cells = cells.with_heads(cells.heads.with_columns(mostly_censored=False))
    heads = cells.with_heads(robust_consensus(cells)).agg(labs=pl.len(), sd_means=moments.sd(_MEAN))
    sd_means, least = pl.col("sd_means"), pl.when("coarse").then(HALF_STEP)
    heads = heads.with_columns(sd_robust=pl.max_horizontal("sd_robust", least)).with_columns(
        pl.when(sd_means > _NOISE).then(sd_means), u_robust=U_ROBUST, estimator=ESTIMATOR
    )
    by_qn = (setting("assigned.median_sd") == "qn") | (setting("scoring.sd") == "qn")
    heads = qn.qn(cells.with_heads(heads.with_columns(**equivalence.NO_FIGURES)).having(by_qn))
    heads = cells.with_heads(heads).choose("estimator", ESTIMATORS, results)
    # Stated uncertainties make two laboratories enough for a value.
    has_value = ENOUGH | (equivalence.WEIGHTED & (_P == 2) & ~pl.col("mostly_censored"))
    return heads.with_columns(
        *(pl.when(has_value).then(name) for name in ("value", "u", *weighted.FIGURES)),
        *(pl.when(ENOUGH).then(name) for name in ("sd_robust", "qn", "sd_means", "robust_mean", "u_robust")),
    )


def robust_consensus(cells: Grouped) -> pl.DataFrame:
    """Algorithm A's `robust_mean` and `sd_robust`, and what `with_bulk` adds.

    Where the means are too `coarse` for it, they are the median and the SD about it of the means in reach.
    """
    sample, noise = _ordered(cells), frames.floats(cells.heads["noise"])
    early = frames.flags(cells.heads.select(setting("assigned.stop") == "three-figures").to_series())
    x, sd, iterations, converged = robust.algorithm_a(sample, noise, early)
    coarse = np.isnan(sd) & (cells.groups.sizes > 1)
    heads = frames.table(
        with_bulk(cells, sample),
        robust_mean=x,
        sd_robust=sd,
        coarse=coarse,
        iterations=iterations,
        converged=converged,
    )
    if not coarse.any():
        return heads
    away, sd_near = (_MEAN - pl.col("median")).abs(), pl.col("sd_near")
    near = cells.with_heads(heads).having("coarse").where(away <= pl.col("reach") * (1 + 1e-9))
    return near.agg(sd_near=frames.finite(((away**2).sum() / (pl.len() - 1)).sqrt())).with_columns(
        robust_mean=pl.when("coarse").then("median").otherwise("robust_mean"),
        sd_robust=pl.when(~pl.col("coarse")).then("sd_robust").when(sd_near > _NOISE).then(sd_near),
    )


def with_bulk(cells: Grouped, sample: Ordered | None = None) -> pl.DataFrame:
    """The heads with the `median`, and two yardsticks that a third of the means cannot move, however far out.

    The bulk is half the shortest interval that holds the other two thirds. A mean in `reach` of the median is
    not wild, and no sound consensus has an SD above `widest`.
    """
    sample, p = sample or _ordered(cells), cells.groups.sizes
    thirds, half = robust.shortest(sample, p - p // 3), robust.shortest(sample, p // 2 + 1)
    heads = frames.table(cells.heads, median=sample.quantile(0.5), thirds=thirds, half=half, p=p)
    # When even more are out, twenty times the tighter half stands in. If that half is equal, 10 % does.
    tight = pl.when(pl.col("half") > _NOISE).then("half").otherwise(0.005 * pl.col("median").abs())
    tight = pl.when(tight > 0).then(20 * pl.max_horizontal(tight, HALF_STEP))
    found = pl.max_horizontal(pl.min_horizontal("thirds", tight), _NOISE)
    bulk = pl.max_horizontal(found, HALF_STEP)
    factor, three_steps = pl.col("p").replace_strict(_FACTORS, default=4.0), 6 * HALF_STEP
    # Zeros are never many bulks away at a CV of 10 to 20 %, but an SD that lets them pass is too wide.
    level = pl.when(_has_stray_zeros(cells.with_heads(heads), sample)).then("median")
    return heads.with_columns(
        reach=pl.max_horizontal(pl.min_horizontal(4 * found, level / 5), 3 * HALF_STEP),
        widest=pl.max_horizontal(pl.min_horizontal(factor * bulk, level / 3), three_steps),
    ).drop("thirds", "half", "p")


def _has_stray_zeros(cells: Grouped, sample: Ordered) -> pl.Series:
    """Up to a third of six or more means are zero or a tenth of the rest, which are five SDs above zero."""
    median, p = pl.col("median"), pl.col("p")
    cells = cells.with_heads(frames.table(cells.heads, lowest=sample.quantile(0)))
    low = pl.col("lowest").is_between(0, median / 7)
    rest = cells.having(scales.LINEAR & (p >= 6) & low).where(median / 7 < _MEAN)
    heads = rest.agg(rest=pl.len(), sd_rest=moments.sd(_MEAN))
    return heads.select((pl.col("rest") >= p - p // 3) & (5 * pl.col("sd_rest") < median)).to_series()


def _ordered(cells: Grouped) -> Ordered:
    return Ordered(cells.groups, cells.array("mean"))
