"""Consensus values (ISO 13528, 7.6 and 7.7; SZK, 1.5): the choices of `assigned.method`.

An estimator takes cells with `n` and `mean`, in any groups. Their heads have the settings, `noise`, `labs`,
`sd_means` and what `robust_consensus` adds. It returns the heads with `value` and `u`. `sd_robust` is
Algorithm A's unless it sets another.
"""

import polars as pl

from ilc_ops.engine.assignment import equivalence
from ilc_ops.engine.observations import Results
from ilc_ops.engine.plan import setting
from ilc_ops.stats import critical, frames, moments, q_hampel, qn, robust, scales, weighted
from ilc_ops.stats.grouped import Grouped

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
    spread = frames.case(setting("assigned.median_sd"), made="made", niqr="niqr", qn="qn")
    sd = pl.when(spread > _NOISE).then(spread).otherwise("sd_robust")
    return robust.median(cells).with_columns(value="median", sd_robust=sd).with_columns(u=U_ROBUST)


def q_and_hampel(cells: Grouped, results: Results) -> pl.DataFrame:
    """The Q method takes every retained result; a summary stands as its mean (ISO 13528, C.5)."""
    heads = q_hampel.hampel(cells.with_heads(q_hampel.q_method(cells, results(cells.rows("cell")))), "sd_q")
    holds = ~pl.col("coarse") | (pl.col("sd_q") <= pl.col("reach"))
    heads = heads.with_columns(value="median", estimator=pl.lit("median"))
    heads = frames.revised(heads, holds, value="hampel", sd_robust="sd_q", estimator=pl.lit("q-hampel"))
    return heads.with_columns(u=U_ROBUST)


def horn(cells: Grouped, results: Results) -> pl.DataFrame:
    """Horn's pivots (SZK, eqs. 21 to 25). Outside 4 to 20 laboratories, Algorithm A stands."""
    t = frames.applied(critical.horn_t, _P, setting("assigned.horn_quantile"))
    u = pl.when(pl.col("width") > _NOISE).then(pl.col("width") * t)
    heads = robust.horn(cells.with_heads(algorithm_a(cells, results)))
    return frames.revised(
        heads, pl.col("centre").is_not_null(), value="centre", u=u, estimator=pl.lit("horn")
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
    cells = cells.with_heads(robust_consensus(cells)).describe(labs=pl.len(), sd_means=moments.sd(_MEAN))
    sd_means, least = pl.col("sd_means"), pl.when("coarse").then(HALF_STEP)
    cells = cells.define(sd_robust=pl.max_horizontal("sd_robust", least), **equivalence.NO_FIGURES)
    cells = cells.define(pl.when(sd_means > _NOISE).then(sd_means), u_robust=U_ROBUST, estimator=ESTIMATOR)
    by_qn = (setting("assigned.median_sd") == "qn") | (setting("scoring.sd") == "qn")
    heads = cells.with_heads(qn.qn(cells.having(by_qn))).choose("estimator", ESTIMATORS, results)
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
    cells = cells.with_heads(
        robust.algorithm_a(with_bulk(cells), setting("assigned.stop") == "three-figures")
    )
    cells = cells.define(coarse=pl.col("sd_robust").is_null() & (cells.count() > 1))
    if not cells.heads["coarse"].any():
        return cells.heads
    away, sd_near = (_MEAN - pl.col("median")).abs(), pl.col("sd_near")
    near = cells.having("coarse").where(away <= pl.col("reach") * (1 + 1e-9))
    heads = near.agg(sd_near=frames.finite(((away**2).sum() / (pl.len() - 1)).sqrt()))
    sd = pl.when(sd_near > _NOISE).then(sd_near)
    return frames.revised(heads, pl.col("coarse"), robust_mean="median", sd_robust=sd)


def with_bulk(cells: Grouped) -> Grouped:
    """With the `median`, and two yardsticks that a third of the means cannot move, however far out.

    The bulk is half the shortest interval that holds the other two thirds. A mean in `reach` of the median is
    not wild, and no sound consensus has an SD above `widest`. These rules and their constants are no
    standard's: docs/awkward.md gives them, and how well they work.
    """
    cells = cells.with_heads(robust.bulk(cells))
    # When even more are out, twenty times the tighter half stands in. If that half is equal, 10 % does.
    tight = pl.when(pl.col("half") > _NOISE).then("half").otherwise(0.005 * pl.col("median").abs())
    tight = pl.when(tight > 0).then(20 * pl.max_horizontal(tight, HALF_STEP))
    found = pl.max_horizontal(pl.min_horizontal("thirds", tight), _NOISE)
    bulk = pl.max_horizontal(found, HALF_STEP)
    factor, three_steps = pl.col("p").replace_strict(_FACTORS, default=4.0), 6 * HALF_STEP
    # Zeros are never many bulks away at a CV of 10 to 20 %, but an SD that lets them pass is too wide.
    level = pl.when(_has_stray_zeros(cells)).then("median")
    return cells.define(
        reach=pl.max_horizontal(pl.min_horizontal(4 * found, level / 5), 3 * HALF_STEP),
        widest=pl.max_horizontal(pl.min_horizontal(factor * bulk, level / 3), three_steps),
    )


def _has_stray_zeros(cells: Grouped) -> pl.Series:
    """Up to a third of six or more means are under a seventh of the median, the rest 5 SDs above 0."""
    median, p = pl.col("median"), pl.col("p")
    low = pl.col("lowest").is_between(0, median / 7)
    rest = cells.having(scales.LINEAR & (p >= 6) & low).where(median / 7 < _MEAN)
    rest = rest.describe(rest=pl.len(), sd_rest=moments.sd(_MEAN))
    return rest.head((pl.col("rest") >= p - p // 3) & (5 * pl.col("sd_rest") < median))
