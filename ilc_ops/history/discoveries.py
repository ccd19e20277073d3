"""Which of many tests to report."""

import numpy as np

from ilc_ops.stats.groups import Floats


def discovery_limit(p_values: Floats, rate: float) -> float:
    """The largest p-value to report, so that the expected share of false reports is at most `rate`.

    Benjamini and Hochberg's step-up rule. The limit is negative when there is nothing to report.
    """
    small = np.sort(p_values[p_values <= rate])
    passing = small[small * len(p_values) <= rate * np.arange(1, len(small) + 1)]
    return float(passing[-1]) if len(passing) else -1.0
