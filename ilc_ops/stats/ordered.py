"""Samples in rising order, where trimming the ends costs nothing however large the sample."""

from functools import cached_property

import numpy as np

from ilc_ops.stats.groups import Floats, Groups, Ints, ranges, scatter


class Ordered:
    """`values` is sorted within each group, and `order` holds the position that each value came from."""

    def __init__(self, groups: Groups, values: Floats) -> None:
        self.groups = groups
        self.order: Ints = np.empty(groups.length, np.int64)
        for _, positions in groups.blocks():
            self.order[positions] = np.argsort(values[positions]) + positions[:, :1]
        self.values: Floats = values[self.order]

    def ranked(self, rank: Ints) -> Floats:
        """The value at that rank, from 0, in each group."""
        filled = self.groups.sizes > 0
        return scatter(self.values[(self.groups.starts + rank)[filled]], filled, self.groups.count)

    def quantile(self, probability: float) -> Floats:
        """Linearly interpolated (Hyndman and Fan's type 7)."""
        rank = probability * np.maximum(self.groups.sizes - 1, 0)
        below, above = (self.ranked(end.astype(np.int64)) for end in (np.floor(rank), np.ceil(rank)))
        quantile: Floats = below + (above - below) * (rank % 1)
        return quantile

    def count_up_to(self, starts: Ints, ends: Ints, limits: Floats) -> Ints:
        """The first position from each start to its end whose value is above the limit."""
        position, left = starts.copy(), ends - starts
        for bit in reversed(range(int(left.max(initial=0)).bit_length())):
            ahead = np.minimum(position + (1 << bit), ends)
            position = np.where(self.values[ahead - 1] <= limits, ahead, position)
        return position

    def moments(self, ids: Ints, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        """The mean and the sum of squared deviations of a stretch of each of those groups."""
        middle = self.groups.starts[ids] + self.groups.sizes[ids] // 2
        total, squares = (sums[ends + ids] - sums[starts + ids] for sums in self._outward_sums)
        offset = total / (ends - starts)
        mean, squares = self.values[middle] + offset, np.maximum(squares - total * offset, 0)
        # Sums taken about a value outside the stretch could cancel.
        aside = np.flatnonzero((starts > middle) | (ends <= middle))
        if len(aside):
            stretch = self.values[ranges(starts[aside], ends[aside])]
            mean[aside], squares[aside] = Groups((ends - starts)[aside]).moments(stretch)
        return mean, squares

    @cached_property
    def squares_up_to(self) -> Floats:
        """The sum of a group's squared values before each position, at index position + group."""
        sums = np.zeros(self.groups.length + self.groups.count)
        for ids, positions in self.groups.blocks():
            sums[positions + ids[:, None] + 1] = np.cumsum(self.values[positions] ** 2, axis=1)
        return sums

    @cached_property
    def _outward_sums(self) -> tuple[Floats, Floats]:
        # Summed from the middle outwards, so that a wild value at an end cannot swamp those inside it.
        first, second = np.zeros((2, self.groups.length + self.groups.count))
        for ids, positions in self.groups.blocks():
            rows, middle = self.values[positions], positions.shape[1] // 2
            deviations = rows - rows[:, middle, None]
            block = np.zeros((len(ids), rows.shape[1] + 1))
            slots = (positions[:, 0] + ids)[:, None] + np.arange(block.shape[1])
            for sums, terms in ((first, deviations), (second, deviations * deviations)):
                np.cumsum(terms[:, middle:], axis=1, out=block[:, middle + 1 :])
                np.cumsum(-terms[:, :middle][:, ::-1], axis=1, out=block[:, :middle][:, ::-1])
                sums[slots] = block
        return first, second
