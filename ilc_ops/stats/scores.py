"""Scores and their signals (ISO 13528, clause 9), and the Horwitz model of sd_pt (8.4)."""

import polars as pl

from ilc_ops.model.signals import SIGNALS
from ilc_ops.stats.frames import finite

_X_PT, _U_PT, _SD_PT = pl.col("assigned_value"), pl.col("u_assigned"), pl.col("sd_pt")
_DEVIATION = pl.col("mean") - _X_PT


def in_quadrature(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    return (first**2 + second**2).sqrt()


D_PERCENT = 100 * _DEVIATION / _X_PT  # 9.3
Z = _DEVIATION / _SD_PT  # 9.4
Z_PRIME = _DEVIATION / in_quadrature(_SD_PT, _U_PT)  # 9.5
ZETA = _DEVIATION / in_quadrature(pl.col("standard_uncertainty"), _U_PT)  # 9.6
EN = _DEVIATION / in_quadrature(pl.col("expanded_uncertainty"), 2 * _U_PT)  # 9.7


def signal(score: pl.Expr, warning: pl.Expr, action: pl.Expr, action_inclusive: pl.Expr) -> pl.Expr:
    """Compared at nine decimals, so that (10.4 − 10)/0.2 is exactly 2."""
    size = score.abs().round(9)
    calls_for_action = (size > action) | (action_inclusive & (size == action))
    grade = pl.max_horizontal((size > warning).cast(pl.UInt32), 2 * calls_for_action.cast(pl.UInt32))
    return pl.lit(pl.Series(SIGNALS)).gather(grade)


def horwitz(c: pl.Expr) -> pl.Expr:
    """The reproducibility SD at a mass fraction up to 1, in Thompson's form (8.4.3)."""
    sd = pl.when(c < 1.2e-7).then(0.22 * c).when(c <= 0.138).then(0.02 * c**0.8495).otherwise(0.01 * c.sqrt())
    return finite(pl.when(c > 0, c <= 1).then(sd))
