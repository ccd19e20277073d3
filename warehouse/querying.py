"""SQL over a release, with no way to change the store."""

import re
import tempfile

import duckdb
import polars as pl
from duckdb.sqltypes import BIGINT, DOUBLE, VARCHAR, DuckDBPyType

from ilc_ops import InputError
from warehouse import catalog
from warehouse.publishing import in_use
from warehouse.release import Release

_Kind = duckdb.StatementType
_CARRIED = {"boolean", "float", "double", "varchar"} | {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint")
}
_AS_NUMBER = {"decimal": DOUBLE, "hugeint": BIGINT}
# Carried too, unless they are infinite or beyond Python's years.
_MOMENTS = {"date", "timestamp", "timestamp with time zone", "timestamp_s", "timestamp_ms", "timestamp_ns"}
# Comments take a fifth of a second to make, and only such a query can see them.
_ABOUT_THE_CATALOG = re.compile(r"duckdb_|information_schema|pg_|desc(ri|\s+\S)|show|pragma", re.IGNORECASE)


def query(release: Release, sql: str) -> pl.DataFrame:
    """The answer to the last statement.

    The catalog is made again in memory, because an analyst's read-write connection locks the file.
    """
    tables = release.home.tables.as_posix()
    with in_use(release), tempfile.TemporaryDirectory(prefix="ilc-query-") as spill:
        try:
            with duckdb.connect(config={**catalog.OFFLINE, "temp_directory": spill}) as database:
                _refuse_writes(database, sql)
                comments = bool(_ABOUT_THE_CATALOG.search(sql))
                catalog.define(
                    database, catalog.literal(f"{tables}/"), release.manifest.schemes, comments=comments
                )
                paths = [f"{tables}/{part.path}" for part in release.manifest.all_parts()]
                database.execute("SET allowed_paths = ?", [paths])
                database.execute("SET enable_progress_bar = false; SET enable_external_access = false")
                database.execute("SET lock_configuration = true")
                return _frame(database, database.sql(sql))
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


def _frame(database: duckdb.DuckDBPyConnection, answer: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """What polars, CSV or JSON cannot carry comes as DuckDB would print it."""
    names: list[str] = []
    for name in answer.columns:
        while name.casefold() in map(str.casefold, names):
            name += "_1"
        names.append(name)
    kinds = [kind if kind.id in _MOMENTS else _carried(kind) for kind in answer.types]
    table = _cast(answer, kinds).to_arrow_table().rename_columns(names)
    if moments := [place for place, kind in enumerate(kinds) if kind.id in _MOMENTS]:
        held = database.from_arrow(table)
        ordinary = "bool_and(isfinite(#{0}) AND year(#{0}) BETWEEN 2 AND 9998)"
        (fits,) = held.aggregate(", ".join(ordinary.format(place + 1) for place in moments)).fetchall()
        if odd := [place for place, fit in zip(moments, fits, strict=True) if fit is False]:
            kinds = [VARCHAR if place in odd else kind for place, kind in enumerate(held.types)]
            table = _cast(held, kinds).to_arrow_table().rename_columns(names)
    return pl.DataFrame(table)


def _carried(kind: DuckDBPyType) -> DuckDBPyType:
    """The nearest type that is carried, at any depth."""
    if kind.id not in ("list", "array", "map", "struct"):
        return kind if kind.id in _CARRIED else _AS_NUMBER.get(kind.id, VARCHAR)
    inside = {name: _carried(each) for name, each in kind.children if isinstance(each, DuckDBPyType)}
    if kind.id == "struct":
        return duckdb.struct_type(inside) if all(inside) else VARCHAR
    return duckdb.map_type(*inside.values()) if kind.id == "map" else duckdb.list_type(*inside.values())


def _cast(answer: duckdb.DuckDBPyRelation, kinds: list[DuckDBPyType]) -> duckdb.DuckDBPyRelation:
    if kinds == answer.types:
        return answer  # EXPLAIN takes no projection.
    return answer.project(", ".join(f"#{place}::{kind}" for place, kind in enumerate(kinds, 1)))


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists and structs as JSON text, for CSV."""
    return frame.with_columns(
        pl.when(pl.col(name).is_not_null())
        .then(pl.struct(v=pl.col(name)).struct.json_encode().str.strip_prefix('{"v":').str.strip_suffix("}"))
        .alias(name)
        for name, dtype in frame.schema.items()
        if dtype.is_nested()
    )
