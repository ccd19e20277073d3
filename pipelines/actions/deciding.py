"""Decisions and given values for one measurand, and what they would do to its scores."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from ilc_ops import InputError
from ilc_ops.evaluation import Evaluation
from ilc_ops.model.names import tidy
from ilc_ops.settings.scheme import Scheme
from pipelines.actions.editing import Draft
from pipelines.actions.lines import Line, with_lines
from warehouse.release import Release


class Measurand(NamedTuple):
    round: str
    property: str
    level: str


def own_lines(scheme: Scheme, kind: str, measurand: Measurand) -> pl.DataFrame:
    """The `decisions` or `values` that name this measurand, and so bear on no other."""
    lines: pl.DataFrame = getattr(scheme, kind)
    return lines.filter(*_naming(scheme, lines, measurand._asdict()))


def decide(
    draft: Draft,
    measurand: Measurand,
    cells: Sequence[tuple[str, str | None]],
    action: str,
    result: tuple[int, int] | None = None,
    **words: str,
) -> Draft:
    """A line for each laboratory and stage, or for its one `result`, in place of any that it has.

    `result` is a day and a replicate. `words` are the `reason`, `public_reason` and `by`.
    """
    scheme = draft.tried()
    own, lines = own_lines(scheme, "decisions", measurand), []
    day, replicate = result or (None, None)
    said = {name: tidy(text) or None for name, text in words.items()}
    today = datetime.datetime.now(scheme.zone).date()
    for lab, stage in cells:
        place = {"lab": lab, "stage": stage, "day": day, "replicate": replicate}
        rows = own.filter(*_naming(scheme, own, place))["source_row"].to_list()
        lines += _in_place(rows, {**measurand._asdict(), **place, **said, "action": action, "date": today})
    return with_lines(draft, lines)


def give(draft: Draft, measurand: Measurand, figures: Mapping[str, Any]) -> Draft:
    """The measurand's one line of values.csv."""
    rows = own_lines(draft.tried(), "values", measurand)["source_row"].to_list()
    return with_lines(draft, _in_place(rows, {**measurand._asdict(), **figures}))


def revoke(draft: Draft, measurand: Measurand, row: int) -> Draft:
    if row not in own_lines(draft.tried(), draft.kind, measurand)["source_row"]:
        raise InputError(f"Row {row} of {draft.path.name} is not about this measurand alone.")
    return with_lines(draft, [Line(row, None)])


def preview(current: Release, draft: Draft, measurand: Measurand) -> Evaluation:
    """The property's published results, evaluated as if the draft were saved."""
    scheme = current.dated(draft.tried())
    scheme = replace(scheme, decisions=pl.concat([scheme.decisions, _late(current, scheme, measurand)]))
    if scheme.scores_from_history:
        results = current.scan("results", scheme.name).filter(property=measurand.property).collect()
        return Evaluation(results, scheme)
    results = current.read("results", scheme.name, measurand.round).filter(property=measurand.property)
    return Evaluation(results, scheme.for_round(measurand.round))


def _late(current: Release, scheme: Scheme, measurand: Measurand) -> pl.DataFrame:
    """The exclusions that lateness brings. They stand in no file, and yield to a decision on their cell."""
    rounds = [each for each in current.rounds(scheme.name) if scheme.scores_from_history]
    history = pl.concat(
        current.read("result_history", scheme.name, name).filter(
            "late", status="current", property=measurand.property
        )
        for name in rounds or [measurand.round]
    )
    whole = scheme.decisions.filter(pl.col("day").is_null(), pl.col("replicate").is_null())
    lines = []
    for cell in history.select(*Measurand._fields, "stage", "lab").unique().iter_rows(named=True):
        naming = zip(cell, _naming(scheme, whole, cell), strict=True)
        decided = whole.filter(*(named | whole[name].is_null() for name, named in naming))
        if (
            scheme.for_round(cell["round"]).settings_of(measurand.property).late == "exclude"
            and decided.is_empty()
        ):
            lines.append(cell | {"action": "exclude", "reason": "Late"})
    return pl.DataFrame(lines, schema=scheme.decisions.schema)


def _naming(scheme: Scheme, lines: pl.DataFrame, place: Mapping[str, Any]) -> list[pl.Series]:
    return [
        scheme.names[name].keys(lines[name]).eq_missing(scheme.names[name].key(value))
        if name in scheme.names
        else lines[name].is_null()
        if value is None
        else lines[name].eq_missing(value)
        for name, value in place.items()
    ]


def _in_place(rows: list[int], cells: Mapping[str, Any]) -> list[Line]:
    return [Line(rows[0] if rows else None, cells), *(Line(row, None) for row in rows[1:])]
