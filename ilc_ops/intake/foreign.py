"""Other libraries' tables as polars frames. None of those libraries is imported."""

import re
from collections.abc import Iterable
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
            if hasattr(table, "rename_columns"):
                table = table.rename_columns(_distinct(table.column_names))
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
    names: list[str] = []
    columns = []
    for heading, cells in frame.items():
        parts = [str(part) for part in (heading if isinstance(heading, tuple) else (heading,)) if part != ""]
        name = " ".join(part for part in parts if len(parts) == 1 or field_of(part) != "value")
        # read_csv() and read_excel() turn a second `U` into `U.1`.
        again = re.fullmatch(r"(.*\D)\.\d+", name)
        names.append(
            again[1]
            if again and f"{again[1]}.{names.count(again[1])}" == name and again[1] in names
            else name
        )
        # Results such as "<0.2" make a column of mixed objects, which Arrow cannot hold.
        mixed = cells.dtype == object or cells.dtype == "category"
        columns.append(pl.Series(name, cells.astype("string") if mixed else cells, nan_to_null=True))
    return pl.DataFrame([column.alias(name) for column, name in zip(columns, _distinct(names), strict=True)])


def _distinct(names: Iterable[str]) -> list[str]:
    """A frame cannot repeat a heading, so each repeat gets spaces, which no reader heeds."""
    distinct: list[str] = []
    for name in names:
        own = name
        while own in distinct:
            own += " "
        distinct.append(own)
    return distinct
