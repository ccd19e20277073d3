"""The precision step: `precision_estimates` and `combined_precision`."""

import numpy as np
import polars as pl

from ilc_ops.engine.analysis import METHODS, NONE, ROBUST, STAGGERED, analyse
from ilc_ops.engine.labs import Labs
from ilc_ops.engine.plan import Plan
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import anova, frames, scales
from ilc_ops.stats.anova import BETWEEN, DAY, WITHIN, Variances
from ilc_ops.stats.groups import Floats
from ilc_ops.step import Tables

_COVERAGE_FACTOR = 2


def estimate_precision(tables: Tables, scheme: Scheme) -> Tables:
    labs = Labs(tables["lab_stats"], scheme)
    plan, found = labs.plan, analyse(labs)
    method, p, fit, weights = found.method, found.labs, found.fit, found.weights
    sds = {name: np.sqrt(anova.variance(fit, each)) for name, each in weights._asdict().items()}
    sds["reproducibility"][p < 2] = np.nan
    flat = {name: each <= labs.noise for name, each in sds.items()}
    # Equal replicates give an s_r of 0, with a warning. Results that are all equal say nothing of precision.
    all_equal = flat["reproducibility"] | (flat["repeatability"] & (p == 1))
    sds = {name: np.where(all_equal, np.nan, each) for name, each in sds.items()}
    percent = np.where(np.isnan(plan.scale), 100 / np.abs(fit.mean), np.nan)
    limits = {name: plan.number(lambda s: s.precision.factor) * each for name, each in sds.items()}
    intervals = {
        f"sd_{name}_{end}": np.where(np.isnan(sds[name]) | (method == ROBUST), np.nan, bound)
        for name, each in weights._asdict().items()
        for end, bound in zip(("low", "high"), anova.interval(fit, each), strict=True)
    }
    half_width = _COVERAGE_FACTOR * sds["reproducibility"]
    enough = p >= plan.whole(lambda s: s.precision.statement_min_labs)
    statement = np.select([enough, (p == 1) & (sds["repeatability"] > 0)], [0, 1], 2)
    anomaly = (found.var_day <= 0) + 2 * np.where(
        method == STAGGERED, found.var_between <= 0, found.var_between < 0
    )
    estimates = frames.table(
        labs.keys,
        method=frames.labels(method, METHODS),
        labs=p,
        results=found.results,
        mean=fit.mean,
        sd_lab_means=found.sd_lab_means,
        sd_repeatability=sds["repeatability"],
        sd_between=np.where(all_equal, np.nan, found.sd_between),
        sd_intermediate=sds["intermediate"],
        sd_reproducibility=sds["reproducibility"],
        **{f"limit_{name}": each for name, each in limits.items()},
        **{f"percent_{name}": each * percent for name, each in limits.items()},
        **intervals,
        mean_reported=scales.from_scale(fit.mean, plan.scale),
        coverage_low=scales.from_scale(fit.mean - half_width, plan.scale),
        coverage_high=scales.from_scale(fit.mean + half_width, plan.scale),
        ms_between=fit.squares[BETWEEN],
        ms_day=fit.squares[DAY],
        ms_within=fit.squares[WITHIN],
        **{
            f"df_{name}": frames.only(freedom.astype(np.int64), freedom > 0)
            for name, freedom in zip(("between", "day", "within"), fit.freedom, strict=True)
        },
        var_between=found.var_between,
        var_day=found.var_day,
        anomaly=frames.labels(anomaly, (None, "day", "laboratory", "both")),
        cv_reproducibility=sds["reproducibility"] * percent,
        aim_cvr=_curve(plan, "aim_cvr", fit.mean),
        max_cvr=_curve(plan, "max_cvr", fit.mean),
        statement=frames.labels(statement, ("full", "repeatability", "none")),
        **labs.scale_and_unit(),
    )
    notes = frames.table(
        estimates,
        unbalanced=found.unbalanced,
        flat_within=flat["repeatability"],
        flat=all_equal,
        floor=plan.flag(lambda s: s.precision.floor),
        merge=plan.flag(lambda s: s.precision.anomalies == "merge"),
        needed=plan.whole(lambda s: s.precision.statement_min_labs),
        combine=plan.text(lambda s: s.precision.combine),
    ).filter(method != NONE)
    return {
        "precision_estimates": notes.select(estimates.columns),
        "combined_precision": _combined(notes),
        "findings": _findings(notes),
    }


def _curve(plan: Plan, name: str, mean: Floats) -> Floats:
    a = plan.number(lambda s: (getattr(s.precision, name) or (None, None))[0])
    b = plan.number(lambda s: (getattr(s.precision, name) or (None, None))[1])
    return np.where(mean > 0, a * mean**b, np.nan)


def _combined(estimates: pl.DataFrame) -> pl.DataFrame:
    stated = estimates.filter(pl.col("statement") != "none")
    groups = frames.runs(stated, keys.PROPERTY)
    averages = {}
    for column in (f"{kind}_{name}" for kind in ("sd", "limit", "percent") for name in Variances._fields):
        values = frames.floats(stated[column])
        averages[column] = groups.where(~np.isnan(values)).moments(values[~np.isnan(values)])[0]
    return frames.table(
        stated.select(*keys.PROPERTY, "combine")[groups.starts], levels=groups.sizes, **averages
    )


def _findings(rows: pl.DataFrame) -> pl.DataFrame:
    p, staggered, figure = pl.col("labs"), pl.col("method") == "staggered", findings.figure
    anomaly = pl.col("anomaly").is_not_null() & ~pl.col("flat")
    treatment = (
        pl.when(pl.col("merge"))
        .then(pl.lit("Those that cannot be told apart are merged and fitted again."))
        .otherwise(pl.lit("Each is at least the one before it."))
    )
    cases: list[findings.Case] = [
        (
            p == 0,
            "warning",
            "no-precision",
            "No laboratory is retained in the main stage, so there is no precision.",
        ),
        (p == 1, "note", "one-laboratory", "With one laboratory there is no reproducibility, h or k."),
        (
            (p > 0) & pl.col("ms_within").is_null(),
            "note",
            "no-replicates",
            "No laboratory has more than one result, so there is no repeatability, k or Cochran's test.",
        ),
        (
            pl.col("flat"),
            "warning",
            "no-spread",
            "All retained results are equal, so precision cannot be estimated. Ask for more digits.",
        ),
        (
            pl.col("flat_within") & ~pl.col("flat"),
            "warning",
            "no-spread-within",
            "Replicates do not differ, so a repeatability of 0 reflects only rounding. Ask for more digits.",
        ),
        (
            pl.col("unbalanced"),
            "warning",
            "unbalanced",
            "The numbers of results differ too much for the balanced equations (T 1200, 8.2), "
            "so the one-way estimates are used.",
        ),
        (
            anomaly & ~staggered,
            "note",
            "negative-variance",
            pl.format(
                "The between-laboratory variance comes out negative ({}){}.",
                figure("var_between"),
                pl.when("floor")
                .then(pl.lit(" and is taken as 0"))
                .otherwise(pl.lit(", so s_R is below s_r")),
            ),
        ),
        (
            anomaly & staggered,
            "warning",
            "variance-anomaly",
            pl.format(
                "The variances are not in the order V_r < V_Rw < V_R: the day component is {} and the "
                "laboratory component {}. {}",
                figure("var_day"),
                figure("var_between").fill_null("unknown"),
                treatment,
            ),
        ),
        (
            (p > 1) & (pl.col("statement") == "none"),
            "warning",
            "no-statement",
            pl.format("A precision statement takes {} laboratories, and there are {}.", "needed", "labs"),
        ),
        (
            pl.col("cv_reproducibility") > pl.col("max_cvr"),
            "warning",
            "above-max-cvr",
            pl.format(
                "CVR is {} %, above the Max CVR of {} %.", figure("cv_reproducibility"), figure("max_cvr")
            ),
        ),
    ]
    return findings.for_cases(rows, cases)
