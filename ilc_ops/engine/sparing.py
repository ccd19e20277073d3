"""Where a test's verdict would be unfair. Each rule takes a trial, and says in `spared` what it revised."""

from enum import StrEnum

import polars as pl
from scipy import special

from ilc_ops.stats import critical, frames
from ilc_ops.stats.outliers import VERDICT, Cochran, Verdict


class Spared(StrEnum):
    ROUNDING = "rounding"
    FEW_RESULTS = "few-results"
    TIE = "tie"


_VERDICT, _STATISTIC, _N = pl.col("verdict"), pl.col("statistic"), pl.col("own_n")
_MARKED, _CORRECT = _VERDICT != Verdict.CORRECT, pl.lit(Verdict.CORRECT, VERDICT)
_STEP = pl.col("rounding_step") * (1 + 1e-9) + pl.col("noise")
# Grubbs: the mean is within one step of the median.
ONE_STEP_AWAY = pl.col("distance") <= _STEP
# Cochran: the results vary no more than ones that span one step can.
ONE_STEP_WIDE = ~pl.col("summarised") & (pl.col("sd") <= _STEP * (_N / (4 * (_N - 1))).sqrt())


def _verdict(beyond_5: pl.Expr, beyond_1: pl.Expr) -> pl.Expr:
    outlier, straggler = pl.lit(Verdict.OUTLIER, VERDICT), pl.lit(Verdict.STRAGGLER, VERDICT)
    return pl.when(beyond_1).then(outlier).when(beyond_5).then(straggler).otherwise(_CORRECT)


def _revised(trial: pl.DataFrame, case: pl.Expr, verdict: pl.Expr, why: Spared) -> pl.DataFrame:
    return trial.with_columns(
        verdict=pl.when(case).then(verdict).otherwise(_VERDICT),
        spared=pl.when(case).then(pl.lit(why.value)).otherwise("spared"),
    )


def for_rounding(trial: pl.DataFrame, within_a_step: pl.Expr) -> pl.DataFrame:
    """A last digit is no evidence against a laboratory, however alike the others are."""
    return _revised(trial, _MARKED & within_a_step, _CORRECT, Spared.ROUNDING)


def for_few_results(trial: pl.DataFrame, run: Cochran) -> pl.DataFrame:
    """Cochran's critical value is for the usual n. Beside a cell of under half that, an F test must agree."""
    doubtful = trial.select(_MARKED & (2 * pl.col("fewest") < pl.col("n"))).to_series()
    if not doubtful.any():
        return trial
    freedom, variance = run.pooled_rest(frames.wholes(trial["position"].filter(doubtful)))
    rest = frames.placed(
        pl.DataFrame({"df": freedom, "rest": variance}), frames.wholes(doubtful.arg_true()), trial.height
    )
    p = frames.applied(special.fdtrc, _N - 1, pl.col("df"), pl.col("sd") ** 2 / pl.col("rest")) * pl.col(
        "labs"
    )
    by_f = pl.col("by_f")
    trial = trial.with_columns(rest).with_columns(by_f=pl.when(doubtful).then(_verdict(p < 0.05, p < 0.01)))
    return _revised(trial, by_f < _VERDICT, by_f, Spared.FEW_RESULTS).drop("df", "rest", "by_f")


def for_ties(trial: pl.DataFrame, allowed: pl.Series) -> pl.DataFrame:
    """Outliers that tie all stay if they are more than may still go: no name or order may choose."""
    outlying = _VERDICT == Verdict.OUTLIER
    return _revised(trial, outlying & (outlying.sum().over("group") > allowed), _VERDICT, Spared.TIE)


def by_cepi_tables(trial: pl.DataFrame, cochran: bool) -> pl.DataFrame:
    """CEPI-CTS makes its printed tables the criterion, where they have the entry (1.2, 1.5)."""
    table = critical.cepi_cochran if cochran else critical.cepi_grubbs
    printed = pl.when("printed_tables").then(frames.applied(table, pl.col("labs"), pl.col("n")))
    trial = trial.with_columns(critical_1=pl.coalesce(printed, "critical_1"))
    return trial.with_columns(
        verdict=_verdict(pl.col("critical_5") < _STATISTIC, pl.col("critical_1") < _STATISTIC)
    )
