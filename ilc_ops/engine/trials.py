"""The record of a screening: which tests were applied, and what they took out of the estimates."""

from enum import StrEnum

import numpy as np
import polars as pl

from ilc_ops.engine.cells import Reason
from ilc_ops.engine.observations import Observations
from ilc_ops.engine.plan import setting
from ilc_ops.engine.sparing import Spared, by_cepi_tables
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Ints
from ilc_ops.stats.outliers import VERDICT, Side, Verdict


class Test(StrEnum):
    COCHRAN = "cochran"
    GRUBBS_WITHIN = "grubbs-within"
    GRUBBS = "grubbs"
    GRUBBS_TWO = "grubbs-two"


OUTLYING = pl.col("verdict") == Verdict.OUTLIER
REJECTED = OUTLYING & pl.col("spared").ne_missing(Spared.TIE.value)
_LOG = pl.Schema(
    dict.fromkeys(("group", "cell", "row", "step", "labs", "n"), pl.Int64())
    | dict.fromkeys(("test", "sample", "reason", "spared"), pl.String())
    | dict.fromkeys(("statistic", "critical_5", "critical_1", "critical_2_5"), pl.Float64())
    | {"side": pl.Enum(Side), "verdict": VERDICT, "removed": pl.Boolean()}
)


def samples_of(trial: pl.DataFrame) -> Ints:
    return np.unique(frames.wholes(trial["group"]))


class Trials:
    """`cells` are by sample, with `n_retained`, `mean_retained` and `sd_retained` as they now stand."""

    def __init__(self, seen: Observations, cells: Grouped) -> None:
        self.seen, self.cells = seen, cells
        self.steps = np.zeros(cells.groups.count, np.int64)
        self._in_play = frames.flags(cells.table["unusable"].is_null()).copy()
        self._removable = cells.array(setting("screening.remove") & ~pl.col("kept"))
        printed = setting("screening.critical_values") == "cepi-cts"
        self._of_sample = cells.heads.select("noise", "rounding_step", printed_tables=printed)
        self._log = [_LOG.to_frame()]

    def in_play(self, samples: Ints) -> Grouped:
        """The cells of those samples that no test has removed."""
        return self.cells.where(pl.lit(pl.Series(self._in_play))).having(samples)

    def judge(self, trial: pl.DataFrame, test: Test, sample: str) -> pl.DataFrame:
        """Give a trial, whose rows name their `cell`, its place in the sequence and what `sparing` needs."""
        group = frames.wholes(trial["group"])
        self.steps[group] += 1
        trial = trial.with_columns(
            *self._of_sample[group],
            test=pl.lit(test.value),
            sample=pl.lit(sample),
            step=self.steps[group],
            spared=pl.lit(None, pl.String),
        )
        printed = test in (Test.COCHRAN, Test.GRUBBS) and trial["printed_tables"].any()
        return by_cepi_tables(trial, test == Test.COCHRAN) if printed else trial

    def remove(self, trial: pl.DataFrame, reason: Reason, rejected: pl.Expr = REJECTED) -> None:
        """Record a trial. Its `rejected` cells go, unless a decision keeps them or tests only flag."""
        cell = frames.wholes(trial["cell"])
        trial = trial.with_columns(
            removed=rejected & pl.Series(self._removable[cell]), reason=pl.lit(reason.value)
        )
        self._in_play[cell[frames.flags(trial["removed"])]] = False
        self.record(trial)

    def record(self, trial: pl.DataFrame) -> None:
        self._log.append(trial)

    def log(self) -> pl.DataFrame:
        """Every test, by sample and step. A laboratory whose daily means are both suspects has one row."""
        log = pl.concat(self._log, how="diagonal_relaxed", rechunk=True).select(list(_LOG))
        log = log[np.lexsort([frames.wholes(log[name]) for name in ("cell", "step", "group")])]
        return log.filter(frames.changes(log.select("step", "cell")))
