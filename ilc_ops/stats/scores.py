"""Signals, and the Horwitz model of sd_pt (ISO 13528, clauses 8.4 and 9)."""

import numpy as np

from ilc_ops.stats.groups import Bools, Floats, Ints

SIGNALS = (None, "satisfactory", "warning", "action")


def signal(score: Floats, warning: Floats, action: Floats, action_inclusive: Bools) -> Ints:
    """An index into `SIGNALS`. Compared at nine decimals, so that (10.4 − 10)/0.2 is exactly 2."""
    size = np.round(np.abs(np.where(np.isfinite(score), score, np.nan)), 9)
    calls_for_action = (size > action) | (action_inclusive & (size == action))
    index: Ints = (size >= 0).astype(np.int64) + (size > warning) + calls_for_action
    return index


def horwitz(fraction: Floats) -> Floats:
    """The reproducibility SD at a mass fraction, in Thompson's form (8.4.3)."""
    c = np.where((fraction > 0) & (fraction <= 1), fraction, np.nan)
    return np.select([c < 1.2e-7, c <= 0.138], [0.22 * c, 0.02 * c**0.8495], 0.01 * np.sqrt(c))
