"""The cycle of outlier tests of the IUPAC harmonised protocol (Horwitz, Pure Appl. Chem. 67, 331).

Statistics are percentages, as AOAC's appendix D has them, and large ones are significant. Laboratories that
tie for an extreme are tested together and share the verdict.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ilc_ops.stats import critical
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints
from ilc_ops.stats.outliers import Test, Trial

LEVEL = 0.025


class _Test(NamedTuple):
    """`high` and `low` mark the suspects. The figures are for each group, NaN where it cannot be tested."""

    name: Test
    high: Bools
    low: Bools
    labs: Ints
    n: Ints
    statistic: Floats
    critical: Floats


def cycle(cells: Grouped, narrow: Bools, near: Bools) -> Iterator[Trial]:
    """Cochran's test, else Grubbs' for one, else for a pair; after a removal, from the start again.

    Takes `n`, `mean`, `sd`, and in the heads as `noise` the largest difference that is a tie.
    An outlier is `rejected` unless more than 2 in 9 would then be gone, which ends the cycle.
    Cochran's test spares a cell that is `narrow`, and Grubbs' one that is `near`, for its `rounding`.
    """
    groups, order, noise = cells.groups, cells.ordered("mean").order, cells.figure("noise")
    n, mean, sd = (cells.array(name) for name in ("n", "mean", "sd"))
    left, ids = np.ones(groups.length, bool), np.flatnonzero(groups.sizes >= 3)
    while len(ids):
        rows = order[groups.members(ids)]
        labs, rows = Groups(groups.sizes[ids]).where(left[rows]), rows[left[rows]]
        passing, again, paired = np.ones(len(ids), bool), *np.zeros((2, len(ids)), bool)
        for test in _tests(labs, n[rows].astype(np.int64), mean[rows], sd[rows], noise[ids]):
            blamed = (test.high | test.low) & ~(narrow if test.name == Test.AOAC_COCHRAN else near)[rows]
            beyond = test.statistic > test.critical
            outlier = beyond & (labs.tally(blamed) > 0)
            # Both kinds of pair are on record, unless the second would blame more than the first has.
            applied = (passing | (paired & ~outlier)) & ~np.isnan(test.critical + test.statistic)
            paired = applied & (test.name == Test.AOAC_PAIR)
            suspects = np.where(labs.each(outlier), blamed, test.high | test.low) & labs.each(applied)
            gone = groups.sizes[ids] - labs.sizes + labs.tally(suspects)
            rejected = applied & outlier & (9 * gone <= 2 * groups.sizes[ids])
            trial = Trial(
                test=test.name,
                group=ids,
                labs=test.labs,
                n=test.n,
                statistic=test.statistic,
                critical_2_5=test.critical,
                outlying=outlier,
                rejected=rejected,
                rounding=beyond & ~outlier,
            )[labs.index[suspects]]
            trial.position, trial.high = rows[suspects], test.high[suspects]
            yield trial
            left[trial.position[trial.rejected]] = False
            passing &= ~(applied & outlier)
            again |= rejected
        ids = ids[again]


def critical_single(p: Ints) -> Floats:
    """The percentage by which leaving out one value may lower the SD: Grubbs' G, two-sided, in that form."""
    return _reduction(1 - p * critical.grubbs(p, LEVEL) ** 2 / (p - 1) ** 2, p, 1)


def critical_pair(p: Ints, ends: str) -> Floats:
    """The same for two values, at the `same` end or at `opposite` ends."""
    return _reduction(critical.pair_ratio(p, "grubbs_pairs", ends), p, 2)


def _reduction(ratio: Floats, p: Ints, removed: int) -> Floats:
    """From the ratio of the sums of squares."""
    percent: Floats = 100 * (1 - np.sqrt(ratio * (p - 1) / (p - 1 - removed)))
    return percent


def _tests(labs: Groups, n: Ints, mean: Floats, sd: Floats, noise: Floats) -> Iterator[_Test]:
    """The four tests, on means that are in rising order."""
    replicated, nobody = ~np.isnan(sd), np.zeros(len(mean), bool)
    within, largest = labs.where(replicated), labs.max(sd)
    usual = within.mode(n[replicated])
    share = np.where(
        (within.sizes >= 3) & (largest > noise), largest**2 / within.sum(sd[replicated] ** 2), np.nan
    )
    limit = critical.cochran(within.sizes, usual, LEVEL)
    widest = sd >= labs.each(largest - noise)
    yield _Test(Test.AOAC_COCHRAN, widest, nobody, within.sizes, usual, 100 * share, 100 * limit)

    p, rank = labs.sizes, np.arange(len(mean)) - labs.each(labs.starts)
    squares = np.where(labs.max(mean) - labs.min(mean) > 2 * noise, labs.moments(mean)[1], np.nan)

    def without(low: int, high: int) -> Floats:
        rest = (rank >= low) & (rank < labs.each(p - high))
        return _reduction(labs.where(rest).moments(mean[rest])[1] / squares, p, low + high)

    def ends(depth: int, high: Bools, low: Bools) -> tuple[Bools, Bools]:
        top = mean >= labs.each(np.where(high, mean[labs.ends - depth] - noise, np.inf))
        return top, mean <= labs.each(np.where(low, mean[labs.starts + depth - 1] + noise, -np.inf))

    def farther_end(name: Test, depth: int, limit: Floats) -> _Test:
        high, low = without(0, depth), without(depth, 0)
        return _Test(
            name, *ends(depth, high >= low - 1e-7, low >= high - 1e-7), p, p, np.maximum(high, low), limit
        )

    yield farther_end(Test.AOAC_SINGLE, 1, critical_single(p))
    same = farther_end(Test.AOAC_PAIR, 2, critical_pair(p, "same"))
    across, limit = without(1, 1), critical_pair(p, "opposite")
    # Of two significant pairs, the one that lowers the SD more is taken.
    outdone = (same.statistic > same.critical) & (across > np.fmax(limit, same.statistic))
    yield same._replace(statistic=np.where(outdone, np.nan, same.statistic))
    yield _Test(Test.AOAC_OPPOSITE, *ends(1, p > 0, p > 0), p, p, across, limit)
