"""Sums over groups whose rows need not lie together. They add in row order, so the bits never vary."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ilc_ops.stats.groups import Bools, Floats, Ints


@dataclass(frozen=True)
class Grouping:
    """`of` gives each row's group, from 0 to `count` − 1."""

    of: Ints
    count: int

    def sum(self, values: NDArray[Any] | None = None) -> Floats:
        """Each group's total; with no values, its rows."""
        return np.bincount(self.of, values, self.count).astype(np.float64, copy=False)

    def mean(self, values: Floats, weights: NDArray[Any] | None = None) -> Floats:
        """Each group's mean; 0 for one with no weight."""
        return ratio(self.sum(values if weights is None else values * weights), self.sum(weights))

    def only(self, rows: Bools | slice) -> "Grouping":
        """The same groups, for some of the rows."""
        return Grouping(self.of[rows], self.count)


def group(frame: pl.DataFrame, *by: str) -> tuple[Grouping, pl.DataFrame]:
    """The groups of equal `by`, which has no nulls, and each one's first row. They come in sorted order."""
    code = np.zeros(frame.height, np.int64)
    for name in by:
        names = frame[name].unique().sort()
        if len(names) > 1:
            code = code * len(names) + frame[name].cast(pl.Enum(names)).to_physical().to_numpy()
    _, first, of = np.unique(code, return_index=True, return_inverse=True)
    return Grouping(of, len(first)), frame[first]


def ratio(top: NDArray[Any], bottom: NDArray[Any]) -> Floats:
    """top / bottom, and 0 where there is nothing to divide by."""
    quotient: Floats = np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom != 0)
    return quotient
