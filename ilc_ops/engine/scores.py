"""The scoring step: `scores` (ISO 13528, clause 9)."""

import polars as pl

from ilc_ops.engine.labs import MAIN, RETAINED, USABLE, by_measurand
from ilc_ops.engine.messages import tell
from ilc_ops.engine.plan import setting
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scores
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import Tables

_AGAINST = ("assigned_value", "u_assigned", "sd_pt")
_SCORED_MEAN = pl.when(setting("scoring.mean") == "retained").then("mean_retained").otherwise("mean")
_WITHHELD = USABLE & ~RETAINED & ~setting("scoring.outliers_official")


def score(tables: Tables, scheme: Scheme) -> Tables:
    cells = by_measurand(tables["lab_stats"], scheme)
    against = tables["assigned_values"].select(*keys.MEASURAND, *_AGAINST)
    cells = cells.with_heads(cells.heads.join(against, keys.MEASURAND, how="left", maintain_order="left"))
    rows = cells.rows(
        *keys.CELL,
        *_AGAINST,
        *("standard_uncertainty", "expanded_uncertainty"),
        mean=_SCORED_MEAN,
        **{name: setting(f"scoring.{name}") for name in ("warning", "action", "action_inclusive")},
        entitled=MAIN & ~_WITHHELD,
    )
    figures = {"z": scores.Z, "z_prime": scores.Z_PRIME, "zeta": scores.ZETA, "en": scores.EN}
    if frames.is_empty(rows["expanded_uncertainty"]):
        figures |= dict.fromkeys(("zeta", "en"), pl.lit(None, pl.Float64))
    numbers = frames.finished(rows, **figures, d_percent=scores.D_PERCENT)
    table = rows.hstack(numbers).select(
        *keys.CELL,
        "mean",
        *numbers.columns,
        signal=_signal("z"),
        zeta_signal=pl.lit(None, pl.String) if frames.is_empty(numbers["zeta"]) else _signal("zeta"),
        official=pl.col("z").is_not_null() & pl.col("entitled"),
    )
    return {"scores": table, "findings": _contradicting_limits(cells)}


def _signal(name: str) -> pl.Expr:
    return scores.signal(pl.col(name), pl.col("warning"), pl.col("action"), pl.col("action_inclusive"))


def _contradicting_limits(cells: Grouped) -> pl.DataFrame:
    """Cells that report less than a limit below the assigned value, or more than one above it."""
    limit, value = pl.col("censored_limit"), pl.col("assigned_value")
    cells = cells.where(limit.is_not_null())
    cells = cells.where(pl.when(pl.col("censored") == "<").then(limit < value).otherwise(limit > value))
    return tell(cells.rows(*keys.CELL, "censored", "censored_limit", "assigned_value"), "limit-contradicts")
