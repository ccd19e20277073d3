"""Cells whose results were got by more than one method or instrument."""

import numpy as np
import polars as pl

from ilc_ops.intake.values.second_entries import LABELS, entry_numbers
from ilc_ops.model import findings
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Groups, Ints


def with_entries(
    results: pl.DataFrame, starts: Ints, scheme: Scheme
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Under `[peers]` each is an `entry` of its own. Elsewhere they are replicates, with a warning.

    `results` is in the engine's order, and `starts` gives the first row of each cell.
    """
    entry = (
        entry_numbers(results, Groups.from_starts(starts, len(results)).index) if scheme.has_peers else None
    )
    if entry is None and scheme.has_peers:
        return results, []
    found = [each for name in LABELS for each in _mixed(results, starts, name)]
    if entry is None:
        return results, found
    names = [
        name for name in results["property"].gather(starts).unique() if scheme.settings_of(name).peers.by
    ]
    grouped = pl.col("property").is_in(names)
    return results.with_columns(entry=pl.when(grouped).then(entry)), [each.filter(~grouped) for each in found]


def _mixed(results: pl.DataFrame, starts: Ints, name: str) -> list[pl.DataFrame]:
    named = np.flatnonzero(frames.present(results[name]))
    if not len(named):
        return []
    cell = Groups.from_starts(starts, len(results)).index[named]
    method = results[name].gather(named)
    at = np.flatnonzero(frames.changes(method.to_frame())[1:] & (cell[1:] == cell[:-1]))
    rows = (
        results[named[at + 1]]
        .with_columns(other=method.gather(at), cell=cell[at])
        .filter(pl.col(name).str.to_lowercase() != pl.col("other").str.to_lowercase())
        .unique("cell", keep="first", maintain_order=True)
    )
    message = pl.format(
        "Laboratory {} gives results by both '{}' and '{}'. They count as replicates, and get one score. To "
        f"score each {name}, set peers.by.",
        *("lab", "other", name),
    )
    return [findings.for_rows(rows, "warning", f"{name}s-mixed", message)]
