"""Homogeneity of proficiency test items (ISO 13528, annex B)."""

import polars as pl
from scipy import special

from ilc_ops.stats import anova, moments
from ilc_ops.stats.frames import applied
from ilc_ops.stats.grouped import Grouped


def homogeneity(items: Grouped) -> pl.DataFrame:
    """B.3, from each item's `n` portions, their `mean` and their `sd`.

    With unequal portions, m is their harmonic mean, which keeps s_s² unbiased. With one portion each,
    s_s is the SD of the results, and so includes the repeatability.
    """
    g, m, within = pl.col("items"), pl.col("m"), pl.col("ms_within")
    return items.agg(
        items=pl.len(),
        m=1 / (1 / pl.col("n")).mean(),
        mean=moments.mean(pl.col("mean")),
        sd_item_means=moments.sd(pl.col("mean")),
        **anova.WITHIN,
    ).with_columns(
        portions=items.usual("n").replace(0, None),
        sd_within=within.sqrt(),
        sd_between=(pl.col("sd_item_means") ** 2 - within.fill_null(0) / m).clip(0).sqrt(),
        factor_f1=applied(special.chdtri, g - 1, pl.lit(0.05)) / (g - 1),
        factor_f2=(applied(special.fdtri, g - 1, pl.col("df_within"), pl.lit(0.95)) - 1) / m,
    )
