"""Each cell's count, mean, standard deviation and uncertainty, before any test."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ilc_ops.engine.observations import Observations
from ilc_ops.stats import frames, scales
from ilc_ops.stats.groups import ROUNDING_NOISE, Bools, Floats, Groups, Ints, scatter

# Why a cell is not in the estimates. Codes from COCHRAN on are tests.
REASONS = (None, "decision", "censored", "scale", "design", "cochran", "grubbs-daily", "grubbs", "grubbs-two")
RETAINED, DECISION, CENSORED, SCALE, DESIGN, COCHRAN, GRUBBS_DAILY, GRUBBS, GRUBBS_TWO = range(len(REASONS))


@dataclass(frozen=True)
class Days:
    """The staggered design: NaN for a cell that is not two results on day 1 and one on day 2."""

    day1_mean: Floats
    day1_sd: Floats
    day2_value: Floats


@dataclass(frozen=True)
class Cells:
    """`noise` is for each sample: the largest difference between its means that is only float error."""

    n: Ints
    mean: Floats
    sd: Floats
    remainder: Floats
    unusable: Ints
    days: Days | None
    noise: Floats


def cell_statistics(seen: Observations) -> Cells:
    whole = seen.counted.all()
    cells = seen.cells if whole else seen.cells.where(seen.counted)
    values = seen.values if whole else seen.values[seen.counted]
    n, (origin, offset, squares) = cells.sizes, cells.centred(values)
    mean, sd = origin + offset, np.sqrt(squares / (n - 1))
    remainder = (origin - mean) + offset
    if seen.is_summary.any():
        summarised = cells.tally(seen.is_summary[seen.counted]) > 0
        remainder[summarised] = 0
        pooled = _with_summaries(cells, values, seen.results.select("n", "sd").filter(seen.counted))
        n, mean, sd = (np.where(summarised, new, old) for new, old in zip(pooled, (n, mean, sd), strict=True))
    zero = np.abs(mean) <= ROUNDING_NOISE * sd
    mean[zero] = remainder[zero] = 0
    unfit = np.isnan(mean)

    unusable = np.where(unfit, SCALE, RETAINED)
    if seen.is_censored.any():
        omitted = seen.samples.each(seen.plan.flag(lambda s: s.censored == "omit"))
        unusable[omitted & (seen.cells.tally(seen.is_censored & seen.counted) > 0)] = CENSORED
    days = None
    if (staggered := seen.plan.flag(lambda s: s.precision.method == "staggered")).any():
        days = _days(seen, seen.samples.each(staggered))
        unusable[seen.samples.each(staggered) & np.isnan(days.day1_mean) & ~unfit] = DESIGN
    unusable[seen.excluded_cells] = DECISION
    return Cells(n, mean, sd, remainder, unusable, days, noise(seen.samples, mean, sd))


def noise(samples: Groups, mean: Floats, sd: Floats) -> Floats:
    """The float error of each sample's usual mean. A wild value must not raise it."""
    size = np.abs(mean) + np.where(np.isnan(sd), 0, sd)
    known = size > 0
    usual = np.nan_to_num(samples.median(size) if known.all() else samples.where(known).median(size[known]))
    # Results from which a nominal value was subtracted keep the error of the larger number.
    inherited = np.fmin(1e-11 * usual, 1e-8 * (samples.max(mean) - samples.min(mean)))
    return np.maximum(ROUNDING_NOISE * usual, inherited)


def descriptions(seen: Observations) -> dict[str, pl.Series | Floats]:
    """The columns of `lab_stats` that pass on what the laboratory reported."""
    results, count = seen.results, seen.cells.count
    columns: dict[str, pl.Series | Floats] = {
        "censored": frames.nothing(count, pl.String),
        "censored_limit": frames.nothing(count),
        "expanded_uncertainty": frames.nothing(count),
        "standard_uncertainty": frames.nothing(count),
        "method": frames.nothing(count, pl.String),
    }
    if seen.is_censored.any():
        first = _first_row(seen.cells, seen.is_censored & seen.counted)
        columns["censored"] = results["censored"].gather(first)
        limits = frames.floats(pl.Series(seen.reported).gather(first))
        columns["censored_limit"] = scales.to_scale(limits, seen.samples.each(seen.plan.scale))
    if not frames.is_empty(results["expanded_uncertainty"]):
        expanded = frames.floats(results["expanded_uncertainty"])
        factor = frames.floats(results["coverage_factor"].fill_null(2))
        given = seen.counted & (expanded >= 0) & (factor > 0)
        level, _ = seen.cells.where(seen.counted).moments(seen.reported[seen.counted])
        slope, stated = scales.slope(level, seen.samples.each(seen.plan.scale)), seen.cells.where(given)
        columns["expanded_uncertainty"] = slope * stated.moments(expanded[given])[0]
        columns["standard_uncertainty"] = slope * stated.moments((expanded / factor)[given])[0]
    if not frames.is_empty(results["method"]):
        columns["method"] = results["method"].gather(
            _first_row(seen.cells, frames.present(results["method"]))
        )
    columns["scale"] = seen.plan.rows(seen.samples.index).text(lambda s: s.scale)
    if frames.is_empty(results["unit"]):
        columns["unit"] = seen.plan.rows(seen.samples.index).text(lambda s: s.unit)
    else:
        units = results["unit"].gather(_first_row(seen.by_sample, frames.present(results["unit"])))
        columns["unit"] = units.fill_null(seen.plan.text(lambda s: s.unit)).gather(seen.samples.index)
    return columns


def _first_row(groups: Groups, mask: Bools) -> pl.Series:
    among, rows = groups.where(mask), np.append(np.flatnonzero(mask), 0)
    return frames.only(rows[among.starts], among.sizes > 0)


def _with_summaries(cells: Groups, values: Floats, rows: pl.DataFrame) -> tuple[Ints, Floats, Floats]:
    counts = frames.wholes(rows["n"].fill_null(1))
    n = cells.sum(counts).astype(np.int64)
    mean, between = cells.moments(values, counts)
    within = cells.sum(np.where(counts > 1, (counts - 1) * frames.floats(rows["sd"]) ** 2, 0))
    return n, mean, np.sqrt((between + within) / (n - 1))


def _days(seen: Observations, wanted: Bools) -> Days:
    day, single = seen.results["day"].to_numpy(), seen.counted & ~seen.is_summary
    first, second = single & (day == 1), single & (day == 2)
    on_first, on_second = seen.cells.where(first), seen.cells.where(second)
    follows = wanted & (on_first.sizes == 2) & (on_second.sizes == 1) & (seen.cells.tally(seen.counted) == 3)
    columns = (*on_first.spread(seen.values[first]), on_second.first(seen.values[second]))
    follows &= np.isfinite(np.sum(columns, axis=0))
    return Days(*(scatter(column[follows], follows, len(follows)) for column in columns))
