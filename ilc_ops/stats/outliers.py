"""Cochran's and Grubbs' tests (ISO 5725-2, 8.3.4 and 8.3.5), each as a run that can be repeated.

A run takes groups whose heads have `noise`, the largest difference that counts as a tie. Values that tie for
the extreme are tested together and share the verdict, so no name or order decides it.

A test returns a trial: a frame with a row for each value under suspicion. It has the value's `group` and
`position` among the rows, the `side`, how many `values` it was tested among, `n`, the `statistic`,
`critical_5`, `critical_1` and the `verdict`. Cochran's adds the cell's `sd` and `own_n`, and the `fewest`
results of any cell. Grubbs' adds the value's `distance` from the median.
"""

from enum import StrEnum

import numpy as np
import polars as pl

from ilc_ops.stats import critical, frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints, ranges
from ilc_ops.stats.ordered import Ordered


class Verdict(StrEnum):
    """Up to the 5 % value, up to the 1 % value, and beyond."""

    CORRECT = "correct"
    STRAGGLER = "straggler"
    OUTLIER = "outlier"


class Side(StrEnum):
    LOW = "low"
    HIGH = "high"
    FARTHER = "farther"


VERDICT = pl.Enum(Verdict)
_VERDICTS, _SIDES = pl.Series(list(Verdict), dtype=VERDICT), pl.Series(list(Side), dtype=pl.Enum(Side))


def _trial(high: Bools, small_is_significant: bool = False, **columns: Ints | Floats) -> pl.DataFrame:
    beyond = np.less if small_is_significant else np.greater
    passed = sum(beyond(columns["statistic"], columns[limit]) for limit in ("critical_5", "critical_1"))
    side, verdict = (pl.Series(np.asarray(code, np.uint32)) for code in (high, passed))
    return pl.DataFrame({**columns, "side": _SIDES[side], "verdict": _VERDICTS[verdict]})


class Cochran:
    """C = s²max / Σs², over cells that have `n` and an `sd`."""

    def __init__(self, cells: Grouped) -> None:
        groups, sd, n = cells.groups, cells.array("sd"), cells.array("n")
        self._ordered, self._noise = Ordered(groups, sd), frames.floats(cells.heads["noise"])
        self._sd, self._n, self._in_test = sd.copy(), n.copy(), np.ones(len(n), bool)
        self._top, self._cells = groups.ends.copy(), groups.sizes.copy()
        self._counts, self._frequency = groups.frequencies(n)
        # Cells that left the sorted order and came back with one result less.
        self._returned: Ints = np.empty(0, np.int64)

    def test(self, ids: Ints) -> pl.DataFrame:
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
            np.ones(len(p), bool),
            group=group,
            position=position,
            values=p,
            n=n.astype(np.int64),
            sd=self._sd[position],
            own_n=self._n[position],
            fewest=self._counts[(self._frequency[group] > 0).argmax(axis=1)] if len(group) else p,
            statistic=largest[group] ** 2 / total[group],
            critical_5=critical.cochran(p, n, 0.05),
            critical_1=critical.cochran(p, n, 0.01),
        )

    def set_aside(self, rejected: pl.DataFrame) -> None:
        """Leave those cells out of the next test."""
        position = frames.wholes(rejected["position"])
        came_back = np.isin(position, self._returned)
        self._returned = np.setdiff1d(self._returned, position)
        np.subtract.at(self._top, frames.wholes(rejected["group"])[~came_back], 1)
        self._count(position, -1)

    def put_back(self, mended: pl.DataFrame) -> None:
        """Cells that were set aside return, with a new `sd` and `n`."""
        position, n = frames.wholes(mended["position"]), frames.wholes(mended["n"])
        self._sd[position], self._n[position] = frames.floats(mended["sd"]), n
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
    """Grubbs' tests on `value`, for one outlier or two. `skip_ties` passes over a tied extreme."""

    def __init__(self, values: Grouped, *, skip_ties: bool = False) -> None:
        self._ordered, self._skip_ties = Ordered(values.groups, values.array("value")), skip_ties
        self._noise = frames.floats(values.heads["noise"])
        self._low, self._top = values.groups.starts.copy(), values.groups.ends.copy()

    def one(self, ids: Ints, side: Side) -> pl.DataFrame:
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

    def two(self, ids: Ints, side: Side) -> pl.DataFrame:
        """The sum of squares without the two highest or lowest, over that of all. Small is significant."""
        ids, low, top, _, squares = self._testable(ids, 4)
        _, rest = self._ordered.moments(ids, low + 2 * (side == Side.LOW), top - 2 * (side == Side.HIGH))
        tested = np.full(len(ids), side == Side.HIGH), np.full(len(ids), side == Side.LOW)
        return self._suspects(ids, tested, 2, rest / squares)

    def set_aside(self, rejected: pl.DataFrame) -> None:
        """Leave those values out of the next test."""
        group, high = frames.wholes(rejected["group"]), frames.flags(rejected["side"] == Side.HIGH)
        np.subtract.at(self._top, group[high], 1)
        np.add.at(self._low, group[~high], 1)

    def _testable(self, ids: Ints, fewest: int) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        ids = ids[self._top[ids] - self._low[ids] >= fewest]
        values = self._ordered.values
        # More than two ties' width, so that no value belongs to both ends.
        ids = ids[values[self._top[ids] - 1] - values[self._low[ids]] > 2 * self._noise[ids]]
        low, top = self._low[ids], self._top[ids]
        return ids, low, top, *self._ordered.moments(ids, low, top)

    def _suspects(
        self, ids: Ints, tested: tuple[Bools, Bools], depth: int, statistic: Floats
    ) -> pl.DataFrame:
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
            end < len(ids),
            small_is_significant=depth == 2,
            group=ids[of],
            position=ordered.order[rank],
            distance=np.abs(values[rank] - median[of]),
            values=p,
            n=p,
            statistic=statistic[of],
            critical_5=limit(p, 0.05),
            critical_1=limit(p, 0.01),
        )
