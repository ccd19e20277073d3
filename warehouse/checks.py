"""Checks of a frame against its table's contract."""

import polars as pl

from warehouse import manifest
from warehouse.contracts import TABLES
from warehouse.contracts.table import Table

# Changes when a table gains or loses a column.
CONTRACTS = manifest.digest({name: str(table.schema) for name, table in TABLES.items()})


def breaches(table: Table, frame: pl.DataFrame) -> list[str]:
    """Each way in which `frame` breaks the contract, as a sentence."""
    if frame.schema != table.schema:
        found, wanted = set(frame.schema.items()), set(table.schema.items())
        names = ", ".join(sorted({name for name, _ in found ^ wanted})) or "their order"
        return [f"{table.name} does not have the columns of its contract: see {names}."]
    counts = {}
    for column in table.columns:
        values = frame[column.name]
        if column.required:
            counts[f"{column.name} is null"] = values.null_count()
        if values.null_count() == frame.height:
            continue
        if column.dtype.is_float():
            counts[f"{column.name} is NaN or infinite"] = int((~values.is_finite()).sum())
        if column.values:
            odd = values.filter(~values.is_in(column.values))
            counts[f"{column.name} has an undeclared value, such as {odd.first()!r}"] = len(odd)
    if table.key:
        counts[f"the key ({', '.join(table.key)}) is repeated"] = _repeats(frame.select(table.key))
    return [f"In {count} rows of {table.name}, {what}." for what, count in counts.items() if count]


def _repeats(keys: pl.DataFrame) -> int:
    # Distinct hashes prove distinct keys, at a fraction of the cost of comparing them.
    if keys.height < 2 or keys.hash_rows().n_unique() == keys.height:
        return 0
    return keys.height - keys.n_unique()
