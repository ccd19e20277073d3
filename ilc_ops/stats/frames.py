"""What statistics need of polars beyond its own: runs of keys, nulls for NaN, and NumPy's arrays."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ilc_ops.stats.groups import Bools, Floats, Groups, Ints

_STRIDES = (64, 8, 1)
# A query costs polars as much time as this many rows cost plain Python.
FEW_ROWS = 500


def runs(frame: pl.DataFrame, columns: Sequence[str]) -> Groups:
    """The runs of equal keys in a frame that has each key's rows together."""
    keys, length = frame[list(columns)], frame.height
    # A stretch that begins and ends with the same key has no other, so most rows need no look.
    starts, ends = np.array([0]), np.array([max(length - 1, 0)])
    for stride in _STRIDES if length > 1000 else (1,):
        spans = Groups(-((starts - ends) // stride) + 1)
        steps = np.arange(spans.length) - spans.each(spans.starts)
        marks = np.minimum(spans.each(starts) + stride * steps, spans.each(ends))[: 2 * length]
        mixed = np.flatnonzero(changes(keys[marks])[1:])
        starts, ends = marks[mixed], marks[mixed + 1]
    return Groups.from_starts(np.append(0, ends)[:length], length)


def changes(keys: pl.DataFrame) -> Bools:
    """Which rows differ from the one before. The first does."""
    differs = np.zeros(keys.height, bool)
    differs[:1] = True
    for column in keys if keys.height > 1 else ():
        if column.n_chunks() == 1:
            differs[1:] |= column[1:].ne_missing(column[:-1]).to_numpy()
        else:  # Chunks that are one row apart would be copied.
            differs[stretches(column.to_frame())[0][0]] = True
    return differs


def stretches(frame: pl.DataFrame) -> list[tuple[Ints, pl.Series]]:
    """For each column, where each stretch of one value starts, and that value."""
    found = (column[0].struct.unnest() for column in frame.select(pl.all().rle().implode()))
    return [(Groups(wholes(lengths)).starts, values) for lengths, values in found]


def aligned(frame: pl.DataFrame, like: pl.Series) -> pl.DataFrame:
    """With each column cut into the chunks of `like`. Where chunks differ, every query copies them all."""
    if like.n_chunks() == 1:
        return frame
    sizes = like.chunk_lengths()
    starts = Groups(np.array(sizes)).starts.tolist()
    return pl.concat([frame.slice(*cut) for cut in zip(starts, sizes, strict=True)], rechunk=False)


def any_match(texts: pl.Series, pattern: str) -> bool:
    """The pattern must mean the same to Python and to polars."""
    if len(texts) > FEW_ROWS:
        return bool(texts.str.contains(pattern).any())
    return any(map(re.compile(pattern).search, filter(None, texts.to_list())))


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


def numbered(frame: pl.DataFrame, *by: str) -> tuple[Ints, pl.DataFrame]:
    """Each row's place among the distinct keys, which have no nulls; and those keys in sorted order."""
    code = np.zeros(frame.height, np.int64)
    for name in by:
        names = frame[name].unique().sort()
        if len(names) > 1:
            code = code * len(names) + frame[name].cast(pl.Enum(names)).to_physical().to_numpy()
    _, first, place = np.unique(code, return_index=True, return_inverse=True)
    return place, frame.select(by)[first]


def placed(rows: pl.DataFrame, at: Ints | pl.Series, height: int) -> pl.DataFrame:
    """`rows` at those positions of a frame that is null elsewhere."""
    source = np.full(height, rows.height, np.uint32)
    source[np.asarray(at)] = np.arange(rows.height)
    return pl.concat([rows, rows.clear(1)], rechunk=True)[pl.Series(source)]


def left_join(rows: pl.DataFrame, other: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """`rows` in their order, with the columns of `other` where it has their keys."""
    return rows.join(other, on, "left", maintain_order="left")


def revised(rows: pl.DataFrame, condition: pl.Expr, **columns: pl.Expr | pl.Series | str) -> pl.DataFrame:
    """With new values in those columns, where the condition holds."""
    return rows.with_columns(
        **{name: pl.when(condition).then(x).otherwise(name) for name, x in columns.items()}
    )


def case(choice: pl.Expr, **values: pl.Expr | str) -> pl.Expr:
    """The value that `choice` names, or null."""
    return pl.coalesce(pl.when(choice == name).then(value) for name, value in values.items())


def label(conditions: Mapping[Any, pl.Expr | bool], dtype: pl.Enum | None = None) -> pl.Expr:
    """The name of the first condition that holds, or null."""
    return pl.coalesce(pl.when(holds).then(pl.lit(name, dtype)) for name, holds in conditions.items())


def finite(number: pl.Expr) -> pl.Expr:
    """Null for NaN and infinity. In polars NaN is above every number, so do this before comparing."""
    return pl.when(number.is_finite()).then(number)


def divide(number: pl.Expr, constant: pl.Expr | float) -> pl.Expr:
    """For `number / constant`, which polars rounds in one way for one row and in another for several."""
    return number / (constant + 0 * number)


def applied(function: Callable[..., Floats], *arguments: pl.Expr) -> pl.Expr:
    """A function of arrays, such as a quantile from SciPy, as an expression. NaN becomes null."""

    def apply(columns: Sequence[pl.Series]) -> pl.Series:
        with np.errstate(all="ignore"):
            return _series(function(*np.broadcast_arrays(*(column.to_numpy() for column in columns))))

    return pl.map_batches(arguments, apply, pl.Float64)


def finished(frame: pl.DataFrame, *names: str, **named: pl.Expr | str) -> pl.DataFrame:
    """Those columns as a table holds them: finite or null, whole numbers in 32 bits, enumerations as text."""
    frame = frame.with_columns(**named).select(*names, *named)
    numbers = frame.select(pl.col(pl.Float64).is_finite().all())
    enumerations = [(name, kind) for name, kind in frame.schema.items() if isinstance(kind, pl.Enum)]
    return frame.with_columns(
        *(finite(pl.col(column.name)) for column in numbers if not column.item()),
        pl.col(pl.Int64, pl.UInt32).cast(pl.Int32),
        *(kind.categories.gather(frame[name].to_physical()).alias(name) for name, kind in enumerations),
    )


def table(keys: pl.DataFrame, **columns: NDArray[Any] | pl.Series) -> pl.DataFrame:
    """`keys` with these arrays as columns. NaN and infinity become null."""
    return keys.with_columns(_series(values).alias(name) for name, values in columns.items())


def _series(values: NDArray[Any] | pl.Series) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if values.dtype.kind != "f":
        return pl.Series(values if values.dtype.kind == "b" else values.astype(np.int32))
    infinite = np.isinf(values)
    return pl.Series(np.where(infinite, np.nan, values) if infinite.any() else values, nan_to_null=True)
