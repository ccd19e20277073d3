"""Each cell's count, mean and standard deviation, before any test."""

import numpy as np
import polars as pl

from ilc_ops.engine.labs import DAYS, REASON, STAGGERED, Reason, with_noise
from ilc_ops.engine.observations import IS_CENSORED, IS_SUMMARY, Observations
from ilc_ops.engine.plan import setting
from ilc_ops.model import keys
from ilc_ops.stats import frames, moments, scales
from ilc_ops.stats.frames import finite
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import ROUNDING_NOISE
from ilc_ops.stats.rounding import written_step

_X, _N, _MEAN, _SD, _KEPT, _EXCLUDED = map(pl.col, ("scaled", "n", "mean", "sd", "kept", "excluded"))


def cell_statistics(seen: Observations) -> Grouped:
    """The cells by sample. `unusable` says why one cannot go into the screening."""
    results = seen.by_cell
    counted = results.where("counted")
    marked = counted.define(
        summarised=_any(counted, IS_SUMMARY),
        has_limit=_any(counted, IS_CENSORED),
        kept=_any(results, _KEPT),
        excluded=_any(counted, _EXCLUDED),
    )
    cells = marked.choose("summarised", {False: from_results, True: from_summaries})
    is_zero = _MEAN.abs() <= ROUNDING_NOISE * _SD
    cells = cells.with_columns(
        pl.when(is_zero).then(0).otherwise(name).alias(name) for name in ("mean", "remainder")
    )
    cells = cells.with_columns(_days(seen, counted)).with_row_index("cell")
    reasons = {
        Reason.DECISION: _EXCLUDED,
        Reason.CENSORED: pl.col("has_limit") & (setting("censored") == "omit"),
        Reason.SCALE: _MEAN.is_null(),
        Reason.DESIGN: STAGGERED & pl.col("day1_mean").is_null(),
        Reason.SINGLE: (setting("screening.single_results") == "discard") & (_N == 1) & (pl.col("usual") > 1),
    }
    samples = seen.in_samples(cells)
    samples = samples.define(usual=samples.usual("n"), rounding_step=_rounding_step(samples))
    return with_noise(samples.with_rows(*samples.rows(unusable=frames.label(reasons, REASON))))


def _rounding_step(samples: Grouped) -> pl.Series:
    """Each sample's measurand's, on the analysis scale. A laboratory has one say, by its highest result."""
    cells, highest = samples.merged(keys.MEASURAND, "decade"), pl.col("highest")
    if not frames.is_empty(cells.heads["decade"]):
        as_written = scales.from_scale(highest).round_sig_figs(12)
        highest = pl.when(scales.LINEAR).then(highest).otherwise(as_written)
    heads = written_step(cells.where(_MEAN.is_not_null(), ~pl.col("has_limit")).select(value=highest))
    median, step = pl.col("median"), pl.col("step")
    lower = pl.when(median > 1.5 * step).then(median - step).otherwise(median)
    on_logs = scales.to_scale(lower + step) - scales.to_scale(lower)
    steps = heads.select(pl.when(scales.LINEAR).then(step).otherwise(on_logs)).to_series()
    return steps.gather(frames.runs(samples.heads, keys.MEASURAND).index)


def from_results(results: Grouped) -> pl.DataFrame:
    """`n`, `mean`, `sd` and the `highest`. `remainder` has the mean's digits that a float has no room for."""
    # As `moments` does, but on lists, which polars sums several times faster when groups are this small.
    first, shifted, offset = pl.col("first"), pl.col("shifted"), pl.col("offset")
    cells = results.lists(values="scaled").with_columns(first=pl.col("values").list.first())
    cells = cells.with_columns(shifted=pl.col("values") - first, highest=pl.col("values").list.max())
    cells = cells.drop("values").with_columns(n=results.count(), offset=shifted.list.mean())
    cells = cells.with_columns(mean=finite(first + offset), shifted=shifted - offset)
    cells = cells.with_columns(sd=((shifted * shifted).list.sum() / (_N - 1)).sqrt())
    cells = cells.with_columns(sd=finite(_SD), remainder=(first - _MEAN) + offset)
    return cells.drop("first", "shifted", "offset")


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
