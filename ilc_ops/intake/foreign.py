"""Other libraries' tables as polars frames. None of those libraries is imported."""

from typing import Any

import polars as pl

from ilc_ops.errors import InputError
from ilc_ops.intake.notation.words import field_of


def as_polars(table: Any, name: str) -> pl.DataFrame:
    """A polars or pandas frame, or anything that gives an Arrow stream. `name` is for the error."""
    if isinstance(table, pl.DataFrame):
        return table
    if isinstance(table, pl.LazyFrame):
        return table.collect()
    try:
        if hasattr(table, "reset_index") and hasattr(table, "columns"):
            return _from_pandas(table)
        if hasattr(table, "__arrow_c_stream__") and not isinstance(table, pl.Series):
            return pl.DataFrame(table)
    except (ValueError, TypeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{name} cannot be taken as a table: {str(error).splitlines()[0]}") from None
    raise InputError(
        f"{name} must be a polars.DataFrame, a pandas frame or an Arrow table, not {type(table).__name__}."
    )


def _from_pandas(frame: Any) -> pl.DataFrame:
    # An index holds keys, as after pivot(), unless it only numbers the rows.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index()
    columns = []
    for heading, cells in frame.items():
        parts = [str(part) for part in (heading if isinstance(heading, tuple) else (heading,)) if part != ""]
        name = " ".join(part for part in parts if len(parts) == 1 or field_of(part) != "value")
        # Results such as "<0.2" make a column of mixed objects, which Arrow cannot hold.
        mixed = cells.dtype == object or cells.dtype == "category"
        columns.append(pl.Series(name, cells.astype("string") if mixed else cells, nan_to_null=True))
    return pl.DataFrame(columns)
