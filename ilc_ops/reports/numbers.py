"""Numbers as a report prints them, a whole column at a time. Null stays null."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import polars as pl

Number = str | pl.Expr

MOST_DECIMALS = 18
JUDGED_DECIMALS = 9  # The engine rounds a score to these before it compares it with a limit.


def _number(value: Number) -> pl.Expr:
    return (pl.col(value) if isinstance(value, str) else value).cast(pl.Float64)


def fixed(value: Number, decimals: pl.Expr | int) -> pl.Expr:
    """With that many decimals, and no exponent unless the digits could not be written out."""
    places = (pl.lit(decimals) if isinstance(decimals, int) else decimals).cast(pl.Float64)
    # As an expression this would repeat its arguments a dozen times, and planning would take seconds.
    return pl.map_batches([_number(value), places], _written, pl.String, is_elementwise=True)


@np.errstate(all="ignore")
def _written(columns: Sequence[pl.Series]) -> pl.Series:
    number, places, null = np.broadcast_arrays(
        columns[0].to_numpy(), columns[1].to_numpy(), columns[0].is_null().to_numpy()
    )
    # The nudge rounds a decimal tie such as 1.005, which binary holds a hair too low, as people do.
    fraction, whole = np.modf(np.abs(number) * 10.0**places * (1 + 2**-51))
    whole += fraction >= 0.5
    plain = (whole < 10**15) & ~((places >= MOST_DECIMALS) & (whole < 100) & (number != 0))
    signs = np.where((number < 0) & (whole > 0), "-", "")[plain].tolist()
    counts, digits = (each[plain].astype(np.int64).tolist() for each in (places, whole))
    texts = np.full(len(number), None)
    texts[plain] = [
        f"{sign}{each // 10**count}.{each % 10**count:0{count}}" if count else f"{sign}{each}"
        for sign, each, count in zip(signs, digits, counts, strict=True)
    ]
    for at in np.flatnonzero(~plain & ~null):
        # Single precision prints seven figures and no noise, as far as its range goes.
        kind = pl.Float32 if 1e-37 <= abs(number[at]) <= 1e38 else pl.Float64
        texts[at] = pl.Series([number[at]]).cast(kind).cast(pl.String)[0]
    return pl.Series(texts.tolist(), dtype=pl.String)


def decimals_for(value: Number, figures: int = 3) -> pl.Expr:
    """The decimals that show so many significant figures of a value. Null for zero."""
    size = _number(value).abs().round_sig_figs(figures)
    magnitude = (pl.when(size > 0).then(size).log10() + 1e-12).floor()
    return (figures - 1 - magnitude).clip(0, MOST_DECIMALS).cast(pl.Int64)


def significant(value: Number, figures: int = 3) -> pl.Expr:
    """To so many significant figures, but never rounded left of the point."""
    return fixed(value, decimals_for(value, figures).fill_null(0))


def decimals_written(value: Number) -> pl.Expr:
    """The decimals that a result needs in full, short of the noise that a change of unit leaves."""
    text = _number(value).round_sig_figs(12).cast(pl.String).str.split_exact("e", 1)
    fraction = text.struct[0].str.split_exact(".", 1).struct[1].fill_null("").str.strip_chars_end("0")
    exponent = text.struct[1].cast(pl.Int64, strict=False).fill_null(0)
    return (fraction.str.len_bytes().cast(pl.Int64) - exponent).clip(0, MOST_DECIMALS)


def in_full(value: Number) -> pl.Expr:
    return fixed(value, decimals_written(value))


def decimals_apart(value: Number, *limits: Number, least: int = 2) -> pl.Expr:
    """Enough decimals that |value| is seen on its true side of each limit: 2.004, not 2.00."""
    size = _number(value).abs().round(JUDGED_DECIMALS)
    gap = pl.min_horizontal((size - _number(limit)).abs() for limit in limits).round(JUDGED_DECIMALS)
    return (-gap.replace(0, None).log10() - 1e-9).ceil().clip(least).fill_null(least).cast(pl.Int64)


def score_text(score: float, limits: tuple[float, ...]) -> str:
    """One score, to the same digits as in a report."""
    number = pl.lit(score)
    decimals = decimals_apart(number, *map(pl.lit, limits)) if limits else 2
    return str(pl.select(fixed(number, decimals)).item())


def p_value(value: Number, level: Number | None = None) -> pl.Expr:
    number = _number(value)
    decimals = 3 if level is None else decimals_apart(number, level, least=3)
    return pl.when(number < 0.001).then(pl.lit("< 0.001")).otherwise(fixed(number, decimals))


def plain(value: float) -> str:
    """One number, such as a setting, in full."""
    return f"{Decimal(repr(value)).normalize():f}"
