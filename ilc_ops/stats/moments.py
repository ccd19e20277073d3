"""Means and spreads of a group, as aggregates.

They are taken about the group's first value, so that the leading digits which all values share cancel,
and equal values have a spread of exactly 0.
"""

import polars as pl


def mean(x: pl.Expr) -> pl.Expr:
    return x.first() + (x - x.first()).mean()


def weighted_mean(x: pl.Expr, weight: pl.Expr) -> pl.Expr:
    return x.first() + (weight * (x - x.first())).sum() / weight.sum()


def sd(x: pl.Expr) -> pl.Expr:
    """With divisor n − 1. Null for one value."""
    return (x - x.first()).std()


def weighted_squares(x: pl.Expr, weight: pl.Expr) -> pl.Expr:
    """The weighted sum of squared deviations from the weighted mean."""
    shifted = x - x.first()
    return (weight * (shifted - (weight * shifted).sum() / weight.sum()) ** 2).sum()


def root_mean_square(x: pl.Expr) -> pl.Expr:
    return (x**2).mean().sqrt()
