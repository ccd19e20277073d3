"""Mandel's consistency statistics (ISO 5725-2, 8.3.2; T 1200, table 4)."""

import numpy as np

from ilc_ops.stats.groups import Floats, Groups


def mandel_h(groups: Groups, means: Floats, noise: Floats) -> Floats:
    """A laboratory's distance from the mean of means, in SDs of the means. NaN when they are all equal."""
    centre, spread = groups.spread(means)
    h: Floats = (means - groups.each(centre)) / groups.each(np.where(spread > noise, spread, np.nan))
    return h


def mandel_k(groups: Groups, sd: Floats, noise: Floats) -> Floats:
    """A laboratory's SD over the root mean square of all. NaN when it is alone or none has any spread."""
    pooled = np.sqrt(groups.sum(sd**2) / groups.sizes)
    k: Floats = sd / groups.each(np.where((pooled > noise) & (groups.sizes > 1), pooled, np.nan))
    return k
