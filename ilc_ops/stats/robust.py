"""Robust estimates of location and spread (ISO 13528, annex C), and Horn's pivots."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ilc_ops.stats.groups import Bools, Floats, Groups, Ints, ranges
from ilc_ops.stats.ordered import Ordered

MADE_FACTOR, NIQR_FACTOR = 1.483, 0.7413
_CLIP = 1.5
CLIPPING_FACTOR = 1.134  # Makes the SD of clipped normal values unbiased.
_TOLERANCE = 1e-11
_DIRECT_PASSES, _MAX_PASSES = 400, 5000


class AlgorithmA(NamedTuple):
    """`sd` is NaN where the values are too coarse to have a robust spread."""

    mean: Floats
    sd: Floats
    iterations: Ints
    converged: Bools


def made(sample: Ordered) -> Floats:
    """The scaled median absolute deviation (C.2.2)."""
    deviations = np.abs(sample.values - sample.groups.each(sample.quantile(0.5)))
    return MADE_FACTOR * sample.groups.median(deviations)


def niqr(sample: Ordered) -> Floats:
    """The normalised interquartile range (C.2.3)."""
    return NIQR_FACTOR * (sample.quantile(0.75) - sample.quantile(0.25))


def shortest(sample: Ordered, count: Ints) -> Floats:
    """Half the width of the shortest interval that holds `count` of a group's values."""
    groups = sample.groups
    windows = Groups(np.where(groups.sizes > 0, groups.sizes - count + 1, 0))
    first = ranges(groups.starts, groups.starts + windows.sizes)
    return windows.min(sample.values[first + windows.each(count - 1)] - sample.values[first]) / 2


def algorithm_a(sample: Ordered, noise: Floats, three_figures: Bools) -> AlgorithmA:
    """Algorithm A (C.3.1): its fixed point, or the pass at which three significant figures repeat.

    Plain passes can take hundreds of steps. Given which values are clipped, the fixed point has a closed
    form, so each pass jumps there, and ends when the same values are clipped at the new point.
    """
    groups = sample.groups
    mean, start = sample.quantile(0.5), made(sample)
    sd = np.where(start > noise, start, np.nan)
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

        shift = (inside * offset + _CLIP * s * (above - below)) / p
        clipped = above * (_CLIP * s - shift) ** 2 + below * (_CLIP * s + shift) ** 2
        plain_x = x + shift
        plain_s = CLIPPING_FACTOR * np.sqrt((squares + inside * (offset - shift) ** 2 + clipped) / (p - 1))

        room = (p - 1) / CLIPPING_FACTOR**2 - _CLIP**2 * (above + below + (above - below) ** 2 / inside)
        solvable = room > 0
        direct_s = np.where(solvable, np.sqrt(squares / room), 2 * s)
        direct_x = np.where(solvable, centre + _CLIP * direct_s * (above - below) / inside, plain_x)
        new_low, new_top = _unclipped(sample, ids, direct_x, direct_s)
        still = np.maximum(np.abs(direct_x - x), np.abs(direct_s - s)) <= _TOLERANCE * s
        fixed = solvable & (still | ((new_low == low) & (new_top == top)))

        rounded = three_figures[ids]
        repeats = (_three_figures(plain_x) == _three_figures(x)) & (
            _three_figures(plain_s) == _three_figures(s)
        )
        # Jumps could cycle, which plain passes cannot.
        jump = ~rounded & (fixed | ((passes <= _DIRECT_PASSES) & (direct_s > 0)))
        mean[ids], sd[ids] = np.where(jump, direct_x, plain_x), np.where(jump, direct_s, plain_s)
        iterations[ids], converged[ids] = passes, np.where(rounded, repeats, fixed)
        ids = ids[~converged[ids]]
    return AlgorithmA(mean, np.where(sd >= 1e-6 * start, sd, np.nan), iterations, converged)


def algorithm_s(sample: Ordered, freedom: Ints) -> Floats:
    """Algorithm S (C.4): the robust pooled value of SDs that each have `freedom` degrees of freedom."""
    groups = sample.groups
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
    return pooled


def horn(sample: Ordered) -> tuple[Floats, Floats]:
    """The half sum and the range of Horn's pivots, for 4 to 20 values (SZK, eqs. 21 to 24)."""
    p = sample.groups.sizes
    depth = ((p + 1) // 2 + 1) // 2
    low, high = sample.ranked(depth - 1), sample.ranked(p - depth)
    allowed = (p >= 4) & (p <= 20)
    return np.where(allowed, (low + high) / 2, np.nan), np.where(allowed, high - low, np.nan)


def _unclipped(sample: Ordered, ids: Ints, mean: Floats, sd: Floats) -> tuple[Ints, Ints]:
    starts, ends = sample.groups.starts[ids], sample.groups.ends[ids]
    return sample.count_up_to(starts, ends, mean - _CLIP * sd), sample.count_up_to(
        starts, ends, mean + _CLIP * sd
    )


def _three_figures(values: Floats) -> Floats:
    step = 10 ** (np.floor(np.log10(np.where(values == 0, 1, np.abs(values)))) - 2)
    rounded: Floats = np.round(values / step) * step
    return rounded
