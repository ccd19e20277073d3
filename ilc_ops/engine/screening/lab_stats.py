"""The screening step: from results to `lab_stats`, `outlier_tests` and `decisions`."""

import polars as pl

from ilc_ops.engine.labs import DAYS, Reason
from ilc_ops.engine.messages import tell
from ilc_ops.engine.observations import SAMPLE, Observations
from ilc_ops.engine.plan import setting
from ilc_ops.engine.screening import decisions, outlier_tests
from ilc_ops.engine.screening.cells import cell_statistics
from ilc_ops.engine.screening.reported import descriptions
from ilc_ops.engine.screening.sparing import Spared
from ilc_ops.engine.screening.trials import CORRECT, Trials, Verdict
from ilc_ops.model import findings, keys
from ilc_ops.model.peers import first_entries
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.mandel import mandel_h, mandel_k
from ilc_ops.stats.outliers import Test
from ilc_ops.step import Tables

_USABLE, _REASON = pl.col("unusable").is_null(), pl.col("excluded_by")
_COLUMNS = (
    *keys.CELL,
    *("n", "mean", "sd", "mandel_h", "mandel_k", "h_critical", "k_critical", "h_flag", "k_flag"),
    *("verdict", "retained", "excluded_by", "n_retained", "mean_retained", "sd_retained", "mean_remainder"),
    *DAYS,
    "rounding_step",
)


def screen(tables: Tables, scheme: Scheme) -> Tables:
    """Of each laboratory's first entry. A decision may bear on its others too."""
    results = tables["results"]
    first = first_entries(results)
    made = screened(first, scheme)
    if first is results:
        return made
    return {**made, "decisions": decisions.applied(Observations(results, scheme))}


def screened(results: pl.DataFrame, scheme: Scheme, *, tests: bool = True) -> Tables:
    seen = Observations(results, scheme)
    cells = cell_statistics(seen).with_rows(n_retained="n", mean_retained="mean", sd_retained="sd")
    trials = Trials(seen, cells.define(labs=cells.count(_USABLE)))
    for step in outlier_tests.STEPS if tests else ():
        step(trials)
    log = trials.log()
    cells = _with_outcomes(trials, log)
    lab_stats = cells.table.with_columns(
        *_mandel(cells),
        *cells.rows("rounding_step"),
        mean_remainder=pl.col("remainder") * (pl.col("n_retained") == pl.col("n")),
    )
    lab_stats = frames.finished(lab_stats, *_COLUMNS).with_columns(descriptions(seen))
    table = _outlier_tests(seen, log)
    return {
        "lab_stats": lab_stats,
        "outlier_tests": table,
        "decisions": decisions.applied(seen),
        "findings": findings.gather([*_findings(lab_stats, cells, table), decisions.clashes(seen)]),
    }


def _with_outcomes(trials: Trials, log: pl.DataFrame) -> Grouped:
    """Each cell's worst `verdict`, and whether it is `retained` or what it is `excluded_by`."""
    # Tests that ended in one result being dropped have condemned that result, and not the laboratory.
    answered = pl.when("removed", test=Test.GRUBBS_WITHIN).then("step").max().over("cell").fill_null(0)
    marks = log.filter(pl.col("verdict") != Verdict.CORRECT)
    by_cell = marks.filter(pl.col("step") > answered).group_by("cell")
    marked = by_cell.agg(worst=pl.max("verdict"), removed_by=pl.when("removed").then("reason").max())
    outcomes = frames.placed(marked[["worst", "removed_by"]], marked["cell"], trials.cells.table.height)
    cells = trials.cells.define(tested=trials.steps > 0).with_rows(*outcomes)
    found = cells.rows(
        verdict=pl.coalesce("worst", pl.when("tested", _USABLE).then(CORRECT)),
        excluded_by=pl.coalesce("unusable", "removed_by"),
    )
    return cells.with_rows(*found, retained=found["excluded_by"].is_null())


def _mandel(cells: Grouped) -> pl.DataFrame:
    """After decisions and before any test; but a staggered h follows those on days (CEN/TR 10345, 5.5)."""
    gone = pl.col("day1_sd").is_not_null() & _REASON.is_in([Reason.COCHRAN, Reason.GRUBBS_DAILY])
    level = setting("screening.mandel_level")
    staggered = not frames.is_empty(cells.table["day1_sd"])
    h = mandel_h(cells, _USABLE & ~gone.fill_null(False) if staggered else _USABLE, level)
    return h.hstack(mandel_k(cells.select("unusable", **outlier_tests.SPREADS), _USABLE, level))


def _outlier_tests(seen: Observations, log: pl.DataFrame) -> pl.DataFrame:
    result = [seen.results[name].gather(log["row"]) for name in ("day", "replicate")]
    return frames.finished(
        log.hstack(seen.cell_keys[log["cell"]]).hstack(result),
        *SAMPLE,
        *("step", "lab", "test", "sample", "side", "labs", "n", "statistic", "critical_5", "critical_1"),
        *("critical_2_5", "verdict", "removed", "spared", "day", "replicate"),
    )


def _findings(lab_stats: pl.DataFrame, cells: Grouped, tests: pl.DataFrame) -> list[pl.DataFrame]:
    left_out = {"censored-cell": Reason.CENSORED, "off-scale": Reason.SCALE, "off-design": Reason.DESIGN}
    left_out["single-result"] = Reason.SINGLE
    any_test = (setting("screening.cochran") != "off") | (setting("screening.grubbs") != "off")
    any_test |= setting("screening.harmonised")
    samples = cells.where(_USABLE).agg(fewest=pl.min("n"), most=pl.max("n"))
    of_samples = {
        "not-screened": any_test & outlier_tests.WANTED & ~outlier_tests.TESTED,
        "many-removed": 100 * pl.col("rejected") > setting("screening.warn_removed_percent") * pl.col("labs"),
        "unequal-cells": any_test & outlier_tests.WANTED & (pl.col("most") >= 1.5 * pl.col("fewest")),
    }
    spared = cells.having(setting("screening.harmonised") & setting("screening.remove"))
    spared = spared.where("retained", ~pl.col("kept"), pl.col("verdict") == Verdict.OUTLIER)
    return [
        tell(spared.rows(*keys.CELL), "removal-limit"),
        tell(lab_stats, {code: _REASON.eq(reason) for code, reason in left_out.items()}),
        tell(samples.with_columns(rejected=cells.count(_REASON == Reason.COCHRAN)), of_samples),
        tell(tests, {"tie-kept": pl.col("spared") == Spared.TIE}),
    ]
