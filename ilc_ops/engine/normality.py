"""The normality step. The tests warn, and remove nothing."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ilc_ops.engine.labs import Labs
from ilc_ops.engine.observations import Observations
from ilc_ops.engine.plan import Plan
from ilc_ops.model import findings
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Bools, Floats, Groups
from ilc_ops.stats.normality import TESTS, normality
from ilc_ops.step import Tables

_IN_WORDS = {"results": "results", "lab_means": "laboratories' means", "retained_means": "retained means"}


def judge_normality(tables: Tables, scheme: Scheme) -> Tables:
    labs = Labs(tables["lab_stats"], scheme)
    tested = [
        (name, groups.sizes, *normality(groups, values, labs.noise))
        for name, groups, values in _samples(labs, Observations(tables["results"], scheme))
    ]
    names, sizes, statistics, p_values = zip(*tested, strict=True)
    p = np.stack(p_values, axis=1)
    measurand, sample, test = done = np.nonzero(~np.isnan(p))
    table = frames.table(
        labs.keys[measurand],
        sample=frames.labels(sample, names),
        test=frames.labels(test, TESTS),
        n=np.stack(sizes, axis=1)[measurand, sample],
        statistic=np.stack(statistics, axis=1)[done],
        p_value=p[done],
    )
    judged = p[np.arange(len(p)), labs.plan.whole(lambda s: names.index(s.normality.warn_on))]
    failed, largest = fails(judged, labs.plan)
    rows = frames.table(labs.keys, p=largest, sample=labs.plan.text(lambda s: _IN_WORDS[s.normality.warn_on]))
    message = pl.format(
        "The {} do not look normal (p {}). Nothing is removed for it.",
        "sample",
        pl.when(pl.col("p") < 0.001).then(pl.lit("< 0.001")).otherwise("= " + findings.figure("p", 2)),
    )
    return {
        "normality": table,
        "findings": findings.for_rows(rows.filter(failed), "warning", "not-normal", message),
    }


def fails(p_values: Floats, plan: Plan) -> tuple[Bools, Floats]:
    """Whether every test that the settings name rejects the sample, and the largest of their p-values."""
    named = np.array([[test in each.normality.tests for test in TESTS] for each in plan.variants])[plan.codes]
    largest = np.fmax.reduce(np.where(named, p_values, np.nan), axis=1)
    return largest < plan.number(lambda s: s.normality.level), largest


def single_results(labs: Labs, seen: Observations, cells: Bools) -> tuple[Groups, Bools]:
    """The rows of `results` in those cells that are no summaries, grouped by measurand."""
    rows = seen.cells.each(cells) & seen.counted & ~seen.is_summary
    return Groups(labs.measurands.sum(seen.cells.tally(rows)).astype(np.int64)), rows


def _samples(labs: Labs, seen: Observations) -> Iterator[tuple[str, Groups, Floats]]:
    usable, retained = labs.usable & labs.deciding, labs.retained & labs.deciding
    groups, rows = single_results(labs, seen, usable)
    yield "results", groups, seen.values if rows.all() else seen.values[rows]
    yield "lab_means", labs.among(usable), labs["mean"][usable]
    yield "retained_means", labs.among(retained), labs["mean_retained"][retained]
    if frames.is_empty(labs.frame["day1_mean"]):
        return
    # CEN/TR 10345, 5.3 to 5.5: what each test is about to see.
    cells, day1, half = usable & ~np.isnan(labs["day1_mean"]), labs["day1_mean"], labs["day1_sd"] / np.sqrt(2)
    yield (
        "day1_results",
        Groups(2 * labs.among(cells).sizes),
        np.stack([day1 - half, day1 + half], axis=1)[cells].ravel(),
    )
    cells &= ~labs.excluded_by("cochran")
    yield (
        "daily_means",
        Groups(2 * labs.among(cells).sizes),
        np.stack([day1, labs["day2_value"]], axis=1)[cells].ravel(),
    )
    cells &= ~labs.excluded_by("grubbs-daily")
    yield "screened_means", labs.among(cells), labs["mean"][cells]
