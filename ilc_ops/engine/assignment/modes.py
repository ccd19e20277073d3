"""The kernel mode as an assigned value (ISO 13528, 10.3). Its bandwidth may need a first sd_pt."""

import polars as pl

from ilc_ops.engine.assignment.consensus import ENOUGH
from ilc_ops.engine.plan import setting
from ilc_ops.stats import frames, kernel
from ilc_ops.stats.grouped import Grouped

BY_MODE = setting("assigned.method") == "kernel-mode"


def with_mode(cells: Grouped) -> pl.DataFrame:
    """The heads, with the mode in the place of Algorithm A's value, at which their `sd_pt` was taken."""
    bandwidth = pl.coalesce(setting("assigned.bandwidth"), 0.75 * pl.col("sd_pt"))
    cells = cells.define(bandwidth=bandwidth).having(BY_MODE & ENOUGH & (pl.col("bandwidth") > 0))
    found = kernel.kernel_mode(cells)
    return frames.revised(found, BY_MODE, value="mode", u="u_mode", estimator=pl.lit("kernel-mode"))
