"""The outlier tests, in the order in which protocols list them. The settings say which samples get each.

Within a step a rejected cell is set aside, so that the next can be tested. It is also removed from the
later steps and the estimates, unless a decision keeps it or `screening.remove` is off.
"""

import numpy as np
import polars as pl

from ilc_ops.engine.labs import STAGGERED, Reason
from ilc_ops.engine.plan import setting
from ilc_ops.engine.screening import sequences, sparing
from ilc_ops.engine.screening.sequences import Means
from ilc_ops.engine.screening.trials import Trials
from ilc_ops.engine.screening.within_cell import WithinCell
from ilc_ops.stats import frames, harmonised
from ilc_ops.stats.outliers import Cochran, Test

# Conditions on a sample, whose `labs` are counted before any removal.
WANTED = pl.col("stage").is_in(setting("screening.stages"))
TESTED = WANTED & (pl.col("labs") >= setting("screening.min_labs"))
# What Cochran's test and Mandel's k compare: under the staggered design, the day-1 pairs (CEN/TR 10345, 5.3).
SPREADS = {
    "sd": pl.coalesce("day1_sd", "sd"),
    "n": pl.when(pl.col("day1_sd").is_null()).then("n").otherwise(2),
}
_UNLIMITED = 1 << 30
_COCHRAN_TIMES = (
    pl.when(pl.col("labs") > setting("screening.cochran_repeat_above"))
    .then(_UNLIMITED)
    .otherwise(setting("screening.cochran").replace_strict({"once": 1, "twice": 2}, default=_UNLIMITED))
)


def cochran(trials: Trials) -> None:
    """Cochran's test, for as long as it rejects a variance and may be repeated (ISO 5725-2, 8.3.4)."""
    if not len(samples := trials.cells.which(TESTED & (setting("screening.cochran") != "off"))):
        return
    spreads = trials.in_play(samples).select("cell", "summarised", **SPREADS)
    spreads = spreads.where(pl.col("sd").is_not_null())
    cell, summarised, sd, n = map(spreads.array, ("cell", "summarised", "sd", "n"))
    run, within = Cochran(spreads.groups, sd, n, trials.noise), WithinCell(trials)
    fewest = spreads.figure(setting("screening.cochran_min_results"))
    times = frames.wholes(spreads.head(_COCHRAN_TIMES)).copy()
    twice = times == 2  # CEPI-CTS limits the laboratories that go, where `once` limits only the tests.
    while len(samples):
        # Test the largest variance.
        trial = run.test(samples)
        trial = trial[trial.n >= fewest[trial.group]]
        trial.summarised = summarised[trial.position]
        trials.record(trial, cell[trial.position], "variances")

        # Spare it where the verdict would be unfair.
        narrow = sparing.one_step_wide(trial.sd, trial.own_n, trials.one_step[trial.group])
        trials.revise(trial, narrow & ~trial.summarised)
        sparing.for_few_results(trial, run)
        rejected = sparing.for_ties(trial, np.where(twice, times, _UNLIMITED))

        # Remove it, unless one result explains it. A small cell that stays must not hide the next largest.
        aside = trial[rejected | trial.few_results]
        run.set_aside(aside)
        mended = within.mend(trial[rejected], run)
        trials.remove(trial, rejected & ~np.isin(trial.position, mended), Reason.COCHRAN)
        np.subtract.at(times, trial.group[rejected], 1)
        samples = aside.groups[times[aside.groups] > 0]
    within.update_cells()


def grubbs_on_daily_means(trials: Trials) -> None:
    """Under the staggered design, Grubbs' tests on the two daily means of each (CEN/TR 10345, 5.4)."""
    for name, sequence in sequences.GRUBBS.items():
        if len(samples := trials.cells.which(TESTED & STAGGERED & (setting("screening.grubbs") == name))):
            daily = trials.in_play(samples).stack("cell", value=("day1_mean", "day2_value"))
            sequence(Means(trials, daily, daily=True), samples)


def grubbs_on_lab_means(trials: Trials) -> None:
    """Grubbs' tests on the laboratories' means."""
    for name, sequence in sequences.GRUBBS.items():
        if len(samples := trials.cells.which(TESTED & (setting("screening.grubbs") == name))):
            sequence(Means(trials, trials.in_play(samples).select("cell", value="mean_retained")), samples)


def harmonised_cycle(trials: Trials) -> None:
    """The IUPAC protocol's own cycle of both tests, at 2.5 %, which removes at most 2 laboratories in 9."""
    if not len(samples := trials.cells.which(TESTED & setting("screening.harmonised"))):
        return
    cells = trials.in_play(samples).describe(median=pl.median("mean"))
    step, cell = cells.groups.each(trials.one_step), cells.array("cell")
    narrow = sparing.one_step_wide(cells.array("sd"), cells.array("n"), step) & ~cells.array("summarised")
    near = cells.array((pl.col("mean") - pl.col("median")).abs()) <= step
    reasons = {Test.AOAC_COCHRAN: Reason.COCHRAN, Test.AOAC_SINGLE: Reason.GRUBBS}
    for trial in harmonised.cycle(cells, narrow, near):
        reason = reasons.get(trial.test, Reason.GRUBBS_TWO)
        trials.record(trial, cell[trial.position], "variances" if reason == Reason.COCHRAN else "lab_means")
        trials.remove(trial, trial.rejected, reason)


STEPS = (harmonised_cycle, cochran, grubbs_on_daily_means, grubbs_on_lab_means)
