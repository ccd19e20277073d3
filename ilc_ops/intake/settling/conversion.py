"""One unit for each measurand."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from ilc_ops.intake.reading import CELL, MEASURAND
from ilc_ops.intake.runs import Runs
from ilc_ops.intake.values.quantities import shifted
from ilc_ops.model import findings, units
from ilc_ops.settings.scheme import Scheme

_SCALED = ("value", "mean", "sd", "expanded_uncertainty")
_PLAN = pl.Schema(
    dict.fromkeys((*MEASURAND, "unit", "target"), pl.String())
    | {"shift": pl.Int32(), "assumed": pl.Boolean()}
)


class _Choice(NamedTuple):
    target: str | None
    shift: int | None
    assumed: bool


def one_unit(results: pl.DataFrame, runs: Runs, scheme: Scheme) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Convert to the declared or commonest unit, and drop the cells for which that is not certain."""
    properties = runs.keys["property"]
    declared = {name: scheme.settings_of(name).unit for name in properties.spellings}
    if results["unit"].null_count() == len(results):
        if not any(declared.values()):
            return results, []
        unit = pl.Series("unit", list(declared.values()), dtype=pl.String)
        return results.with_columns(unit.gather(runs.spread(properties.codes))), []
    written = Runs.of(results, ("property", "unit"))
    pairs = results.select("property", "unit")[written.starts].unique().rows()
    if len(pairs) == len(declared) and all(declared[name] in (None, unit) for name, unit in pairs):
        return results, []

    cells = results.select(*CELL, "unit").unique().group_by(*MEASURAND, "unit").len().sort("unit")
    rows = []
    choices: dict[object, list[_Choice]] = {}
    for *measurand, names, counts in cells.group_by(MEASURAND).agg("unit", "len").iter_rows():
        case = (declared[measurand[1]], tuple(names), tuple(counts))
        if case not in choices:
            choices[case] = _choose(case[0], dict(zip(names, counts, strict=True)), scheme)
        rows += [(*measurand, name, *choice) for name, choice in zip(names, choices[case], strict=True)]
    plan = pl.DataFrame(rows, schema=_PLAN, orient="row")
    joined = results.join(plan, on=[*MEASURAND, "unit"], how="left", nulls_equal=True, maintain_order="left")
    shift = pl.col("shift")
    converted = (shift != 0) | (pl.col("unit") != pl.col("target"))
    taken = joined.filter(shift.is_not_null().all().over(CELL)) if plan["shift"].has_nulls() else joined
    settled = taken.with_columns(
        *(shifted(pl.col(name), shift).alias(name) for name in _SCALED),
        unit="target",
        reported_value=pl.when(converted).then(pl.coalesce("value", "mean")).otherwise("reported_value"),
        reported_unit=pl.when(converted).then("unit").otherwise("reported_unit"),
    )
    return settled.select(results.columns), _findings(joined)


def _choose(declared: str | None, cells: dict[str | None, int], scheme: Scheme) -> list[_Choice]:
    """What to do with each unit of a measurand, given how many cells use it."""

    def shift(source: str, target: str) -> int | None:
        same = scheme.input.units
        return units.shift(same.get(source, source), same.get(target, target))

    named = Counter({unit: count for unit, count in cells.items() if unit is not None})
    target = declared
    if target is None and named:
        kin = {unit: sum(n for other, n in named.items() if shift(other, unit) is not None) for unit in named}
        best = max(
            named,
            key=lambda unit: (
                kin[unit],
                sum(n for u, n in named.items() if shift(u, unit) == 0),
                named[unit],
            ),
        )
        tied = any(kin[unit] == kin[best] and shift(unit, best) is None for unit in named)
        target = None if tied else best
    shifts = {unit: None if target is None else shift(unit, target) for unit in named}
    differ = any(power != 0 for power in shifts.values())
    # Where few state a unit, they may do so because theirs is not the expected one.
    unsure = differ or cells.get(None, 0) > named.total() > 0
    unstated = _Choice(target, None if differ and target is None else 0, unsure and declared is None)
    return [unstated if unit is None else _Choice(target, shifts[unit], False) for unit in cells]


def _findings(joined: pl.DataFrame) -> list[pl.DataFrame]:
    shift = pl.col("shift")
    cells = joined.filter(shift.ne_missing(0) | pl.col("assumed")).unique(
        [*CELL, "unit"], keep="first", maintain_order=True
    )
    where = pl.concat_str(
        pl.col("source_file").fill_null("results"),
        pl.format(", sheet '{}'", "source_sheet"),
        pl.format(", row {}", "source_row"),
        ignore_nulls=True,
    )
    unit = pl.col("unit").fill_null("no unit")
    # Only a bare ratio can stand for another unit. mg/L N is not mg/L, whatever a setting says.
    vague = pl.any_horizontal(pl.col("unit", "target").str.contains(r"^(?i)\s*(%|‰|percent|pp[mbt])\s*$"))
    foreign = pl.format(
        "{}: '{}' cannot be converted with certainty to '{}', so the cell is held. Send it in that unit{}.",
        where,
        unit,
        "target",
        pl.when(vague)
        .then(pl.lit(", or say in input.units what the ratio stands for"))
        .otherwise(pl.lit("")),
    )
    tied = pl.format(
        "{}: the results are in '{}', but as many are in a unit that cannot be converted to it, so the cell "
        "is held. Declare the property's unit in scheme.toml.",
        where,
        unit,
    )
    assumed = pl.format(
        "{}: no unit is given, and the other laboratories' units do not settle it. '{}' is assumed: "
        "declare the property's unit in scheme.toml.",
        where,
        "target",
    )
    moved = pl.format("{}: converted from '{}' to '{}'.", where, unit, "target")
    return [
        findings.for_rows(
            cells.filter(shift.is_null()), "error", "unit-conflict", pl.coalesce(foreign, tied)
        ),
        findings.for_rows(
            cells.filter("assumed", shift == 0).unique(MEASURAND, keep="first", maintain_order=True),
            "warning",
            "unit-assumed",
            assumed,
        ),
        findings.for_rows(cells.filter(shift != 0), "note", "unit-converted", moved),
    ]
