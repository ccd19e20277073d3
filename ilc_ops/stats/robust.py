"""Robust estimates of location and spread (ISO 13528, annex C), and Horn's pivots.

Each takes laboratories by measurand, with their `mean`, and returns the heads with what it finds.
"""

import numpy as np
import polars as pl
from scipy import special

from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Floats, Groups, Ints, ranges
from ilc_ops.stats.ordered import Ordered

MADE_FACTOR, NIQR_FACTOR = 1.483, 0.7413
_CLIP = 1.5
CLIPPING_FACTOR = 1.134  # Makes the SD of clipped normal values unbiased.
_TOLERANCE = 1e-11
_DIRECT_PASSES, _MAX_PASSES = 400, 5000


def median(labs: Grouped) -> pl.DataFrame:
    """The `median`, with `made` (C.2.2) and `niqr` (C.2.3) as its standard deviations."""
    sample = labs.ordered("mean")
    niqr = NIQR_FACTOR * (sample.quantile(0.75) - sample.quantile(0.25))
    return frames.table(labs.heads, median=sample.quantile(0.5), made=_made(sample), niqr=niqr)


def bulk(labs: Grouped) -> pl.DataFrame:
    """Half the width of the shortest intervals that hold two `thirds` and over `half` of the `p` means.

    Also their `median` and the `lowest`.
    """
    sample, p = labs.ordered("mean"), labs.groups.sizes
    thirds, half = _shortest(sample, p - p // 3), _shortest(sample, p // 2 + 1)
    median, lowest = sample.quantile(0.5), sample.quantile(0)
    return frames.table(labs.heads, p=p, median=median, lowest=lowest, thirds=thirds, half=half)


def algorithm_a(labs: Grouped, three_figures: pl.Expr) -> pl.DataFrame:
    """`robust_mean` and `sd_robust` (C.3.1): the fixed point, or where `three_figures` repeat.

    The SD is null where half the means are within the head's `noise` of each other, or it shrinks to nothing.
    Plain passes can take hundreds of steps. Given which values are clipped, the fixed point has a closed
    form, so each pass jumps there, and ends when the same values are clipped at the new point.
    """
    groups, sample, early = labs.groups, labs.ordered("mean"), frames.flags(labs.head(three_figures))
    mean, start = sample.quantile(0.5), _made(sample)
    sd = np.where(start > labs.figure("noise"), start, np.nan)
    iterations, converged = np.zeros(groups.count, np.int64), np.zeros(groups.count, bool)
    ids = np.flatnonzero(sd > 0)
    for passes in range(1, _MAX_PASSES + 1):
        if not len(ids):
            break
        x, s, p = mean[ids], sd[ids], groups.sizes[ids]
        low, top = _unclipped(sample, ids, x, s)
        inside, below, above = top - low, low - groups.starts[ids], groups.ends[ids] - top
        centre, squares = sample.moments(ids, low, top)
        offset = np.where(inside > 0, centre - x, 0)

        # A plain pass: clip at x ± 1.5 s, then take the mean and 1.134 times the SD.
        shift = (inside * offset + _CLIP * s * (above - below)) / p
        clipped = above * (_CLIP * s - shift) ** 2 + below * (_CLIP * s + shift) ** 2
        plain_x = x + shift
        plain_s = CLIPPING_FACTOR * np.sqrt((squares + inside * (offset - shift) ** 2 + clipped) / (p - 1))

        # A pass that changes nothing has s² (p − 1)/1.134² = squares + s² × (the clipped ones' share).
        room = (p - 1) / CLIPPING_FACTOR**2 - _CLIP**2 * (above + below + (above - below) ** 2 / inside)
        solvable = room > 0
        direct_s = np.where(solvable, np.sqrt(squares / room), 2 * s)
        direct_x = np.where(solvable, centre + _CLIP * direct_s * (above - below) / inside, plain_x)
        new_low, new_top = _unclipped(sample, ids, direct_x, direct_s)
        still = np.maximum(np.abs(direct_x - x), np.abs(direct_s - s)) <= _TOLERANCE * s
        fixed = solvable & (still | ((new_low == low) & (new_top == top)))

        rounded = early[ids]
        repeats = _three_figures(plain_x) == _three_figures(x)
        repeats &= _three_figures(plain_s) == _three_figures(s)
        # Jumps could cycle, which plain passes cannot.
        jump = ~rounded & (fixed | ((passes <= _DIRECT_PASSES) & (direct_s > 0)))
        mean[ids], sd[ids] = np.where(jump, direct_x, plain_x), np.where(jump, direct_s, plain_s)
        iterations[ids], converged[ids] = passes, np.where(rounded, repeats, fixed)
        ids = ids[~converged[ids]]
    sd = np.where(sd >= 1e-6 * start, sd, np.nan)
    return frames.table(
        labs.heads, robust_mean=mean, sd_robust=sd, iterations=iterations, converged=converged
    )


def algorithm_s(labs: Grouped) -> pl.DataFrame:
    """`sd_pooled` (C.4), from each laboratory's `sd`. All are taken to have the usual `n`."""
    groups, sample, freedom = labs.groups, labs.ordered("sd"), frames.wholes(labs.usual("n")) - 1
    limit = np.sqrt(special.chdtri(freedom, 0.1) / freedom)
    correction = 1 / np.sqrt(special.chdtr(freedom + 2, freedom * limit**2) + 0.1 * limit**2)
    pooled = sample.quantile(0.5)
    ids = np.flatnonzero(pooled > 0)
    for _ in range(_MAX_PASSES):
        if not len(ids):
            break
        old, ends = pooled[ids], groups.ends[ids]
        top = sample.count_up_to(groups.starts[ids], ends, limit[ids] * old)
        # The fixed point given which are clipped: Newton's step on a concave function, so it cannot cycle.
        room = groups.sizes[ids] / correction[ids] ** 2 - (ends - top) * limit[ids] ** 2
        pooled[ids] = np.where(room > 0, np.sqrt(sample.squares_up_to[top + ids] / room), 2 * old)
        ids = ids[np.abs(pooled[ids] - old) > _TOLERANCE * old]
    return frames.table(labs.heads, sd_pooled=pooled)


def horn(labs: Grouped) -> pl.DataFrame:
    """The `centre` and `width` of Horn's pivots, for 4 to 20 laboratories (SZK, eqs. 21 to 24)."""
    sample, p = labs.ordered("mean"), labs.groups.sizes
    depth = ((p + 1) // 2 + 1) // 2
    low, high = np.where((p >= 4) & (p <= 20), [sample.ranked(depth - 1), sample.ranked(p - depth)], np.nan)
    return frames.table(labs.heads, centre=(low + high) / 2, width=high - low)


def _made(sample: Ordered) -> Floats:
    return MADE_FACTOR * sample.groups.median(
        np.abs(sample.values - sample.groups.each(sample.quantile(0.5)))
    )


def _shortest(sample: Ordered, count: Ints) -> Floats:
    groups = sample.groups
    windows = Groups(np.where(groups.sizes > 0, groups.sizes - count + 1, 0))
    first = ranges(groups.starts, groups.starts + windows.sizes)
    return windows.min(sample.values[first + windows.each(count - 1)] - sample.values[first]) / 2


def _unclipped(sample: Ordered, ids: Ints, mean: Floats, sd: Floats) -> list[Ints]:
    starts, ends = sample.groups.starts[ids], sample.groups.ends[ids]
    return [sample.count_up_to(starts, ends, mean + side * sd) for side in (-_CLIP, _CLIP)]


def _three_figures(values: Floats) -> Floats:
    step = 10 ** (np.floor(np.log10(np.where(values == 0, 1, np.abs(values)))) - 2)
    rounded: Floats = np.round(values / step) * step
    return rounded
