"""The screening step: from results to `lab_stats`, `outlier_tests` and `decisions`."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from ilc_ops.engine import decisions
from ilc_ops.engine.cells import (
    COCHRAN,
    GRUBBS_DAILY,
    REASONS,
    RETAINED,
    Cells,
    cell_statistics,
    descriptions,
)
from ilc_ops.engine.observations import Observations
from ilc_ops.engine.screening import Entry, Screening
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import critical, frames, mandel
from ilc_ops.stats.groups import Floats, scatter
from ilc_ops.stats.outliers import Trial
from ilc_ops.step import Tables

VERDICTS = ("correct", "straggler", "outlier")


def screen(tables: Tables, scheme: Scheme) -> Tables:
    seen = Observations(tables["results"], scheme)
    cells = cell_statistics(seen)
    screening = Screening(seen, cells)
    log = _joined(screening.log)
    worst = np.where(seen.samples.each(screening.applied) & (cells.unusable == RETAINED), 1, 0)
    np.maximum.at(worst, log.trial.position, log.trial.verdict + 1)
    blank = frames.nothing(seen.cells.count)
    lab_stats = frames.table(
        seen.cell_keys,
        n=cells.n,
        mean=cells.mean,
        sd=cells.sd,
        **_mandel(seen, cells, screening),
        verdict=frames.labels(worst, (None, *VERDICTS)),
        retained=screening.excluded == RETAINED,
        excluded_by=frames.labels(screening.excluded, REASONS),
        n_retained=screening.n,
        mean_retained=screening.mean,
        sd_retained=screening.sd,
        mean_remainder=cells.remainder * (screening.n == cells.n),
        **(vars(cells.days) if cells.days else dict.fromkeys(("day1_mean", "day1_sd", "day2_value"), blank)),
        **descriptions(seen),
    )
    return {
        "lab_stats": lab_stats,
        "outlier_tests": _outlier_tests(seen, screening.log, log),
        "decisions": decisions.applied(seen),
        "findings": findings.gather(
            [_left_out(lab_stats), *_untested(seen, screening), decisions.clashes(seen)]
        ),
    }


def _mandel(seen: Observations, cells: Cells, screening: Screening) -> dict[str, Floats | pl.Series]:
    samples, usable = seen.samples, cells.unusable == RETAINED
    for_h, sd, n = usable, cells.sd, cells.n
    if cells.days is not None:
        # CEN/TR 10345, 5.3 and 5.5: k on the day-1 pairs, h after the tests on daily means.
        pairs = ~np.isnan(cells.days.day1_sd)
        sd, n = np.where(pairs, cells.days.day1_sd, sd), np.where(pairs, 2, n)
        for_h = usable & ~(pairs & np.isin(screening.excluded, (COCHRAN, GRUBBS_DAILY)))
    for_k = usable & ~np.isnan(sd)
    between, within = samples.where(for_h), samples.where(for_k)
    h = scatter(mandel.mandel_h(between, cells.mean[for_h], cells.noise), for_h, len(usable))
    k = scatter(mandel.mandel_k(within, sd[for_k], cells.noise), for_k, len(usable))
    usual, levels = within.mode(n[for_k]), seen.plan.number(lambda s: s.screening.mandel_level)

    def limits(value: Callable[[float], Floats], labs: Floats) -> Floats:
        found = np.full(samples.count, np.nan)
        for level in np.unique(levels):
            found = np.where((levels == level) & (labs >= 3), value(level), found)
        return samples.each(found)

    h_critical = limits(lambda level: critical.mandel_h(between.sizes, level), between.sizes.astype(float))
    k_critical = limits(
        lambda level: critical.mandel_k(within.sizes, usual, level), within.sizes.astype(float)
    )
    return {
        "mandel_h": h,
        "mandel_k": k,
        "h_critical": h_critical,
        "k_critical": k_critical,
        "h_flag": frames.only(np.abs(h) > h_critical, ~np.isnan(h + h_critical)),
        "k_flag": frames.only(k > k_critical, ~np.isnan(k + k_critical)),
    }


def _joined(log: list[Entry]) -> Entry:
    whole, flag, number = np.empty(0, np.int64), np.empty(0, bool), np.empty(0)
    empty = Entry(
        "",
        "",
        Trial(whole, whole, flag, whole, whole, number, number, number, whole),
        whole,
        whole,
        flag,
        whole,
    )
    _, _, trials, *columns = zip(empty, *log, strict=True)
    trial = Trial._make(map(np.concatenate, zip(*trials, strict=True)))
    return Entry("", "", trial, *map(np.concatenate, columns))


def _outlier_tests(seen: Observations, entries: list[Entry], log: Entry) -> pl.DataFrame:
    order = np.lexsort((log.trial.position, log.step, log.trial.group))
    entry = np.repeat(np.arange(len(entries)), [len(each.step) for each in entries])[order]
    trial, row = log.trial.rows(order), frames.only(log.row[order], log.row[order] >= 0)
    return frames.table(
        seen.sample_keys[trial.group],
        step=log.step[order],
        lab=seen.cell_keys["lab"].gather(trial.position),
        test=frames.labels(entry, [each.test for each in entries]),
        sample=frames.labels(entry, [each.sample for each in entries]),
        side=frames.labels(trial.high, ("low", "high")),
        labs=log.labs[order],
        n=trial.n,
        statistic=trial.statistic,
        critical_5=trial.critical_5,
        critical_1=trial.critical_1,
        verdict=frames.labels(trial.verdict, VERDICTS),
        removed=log.removed[order],
        day=seen.results["day"].gather(row),
        replicate=seen.results["replicate"].gather(row),
    )


def _left_out(lab_stats: pl.DataFrame) -> pl.DataFrame:
    reason = pl.col("excluded_by")
    cases: list[findings.Case] = [
        (
            reason == "censored",
            "note",
            "censored-cell",
            "A result is censored, so the cell is left out of the estimates and has no z. "
            "The setting `censored` can use the limit instead.",
        ),
        (
            reason == "scale",
            "warning",
            "off-scale",
            pl.format(
                "A summary, or a result that is not positive, cannot be put on the {} scale. "
                "The cell is left out and has no z.",
                "scale",
            ),
        ),
        (
            reason == "design",
            "warning",
            "off-design",
            "The design is two results on day 1 and one on day 2 (the column `day`). "
            "This laboratory's are not, so it is left out of this level's estimates.",
        ),
    ]
    return findings.for_cases(lab_stats.select(*keys.CELL, "excluded_by", "scale"), cases)


def _untested(seen: Observations, screening: Screening) -> Iterator[pl.DataFrame]:
    plan, labs = seen.plan, screening.labs
    any_test = plan.flag(lambda s: s.screening.cochran != "off" or s.screening.grubbs != "off")
    rejected = seen.samples.tally(screening.excluded == COCHRAN)
    limit = plan.number(lambda s: s.screening.warn_removed_percent)
    samples = frames.table(
        seen.sample_keys,
        labs=labs,
        needed=plan.whole(lambda s: s.screening.min_labs),
        rejected=rejected,
        limit=limit,
    )
    yield findings.for_rows(
        samples.filter(any_test & screening.wanted & ~screening.tested),
        "note",
        "not-screened",
        pl.format(
            "No outlier test at the {} stage: it takes {} laboratories, and there are {}.",
            "stage",
            "needed",
            "labs",
        ),
    )
    yield findings.for_rows(
        samples.filter(100 * rejected > limit * labs),
        "warning",
        "many-removed",
        pl.format(
            "Cochran's test removed {} of {} laboratories, which is over {} %. Ask a statistician.",
            "rejected",
            "labs",
            findings.figure("limit"),
        ),
    )
