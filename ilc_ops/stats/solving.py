"""Roots and minima of one function for each group, all at once. A group's answer depends on it alone."""

from collections.abc import Callable

import numpy as np

from ilc_ops.stats.groups import Floats, Ints

# Takes points, and the group that each belongs to.
Function = Callable[[Floats, Ints], Floats]
_GRID = 14


def roots(function: Function, ids: Ints, low: Floats, high: Floats) -> Floats:
    """Where each group's function is 0, given ends at which its signs differ."""
    if not len(ids):
        return low
    from scipy.optimize.elementwise import find_root  # Slow to import, and seldom needed.

    def at(points: Floats, groups: Floats) -> Floats:
        return function(points, groups.astype(np.int64))

    found = find_root(at, (low, high), args=(ids,), tolerances={"xrtol": 1e-13})  # type: ignore[call-overload,unused-ignore]
    return np.asarray(found.x, np.float64)


def least(objective: Function, slope: Function, ids: Ints, small: Floats, large: Floats) -> Floats:
    """The point from 0 up at which each objective is least. Its slope must be positive at `large`.

    A likelihood may have two peaks, so each one that a grid from `small` to `large` shows is compared.
    """
    if not len(ids):
        return small
    steps = np.linspace(0, 1, _GRID)[:, None]
    grid = np.vstack([np.zeros(len(ids)), small * np.exp(np.log(large / small) * steps)])
    rising = np.stack([slope(points, ids) >= 0 for points in grid])
    step, row = np.nonzero(~rising[:-1] & rising[1:])
    at_zero = np.flatnonzero(rising[0])
    points = np.append(roots(slope, ids[row], grid[step, row], grid[step + 1, row]), np.zeros(len(at_zero)))
    row = np.append(row, at_zero)
    order = np.lexsort((objective(points, ids[row]), row))
    solved, first = np.unique(row[order], return_index=True)
    best = np.full(len(ids), np.nan)
    best[solved] = points[order[first]]
    return best
