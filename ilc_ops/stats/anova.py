"""Precision by analysis of variance: ISO 5725-2 and -3, CEN/TR 10345 and TAPPI T 1200.

An analysis takes cells by measurand, with `n`, `mean` and `sd`. It gives the general `mean`, and mean
squares `ms_*` with degrees of freedom `df_*` between laboratories, between days and within. Each variance
is then a weighted sum of the mean squares, and its weights also give its degrees of freedom.
"""

import polars as pl
from scipy import special

from ilc_ops.stats import moments
from ilc_ops.stats.critical import once_each
from ilc_ops.stats.frames import applied, divide, finite
from ilc_ops.stats.grouped import Grouped

MEASURES = ("repeatability", "intermediate", "reproducibility")
SOURCES = ("between", "day", "within")

_N, _MEAN, _SD, _P = pl.col("n"), pl.col("mean"), pl.col("sd"), pl.col("labs")
_MS_BETWEEN, _MS_DAY, _MS_WITHIN = (pl.col(f"ms_{source}") for source in SOURCES)
_NONE = pl.lit(None, pl.Float64)
_FREEDOM = (_N - 1) * _SD.is_not_null()
# A cell with no SD adds nothing to s_r.
WITHIN = {"ms_within": finite((_FREEDOM * _SD**2).sum() / _FREEDOM.sum()), "df_within": _FREEDOM.sum()}
NO_INTERVALS = {f"sd_{name}_{end}": _NONE for name in MEASURES for end in ("low", "high")}
_NO_DAYS = {"ms_day": _NONE, "df_day": pl.lit(0), "df_between": _P - 1}


def one_way(cells: Grouped) -> pl.DataFrame:
    """Cells of any size (ISO 5725-2, 8.4; SZK, eqs. 8 to 11). `replicates` is n̄."""
    sums = cells.agg(
        labs=pl.len(),
        mean=moments.weighted_mean(_MEAN, _N),
        ms_between=finite(moments.weighted_squares(_MEAN, _N) / (pl.len() - 1)),
        replicates=finite((_N.sum() - (_N.cast(pl.Float64) ** 2).sum() / _N.sum()) / (pl.len() - 1)),
        **WITHIN,
    )
    return sums.with_columns(**_NO_DAYS)


def balanced(cells: Grouped) -> pl.DataFrame:
    """Every cell counts alike, as if of the usual size (T 1200, table 4; ASTM E691)."""
    sums = cells.agg(
        labs=pl.len(),
        mean=moments.mean(_MEAN),
        ms_between=moments.sd(_MEAN) ** 2,
        ms_within=(_SD**2).mean(),
        df_within=_FREEDOM.sum(),
    )
    usual = cells.usual("n").cast(pl.Float64)
    return sums.with_columns(replicates=usual, ms_between=_MS_BETWEEN * usual, **_NO_DAYS)


def too_unbalanced(cells: Grouped) -> pl.Series:
    """Counts differ by more than two, or several laboratories' are not the usual one (T 1200, 8.2)."""
    cells = cells.define(usual=cells.usual("n"))
    odd = (pl.col("usual") != _N).sum()
    several = (odd > 2) | ((odd == 2) & (pl.len() <= 4))
    found = cells.agg(unbalanced=(_N.max() - _N.min() > 2) | several)
    return found["unbalanced"].fill_null(False)


def staggered(cells: Grouped) -> pl.DataFrame:
    """Two results on day 1 and one on day 2 (ISO 5725-3, annex C)."""
    sums = cells.agg(
        labs=pl.len(),
        mean=moments.mean(_MEAN),
        ms_between=3 * moments.sd(_MEAN) ** 2,
        ms_day=2 / 3 * ((pl.col("day1_mean") - pl.col("day2_value")) ** 2).mean(),
        ms_within=(pl.col("day1_sd") ** 2).mean(),
    )
    return sums.with_columns(df_between=_P - 1, df_day=_P, df_within=_P)


def one_way_variances(fit: pl.DataFrame, determinations: pl.Expr, floor: pl.Expr) -> pl.DataFrame:
    """The variances of a test result that averages q determinations, and the raw s_L².

    With no replicates, s_R is the SD of the results. With `floor`, a negative s_L² counts as 0.
    """
    share, var_between = 1 / pl.col("replicates"), pl.col("var_between")
    repeatability = weights(0, 0, 1 / determinations)
    within = pl.when(_MS_WITHIN.is_null()).then(0).otherwise(1 / determinations - share)
    return fit.with_columns(var_between=(_MS_BETWEEN - _MS_WITHIN) * share, var_day=_NONE).with_columns(
        repeatability=repeatability,
        intermediate=weights(_NONE, _NONE, _NONE),
        reproducibility=pl.when(floor, var_between < 0)
        .then(repeatability)
        .otherwise(weights(share, 0, within)),
        sd_between=var_between.clip(0).sqrt(),
    )


def staggered_variances(fit: pl.DataFrame, merge: pl.Expr) -> pl.DataFrame:
    """The three variances, and the raw laboratory and day components.

    Where V_r < V_Rw < V_R fails, `merge` joins those that cannot be told apart and fits again one-way
    (CEN/TR 10345, 5.8). Otherwise a negative day component is 0 in V_Rw and stays in V_R, as in the
    vanadium example of ISO 5725-3.
    """
    day_size = (3 * _P - 5 / 3) / (2 * _P - 1)
    share = 1 / (2 * _P - 1) / day_size
    fit = fit.with_columns(
        var_day=3 / 4 * (_MS_DAY - _MS_WITHIN),
        var_between=divide(_MS_BETWEEN, 3) - 5 / 12 * _MS_DAY + divide(_MS_WITHIN, 12),
        residual=weights(0, 0, 1),
        daily=weights(0, 3 / 4, 1 / 4),
        overall=weights(1 / 3, 1 / 3, 1 / 3),
        in_lab=weights(0, 1 / 2, 1 / 2),
        across_days=weights((_P - 1) * share, _P * share, 1 - 1 / day_size),
        pooled=weights((_P - 1) / (3 * _P - 1), _P / (3 * _P - 1), _P / (3 * _P - 1)),
    )
    no_day, no_lab = pl.col("var_day") <= 0, pl.col("var_between") <= 0
    all_alike = (
        (no_day & no_lab)
        | (no_day & (variance("overall") <= variance("in_lab")))
        | (no_lab & (variance("across_days") <= variance("residual")))
    )
    cases = [
        (merge & all_alike, ("pooled", "pooled", "pooled")),
        (merge & no_day, ("in_lab", "in_lab", "overall")),
        (merge & no_lab, ("residual", "across_days", "across_days")),
        (no_day & (variance("overall") < variance("residual")), ("residual", "residual", "residual")),
        (no_day, ("residual", "residual", "overall")),
        (~merge & (variance("overall") < variance("daily")), ("residual", "daily", "daily")),
        (pl.lit(True), ("residual", "daily", "overall")),
    ]
    fit = fit.with_columns(case=pl.coalesce(pl.when(case[0]).then(at) for at, case in enumerate(cases)))
    fit = fit.with_columns(
        pl.coalesce(pl.when(case=at).then(case[1][place]) for at, case in enumerate(cases)).alias(measure)
        for place, measure in enumerate(MEASURES)
    )
    excess = variance("reproducibility") - variance("intermediate")
    return fit.with_columns(sd_between=excess.clip(0).sqrt())


def standard_deviations(fit: pl.DataFrame, confidence: float = 0.95) -> pl.DataFrame:
    """Each measure's SD and its interval: chi-square, on Satterthwaite's degrees of freedom."""
    for measure in MEASURES:
        total, freedom = pl.col("variance"), pl.col("freedom")
        shares = [
            pl.when(term == 0).then(0).otherwise((term / total) ** 2 / pl.col(f"df_{source}"))
            for source, term in zip(SOURCES, _terms(measure), strict=True)
        ]
        fit = fit.with_columns(variance=variance(measure))
        fit = fit.with_columns(freedom=1 / (shares[0] + shares[1] + shares[2])).with_columns(
            finite(total.sqrt()).alias(f"sd_{measure}")
        )
        fit = fit.with_columns(
            (total * freedom / _chi_square(freedom, tail)).sqrt().alias(f"sd_{measure}_{end}")
            for end, tail in (("low", (1 - confidence) / 2), ("high", (1 + confidence) / 2))
        )
    return fit


def _chi_square(freedom: pl.Expr, tail: float) -> pl.Expr:
    return applied(lambda each: once_each(special.chdtri, each, tail), freedom)


def weights(*shares: pl.Expr | float) -> pl.Expr:
    given = (each if isinstance(each, pl.Expr) else pl.lit(each) for each in shares)
    return pl.struct(each.cast(pl.Float64).alias(name) for name, each in zip(SOURCES, given, strict=True))


def _terms(name: str) -> list[pl.Expr]:
    # A mean square that does not exist does no harm where it has no weight.
    each = {source: pl.col(name).struct.field(source) for source in SOURCES}
    return [pl.when(w == 0).then(0).otherwise(w * pl.col(f"ms_{source}")) for source, w in each.items()]


def variance(name: str) -> pl.Expr:
    between, day, within = _terms(name)
    return between + day + within
