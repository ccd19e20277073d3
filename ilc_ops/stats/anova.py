"""Precision by analysis of variance: ISO 5725-2 and -3, CEN/TR 10345 and TAPPI T 1200."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ilc_ops.stats.groups import Bools, Floats, Groups, Ints

BETWEEN, DAY, WITHIN = range(3)


class Anova(NamedTuple):
    """`squares` and `freedom` have a row each for between laboratories, between days and within.

    `replicates` is the n that multiplies the laboratory variance in the first mean square.
    """

    mean: Floats
    squares: Floats
    freedom: Floats
    replicates: Floats


class Variances(NamedTuple):
    """Each variance as weights on the three mean squares, which also give its degrees of freedom."""

    repeatability: Floats
    intermediate: Floats
    reproducibility: Floats


def one_way(groups: Groups, n: Ints, means: Floats, sd: Floats) -> Anova:
    """Cells of any size (ISO 5725-2, 8.4; SZK, eqs. 8 to 11). A cell with no SD adds nothing to s_r."""
    p, total = groups.sizes, groups.sum(n)
    mean, between = groups.moments(means, n)
    within_freedom = np.where(np.isnan(sd), 0, n - 1)
    freedom = groups.sum(within_freedom)
    within = groups.sum(within_freedom * np.nan_to_num(sd) ** 2) / freedom
    return _two_rows(mean, between, p, within, freedom, (total - groups.sum(n**2) / total) / (p - 1))


def balanced(groups: Groups, n: Ints, means: Floats, sd: Floats) -> Anova:
    """Every cell counts alike, as if of the usual size (T 1200, table 4; ASTM E691)."""
    usual, has_sd = groups.mode(n), ~np.isnan(sd)
    mean, between = groups.moments(means)
    within = groups.sum(np.nan_to_num(sd) ** 2) / groups.tally(has_sd)
    freedom = groups.sum(np.where(has_sd, n - 1, 0))
    return _two_rows(mean, usual * between, groups.sizes, within, freedom, usual.astype(float))


def too_unbalanced(groups: Groups, n: Ints) -> Bools:
    """Counts differ by more than two, or more than two laboratories are short (T 1200, 8.2)."""
    counts = n.astype(float)
    short = groups.tally(n < groups.each(groups.mode(n)))
    return (groups.max(counts) - groups.min(counts) > 2) | (short > 2)


def staggered(groups: Groups, means: Floats, day1_mean: Floats, day1_sd: Floats, day2: Floats) -> Anova:
    """Two results on day 1 and one on day 2 (ISO 5725-3, annex C)."""
    p = groups.sizes.astype(float)
    mean, between = groups.moments(means)
    freedom = np.stack([np.maximum(p - 1, 0), p, p])
    sums = np.stack([3 * between, 2 / 3 * groups.sum((day1_mean - day2) ** 2), groups.sum(day1_sd**2)])
    return Anova(mean, sums / freedom, freedom, np.full(len(p), 3.0))


def one_way_variances(anova: Anova, determinations: Ints, floor: Bools) -> tuple[Variances, Floats]:
    """The variances of a test result that averages q determinations, and the raw s_L².

    With no replicates, s_R is the SD of the results. With `floor`, a negative s_L² counts as 0.
    """
    share, single = 1 / anova.replicates, np.isnan(anova.squares[WITHIN])
    raw = (anova.squares[BETWEEN] - anova.squares[WITHIN]) * share
    repeatability = _weights(0, 0, 1 / determinations)
    reproducibility = _weights(share, 0, np.where(single, 0, 1 / determinations - share))
    reproducibility = np.where(floor & (raw < 0), repeatability, reproducibility)
    return Variances(repeatability, np.full_like(repeatability, np.nan), reproducibility), raw


def staggered_variances(anova: Anova, merge: Bools) -> tuple[Variances, Floats, Floats]:
    """The three variances, and the raw laboratory and day components.

    Where V_r < V_Rw < V_R fails, `merge` joins those that cannot be told apart and fits again one-way
    (CEN/TR 10345, 5.8). Otherwise a negative day component is 0 in V_Rw and stays in V_R, as in the
    vanadium example of ISO 5725-3.
    """
    p, one = anova.freedom[WITHIN], np.ones(len(merge))
    between, day, within = anova.squares
    raw_day, raw_lab = 3 / 4 * (day - within), between / 3 - 5 / 12 * day + within / 12
    residual, daily = _weights(0, 0, one), _weights(0, 3 / 4 * one, 1 / 4)
    overall = _weights(one / 3, 1 / 3, 1 / 3)

    in_lab = _weights(0, one / 2, 1 / 2)
    by_lab = Variances(in_lab, in_lab, in_lab + (_weights(one, 0, 0) - in_lab) / 3)
    day_size = (3 * p - 5 / 3) / (2 * p - 1)
    across_days = residual + (_weights(p - 1, p, 0) / (2 * p - 1) - residual) / day_size
    pooled = _weights(p - 1, p, p) / (3 * p - 1)
    no_day, no_lab = raw_day <= 0, raw_lab <= 0
    merged = np.select(
        [no_day, no_lab],
        [np.stack(by_lab), np.stack([residual, across_days, across_days])],
        [residual, daily, overall],
    )
    collapsed = (no_day | no_lab) & (variance(anova, merged[2]) <= variance(anova, merged[0]))
    merged = np.where(collapsed | (no_day & no_lab), pooled, merged)

    floored = np.where(no_day, residual, daily)
    kept = [
        residual,
        floored,
        np.where(variance(anova, overall) < variance(anova, floored), floored, overall),
    ]
    return Variances(*np.where(merge, merged, kept)), raw_lab, raw_day


def variance(anova: Anova, weights: Floats) -> Floats:
    total: Floats = _terms(anova, weights).sum(axis=0)
    return total


def interval(anova: Anova, weights: Floats, confidence: float = 0.95) -> tuple[Floats, Floats]:
    """The confidence interval of an SD: chi-square, on Satterthwaite's degrees of freedom."""
    terms = _terms(anova, weights)
    total = terms.sum(axis=0)
    freedom = 1 / np.where(terms == 0, 0, (terms / total) ** 2 / anova.freedom).sum(axis=0)
    distinct, inverse = np.unique(freedom, return_inverse=True)
    low, high = (
        np.sqrt(total * freedom / special.chdtri(distinct, tail)[inverse])
        for tail in ((1 - confidence) / 2, (1 + confidence) / 2)
    )
    return low, high


def _terms(anova: Anova, weights: Floats) -> Floats:
    return np.where(weights == 0, 0, weights * anova.squares)


def _weights(between: Floats | float, day: Floats | float, within: Floats | float) -> Floats:
    return np.stack(np.broadcast_arrays(between, day, within), dtype=np.float64)


def _two_rows(mean: Floats, between: Floats, p: Ints, within: Floats, freedom: Floats, n: Floats) -> Anova:
    squares = _weights(np.where(p > 1, between / (p - 1), np.nan), np.nan, within)
    return Anova(mean, squares, _weights(np.maximum(p - 1.0, 0), 0, freedom), n)
