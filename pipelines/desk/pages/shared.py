"""What several pages read of a release."""

from collections.abc import Sequence

import polars as pl

from ilc_ops import intake
from ilc_ops.model.names import natural
from ilc_ops.reports.document import Table
from ilc_ops.reports.round import Round
from ilc_ops.reports.tabulate import Col, table, when
from pipelines.desk.visit import Visit


def rounds(visit: Visit) -> list[str]:
    """Those with results, in order, then those that only have a declaration or a folder."""
    scheme = visit.scheme
    key = scheme.names["round"].key
    found = {key(name): name for name in (visit.current.rounds(visit.name) if visit.current else ())}
    folders = (path.name for path in visit.home.inbox(visit.name).glob("*/") if path.name.isprintable())
    named = [
        intake.path_keys(f"{each}/x", scheme).get("round") for each in folders if not intake.is_ignored(each)
    ]
    for name in (*scheme.rounds, *sorted(filter(None, named), key=natural)):
        found.setdefault(key(name), scheme.names["round"].declared(name) or name)
    return list(found.values())


def round_name(visit: Visit) -> str:
    """As the release spells it, which the first results may have changed."""
    key, known = visit.scheme.names["round"].key, rounds(visit)
    return next((name for name in known if key(name) == key(visit["round"])), None) or visit.among(
        "round", known
    )


def opened(visit: Visit, name: str, without: Sequence[str] = (), **place: str) -> Round:
    """A round's tables, cut down to one `place`. Formatting a whole large round would take seconds."""
    current = visit.published

    def scan(table: str) -> pl.LazyFrame:
        return within(current.scan(table, visit.name), **place)

    def read(table: str) -> pl.DataFrame:
        if table in without:
            return current.read_parts(table, visit.name, [])
        return within(current.read(table, visit.name, name).lazy(), **place).collect()

    return Round(current.scheme(visit.name), name, read, scan)


def within(rows: pl.LazyFrame, **place: str) -> pl.LazyFrame:
    """With the rows that name no place, and so bear on all."""
    columns = rows.collect_schema()
    for key, name in place.items():
        rows = rows.filter((pl.col(key) == name) | pl.col(key).is_null()) if key in columns else rows
    return rows


def links(visit: Visit, rows: pl.DataFrame, path: str, *columns: str, **names: str) -> pl.Expr:
    """For each row, the address of a page."""
    found = [visit.link(path, **names, **row) for row in rows.select(columns).iter_rows(named=True)]
    return pl.lit(pl.Series(found, dtype=pl.String))


def moment(column: str) -> pl.Expr:
    return pl.col(column).dt.convert_time_zone("UTC").dt.strftime("%Y-%m-%d %H:%M UTC")


def files_table(visit: Visit, rows: pl.DataFrame) -> Table | None:
    """Of rows of `submissions`."""
    rows = rows.sort("received_at", descending=True, maintain_order=True).with_columns(file="source_file")
    columns = (
        Col("File", "file", "name", link=links(visit, rows, "/file", "file")),
        Col("State", "status", "name", when(pl.col("status") == "held", "action")),
        Col("Results", "current_results"),
        Col("Received", moment("received_at"), "name"),
    )
    return table(rows, columns)


def held(visit: Visit, messages: Sequence[str]) -> dict[str | None, list[str]]:
    """Errors, by the file that each names."""
    errors = visit.published.read("findings", visit.name).filter(severity="error")
    names = sorted(errors["source_file"].drop_nulls().unique(), key=len, reverse=True)
    found: dict[str | None, list[str]] = {}
    for message in messages:
        found.setdefault(next((name for name in names if name in message), None), []).append(message)
    return found
