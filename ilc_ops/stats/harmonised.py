"""The cycle of outlier tests of the IUPAC harmonised protocol (Horwitz, Pure Appl. Chem. 67, 331).

Statistics are percentages, as AOAC's appendix D has them, and large ones are significant. Laboratories that
tie for an extreme are tested together and share the verdict.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from ilc_ops.stats import critical, frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints

LEVEL = 0.025
COCHRAN, SINGLE, SAME_END, OPPOSITE_ENDS = TESTS = (
    "aoac-cochran",
    "aoac-single",
    "aoac-pair",
    "aoac-opposite",
)


class _Test(NamedTuple):
    """`high` and `low` mark the suspects. The figures are for each group, NaN where it cannot be tested."""

    name: str
    high: Bools
    low: Bools
    labs: Ints
    n: Ints
    statistic: Floats
    critical: Floats


def cycle(cells: Grouped) -> pl.DataFrame:
    """Cochran's test, else Grubbs' for one, else for a pair; after a removal, from the start again.

    Takes `n`, `mean`, `sd`, and in the heads as `noise` the largest difference that is a tie.
    Gives a row for each suspect of each test: its `position` in `cells`, and whether it is an `outlier`.
    An outlier is `rejected` unless more than 2 in 9 would then be gone, which ends the cycle.
    Cochran's test spares a cell that is `narrow`, and Grubbs' one that is `near`, for its rounding.
    """
    groups = cells.groups
    n, mean, sd, narrow, near = (cells.array(name) for name in ("n", "mean", "sd", "narrow", "near"))
    noise = frames.floats(cells.heads["noise"])
    order = np.empty(groups.length, np.int64)
    for _, positions in groups.blocks():
        order[positions] = np.argsort(mean[positions]) + positions[:, :1]
    left, steps = np.ones(groups.length, bool), np.zeros(groups.count, np.int64)
    ids = np.flatnonzero(groups.sizes >= 3)
    log: list[pl.DataFrame] = []
    while len(ids) or not log:
        rows = order[groups.members(ids)]
        labs, rows = Groups(groups.sizes[ids]).where(left[rows]), rows[left[rows]]
        passing, again, paired = np.ones(len(ids), bool), *np.zeros((2, len(ids)), bool)
        for test in _tests(labs, n[rows].astype(np.int64), mean[rows], sd[rows], noise[ids]):
            blamed = (test.high | test.low) & ~(narrow if test.name == COCHRAN else near)[rows]
            beyond = test.statistic > test.critical
            outlier = beyond & (labs.tally(blamed) > 0)
            # Both kinds of pair are on record, unless the second would blame more than the first has.
            applied = (passing | (paired & ~outlier)) & ~np.isnan(test.critical + test.statistic)
            paired = applied & (test.name == SAME_END)
            suspects = np.where(labs.each(outlier), blamed, test.high | test.low) & labs.each(applied)
            gone = groups.sizes[ids] - labs.sizes + labs.tally(suspects)
            rejected = applied & outlier & (9 * gone <= 2 * groups.sizes[ids])
            steps[ids[applied]] += 1
            of = labs.index[suspects]
            figures = {name: getattr(test, name) for name in ("labs", "n", "statistic", "critical")}
            found = pl.DataFrame(
                {
                    "group": ids,
                    "step": steps[ids],
                    "beyond": beyond,
                    "outlier": outlier,
                    "rejected": rejected,
                    **figures,
                }
            )
            log.append(
                found[of].with_columns(
                    test=pl.lit(test.name), position=rows[suspects], high=test.high[suspects]
                )
            )
            left[rows[suspects][rejected[of]]] = False
            passing &= ~(applied & outlier)
            again |= rejected
        ids = ids[again]
    return pl.concat(log)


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
    yield _Test(
        COCHRAN, sd >= labs.each(largest - noise), nobody, within.sizes, usual, 100 * share, 100 * limit
    )

    p, rank = labs.sizes, np.arange(len(mean)) - labs.each(labs.starts)
    squares = np.where(labs.max(mean) - labs.min(mean) > 2 * noise, labs.moments(mean)[1], np.nan)

    def without(low: int, high: int) -> Floats:
        rest = (rank >= low) & (rank < labs.each(p - high))
        return _reduction(labs.where(rest).moments(mean[rest])[1] / squares, p, low + high)

    def ends(depth: int, high: Bools, low: Bools) -> tuple[Bools, Bools]:
        top = mean >= labs.each(np.where(high, mean[labs.ends - depth] - noise, np.inf))
        return top, mean <= labs.each(np.where(low, mean[labs.starts + depth - 1] + noise, -np.inf))

    def farther_end(name: str, depth: int, limit: Floats) -> _Test:
        high, low = without(0, depth), without(depth, 0)
        return _Test(
            name, *ends(depth, high >= low - 1e-7, low >= high - 1e-7), p, p, np.maximum(high, low), limit
        )

    yield farther_end(SINGLE, 1, critical_single(p))
    same, across, limit = (
        farther_end(SAME_END, 2, critical_pair(p, "same")),
        without(1, 1),
        critical_pair(p, "opposite"),
    )
    # Of two significant pairs, the one that lowers the SD more is taken.
    yield same._replace(
        statistic=np.where(
            (same.statistic > same.critical) & (across > np.fmax(limit, same.statistic)),
            np.nan,
            same.statistic,
        )
    )
    yield _Test(OPPOSITE_ENDS, *ends(1, p > 0, p > 0), p, p, across, limit)
