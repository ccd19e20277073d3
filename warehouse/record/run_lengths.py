"""Results packed for the cache. Keys come in long runs, and storing each run once halves the cost."""

from collections import Counter

import numpy as np
import polars as pl

_RUNS = " runs"
_FEW_ROWS = 20_000  # Below this, packing costs more than it saves.


def pack(rows: pl.DataFrame) -> dict[str, pl.Series]:
    """The columns that have any value. One that is stored by runs has their lengths beside it."""
    columns = {}
    for column in rows:
        if column.null_count() == rows.height:
            continue
        if rows.height > _FEW_ROWS and (column.dtype in (pl.String, pl.Date) or column.name == "day"):
            columns[column.name + _RUNS], columns[column.name] = column.rle().struct.unnest()
        else:
            columns[column.name] = column
    return columns


def counts(packed: dict[str, pl.Series], name: str) -> dict[str, int]:
    """How many rows have each value of a column, in the values' order."""
    if name + _RUNS not in packed:
        return dict(sorted(Counter(packed[name].to_list()).items()))
    runs = pl.DataFrame({"value": packed[name], "rows": packed[name + _RUNS]})
    return dict(sorted(runs.group_by("value").sum().rows()))


def to_frame(packed: dict[str, pl.Series]) -> pl.DataFrame:
    """One frame to store. Columns of runs differ in length, so each then becomes a single list."""
    if not any(name.endswith(_RUNS) for name in packed):
        return pl.DataFrame(packed)
    return pl.DataFrame({name: column.implode() for name, column in packed.items()})


def unpack(stored: pl.DataFrame) -> pl.DataFrame:
    """The rows that were packed, less their empty columns."""
    if not any(name.endswith(_RUNS) for name in stored.columns):
        return stored
    columns = {column.name: column[0] for column in stored}
    for name in [name for name in columns if name + _RUNS in columns]:
        lengths = columns.pop(name + _RUNS).to_numpy()
        columns[name] = columns[name].gather(np.arange(len(lengths), dtype=np.uint32).repeat(lengths))
    return pl.DataFrame(columns)
