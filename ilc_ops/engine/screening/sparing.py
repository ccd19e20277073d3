"""Where a test's verdict would be unfair. Each rule revises a trial, and marks in it what it spared."""

from enum import StrEnum

import numpy as np
from scipy import special

from ilc_ops.stats import critical
from ilc_ops.stats.groups import Bools, Floats, Ints, scatter
from ilc_ops.stats.outliers import Cochran, Test, Trial


class Spared(StrEnum):
    ROUNDING = "rounding"
    FEW_RESULTS = "few-results"
    TIE = "tie"


def one_step_wide(sd: Floats, n: Ints, step: Floats) -> Bools:
    """The results vary no more than ones that span one rounding step can."""
    return np.less_equal(sd, step * np.sqrt(n / (4 * (n - 1))))


def for_rounding(trial: Trial, within_a_step: Bools) -> None:
    """A last digit is no evidence against a laboratory, however alike the others are."""
    trial.rounding = trial.marked & within_a_step
    trial.marked, trial.outlying = trial.marked & ~within_a_step, trial.outlying & ~within_a_step


def for_few_results(trial: Trial, run: Cochran) -> None:
    """Cochran's critical value is for the usual n. Beside a cell of under half that, an F test must agree."""
    doubtful = trial.marked & (2 * trial.fewest < trial.n)
    cell = trial[doubtful]
    freedom, variance = run.pooled_rest(cell.position)
    p = scatter(special.fdtrc(cell.own_n - 1, freedom, cell.sd**2 / variance), doubtful, len(trial))
    marked, outlying = (~doubtful | (p * trial.labs < level) for level in (0.05, 0.01))
    trial.few_results = (trial.marked & ~marked) | (trial.outlying & ~outlying)
    trial.marked, trial.outlying = trial.marked & marked, trial.outlying & outlying


def for_ties(trial: Trial, allowed: Ints) -> Bools:
    """Which outliers go. Tied ones all stay if more than `allowed` would: no name or order may choose."""
    too_many = np.bincount(trial.group, trial.outlying, len(allowed)) > allowed
    trial.tie = trial.outlying & too_many[trial.group]
    going: Bools = trial.outlying & ~trial.tie
    return going


def by_cepi_tables(trial: Trial, wanted: Bools) -> None:
    """CEPI-CTS makes its printed tables the criterion, where they have the entry (1.2, 1.5)."""
    table = {Test.COCHRAN: critical.cepi_cochran, Test.GRUBBS: critical.cepi_grubbs}.get(trial.test)
    if table and wanted.any():
        printed = table(trial.labs, trial.n)
        trial.critical_1 = np.where(wanted & ~np.isnan(printed), printed, trial.critical_1)
        trial.outlying = trial.statistic > trial.critical_1
        trial.marked = trial.marked | trial.outlying
