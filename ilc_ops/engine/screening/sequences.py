"""The orders in which protocols apply Grubbs' tests: the choices of `screening.grubbs`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ilc_ops.engine.labs import Reason
from ilc_ops.engine.screening import sparing
from ilc_ops.engine.screening.trials import Trials
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Bools, Ints
from ilc_ops.stats.outliers import Grubbs, Side, Test, Trial


@dataclass(frozen=True)
class Means:
    """Means under test, by sample: a `value` for each `cell`, or two if they are `daily`."""

    trials: Trials
    values: Grouped
    daily: bool = False
    skip_ties: bool = False

    def test(self, test: Test, samples: Ints, side: Side) -> Trial:
        """Grubbs' test for one outlier or for two, on record. It removes nothing."""
        trial = (self._run.one if test == Test.GRUBBS else self._run.two)(samples, side)
        trial.labs = trial.labs // 2 if self.daily else trial.labs
        self.trials.record(trial, self._cells[trial.position], "daily_means" if self.daily else "lab_means")
        self.trials.revise(trial, trial.distance <= self.trials.one_step[trial.group])
        return trial

    def reject(self, trial: Trial, which: Bools | None = None) -> Trial:
        """Remove the outliers, or those given, and return them."""
        which = trial.outlying if which is None else which
        self.trials.remove(trial, which, Reason.GRUBBS_DAILY if self.daily else Reason(trial.test))
        return trial[which]

    def without(self, rejected: Trial) -> Self:
        """What is left to test in the samples that lost something. A laboratory goes whole."""
        if self.daily:
            left = self.values.where(~np.isin(self._cells, rejected.cell))
            return replace(self, values=left.having(rejected.groups))
        self._run.set_aside(rejected)
        return self

    @cached_property
    def _run(self) -> Grubbs:
        values = self.values
        return Grubbs(values.groups, values.array("value"), self.trials.noise, skip_ties=self.skip_ties)

    @cached_property
    def _cells(self) -> Ints:
        return self.values.array("cell")


def repeated(means: Means, samples: Ints) -> None:
    """The farther value, until it is no outlier. If it is a straggler, the other end too (SZK, 1.1.2)."""
    while len(samples):
        trial = means.test(Test.GRUBBS, samples, Side.FARTHER)
        rejected = means.reject(trial)
        _other_end(means, trial[trial.marked & ~trial.outlying])
        means, samples = means.without(rejected), rejected.groups


def twice(means: Means, samples: Ints) -> None:
    """The farther value, until it is no outlier or two laboratories have gone (CEPI-CTS, 1.5)."""
    allowed = np.full(means.values.groups.count, 2)
    while len(samples):
        trial = means.test(Test.GRUBBS, samples, Side.FARTHER)
        rejected = means.reject(trial, sparing.for_ties(trial, allowed))
        np.subtract.at(allowed, rejected.group, 1)
        means, samples = means.without(rejected), rejected.groups[allowed[rejected.groups] > 0]


def farther_first(means: Means, samples: Ints) -> None:
    """The farther value; if it goes, the other end once; if it stays, both pairs (ISO 5725-2, 8.3.5)."""
    rejected = means.reject(means.test(Test.GRUBBS, samples, Side.FARTHER))
    calm = np.setdiff1d(samples, rejected.groups)
    pairs = [means.test(Test.GRUBBS_TWO, calm, side) for side in (Side.HIGH, Side.LOW)]
    # Four values in two tight pairs: each pair is outlying from the other, and nothing says which is wrong.
    both = np.intersect1d(*(trial.group[trial.outlying] for trial in pairs))
    for trial in pairs:
        means.reject(trial, trial.outlying & ~np.isin(trial.group, both))
    _other_end(means.without(rejected), rejected)


def highest_first(means: Means, samples: Ints) -> None:
    """The highest, then the lowest of those left; if neither goes, the pairs (CEN/TR 10345, 5.4, 5.5)."""
    means = replace(means, skip_ties=True)
    for test in (Test.GRUBBS, Test.GRUBBS_TWO):
        highest = means.reject(means.test(test, samples, Side.HIGH))
        samples = np.setdiff1d(samples, highest.groups)
        samples = np.setdiff1d(samples, means.reject(means.test(test, samples, Side.LOW)).groups)
        rest = means.without(highest)
        rest.reject(rest.test(test, highest.groups, Side.LOW))


def _other_end(means: Means, marked: Trial) -> None:
    high, low = marked.group[marked.high], marked.group[~marked.high]
    for samples, side in ((np.setdiff1d(high, low), Side.LOW), (np.setdiff1d(low, high), Side.HIGH)):
        if len(samples):
            means.reject(means.test(Test.GRUBBS, samples, side))


GRUBBS: dict[str, Callable[[Means, Ints], None]] = {
    "repeat": repeated,
    "twice": twice,
    "farther-first": farther_first,
    "highest-first": highest_first,
}
