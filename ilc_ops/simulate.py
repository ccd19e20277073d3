"""A seeded, simulated scheme whose truth is known. The demo, the tests and the benchmarks all use it.

At level m, a sound laboratory's mean has the standard deviation sd_pt = c·m^exponent. Part of that
variance is shared among a property's levels within a round; nothing carries over between rounds.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ilc_ops.model import keys
from ilc_ops.stats.groups import Floats

# What may be planted in a cell. The truth names it, or is null for a sound cell.
PLANTED = ("wild-mean", "wild-spread", "factor", "swap", "copy")
_WILD_MEAN, _WILD_SPREAD, _FACTOR, _SWAP, _COPY = range(1, len(PLANTED) + 1)


@dataclass(frozen=True)
class Fault:
    """A laboratory's lasting trouble from round `first` on. Numbers count from 1; no property means all.

    `size` is in sd_pt for a `shift`, and in sd_pt a round for a `drift`. For `scatter` it multiplies the
    error of the laboratory's means, and for `repeatability` that of its replicates. `absent` ignores it.
    """

    kind: Literal["shift", "drift", "scatter", "repeatability", "absent"]
    lab: int
    first: int = 1
    size: float = 1.0
    property: int | None = None
    last: int | None = None


class SimulatedRound(NamedTuple):
    """Tidy `results`; and for each cell its `true_value`, `sd_pt`, lasting `bias` and what was `planted`."""

    results: pl.DataFrame
    truth: pl.DataFrame


@dataclass(frozen=True)
class Simulation:
    """The design. Rates are chances from 0 to 1. A round is the same however many follow it."""

    seed: int = 0
    rounds: int = 1
    properties: int | tuple[str, ...] = 1  # how many, or their names
    levels: int = 4
    labs: int = 40
    replicates: int = 5
    staggered: bool = False  # day 1, day 1, day 2, in place of `replicates`
    pretest_labs: int = 0  # further laboratories, which report at the pre-test stage
    cv: float = 0.03  # sd_pt over the level, at the lowest level
    exponent: float = 0.8
    shared: float = 0.5  # the share of sd_pt² that a laboratory has in common at all levels
    repeatability: float = 0.4  # s_r over sd_pt
    wild_means: float = 0.0  # cells moved by 4 to 10 sd_pt
    wild_spreads: float = 0.0  # cells with 4 to 8 times the repeatability
    factors: float = 0.0  # cells ten times too high or too low
    swaps: float = 0.0  # a laboratory's property with two levels exchanged
    copies: float = 0.0  # a laboratory's property with one level's results entered for another too
    missed_rounds: float = 0.0  # a laboratory sits out a whole round
    missed_cells: float = 0.0
    missed_results: float = 0.0
    faults: Sequence[Fault] = ()
    first_year: int = 2016
    rounds_a_year: int = 2  # at most 9, so that names sort as dates do

    @cached_property
    def property_names(self) -> list[str]:
        if isinstance(self.properties, int):
            return _numbered("P", self.properties, 3)
        return list(self.properties)

    @cached_property
    def level_names(self) -> list[str]:
        return _numbered("M", self.levels, 1)

    @cached_property
    def lab_names(self) -> list[str]:
        return _numbered("L", self.labs + self.pretest_labs, 2)

    def round_name(self, number: int) -> str:
        """`2016-R1` for round 1."""
        years, part = divmod(number - 1, self.rounds_a_year)
        return f"{self.first_year + years}-R{part + 1}"

    def round_date(self, number: int) -> datetime.date:
        years, part = divmod(number - 1, self.rounds_a_year)
        return datetime.date(self.first_year + years, 1 + 12 * part // self.rounds_a_year, 15)

    def results(self) -> pl.DataFrame:
        """Every round's results in one frame."""
        return pl.concat([self.round(number).results for number in range(1, self.rounds + 1)], rechunk=True)

    def truth(self) -> pl.DataFrame:
        """Every round's truth in one frame."""
        return pl.concat([self.round(number).truth for number in range(1, self.rounds + 1)])

    def round(self, number: int) -> SimulatedRound:
        """One round, counted from 1, in order of property, level, stage, laboratory, day and replicate."""
        random = np.random.default_rng([self.seed, number])
        true_value, sd_pt = self._materials(random)
        shape = (len(self.property_names), self.levels, len(self.lab_names))
        bias, scatter, spread, present = self._faults(number)

        count = 3 if self.staggered else self.replicates
        own = max(0.0, 1 - self.shared - self.repeatability**2 / count)
        means = np.sqrt(self.shared) * random.standard_normal(bias.shape)
        means = (means + np.sqrt(own) * random.standard_normal(shape)) * scatter + bias
        planted = np.zeros(shape, np.int8)
        planted[random.random(shape) < self.wild_spreads] = _WILD_SPREAD
        planted[random.random(shape) < self.wild_means] = _WILD_MEAN
        means += (planted == _WILD_MEAN) * random.choice([-1, 1], shape) * random.uniform(4, 10, shape)
        spread = spread * np.where(planted == _WILD_SPREAD, random.uniform(4, 8, shape), 1)
        errors = (self.repeatability * spread)[..., None] * random.standard_normal((*shape, count))
        if self.staggered:
            errors += self.repeatability * random.standard_normal((*shape, 2))[..., [0, 0, 1]]
        values = true_value[..., None] + sd_pt[..., None] * (means[..., None] + errors)
        # As laboratories report them: rounded, here to about a thousandth of sd_pt.
        grid = 10 ** np.maximum(0, 2 - np.floor(np.log10(sd_pt[..., None])))
        values = np.round(values * grid) / grid
        self._blunder(values, planted, random)

        present = present & (random.random(shape[2]) >= self.missed_rounds)
        present = present & (random.random(shape) >= self.missed_cells)
        kept = present[..., None] & (random.random(values.shape) >= self.missed_results)
        cells = self._cells(number, shape)
        truth = cells.with_columns(
            *(
                pl.Series(name, np.broadcast_to(array, shape).ravel())
                for name, array in {"true_value": true_value, "sd_pt": sd_pt, "bias": bias}.items()
            ),
            planted=pl.Series([None, *PLANTED]).gather(planted.ravel()),
        )
        cell, place = np.divmod(np.flatnonzero(kept), count)
        results = cells[cell].with_columns(
            *([pl.Series("day", 1 + place // 2, pl.Int32)] if self.staggered else []),
            replicate=pl.Series(place + 1, dtype=pl.Int32),
            value=pl.Series(values[kept]),
            date=pl.lit(self.round_date(number)),
        )
        return SimulatedRound(results, truth.filter(kept.any(axis=-1).ravel()))

    def _materials(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """New materials each round: about doubling from level to level, over at most two decades."""
        count = len(self.property_names)
        lowest = 10 ** np.random.default_rng([self.seed, 0]).uniform(0, 2, (count, 1, 1))
        step = min(2.0, 100 ** (1 / max(1, self.levels - 1)))
        steps = np.arange(self.levels)[:, None] + random.uniform(-0.15, 0.15, (count, self.levels, 1))
        return lowest * step**steps, self.cv * lowest * step ** (steps * self.exponent)

    def _faults(self, number: int) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
        shape = (len(self.property_names), 1, len(self.lab_names))
        bias, scatter, spread, present = np.zeros(shape), np.ones(shape), np.ones(shape), np.ones(shape, bool)
        for fault in self.faults:
            if not fault.first <= number <= (fault.last or number):
                continue
            place = (slice(None) if fault.property is None else fault.property - 1, 0, fault.lab - 1)
            match fault.kind:
                case "shift":
                    bias[place] += fault.size
                case "drift":
                    bias[place] += fault.size * (number - fault.first + 1)
                case "scatter":
                    scatter[place] *= fault.size
                case "repeatability":
                    spread[place] *= fault.size
                case "absent":
                    present[place] = False
        return bias, scatter, spread, present

    def _blunder(self, values: Floats, planted: NDArray[np.int8], random: np.random.Generator) -> None:
        """Blunders fall on otherwise sound cells, so that each has one true explanation."""
        wrong = (random.random(planted.shape) < self.factors) & (planted == 0)
        values[wrong] = np.round(values[wrong] * random.choice([0.1, 10], (int(wrong.sum()), 1)), 10)
        planted[wrong] = _FACTOR
        if self.levels < 2:
            return
        for kind, rate in ((_SWAP, self.swaps), (_COPY, self.copies)):
            where, lab = np.nonzero((random.random(planted[:, 0].shape) < rate) & ~planted.any(axis=1))
            one = random.integers(self.levels, size=len(lab))
            other = (one + random.integers(1, self.levels, size=len(lab))) % self.levels
            displaced = values[where, one, lab]
            values[where, one, lab], planted[where, one, lab] = values[where, other, lab], kind
            if kind == _SWAP:
                values[where, other, lab], planted[where, other, lab] = displaced, kind

    def _cells(self, number: int, shape: tuple[int, int, int]) -> pl.DataFrame:
        where, level, lab = np.indices(shape).reshape(3, -1)
        stages = pl.Series([keys.MAIN] * self.labs + [keys.PRETEST] * self.pretest_labs)
        cells = pl.select(
            round=pl.lit(self.round_name(number)),
            property=pl.Series(self.property_names).gather(where),
            level=pl.Series(self.level_names).gather(level),
            stage=stages.gather(lab),
            lab=pl.Series(self.lab_names).gather(lab),
        )
        return cells if self.pretest_labs else cells.drop("stage")


def _numbered(prefix: str, count: int, digits: int) -> list[str]:
    width = max(digits, len(str(count)))
    return [f"{prefix}{number:0{width}}" for number in range(1, count + 1)]
