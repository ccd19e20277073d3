"""The Q method and the Hampel estimator (ISO 13528, C.5)."""

import numpy as np
import polars as pl
from scipy import special

from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Column, Grouped
from ilc_ops.stats.groups import Floats, Groups
from ilc_ops.stats.ordered import Ordered

_BATCH = 1 << 15
_KNOTS = np.array([-4.5, -3, -1.5, 1.5, 3, 4.5])
_SLOPE_CHANGES = np.array([1, -1, -1, 1, 1, -1])


def q_method(measurands: Grouped, results: Grouped | None = None) -> pl.DataFrame:
    """`sd_q`, from the differences between laboratories (C.5.2.2). Null if all are within the `noise`.

    It takes each laboratory's `scaled` `results`, or else its `mean`.
    """
    labs, noise = measurands.groups, measurands.figure("noise")
    cells = results.groups if results else Groups(np.ones(labs.length, np.int64))
    values = results.array("scaled") if results else measurands.array("mean")
    sd = np.full(labs.count, np.nan)
    ids = np.flatnonzero(labs.sizes >= 2)
    # A batch at a time, so that a measurand that needs many steps delays few others.
    filled = np.cumsum(labs.sum(cells.sizes)[ids]) // _BATCH
    for batch in np.split(ids, np.flatnonzero(np.diff(filled)) + 1) if len(ids) else ():
        own = labs.members(batch)
        pairs = _Pairs(Groups(labs.sizes[batch]), Groups(cells.sizes[own]), values[cells.members(own)])
        sd[batch] = _q(pairs, 2 * noise[batch])
    return frames.table(measurands.heads, sd_q=sd)


def hampel(labs: Grouped, scale: Column) -> pl.DataFrame:
    """`hampel`: the root of Σψ nearest the median (C.5.3.3), or the median if two are equally near."""
    groups, means, sd = labs.groups, labs.array("mean"), labs.figure(scale)
    estimate = groups.median(means)
    for ids, positions in groups.blocks(_BATCH):
        scaled = (means[positions] - estimate[ids, None]) / sd[ids, None]
        knots = (scaled[:, :, None] + _KNOTS).reshape(len(ids), -1)
        order = np.argsort(knots)
        knots = np.take_along_axis(knots, order, axis=1)
        slopes = np.cumsum(_SLOPE_CHANGES[order % 6], axis=1)[:, :-1]
        # The sum is 0 at the first knot and linear from each knot to the next.
        after = np.cumsum(slopes * np.diff(knots), axis=1)
        after[np.abs(after) < 1e-9] = 0
        before = np.pad(after[:, :-1], ((0, 0), (1, 0)))
        left, right = knots[:, :-1], knots[:, 1:]
        roots = np.where(
            before == after, np.clip(0, left, right), left + (right - left) * before / (before - after)
        )
        roots[~(before * after <= 0)] = np.nan
        up = np.where(roots >= 0, roots, np.inf).min(axis=1)
        down = np.where(roots <= 0, -roots, np.inf).min(axis=1)
        nearest = np.where(np.abs(up - down) > 1e-9, np.where(up < down, up, -down), 0)
        estimate[ids] += np.nan_to_num(nearest * sd[ids])
    return frames.table(labs.heads, hampel=estimate)


class _Pairs:
    """The differences between laboratories, which are counted by search and never listed."""

    def __init__(self, labs: Groups, cells: Groups, values: Floats) -> None:
        self.results = labs.merged(cells)
        self._all, self._own = Ordered(self.results, values), Ordered(cells, values)
        self._ends, self._own_ends = self.results.each(self.results.ends), cells.each(cells.ends)
        self._next = np.arange(1, len(values) + 1)
        self._pairs = labs.sizes * (labs.sizes - 1) / 2
        self._own_weight = cells.each(1 / cells.sizes)
        self._weight = self._own_weight[self._all.order]
        self._weight_up_to = np.empty(len(values))
        for _, positions in self.results.blocks():
            self._weight_up_to[positions] = np.cumsum(self._weight[positions], axis=1)
        self._lab = cells.index[self._all.order]
        runs = Groups.from_starts(np.flatnonzero(np.diff(self._lab, prepend=-1)), len(values))
        self._run_starts, self._run_ends = runs.each(runs.starts), runs.each(runs.ends)

    def at(self, limit: Floats) -> tuple[Floats, Floats, Floats]:
        """H(limit), the largest difference up to the limit, and the smallest beyond it (NaN for none)."""
        values, reach, last = self._all.values, self.results.each(limit), len(self._next) - 1
        beyond = self._all.count_up_to(self._next, self._ends, values + reach)
        own = self._own.count_up_to(self._next, self._own_ends, self._own.values + reach) - self._next
        weight = self._weight * (self._weight_up_to[beyond - 1] - self._weight_up_to)
        share = self.results.sum(weight - own * self._own_weight**2) / self._pairs
        # Step over a laboratory's own results.
        below = np.where(self._lab[beyond - 1] == self._lab, self._run_starts[beyond - 1], beyond) - 1
        ahead = np.minimum(beyond, last)
        above = np.where(self._lab[ahead] == self._lab, self._run_ends[ahead], beyond)
        largest = self.results.max(np.where(below >= self._next, values[below] - values, np.nan))
        outside = np.where(above < self._ends, values[np.minimum(above, last)] - values, np.nan)
        return share, largest, self.results.min(outside)

    def span(self) -> Floats:
        return self.results.max(self._all.values) - self.results.min(self._all.values)


def _q(pairs: _Pairs, tie: Floats) -> Floats:
    ties, _, low = pairs.at(tie)
    target = 0.25 + 0.75 * ties
    step = _first_reaching(pairs, target, low, ties, tie)
    share, _, following = pairs.at(step + tie)
    share_before, previous, _ = pairs.at(np.maximum(step - tie, tie))
    middle = (share + share_before) / 2
    # G is linear between steps, and the target lies on one side of this step or the other.
    upward = middle < target
    other = np.where(upward, following, np.where(previous > tie, previous, 0))
    share_beyond, _, _ = pairs.at(np.where(upward, other + tie, np.maximum(other - tie, tie)))
    other_middle = np.where(other > 0, (share_beyond + np.where(upward, share, share_before)) / 2, 0)
    difference = step + (other - step) * (target - middle) / (other_middle - middle)
    sd: Floats = difference / (np.sqrt(2) * special.ndtri(0.625 + 0.375 * ties))
    return sd


def _first_reaching(pairs: _Pairs, target: Floats, low: Floats, share_low: Floats, tie: Floats) -> Floats:
    """The smallest difference at which H reaches the target. Both bounds move onto real differences."""
    high, share_high = pairs.span(), np.ones(len(low))
    for attempt in range(3000):
        open_ = high - low > tie
        if not open_.any():
            break
        # Interpolation is quick where H is smooth, and halving is sure where it is not.
        part = np.clip((target - share_low) / (share_high - share_low), 0.02, 0.98) if attempt % 3 else 0.5
        guess = low + (high - low) * part
        share, below, above = pairs.at(guess)
        enough = share >= target
        new_high = np.where(open_ & enough, np.minimum(below, guess), high)
        new_low = np.where(open_ & ~enough, np.maximum(above, guess), low)
        share_high, share_low = np.where(enough, share, share_high), np.where(enough, share_low, share)
        # Bounds a float apart cannot move.
        low, high = np.where((new_low == low) & (new_high == high), high, new_low), new_high
    return np.where(np.isnan(low), np.nan, high)
