"""The scoring step: `scores` (ISO 13528, clause 9)."""

import numpy as np
import polars as pl

from ilc_ops.engine.labs import Labs
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Floats
from ilc_ops.stats.scores import SIGNALS, signal
from ilc_ops.step import Tables


def score(tables: Tables, scheme: Scheme) -> Tables:
    labs, assigned = Labs(tables["lab_stats"], scheme), tables["assigned_values"]
    plan, each, count = labs.plan, labs.measurands.each, labs.frame.height
    x, u, sd_pt = (frames.floats(assigned[name]) for name in ("assigned_value", "u_assigned", "sd_pt"))
    mean = labs["mean"]
    if plan.flag(lambda s: s.scoring.mean == "retained").any():
        mean = np.where(labs.flag(lambda s: s.scoring.mean == "retained"), labs["mean_retained"], mean)
    deviation = mean - each(x)
    z = deviation / each(sd_pt)

    def signals(scores: Floats) -> pl.Series:
        warning, action = (
            each(plan.number(lambda s: s.scoring.warning)),
            each(plan.number(lambda s: s.scoring.action)),
        )
        return frames.labels(
            signal(scores, warning, action, labs.flag(lambda s: s.scoring.action_inclusive)), SIGNALS
        )

    zeta: Floats | pl.Series = frames.nothing(count)
    en, zeta_signal = zeta, frames.nothing(count, pl.String)
    if not frames.is_empty(labs.frame["expanded_uncertainty"]):
        zeta = deviation / np.hypot(labs["standard_uncertainty"], each(u))
        en, zeta_signal = deviation / np.hypot(labs["expanded_uncertainty"], each(2 * u)), signals(zeta)
    withheld = labs.usable & ~labs.retained & ~labs.flag(lambda s: s.scoring.outliers_official)
    scores = frames.table(
        labs.frame.select(keys.CELL),
        mean=mean,
        z=z,
        z_prime=deviation / each(np.hypot(sd_pt, u)),
        zeta=zeta,
        en=en,
        d_percent=100 * deviation / each(x),
        signal=signals(z),
        zeta_signal=zeta_signal,
        official=np.isfinite(z) & labs.main & ~withheld,
    )
    return {"scores": scores, "findings": _contradicting_limits(labs, assigned)}


def _contradicting_limits(labs: Labs, assigned: pl.DataFrame) -> pl.DataFrame:
    """Cells that report less than a limit below the assigned value, or more than one above it."""
    if frames.is_empty(labs.frame["censored"]):
        return findings.gather([])
    rows = np.flatnonzero(frames.present(labs.frame["censored"]))
    against = assigned.select("assigned_value")[labs.measurands.index[rows]]
    cells = labs.frame.select(*keys.CELL, "censored", "censored_limit")[rows].hstack(against)
    limit, value = pl.col("censored_limit"), pl.col("assigned_value")
    return findings.for_rows(
        cells.filter(pl.when(pl.col("censored") == "<").then(limit < value).otherwise(limit > value)),
        "warning",
        "limit-contradicts",
        pl.format(
            "The laboratory reports {} {}, but the assigned value is {}.",
            "censored",
            findings.figure(limit, 4),
            findings.figure(value, 4),
        ),
    )
