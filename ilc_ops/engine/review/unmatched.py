"""Lines of the coordinator's files that have no effect."""

from collections.abc import Iterator

import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.messages import tell
from ilc_ops.model import findings, keys
from ilc_ops.settings.overrides import NAMED, ONWARD
from ilc_ops.settings.scheme import Scheme
from ilc_ops.settings.section import dotted
from ilc_ops.step import Tables


def unused(tables: Tables, scheme: Scheme) -> Tables:
    """A mistyped name would otherwise leave a laboratory in, or a consensus in place of a given value."""
    found = []
    if not scheme.decisions.is_empty():
        used = tables["decisions"].with_columns(round=pl.when(~pl.col("all_rounds")).then("round"))
        same = [*keys.RESULT[1:], "action"]
        idle = rules.by_key(scheme.decisions, same, scheme).with_row_index("line")
        idle = idle.join(rules.by_key(used, same, scheme), on=same, how="anti", nulls_equal=True)
        found.append(
            _idle(scheme.decisions[idle["line"].sort()], "decisions.csv", "decision-unmatched", scheme)
        )
    if scheme.values.is_empty() and not scheme.properties and not scheme.overrides:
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
        found += _idle_settings(measurands, tables["rounds"], scheme)
    return {"findings": findings.gather(found)}


def _idle(lines: pl.DataFrame, file: str, code: str, scheme: Scheme) -> pl.DataFrame:
    return tell(lines.with_columns(scheme=pl.lit(scheme.name), source_file=pl.lit(file)), code)


def _idle_settings(measurands: pl.DataFrame, rounds: pl.DataFrame, scheme: Scheme) -> Iterator[pl.DataFrame]:
    """Settings of a round that name what it does not have, or of a round that was passed by."""
    key = scheme.names["round"].key
    begun = {key(name): date for name, date in rounds.select("round", "date").iter_rows()}
    order = list(scheme.in_order(dict.fromkeys(scheme.overrides) | begun))
    for name, (own, onward) in scheme.overrides.items():
        if name not in begun:
            if not begun.keys().isdisjoint(order[order.index(name) :]):
                yield _idle_setting(("rounds", name), "has no results, though later rounds do", scheme, None)
            continue
        for layer, path, reach in ((own, (), [name]), (onward, (ONWARD,), order[order.index(name) :])):
            within = measurands.filter(scheme.names["round"].keys(measurands["round"]).is_in(reach))
            for table, column in NAMED.items():
                names = scheme.names[column]
                present = set(names.keys(within[column].unique()))
                for entry in (each for each in layer.get(table, ()) if names.key(each) not in present):
                    place = ("rounds", name, *path, table, entry)
                    yield _idle_setting(place, "matches no result, so it has no effect", scheme, name)


def _idle_setting(place: tuple[str, ...], what: str, scheme: Scheme, round: str | None) -> pl.DataFrame:
    message = f"In scheme.toml, {dotted(place)} {what}. Check its name."
    return findings.one("warning", "setting-unmatched", message, scheme=scheme.name, round=round)
