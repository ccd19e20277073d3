"""The orders in which protocols apply Grubbs' tests."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Protocol

import numpy as np

from ilc_ops.stats.groups import Ints
from ilc_ops.stats.outliers import FARTHER, HIGH, LOW, OUTLIER, Grubbs, Trial


class Judge(Protocol):
    def __call__(self, test: str, trial: Trial, spared: Ints | None = None) -> Trial:
        """Records a test, sets its outliers aside unless their sample is spared, and returns them."""


# Begins a run on what is left of those samples. The flag says whether tied values are skipped.
Start = Callable[[Ints, bool], tuple[Grubbs, Judge]]


def repeated(start: Start, ids: Ints, *, whole_cells: bool, times: int | None = None) -> None:
    """The farther value, until it is no outlier (SZK, 1.1.2) or `times` have gone (CEPI-CTS, 1.5)."""
    run, judge = start(ids, False)
    for done in count(1):
        rejected = judge("grubbs", run.one(ids, FARTHER))
        ids = np.unique(rejected.group)
        if not len(ids) or done == times:
            return
        if whole_cells:
            run, judge = start(ids, False)
        else:
            run.set_aside(rejected)


def farther_first(start: Start, ids: Ints, *, whole_cells: bool) -> None:
    """The farther value; if it goes, the other end once; if it stays, both pairs (ISO 5725-2, 8.3.5)."""
    run, judge = start(ids, False)
    rejected = judge("grubbs", run.one(ids, FARTHER))
    calm = np.setdiff1d(ids, rejected.group)
    pairs = run.two(calm, HIGH), run.two(calm, LOW)
    # Four values in two tight pairs: each pair is outlying from the other, and nothing says which is wrong.
    both = np.intersect1d(*(trial.group[trial.verdict == OUTLIER] for trial in pairs))
    for trial in pairs:
        judge("grubbs-two", trial, both)
    high, low = rejected.group[rejected.high], rejected.group[~rejected.high]
    run, judge = start(np.unique(rejected.group), False)
    judge("grubbs", run.one(np.setdiff1d(high, low), LOW))
    judge("grubbs", run.one(np.setdiff1d(low, high), HIGH))


def highest_first(start: Start, ids: Ints, *, whole_cells: bool) -> None:
    """The highest, then the lowest of those left; if neither goes, the pairs (CEN/TR 10345, 5.4, 5.5)."""
    run, judge = start(ids, True)
    for test, apply in (("grubbs", Grubbs.one), ("grubbs-two", Grubbs.two)):
        lost = np.unique(judge(test, apply(run, ids, HIGH)).group)
        ids = np.setdiff1d(ids, lost)
        ids = np.setdiff1d(ids, judge(test, apply(run, ids, LOW)).group)
        rest, judge_rest = start(lost, True)
        judge_rest(test, apply(rest, lost, LOW))


GRUBBS: dict[str, Callable[..., None]] = {
    "repeat": repeated,
    "twice": partial(repeated, times=2),
    "farther-first": farther_first,
    "highest-first": highest_first,
}
