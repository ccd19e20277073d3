"""Between polars tables and the arrays that statistics work on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ilc_ops.stats.groups import Bools, Floats, Groups, Ints, ranges

_STRIDE = 16


def runs(frame: pl.DataFrame, columns: Sequence[str]) -> Groups:
    """The runs of equal keys in a frame that has each key's rows together."""
    keys, length = frame.select(columns), frame.height
    if length < 1000:
        return Groups.from_starts(np.flatnonzero(changes(keys)), length)
    # A stretch that begins and ends with the same key has no other, so most rows need no look.
    marks = np.append(np.arange(0, length - 1, _STRIDE), length - 1)
    mixed = np.flatnonzero(changes(keys[marks])[1:])
    if len(mixed) > len(marks) // 4:
        return Groups.from_starts(np.flatnonzero(changes(keys)), length)
    rows = np.append(0, ranges(marks[mixed] + 1, marks[mixed + 1] + 1))
    return Groups.from_starts(rows[changes(keys[rows])], length)


def changes(keys: pl.DataFrame) -> Bools:
    """Which rows differ from the one before. The first does."""
    differs = np.ones(keys.height, bool)
    if keys.height > 1:
        unequal = [column[1:].ne_missing(column[:-1]) for column in keys]
        differs[1:] = pl.select(pl.any_horizontal(unequal)).to_series().to_numpy()
    return differs


def floats(column: pl.Series) -> Floats:
    """With NaN for null."""
    return column.cast(pl.Float64).to_numpy()


def wholes(column: pl.Series) -> Ints:
    return column.cast(pl.Int64).fill_null(0).to_numpy()


def flags(column: pl.Series) -> Bools:
    return column.fill_null(False).to_numpy()


def is_empty(column: pl.Series) -> bool:
    return column.null_count() == len(column)


def labels(codes: NDArray[Any], names: Sequence[str | None]) -> pl.Series:
    """The name that each code stands for."""
    if len(codes) and codes.min() == codes.max():
        return pl.Series(names, dtype=pl.String).new_from_index(int(codes[0]), len(codes))
    return pl.Series(names, dtype=pl.String).gather(codes.astype(np.uint32))


def only(values: NDArray[Any], where: Bools) -> pl.Series:
    """Whole numbers or flags, null elsewhere."""
    return pl.select(pl.when(pl.Series(where)).then(_series(values))).to_series()


def nothing(length: int, dtype: type[pl.DataType] = pl.Float64) -> pl.Series:
    return pl.Series(dtype=dtype).clear(length)


def table(keys: pl.DataFrame, **columns: NDArray[Any] | pl.Series) -> pl.DataFrame:
    """`keys` with these columns after them. NaN and infinity become null."""
    return keys.hstack([_series(values).alias(name) for name, values in columns.items()])


def _series(values: NDArray[Any] | pl.Series) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if values.dtype.kind != "f":
        return pl.Series(values if values.dtype.kind == "b" else values.astype(np.int32))
    series, finite = pl.Series(values), np.isfinite(values)
    return series if finite.all() else pl.select(pl.when(pl.Series(finite)).then(series)).to_series()
