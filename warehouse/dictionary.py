"""The data dictionary, made from the table declarations."""

import sys

import polars as pl

from warehouse.contracts import TABLES
from warehouse.contracts.table import DATE, FLAG, MOMENT, NUMBER, TEXT, WHOLE, Column, Table

_TYPES = {
    TEXT: "text",
    WHOLE: "integer",
    pl.Int64(): "integer",
    NUMBER: "number",
    FLAG: "boolean",
    DATE: "date",
    MOMENT: "timestamp",
}
_INTRODUCTION = """\
# Tables

<!-- Made from warehouse/contracts by `python -m warehouse.dictionary > docs/tables.md`. -->

Every table of `ilc.duckdb`. [SQL](sql.md) has the views, macros and example queries.

A measurand is one scheme, round, property and level. A cell is one laboratory's results for a measurand at
one stage. A statistic that cannot be computed is null. Nothing is rounded. A type with `?` may be null.
"""


def dictionary() -> str:
    """The page, in Markdown."""
    index = [f"| [`{name}`](#{name}) | {table.grain} |" for name, table in TABLES.items()]
    parts = [_INTRODUCTION, _lines("| Table | One row per |", "| --- | --- |", *index)]
    return "\n".join([*parts, *map(_section, TABLES.values())])


def _section(table: Table) -> str:
    key = f" Key: {_listed(table.key)}." if table.key else ""
    return _lines(
        f"## {table.name}",
        "",
        f"One row per {table.grain}. {table.description}{key}",
        "",
        "| Column | Type | Meaning |",
        "| --- | --- | --- |",
        *map(_row, table.columns),
    )


def _row(column: Column) -> str:
    meaning = column.meaning + (f" One of {_listed(column.values)}." if column.values else "")
    kind = _TYPES[column.dtype] + ("" if column.required else "?")
    return "| `{}` | {} | {} |".format(column.name, kind, meaning.replace("|", r"\|"))


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _lines(*lines: str) -> str:
    return "".join(f"{line}\n" for line in lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(dictionary().encode())
