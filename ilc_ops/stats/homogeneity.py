"""Homogeneity of proficiency test items (ISO 13528, annex B)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ilc_ops.stats import anova
from ilc_ops.stats.groups import Floats, Groups, Ints


class Homogeneity(NamedTuple):
    portions: Ints
    mean: Floats
    sd_item_means: Floats
    sd_within: Floats
    sd_between: Floats
    factor_f1: Floats
    factor_f2: Floats


def homogeneity(items: Groups, portions: Groups, values: Floats) -> Homogeneity:
    """B.3. `portions` groups the values by item, and `items` groups those by measurand.

    With unequal portions, m is their harmonic mean, which keeps s_s² unbiased. With one portion each,
    s_s is the SD of the results, and so includes the repeatability.
    """
    item_means, item_sd = portions.spread(values)
    mean, sd_means = items.spread(item_means)
    fit = anova.one_way(items, portions.sizes, item_means, item_sd)
    within, g = fit.squares[anova.WITHIN], items.sizes
    m = g / items.sum(1 / portions.sizes)
    between = np.sqrt(np.maximum(sd_means**2 - np.nan_to_num(within) / m, 0))
    f1 = special.chdtri(g - 1, 0.05) / (g - 1)
    f2 = (special.fdtri(g - 1, fit.freedom[anova.WITHIN], 0.95) - 1) / m
    return Homogeneity(items.mode(portions.sizes), mean, sd_means, np.sqrt(within), between, f1, f2)
