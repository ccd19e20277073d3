"""From a table's rows, each with any number of results, to entries with one result each."""

import polars as pl

from ilc_ops.intake.cells.sheet import Number
from ilc_ops.intake.layout.body import Line
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.plan import Plan, Slot
from ilc_ops.intake.notation.number import Token, read_token
from ilc_ops.intake.notation.words import AFFIRMING, DENIALS, field_of, plain
from ilc_ops.intake.reading import NAMES
from ilc_ops.intake.values.flags import is_flag, sign_of
from ilc_ops.intake.values.quantities import NUMERIC
from ilc_ops.settings.input import FileInput

Cells = list[str | int | None]
_WHOLE = {"source_row": pl.Int32, "section": pl.Int32}


def entries_of(lines: list[Line], plan: Plan, given: list[str], options: FileInput) -> pl.DataFrame:
    """`given` are the fields that titles give."""
    columns: dict[str, Cells] = {}
    for at, slot in enumerate(plan.slots):
        for name, cells in _entries(lines, plan, slot, given, options).items():
            if name not in columns:
                columns[name] = [None] * (len(plan.slots) * len(lines))
            # Row by row, so that replicates across keep their order.
            columns[name][at :: len(plan.slots)] = cells
    return pl.DataFrame(
        [pl.Series(name, cells, _WHOLE.get(name, pl.String)) for name, cells in columns.items()]
    )


def _entries(
    lines: list[Line], plan: Plan, slot: Slot, given: list[str], options: FileInput
) -> dict[str, Cells]:
    entries: dict[str, Cells] = {
        "source_row": [line.number for line in lines],
        "section": [line.section for line in lines],
    }
    for name, column in (plan.keys | slot.columns).items():
        cells = [line.cells[column.index] for line in lines]
        if name in NUMERIC:
            cells = [cell.figure if isinstance(cell, Number) else cell for cell in cells]
            if column.unit and (column is not slot.lead or "unit" in slot.columns) and name != "n":
                cells = [f"{cell} {column.unit}" if cell[-1:].isdigit() else cell for cell in cells]
        elif name == "censored":
            cells = _flags(cells, column, plan, options)
        for other in column.joined:
            cells = [
                f"{cell} {line.cells[other.index]}".strip() for cell, line in zip(cells, lines, strict=True)
            ]
        entries[name] = [cell or None for cell in cells]
        entries[f"{name}_column"] = [column.letter] * len(lines)
    uncertainty = slot.columns.get("expanded_uncertainty")
    headed = {"unit": slot.lead.unit, "coverage_factor": uncertainty.coverage if uncertainty else None}
    for name, text in (headed | slot.keys).items():
        if text and name not in entries:
            entries[name] = [text] * len(lines)
    # A gap in a column of names is a slip, whatever a title says.
    for name in (name for name in given if name not in plan.keys or name not in NAMES):
        own = entries.get(name, [None] * len(lines))
        entries[name] = [cell or line.shared.get(name) or None for cell, line in zip(own, lines, strict=True)]
    if "mean" in entries and "value" in entries:
        results = plan.replicates_of[slot.lead.identity]
        entries["mean"] = [
            mean if _is_summary(line, slot, results) else None
            for mean, line in zip(entries["mean"], lines, strict=True)
        ]
    if any(line.fault for line in lines):
        entries["fault_code"] = [line.fault[0] if line.fault else None for line in lines]
        entries["fault"] = [line.fault[1] if line.fault else None for line in lines]
    return entries


def _is_summary(line: Line, slot: Slot, results: list[int]) -> bool:
    """A mean counts only in a row without results. There, a formula's error or a count of 0 is no result."""
    if any(read_token(line.cells[index]) != Token() for index in results):
        return False
    mean, count = line.cells[slot.columns["mean"].index], slot.columns.get("n")
    return read_token(mean).code != "spreadsheet-error" and not (count and line.cells[count.index] == "0")


def _flags(cells: list[str], column: Column, plan: Plan, options: FileInput) -> list[str]:
    if plain(column.title) in AFFIRMING:
        cells = [f"not {column.title.lower()}" if plain(cell) in DENIALS else "" for cell in cells]
    elif not (column.chosen or field_of(column.title) == "censored" or column.part):
        # The column was known by its marks, and may hold remarks too.
        cells = [cell if cell and is_flag(cell, options) else "" for cell in cells]
    if len({slot.lead.identity for slot in plan.slots if slot.columns.get("censored") is column}) > 1:
        # One sign beside results of several kinds makes none of them a limit, and holds them all.
        return [f"{cell} (for which?)" if sign_of(cell, options) in ("<", ">") else cell for cell in cells]
    return cells
