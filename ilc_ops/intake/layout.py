"""From a sheet to its tables, each with one entry for every result."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from ilc_ops.intake.body import Body, read_body, refuse_hidden_key
from ilc_ops.intake.columns import read_columns
from ilc_ops.intake.entry_values import NUMERIC
from ilc_ops.intake.header import NO_HEADER, Header, find_header
from ilc_ops.intake.headings import KEYS
from ilc_ops.intake.labels import is_labelled, statistic
from ilc_ops.intake.plan import Plan, Slot, make_plan
from ilc_ops.intake.reading import Refusal
from ilc_ops.intake.sheet import Number, Sheet, column_of, is_figure
from ilc_ops.intake.tokens import read_token
from ilc_ops.intake.words import field_of
from ilc_ops.scheme import Scheme
from ilc_ops.settings.input import FileInput

NO_RESULTS = "no column of results was found. Head it 'value' or 'result', or name it in input.columns.value."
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
            tables.append(_table(sheet, header, end, plan, shared, context))
        elif any(is_figure(cell) for row in sheet.rows[header.body : end] for cell in row):
            raise Refusal("layout-not-understood", NO_RESULTS, sheet.numbers[header.main or 0])
        if main is None:
            return tables
        header = find_header(sheet, end, options, scheme, main)
    if any(is_figure(cell) for row in sheet.rows for cell in row):
        raise Refusal("layout-not-understood", NO_HEADER)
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
    headings = sheet.rows[header.main] if header.main is not None else []
    for column, kind in [(at, kind) for at, cell in enumerate(headings) if (kind := field_of(cell)) in KEYS][
        :1
    ]:
        cells = [sheet.cell(at, column) for at in range(header.body, last)]
        words = {cell for cell in set(cells) if field_of(cell) == kind}
        for main in (at for at, cell in enumerate(cells, header.body) if cell in words):
            row = [cell for cell in sheet.rows[main] if cell]
            same = sheet.rows[main] == headings
            names = all(cell.isdigit() or not is_figure(cell) for cell in row) and not any(
                map(statistic, row[1:2])
            )
            if same or (len(row) > 1 and names and (len(row) > 2 or not is_figure(row[1]))):
                end = main
                while end > header.body and _is_title(sheet.rows[end - 1], column):
                    end -= 1
                return end, main
    return last, None


def _is_title(row: list[str], key: int) -> bool:
    cells = [cell for cell in row if cell]
    wording = all(read_token(cell).code == "unreadable-value" and cell[0].isalpha() for cell in cells)
    return is_labelled(row) or (wording and (len(cells) < 2 or not "".join(row[key : key + 1])))


def _table(
    sheet: Sheet, header: Header, end: int, plan: Plan, shared: dict[str, str], context: Context
) -> Table:
    width = max((len(sheet.rows[at]) for at in header.rows), default=max(map(len, sheet.rows)))
    body = read_body(sheet, range(header.body, end), width, plan, shared, context.scheme)
    if body.statistics and not body.rows:
        message = "every row is labelled as a statistic. Give summaries in columns mean, sd and n."
        raise Refusal("layout-not-understood", message, body.statistics[0][0])
    given = {name for fields in _distinct(body.shared) for name in fields} - {"remark", "lab name"}
    known = {*given, *plan.keys, *plan.across}
    refuse_hidden_key(body, plan, [name for name in KEYS[:3] if name not in known])
    columns: dict[str, list[str | int | None]] = {}
    size, count = len(plan.slots), len(body.rows)
    for at, slot in enumerate(plan.slots):
        for name, cells in _entries(body, plan, slot, given).items():
            # Row by row, so that replicates across keep their order.
            if name not in columns:
                columns[name] = [None] * (size * count)
            columns[name][at::size] = cells
    entries = pl.DataFrame(
        [pl.Series(name, cells, _WHOLE.get(name, pl.String)) for name, cells in columns.items()]
    )
    remarks = [fields["remark"] for fields in _distinct([shared, *body.shared]) if "remark" in fields]
    used = {
        name: text
        for name, text in shared.items()
        if name in given and name not in {*plan.keys, *plan.across}
    }
    return Table(sheet.name, entries, plan, used, body.statistics, list(dict.fromkeys(remarks)))


def _distinct(shared: list[dict[str, str]]) -> Iterator[dict[str, str]]:
    return iter({id(fields): fields for fields in shared}.values())


def _entries(body: Body, plan: Plan, slot: Slot, given: set[str]) -> dict[str, list[str | int | None]]:
    count = len(body.rows)
    entries: dict[str, list[str | int | None]] = {
        "source_row": list(body.numbers),
        "section": list(body.sections),
    }
    for name, column in (plan.keys | slot.columns).items():
        cells = [row[column.index] for row in body.rows]
        if name in NUMERIC:
            cells = [cell.figure if isinstance(cell, Number) else cell for cell in cells]
            if column.unit and (column is not slot.lead or "unit" in slot.columns) and name != "n":
                cells = [f"{cell} {column.unit}" if cell[-1:].isdigit() else cell for cell in cells]
        entries[name] = [cell or None for cell in cells]
        entries[f"{name}_column"] = [column.letter] * count
    uncertainty = slot.columns.get("expanded_uncertainty")
    headed = {"unit": slot.lead.unit, "coverage_factor": uncertainty and uncertainty.coverage, **slot.keys}
    for name, text in headed.items():
        if text and name not in entries:
            entries[name] = [text] * count
    for name in given:
        own = entries.get(name, [None] * count)
        # A gap among laboratories' names is a slip, whatever the title says.
        if name not in plan.keys or name not in ("property", "level", "lab", "round"):
            entries[name] = [cell or fields.get(name) for cell, fields in zip(own, body.shared, strict=True)]
    if "mean" in entries and "value" in entries:
        entries["mean"] = _summaries_only(body, plan, slot, entries["mean"])
    if body.faults:
        entries["fault_code"] = [body.faults.get(at, (None, None))[0] for at in range(count)]
        entries["fault"] = [body.faults.get(at, (None, None))[1] for at in range(count)]
    return entries


def _summaries_only(
    body: Body, plan: Plan, slot: Slot, means: list[str | int | None]
) -> list[str | int | None]:
    """A mean counts only in a row without results. There, a formula's error or a count of 0 is no result."""
    results = [other.lead.index for other in plan.slots if other.lead.identity == slot.lead.identity]
    count = slot.columns.get("n")
    return [
        None
        if mean is None
        or any(row[index] for index in results)
        or read_token(str(mean)).code == "spreadsheet-error"
        or (count and row[count.index] == "0")
        else mean
        for mean, row in zip(means, body.rows, strict=True)
    ]
