"""The one engine: from results to scores and precision, as the settings direct."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ilc_ops.engine import assigned, design, lab_stats, normality, precision, scores, summaries
from ilc_ops.engine.scale_advice import advise_scale
from ilc_ops.engine.unmatched import unused
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import Step, Tables


def _step(
    name: str, needs: str, makes: str, compute: Callable[[Tables, Scheme], Tables], **more: Any
) -> Step:
    # In NumPy, 0/0 and its like are how a statistic says that it does not exist. Tables hold null for them.
    return Step(name, tuple(needs.split()), tuple(makes.split()), np.errstate(all="ignore")(compute), **more)


UNUSED_LINES = _step("unused_lines", "decisions assigned_values homogeneity", "", unused, reach="scheme")
STEPS: tuple[Step, ...] = (
    _step("screening", "results", "lab_stats outlier_tests decisions", lab_stats.screen),
    _step("normality", "results lab_stats", "normality", normality.judge_normality),
    _step(
        "precision",
        "results lab_stats outlier_tests",
        "precision_estimates combined_precision",
        precision.estimate_precision,
    ),
    _step(
        "assignment",
        "results lab_stats outlier_tests precision_estimates",
        "assigned_values homogeneity",
        assigned.assign,
        recalls=("precision_estimates", "rounds"),
    ),
    _step("scoring", "lab_stats assigned_values", "scores", scores.score),
    _step("summary", "lab_stats scores", "round_summaries histograms", summaries.summarise, finds=False),
    _step(
        "scale_advice", "results lab_stats normality precision_estimates", "scale_comparisons", advise_scale
    ),
    _step("design", "results lab_stats", "design_checks lab_reviews", design.check_design),
    UNUSED_LINES,
)
