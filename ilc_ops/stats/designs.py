"""The fully nested and split-level designs, in the terms of `anova`."""

from dataclasses import replace

import polars as pl
from scipy import special

from ilc_ops.stats import anova, moments
from ilc_ops.stats.frames import applied, finite
from ilc_ops.stats.grouped import Grouped

_N, _MEAN, _P = pl.col("n"), pl.col("mean"), pl.col("labs")


def nested(cells: Grouped, days: Grouped) -> pl.DataFrame:
    """Laboratory, day and result, in any numbers (Henderson's method I). `days` are under each of `cells`.

    The expected mean squares are σ_r² + k₁σ_day² between days, and σ_r² + k₂σ_day² + k₃σ_L² above them.
    """
    n = _N.cast(pl.Float64)
    labs = days.agg(
        days=pl.len(),
        n=_N.sum(),
        n2=(n**2).sum(),
        mean=moments.weighted_mean(_MEAN, _N),
        ss_day=moments.weighted_squares(_MEAN, _N),
        ss_within=((_N - 1) * pl.col("sd") ** 2).sum(),
    )
    p, q, a = pl.len().cast(pl.Int32), pl.sum("days"), (pl.col("n2") / n).sum()
    return replace(cells, table=labs, chosen=None).agg(
        labs=p,
        mean=moments.weighted_mean(_MEAN, _N),
        df_between=p - 1,
        df_day=q - p,
        df_within=_N.sum() - q,
        ms_between=finite(moments.weighted_squares(_MEAN, _N) / (p - 1)),
        ms_day=finite(pl.sum("ss_day") / (q - p)),
        ms_within=finite(pl.sum("ss_within") / (_N.sum() - q)),
        k1=finite((n.sum() - a) / (q - p)),
        k2=finite((a - pl.sum("n2") / n.sum()) / (p - 1)),
        k3=finite((n.sum() - (n**2).sum() / n.sum()) / (p - 1)),
    )


def nested_variances(fit: pl.DataFrame) -> pl.DataFrame:
    """The three variances, and the raw components. A negative component counts as 0."""
    k1, k2, k3 = pl.col("k1"), pl.col("k2"), pl.col("k3")
    day, lab = (0, 1 / k1, -1 / k1), (1 / k3, -k2 / k1 / k3, (k2 / k1 - 1) / k3)
    fit = fit.with_columns(of_day=anova.weights(*day), of_lab=anova.weights(*lab))
    fit = fit.with_columns(var_day=anova.variance("of_day"), var_between=anova.variance("of_lab"))

    def added(
        total: tuple[pl.Expr | int, ...], part: tuple[pl.Expr | int, ...], raw: str
    ) -> tuple[pl.Expr, ...]:
        return tuple(
            pl.when(pl.col(raw) < 0).then(0).otherwise(w) + rest for rest, w in zip(total, part, strict=True)
        )

    intermediate = added((0, 0, 1), day, "var_day")
    return fit.with_columns(
        repeatability=anova.weights(0, 0, 1),
        intermediate=anova.weights(*intermediate),
        reproducibility=anova.weights(*added(intermediate, lab, "var_between")),
        sd_between=pl.col("var_between").clip(0).sqrt(),
    )


def split_level(pairs: Grouped) -> pl.DataFrame:
    """Each laboratory's `mean` on one material and its `other` on a similar one (AOAC, appendix D).

    Pitman's `pair_t`, on p − 2 degrees of freedom, tests whether the two have the same variance.
    """
    total, difference, r = _MEAN + pl.col("other"), _MEAN - pl.col("other"), pl.col("r")
    fit = pairs.agg(
        labs=pl.len(),
        mean=moments.mean(_MEAN),
        sd_lab_means=moments.sd(_MEAN),
        ms_between=moments.sd(total) ** 2 / 2,
        ms_within=moments.sd(difference) ** 2 / 2,
        # s_x² − s_y² is the covariance of the totals and the differences, so t is that of their correlation.
        r=((total - total.mean()) * (difference - difference.mean())).sum() / (pl.len() - 1.0),
    )
    fit = fit.with_columns(r=r / (2 * (pl.col("ms_between") * pl.col("ms_within")).sqrt()))
    spread = pl.min_horizontal("ms_between", "ms_within").sqrt() > 10 * pl.col("noise")
    testable = (_P > 2) & spread & (r.abs() < 1 - 1e-9)
    fit = fit.with_columns(pair_t=finite(pl.when(testable).then(r * ((_P - 2) / (1 - r**2)).sqrt())))
    return fit.with_columns(
        pair_p=2 * applied(special.stdtr, _P - 2, -pl.col("pair_t").abs()),
        replicates=2.0,
        df_between=_P - 1,
        df_within=_P - 1,
        df_day=pl.lit(0),
        ms_day=pl.lit(None, pl.Float64),
    )
