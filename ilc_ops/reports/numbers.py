"""Numbers as a report prints them, a whole column at a time. Null stays null."""

from decimal import Decimal

import polars as pl

Number = str | pl.Expr

MOST_DECIMALS = 18
JUDGED_DECIMALS = 9  # The engine rounds a score to these before it compares it with a limit.


def _number(value: Number) -> pl.Expr:
    return (pl.col(value) if isinstance(value, str) else value).cast(pl.Float64)


def _scaled(value: pl.Expr, decimals: pl.Expr | int) -> pl.Expr:
    # The nudge rounds a decimal tie such as 1.005, which binary holds a hair too low, as people do.
    return (value.abs() * pl.lit(10.0).pow(decimals) * (1 + 2**-51)).round(mode="half_away_from_zero")


def fixed(value: Number, decimals: pl.Expr | int) -> pl.Expr:
    """With that many decimals, and no exponent unless the digits could not be written out."""
    number = _number(value)
    places = (pl.lit(decimals) if isinstance(decimals, int) else decimals).cast(pl.Int64)
    whole = _scaled(number, places).cast(pl.Int64, strict=False)
    digits = whole.cast(pl.String).str.zfill(places + 1)
    text = pl.concat_str(
        pl.when((number < 0) & (whole > 0)).then(pl.lit("-")).otherwise(pl.lit("")),
        digits.str.head(digits.str.len_bytes().cast(pl.Int64) - places),
        pl.when(places > 0).then(pl.lit(".")).otherwise(pl.lit("")),
        digits.str.tail(places),
    )
    too_small = (places >= MOST_DECIMALS) & (whole < 100) & (number != 0)
    extreme = pl.when(too_small | ~(whole < 10**15).fill_null(False)).then(number)
    # Single precision prints seven figures and no noise, as far as its range goes.
    short = pl.when(extreme.abs().is_between(1e-37, 1e38)).then(extreme.cast(pl.Float32).cast(pl.String))
    return pl.coalesce(short, extreme.cast(pl.String), text)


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
