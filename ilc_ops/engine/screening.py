"""The outlier tests, in the order in which protocols list them. The settings say which samples get each.

Within a step a rejected cell is set aside, so that the next can be tested. It is also removed from the
later steps and the estimates, unless a decision keeps it or `screening.remove` is off.
"""

import numpy as np
import polars as pl

from ilc_ops.engine import sequences, sparing
from ilc_ops.engine.cells import STAGGERED, Reason
from ilc_ops.engine.messages import either
from ilc_ops.engine.plan import setting
from ilc_ops.engine.sequences import Means
from ilc_ops.engine.trials import REJECTED, Test, Trials, samples_of
from ilc_ops.engine.within_cell import WithinCell
from ilc_ops.stats import frames, harmonised
from ilc_ops.stats.outliers import VERDICT, Cochran, Side, Verdict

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
    """Cochran's test on the variances, for as long as it rejects one and the protocol lets it repeat."""
    heads = trials.cells.heads
    times = frames.wholes(heads.select(_COCHRAN_TIMES).to_series()).copy()
    samples = trials.cells.which(TESTED & (setting("screening.cochran") != "off"))
    if not len(samples):
        return
    spreads = trials.in_play(samples).select("cell", **SPREADS).where(pl.col("sd").is_not_null())
    run, cells, within = Cochran(spreads), spreads.rows("cell")["cell"], WithinCell(trials)
    fewest = heads.select(setting("screening.cochran_min_results")).to_series()
    capped = times == 2
    while len(samples):
        trial = run.test(samples)
        trial = trial.filter(trial["n"] >= fewest.gather(trial["group"]))
        cell = cells.gather(trial["position"])
        trial = trial.with_columns(trials.cells.table["summarised"].gather(cell), cell=cell, labs="values")
        trial = sparing.for_rounding(trials.judge(trial, Test.COCHRAN, "variances"), sparing.ONE_STEP_WIDE)
        trial = sparing.for_few_results(trial, run)
        if capped.any():
            trial = sparing.for_ties(trial, pl.Series(np.where(capped, times, _UNLIMITED)[trial["group"]]))
        # A small cell that stays is set aside too, or it would hide the next largest variance.
        aside, rejected = (
            trial.filter(REJECTED | (pl.col("spared") == sparing.Spared.FEW_RESULTS)),
            trial.filter(REJECTED),
        )
        run.set_aside(aside)
        mended = within.test(rejected)
        run.put_back(mended)
        trials.remove(
            trial, Reason.COCHRAN, REJECTED & ~pl.col("position").is_in(mended["position"].implode())
        )
        np.subtract.at(times, frames.wholes(rejected["group"]), 1)
        samples = samples_of(aside)
        samples = samples[times[samples] > 0]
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
    cells, distance = trials.in_play(samples), (pl.col("mean") - pl.col("median")).abs()
    cells = cells.with_heads(cells.agg(median=pl.median("mean")))
    cells = cells.select("cell", "n", "mean", "sd", "summarised", own_n="n", distance=distance).select(
        "cell",
        "n",
        "mean",
        "sd",
        narrow=sparing.ONE_STEP_WIDE.fill_null(False),
        near=sparing.ONE_STEP_AWAY.fill_null(False),
    )
    log = harmonised.cycle(cells)
    trials.steps[frames.wholes(log["group"])] = 1
    log = log.with_columns(
        cell=cells.table["cell"].gather(log["position"]),
        sample=either(pl.col("test") == harmonised.COCHRAN, "variances", "lab_means"),
        side=either(pl.col("high"), Side.HIGH.value, Side.LOW.value).cast(pl.Enum(Side)),
        verdict=either(pl.col("outlier"), Verdict.OUTLIER.value, Verdict.CORRECT.value).cast(VERDICT),
        critical_2_5="critical",
        spared=pl.when("beyond", ~pl.col("outlier")).then(pl.lit(sparing.Spared.ROUNDING.value)),
    )
    reasons = (Reason.COCHRAN, Reason.GRUBBS, Reason.GRUBBS_TWO, Reason.GRUBBS_TWO)
    for test, reason in zip(harmonised.TESTS, reasons, strict=True):
        trials.remove(log.filter(test=test), reason, pl.col("rejected"))


STEPS = (harmonised_cycle, cochran, grubbs_on_daily_means, grubbs_on_lab_means)
