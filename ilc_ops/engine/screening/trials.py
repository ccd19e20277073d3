"""The record of a screening: which tests were applied, and what they took out of the estimates."""

from enum import StrEnum

import numpy as np
import polars as pl

from ilc_ops.engine.labs import REASON, Reason
from ilc_ops.engine.messages import either
from ilc_ops.engine.observations import Observations
from ilc_ops.engine.plan import setting
from ilc_ops.engine.screening.sparing import Spared, by_cepi_tables, for_rounding
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Bools, Groups, Ints
from ilc_ops.stats.outliers import Side, Trial


class Verdict(StrEnum):
    """Up to the 5 % value, up to the 1 % value, and beyond."""

    CORRECT = "correct"
    STRAGGLER = "straggler"
    OUTLIER = "outlier"


VERDICT = pl.Enum(Verdict)
CORRECT = pl.lit(Verdict.CORRECT, VERDICT)
_LABELS = {"test": pl.String(), "sample": pl.String(), "reason": REASON}
# What a trial may hold, and what stands for it in one that does not.
_ARRAYS = (
    dict.fromkeys(("group", "cell", "row", "step", "labs", "n"), -1)
    | dict.fromkeys(("statistic", "critical_5", "critical_1", "critical_2_5"), np.nan)
    | dict.fromkeys(("high", "marked", "outlying", "removed", *(why.name.lower() for why in Spared)), False)
)


class Trials:
    """`cells` are by sample, with `n_retained`, `mean_retained` and `sd_retained` as they now stand."""

    def __init__(self, seen: Observations, cells: Grouped) -> None:
        self.seen, self.cells = seen, cells
        self.steps, self.noise = np.zeros(cells.groups.count, np.int64), cells.figure("noise")
        self.one_step = cells.figure("rounding_step") * (1 + 1e-9) + self.noise
        self._in_play = ~frames.present(cells.table["unusable"])
        self._removable = cells.array(setting("screening.remove") & ~pl.col("kept"))
        self._by_tables = frames.flags(cells.head(setting("screening.critical_values") == "cepi-cts"))
        self._log = [Trial(group=np.zeros(0, np.int64))]

    def in_play(self, samples: Ints) -> Grouped:
        """The cells of those samples that no test has removed."""
        return self.cells.where(self._in_play).having(samples)

    def record(self, trial: Trial, cell: Ints, sample: str) -> None:
        """Give a trial of those cells its place in the sequence. What is added to it later is logged too."""
        self.steps[trial.group] += 1
        trial.step, trial.cell, trial.sample = self.steps[trial.group], cell, sample
        self._log.append(trial)

    def revise(self, trial: Trial, within_a_step: Bools) -> None:
        by_cepi_tables(trial, self._by_tables[trial.group])
        for_rounding(trial, within_a_step)

    def remove(self, trial: Trial, rejected: Bools, reason: Reason) -> None:
        """Those cells go, unless a decision keeps them or tests only flag."""
        trial.removed, trial.reason = rejected & self._removable[trial.cell], reason
        self._in_play[trial.cell[trial.removed]] = False

    def log(self) -> pl.DataFrame:
        """Every test, by sample and step. A laboratory whose daily means are both suspects has one row."""
        trials = Groups(np.array(list(map(len, self._log))))
        arrays = {name: np.full(trials.length, absent) for name, absent in _ARRAYS.items()}
        for trial, start, end in zip(self._log, trials.starts, trials.ends, strict=True):
            for name in arrays.keys() & vars(trial):
                arrays[name][start:end] = getattr(trial, name)
        labels = pl.DataFrame(
            [[getattr(each, name, None) for each in self._log] for name in _LABELS], _LABELS, orient="col"
        )
        log = frames.table(labels[trials.index], **arrays)
        log = log[np.lexsort([arrays[name] for name in ("cell", "step", "group")])]
        verdicts = {Verdict.OUTLIER: pl.col("outlying"), Verdict.STRAGGLER: pl.col("marked")}
        return log.filter(frames.changes(log[["step", "cell"]])).with_columns(
            pl.col("row").replace(-1, None),
            side=either(pl.col("high"), Side.HIGH.value, Side.LOW.value),
            verdict=frames.label(verdicts, VERDICT).fill_null(CORRECT),
            spared=frames.label({why.value: pl.col(why.name.lower()) for why in Spared}),
        )
