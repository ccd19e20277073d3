"""The orders in which protocols apply Grubbs' tests: the choices of `screening.grubbs`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count
from typing import Self

import numpy as np
import polars as pl

from ilc_ops.engine.cells import Reason
from ilc_ops.engine.trials import OUTLYING, Test, Trials, samples_of
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Ints
from ilc_ops.stats.outliers import Grubbs, Side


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
        labs = trial["values"] // (2 if self.daily else 1)
        trial = trial.with_columns(cell=self._cells.gather(trial["position"]), labs=labs)
        return self.trials.judge(trial, test, "daily_means" if self.daily else "lab_means")

    def conclude(self, trial: pl.DataFrame, rejected: pl.Expr = OUTLYING) -> pl.DataFrame:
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


def repeated(means: Means, samples: Ints, times: int | None = None) -> None:
    """The farther value, until it is no outlier (SZK, 1.1.2) or `times` have gone (CEPI-CTS, 1.5)."""
    for done in count(1):
        rejected = means.one(samples, Side.FARTHER)
        if rejected.is_empty() or done == times:
            return
        means, samples = means.without(rejected), samples_of(rejected)


def farther_first(means: Means, samples: Ints) -> None:
    """The farther value; if it goes, the other end once; if it stays, both pairs (ISO 5725-2, 8.3.5)."""
    rejected = means.one(samples, Side.FARTHER)
    calm = np.setdiff1d(samples, samples_of(rejected))
    pairs = [means.trial(Test.GRUBBS_TWO, calm, side) for side in (Side.HIGH, Side.LOW)]
    # Four values in two tight pairs: each pair is outlying from the other, and nothing says which is wrong.
    both = np.intersect1d(samples_of(pairs[0].filter(OUTLYING)), samples_of(pairs[1].filter(OUTLYING)))
    for trial in pairs:
        means.conclude(trial, OUTLYING & ~pl.col("group").is_in(both))
    high, low = (samples_of(rejected.filter(side=side)) for side in (Side.HIGH, Side.LOW))
    rest = means.without(rejected)
    rest.one(np.setdiff1d(high, low), Side.LOW)
    rest.one(np.setdiff1d(low, high), Side.HIGH)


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
    "twice": partial(repeated, times=2),
    "farther-first": farther_first,
    "highest-first": highest_first,
}
