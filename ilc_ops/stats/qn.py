"""Rousseeuw and Croux's Qn (ISO 13528:2022, C.5.2.1, as amended)."""

import numpy as np
import polars as pl

from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Floats

_CONSISTENCY = 2.2191
_SMALL_SAMPLE = (0.3994, 0.9937, 0.5132, 0.8440, 0.6122, 0.8588, 0.6699, 0.8734, 0.7201, 0.8891, 0.7574)
# With more values than this, the differences are counted and not listed.
_MOST_LISTED = 400


def qn(labs: Grouped) -> pl.DataFrame:
    """`qn` of the `mean`s, from the `qn_difference` at the lower quartile of all pairs. Ties can give 0."""
    groups, values = labs.groups, labs.array("mean")
    difference = np.full(groups.count, np.nan)
    for ids, positions in groups.blocks(1 << 13):
        size = positions.shape[1]
        rank = (size // 2 + 1) * (size // 2) // 2
        rows = np.sort(values[positions])
        if size > _MOST_LISTED:
            difference[ids] = [_by_halving(row, rank) for row in rows]
        elif size > 1:
            low, high = np.triu_indices(size, 1)
            difference[ids] = np.partition(rows[:, high] - rows[:, low], rank - 1)[:, rank - 1]
    p = groups.sizes.astype(float)
    odd, even = 1.6019 / p - 2.128 / p**2 - 5.172 / p**3, 3.6756 / p + 1.965 / p**2 + 6.987 / p**3 - 77 / p**4
    factor = np.where(p > 12, 1 / (1 + np.where(p % 2, odd, even)), np.interp(p, range(2, 13), _SMALL_SAMPLE))
    return frames.table(labs.heads, qn_difference=difference, qn=_CONSISTENCY * factor * difference)


def _by_halving(values: Floats, rank: int) -> float:
    def reached(limit: float) -> tuple[bool, float]:
        last = np.searchsorted(values, values + limit, "right") - 1
        return (last - np.arange(len(values))).sum() >= rank, float((values[last] - values).max())

    low, high = 0.0, 0.0 if reached(0)[0] else 2 * float(values[-1] - values[0])
    while low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if reached(middle)[0] else (middle, high)
    return reached(high)[1]
