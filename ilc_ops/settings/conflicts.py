"""Combinations of settings that make no sense."""

from collections.abc import Iterator

from ilc_ops.model.names import fold
from ilc_ops.settings.method import Settings


def conflicts(settings: Settings) -> Iterator[str]:
    """The reason for refusing each."""
    screening, precision = settings.screening, settings.precision
    assigned, scoring = settings.assigned, settings.scoring
    if scoring.warning >= scoring.action:
        yield "scoring.warning must be below scoring.action."
    if scoring.sd_floor and scoring.sd_ceiling and scoring.sd_floor > scoring.sd_ceiling:
        yield "scoring.sd_floor must not be above scoring.sd_ceiling."
    if scoring.sd in ("reproducibility", "history") and precision.method == "none":
        yield f"scoring.sd = '{scoring.sd}' needs precision estimates, but precision.method is 'none'."
    if scoring.sd == "percent" and scoring.percent is None:
        yield "scoring.sd = 'percent' needs scoring.percent."
    if scoring.sd in ("percent", "horwitz") and settings.scale != "linear":
        yield f"scoring.sd = '{scoring.sd}' is relative to the level, which has no meaning on a log scale."
    if assigned.method == "experts" and len(set(assigned.experts)) < 3:
        yield "assigned.method = 'experts' needs at least three laboratories in assigned.experts."
    if assigned.horn_quantile not in (0.95, 0.975):
        yield "assigned.horn_quantile must be 0.95 or 0.975."
    if precision.method == "staggered" and screening.within_cell:
        yield "precision.method = 'staggered' needs every result: set screening.within_cell = false."
    if precision.method == "staggered" and screening.cochran_min_results > 2:
        yield "precision.method = 'staggered' tests day-1 pairs, so screening.cochran_min_results must be 2."
    if precision.method not in ("one-way", "balanced", "none") and settings.determinations > 1:
        yield f"precision.method = '{precision.method}' works on test results, so determinations must be 1."
    if screening.harmonised and (screening.cochran, screening.grubbs) != ("off", "off"):
        yield "screening.harmonised has its own tests: set screening.cochran and screening.grubbs to 'off'."
    paired = [fold(level) for pair in precision.pairs for level in pair]
    if len(set(paired)) < len(paired):
        yield "precision.pairs may name each level only once."
    if scoring.allowable_percent and settings.scale != "linear":
        yield "scoring.allowable_percent has no meaning on a log scale: use scoring.allowable_absolute."
    if len(set(settings.peers.by)) < len(settings.peers.by):
        yield "peers.by may name each of instrument and method only once."
    if precision.combine != "no" and precision.method == "none":
        yield "precision.combine needs precision estimates, but precision.method is 'none'."
    if (
        precision.aim_cvr or precision.max_cvr or precision.combine == "percents"
    ) and settings.scale != "linear":
        yield "Percentages (aim_cvr, max_cvr, combine = 'percents') have no meaning on a log scale."
    if both := sorted({*precision.fits_admitted} & {*precision.fits_refused}):
        yield f"precision.fits_admitted and precision.fits_refused both name '{both[0]}'."
    if not settings.normality.tests:
        yield "normality.tests must name at least one test."
