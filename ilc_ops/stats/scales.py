"""Log scales, for results that are not normal (Allard and Amarouche, 2.1).

A scale is lg x times its `decade`: what a factor of ten adds. The linear scale's is null.
"""

import math

import numpy as np
import polars as pl

from ilc_ops.stats.frames import applied, divide

DECADES = {"linear": None, "log10": 1.0, "db10": 10.0, "db20": 20.0}
_DECADE = pl.col("decade")
LINEAR = _DECADE.is_null()


def to_scale(x: pl.Expr) -> pl.Expr:
    """Null for a value that has no logarithm."""
    return pl.when(LINEAR).then(x).otherwise(_DECADE * applied(np.log10, x))


def from_scale(x: pl.Expr) -> pl.Expr:
    """For means and the ends of intervals, never for standard deviations."""
    return pl.when(LINEAR).then(x).otherwise(10 ** divide(x, _DECADE))


def slope(x: pl.Expr) -> pl.Expr:
    """What a small interval at that value is multiplied by on the scale."""
    return pl.when(LINEAR).then(1).when(x > 0).then(_DECADE / (math.log(10) * x))
