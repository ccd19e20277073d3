"""From a sheet to its tables, each with one entry for every result."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl
from msgspec.structs import replace as replace_setting

from ilc_ops.intake.cells.sheet import Sheet, column_of, is_bare_figure, is_figure, is_wording
from ilc_ops.intake.layout.account import Account
from ilc_ops.intake.layout.blocks import side_by_side, title_in
from ilc_ops.intake.layout.body import Line, name_blocks, number_labs, read_lines, refuse_hidden_key
from ilc_ops.intake.layout.columns import Column, read_columns
from ilc_ops.intake.layout.contents import are_whole, is_measured, is_text
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.labelled_fields import is_labelled, shared_fields
from ilc_ops.intake.layout.plan import Plan, make_plan
from ilc_ops.intake.layout.roles import letters
from ilc_ops.intake.layout.statistic_rows import StatisticRows, find_statistics
from ilc_ops.intake.layout.table_start import NO_HEADER, SEARCHED_ROWS, Header, find_header, numeric_block
from ilc_ops.intake.layout.unpivot import entries_of
from ilc_ops.intake.notation.words import field_of, statistic
from ilc_ops.intake.reading import Change, Guess, Refusal, quoted, unclear
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

NO_RESULTS = "no column of results was found. Head it 'value' or 'result'."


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


def read_tables(account: Account, context: Context) -> list[Table]:
    """The tables of a sheet, from the left and from the top; none if it has no numbers."""
    sheet, options = account.sheet, context.options
    if ignored := set(options.ignore_rows):
        account.left_out |= dict.fromkeys(ignored, "named in input.ignore_rows")
        rows = [
            [] if number in ignored else row for number, row in zip(sheet.numbers, sheet.rows, strict=True)
        ]
        sheet = replace(sheet, rows=rows)
    header = find_header(sheet, 0, options, context.scheme)
    if header is None:
        if any(is_figure(cell) for row in sheet.rows for cell in row):
            raise unclear(NO_HEADER, remedies=_without_headings(sheet, context))
        return []
    if header.main is not None and not (options.header_row or options.first_row):
        _doubt_rows_above(sheet, header.main, min(header.rows), account)
    strips = side_by_side(sheet, header, options)
    if len(strips) == 1:
        return _stacked(sheet, header, context, account)
    tables: list[Table] = []
    for number, strip in enumerate(strips):
        own = find_header(
            strip, 0, replace_setting(options, header_row=sheet.numbers[header.main or 0]), context.scheme
        )
        if own is None:
            continue
        # What stands above the first table holds for the others, unless they have their own.
        context = replace(context, weak={**context.weak, **own.shared}) if not number else context
        for table in _stacked(strip, own, context, account):
            section = pl.col("^section$") + number * (len(sheet.rows) + 1)
            tables.append(replace(table, entries=table.entries.with_columns(section)))
    return tables


def _doubt_rows_above(sheet: Sheet, main: int, top: int, account: Account) -> None:
    """A row as full as the table, with a measured number in it, is no title."""
    width = sum(map(bool, sheet.rows[main]))
    for number, row in zip(sheet.numbers, sheet.rows[:top], strict=False):
        figures = list(filter(is_figure, row))
        if sum(map(bool, row)) >= max(width, 2) and not (are_whole(figures) or is_labelled(row)):
            message = "it has numbers, but stands above the headings and is not read."
            account.doubts.append(Guess(message, [{"header_row": sheet.numbers[main]}], number))
            return


def _stacked(sheet: Sheet, header: Header | None, context: Context, account: Account) -> list[Table]:
    options, scheme = context.options, context.scheme
    last = (
        sum(number <= options.last_row for number in sheet.numbers) if options.last_row else len(sheet.rows)
    )
    account.left_out |= dict.fromkeys(sheet.numbers[last:], "after input.last_row")
    tables: list[Table] = []
    titles: dict[str, str] = {}
    while header is not None:
        end, main = _end_of_table(sheet, header, last)
        titles |= header.shared
        shared = shared_by(sheet, titles, context)
        plan = plan_of(sheet, header, end, shared, context, account)
        if plan is not None:
            tables.append(_table(sheet, header, end, plan, shared, context, account))
        elif numeric := [column for column in account.tables[-1][1] if column.has_figures()]:
            numeric.sort(key=lambda column: (column.field in KEYS, not is_measured(column.sample)))
            remedies = [{"columns": {"value": column.ref}} for column in numeric[:4] if not column.chosen]
            raise unclear(NO_RESULTS, sheet.numbers[header.main or 0], remedies)
        header = None if main is None else find_header(sheet, end, options, scheme, main)
    return tables


def _without_headings(sheet: Sheet, context: Context) -> list[Change]:
    """Settings for a table that has only numbers and codes: which row is first, and what the columns are."""
    block = numeric_block(sheet, range(min(len(sheet.rows), SEARCHED_ROWS)))
    if not block:
        return []
    columns = read_columns(sheet, Header(None, (), block[0], {}), block[-1] + 1, FileInput(), context.scheme)
    figures = [column for column in columns if column.has_figures() and not is_text(column.sample)]
    results = [column for column in figures if is_measured(column.sample)] or figures[-1:]
    start = {"first_row": max(sheet.numbers[block[0]], 1)}
    coded = [column for column in columns if column not in results][:3]
    remedies: list[Change] = [start | {"columns": {"lab": c.ref, "value": letters(results)}} for c in coded]
    remedies.append(start | {"number_labs": True, "columns": {"value": letters(results)}})
    # Whole numbers may be headings, such as those of the samples.
    remedies += [{"header_row": start["first_row"]}] * are_whole(sheet.rows[block[0]])
    return remedies if results else []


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
    # Keys that the rows will be given one by one.
    later = dict.fromkeys(filter(None, (context.options.blocks, "lab" * context.options.number_labs)), "")
    return {**context.weak, **later, **titles, **context.firm, **cells}


def plan_of(
    sheet: Sheet, header: Header, end: int, shared: Mapping[str, str], context: Context, account: Account
) -> Plan | None:
    options, scheme = context.options, context.scheme
    columns: list[Column] = []
    account.tables.append((header, columns))
    try:
        columns += read_columns(sheet, header, end, options, scheme)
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
    # A lone cell that stood right over the first headings is no result when it comes again.
    stack += [row for row in sheet.rows[: min(header.rows, default=0)][-1:] if sum(map(bool, row)) == 1]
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
    sheet: Sheet,
    header: Header,
    end: int,
    plan: Plan,
    shared: dict[str, str],
    context: Context,
    account: Account,
) -> Table:
    options, scheme = context.options, context.scheme
    width = max(map(len, [sheet.rows[at] for at in header.rows] or sheet.rows))
    rows = range(header.body, end)
    statistics = find_statistics(sheet, rows, plan, scheme)
    passed = [(sheet.numbers[at], label) for at, label in sorted(statistics.sure.items())]
    lines = read_lines(sheet, rows, width, plan, statistics, shared, options, scheme)
    _note_rows(sheet, lines, statistics, account)
    if passed and not lines:
        message = "every row is labelled as a statistic. Give summaries in columns mean, sd and n."
        raise unclear(message, passed[0][0])
    own = {*plan.keys, *plan.across}
    if options.blocks not in (None, "replicate", *own):
        name_blocks(lines, plan, options.blocks or "", _title(sheet, header), account)
    if options.number_labs:
        number_labs(lines)
    titles = [shared, *{id(line.shared): line.shared for line in lines}.values()]
    given = sorted({name for fields in titles for name in fields} - {"remark", "lab name"})
    refuse_hidden_key(lines, plan, [name for name in KEYS[:3] if name not in {*given, *own}])
    below = (shared_fields(sheet.rows[at], scheme) for at in rows[-10:] if is_labelled(sheet.rows[at]))
    remarks = [fields["remark"] for fields in (*titles, *below) if "remark" in fields]
    used = {name: text for name, text in shared.items() if text and name in given and name not in own}
    entries = entries_of(lines, plan, given, options)
    if options.blocks == "replicate":
        # The results are then numbered as they come.
        entries = entries.drop("replicate", "section", strict=False)
    return Table(sheet.name, entries, plan, used, passed, list(dict.fromkeys(remarks)), plan.how)


def _title(sheet: Sheet, header: Header) -> str | None:
    top = min(header.rows, default=0)
    return next((title_in(row) for row in reversed(sheet.rows[max(top - 2, 0) : top]) if any(row)), None)


def _note_rows(sheet: Sheet, lines: list[Line], statistics: StatisticRows, account: Account) -> None:
    account.read |= {line.number for line in lines}
    account.left_out |= {sheet.numbers[at]: "a statistic" for at in statistics.sure}
    guessed = {
        "part of the statistics under the table": statistics.footer,
        "naming no laboratory": statistics.nameless,
    }
    if unlike := statistics.unlike:
        numbers = [sheet.numbers[at] for at in unlike]
        label = quoted(unlike[min(unlike)])
        message = (
            f"{label} stands apart from the codes, but is taken for a laboratory. Declare it if it is one."
        )
        account.doubts.append(Guess(message, [{"ignore_rows": numbers}], numbers[0]))
    for reason, labels in guessed.items():
        if numbers := [sheet.numbers[at] for at in labels]:
            account.left_out |= dict.fromkeys(numbers, reason)
            listed = ", ".join(map(quoted, list(dict.fromkeys(labels.values()))[:12]))
            message = f"rows labelled {listed} are left out as {reason}. Declare any that is a real name."
            account.doubts.append(Guess(message, [{"ignore_rows": numbers}], numbers[0]))
