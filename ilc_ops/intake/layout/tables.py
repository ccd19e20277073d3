"""From a sheet to its tables, each with one entry for every result."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from ilc_ops.intake.cells.sheet import Number, Sheet, column_of, is_bare_figure, is_figure, is_wording
from ilc_ops.intake.layout.body import Line, read_lines, refuse_hidden_key
from ilc_ops.intake.layout.columns import read_columns
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.labels import is_labelled, shared_fields
from ilc_ops.intake.layout.plan import Plan, Slot, make_plan
from ilc_ops.intake.layout.statistic_rows import find_statistics
from ilc_ops.intake.layout.table_start import NO_HEADER, Header, find_header
from ilc_ops.intake.notation.number import Token, read_token
from ilc_ops.intake.notation.words import field_of, statistic
from ilc_ops.intake.reading import NAMES, Refusal, unclear
from ilc_ops.intake.values.quantities import NUMERIC, is_qualifier
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

NO_RESULTS = "no column of results was found. Head it 'value' or 'result', or name it in input.columns.value."
Cells = list[str | int | None]
_WHOLE = {"source_row": pl.Int32, "section": pl.Int32}


@dataclass(frozen=True)
class Context:
    """Fields from outside a sheet's cells. `firm` ones overrule its titles; titles overrule `weak` ones."""

    options: FileInput
    scheme: Scheme
    firm: Mapping[str, str]
    weak: Mapping[str, str]


@dataclass(frozen=True)
class Table:
    """`shared` holds the fields that were given once for all entries. The tidy columns need no `plan`."""

    sheet: str | None
    entries: pl.DataFrame
    plan: Plan | None
    shared: dict[str, str]
    statistics: list[tuple[int, str]]
    remarks: list[str]
    how: str


def read_tables(sheet: Sheet, context: Context) -> list[Table]:
    """The tables of a sheet from the top down; none if it has no numbers."""
    options, scheme = context.options, context.scheme
    header = find_header(sheet, 0, options, scheme)
    last = (
        sum(number <= options.last_row for number in sheet.numbers) if options.last_row else len(sheet.rows)
    )
    tables: list[Table] = []
    titles: dict[str, str] = {}
    while header is not None:
        end, main = _end_of_table(sheet, header, last)
        titles |= header.shared
        shared = shared_by(sheet, titles, context)
        plan = plan_of(sheet, header, end, shared, context)
        if plan is not None:
            tables.append(_table(sheet, header, end, plan, shared, scheme))
        elif any(is_figure(cell) for row in sheet.rows[header.body : end] for cell in row):
            raise unclear(NO_RESULTS, sheet.numbers[header.main or 0])
        if main is None:
            return tables
        header = find_header(sheet, end, options, scheme, main)
    if any(is_figure(cell) for row in sheet.rows for cell in row):
        raise unclear(NO_HEADER)
    return tables


def shared_by(sheet: Sheet, titles: Mapping[str, str], context: Context) -> dict[str, str]:
    """The fields that hold for a whole table."""
    cells: dict[str, str] = {}
    for name, address in context.options.cells.items():
        letters, number = re.split(r"(?<=[A-Za-z])(?=\d)", address)
        row = sheet.numbers.index(int(number)) if int(number) in sheet.numbers else -1
        if text := sheet.cell(row, column_of(letters)):
            cells[name] = text
        elif name in KEYS:
            raise Refusal("missing-key", f"cell {address}, which input.cells.{name} names, is empty.")
    return {**context.weak, **titles, **context.firm, **cells}


def plan_of(
    sheet: Sheet, header: Header, end: int, shared: Mapping[str, str], context: Context
) -> Plan | None:
    options, scheme = context.options, context.scheme
    try:
        columns = read_columns(sheet, header, end, options, scheme)
        return make_plan(columns, sheet.rows[header.body : end], set(shared) & set(KEYS), options, scheme)
    except Refusal as refusal:
        # A page of instructions may well use the words of a header.
        if not any(is_figure(cell) for row in sheet.rows[header.body : end] for cell in row):
            return None
        refusal.row = None if header.main is None else sheet.numbers[header.main]
        raise


def _end_of_table(sheet: Sheet, header: Header, last: int) -> tuple[int, int | None]:
    """Where the table's rows stop, and the header row of the next table if there is one."""
    stack = [sheet.rows[at] for at in header.rows]
    keys = [
        (row, at, kind) for row in stack for at, cell in enumerate(row) if (kind := field_of(cell)) in KEYS
    ]
    for headings, column, kind in sorted(keys, key=lambda key: key[1])[:1]:
        cells = [sheet.cell(at, column) for at in range(header.body, last)]
        words = {cell for cell in set(cells) if field_of(cell) == kind}
        for main in (at for at, cell in enumerate(cells, header.body) if cell in words):
            if sheet.rows[main] == headings or _is_header(sheet.rows[main]):
                end = main
                while end > header.body and (
                    sheet.rows[end - 1] in stack or _is_title(sheet.rows[end - 1], column)
                ):
                    end -= 1
                return end, main
    return last, None


def _is_header(row: list[str]) -> bool:
    """Whether a row that starts with a key's word goes on with headings, not with a statistic or a value."""
    rest = [cell for cell in row if cell][1:]
    if not rest or statistic(rest[0]) == "plainly" or (len(rest) == 1 and is_bare_figure(rest[0])):
        return False
    return all(cell.isdigit() or not is_bare_figure(cell) for cell in rest)


def _is_title(row: list[str], key: int) -> bool:
    cells = [cell for cell in row if cell]
    apart = len(cells) < 2 or not "".join(row[key : key + 1])
    worded = not cells or (any(map(is_wording, cells)) and not any(map(is_figure, cells)))
    return is_labelled(row) or (apart and worded)


def _table(
    sheet: Sheet, header: Header, end: int, plan: Plan, shared: dict[str, str], scheme: Scheme
) -> Table:
    width = max(map(len, [sheet.rows[at] for at in header.rows] or sheet.rows))
    rows = range(header.body, end)
    statistics = find_statistics(sheet, rows, plan, scheme)
    passed = [(sheet.numbers[at], label) for at, label in sorted(statistics.sure.items())]
    lines = read_lines(sheet, rows, width, plan, statistics, shared, scheme)
    if passed and not lines:
        message = "every row is labelled as a statistic. Give summaries in columns mean, sd and n."
        raise unclear(message, passed[0][0])
    titles = [shared, *{id(line.shared): line.shared for line in lines}.values()]
    given = sorted({name for fields in titles for name in fields} - {"remark", "lab name"})
    own = {*plan.keys, *plan.across}
    refuse_hidden_key(lines, plan, [name for name in KEYS[:3] if name not in {*given, *own}])
    columns: dict[str, Cells] = {}
    for at, slot in enumerate(plan.slots):
        for name, cells in _entries(lines, plan, slot, given).items():
            if name not in columns:
                columns[name] = [None] * (len(plan.slots) * len(lines))
            # Row by row, so that replicates across keep their order.
            columns[name][at :: len(plan.slots)] = cells
    entries = pl.DataFrame(
        [pl.Series(name, cells, _WHOLE.get(name, pl.String)) for name, cells in columns.items()]
    )
    below = (shared_fields(sheet.rows[at], scheme) for at in rows[-10:] if is_labelled(sheet.rows[at]))
    remarks = [fields["remark"] for fields in (*titles, *below) if "remark" in fields]
    used = {name: text for name, text in shared.items() if name in given and name not in own}
    return Table(sheet.name, entries, plan, used, passed, list(dict.fromkeys(remarks)), plan.how)


def _entries(lines: list[Line], plan: Plan, slot: Slot, given: list[str]) -> dict[str, Cells]:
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
        elif name == "censored" and not (column.chosen or field_of(column.title) == name):
            # The column was known by its signs, and may hold remarks too.
            cells = [cell if is_qualifier(cell) else "" for cell in cells]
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
        entries[name] = [cell or line.shared.get(name) for cell, line in zip(own, lines, strict=True)]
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
