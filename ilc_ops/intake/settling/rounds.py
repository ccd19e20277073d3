"""Making whole rounds of results ready for the engine."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ilc_ops.cores import side_by_side
from ilc_ops.intake.reading import CELL, MEASURAND, NAMES, Reading
from ilc_ops.intake.runs import SET, Runs, distinct
from ilc_ops.intake.settling.conversion import one_unit
from ilc_ops.intake.settling.missing_codes import missing_codes
from ilc_ops.intake.settling.mix_ups import added_names, identical_results
from ilc_ops.intake.settling.mixed_methods import with_entries
from ilc_ops.intake.settling.repeats import entered_twice
from ilc_ops.intake.settling.spellings import look_alikes, unified
from ilc_ops.model import findings
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.groups import Ints

_CONTENT = (
    "replicate",
    "value",
    "censored",
    "mean",
    "sd",
    "n",
    "unit",
    "expanded_uncertainty",
    "coverage_factor",
)


def settle(results: pl.DataFrame, scheme: Scheme) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Whole rounds with unified names, in one unit for each measurand and sorted by their keys."""
    if results.is_empty():
        return results, findings.gather([])
    settled, found = _settled(results, Runs.of(results), scheme, keep_order=False)
    return settled, _of_scheme(found, scheme)


def combine(readings: Sequence[Reading], scheme: Scheme) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The results of files that came together, and all their findings. Measurands keep their order."""
    found = [reading.findings for reading in readings]
    frames = [reading.results for reading in readings if not reading.results.is_empty()]
    if not frames:
        return Reading().results, _of_scheme(found, scheme)
    results = frames[0] if len(frames) == 1 else pl.concat(frames, rechunk=True)
    runs = next((each.runs for each in readings if each.results is results), None) or Runs.of(results)
    results, runs = unified(results, runs, scheme)
    found.append(look_alikes(_names(results, runs), scheme))
    if len(frames) > 1:
        files = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
        results, conflicts = _agreed(results, runs, files)
        found.append(conflicts)
        if results.is_empty():
            return results, _of_scheme(found, scheme)
        runs = Runs.of(results)
    results, more = _settled(results, runs, scheme, keep_order=True)
    return results, _of_scheme(found + more, scheme)


def _of_scheme(found: list[pl.DataFrame], scheme: Scheme) -> pl.DataFrame:
    return findings.gather(found).with_columns(scheme=pl.lit(scheme.name, pl.String))


def _names(results: pl.DataFrame, runs: Runs) -> pl.DataFrame:
    """Enough rows to show each name in each round that has it."""
    chosen = np.zeros(len(runs.starts), dtype=np.bool_)
    for name in NAMES[1:]:
        ids = runs.ids(("round", name))
        if ids.max() > 4 * len(ids):
            ids = np.unique(ids, return_inverse=True)[1]
        last = np.zeros(ids.max() + 1, dtype=np.int64)
        last[ids] = np.arange(len(ids))
        chosen[last] = True
    return results.select(NAMES)[runs.starts[chosen]]


def _agreed(results: pl.DataFrame, runs: Runs, files: Ints) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Take a set that several files give once if they agree on it, and hold it if they do not."""
    rows = results.with_columns(set=runs.spread(runs.ids()), file=files)
    shared = rows.filter(pl.col("file").min().over("set") != pl.col("file").max().over("set"))
    if shared.is_empty():
        return results, findings.gather([])
    versions = (
        shared.sort("replicate")
        .group_by("set", "file")
        .agg(pl.col("scheme", *SET, "source_file", "source_row").first(), content=pl.struct(_CONTENT).hash())
        .sort("set", "source_file", "file")
        .with_columns(
            differ=pl.col("content").n_unique().over("set") > 1,
            files=pl.col("source_file").fill_null("results").str.join(" and ").over("set"),
        )
    )
    dropped = versions.filter(pl.col("differ") | ~pl.col("set").is_first_distinct())
    message = pl.format(
        "{} give different results of laboratory {} for {}, level {}, so all are held. Leave out the file "
        "that is wrong, or put the results in one file.",
        "files",
        "lab",
        "property",
        "level",
    )
    conflicts = findings.for_rows(versions.filter("differ"), "error", "files-disagree", message)
    kept = rows.join(dropped, on=["set", "file"], how="anti", maintain_order="left")
    return kept.drop("set", "file"), conflicts


def _settled(
    results: pl.DataFrame, runs: Runs, scheme: Scheme, *, keep_order: bool
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    found = []
    ids = _order(runs, keep_order)
    tidy_runs = runs.rises(results["replicate"])
    if not (tidy_runs and (ids[1:] > ids[:-1]).all()):
        sets, replicates = runs.spread(ids), results["replicate"].to_numpy()
        simple = tidy_runs and distinct(ids)
        order = np.argsort(sets, kind="stable") if simple else np.lexsort((replicates, sets))
        results, sets, replicates = results[order], sets[order], replicates[order]
        again = np.flatnonzero((sets[1:] == sets[:-1]) & (replicates[1:] == replicates[:-1])) + 1
        if len(again):
            message = pl.format(
                "Replicate {} of laboratory {} is given twice, under names that mean the same, so its set is "
                "held. Correct the file or the aliases.",
                "replicate",
                "lab",
            )
            found.append(findings.for_rows(results[again], "error", "duplicate-result", message))
            results = results.filter(~np.isin(sets, sets[again]))
            if results.is_empty():
                return results, found
        runs = Runs.of(results)
    repeats, twins = side_by_side(
        results.height,
        lambda: entered_twice(results, _cell_starts(runs)) + missing_codes(results, runs),
        lambda: identical_results(results, runs),
    )
    found += [*repeats, twins]
    settled = []
    for rows, own_runs, own in _by_settings(results, runs, scheme):
        rows, mixed = with_entries(rows, _cell_starts(own_runs), own)
        converted, about_units = one_unit(rows, own_runs, own)
        settled.append(converted)
        found += [*mixed, *added_names(rows, own_runs, own), *about_units]
    return pl.concat(settled), found


def _cell_starts(runs: Runs) -> Ints:
    cells = runs.ids(CELL)
    return runs.starts[np.concatenate(([True], cells[1:] != cells[:-1]))]


def _by_settings(
    results: pl.DataFrame, runs: Runs, scheme: Scheme
) -> list[tuple[pl.DataFrame, Runs, Scheme]]:
    """A round may declare a unit, a property or a level of its own."""
    if not scheme.overrides:
        return [(results, runs, scheme)]
    if not scheme.first_dates:
        scheme = scheme.dated(results.group_by("round").agg(pl.col("date").min()).rows())
    return [
        (rows, Runs.of(rows), scheme.for_round(rows["round"][0])) for rows in results.partition_by("round")
    ]


def _order(runs: Runs, keep_order: bool) -> Ints:
    """For each run, the place of its set in the engine's order."""
    if not keep_order:
        return runs.ids()
    measurands = runs.ids(MEASURAND)
    heads = np.flatnonzero(np.concatenate(([True], measurands[1:] != measurands[:-1])))
    _, first, which = np.unique(measurands[heads], return_index=True, return_inverse=True)
    within = runs.ids(SET[3:])
    places: Ints = np.repeat(first[which] * (within.max() + 1), np.diff(heads, append=len(measurands)))
    return places + within
