"""Variance components by restricted maximum likelihood (ISO 5725-2:2019, annex B).

Each function takes `n`, `mean` and `sd` for each cell or day, and gives a row for each measurand.
With no spread within cells, or no second laboratory, the figures are null.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ilc_ops.stats import frames, solving
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Floats, Groups, Ints

_SMALL_RATIO = 1e-3


@dataclass(frozen=True)
class _OneWay:
    """The likelihood as a function of γ = σ_L²/σ_r². `within` is the sum of squares within cells."""

    labs: Groups
    n: Floats
    means: Floats
    within: Floats
    freedom: Floats

    def at(self, ratio: Floats, ids: Ints) -> tuple[Groups, Floats, Floats, Floats, Floats]:
        """Those groups, each cell's weight and deviation, the general mean, and the sum of squares S."""
        labs, own = Groups(self.labs.sizes[ids]), self.labs.members(ids)
        n, means = self.n[own], self.means[own]
        w = n / (1 + n * labs.each(ratio))
        mean = labs.sum(w * means) / labs.sum(w)
        deviations = means - labs.each(mean)
        return labs, w, deviations, mean, self.within[ids] + labs.sum(w * deviations**2)

    def deviance(self, ratio: Floats, ids: Ints) -> Floats:
        labs, w, _, _, squares = self.at(ratio, ids)
        spread = labs.sum(np.log(self.n[self.labs.members(ids)] / w))
        return self.freedom[ids] * np.log(squares) + spread + np.log(labs.sum(w))

    def slope(self, ratio: Floats, ids: Ints) -> Floats:
        labs, w, deviations, _, squares = self.at(ratio, ids)
        total = labs.sum(w)
        return total - labs.sum(w**2) / total - self.freedom[ids] * labs.sum((w * deviations) ** 2) / squares

    def ratio(self) -> Floats:
        ids = np.flatnonzero((self.within > 0) & (self.labs.sizes > 1))
        ratio = np.full(self.labs.count, np.nan)
        scatter = self.labs.moments(self.means)[1] / (self.labs.sizes - 1)
        large = 10 * (1 / self.labs.min(self.n) + self.freedom * scatter / self.within)[ids]
        ratio[ids] = solving.least(self.deviance, self.slope, ids, np.full(len(ids), _SMALL_RATIO), large)
        return ratio


def one_way(cells: Grouped) -> pl.DataFrame:
    """`mean`, its uncertainty `u_mean`, `var_within` and `var_between`. Cells of one result count."""
    labs = cells.groups
    origin, n, means, within = _sums(labs, cells)
    model = _OneWay(labs, n, means, within, labs.sum(n) - 1)
    return frames.table(cells.heads, **_estimates(model, origin))


def nested(measurands: Grouped, days: Grouped) -> pl.DataFrame:
    """The same, and `var_day`, from the `days` of each row of `measurands`.

    Given σ_day²/σ_r², a laboratory's days weigh as one cell, which leaves the one-way problem.
    """
    labs, cells = measurands.groups, days.groups
    all_days = labs.merged(cells)
    origin, n, means, within = _sums(all_days, days)
    freedom = all_days.sum(n) - 1

    def collapsed(ratio: Floats, ids: Ints) -> tuple[_OneWay, Groups, Floats, Floats, Floats]:
        some, of_lab = Groups(labs.sizes[ids]), Groups(cells.sizes[labs.members(ids)])
        own = all_days.members(ids)
        w = n[own] / (1 + n[own] * np.repeat(ratio, all_days.sizes[ids]))
        lab_means = of_lab.mean(means[own], w)
        squares = of_lab.sum(w * (means[own] - of_lab.each(lab_means)) ** 2)
        model = _OneWay(some, of_lab.sum(w), lab_means, within[ids] + some.sum(squares), freedom[ids])
        return model, of_lab, w, means[own] - of_lab.each(lab_means), n[own]

    def deviance(ratio: Floats, ids: Ints) -> Floats:
        model, of_lab, w, _, counts = collapsed(ratio, ids)
        spread = model.labs.sum(of_lab.sum(np.log(counts / w)))
        return model.deviance(model.ratio(), np.arange(len(ids))) + spread

    def slope(ratio: Floats, ids: Ints) -> Floats:
        model, of_lab, w, from_lab, _ = collapsed(ratio, ids)
        lab_ratio = model.ratio()
        some, v, from_mean, _, squares = model.at(lab_ratio, np.arange(len(ids)))
        kept, second = v / model.n, of_lab.sum(w**2)
        of_mean = some.sum(second * kept**2) / some.sum(v)
        trace = some.sum(model.n - second * some.each(lab_ratio) * kept) - of_mean
        residuals = w * (from_lab + of_lab.each(kept * from_mean))
        return trace - model.freedom * some.sum(of_lab.sum(residuals**2)) / squares

    repeats = all_days.sizes - labs.sizes
    ids, ratio = np.flatnonzero((within > 0) & (labs.sizes > 1) & (repeats > 0)), np.full(labs.count, np.nan)
    large = 10 * (1 + freedom * all_days.moments(means)[1] / (repeats * within))[ids]
    ratio[ids] = solving.least(deviance, slope, ids, np.full(len(ids), _SMALL_RATIO), large)
    figures = _estimates(collapsed(ratio, np.arange(labs.count))[0], origin)
    return frames.table(measurands.heads, **figures, var_day=ratio * figures["var_within"])


def _sums(groups: Groups, rows: Grouped) -> tuple[Floats, Floats, Floats, Floats]:
    n, means, sd = (rows.array(name).astype(np.float64) for name in ("n", "mean", "sd"))
    origin = groups.first(means)
    return origin, n, means - groups.each(origin), groups.sum((n - 1) * np.nan_to_num(sd) ** 2)


def _estimates(model: _OneWay, origin: Floats) -> dict[str, Floats]:
    ratio = model.ratio()
    labs, w, _, mean, squares = model.at(ratio, np.arange(len(ratio)))
    variance = squares / model.freedom
    return {
        "mean": origin + mean,
        "u_mean": np.sqrt(variance / labs.sum(w)),
        "var_within": variance,
        "var_between": ratio * variance,
    }
