"""Mandel's consistency statistics (ISO 5725-2, 8.3.2; T 1200, table 4).

Each takes cells by sample, whose heads have `noise`, and gives a row for each cell. Only the cells `among`
count and have a statistic. It is flagged at the significance `level`.
"""

import polars as pl

from ilc_ops.stats import critical, moments
from ilc_ops.stats.frames import applied
from ilc_ops.stats.grouped import Grouped

_P, _NOISE = pl.col("p"), pl.col("noise")


def mandel_h(cells: Grouped, among: pl.Expr, level: pl.Expr) -> pl.DataFrame:
    """A laboratory's distance from the mean of means, in SDs of the means. Null when they are all equal."""
    mean, spread = pl.col("mean"), pl.col("spread")
    samples = cells.where(among).agg(p=pl.len(), centre=moments.mean(mean), spread=moments.sd(mean))
    samples = samples.with_columns(h_critical=pl.when(_P >= 3).then(applied(critical.mandel_h, _P, level)))
    h = pl.when(among, spread > _NOISE).then((mean - pl.col("centre")) / spread)
    found = cells.with_heads(samples).rows("h_critical", mandel_h=h)
    return found.with_columns(h_flag=pl.col("mandel_h").abs() > pl.col("h_critical"))


def mandel_k(cells: Grouped, among: pl.Expr, level: pl.Expr) -> pl.DataFrame:
    """A laboratory's SD over the root mean square of all. Null when it is alone or none has any spread."""
    sd, pooled = pl.col("sd"), pl.col("pooled")
    counted = cells.where(among, sd.is_not_null())
    samples = counted.agg(p=pl.len(), pooled=moments.root_mean_square(sd)).with_columns(n=counted.usual("n"))
    limit = applied(critical.mandel_k, _P, pl.col("n"), level)
    samples = samples.with_columns(k_critical=pl.when(_P >= 3).then(limit))
    k = pl.when(among, _P > 1, pooled > _NOISE).then(sd / pooled)
    found = cells.with_heads(samples).rows("k_critical", mandel_k=k)
    return found.with_columns(k_flag=pl.col("mandel_k") > pl.col("k_critical"))
