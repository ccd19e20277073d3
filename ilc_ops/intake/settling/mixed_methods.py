"""Cells whose results were got by more than one method or instrument."""

import numpy as np
import polars as pl

from ilc_ops.model import findings
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Groups, Ints


def mixed_methods(results: pl.DataFrame, starts: Ints) -> list[pl.DataFrame]:
    """`results` is in the engine's order, and `starts` gives the first row of each cell."""
    return [found for name in ("method", "instrument") for found in _mixed(results, starts, name)]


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
        f"score each {name}, give the laboratory a code for each.",
        *("lab", "other", name),
    )
    return [findings.for_rows(rows, "warning", f"{name}s-mixed", message)]
