"""Blocks of results that were entered twice."""

import numpy as np
import polars as pl

from ilc_ops.model import findings
from ilc_ops.stats.groups import Ints, ranges

# Coarse results repeat by chance, so a block must be this long and this varied.
_SHORTEST_HALF, _VARIED_HALF = 3, 3
_WINDOW, _VARIED_WINDOW = 8, 6


def entered_twice(results: pl.DataFrame, starts: Ints) -> list[pl.DataFrame]:
    """Warn of cells whose second half repeats the first, or in which any long run of results comes again.

    `results` is in the engine's order, and `starts` gives the first row of each cell.
    """
    lengths = np.diff(starts, append=len(results))
    if lengths.max() < 2 * _SHORTEST_HALF:
        return []
    values = results["value"].to_numpy()
    even = (lengths >= 2 * _SHORTEST_HALF) & (lengths % 2 == 0)
    first, half = starts[even], lengths[even] // 2
    likely = (values[first] == values[first + half]) & (values[first + 1] == values[first + half + 1])
    halves = _rows(values, first[likely], half[likely]).with_columns(
        again=values[ranges((first + half)[likely], (first + 2 * half)[likely])]
    )
    value = pl.col("value")
    repeats = (
        halves.group_by("start")
        .agg(same=(value == pl.col("again")).all(), varied=value.n_unique(), at=pl.col("row").max() + 1)
        .filter("same", pl.col("varied") >= _VARIED_HALF)
        .select("start", "at")
    )
    long = lengths >= 2 * _WINDOW
    if long.any():
        window = [value.shift(-step).alias(f"value {step}") for step in range(_WINDOW)]
        windows = (
            _rows(values, starts[long], lengths[long])
            .with_columns(window=pl.struct("start", *window).hash())
            .with_columns(inside=pl.col("start").shift(1 - _WINDOW) == pl.col("start"))
            .filter("inside", ~pl.col("window").is_first_distinct())
        )
        blocks = np.sort(values[windows["row"].to_numpy()[:, None] + np.arange(_WINDOW)], axis=1)
        varied = (np.diff(blocks, axis=1) > 0).sum(axis=1) + 1 >= _VARIED_WINDOW
        repeats = pl.concat([repeats, windows.filter(varied).select("start", at="row")])
    at = repeats.group_by("start").agg(pl.col("at").min())["at"].sort()
    message = pl.format(
        "Laboratory {}'s results from replicate {} on repeat earlier ones exactly, so a block may have been "
        "entered twice. All are used: correct the file, or exclude the repeats in decisions.csv.",
        "lab",
        "replicate",
    )
    return [findings.for_rows(results[at], "warning", "entered-twice", message)]


def _rows(values: np.ndarray, starts: Ints, lengths: Ints) -> pl.DataFrame:
    rows = ranges(starts, starts + lengths)
    return pl.DataFrame({"start": np.repeat(starts, lengths), "row": rows, "value": values[rows]})
