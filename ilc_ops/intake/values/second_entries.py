"""Under `[peers]`, a laboratory's results by another method or instrument are another entry."""

import numpy as np
import polars as pl

from ilc_ops.model.names import Vocabulary
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Ints

LABELS = ("method", "instrument")


def entry_numbers(rows: pl.DataFrame, cell: Ints) -> pl.Series | None:
    """From 1 in each cell, in order of appearance. Null in a cell of one entry, and None if all are such.

    A row that names neither belongs to the entry above it, and one that names one takes the other likewise.
    """
    stated = [name for name in LABELS if name in rows.columns and not frames.is_empty(rows[name])]
    mixed = [np.empty(0, np.int64)]
    order = None if (cell[1:] >= cell[:-1]).all() else np.argsort(cell, kind="stable")
    for name in stated:
        texts, of = (rows[name], cell) if order is None else (rows[name].gather(order), cell[order])
        if texts.has_nulls():
            texts, of = texts.drop_nulls(), of[frames.present(texts)]
        mixed.append(of[1:][frames.changes(texts.to_frame())[1:] & (of[1:] == of[:-1])])
    if not len(cells := np.concatenate(mixed)):
        return None
    at = np.flatnonzero(np.isin(cell, cells))
    keys = Vocabulary({}).keys
    own = pl.DataFrame(
        {name: keys(rows[name].gather(at).cast(pl.String)).replace("", None) for name in stated}
    )
    own = own.with_columns(
        cell=cell[at], **{name: pl.lit(None, pl.String) for name in LABELS if name not in stated}
    )
    own = own.with_row_index("row")

    def filled(column: pl.Expr, *within: str) -> pl.Expr:
        return column.forward_fill().backward_fill().over("cell", *within)

    naming = filled(pl.when(pl.any_horizontal(pl.col(LABELS).is_not_null())).then("row")).fill_null(
        pl.col("row")
    )
    own = own.with_columns(pl.col(LABELS).gather(naming))
    for name, other in (LABELS, LABELS[::-1]):
        own = own.with_columns(filled(pl.col(name), other))
    own = own.with_columns(first=pl.col("row").min().over("cell", *LABELS))
    own = own.select("cell", entry=pl.col("first").rank("dense").over("cell").cast(pl.Int32))
    several = own.select(pl.when(pl.col("entry").max().over("cell") > 1).then("entry"))
    return None if frames.is_empty(several["entry"]) else frames.placed(several, at, rows.height)["entry"]


def numbered_on(numbers: pl.Series | None, sets: Ints, entry: pl.Series) -> pl.Series:
    """The replicates' numbers, where each entry of a set goes on from the one before it."""
    n, own = pl.col("n"), ("set", "entry")
    rows = pl.DataFrame({"set": sets, "entry": entry}).with_columns(given=pl.lit(numbers, pl.Int32))
    rows = rows.with_columns(n=pl.coalesce("given", pl.int_range(1, pl.len() + 1).over(own)))
    rows = rows.with_columns(n=n - n.min().over(own) + 1)
    spans = rows.group_by(own).agg(n.max()).sort(own).select(*own, before=n.cum_sum().over("set") - n)
    rows = rows.join(spans, own, "left", maintain_order="left")
    return rows.select(pl.coalesce(n + pl.col("before"), "given").cast(pl.Int32, strict=False)).to_series()
