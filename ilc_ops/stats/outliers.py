"""Cochran's and Grubbs' tests (ISO 5725-2, 8.3.4 and 8.3.5), each as a run that can be repeated.

Values that tie for the extreme are tested together and share the verdict, so no name or order decides it.
`noise` is, for each group, the largest difference that counts as a tie.
"""

from typing import NamedTuple

import numpy as np

from ilc_ops.stats import critical
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints, ranges
from ilc_ops.stats.ordered import Ordered

CORRECT, STRAGGLER, OUTLIER = range(3)
HIGH, FARTHER, LOW = 1, 0, -1


class Trial(NamedTuple):
    """One test in many groups: a row for each value under suspicion."""

    group: Ints
    position: Ints
    high: Bools
    values: Ints
    n: Ints
    statistic: Floats
    critical_5: Floats
    critical_1: Floats
    verdict: Ints

    def rows(self, which: Bools | Ints) -> "Trial":
        return Trial._make(column[which] for column in self)


class Cochran:
    """C = s²max / Σs², over cells that have a standard deviation."""

    def __init__(self, groups: Groups, sd: Floats, n: Ints, noise: Floats) -> None:
        self._ordered, self._noise = Ordered(groups, sd), noise
        self._sd, self._n = sd.copy(), n.copy()
        self._top, self._cells = groups.ends.copy(), groups.sizes.copy()
        self._counts, self._frequency = groups.frequencies(n)
        # Cells that left the sorted order and came back with one result less.
        self._returned: Ints = np.empty(0, np.int64)

    def test(self, ids: Ints) -> Trial:
        """Test those of the groups that have three cells and some spread."""
        ordered, count = self._ordered, self._ordered.groups.count
        ids = ids[self._cells[ids] >= 3]
        starts, top = ordered.groups.starts[ids], self._top[ids]
        back, back_group = self._returned, ordered.groups.index[self._returned]
        largest, total = np.zeros(count), np.bincount(back_group, self._sd[back] ** 2, count).astype(float)
        largest[ids] = np.where(top > starts, ordered.values[top - 1], 0)
        total[ids] += ordered.squares_up_to[top + ids]
        np.maximum.at(largest, back_group, self._sd[back])
        cut = np.full(count, np.inf)
        cut[ids] = np.where(largest > self._noise, largest - self._noise, np.inf)[ids]
        cut = np.nextafter(cut, 0)
        tied = ordered.order[ranges(ordered.count_up_to(starts, top, cut[ids]), top)]
        position = np.concatenate([tied, back[self._sd[back] > cut[back_group]]])
        group = ordered.groups.index[position]
        p = self._cells[group]
        n = self._counts[self._frequency[group].argmax(axis=1)] if len(group) else p
        statistic = largest[group] ** 2 / total[group]
        limits = critical.cochran(p, n, 0.05), critical.cochran(p, n, 0.01)
        verdict = (statistic > limits[0]).astype(np.int64) + (statistic > limits[1])
        return Trial(group, position, np.ones(len(p), bool), p, n, statistic, *limits, verdict)

    def set_aside(self, rejected: Trial) -> None:
        """Leave those cells out of the next test."""
        came_back = np.isin(rejected.position, self._returned)
        self._returned = np.setdiff1d(self._returned, rejected.position)
        np.subtract.at(self._top, rejected.group[~came_back], 1)
        self._count(rejected.position, -1)

    def put_back(self, position: Ints, sd: Floats, n: Ints) -> None:
        """Cells that were set aside return, with a new standard deviation and count."""
        self._sd[position], self._n[position] = sd, n
        for count in np.setdiff1d(n, self._counts):
            column = np.searchsorted(self._counts, count)
            self._counts = np.insert(self._counts, column, count)
            self._frequency = np.insert(self._frequency, column, 0, axis=1)
        self._returned = np.concatenate([self._returned, position])
        self._count(position, 1)

    def _count(self, position: Ints, change: int) -> None:
        group = self._ordered.groups.index[position]
        np.add.at(self._cells, group, change)
        np.add.at(self._frequency, (group, np.searchsorted(self._counts, self._n[position])), change)


class Grubbs:
    """Grubbs' tests for one outlier and for two. `skip_ties` passes over a value tied with the next."""

    def __init__(self, groups: Groups, values: Floats, noise: Floats, *, skip_ties: bool = False) -> None:
        self._ordered, self._noise, self._skip_ties = Ordered(groups, values), noise, skip_ties
        self._low, self._top = groups.starts.copy(), groups.ends.copy()

    def one(self, ids: Ints, side: int) -> Trial:
        """G = |x − mean| / s for the highest, the lowest or the farther value."""
        ids, low, top, mean, squares = self._testable(ids, 3)
        values, p = self._ordered.values, top - low
        above, below = values[top - 1] - mean, mean - values[low]
        farthest = {HIGH: above, LOW: below, FARTHER: np.maximum(above, below)}[side]
        tested = (
            (side != LOW) & (above >= farthest - self._noise[ids]),
            (side != HIGH) & (below >= farthest - self._noise[ids]),
        )
        statistic = farthest / np.sqrt(squares / (p - 1))
        limits = critical.grubbs(p, 0.05), critical.grubbs(p, 0.01)
        verdict = (statistic > limits[0]).astype(np.int64) + (statistic > limits[1])
        return self._trial(ids, tested, 1, statistic, limits, verdict)

    def two(self, ids: Ints, side: int) -> Trial:
        """The sum of squares without the two highest or lowest, over that of all. Small is significant."""
        ids, low, top, _, squares = self._testable(ids, 4)
        _, rest = self._ordered.moments(ids, low + 2 * (side == LOW), top - 2 * (side == HIGH))
        statistic = rest / squares
        limits = critical.grubbs_two(top - low, 0.05), critical.grubbs_two(top - low, 0.01)
        verdict = (statistic < limits[0]).astype(np.int64) + (statistic < limits[1])
        tested = np.full(len(ids), side == HIGH), np.full(len(ids), side == LOW)
        return self._trial(ids, tested, 2, statistic, limits, verdict)

    def set_aside(self, rejected: Trial) -> None:
        """Leave those values out of the next test."""
        np.subtract.at(self._top, rejected.group[rejected.high], 1)
        np.add.at(self._low, rejected.group[~rejected.high], 1)

    def _testable(self, ids: Ints, fewest: int) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        ids = ids[self._top[ids] - self._low[ids] >= fewest]
        values = self._ordered.values
        # More than two ties' width, so that no value belongs to both ends.
        ids = ids[values[self._top[ids] - 1] - values[self._low[ids]] > 2 * self._noise[ids]]
        low, top = self._low[ids], self._top[ids]
        return ids, low, top, *self._ordered.moments(ids, low, top)

    def _trial(
        self,
        ids: Ints,
        tested: tuple[Bools, Bools],
        depth: int,
        statistic: Floats,
        limits: tuple[Floats, Floats],
        verdict: Ints,
    ) -> Trial:
        ordered, low, top, noise = self._ordered, self._low[ids], self._top[ids], self._noise[ids]
        high_from = ordered.count_up_to(low, top, np.nextafter(ordered.values[top - depth] - noise, -np.inf))
        low_to = ordered.count_up_to(low, top, ordered.values[low + depth - 1] + noise)
        starts, ends = np.concatenate([high_from, low]), np.concatenate([top, low_to])
        sizes = np.where(np.concatenate(tested), ends - starts, 0)
        if self._skip_ties:
            sizes[sizes > depth] = 0
        end = np.repeat(np.arange(len(sizes)), sizes)
        of, p = end % max(len(ids), 1), top - low
        position = ordered.order[ranges(starts, starts + sizes)]
        figures = (statistic[of], limits[0][of], limits[1][of], verdict[of])
        return Trial(ids[of], position, end < len(ids), p[of], p[of], *figures)
