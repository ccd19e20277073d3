"""The precision step: `precision_estimates` and `combined_precision`."""

from functools import partial

import polars as pl

from ilc_ops.engine.assignment.breakdown import with_breakdown
from ilc_ops.engine.assignment.consensus import with_bulk
from ilc_ops.engine.assignment.sd_pt import mass_fractions
from ilc_ops.engine.labs import MAIN, RETAINED, by_measurand, with_noise
from ilc_ops.engine.messages import either, tell
from ilc_ops.engine.observations import retained_results
from ilc_ops.engine.plan import setting
from ilc_ops.engine.precision import studies
from ilc_ops.engine.precision.analysis import analyse
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, moments, scales
from ilc_ops.stats.anova import MEASURES, SOURCES
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import Tables

_COVERAGE_FACTOR = 2
_P, _MEAN, _S_R = pl.col("labs"), pl.col("mean"), pl.col("sd_reproducibility")
_PERCENT = pl.when(scales.LINEAR).then(100 / _MEAN.abs())
_NEEDED = setting("precision.statement_min_labs")
_ALONE = (_P == 1) & (pl.col("sd_repeatability") > 0)


def estimate_precision(tables: Tables, scheme: Scheme) -> Tables:
    more = studies.methods(partial(retained_results, tables, scheme), scheme)
    cells = with_noise(by_measurand(tables["lab_stats"], scheme))
    rows = _with_breakdown(cells.with_heads(analyse(cells, more)), scheme).filter(pl.col("method") != "none")
    rows = rows.with_columns(
        pl.when(_P > 1).then(_S_R), flat_within=pl.col("sd_repeatability") <= pl.col("noise")
    )
    # Equal replicates give an s_r of 0, with a warning. Results that are all equal say nothing of precision.
    flat = (pl.col("noise") >= _S_R) | (pl.col("flat_within") & (_P == 1))
    rows = rows.with_columns(flat=flat.fill_null(False))
    rows = rows.with_columns(pl.when(~pl.col("flat")).then(f"sd_{name}") for name in (*MEASURES, "between"))
    limits = {name: setting("precision.factor") * pl.col(f"sd_{name}") for name in MEASURES}
    fraction = _MEAN * mass_fractions(rows)
    horwitz = 2 * (-setting("precision.horwitz_exponent") * fraction.log()).exp()
    rows = rows.with_columns(cv_predicted=pl.when(scales.LINEAR, fraction > 0, fraction <= 1).then(horwitz))
    estimates = frames.finished(
        rows,
        *keys.MEASURAND,
        *("method", "labs", "results", "mean", "sd_lab_means"),
        *("sd_repeatability", "sd_between", "sd_intermediate", "sd_reproducibility"),
        **{f"limit_{name}": limit for name, limit in limits.items()},
        **{f"percent_{name}": limit * _PERCENT for name, limit in limits.items()},
        **{
            f"sd_{name}_{end}": pl.when(pl.col(f"sd_{name}").is_not_null()).then(f"sd_{name}_{end}")
            for name in MEASURES
            for end in ("low", "high")
        },
        mean_reported=scales.from_scale(_MEAN),
        coverage_low=scales.from_scale(_MEAN - _COVERAGE_FACTOR * _S_R),
        coverage_high=scales.from_scale(_MEAN + _COVERAGE_FACTOR * _S_R),
        **{f"ms_{name}": f"ms_{name}" for name in SOURCES},
        **{f"df_{name}": pl.when(pl.col(f"df_{name}") > 0).then(f"df_{name}") for name in SOURCES},
        var_between="var_between",
        var_day="var_day",
        anomaly=_anomaly(),
        cv_reproducibility=_S_R * _PERCENT,
        cv_repeatability=pl.col("sd_repeatability") * _PERCENT,
        cv_predicted="cv_predicted",
        horrat=_S_R * _PERCENT / pl.col("cv_predicted"),
        **{name: name for name in studies.FIGURES},
        aim_cvr=_curve(setting("precision.aim_cvr")),
        max_cvr=_curve(setting("precision.max_cvr")),
        statement=frames.label({"full": _P >= _NEEDED, "repeatability": _ALONE, "none": True}),
        broke_down=pl.col("breakdown").is_in(["withhold", "fall-back"]).fill_null(False),
        scale="scale",
        unit="unit",
    )
    rows = rows.with_columns(estimates)
    return {
        "precision_estimates": estimates,
        "combined_precision": _combined(rows),
        "findings": findings.gather([_findings(rows), studies.explain(rows)]),
    }


def _with_breakdown(cells: Grouped, scheme: Scheme) -> pl.DataFrame:
    plain = cells.having(~pl.col("method").is_in(["robust", "none"])).where(MAIN, RETAINED)
    means = plain.select("stage", "lab", mean="mean_retained")
    return with_breakdown(with_bulk(means), pl.col("sd_lab_means") > pl.col("widest"), scheme)


def _anomaly() -> pl.Expr:
    """Which variance components are out of order."""
    between, day = pl.col("var_between"), pl.col("var_day") <= 0
    day = pl.when(pl.col("method") == "staggered").then(day).otherwise(pl.col("var_day") < 0)
    lab = pl.when(pl.col("method") == "staggered").then(between <= 0).otherwise(between < 0)
    return frames.label({"both": day & lab, "day": day, "laboratory": lab})


def _curve(terms: pl.Expr) -> pl.Expr:
    return pl.when(_MEAN > 0).then(terms.list.first() * _MEAN ** terms.list.last())


def _combined(estimates: pl.DataFrame) -> pl.DataFrame:
    stated = estimates.filter(pl.col("statement") != "none")
    # An r from some materials and an R from others are no pair, so only the most complete ones count.
    has_r, has_big_r = (pl.col(f"sd_{name}").is_not_null() for name in ("repeatability", "reproducibility"))
    complete = has_r + 2 * has_big_r
    stated = stated.filter(complete == complete.max().over(keys.PROPERTY))
    columns = [f"{kind}_{name}" for kind in ("sd", "limit", "percent") for name in MEASURES]
    averages = {name: moments.mean(pl.col(name).drop_nulls()) for name in columns}
    stated = stated.with_columns(combine=setting("precision.combine"))
    return Grouped.by(stated, keys.PROPERTY, "combine").agg(levels=pl.len(), **averages)


def _findings(rows: pl.DataFrame) -> pl.DataFrame:
    staggered, flat = pl.col("method") == "staggered", pl.col("flat")
    anomaly = pl.col("anomaly").is_not_null() & ~flat
    conditions = {
        "no-precision": _P == 0,
        "one-laboratory": _P == 1,
        "no-replicates": (_P > 0) & pl.col("ms_within").is_null(),
        "no-spread": flat,
        "no-spread-within": pl.col("flat_within") & ~flat,
        "unbalanced": pl.col("unbalanced"),
        "negative-variance": anomaly & ~staggered & (pl.col("var_between") < 0),
        "variance-anomaly": anomaly & staggered,
        "no-statement": (_P > 1) & (pl.col("statement") == "none"),
        "above-max-cvr": pl.col("cv_reproducibility") > pl.col("max_cvr"),
    }
    merged = "Those that cannot be told apart are merged and fitted again."
    treatment = either(
        setting("precision.anomalies") == "merge", merged, "Each is at least the one before it."
    )
    outcome = either(setting("precision.floor"), " and is taken as 0", ", so s_R is below s_r")
    return tell(rows, conditions, treatment=treatment, outcome=outcome)
