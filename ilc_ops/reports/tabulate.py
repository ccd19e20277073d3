"""Tables, facts and charts from frames. A whole round is formatted at once, then cut by key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from ilc_ops.reports.document import Chart, Column, ColumnKind, Facts, Table, symbols

Key = tuple[Any, ...]
Legend = Mapping[str, str]  # The words for each sign or tone, which show only where it does.


@dataclass(frozen=True)
class Col:
    """A column to print. It is left out of any table in which it is empty."""

    header: str
    text: str | pl.Expr
    kind: ColumnKind = "number"
    tone: pl.Expr | None = None
    link: pl.Expr | None = None


PROPERTY, LEVEL, LAB = (
    Col("Property", "property", "name"),
    Col("Level", "level", "name"),
    Col("Lab", "lab", "name"),
)


def _text(value: str | pl.Expr) -> pl.Expr:
    return (pl.col(value) if isinstance(value, str) else value).cast(pl.String).fill_null("")


def _keyed(frame: pl.DataFrame, by: Sequence[str], values: Mapping[str, pl.Expr]) -> pl.DataFrame:
    named = {f"_{name}": value for name, value in values.items()}
    return frame.with_columns(_key=0, **named)[["_key", *by, *named]]


def tables(
    frame: pl.DataFrame,
    by: Sequence[str],
    cols: Sequence[Col],
    caption: str = "",
    note: str = "",
    legend: Legend | None = None,
) -> dict[Key, Table]:
    """A table for each key, with rows in the frame's order."""
    if frame.is_empty():
        return {}
    values = {
        f"{part}{index}": _text(value)
        for index, col in enumerate(cols)
        for part, value in (("text", col.text), ("tone", col.tone), ("link", col.link))
        if value is not None
    }
    headers = [symbols(col.header) for col in cols]
    groups = _keyed(frame, by, values).group_by("_key", *by, maintain_order=True).agg(pl.all())
    found = {}
    for row in groups.iter_rows(named=True):
        columns = [
            Column(headers[at], cells, col.kind, row.get(f"_tone{at}", ()), row.get(f"_link{at}", ()))
            for at, col in enumerate(cols)
            if any(cells := row[f"_text{at}"])
        ]
        found[tuple(row[name] for name in by)] = Table(
            columns, symbols(caption), noted(columns, note, legend)
        )
    return found


def noted(columns: Sequence[Column], note: str, legend: Legend | None) -> str:
    """Under a table with no such mark, a legend would read as a verdict."""
    shown = [
        words
        for mark, words in (legend or {}).items()
        if any(
            mark in column.tones if mark.isalpha() else mark in "".join(column.cells) for column in columns
        )
    ]
    return symbols(" ".join(filter(None, (*shown, note))))


def chart_legend(state: pl.Expr, legend: Legend) -> pl.Expr:
    """For a caption: the words for each state that some point has."""
    shown = [when((state == name).any(), f" {words}") for name, words in legend.items()]
    return pl.concat_str(shown, ignore_nulls=True)


def table(
    frame: pl.DataFrame, cols: Sequence[Col], caption: str = "", note: str = "", legend: Legend | None = None
) -> Table | None:
    return tables(frame, (), cols, caption, note, legend).get(())


def facts(frame: pl.DataFrame, by: Sequence[str], values: Mapping[str, str | pl.Expr]) -> dict[Key, Facts]:
    """Headline figures for each key, from its one row."""
    labels = [symbols(label) for label in values]
    texts = _keyed(frame, by, {str(at): _text(value) for at, value in enumerate(values.values())})
    return {
        row[: len(by)]: Facts(list(zip(labels, row[len(by) :], strict=True)), tiles=True)
        for row in texts.drop("_key").iter_rows()
    }


def charts(
    kind: str,
    frame: pl.DataFrame,
    by: Sequence[str],
    columns: Mapping[str, str | pl.Expr],
    parameters: Mapping[str, str | pl.Expr],
    caption: str | pl.Expr,
    half: bool = False,
) -> dict[Key, Chart]:
    """A chart for each key. `parameters` and `caption` are reduced over its rows, or taken from the first."""
    if frame.is_empty():
        return {}
    own = {name: pl.col(value) if isinstance(value, str) else value for name, value in parameters.items()}
    words = pl.lit(symbols(caption)) if isinstance(caption, str) else caption
    groups = (
        frame.with_columns(_key=0, **{f"_{name}": value for name, value in columns.items()})
        .group_by("_key", *by, maintain_order=True)
        .agg(
            *(f"_{name}" for name in columns),
            *(value.first().alias(f"_{name}") for name, value in own.items()),
            words.first().alias("_caption"),
        )
    )
    data = pl.struct(pl.col(f"_{name}").alias(name) for name in (*columns, *own)).struct.json_encode()
    rows = groups.select(*by, data.alias("_data"), "_caption").iter_rows()
    return {row[:-2]: Chart(kind, row[-2], row[-1], half) for row in rows}


def choose(column: str | pl.Expr, words: Mapping[Any, str]) -> pl.Expr:
    """Our word for each value of a column. Any other value gives null."""
    source = pl.col(column) if isinstance(column, str) else column
    return source.replace_strict(dict(words), default=None, return_dtype=pl.String)


def when(condition: pl.Expr, text: str) -> pl.Expr:
    return pl.when(condition).then(pl.lit(text))
