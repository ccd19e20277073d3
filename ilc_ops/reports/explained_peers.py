"""What `explanation` says of peer groups, further entries and grades."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from ilc_ops.model import keys
from ilc_ops.model.names import fold
from ilc_ops.model.peers import ALL, GROUP, NONE, against
from ilc_ops.step import Tables

Row = dict[str, Any]


def basis(score: Row, assigned: Row, tables: Tables) -> Row:
    """What the score is against: its group's row, where it has one."""
    if score["peer_by"] == NONE:
        return assigned | dict.fromkeys(("assigned_value", "u_assigned", "sd_pt", "sd_robust"))
    if score["peer_group"] is None:
        return assigned
    return _like(tables["peer_groups"], score, *keys.MEASURAND, *GROUP).row(0, named=True)


def members(score: Row, cells: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """The cells behind the value. A group has its own tests and may hold second entries: `group` lists it."""
    return cells if score["peer_by"] in (None, ALL) else cells.clear()


def group(score: Row, tables: Tables) -> Iterator[str]:
    by, name = score["peer_by"], score["peer_group"]
    if by in (ALL, NONE):
        yield f"None is large enough, so it is {'scored among all' if by == ALL else 'not scored'}."
    if name is None:
        return
    own = basis(score, {}, tables)
    yield f"The {by} {name}, evaluated alone: {own['entered']} laboratories, {own['labs']} in its consensus."
    cells = _like(tables["lab_stats"], score, *keys.MEASURAND, "stage").select(
        "lab", "mean", entry=pl.lit(1, pl.Int32)
    )
    further = _like(tables["entry_scores"], score, *keys.MEASURAND, "stage").filter(pl.col("entry") > 1)
    named = _like(tables["results"], score, *keys.MEASURAND, "stage").drop_nulls(by)
    named = named.filter(pl.Series([fold(text) == fold(name) for text in named[by]], dtype=pl.Boolean))
    counted = named.group_by("lab").agg(pl.col("entry").fill_null(1).min())
    means = (
        pl.concat([cells, further.select(cells.columns)]).join(counted, ["lab", "entry"]).drop_nulls("mean")
    )
    listed = [f"{lab} {mean:.10g}" for lab, mean, _ in means.sort("mean", "lab").rows()]
    yield "Their means, before the group's own tests and the decisions below:"
    yield from ("  " + "; ".join(listed[at : at + 5]) for at in range(0, len(listed), 5))


def further(score: Row, tables: Tables) -> Iterator[str]:
    entries = _like(tables["entry_scores"], score, *keys.CELL).filter(pl.col("entry") > 1)
    figures = ("assigned_value", "sd_pt")
    for row in against(entries, tables["assigned_values"], tables["peer_groups"], figures).iter_rows(
        named=True
    ):
        by = ", ".join(filter(None, (row["method"], row["instrument"])))
        known = ", ".join(
            f"{name} = {row[name]:.10g}" for name in ("mean", *figures, "z") if row[name] is not None
        )
        yield f"Entry {row['entry']} ({by}), in group {row['peer_group'] or row['peer_by']}: {known}"
        yield f"  {row['signal'] or 'not scored'}"
    for row in _like(tables["lab_grades"], score, *keys.PROPERTY, "lab").iter_rows(named=True):
        outcome = "unsuccessful" if row["unsuccessful"] else "passed" if row["passed"] else "failed"
        yield f"Grade: {row['acceptable']} of {row['graded']} acceptable, {row['percent']:.4g} %: {outcome}"


def _like(table: pl.DataFrame, row: Row, *columns: str) -> pl.DataFrame:
    return table.filter(**{name: row[name] for name in columns})
