"""The `decisions` table, and lines of the coordinator's files that have no effect."""

import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.messages import tell
from ilc_ops.engine.observations import Observations
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import DECISIONS, Scheme
from ilc_ops.step import Tables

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


def unused(tables: Tables, scheme: Scheme) -> Tables:
    """A mistyped name would otherwise leave a laboratory in, or a consensus in place of a given value."""
    found = []
    if not scheme.decisions.is_empty():
        used = tables["decisions"].with_columns(round=pl.when(~pl.col("all_rounds")).then("round"))
        same = ["round", *_CONTENT[:7]]
        idle = rules.by_key(scheme.decisions, same, scheme).with_row_index("line")
        idle = idle.join(rules.by_key(used, same, scheme), on=same, how="anti", nulls_equal=True)
        found.append(
            _idle(scheme.decisions[idle["line"].sort()], "decisions.csv", "decision-unmatched", scheme)
        )
    if scheme.values.is_empty() and not scheme.properties:
        return {"findings": findings.gather(found)}
    measurands = pl.concat(
        [tables[name].select(keys.MEASURAND) for name in ("assigned_values", "homogeneity")]
    )
    if not scheme.values.is_empty():
        matched = rules.covered(scheme.values, measurands, keys.MEASURAND[1:], scheme)["line"]
        values = scheme.values.filter(~pl.int_range(pl.len()).is_in(matched.implode()))
        rounds = scheme.names["round"]
        # Values are often entered before their round has any results.
        started = rounds.keys(values["round"]).is_in(rounds.keys(tables["rounds"]["round"]).implode())
        found.append(_idle(values.filter(started.fill_null(True)), "values.csv", "value-unmatched", scheme))
    if not measurands.is_empty():
        measured = set(scheme.names["property"].keys(measurands["property"].unique()))
        absent = pl.Series(
            "property", [name for name in scheme.properties if name not in measured], pl.String
        )
        found.append(tell(absent.to_frame().with_columns(scheme=pl.lit(scheme.name)), "property-unmatched"))
    return {"findings": findings.gather(found)}


def _idle(lines: pl.DataFrame, file: str, code: str, scheme: Scheme) -> pl.DataFrame:
    return tell(lines.with_columns(scheme=pl.lit(scheme.name), source_file=pl.lit(file)), code)
