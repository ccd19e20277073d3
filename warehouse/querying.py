"""SQL over a release, with no way to change the store."""

import tempfile

import duckdb
import polars as pl

from ilc_ops import InputError
from warehouse import catalog
from warehouse.publishing import in_use
from warehouse.release import Release

_Kind = duckdb.StatementType


def query(release: Release, sql: str) -> pl.DataFrame:
    """The answer to the last statement.

    The catalog is made again in memory, because an analyst's read-write connection locks the file.
    """
    tables = release.home.tables.as_posix()
    with in_use(release), tempfile.TemporaryDirectory(prefix="ilc-query-") as spill:
        try:
            with duckdb.connect(config={**catalog.OFFLINE, "temp_directory": spill}) as database:
                _refuse_writes(database, sql)
                catalog.define(
                    database, catalog.literal(f"{tables}/"), release.manifest.schemes, comments=True
                )
                paths = [f"{tables}/{part.path}" for part in release.manifest.all_parts()]
                database.execute("SET allowed_paths = ?", [paths])
                database.execute("SET enable_progress_bar = false; SET enable_external_access = false")
                database.execute("SET lock_configuration = true")
                return _frame(database.sql(sql))
        except duckdb.Error as error:
            damaged = tables in str(error) and not isinstance(error, duckdb.PermissionException)
            advice = "\n`ilc verify` checks the store." if damaged else ""
            raise InputError(f"{error}{advice}") from None


def _refuse_writes(database: duckdb.DuckDBPyConnection, sql: str) -> None:
    statements = database.extract_statements(sql)
    if not statements:
        raise InputError("The query is empty. Try: SHOW TABLES")
    # CREATE reaches only this connection's memory, and lets a query define its own macros.
    harmless = all(each.type in (_Kind.SELECT, _Kind.CREATE) for each in statements[:-1])
    last = statements[-1]
    if harmless and last.type == _Kind.EXPLAIN:
        words = last.query.split(maxsplit=2)
        if words[0].upper() == "EXPLAIN" and len(words) == 3:
            return _refuse_writes(database, " ".join(words[2 if words[1].upper() == "ANALYZE" else 1 :]))
    if not harmless or not (last.type == _Kind.SELECT or _is_pivot(database, last)):
        raise InputError("`ilc query` only reads: give it a SELECT. To save an answer, use --format csv.")
    return None


def _is_pivot(database: duckdb.DuckDBPyConnection, statement: duckdb.Statement) -> bool:
    """Any statement with a PIVOT in it has one type. Those that only read can stand as a subquery."""
    try:
        database.extract_statements(f"FROM (\n{statement.query.strip().rstrip(';')}\n)")
    except duckdb.ParserException:
        return False
    return statement.type == _Kind.MULTI


def _frame(answer: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Types that polars, CSV or JSON cannot carry come as DuckDB would print them."""
    as_type = {"decimal": "DOUBLE", "hugeint": "BIGINT"} | dict.fromkeys(
        ("interval", "blob", "bit", "uuid", "enum", "union", "time with time zone", "null"), "VARCHAR"
    )
    names: list[str] = []
    for name in answer.columns:
        while name.casefold() in map(str.casefold, names):
            name += "_1"
        names.append(name)
    columns = [
        f"#{place}::{as_type[kind.id]}" if kind.id in as_type else f"#{place}"
        for place, kind in enumerate(answer.types, 1)
    ]
    if any(kind.id in as_type for kind in answer.types):
        answer = answer.project(", ".join(columns))
    return pl.DataFrame(answer.to_arrow_table().rename_columns(names))


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists and structs as JSON text, for CSV."""
    return frame.with_columns(
        pl.when(pl.col(name).is_not_null())
        .then(pl.struct(v=pl.col(name)).struct.json_encode().str.strip_prefix('{"v":').str.strip_suffix("}"))
        .alias(name)
        for name, dtype in frame.schema.items()
        if dtype.is_nested()
    )
