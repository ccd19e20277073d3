"""The one engine: from results to scores and precision, as the settings direct."""

import numpy as np

from ilc_ops.engine import (
    assigned,
    decisions,
    design,
    lab_stats,
    normality,
    precision,
    scale_advice,
    scores,
    summaries,
)
from ilc_ops.step import Step

# 0/0 and its like are how a statistic says that it does not exist. Tables hold null for them.
_quiet = np.errstate(all="ignore")

UNUSED_LINES = Step(
    "unused_lines", ("decisions", "assigned_values", "homogeneity"), (), decisions.unused, reach="scheme"
)
STEPS: tuple[Step, ...] = (
    Step("screening", ("results",), ("lab_stats", "outlier_tests", "decisions"), _quiet(lab_stats.screen)),
    Step("normality", ("results", "lab_stats"), ("normality",), _quiet(normality.judge_normality)),
    Step(
        "precision",
        ("lab_stats",),
        ("precision_estimates", "combined_precision"),
        _quiet(precision.estimate_precision),
    ),
    Step(
        "assignment",
        ("results", "lab_stats", "outlier_tests", "precision_estimates"),
        ("assigned_values", "homogeneity"),
        _quiet(assigned.assign),
        recalls=("precision_estimates", "rounds"),
    ),
    Step("scoring", ("lab_stats", "assigned_values"), ("scores",), _quiet(scores.score)),
    Step(
        "summary",
        ("lab_stats", "scores"),
        ("round_summaries", "histograms"),
        _quiet(summaries.summarise),
        finds=False,
    ),
    Step(
        "scale_advice",
        ("results", "lab_stats", "normality", "precision_estimates"),
        ("scale_comparisons",),
        _quiet(scale_advice.advise_scale),
    ),
    Step("design", ("results", "lab_stats"), ("design_checks", "lab_reviews"), _quiet(design.check_design)),
    UNUSED_LINES,
)
