"""The orders in which protocols apply Grubbs' tests: the choices of `screening.grubbs`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from ilc_ops.engine import sparing
from ilc_ops.engine.cells import Reason
from ilc_ops.engine.trials import OUTLYING, REJECTED, Test, Trials, samples_of
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Ints
from ilc_ops.stats.outliers import Grubbs, Side, Verdict


@dataclass(frozen=True)
class Means:
    """Means under test, by sample: a `value` for each `cell`, or two if they are `daily`."""

    trials: Trials
    values: Grouped
    daily: bool = False
    skip_ties: bool = False

    def one(self, samples: Ints, side: Side) -> pl.DataFrame:
        """Apply the test for one outlier, and return what it rejects."""
        return self.conclude(self.trial(Test.GRUBBS, samples, side))

    def two(self, samples: Ints, side: Side) -> pl.DataFrame:
        return self.conclude(self.trial(Test.GRUBBS_TWO, samples, side))

    def trial(self, test: Test, samples: Ints, side: Side) -> pl.DataFrame:
        trial = (self._run.one if test == Test.GRUBBS else self._run.two)(samples, side)
        labs = trial["values"] // 2 if self.daily else trial["values"]
        trial = trial.hstack([self._cells[frames.wholes(trial["position"])], labs.alias("labs")])
        trial = self.trials.judge(trial, test, "daily_means" if self.daily else "lab_means")
        return sparing.for_rounding(trial, sparing.ONE_STEP_AWAY)

    def conclude(self, trial: pl.DataFrame, rejected: pl.Expr = REJECTED) -> pl.DataFrame:
        if trial.height:
            self.trials.remove(
                trial, Reason.GRUBBS_DAILY if self.daily else Reason(trial["test"][0]), rejected
            )
        return trial.filter(rejected)

    def without(self, rejected: pl.DataFrame) -> Self:
        """What is left to test in the samples that lost something. A laboratory goes whole."""
        if not self.daily:
            self._run.set_aside(rejected)
            return self
        left = self.values.having(samples_of(rejected)).where(
            ~pl.col("cell").is_in(rejected["cell"].implode())
        )
        return replace(self, values=left)

    @cached_property
    def _run(self) -> Grubbs:
        return Grubbs(self.values, skip_ties=self.skip_ties)

    @cached_property
    def _cells(self) -> pl.Series:
        return self.values.rows("cell")["cell"]


def repeated(means: Means, samples: Ints) -> None:
    """The farther value, until it is no outlier. If it is a straggler, the other end too (SZK, 1.1.2)."""
    while len(samples):
        trial = means.trial(Test.GRUBBS, samples, Side.FARTHER)
        rejected, stragglers = means.conclude(trial), trial.filter(verdict=Verdict.STRAGGLER)
        _other_end(means, stragglers)
        means, samples = means.without(rejected), samples_of(rejected)


def twice(means: Means, samples: Ints) -> None:
    """The farther value, until it is no outlier or two laboratories have gone (CEPI-CTS, 1.5)."""
    allowed = np.full(means.values.groups.count, 2)
    while len(samples):
        trial = means.trial(Test.GRUBBS, samples, Side.FARTHER)
        rejected = means.conclude(sparing.for_ties(trial, pl.Series(allowed[trial["group"]])))
        np.subtract.at(allowed, frames.wholes(rejected["group"]), 1)
        means, samples = means.without(rejected), samples_of(rejected)
        samples = samples[allowed[samples] > 0]


def _other_end(means: Means, marked: pl.DataFrame) -> None:
    if marked.height:
        high, low = (samples_of(marked.filter(side=side)) for side in (Side.HIGH, Side.LOW))
        for samples, side in ((np.setdiff1d(high, low), Side.LOW), (np.setdiff1d(low, high), Side.HIGH)):
            if len(samples):
                means.one(samples, side)


def farther_first(means: Means, samples: Ints) -> None:
    """The farther value; if it goes, the other end once; if it stays, both pairs (ISO 5725-2, 8.3.5)."""
    rejected = means.one(samples, Side.FARTHER)
    calm = np.setdiff1d(samples, samples_of(rejected))
    pairs = [means.trial(Test.GRUBBS_TWO, calm, side) for side in (Side.HIGH, Side.LOW)]
    # Four values in two tight pairs: each pair is outlying from the other, and nothing says which is wrong.
    both = np.intersect1d(samples_of(pairs[0].filter(OUTLYING)), samples_of(pairs[1].filter(OUTLYING)))
    for trial in pairs:
        means.conclude(trial, OUTLYING & ~pl.col("group").is_in(both))
    _other_end(means.without(rejected), rejected)


def highest_first(means: Means, samples: Ints) -> None:
    """The highest, then the lowest of those left; if neither goes, the pairs (CEN/TR 10345, 5.4, 5.5)."""
    means = replace(means, skip_ties=True)
    for test in (Means.one, Means.two):
        highest = test(means, samples, Side.HIGH)
        samples = np.setdiff1d(samples, samples_of(highest))
        samples = np.setdiff1d(samples, samples_of(test(means, samples, Side.LOW)))
        test(means.without(highest), samples_of(highest), Side.LOW)


GRUBBS: dict[str, Callable[[Means, Ints], None]] = {
    "repeat": repeated,
    "twice": twice,
    "farther-first": farther_first,
    "highest-first": highest_first,
}
