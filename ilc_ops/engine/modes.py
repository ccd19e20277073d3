"""The kernel mode as an assigned value (ISO 13528, 10.3). Its bandwidth may need a first sd_pt."""

import polars as pl

from ilc_ops.engine.consensus import ENOUGH
from ilc_ops.engine.plan import setting
from ilc_ops.stats import kernel
from ilc_ops.stats.grouped import Grouped

BY_MODE = setting("assigned.method") == "kernel-mode"


def with_mode(cells: Grouped) -> pl.DataFrame:
    """The heads, with the mode in the place of Algorithm A's value, at which their `sd_pt` was taken."""
    bandwidth = pl.coalesce(setting("assigned.bandwidth"), 0.75 * pl.col("sd_pt"))
    cells = cells.with_heads(cells.heads.with_columns(bandwidth=bandwidth))
    found = kernel.kernel_mode(cells.having(BY_MODE & ENOUGH & (pl.col("bandwidth") > 0)))
    new = {"value": pl.col("mode"), "u": pl.col("u_mode"), "estimator": pl.lit("kernel-mode")}
    return found.with_columns(
        pl.when(BY_MODE).then(each).otherwise(name).alias(name) for name, each in new.items()
    )
