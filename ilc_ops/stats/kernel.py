"""The mode of a normal kernel density, and its uncertainty by the bootstrap (ISO 13528, 10.3 and E.6)."""

from functools import lru_cache

import numpy as np
import polars as pl

from ilc_ops.stats import frames, solving
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Floats, Groups, Ints

RESAMPLES, _SEED = 1000, 13528
# In bandwidths: the gap across which a value adds nothing to the density, and the step of the grid.
_APART, _STEP = 8, 0.25
_LONGEST_GRID = 8192


def kernel_mode(labs: Grouped) -> pl.DataFrame:
    """`mode`, the `density` there, and `u_mode`, of each group's `mean`s at its head's `bandwidth`.

    They are null where the two highest peaks are equal, or the bandwidth is far too small for the values.
    """
    groups = labs.groups
    values, h = labs.array("mean"), labs.figure("bandwidth")
    figures = np.full((3, groups.count), np.nan)
    for ids, positions in groups.blocks():
        rows = np.sort(values[positions])
        scaled = (rows - rows[:, :1]) / h[ids, None]
        # With wide gaps closed up, a gross outlier does not stretch the grid.
        closed = np.cumsum(np.minimum(np.diff(rows, prepend=rows[:, :1]) / h[ids, None], _APART), axis=1)
        lengths = 16 * np.ceil((closed[:, -1] / _STEP + 5) / 16)
        for length in map(int, np.unique(lengths[lengths <= _LONGEST_GRID])):
            same = np.flatnonzero(lengths == length)
            batch = max(1, 2_000_000 // (length * max(RESAMPLES, rows.shape[1])))
            for some in np.split(same, range(batch, len(same), batch)):
                grid = (np.arange(length) - 1.5) * _STEP
                peak, density = _highest(closed[some], grid)
                nearest = np.abs(closed[some] - peak[:, None]).argmin(axis=1)
                width = h[ids[some]]
                mode = rows[some, nearest] + (peak - closed[some, nearest]) * width
                u = np.where(np.isnan(peak), np.nan, _bootstrap(closed[some], (scaled - closed)[some], grid))
                figures[:, ids[some]] = mode, density / width, u * width
    return frames.table(labs.heads, mode=figures[0], density=figures[1], u_mode=figures[2])


def _highest(x: Floats, grid: Floats) -> tuple[Floats, Floats]:
    def slope(points: Floats, rows: Ints) -> Floats:
        z = x[rows] - points[:, None]
        total: Floats = np.sum(z * np.exp(-(z**2) / 2), axis=1)
        return total

    count = len(x)
    rising = (slope(np.tile(grid, count), np.repeat(np.arange(count), len(grid))) > 0).reshape(count, -1)
    row, step = np.nonzero(rising[:, :-1] & ~rising[:, 1:])
    points = solving.roots(slope, row, grid[step], grid[step + 1])
    heights = np.exp(-((x[row] - points[:, None]) ** 2) / 2).mean(axis=1) / np.sqrt(2 * np.pi)
    peaks = Groups(np.bincount(row, minlength=count))
    top = heights >= peaks.each(peaks.max(heights)) * (1 - 1e-9)
    single = np.where(peaks.tally(top) == 1, 1, np.nan)
    return single * peaks.where(top).first(points[top]), single * peaks.max(heights)


def _bootstrap(x: Floats, closed_by: Floats, grid: Floats) -> Floats:
    z = np.abs(x[:, :, None] - grid)
    density = _resamples(x.shape[1]) @ np.exp(-(z**2) / 2)
    top = density.argmax(axis=2)[:, :, None].clip(1, len(grid) - 2)
    # The logarithm of a normal peak is a parabola.
    before, at, after = (
        np.log(np.take_along_axis(density, top + side, axis=2)[:, :, 0]) for side in (-1, 0, 1)
    )
    places = grid + np.take_along_axis(closed_by, z.argmin(axis=1), axis=1)
    vertex = _STEP * (before - after) / (2 * (before - 2 * at + after))
    spread: Floats = np.std(np.take_along_axis(places, top[:, :, 0], axis=1) + vertex, axis=1, ddof=1)
    return spread


@lru_cache(maxsize=4)
def _resamples(size: int) -> Floats:
    """How often each of the sorted values is drawn. NumPy keeps a generator's raw stream the same."""
    draws = (np.random.PCG64(_SEED).random_raw((RESAMPLES, size)) % np.uint64(size)).astype(np.int64)
    slots = draws + size * np.arange(RESAMPLES)[:, None]
    return np.bincount(slots.ravel(), minlength=RESAMPLES * size).reshape(RESAMPLES, size).astype(np.float64)
