"""Between polars tables and the arrays that statistics work on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ilc_ops.stats.groups import Bools, Floats, Groups, Ints, ranges

_STRIDE = 8


def runs(frame: pl.DataFrame, columns: Sequence[str]) -> Groups:
    """The runs of equal keys in a frame that has each key's rows together."""
    keys, length = frame.select(columns), frame.height
    if length < 1000:
        return Groups.from_starts(np.flatnonzero(changes(keys)), length)
    # A stretch that begins and ends with the same key has no other, so most rows need no look.
    marks = np.append(np.arange(0, length - 1, _STRIDE), length - 1)
    mixed = np.flatnonzero(changes(keys[marks])[1:])
    if len(mixed) > len(marks) // 3:
        return Groups.from_starts(np.flatnonzero(changes(keys)), length)
    rows = np.append(0, ranges(marks[mixed] + 1, marks[mixed + 1] + 1))
    return Groups.from_starts(rows[changes(keys[rows])], length)


def changes(keys: pl.DataFrame) -> Bools:
    """Which rows differ from the one before. The first does."""
    differs = np.zeros(keys.height, bool)
    differs[:1] = True
    for column in keys if keys.height > 1 else ():
        differs[1:] |= column[1:].ne_missing(column[:-1]).to_numpy()
    return differs


def floats(column: pl.Series) -> Floats:
    """With NaN for null."""
    return (column if column.dtype == pl.Float64 else column.cast(pl.Float64)).to_numpy()


def wholes(column: pl.Series) -> Ints:
    return (column.fill_null(0) if column.has_nulls() else column).to_numpy().astype(np.int64, copy=False)


def flags(column: pl.Series) -> Bools:
    return (column.fill_null(False) if column.has_nulls() else column).to_numpy()


def is_empty(column: pl.Series) -> bool:
    return column.null_count() == len(column)


def present(column: pl.Series) -> Bools:
    return np.zeros(len(column), bool) if is_empty(column) else column.is_not_null().to_numpy()


def labels(codes: NDArray[Any], names: Sequence[str | None]) -> pl.Series:
    """The name that each code stands for."""
    if len(codes) and codes.min() == codes.max():
        return pl.Series(names, dtype=pl.String).new_from_index(int(codes[0]), len(codes))
    return pl.Series(names, dtype=pl.String).gather(codes.astype(np.uint32))


def only(values: NDArray[Any], where: Bools) -> pl.Series:
    """Whole numbers or flags, null elsewhere."""
    series = _series(values)
    return series if where.all() else series.zip_with(pl.Series(where), series.clear(1))


def nothing(length: int, dtype: type[pl.DataType] = pl.Float64) -> pl.Series:
    return pl.Series([None], dtype=dtype).new_from_index(0, length)


def table(keys: pl.DataFrame, **columns: NDArray[Any] | pl.Series) -> pl.DataFrame:
    """`keys` with these columns after them. NaN and infinity become null."""
    return keys.hstack([_series(values).alias(name) for name, values in columns.items()])


def _series(values: NDArray[Any] | pl.Series) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if values.dtype.kind != "f":
        return pl.Series(values if values.dtype.kind == "b" else values.astype(np.int32))
    infinite = np.isinf(values)
    return pl.Series(np.where(infinite, np.nan, values) if infinite.any() else values, nan_to_null=True)
