"""Many samples in one flat array, so that an iteration or an order statistic runs over all at once.

A group's result depends on its own values alone, to the last bit, whatever else is in the array.
A statistic that does not exist is NaN here; it becomes null in a table.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
T = TypeVar("T", bound=np.generic)

# A few units in the last place: a relative difference below this is float error.
ROUNDING_NOISE = 2e-15
# Work on about this many values at a time stays in the processor's cache, and needs no fresh memory.
CACHE_SIZED = 1 << 16


def ranges(starts: Ints, ends: Ints) -> Ints:
    """All the positions from each start up to its end, in one array."""
    sizes = ends - starts
    shifts: Ints = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    return shifts + np.arange(len(shifts))


def scatter(values: NDArray[Any], where: Bools | Ints, length: int) -> Floats:
    """`values` at the places `where`, and NaN elsewhere."""
    full = np.full(length, np.nan)
    full[where] = values
    return full


def ratio(top: NDArray[Any], bottom: NDArray[Any]) -> Floats:
    """top / bottom, and 0 where there is nothing to divide by."""
    quotient: Floats = np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom != 0)
    return quotient


class Groups:
    """Consecutive runs of an array, any of which may be empty."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes
        self.count = len(sizes)
        self.ends: Ints = np.cumsum(sizes)
        self.starts: Ints = self.ends - sizes
        self.length = int(self.ends[-1]) if self.count else 0
        self._filled = None if sizes.all() else np.flatnonzero(sizes)

    @classmethod
    def from_starts(cls, starts: Ints, length: int) -> "Groups":
        return cls(np.diff(starts, append=length))

    @cached_property
    def index(self) -> Ints:
        """The group of each element."""
        return self.each(np.arange(self.count))

    def each(self, per_group: NDArray[T]) -> NDArray[T]:
        """A group's value for each of its elements."""
        return np.repeat(per_group, self.sizes)

    def members(self, ids: Ints) -> Ints:
        """The positions of the elements of those groups."""
        return ranges(self.starts[ids], self.ends[ids])

    def tally(self, mask: Bools) -> Ints:
        """How many elements of each group are true."""
        if not mask.any():
            return np.zeros(self.count, np.int64)
        return self.sizes.copy() if mask.all() else self._reduce(np.add, mask, 0, np.int64)

    def where(self, mask: Bools) -> "Groups":
        """The same groups, for `values[mask]`."""
        return Groups(self.tally(mask))

    def merged(self, inner: "Groups") -> "Groups":
        """These groups of groups, as groups of the inner ones' elements."""
        return Groups(self.sum(inner.sizes).astype(np.int64))

    def first(self, values: Floats) -> Floats:
        if self._filled is None:
            return values[self.starts]
        return scatter(values[self.starts[self._filled]], self._filled, self.count)

    def sum(self, values: NDArray[Any]) -> Floats:
        return self._reduce(np.add, values, 0, np.float64)

    def max(self, values: Floats) -> Floats:
        """The largest value that is not NaN."""
        return self._reduce(np.fmax, values, np.nan, np.float64)

    def min(self, values: Floats) -> Floats:
        """The smallest value that is not NaN."""
        return self._reduce(np.fmin, values, np.nan, np.float64)

    def mean(self, values: Floats, weights: NDArray[Any] | None = None) -> Floats:
        """0 for a group with no weight."""
        if weights is None:
            return ratio(self.sum(values), self.sizes)
        return ratio(self.sum(values * weights), self.sum(weights))

    def moments(self, values: Floats) -> tuple[Floats, Floats]:
        """The mean, and the sum of squared deviations from it. Equal values give exactly 0."""
        origin = self.first(values)
        shifted = values - self.each(origin)
        offset = self.sum(shifted) / self.sizes
        return origin + offset, self.sum((shifted - self.each(offset)) ** 2)

    def mode(self, counts: Ints) -> Ints:
        """The most frequent count, the smaller on a tie; 0 for an empty group."""
        if not self.length or counts.min() == counts.max():
            return np.where(self.sizes > 0, counts.max(initial=0), 0)
        distinct, frequency = self.frequencies(counts)
        return np.where(self.sizes > 0, distinct[frequency.argmax(axis=1)], 0)

    def frequencies(self, counts: Ints) -> tuple[Ints, Ints]:
        """The distinct counts in rising order, and how often each group (a row) has each."""
        if self.length and counts.min() == counts.max():
            return counts[:1].copy(), self.sizes[:, None].copy()
        distinct = np.unique(counts)
        slots = self.index * len(distinct) + np.searchsorted(distinct, counts)
        counted = np.bincount(slots, minlength=self.count * len(distinct))
        return distinct, counted.reshape(self.count, len(distinct))

    def blocks(self, at_most: int = CACHE_SIZED) -> Iterator[tuple[Ints, Ints]]:
        """Some groups of one size at a time, and their positions as a matrix with a row for each."""
        by_size = np.argsort(self.sizes, kind="stable")
        for same in np.split(by_size, np.flatnonzero(np.diff(self.sizes[by_size])) + 1):
            size = int(self.sizes[same[0]]) if len(same) else 0
            if size:
                rows = max(1, at_most // size)
                for at in range(0, len(same), rows):
                    ids = same[at : at + rows]
                    yield ids, self.starts[ids, None] + np.arange(size)

    def median(self, values: Floats) -> Floats:
        medians = np.full(self.count, np.nan)
        for ids, positions in self.blocks():
            rows, size = np.sort(values[positions]), positions.shape[1]
            medians[ids] = (rows[:, (size - 1) // 2] + rows[:, size // 2]) / 2
        return medians

    def _reduce(self, ufunc: np.ufunc, values: NDArray[Any], empty: float, dtype: type[T]) -> NDArray[T]:
        if self._filled is None:
            return ufunc.reduceat(values, self.starts, dtype=dtype)
        reduced = np.full(self.count, empty, dtype)
        reduced[self._filled] = ufunc.reduceat(values, self.starts[self._filled], dtype=dtype)
        return reduced
