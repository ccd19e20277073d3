"""Log scales, for results that are not normal (Allard and Amarouche, 2.1)."""

import numpy as np

from ilc_ops.stats.groups import Floats

# A scale is its factor times lg x. The linear scale has none.
FACTORS = {"linear": np.nan, "log10": 1.0, "db10": 10.0, "db20": 20.0}


def to_scale(values: Floats, factor: Floats) -> Floats:
    """NaN for a value that has no logarithm."""
    return np.where(np.isnan(factor), values, factor * np.log10(np.where(values > 0, values, np.nan)))


def from_scale(values: Floats, factor: Floats) -> Floats:
    """For means and the ends of intervals, never for standard deviations."""
    return np.where(np.isnan(factor), values, 10 ** (values / factor))


def slope(values: Floats, factor: Floats) -> Floats:
    """What a small interval at that value is multiplied by on the scale."""
    return np.where(np.isnan(factor), 1, factor / (np.log(10) * np.where(values > 0, values, np.nan)))
