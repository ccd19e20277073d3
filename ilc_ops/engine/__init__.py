"""The one engine: from results to scores and precision, as the settings direct."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ilc_ops.engine.assignment import assigned, equivalence
from ilc_ops.engine.precision import estimates
from ilc_ops.engine.review import design, normality, summaries
from ilc_ops.engine.review.scale_advice import advise_scale
from ilc_ops.engine.review.unmatched import unused
from ilc_ops.engine.scoring import peers
from ilc_ops.engine.screening import lab_stats
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import Step, Tables, of_first_entries


def _step(
    name: str,
    needs: str,
    makes: str,
    compute: Callable[[Tables, Scheme], Tables],
    every_entry: bool = False,
    **more: Any,
) -> Step:
    # In NumPy, 0/0 and its like are how a statistic says that it does not exist. Tables hold null for them.
    @np.errstate(all="ignore")
    def run(tables: Tables, scheme: Scheme) -> Tables:
        return compute(tables if every_entry else of_first_entries(tables), scheme)

    return Step(name, tuple(needs.split()), tuple(makes.split()), run, **more)


UNUSED_LINES = _step("unused_lines", "decisions assigned_values homogeneity", "", unused, reach="scheme")
STEPS: tuple[Step, ...] = (
    _step("screening", "results", "lab_stats outlier_tests decisions", lab_stats.screen, every_entry=True),
    _step("normality", "results lab_stats", "normality", normality.judge_normality),
    _step(
        "precision",
        "results lab_stats outlier_tests",
        "precision_estimates combined_precision",
        estimates.estimate_precision,
    ),
    _step(
        "assignment",
        "results lab_stats outlier_tests precision_estimates",
        "assigned_values homogeneity",
        assigned.assign,
        recalls=("precision_estimates", "rounds"),
    ),
    _step(
        "scoring",
        "results lab_stats outlier_tests precision_estimates assigned_values",
        "scores peer_groups entry_scores",
        peers.score,
        every_entry=True,
        recalls=("precision_estimates", "rounds"),
    ),
    _step("consistency", "lab_stats", "consistent_subsets", equivalence.check_consistency),
    _step("summary", "lab_stats scores", "round_summaries histograms", summaries.summarise, finds=False),
    _step(
        "scale_advice", "results lab_stats normality precision_estimates", "scale_comparisons", advise_scale
    ),
    _step("design", "results lab_stats", "design_checks lab_reviews", design.check_design),
    UNUSED_LINES,
)
