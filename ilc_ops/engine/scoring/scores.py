"""The scoring step: `scores` (ISO 13528, clause 9)."""

import polars as pl

from ilc_ops.engine.assignment import equivalence
from ilc_ops.engine.assignment.sd_pt import SCORED_BY
from ilc_ops.engine.labs import MAIN, RETAINED, USABLE, by_measurand
from ilc_ops.engine.messages import tell
from ilc_ops.engine.plan import setting
from ilc_ops.model import findings, keys
from ilc_ops.model.signals import SYMBOLS
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scores
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import Tables

_AGAINST = ("assigned_value", "u_assigned", "sd_pt")
_LIMITS = ("warning", "action", "action_inclusive")
_X_PT, _CENSORED, _BOUND = pl.col("assigned_value"), pl.col("censored"), pl.col("mean_bound")
_SCORED_MEAN = pl.when(setting("scoring.mean") == "retained").then("mean_retained").otherwise("mean")
# A value put in the place of a limit may make a cell an outlier, but never decides its signal.
_OUTLYING = USABLE & ~RETAINED & ~setting("scoring.outliers_official") & _CENSORED.is_null()
# `<L` says something of the score only where L is below x_pt, and `>L` where it is above.
_TELLING = pl.when(_CENSORED == "<").then(_BOUND < _X_PT).otherwise(_BOUND > _X_PT)

# In a key comparison, ζ and Eₙ allow for the laboratory's own share in the value.
_D, _SHARED = pl.col("mean") - _X_PT, pl.col("weight").is_not_null()
_ZETA = pl.when(_SHARED).then(_D / pl.col("u_d")).otherwise(scores.ZETA)
_EN = pl.when(_SHARED).then(_D / (2 * pl.col("u_d"))).otherwise(scores.EN)


def _within_one(ratio: pl.Expr) -> pl.Expr:
    return scores.signal(frames.finite(ratio), pl.lit(1), pl.lit(1), pl.lit(False))


def _by_limits(score: pl.Expr) -> pl.Expr:
    return scores.signal(frames.finite(score), *map(pl.col, _LIMITS))


# The signal under each `scored_by`.
VERDICTS = {
    "z": _by_limits(scores.Z),
    "z-prime": _by_limits(scores.Z_PRIME),
    "zeta": _by_limits(_ZETA),
    "en": _within_one(_EN),
    "allowable": _within_one(_D / pl.col("allowable_error")),
}


def score(tables: Tables, scheme: Scheme) -> Tables:
    cells = by_measurand(tables["lab_stats"], scheme)
    against = tables["assigned_values"].select(
        *keys.MEASURAND, *_AGAINST, "breakdown", "allowable_error", "tau", estimator="method"
    )
    cells = cells.with_heads(frames.left_join(cells.heads, against, keys.MEASURAND))
    cells = cells.define(scored_by=SCORED_BY, withheld=pl.col("breakdown").eq_missing("withhold"))
    rows = cells.rows(
        *keys.CELL,
        *_AGAINST,
        *("standard_uncertainty", "expanded_uncertainty", "censored", "mean_bound", "not_positive"),
        *("scored_by", "withheld", "allowable_error"),
        mean=_SCORED_MEAN,
        **{name: setting(f"scoring.{name}") for name in _LIMITS},
        entitled=MAIN & ~_OUTLYING,
    )
    rows = rows.hstack(equivalence.degrees(cells))
    figures = {"z": scores.Z, "z_prime": scores.Z_PRIME, "zeta": _ZETA, "en": _EN}
    if frames.is_empty(rows["expanded_uncertainty"]):
        figures |= dict.fromkeys(("zeta", "en"), pl.lit(None, pl.Float64))
    numbers = frames.finished(rows, **figures, d_percent=scores.D_PERCENT)
    signals = _signals(rows, list(cells.heads["scored_by"].unique()))
    reported = pl.col("mean").is_not_null() | _CENSORED.is_not_null() | pl.col("not_positive")
    table = rows.hstack([*numbers, *signals]).select(
        *keys.CELL,
        "mean",
        *numbers.columns,
        *("z_bound", "scored_by", "signal", "zeta_signal", "en_signal"),
        official=pl.col("signal").is_not_null() & pl.col("entitled"),
        not_assessed=pl.col("withheld") & MAIN & reported,
        weight="weight",
        d=pl.when(_SHARED).then(_D),
        u_d="u_d",
    )
    found = findings.gather([_contradicting_limits(cells), _without_verdict(table)])
    return {"scores": table, "findings": found}


def _signals(rows: pl.DataFrame, used: list[str]) -> pl.DataFrame:
    """A censored cell is judged at its limit, and 0 on a log scale is infinitely far out."""
    none, z_bound, assessed = pl.lit(None, pl.String), pl.lit(None, pl.Float64), ~pl.col("withheld")
    if not frames.is_empty(rows["censored"]):
        rows = rows.with_columns(mean=pl.when(_CENSORED.is_null()).then("mean").when(_TELLING).then(_BOUND))
        z_bound = pl.when(_CENSORED.is_not_null()).then(frames.finite(scores.Z))
    each = [pl.when(scored_by=name).then(VERDICTS[name]) for name in used]
    signal = VERDICTS[used[0]] if len(used) == 1 else pl.coalesce(*each, none)
    if rows["not_positive"].any():
        signal = pl.when("not_positive", _X_PT.is_not_null()).then(pl.lit("action")).otherwise(signal)
    uncertain = not frames.is_empty(rows["expanded_uncertainty"])
    others = {
        f"{name}_signal": pl.when(assessed, _CENSORED.is_null()).then(VERDICTS[name]) if uncertain else none
        for name in ("zeta", "en")
    }
    signal = pl.when(assessed).then(signal) if rows["withheld"].any() else signal
    return rows.with_columns(z_bound=z_bound, signal=signal, **others).select("z_bound", "signal", *others)


def _without_verdict(table: pl.DataFrame) -> pl.DataFrame:
    lacking = table.filter(pl.col("signal").is_null()).filter(pl.coalesce("d_percent", "z").is_not_null())
    absent = pl.any_horizontal(
        pl.col("scored_by").eq(name) & pl.col(name).is_null() for name in ("zeta", "en")
    )
    return tell(lacking, {"no-lab-uncertainty": absent & MAIN}, symbol=pl.col("scored_by").replace(SYMBOLS))


def _contradicting_limits(cells: Grouped) -> pl.DataFrame:
    """Cells that report less than a limit below the assigned value, or more than one above it."""
    limit, value = pl.col("censored_limit"), pl.col("assigned_value")
    cells = cells.where(limit.is_not_null())
    cells = cells.where(pl.when(pl.col("censored") == "<").then(limit < value).otherwise(limit > value))
    return tell(cells.rows(*keys.CELL, "censored", "censored_limit", "assigned_value"), "limit-contradicts")
