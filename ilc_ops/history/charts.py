"""The charts behind alarms and alerts: bias, scatter and repeatability."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtri

from ilc_ops.history import cusum
from ilc_ops.history.cusum import Cusum
from ilc_ops.history.panel import Panel
from ilc_ops.history.spread import CLIP, Averaged, Spread, average
from ilc_ops.stats.groups import Bools, Floats, ratio

SIDES = {"high": 1.0, "low": -1.0}
LARGEST_BIAS = 10.0  # In sd_pt. Beyond it a result is a blunder, whose size would swamp any mean.
_GROSS = 4.0
_SUSPECTED_BIAS = 2.0  # A sum above which scatter is measured about the run's mean, not about 0.
_LARGEST_RATIO = 20.0
_HEAVY_TAILS = 1.1  # An estimated sd_pt and the odd outlier make mean squares vary more than chi-square does.


@dataclass(frozen=True)
class Charts:
    """The charts of a panel, for alarms at the false alarm `rate`."""

    panel: Panel
    rate: float

    def __getitem__(self, name: str) -> Cusum:
        """`high`, `low`, `scatter` or `repeatability`."""
        return Cusum(self.panel.memory, name)

    def steep(self, side: str) -> Cusum:
        """Raises no alarm. It dates a large shift better, since noise before the shift seldom starts it."""
        return Cusum(self.panel.memory, f"steep_{side}", 2 * cusum.ALLOWANCE)

    @property
    def bias_limit(self) -> float:
        return cusum.limit(self.rate / 2)

    def bias_alarm(self) -> Bools:
        return np.maximum(self["high"]["total"], self["low"]["total"]) > self.bias_limit

    def alarm(self, name: str) -> Bools:
        return self[name]["total"] > cusum.limit(self.rate)

    def spread(self, name: str) -> Spread:
        return Spread(self.panel.property_memory, name, self.panel.properties)


@dataclass(frozen=True)
class Charted:
    """What a round added to each series' charts."""

    scored: Bools
    standardised: Floats
    variance: Floats
    repeated: Bools


def advance(charts: Charts) -> Charted:
    """Add the panel's round to every chart."""
    panel = charts.panel
    z = panel.scores.array("z")
    kept = ~_isolated(z, panel)
    series = panel.scores.groups.where(kept)
    values = average(z[kept], series)
    spread = charts.spread("bias")
    spread.learn(values, suspect=charts.bias_alarm() | charts.alarm("scatter"))
    standardised = spread.standardise(values)
    variance, within = spread.variances(values.levels)
    _add_scatter(charts, values, standardised, within)
    bias = series.mean(np.clip(z[kept], -LARGEST_BIAS, LARGEST_BIAS))
    for side, sign in SIDES.items():
        value, size = sign * standardised, sign * bias
        moment = size * (charts[side]["rounds"] + 1)
        charts[side].add(value, values.present, panel.now, size=size, moment=moment, square=size**2)
        charts.steep(side).add(value, values.present, panel.now, size=size)
    return Charted(values.present, standardised, variance, _add_repeatability(charts))


def _isolated(z: Floats, panel: Panel) -> Bools:
    """Gross errors at a minority of a series' levels, with none in its last round: accidents, not bias."""
    series, gross = panel.scores.groups, np.abs(z) > _GROSS
    levels, count = series.sizes, series.sum(gross)
    accidental = (2 * count <= levels) & (panel.memory["gross"] == 0)
    panel.memory["gross"] = np.where(levels > 0, count, panel.memory["gross"])
    isolated: Bools = gross & series.each(accidental)
    return isolated


def _add_scatter(charts: Charts, values: Averaged, standardised: Floats, within: Floats) -> None:
    """Chart the squared errors between rounds and between levels. A steady bias is taken out first."""
    bias = sum(
        sign * charts[side].mean() * (charts[side]["total"] > _SUSPECTED_BIAS) for side, sign in SIDES.items()
    )
    error = np.minimum((standardised - bias) ** 2, standardised**2)
    mean_square = ratio(error + values.squares / within, values.levels)
    # Wilson and Hilferty: the cube root of a mean square is nearly normal.
    variance = 2 / (9 * np.maximum(values.levels, 1))
    score = np.clip((np.cbrt(mean_square) - 1 + variance) / np.sqrt(variance) / _HEAVY_TAILS, -CLIP, CLIP)
    charts["scatter"].add(score, values.present, charts.panel.now, size=mean_square)


def _add_repeatability(charts: Charts) -> Bools:
    """Chart each cell's standard deviation by its rank among its peers', which assumes no distribution."""
    panel = charts.panel
    cells = panel.cells.where(pl.col("sd").is_not_null(), pl.col("excluded_by").ne_missing("decision"))
    ranked = cells.rows("sd", "measurand").with_columns(
        rank=pl.col("sd").rank().over("measurand"), median=pl.col("sd").median().over("measurand")
    )
    sd, measurand, rank, median = (column.to_numpy() for column in ranked)
    peers = np.bincount(measurand)[measurand]
    log_ratio = np.log(np.clip(ratio(sd, median), 1 / _LARGEST_RATIO, _LARGEST_RATIO))
    log_ratio -= ratio(np.bincount(measurand, log_ratio)[measurand] - log_ratio, peers - 1)
    usable = (peers >= 3) & (median > 0)
    series = cells.groups.where(usable)
    values = average(ndtri((rank - 0.375) / (peers + 0.25))[usable], series)
    spread = charts.spread("repeatability")
    spread.learn(values, suspect=charts.alarm("repeatability"))
    size = series.mean(log_ratio[usable])
    charts["repeatability"].add(spread.standardise(values), values.present, panel.now, size=size)
    panel.memory["repeated"] += values.present
    return values.present
