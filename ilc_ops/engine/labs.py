"""`lab_stats` by measurand, for the steps after screening, and the conditions that pick among its cells."""

from enum import StrEnum

import polars as pl

from ilc_ops.engine.plan import setting, with_settings
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import ROUNDING_NOISE


class Reason(StrEnum):
    """Why a cell is not in the estimates."""

    DECISION = "decision"
    CENSORED = "censored"
    SCALE = "scale"
    DESIGN = "design"
    SINGLE = "single-result"
    COCHRAN = "cochran"
    GRUBBS_DAILY = "grubbs-daily"
    GRUBBS = "grubbs"
    GRUBBS_TWO = "grubbs-two"


REASON = pl.Enum(Reason)
BY_TEST = (Reason.COCHRAN, Reason.GRUBBS_DAILY, Reason.GRUBBS, Reason.GRUBBS_TWO)
STAGGERED = setting("precision.method") == "staggered"
DAYS = ("day1_mean", "day1_sd", "day2_value")
_MEAN, _SD = pl.col("mean"), pl.col("sd")


def excluded_by(*reasons: Reason) -> pl.Expr:
    return pl.any_horizontal(pl.col("excluded_by").eq_missing(reason.value) for reason in reasons)


MAIN = pl.col("stage") == keys.MAIN
RETAINED = pl.col("retained")
USABLE = RETAINED | excluded_by(*BY_TEST)  # It went into the screening.
FROM_PRETEST = setting("assigned.method") == "pretest"
DECIDING = MAIN != FROM_PRETEST  # It is of the stage that the assigned value comes from.


def by_measurand(lab_stats: pl.DataFrame, scheme: Scheme) -> Grouped:
    """A head has the keys, `scale`, `unit`, `rounding_step` and settings. `cell` is a row's place."""
    cells = Grouped.by(lab_stats.with_row_index("cell"), keys.MEASURAND, "scale", "unit", "rounding_step")
    return cells.with_heads(with_settings(cells.heads, scheme))


def with_noise(cells: Grouped) -> Grouped:
    """Give each group its `noise`: the float error of its usual mean. A wild value must not raise it."""
    size = _MEAN.abs() + _SD.fill_null(0)
    sized = cells.select("mean", size=pl.when(size > 0).then(size))
    sized = sized.describe(usual=pl.col("size").median(), span=_MEAN.max() - _MEAN.min())
    usual = pl.col("usual").fill_null(0)
    # Results from which a nominal value was subtracted keep the error of the larger number.
    inherited = pl.min_horizontal(1e-11 * usual, 1e-8 * pl.col("span"))
    return cells.define(noise=sized.head(pl.max_horizontal(ROUNDING_NOISE * usual, inherited)))
