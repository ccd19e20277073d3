"""The `decisions` table."""

import polars as pl

from ilc_ops.engine.messages import tell
from ilc_ops.engine.observations import Observations
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import DECISIONS

_CONTENT = [name for name in DECISIONS if name not in ("round", "source_row")]


def applied(seen: Observations) -> pl.DataFrame:
    """A row for each round and decision that covers results in it."""
    pairs = seen.decided
    places = seen.results.select(keys.ROUND)[pairs["row"]].hstack([pairs["line"]])
    counts = places.group_by(*keys.ROUND, "line", maintain_order=True).agg(results=pl.len().cast(pl.Int32))
    lines = seen.scheme.decisions[counts["line"]]
    found = counts.select(keys.ROUND).hstack(lines.select(*_CONTENT, all_rounds=pl.col("round").is_null()))
    return found.hstack([counts["results"]]).sort("round", maintain_order=True)


def clashes(seen: Observations) -> pl.DataFrame:
    """Cells with a result that one decision keeps and another excludes."""
    if seen.decided.is_empty():
        return findings.gather([])
    return tell(seen.cell_keys.filter(seen.by_cell.count("kept", "excluded") > 0), "decisions-clash")
