"""Consensus values from the retained laboratories' means (ISO 13528, 7.6 and 7.7; SZK, 1.5)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ilc_ops.engine.labs import Labs
from ilc_ops.engine.observations import Observations
from ilc_ops.model import keys
from ilc_ops.settings.method import Settings
from ilc_ops.stats import critical, frames, q_hampel, robust
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints
from ilc_ops.stats.ordered import Ordered
from ilc_ops.step import Tables

METHODS = ("mean", "median", "algorithm-a", "q-hampel", "horn", "experts", "pretest", "given")
MEAN, MEDIAN, ALGORITHM_A, Q_HAMPEL, HORN, EXPERTS, PRETEST, GIVEN = range(len(METHODS))
FEWEST_LABS = 3
ROBUST_EFFICIENCY = 1.25


class Robust(NamedTuple):
    """Algorithm A; where the means are too `coarse` for it, Q/Hampel. `sd` is NaN if all are equal."""

    sample: Ordered
    mean: Floats
    sd: Floats
    coarse: Bools
    iterations: Ints
    converged: Bools


@dataclass(frozen=True)
class Consensus:
    """`estimator` is the one used, and `cells` are those that it used. NaN with too few laboratories."""

    cells: Bools
    labs: Ints
    estimator: Ints
    value: Floats
    u: Floats
    sd_robust: Floats
    sd_means: Floats
    robust: Robust


def robust_consensus(labs: Labs, cells: Bools) -> Robust:
    groups = labs.among(cells)
    sample = Ordered(groups, labs["mean_retained"][cells])
    early = labs.plan.flag(lambda s: s.assigned.stop == "three-figures")
    mean, sd, iterations, converged = robust.algorithm_a(sample, labs.noise, early)
    coarse = np.isnan(sd) & (groups.sizes > 1)
    if coarse.any():
        some, means = Groups(groups.sizes[coarse]), sample.values[groups.each(coarse)]
        singles = Groups(np.ones(some.length, np.int64))
        sd[coarse] = q_hampel.q_method(some, singles, means, labs.noise[coarse])
        mean[coarse] = q_hampel.hampel(some, means, sd[coarse])
    return Robust(sample, mean, sd, coarse & (sd > 0), iterations, converged)


def consensus(labs: Labs, tables: Tables) -> Consensus:
    plan = labs.plan
    cells = labs.retained & labs.deciding & _trusted(labs)
    base = robust_consensus(labs, cells)
    sample, groups, means = base.sample, base.sample.groups, labs["mean_retained"][cells]
    estimator, root_p = plan.whole(asked_estimator), np.sqrt(groups.sizes)
    plain_mean, sd_means = groups.spread(means)
    sd_means[sd_means <= labs.noise] = np.nan
    value, sd = base.mean.copy(), base.sd.copy()

    if (chosen := estimator == MEDIAN).any():
        by_quartiles = plan.flag(lambda s: s.assigned.median_sd == "niqr")
        spread = np.where(by_quartiles, robust.niqr(sample), robust.made(sample))
        value[chosen] = sample.quantile(0.5)[chosen]
        sd = np.where(chosen & (spread > labs.noise), spread, sd)
    if (chosen := estimator == Q_HAMPEL).any():
        value[chosen], sd[chosen] = _q_hampel(labs, cells & labs.measurands.each(chosen), chosen, tables)
    u = ROBUST_EFFICIENCY * sd / root_p
    if (chosen := estimator == MEAN).any():
        general = plan.flag(lambda s: s.assigned.mean == "general" and s.assigned.method != "pretest")
        weighted, _ = groups.moments(means, frames.wholes(labs.frame["n_retained"])[cells])
        value[chosen], u[chosen] = (
            np.where(general, weighted, plain_mean)[chosen],
            (sd_means / root_p)[chosen],
        )
    if (chosen := estimator == HORN).any():
        centre, width = robust.horn(sample)
        t = critical.horn_t(groups.sizes, plan.number(lambda s: s.assigned.horn_quantile))
        # Outside 4 to 20 laboratories, Algorithm A stands.
        estimator[chosen & np.isnan(centre)] = ALGORITHM_A
        chosen &= ~np.isnan(centre)
        value[chosen], u[chosen] = centre[chosen], np.where(width > labs.noise, width * t, np.nan)[chosen]
    estimator[(estimator == ALGORITHM_A) & base.coarse] = Q_HAMPEL
    for figure in (value, u, sd, sd_means):
        figure[groups.sizes < FEWEST_LABS] = np.nan
    return Consensus(cells, groups.sizes, estimator, value, u, sd, sd_means, base)


def asked_estimator(settings: Settings) -> int:
    assigned = settings.assigned
    stand_ins = {"experts": assigned.experts_method, "pretest": "mean", "given": "algorithm-a"}
    return METHODS.index(stand_ins.get(assigned.method, assigned.method))


def _trusted(labs: Labs) -> Bools:
    """All cells, but only the experts' where the consensus is theirs."""
    trusted = ~labs.flag(lambda s: s.assigned.method == "experts")
    if not trusted.all():
        names = labs.scheme.names["lab"]
        lab, variant = names.keys(labs.frame["lab"]), labs.measurands.each(labs.plan.codes)
        for experts in {each.assigned.experts for each in labs.plan.variants}:
            these = np.array([each.assigned.experts == experts for each in labs.plan.variants])[variant]
            trusted |= these & frames.flags(lab.is_in([names.key(name) for name in experts]))
    return trusted


def _q_hampel(labs: Labs, cells: Bools, chosen: Bools, tables: Tables) -> tuple[Floats, Floats]:
    """The Q method takes every retained result; a summary stands as its mean."""
    seen = Observations(tables["results"], labs.scheme)
    dropped = tables["outlier_tests"].filter(pl.col("removed"), test="grubbs-within").select(keys.RESULT)
    by_cell, rows = seen.of_cells(cells, dropped)
    groups = Groups(labs.among(cells).sizes[chosen])
    sd = q_hampel.q_method(groups, by_cell, seen.values[rows], labs.noise[chosen])
    return q_hampel.hampel(groups, labs["mean_retained"][cells], sd), sd
