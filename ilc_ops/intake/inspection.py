"""How a file is read, cell by cell, and how else it could be: for `ilc inspect` and for programs."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal, get_args

import msgspec

from ilc_ops.errors import InputError
from ilc_ops.intake import advice
from ilc_ops.intake.attempt import Attempt, attempt
from ilc_ops.intake.cells.sheet import Sheet, is_figure, letter
from ilc_ops.intake.layout.account import Account
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.notation.words import plain
from ilc_ops.intake.options import stated
from ilc_ops.intake.reading import Change, Refusal, place
from ilc_ops.intake.source import Source
from ilc_ops.intake.values.plus_minus import KINDS
from ilc_ops.settings.input import Field, FileInput
from ilc_ops.settings.scheme import Scheme
from ilc_ops.settings.section import convert

ROLES: tuple[str, ...] = (*get_args(Field), "ignore")
_BUDGET_BYTES = 2**24
_SHOWN = (
    "round",
    "property",
    "level",
    "lab",
    "day",
    "replicate",
    "censored",
    "value",
    "mean",
    "sd",
    "n",
    "unit",
)
_REASONS = {
    "ignored": "as the settings say",
    "aside": "known by its heading to hold no results",
    "remark": "remarks",
    None: "an unknown heading beside the results",
}


class ColumnView(msgspec.Struct):
    """`role` is a column of the tidy form; `ignore`, with a `reason`; or null on a sheet that is held."""

    letter: str
    heading: str
    role: str | None
    keys: dict[str, str]  # What its heading says of the results under it.
    reason: str | None
    guess: str | None


class RowView(msgspec.Struct):
    number: int
    role: Literal["heading", "results", "left out", "held", "empty"]
    reason: str | None
    cells: list[str]


class TableView(msgspec.Struct):
    header_rows: list[int]
    columns: list[ColumnView]


class SheetView(msgspec.Struct):
    """`rows` are the first rows, and after them every one that is a heading or is left out."""

    name: str | None
    state: Literal["read", "held", "passed over"]
    reason: str | None
    tables: list[TableView]
    rows: list[RowView]


class Choice(msgspec.Struct):
    """Settings, and what they give. `toml` puts them under `scope` in scheme.toml; it is empty for none."""

    settings: dict[str, Any]
    scope: list[str]
    toml: str
    results: int
    held: int
    labs: int
    properties: list[str]
    levels: list[str]
    first_results: list[dict[str, Any]]


class Inspection(msgspec.Struct):
    """`current` is the reading that the grids show. `readings` are others that work, where there is doubt."""

    file: str
    how: str
    held: bool
    sheets: list[SheetView]
    findings: list[dict[str, Any]]
    current: Choice
    readings: list[Choice]


def inspect_file(
    content: bytes,
    name: str,
    scheme: Scheme,
    *,
    in_home: bool,
    settings: Change | None = None,
    rows: int = 20,
) -> Inspection:
    """Nothing is stored. `settings` are keys of `[input]` to lay over the scheme's; bad ones raise."""
    convert(settings or {}, FileInput, "settings", ("input",))
    made = attempt(Source(content, name, scheme, in_home), settings)
    trials = advice.Trials(made, _BUDGET_BYTES)
    code, others = trials.mending()
    others += [] if made.reading.whole else trials.of(_doubts(made))
    found = advice.named_once(made.reading, code).findings
    return Inspection(
        file=made.name or "",
        how=made.reading.how,
        held="error" in found["severity"],
        sheets=[_sheet(account, rows, _faulty(made, account)) for account in made.accounts or _unread(made)],
        findings=found.select("severity", "code", "message", "source_row").to_dicts(),
        current=_choice(made, rows),
        readings=[_choice(each, rows) for each in advice.distinct(others)],
    )


def settings_for(header_row: int | None, roles: Mapping[str, str], **more: Any) -> dict[str, Any]:
    """Settings for a chosen row of headings and the `ROLES` of columns, by letter. `more` are other keys.

    With no `header_row`, give `first_row`. Columns that are given no role are left to be worked out.
    """
    letters: dict[str, list[str]] = defaultdict(list)
    for column, role in roles.items():
        if role not in ROLES or not re.fullmatch("[A-Z]{1,3}", column):
            raise InputError(
                f"'{column}' cannot be given the role '{role}'. Choose from: {', '.join(ROLES)}."
            )
        # As a range, a letter cannot be taken for a heading.
        letters[role].append(f"{column}:{column}")
    ignore, columns = letters.pop("ignore", []), {role: ",".join(own) for role, own in letters.items()}
    settings = {"header_row": header_row, "columns": columns, "ignore": ignore, **more}
    return {key: value for key, value in settings.items() if value or (key == "fill_down" and value is False)}


def with_choice(document: str, choice: Choice) -> str:
    """The text of a scheme.toml with a choice saved in it. Its comments and its order stay."""
    import tomlkit

    if not choice.toml:
        return document
    kind, name = choice.scope[1:]
    parsed = tomlkit.parse(document)
    parsed.get("input", {}).get(kind, {}).pop(name, None)
    return f"{tomlkit.dumps(parsed).rstrip()}\n\n{choice.toml}"


def _doubts(made: Attempt) -> list[Change]:
    changes = [change for account in made.accounts for guess in account.guesses for change in guess.settings]
    codes = set(made.reading.findings["code"])
    if "headings-assumed" in codes:
        changes += [{"across": kind} for kind in ("property", "level", "replicate")]
    if "uncertainty-assumed" in codes:
        changes += [{"plus_minus": kind} for kind in KINDS]
    if "decimal-assumed" in codes:
        changes += [{"decimal": mark} for mark in ".,"]
    return changes


def _unread(made: Attempt) -> list[Account]:
    """The cells of a file that was read with no look at its layout, or was refused before that."""
    try:
        return [Account(sheet, held=made.reading.whole) for sheet in made.source.heads(made.options)]
    except Refusal:
        return []


def _faulty(made: Attempt, account: Account) -> dict[int, str]:
    """The code of an error, by the number of the row that has it."""
    errors = made.reading.findings.filter(severity="error").drop_nulls("source_row")
    start = place(made.name or "", account.sheet.name)
    return {
        row: code
        for code, row, text in errors["code", "source_row", "message"].rows()
        if text.startswith(start)
    }


def _sheet(account: Account, most: int, faulty: Mapping[int, str]) -> SheetView:
    sheet = account.sheet
    headings = {at for header, _ in account.tables for at in header.rows}
    first = min((header.body for header, _ in account.tables), default=0)
    rows = []
    for at, (number, cells) in enumerate(zip(sheet.numbers, sheet.rows, strict=True)):
        row = RowView(number, "left out", account.left_out.get(number), [str(cell) for cell in cells])
        if not any(cells):
            row.role, row.reason = "empty", None
        elif at in headings:
            row.role = "heading"
        elif number in account.read and not account.held:
            row.role, row.reason = "held" if number in faulty else "results", faulty.get(number)
        elif account.held and at >= first and not row.reason:
            row.role = "held"
        elif not row.reason:
            inside = "a labelled field" if any(map(is_figure, cells)) else "text"
            row.reason = account.passed_over or ("above the table" if at < first else inside)
        if (
            at < first + most
            or (row.role in ("heading", "left out") and not account.passed_over)
            or number in faulty
        ):
            rows.append(row)
    tables = [
        TableView([sheet.numbers[at] for at in header.rows], [_column(each, account) for each in columns])
        for header, columns in account.tables
    ]
    state: Any = "held" if account.held else "passed over" if account.passed_over else "read"
    return SheetView(sheet.name, state, account.passed_over, tables, rows)


def _column(column: Column, account: Account) -> ColumnView:
    guess = column.guess.message if column.guess else None
    view = ColumnView(letter(column.index), str(column.title), column.field, {}, None, guess)
    if column.used or (account.held and column.field in ROLES):
        view.keys = {kind: str(name) for kind, name in column.keys.items()}
    elif column.field or column.reason or not account.held:
        other = "another column gives this, or it belongs to no one result"
        view.role, view.reason = "ignore", column.reason or _REASONS.get(column.field, other)
        view.reason = view.reason if column.cells else "empty"
    return view


def _choice(made: Attempt, most: int) -> Choice:
    results = made.reading.results
    shown = [name for name in _SHOWN if results[name].null_count() < len(results)]
    scope, saved = _saved(made)
    return Choice(
        settings=msgspec.to_builtins(made.change),
        scope=scope,
        toml="\n".join([f"[{advice.toml_key(tuple(scope))}]", *advice.assignments(saved), ""])
        if saved
        else "",
        results=len(results),
        held=len(made.reading.held),
        labs=results["lab"].n_unique(),
        properties=results["property"].unique(maintain_order=True).to_list(),
        levels=results["level"].unique(maintain_order=True).to_list(),
        first_results=results.head(most).select(shown).to_dicts(),
    )


def _saved(made: Attempt) -> tuple[list[str], dict[str, Any]]:
    """Where settings belong: with the headings if they hold for any such file, else with the file's name."""
    if not made.change:
        return [], {}
    settings, known = advice.in_full(made), made.scheme.input
    headed = [
        (a.sheet, header.main) for a in made.accounts for header, _ in a.tables[:1] if not a.passed_over
    ]
    sheet, main = headed[0] if headed else (Sheet(None, [], []), None)
    if main is None or advice.needs_own_table(made):
        pattern = advice.own_pattern(made)
        return ["input", "files", pattern], stated(known.files.get(pattern, FileInput())) | settings
    if made.layout is not None:
        layout = known.layouts[made.layout]
        settings = stated(layout) | settings
        if not {"header_row", "first_row"} & set(made.change):
            return ["input", "layouts", made.layout], {"headings": layout.headings, **settings}
    headings = [str(cell) for cell in sheet.rows[main]]
    while headings and not headings[-1]:
        headings.pop()
    if "first_row" in settings:
        settings.setdefault("header_row", sheet.numbers[main])
    digest = hashlib.sha256("\n".join(headings).encode()).hexdigest()[:4]
    name = made.layout or "-".join([*re.findall("[a-z0-9]+", plain(" ".join(headings)))[:3], digest])
    return ["input", "layouts", name], {"headings": headings, **settings}
