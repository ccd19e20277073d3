"""The largest consistent subset (Cox, Metrologia 44, 187)."""

from functools import cache
from itertools import combinations
from math import comb

import numpy as np
import polars as pl
from scipy import special

from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import CACHE_SIZED, Bools, Floats, Ints

LEVEL = 0.05
# Subsets are counted by listing them, while their number times the laboratories is within this.
_MOST_LISTED = 600_000


def largest_consistent(labs: Grouped) -> tuple[pl.DataFrame, pl.Series]:
    """The most laboratories whose χ² about their own weighted mean passes; of several, the least χ².

    Takes `mean` and `u` > 0. Gives the heads with the subset's figures, and whether each
    laboratory is in its subset. Where no two agree, the size is 0. `subsets` counts the consistent ones of
    that size, and is null where they are too many to list.
    """
    groups = labs.groups
    x, u = labs.array("mean"), labs.array("u")
    inside = np.zeros(groups.length, bool)
    for _, positions in groups.blocks():
        inside[positions] = _search(x[positions], u[positions])
    members = groups.where(inside)
    w, origin = u[inside] ** -2, members.first(x[inside])
    value = origin + members.mean(x[inside] - members.each(origin), w)
    chi2 = members.sum(w * (x[inside] - members.each(value)) ** 2)
    subsets = np.where(members.sizes == groups.sizes, 1, -1)
    for ids, positions in groups.blocks():
        p = positions.shape[1]
        for size in map(int, np.unique(members.sizes[ids])):
            if 0 < size < p and p * comb(p, size) <= _MOST_LISTED:
                same = members.sizes[ids] == size
                subsets[ids[same]] = _count(
                    x[positions[same]] - value[ids[same], None], u[positions[same]], size
                )
    found = frames.table(
        labs.heads,
        labs=members.sizes,
        subsets=pl.Series(subsets, dtype=pl.Int32).replace(-1, None),
        value=value,
        u_value=members.sum(w) ** -0.5,
        chi2=np.where(members.sizes > 0, chi2, np.nan),
    )
    return found, pl.Series(inside)


def _search(x: Floats, u: Floats) -> Bools:
    """A row is a group. Its best subset is the k nearest, in units of u, to some point: halve to find it.

    A stretch is dropped when nothing in it can beat the best so far, or its nearest k never change.
    """
    count, p = x.shape
    sizes = np.arange(1, p + 1)
    limit = np.append(-1, special.chdtri(sizes[:-1], LEVEL))
    best_size, best_chi2, best_point = np.zeros(count, np.int64), np.full(count, np.inf), np.zeros(count)
    # Within this of its mean, a subset's χ² is right to 1e-6.
    resolution = 1e-3 * (u**-2).sum(axis=1) ** -0.5
    row, half = np.arange(count), np.ptp(x, axis=1) / 2
    point = x.min(axis=1) + half
    while len(row):
        z = (x[row] - point[:, None]) / u[row]
        order = np.argsort(np.abs(z), axis=1)
        z, root_w = np.take_along_axis(z, order, axis=1), 1 / u[row[:, None], order]
        chi2 = np.cumsum(z**2, axis=1) - np.cumsum(z * root_w, axis=1) ** 2 / np.cumsum(root_w**2, axis=1)
        # Far from a sharp result that difference is all rounding. A nearer point will judge the subset.
        size = np.where((chi2 <= limit) & (z**2 < 1e6), sizes, 0).max(axis=1)
        own = np.where(size > 0, chi2[np.arange(len(row)), size - 1], np.inf)
        ranked = np.lexsort((own, -size, row))
        top = ranked[np.unique(row[ranked], return_index=True)[1]]
        top = top[_better(size[top], own[top], best_size[row[top]], best_chi2[row[top]])]
        best_size[row[top]], best_chi2[row[top]], best_point[row[top]] = size[top], own[top], point[top]

        reach = half[:, None] * root_w
        near, far = np.maximum(np.abs(z) - reach, 0), np.abs(z) + reach
        bound = np.cumsum(np.sort(near, axis=1) ** 2, axis=1)
        hopeful = (bound <= limit) & _better(sizes, bound, best_size[row, None], best_chi2[row, None])
        rest = np.minimum.accumulate(near[:, ::-1], axis=1)[:, -2::-1] if p > 1 else near[:, :0]
        settled = np.maximum.accumulate(far, axis=1) <= np.pad(rest, ((0, 0), (0, 1)), constant_values=np.inf)
        open_ = (hopeful & ~(settled & (z**2 < 1e6))).any(axis=1)
        open_ &= half > np.maximum(resolution[row], 1e-15 * np.abs(point))
        row, half = np.tile(row[open_], 2), half[open_] / 2
        point, half = np.append(point[open_] - half, point[open_] + half), np.tile(half, 2)
    ranks = np.argsort(np.argsort(np.abs((x - best_point[:, None]) / u), axis=1), axis=1)
    return ranks < best_size[:, None]


def _better(size: Ints, chi2: Floats, best_size: Ints, best_chi2: Floats) -> Bools:
    better: Bools = (size > best_size) | ((size == best_size) & (chi2 < best_chi2))
    return better


def _count(deviations: Floats, u: Floats, size: int) -> Ints:
    chosen, limit = _choices(u.shape[1], size), special.chdtri(size - 1, LEVEL)
    counts, step = np.zeros(len(u), np.int64), max(1, CACHE_SIZED // chosen.shape[1])
    for rows in (slice(at, at + step) for at in range(0, len(u), step)):
        w, d = u[rows] ** -2, deviations[rows]
        squares = (w * d**2) @ chosen
        chi2 = squares - ((w * d) @ chosen) ** 2 / (w @ chosen)
        counts[rows] = (chi2 + 1e-15 * squares <= limit).sum(axis=1)
    return counts


@cache
def _choices(p: int, size: int) -> Floats:
    """A column of ones and zeros for each way to take `size` of p."""
    left_out = np.array(list(combinations(range(p), p - size)))
    chosen = np.ones((p, len(left_out)))
    chosen[left_out.T, np.arange(len(left_out))] = 0
    return chosen
