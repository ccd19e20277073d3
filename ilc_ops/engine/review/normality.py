"""The normality step. The tests warn, and remove nothing."""

import math
from collections.abc import Iterator

import polars as pl

from ilc_ops.engine.labs import DECIDING, RETAINED, USABLE, Reason, by_measurand, excluded_by, with_noise
from ilc_ops.engine.messages import tell
from ilc_ops.engine.observations import IS_SUMMARY, Observations
from ilc_ops.engine.plan import setting
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.normality import P_VALUES, normality
from ilc_ops.step import Tables

_LARGEST_P = pl.max_horizontal(
    pl.when(setting("normality.tests").list.contains(test)).then(column) for test, column in P_VALUES.items()
)
# Every test that the settings name rejects the sample.
FAILS = (setting("normality.level") > _LARGEST_P).fill_null(False)
_IN_WORDS = {"results": "results", "lab_means": "laboratories' means", "retained_means": "retained means"}


def judge_normality(tables: Tables, scheme: Scheme) -> Tables:
    cells = with_noise(by_measurand(tables["lab_stats"], scheme)).define(at=pl.int_range(pl.len()))
    samples = [
        normality(values).with_columns(sample=pl.lit(name))
        for name, values in _samples(cells, Observations(tables["results"], scheme))
    ]
    table = pl.concat(
        rows.select("at", "sample", test=pl.lit(test), n="n", statistic=test, p_value=column)
        for rows in samples
        for test, column in P_VALUES.items()
    )
    table = table.drop_nulls("p_value").sort("at", maintain_order=True)
    failed = pl.concat(rows.filter(FAILS, sample=setting("normality.warn_on")) for rows in samples)
    p = pl.when(_LARGEST_P < 0.001).then(pl.lit("< 0.001")).otherwise("= " + findings.figure(_LARGEST_P, 2))
    return {
        "normality": cells.heads.select(keys.MEASURAND)[table["at"]].hstack(table.drop("at")),
        "findings": tell(failed.sort("at"), "not-normal", sample=pl.col("sample").replace(_IN_WORDS), p=p),
    }


def _samples(cells: Grouped, seen: Observations) -> Iterator[tuple[str, Grouped]]:
    usable = cells.where(USABLE, DECIDING)
    yield "results", seen.of(usable).where(~IS_SUMMARY).select(value="scaled")
    yield "lab_means", usable.select(value="mean")
    yield "retained_means", usable.where(RETAINED).select(value="mean_retained")
    if frames.is_empty(cells.table["day1_mean"]):
        return
    # CEN/TR 10345, 5.3 to 5.5: what each test is about to see.
    day1, half = pl.col("day1_mean"), pl.col("day1_sd") * math.sqrt(0.5)
    left = usable.where(day1.is_not_null())
    yield "day1_results", left.stack(value=(day1 - half, day1 + half))
    left = left.where(~excluded_by(Reason.COCHRAN))
    yield "daily_means", left.stack(value=(day1, "day2_value"))
    yield "screened_means", left.where(~excluded_by(Reason.GRUBBS_DAILY)).select(value="mean")
