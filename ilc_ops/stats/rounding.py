"""The step to which results were rounded, read from the numbers, which keep no trailing zeros."""

import numpy as np
import polars as pl

from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import CACHE_SIZED, Floats

_FIGURES = 14  # Those beyond are float error.
_REACH = 300
_TENS = 10.0 ** np.arange(-_REACH, _REACH + 1)


def last_digit(values: Floats) -> Floats:
    """The power of ten of each value's last digit that is not 0. NaN for 0."""
    size = np.abs(values)
    power = np.floor(np.log10(size)) - (_FIGURES - 1)
    scaled = size * _TENS[np.nan_to_num(_REACH - power).clip(0, 2 * _REACH).astype(np.intp)]
    digits, dropped = np.rint(scaled).astype(np.int64), np.zeros(len(size), np.int8)
    longer = np.abs(scaled - digits) > 0.2
    for zeros in (8, 4, 2, 1):
        shorter = digits // 10**zeros
        whole = shorter * 10**zeros == digits
        np.copyto(digits, shorter, where=whole)
        dropped += whole * np.int8(zeros)
    return np.where(size > 0, power + np.where(longer, -1, dropped), np.nan)


def significant_figures(values: Floats, most: int = 8) -> Floats:
    """Counted up to `most`."""
    step = 10 ** (np.floor(np.log10(np.abs(values))) - most + 1)
    figures: Floats = np.maximum(most - last_digit(np.round(values / step)), 1)
    return figures


def written_step(results: Grouped) -> pl.DataFrame:
    """The heads with the `median` of `value` and the `step`: the last digit that a third of them need.

    Where the commonest result is a round number, as 7.0 is among 7.1s, the others alone show that digit.
    A whole number has two figures at least, so that 20 is not one step from 10.
    """
    value, median, digit = pl.col("value"), pl.col("median"), pl.col("digit")
    results = _without_slips(results.describe(median=value.quantile(0.5, "lower")))
    # A piece at a time stays in the processor's cache.
    pieces = np.array_split(results.array("value"), 1 + results.groups.length // CACHE_SIZED)
    digits = pl.Series(np.concatenate([last_digit(piece) for piece in pieces]), nan_to_null=True)
    results = results.select("value", digit=pl.lit(digits), of_others=pl.when(value != median).then(digits))
    results = results.describe(**{name: pl.quantile(name, 1 / 3, "lower") for name in ("digit", "of_others")})
    two_figures = ((median.abs().log10() + 1e-9).floor() - 1).clip(0)
    needed = pl.when(digit.is_not_null()).then(pl.min_horizontal(digit, "of_others", two_figures))
    results = results.define(digit=needed, step=frames.applied(lambda power: 10.0**power, needed))
    # Three different results or more that all end in 0 or 5, and need that digit, were read to halves.
    halves = value / (5 * pl.col("step"))
    even = results.count((halves - halves.round()).abs() > 1e-6) == 0
    found = results.having(pl.lit(even)).agg(distinct=value.n_unique(), finest=digit.min())
    in_halves = (pl.col("distinct") >= 3) & (pl.col("finest") == digit)
    return found.with_columns(step=pl.when(in_halves).then(5 * pl.col("step")).otherwise("step"))


def _without_slips(results: Grouped) -> Grouped:
    """A slip of unit moves the last digit too: 0.0072 does not put 7.2s in steps of 0.0001.

    Beside a median of 1, 0.1 and so on, a small result still counts, or it would be one step from it.
    """
    size, median = pl.col("value").abs(), pl.col("median").abs()
    power = median.log10()
    one_step = (median <= 1) & ((power - power.round()).abs() < 1e-9)
    least, most = pl.when(one_step).then(0).otherwise(median / 5), pl.when(median > 0).then(5 * median)
    results = results.define(least=least, most=most)
    near = (size >= pl.col("least")) & (size <= pl.col("most")).fill_null(True)
    usual = results.where(near)
    # Where most results are far from the median, it is no guide to which are slips.
    scattered = 2 * usual.count() < results.count()
    if not scattered.any():
        return usual
    return results.define(scattered=scattered).where(near | pl.col("scattered"))
