"""Key comparisons: a value from stated uncertainties, degrees of equivalence, and the consistent subset."""

import polars as pl

from ilc_ops.engine.labs import DECIDING, RETAINED, by_measurand
from ilc_ops.engine.messages import either, tell
from ilc_ops.engine.plan import setting
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, moments, subsets, weighted
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import Tables

WEIGHTED = setting("assigned.method").is_in(weighted.METHODS)
WANTED = WEIGHTED | setting("scoring.equivalence")
_U, _NONE = pl.col("standard_uncertainty"), pl.lit(None, pl.Float64)
_STATED = (_U > 0).fill_null(False)
NO_FIGURES = dict.fromkeys(weighted.FIGURES, _NONE)
_FIGURES = {"labs": pl.Int32, "subsets": pl.Int32} | dict.fromkeys(("value", "u_value", "chi2"), pl.Float64)
_NO_SUBSETS = pl.DataFrame(
    schema=dict.fromkeys(keys.MEASURAND, pl.String) | _FIGURES | {"left_out": pl.String}
)


def weighable(cells: Grouped) -> Grouped:
    """Under a weighted method, only the cells that state an uncertainty."""
    return cells.where(~WEIGHTED | _STATED) if len(cells.which(WEIGHTED)) else cells


def reference_value(cells: Grouped, _: object) -> pl.DataFrame:
    """The estimator of every weighted method."""
    return weighted.reference_value(cells.select("mean", u=_U))


def degrees(cells: Grouped) -> pl.DataFrame:
    """For each of `cells`: its `weight` in the value, and `u_d`, the uncertainty of its difference from it.

    The heads have `assigned_values`. A given or a robust value is taken to be independent of each result.
    """
    if not len(cells.which(WANTED)):
        return cells.rows("cell").with_columns(weight=_NONE, u_d=_NONE).drop("cell")
    method = pl.col("estimator")
    claims = cells.having(method.is_in([*weighted.METHODS, "mean"]) & WANTED).where(RETAINED, DECIDING)
    claims = weighable(claims).select("cell", n="n_retained", mean="mean_retained", u=_U)
    general = pl.when(setting("assigned.mean") == "general").then(pl.col("n").cast(pl.Float64)).otherwise(1.0)
    claims = weighted.with_precision(claims, "cell", "n")
    claims = claims.select("cell", precision=pl.when(method == "mean").then(general).otherwise("precision"))
    shares = weighted.shares(claims, pl.col("precision"))
    shares = frames.placed(shares, claims.table["cell"], cells.groups.length)
    tau = pl.when(setting("scoring.include_tau")).then(pl.col("tau").fill_null(0)).otherwise(0)
    rows = cells.rows(
        "u_assigned", variance=_U**2 + tau**2, wanted=WANTED & pl.col("assigned_value").is_not_null()
    )
    weight, others = pl.col("weight").fill_null(0), pl.col("others").fill_null(1)
    u_d = weighted.u_equivalence(pl.col("variance"), weight, others, pl.col("u_assigned"))
    wanted = pl.when("wanted")
    return frames.finished(rows.hstack(shares), weight=wanted.then(weight), u_d=wanted.then(u_d))


def check_consistency(tables: Tables, scheme: Scheme) -> Tables:
    """`consistent_subsets`, which is a hint and changes no value."""
    settings = (scheme.settings, *scheme.properties.values())
    if not any(each.assigned.method in weighted.METHODS or each.scoring.equivalence for each in settings):
        return {"consistent_subsets": _NO_SUBSETS, "findings": findings.gather([])}
    cells = by_measurand(tables["lab_stats"], scheme).having(WANTED).where(RETAINED, DECIDING)
    stated = cells.where(_STATED).select("lab", mean="mean_retained", u=_U)
    chi2 = moments.weighted_squares(pl.col("mean"), 1 / pl.col("u") ** 2)
    stated = stated.describe(stating=pl.len(), chi2_all=chi2).having(pl.col("stating") > 1)
    found, inside = subsets.largest_consistent(stated)
    apart = stated.with_heads(found).where(pl.lit(~inside)).agg(left_out=pl.col("lab").str.join(", "))
    rows = apart.filter(pl.col("stating") > 1)
    p, size, count = pl.col("stating"), pl.col("labs"), pl.col("subsets")
    hint = (
        pl.when(size == 0)
        .then(pl.lit("No two of them agree"))
        .otherwise(pl.format("The largest consistent subset leaves out {}", "left_out"))
    )
    others = (
        pl.when(count > 1)
        .then(pl.format(", but {} subsets of that size are consistent", count))
        .otherwise(either((size > 0) & count.is_null(), ", and other subsets may be as large"))
    )
    told = [
        tell(rows, {"inconsistent-results": size < p}, hint=hint + others, freedom=p - 1),
        tell(cells.having(WEIGHTED).where(~_STATED).rows(*keys.CELL), "no-stated-uncertainty"),
    ]
    table = frames.finished(rows, *keys.MEASURAND, *_FIGURES, left_out=pl.when(size > 0).then("left_out"))
    return {"consistent_subsets": table, "findings": findings.gather(told)}
