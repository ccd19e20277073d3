"""The analysis of variance of each measurand, by the method that its settings name."""

from typing import NamedTuple

import numpy as np

from ilc_ops.engine.consensus import robust_consensus
from ilc_ops.engine.labs import Labs
from ilc_ops.stats import anova, frames, robust
from ilc_ops.stats.anova import DAY, Anova, Variances
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints
from ilc_ops.stats.ordered import Ordered

METHODS = ("one-way", "staggered", "balanced", "robust", "none")
ONE_WAY, STAGGERED, BALANCED, ROBUST, NONE = range(len(METHODS))


class Analysis(NamedTuple):
    """`method` is the one used: one-way where the counts are too `unbalanced` for the balanced equations."""

    method: Ints
    unbalanced: Bools
    labs: Ints
    results: Ints
    fit: Anova
    weights: Variances
    var_between: Floats
    var_day: Floats
    sd_between: Floats
    sd_lab_means: Floats


def analyse(labs: Labs) -> Analysis:
    """Of the retained main-stage cells."""
    plan, method = labs.plan, labs.plan.whole(lambda s: METHODS.index(s.precision.method))
    cells = labs.main & labs.retained & labs.measurands.each(method != NONE)
    groups, means, sd = labs.among(cells), labs["mean_retained"][cells], labs["sd_retained"][cells]
    # Without their common leading digits the means keep all that the results had.
    origin = groups.first(means)
    means = (means - groups.each(origin)) + labs["mean_remainder"][cells]
    n = frames.wholes(labs.frame["n_retained"])[cells]

    fit, unbalanced = anova.one_way(groups, n, means, sd), np.zeros(groups.count, bool)
    if (method == BALANCED).any():
        unbalanced = (method == BALANCED) & anova.too_unbalanced(groups, n)
        method[unbalanced] = ONE_WAY
        fit = _where(method == BALANCED, anova.balanced(groups, n, means, sd), fit)
    if (method == ROBUST).any():
        fit = _where(method == ROBUST, _robust(labs, cells, groups, fit), fit)
    floor = plan.flag(lambda s: s.precision.floor)
    weights, raw_lab = anova.one_way_variances(fit, plan.whole(lambda s: s.determinations), floor)
    raw_day = np.full(groups.count, np.nan)
    between = np.sqrt(np.maximum(raw_lab, 0))
    if (staggered := method == STAGGERED).any():
        days = (labs[name][cells] for name in ("day1_mean", "day1_sd", "day2_value"))
        fit = _where(staggered, anova.staggered(groups, means, *days), fit)
        merge = plan.flag(lambda s: s.precision.anomalies == "merge")
        nested, lab, day = anova.staggered_variances(fit, merge)
        weights = Variances(*np.where(staggered, nested, weights))
        raw_lab, raw_day = np.where(staggered, lab, raw_lab), np.where(staggered, day, np.nan)
        excess = anova.variance(fit, weights.reproducibility) - anova.variance(fit, weights.intermediate)
        between = np.where(staggered, np.sqrt(np.maximum(excess, 0)), between)

    fit = fit._replace(mean=np.where(method == ROBUST, 0, origin) + fit.mean)
    results, sd_means = groups.sum(n).astype(np.int64), groups.spread(means)[1]
    return Analysis(
        method, unbalanced, groups.sizes, results, fit, weights, raw_lab, raw_day, between, sd_means
    )


def _where(which: Bools, chosen: Anova, other: Anova) -> Anova:
    return Anova._make(np.where(which, *pair) for pair in zip(chosen, other, strict=True))


def _robust(labs: Labs, cells: Bools, groups: Groups, plain: Anova) -> Anova:
    """Algorithm A on the means and Algorithm S on the SDs, in the place of mean squares (ISO 5725-5, 6.4)."""
    sd, n = labs["sd_retained"], frames.wholes(labs.frame["n_retained"])
    replicated = cells & ~np.isnan(sd)
    within = labs.among(replicated)
    pooled = robust.algorithm_s(Ordered(within, sd[replicated]), within.mode(n[replicated]) - 1)
    means, usual = robust_consensus(labs, cells), groups.mode(n[cells]).astype(float)
    between = usual * np.where(groups.sizes > 1, np.nan_to_num(means.sd) ** 2, np.nan)
    return Anova(means.mean, np.stack([between, plain.squares[DAY], pooled**2]), plain.freedom, usual)
