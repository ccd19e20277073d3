"""`lab_stats` by measurand, for the steps after screening, and the conditions that pick among its cells."""

import polars as pl

from ilc_ops.engine.cells import BY_TEST, Reason
from ilc_ops.engine.plan import setting, with_settings
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.grouped import Grouped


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


def retained_statistics(cells: Grouped, *others: str) -> Grouped:
    """With `n`, `mean` and `sd` as the estimates take them: without what the within-cell test dropped."""
    return cells.select(*others, n="n_retained", mean="mean_retained", sd="sd_retained")
