"""The DuckDB catalog of a release: a commented view for each table, then the macros and views of sql/."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from warehouse import manifest
from warehouse.checks import CONTRACTS
from warehouse.contracts import TABLES
from warehouse.contracts.table import DATE, FLAG, MOMENT, NUMBER, TEXT, WHOLE, Table
from warehouse.home import Home
from warehouse.manifest import SchemeEntry

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_INSTALLED = Path(__file__).with_name("sql_files")
SQL = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "sql"

OFFLINE = {"autoinstall_known_extensions": False}
_TYPES = {
    TEXT: "VARCHAR",
    WHOLE: "INTEGER",
    pl.Int64(): "BIGINT",
    NUMBER: "DOUBLE",
    FLAG: "BOOLEAN",
    DATE: "DATE",
    MOMENT: "TIMESTAMPTZ",
}
# A view cannot ask where its database is, but the default temporary folder lies beside it. So a plain
# client that opens a moved or copied home reads that home's files.
_OWN_HOME = r"^(.*?)(store[/\\]releases[/\\][0-9]+[/\\])?ilc\.duckdb\.tmp$"


def definitions() -> list[Path]:
    """The SQL files of the catalog, in the order in which they run."""
    return [path for folder in ("macros", "views") for path in sorted((SQL / folder).glob("*.sql"))]


def digest(home: Home) -> str:
    """Changes with anything but the parts that would change the catalog."""
    return manifest.digest(ascii(home.root), repr(TABLES), [path.read_bytes() for path in definitions()])


def write(path: Path, home: Home, schemes: Mapping[str, SchemeEntry]) -> None:
    """Make the DuckDB file that analysts open."""
    import duckdb

    folder = (
        "coalesce(getvariable('ilc_home') || '/', "
        f"CASE WHEN regexp_matches(current_setting('temp_directory'), {literal(_OWN_HOME)}) "
        f"THEN regexp_extract(current_setting('temp_directory'), {literal(_OWN_HOME)}, 1) END, "
        f"{literal(home.root.as_posix() + '/')}) || 'store/tables/'"
    )
    # The oldest format, for the clients inside analysts' tools.
    config: dict[str, Any] = {**OFFLINE, "storage_compatibility_version": "v1.0.0"}
    # Aside, because DuckDB misplaces its log when a folder's name has a question mark.
    with tempfile.TemporaryDirectory(prefix="ilc-") as aside:
        made = Path(aside, path.name)
        try:
            with duckdb.connect(made, config=config) as database:
                database.execute("SET VARIABLE ilc_home = ?", [home.root.as_posix()])
                define(database, folder, schemes, comments=True)
                database.execute("CHECKPOINT")
        except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
            raise OSError(f"{home.catalog} could not be written: {error}") from error
        path.write_bytes(made.read_bytes())


def define(
    database: "DuckDBPyConnection", folder: str, schemes: Mapping[str, SchemeEntry], *, comments: bool
) -> None:
    """Create every view and macro. `folder` is SQL for the path of store/tables, with its last slash."""
    mixed = any(entry.contracts != CONTRACTS for entry in schemes.values())
    statements = ["BEGIN", f"CREATE MACRO ilc_tables_folder() AS {folder}"]
    for table in TABLES.values():
        paths = [part.path for entry in schemes.values() for part in entry.parts(table.name)]
        statements.append(f'CREATE VIEW "{table.name}" AS {_select(table, paths, mixed)}')
        if comments:
            about = f"One row per {table.grain}. {table.description}"
            statements.append(f'COMMENT ON VIEW "{table.name}" IS {literal(about)}')
            statements += [
                f'COMMENT ON COLUMN "{table.name}"."{column.name}" IS {literal(column.meaning)}'
                for column in table.columns
            ]
    database.execute(";\n".join(statements))
    for path in definitions():
        database.execute(path.read_text(encoding="utf-8"))
    database.execute("COMMIT")


def literal(text: str) -> str:
    """Text as an SQL string."""
    return "'" + text.replace("'", "''") + "'"


def _select(table: Table, paths: list[str], mixed: bool) -> str:
    nulls = ", ".join(f'NULL::{_TYPES[column.dtype]} AS "{column.name}"' for column in table.columns)
    empty = f"SELECT {nulls} WHERE false"
    if not paths:
        return empty
    # One expression however many files there are. No part's name has a bar in it.
    listed = f"replace({literal('|' + '|'.join(paths))}, '|', chr(0) || ilc_tables_folder())"
    source = f"read_parquet(string_split({listed}, chr(0))[2:], hive_partitioning = false"
    if not mixed:
        return f"SELECT * FROM {source})"
    # Some parts are from a version with other columns.
    names = ", ".join(f'stored."{name}"' for name in table.schema)
    either = f"{empty} UNION ALL BY NAME SELECT * FROM {source}, union_by_name = true)"
    return f"SELECT {names} FROM ({either}) AS stored"
