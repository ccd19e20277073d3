"""Cochran's and Grubbs' tests (ISO 5725-2, 8.3.4 and 8.3.5), each as a run that can be repeated.

`noise` is a group's largest difference that counts as a tie. Values that tie for the extreme are tested
together and share the verdict, so no name or order decides it.
"""

from enum import StrEnum
from types import SimpleNamespace
from typing import Any

import numpy as np

from ilc_ops.stats import critical
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints, ranges
from ilc_ops.stats.ordered import Ordered


class Test(StrEnum):
    COCHRAN = "cochran"
    GRUBBS_WITHIN = "grubbs-within"
    GRUBBS = "grubbs"
    GRUBBS_TWO = "grubbs-two"
    AOAC_COCHRAN = "aoac-cochran"
    AOAC_SINGLE = "aoac-single"
    AOAC_PAIR = "aoac-pair"
    AOAC_OPPOSITE = "aoac-opposite"


class Side(StrEnum):
    LOW = "low"
    HIGH = "high"
    FARTHER = "farther"


class Trial(SimpleNamespace):
    """One application of a `test`, as named arrays with an entry for each value under suspicion.

    They hold its `group`, its `position` among the values, whether it is `high`, the `labs` and `n` of the
    test, the `statistic`, and whether that is `marked` by `critical_5` and `outlying` by `critical_1`.
    It is no frame because a large round takes hundreds of trials, and a query costs more than a trial.
    """

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, which: Bools | Ints) -> "Trial":
        return Trial(**{name: x[which] if isinstance(x, np.ndarray) else x for name, x in vars(self).items()})

    @property
    def groups(self) -> Ints:
        return np.unique(self.group)


def _trial(test: Test, **arrays: Any) -> Trial:
    beyond = np.less if test == Test.GRUBBS_TWO else np.greater
    marked, outlying = (beyond(arrays["statistic"], arrays[limit]) for limit in ("critical_5", "critical_1"))
    return Trial(test=test, marked=marked, outlying=outlying, **arrays)


class Cochran:
    """C = s²max / Σs². A trial adds the cell's `sd` and `own_n`, and the `fewest` results of any cell."""

    def __init__(self, groups: Groups, sd: Floats, n: Ints, noise: Floats) -> None:
        self._ordered, self._noise = Ordered(groups, sd), noise
        self._sd, self._n, self._in_test = sd.copy(), n.copy(), np.ones(len(n), bool)
        self._top, self._cells = groups.ends.copy(), groups.sizes.copy()
        self._counts, self._frequency = groups.frequencies(n)
        # A cell that is set aside leaves the sorted order for good. It may return with one result less.
        self._in_order = self._in_test.copy()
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
        return _trial(
            Test.COCHRAN,
            group=group,
            position=position,
            high=np.ones(len(p), bool),
            labs=p,
            n=n.astype(np.int64),
            sd=self._sd[position],
            own_n=self._n[position],
            fewest=self._counts[(self._frequency[group] > 0).argmax(axis=1)] if len(group) else p,
            statistic=largest[group] ** 2 / total[group],
            critical_5=critical.cochran(p, n, 0.05),
            critical_1=critical.cochran(p, n, 0.01),
        )

    def set_aside(self, rejected: Trial) -> None:
        """Leave those cells out of the next test."""
        np.subtract.at(self._top, rejected.group[self._in_order[rejected.position]], 1)
        self._in_order[rejected.position] = False
        self._count(rejected.position, -1)
        self._returned = self._returned[self._in_test[self._returned]]

    def put_back(self, position: Ints, sd: Floats, n: Ints) -> None:
        """Cells that were set aside return, with a new `sd` and `n`."""
        self._sd[position], self._n[position] = sd, n
        for count in np.setdiff1d(n, self._counts):
            column = np.searchsorted(self._counts, count)
            self._counts = np.insert(self._counts, column, count)
            self._frequency = np.insert(self._frequency, column, 0, axis=1)
        self._returned = np.concatenate([self._returned, position])
        self._count(position, 1)

    def pooled_rest(self, position: Ints) -> tuple[Floats, Floats]:
        """For each of those cells, the degrees of freedom and pooled variance of the others in the test."""
        groups = self._ordered.groups
        ids = groups.index[position]
        members, rest = groups.members(ids), Groups(groups.sizes[ids])
        freedom = (self._n[members] - 1) * (self._in_test[members] & (members != rest.each(position)))
        return rest.sum(freedom), rest.mean(self._sd[members] ** 2, freedom)

    def _count(self, position: Ints, change: int) -> None:
        self._in_test[position] = change > 0
        group = self._ordered.groups.index[position]
        np.add.at(self._cells, group, change)
        np.add.at(self._frequency, (group, np.searchsorted(self._counts, self._n[position])), change)


class Grubbs:
    """A trial adds the value's `distance` from the median. `skip_ties` passes over a tied extreme."""

    def __init__(self, groups: Groups, values: Floats, noise: Floats, *, skip_ties: bool = False) -> None:
        self._ordered, self._noise, self._skip_ties = Ordered(groups, values), noise, skip_ties
        self._low, self._top = groups.starts.copy(), groups.ends.copy()

    def one(self, ids: Ints, side: Side) -> Trial:
        """G = |x − mean| / s for the highest, the lowest or the farther value."""
        ids, low, top, mean, squares = self._testable(ids, 3)
        values, p = self._ordered.values, top - low
        above, below = values[top - 1] - mean, mean - values[low]
        farthest = {Side.HIGH: above, Side.LOW: below, Side.FARTHER: np.maximum(above, below)}[side]
        tested = (
            (side != Side.LOW) & (above >= farthest - self._noise[ids]),
            (side != Side.HIGH) & (below >= farthest - self._noise[ids]),
        )
        return self._suspects(ids, tested, 1, farthest / np.sqrt(squares / (p - 1)))

    def two(self, ids: Ints, side: Side) -> Trial:
        """The sum of squares without the two highest or lowest, over that of all. Small is significant."""
        ids, low, top, _, squares = self._testable(ids, 4)
        _, rest = self._ordered.moments(ids, low + 2 * (side == Side.LOW), top - 2 * (side == Side.HIGH))
        tested = np.full(len(ids), side == Side.HIGH), np.full(len(ids), side == Side.LOW)
        return self._suspects(ids, tested, 2, rest / squares)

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

    def _suspects(self, ids: Ints, tested: tuple[Bools, Bools], depth: int, statistic: Floats) -> Trial:
        """The `depth` most extreme values at each tested end, high and low, and any that tie with them."""
        ordered, low, top, noise = self._ordered, self._low[ids], self._top[ids], self._noise[ids]
        high_from = ordered.count_up_to(low, top, np.nextafter(ordered.values[top - depth] - noise, -np.inf))
        low_to = ordered.count_up_to(low, top, ordered.values[low + depth - 1] + noise)
        starts, ends = np.concatenate([high_from, low]), np.concatenate([top, low_to])
        sizes = np.where(np.concatenate(tested), ends - starts, 0)
        if self._skip_ties:
            sizes[sizes > depth] = 0
        end = np.repeat(np.arange(len(sizes)), sizes)
        of = end % max(len(ids), 1)
        p, limit = (top - low)[of], critical.grubbs if depth == 1 else critical.grubbs_two
        rank, values = ranges(starts, starts + sizes), ordered.values
        median = (values[(low + top - 1) // 2] + values[(low + top) // 2]) / 2
        return _trial(
            Test.GRUBBS if depth == 1 else Test.GRUBBS_TWO,
            group=ids[of],
            position=ordered.order[rank],
            high=end < len(ids),
            distance=np.abs(values[rank] - median[of]),
            labs=p,
            n=p,
            statistic=statistic[of],
            critical_5=limit(p, 0.05),
            critical_1=limit(p, 0.01),
        )
