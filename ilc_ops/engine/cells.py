"""Each cell's count, mean, standard deviation and uncertainty, before any test."""

import numpy as np
import polars as pl

from ilc_ops.engine.labs import DAYS, REASON, STAGGERED, Reason, with_noise
from ilc_ops.engine.observations import IS_CENSORED, IS_SUMMARY, Observations
from ilc_ops.engine.plan import setting
from ilc_ops.model import keys
from ilc_ops.stats import frames, moments, scales
from ilc_ops.stats.frames import finite
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import ROUNDING_NOISE, Groups
from ilc_ops.stats.rounding import written_step

_X, _N, _MEAN, _SD = pl.col("scaled"), pl.col("n"), pl.col("mean"), pl.col("sd")


def cell_statistics(seen: Observations) -> Grouped:
    """The cells by sample. `unusable` says why one cannot go into the screening."""
    results = seen.by_cell
    counted = results.where("counted")
    marks = {"summarised": IS_SUMMARY, "has_limit": IS_CENSORED, "kept": pl.col("kept")}
    cells = counted.heads.with_columns(
        **{name: _any(results if name == "kept" else counted, mark) for name, mark in marks.items()},
        excluded=_any(counted, pl.col("excluded")),
    )
    cells = counted.with_heads(cells).choose("summarised", {False: from_results, True: from_summaries})
    is_zero = _MEAN.abs() <= ROUNDING_NOISE * _SD
    cells = cells.with_columns(
        pl.when(is_zero).then(0).otherwise(name).alias(name) for name in ("mean", "remainder")
    )
    cells = cells.with_columns(_days(seen, counted)).with_row_index("cell")
    reasons = {
        Reason.DECISION: pl.col("excluded"),
        Reason.CENSORED: pl.col("has_limit") & (setting("censored") == "omit"),
        Reason.SCALE: _MEAN.is_null(),
        Reason.DESIGN: STAGGERED & pl.col("day1_mean").is_null(),
        Reason.SINGLE: (setting("screening.single_results") == "discard") & (_N == 1) & (pl.col("usual") > 1),
    }
    unusable = pl.coalesce(pl.when(case).then(pl.lit(reason, REASON)) for reason, case in reasons.items())
    samples = seen.in_samples(cells)
    heads = samples.heads.with_columns(usual=samples.usual("n"), rounding_step=_rounding_step(samples))
    cells = cells.with_columns(samples.with_heads(heads).rows(unusable=unusable))
    return with_noise(seen.in_samples(cells).with_heads(heads))


def _rounding_step(samples: Grouped) -> pl.Series:
    """Each sample's measurand's, on the analysis scale. A laboratory has one say, by its highest result."""
    stages = Grouped.by(samples.heads, keys.MEASURAND, "decade")
    cells = Grouped(
        stages.heads, samples.table, Groups(stages.groups.sum(samples.groups.sizes).astype(np.int64))
    )
    highest = pl.col("highest")
    if not frames.is_empty(stages.heads["decade"]):
        highest = (
            pl.when(scales.LINEAR).then(highest).otherwise(scales.from_scale(highest).round_sig_figs(12))
        )
    heads = written_step(cells.where(_MEAN.is_not_null(), ~pl.col("has_limit")).select(value=highest))
    median, step = pl.col("median"), pl.col("step")
    lower = pl.when(median > 1.5 * step).then(median - step).otherwise(median)
    on_logs = scales.to_scale(lower + step) - scales.to_scale(lower)
    return (
        heads.select(pl.when(scales.LINEAR).then(step).otherwise(on_logs))
        .to_series()
        .gather(stages.groups.index)
    )


def from_results(results: Grouped) -> pl.DataFrame:
    """`n`, `mean`, `sd` and the `highest`. `remainder` has the mean's digits that a float has no room for."""
    # As `moments` does, but on lists, which polars sums several times faster when groups are this small.
    first, shifted, offset = pl.col("first"), pl.col("shifted"), pl.col("offset")
    cells = results.lists(values="scaled").with_columns(first=pl.col("values").list.first())
    cells = cells.with_columns(shifted=pl.col("values") - first, highest=pl.col("values").list.max()).drop(
        "values"
    )
    cells = cells.with_columns(n=results.count(), offset=shifted.list.mean())
    cells = cells.with_columns(mean=finite(first + offset), shifted=shifted - offset)
    cells = cells.with_columns(sd=((shifted * shifted).list.sum() / (_N - 1)).sqrt())
    return cells.with_columns(sd=finite(_SD), remainder=(first - _MEAN) + offset).drop(
        "first", "shifted", "offset"
    )


def descriptions(seen: Observations) -> pl.DataFrame:
    """The columns of `lab_stats` that pass on what the laboratory reported."""
    results, counted = seen.by_cell, seen.by_cell.where("counted")
    number, text = pl.lit(None, pl.Float64), pl.lit(None, pl.String)
    cells, found = seen.cell_keys, {"censored": text, "censored_limit": number, "mean_bound": number}
    found |= {"expanded_uncertainty": number, "standard_uncertainty": number, "method": text}
    if not frames.is_empty(seen.results["censored"]):
        sign = pl.col("censored").drop_nulls()
        first = counted.where(IS_CENSORED).agg(
            sign=sign.first(), limit=pl.first("reported"), signs=sign.n_unique()
        )
        limited = counted.with_heads(seen.in_samples(first).rows("decade", "signs")).having(
            pl.col("signs") == 1
        )
        at_limit = scales.to_scale(pl.col("reported")).fill_null(np.nan)
        bound = limited.select("n", x=at_limit).agg(
            x=finite(moments.weighted_mean(pl.col("x"), _N.fill_null(1)))
        )
        cells = cells.with_columns(*first["sign", "limit"], bound=bound["x"])
        found |= {"censored": pl.col("sign"), "censored_limit": scales.to_scale(pl.col("limit"))}
        found["mean_bound"] = pl.col("bound")
    found["not_positive"] = pl.lit(False)
    if not frames.is_empty(seen.samples["decade"]):
        cells = cells.with_columns(zeros=counted.count(pl.col("reported") <= 0, ~IS_CENSORED))
        found["not_positive"] = ~scales.LINEAR & (pl.col("zeros") > 0)
    if not frames.is_empty(seen.results["expanded_uncertainty"]):
        expanded, k = pl.col("expanded_uncertainty"), pl.col("coverage_factor").fill_null(2)
        stated = counted.where(expanded >= 0, k > 0)
        means = {
            "at": (counted, pl.col("reported")),
            "U": (stated, expanded),
            "u": (stated, frames.divide(expanded, k)),
        }
        cells = cells.with_columns(
            **{name: from_results(rows.select(scaled=x))["mean"] for name, (rows, x) in means.items()}
        )
        slope = scales.slope(pl.col("at"))
        found |= {"expanded_uncertainty": slope * pl.col("U"), "standard_uncertainty": slope * pl.col("u")}
    if not frames.is_empty(seen.results["method"]):
        named = results.where(pl.col("method").is_not_null()).agg(method=pl.first("method"))
        cells, found["method"] = cells.with_columns(named["method"]), pl.col("method")
    samples = seen.samples.with_columns(unit=setting("unit"))
    if not frames.is_empty(seen.results["unit"]):
        stated_units = seen.by_sample.where(pl.col("unit").is_not_null()).agg(unit=pl.first("unit"))
        samples = stated_units.with_columns(pl.col("unit").fill_null(setting("unit")))
    return seen.in_samples(cells).with_heads(samples).rows(**found, scale=setting("scale"), unit="unit")


def _any(results: Grouped, mark: pl.Expr) -> pl.Series | pl.Expr:
    return results.count(mark) > 0 if results.table.select(mark.any()).item() else pl.lit(False)


def from_summaries(rows: Grouped) -> pl.DataFrame:
    """Summaries, and any single results beside them, pooled."""
    count = _N.fill_null(1)
    within = pl.when(count > 1).then((count - 1) * _SD.fill_null(np.nan) ** 2).otherwise(0).sum()
    return rows.agg(
        n=count.sum(),
        highest=_X.max(),
        mean=finite(moments.weighted_mean(_X, count)),
        sd=finite(((moments.weighted_squares(_X, count) + within) / (count.sum() - 1)).sqrt()),
    ).with_columns(remainder=0.0)


def _days(seen: Observations, counted: Grouped) -> pl.DataFrame | list[pl.Expr]:
    """The staggered design: null for a cell that is not two results on day 1 and one on day 2."""
    if not seen.samples.select(STAGGERED.any()).item():
        return [pl.lit(None, pl.Float64).alias(name) for name in DAYS]
    first, second = (from_results(counted.where(~IS_SUMMARY, pl.col("day") == day)) for day in (1, 2))
    days = first.select(
        day1_mean="mean",
        day1_sd="sd",
        day2_value=second["mean"],
        designed=(_N == 2) & (second["n"] == 1) & (counted.count() == 3),
    )
    follows = pl.all_horizontal(STAGGERED, "designed", *(pl.col(name).is_not_null() for name in DAYS))
    return seen.in_samples(days).rows(**{name: pl.when(follows).then(name) for name in DAYS})
