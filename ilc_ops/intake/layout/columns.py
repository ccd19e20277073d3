"""What each column of a table holds, from the headings stacked over it and the cells under them."""

import dataclasses
import re
from collections import Counter
from dataclasses import dataclass

from ilc_ops.intake.cells.sheet import Sheet, column_of, is_figure, letter
from ilc_ops.intake.layout.headings import KEYS, Heading, is_unit, read_heading, without_unit
from ilc_ops.intake.layout.table_start import Header, corner_of
from ilc_ops.intake.notation.words import field_of, plain, statistic
from ilc_ops.intake.reading import Guess, quoted, unclear
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

_SAMPLE = 200
_LETTERS = re.compile(r"([A-Z]{1,3})(?::([A-Z]{1,3}))?")
_NO_UNIT = "()[]-– "


@dataclass(eq=False)
class Column:
    """`names` are words over it that are no known field or key; `number` is a bare number over it.

    `sample` has its first cells outside rows of statistics, and `height` counts the table's filled rows.
    `ref` names it in a setting. `reason` says why it is not read. `spanned`: its heading is a neighbour's.
    """

    index: int
    title: str
    cells: list[str]
    field: str | None = None
    keys: dict[str, str] = dataclasses.field(default_factory=dict)
    names: list[str] = dataclasses.field(default_factory=list)
    number: str | None = None
    across: str | None = None
    unit: str | None = None
    coverage: str | None = None
    part: tuple[str, Heading] | None = None
    chosen: bool = False
    joined: "list[Column]" = dataclasses.field(default_factory=list)
    sample: list[str] = dataclasses.field(default_factory=list)
    height: int = 0
    ref: str = ""
    spanned: bool = False
    reason: str | None = None
    guess: Guess | None = None
    used: bool = False

    @property
    def letter(self) -> str:
        return letter(self.index)

    @property
    def label(self) -> str:
        return quoted(self.title) if self.title else f"column {self.letter}"

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for the columns of one laboratory's results for one measurand."""
        own = sorted(
            (kind, fold(name)) for kind, name in self.keys.items() if kind not in ("day", "replicate")
        )
        return (*own, *map(fold, self.names))

    def has_figures(self) -> bool:
        return any(map(is_figure, self.cells))


def read_columns(sheet: Sheet, header: Header, end: int, options: FileInput, scheme: Scheme) -> list[Column]:
    """The columns that have a heading or a cell, with the settings applied."""
    body = sheet.rows[header.body : end]
    width = max((len(sheet.rows[at]) for at in header.rows), default=0)
    # In a text file, a field beyond the headings is a fault of its row, not a column.
    if sheet.separator is None or header.main is None:
        width = max(width, max(map(len, body), default=0))
    stacks = _stacks(sheet, header, width)
    unit_rows = [_is_unit_row([stack[at] for stack in stacks]) for at in range(len(header.rows))]
    _drop_variables(stacks)
    _drop_symbols(stacks)
    height = sum(map(any, body))
    first = [row for row in body[:_SAMPLE] if not any(c[1:2].isalpha() and statistic(c) for c in row)]
    headings = Counter(fold(cell) for stack in stacks for cell in set(stack))
    columns = []
    for index, stack in enumerate(stacks):
        cells = [row[index] for row in body if index < len(row) and row[index]]
        if cells or any(stack):
            column = Column(index, " ".join(dict.fromkeys(filter(None, stack))), cells)
            column.sample = [row[index] for row in first or body if index < len(row) and row[index]]
            column.height, column.spanned = height, not any(sheet.cell(at, index) for at in header.rows)
            own = column.letter + f":{column.letter}" * (fold(column.letter) in headings)
            unique = column.title and headings[fold(column.title)] == 1 and column.title.isprintable()
            column.ref = str(column.title) if unique else own
            _describe(column, stack, unit_rows, scheme)
            columns.append(column)
    _accept_parts(columns)
    _apply_settings(columns, stacks, options)
    return columns


def _stacks(sheet: Sheet, header: Header, width: int) -> list[list[str]]:
    """For each column its headings from the top down. One over a group is given to each of its columns."""
    written = [[sheet.cell(at, column) for at in header.rows] for column in range(width)]
    stacks = [list(stack) for stack in written]
    for depth, at in enumerate(header.rows):
        spans = [(left, min(right + 1, width)) for top, left, _, right in sheet.merged if top == at]
        inside = {column for left, end in spans for column in range(left + 1, end)}
        ends = {end for _, end in spans}
        for column in range(1, width):
            own, left = written[column], written[column - 1]
            # What stands over a key's heading spans nothing.
            names_key = any(field_of(cell) in KEYS for cell in left[depth + 1 :] if cell)
            continues = any(own[depth + 1 :]) and any(left[depth + 1 :]) and not any(own[:depth])
            if not own[depth] and (column in inside or (continues and not names_key and column not in ends)):
                stacks[column][depth] = stacks[column - 1][depth]
    return stacks


def _drop_variables(stacks: list[list[str]]) -> None:
    """A row of a program's names for the columns, such as Y, X1, X2, adds nothing to their headings."""
    for depth in range(len(stacks[0]) if stacks else 0):
        named = [stack for stack in stacks if field_of(stack[depth]) not in KEYS]
        if all(re.fullmatch(r"[XYZ]\d?", stack[depth]) and sum(map(bool, stack)) > 1 for stack in named):
            # Unless they are what tells the columns apart.
            rest = [(*stack[:depth], *stack[depth + 1 :]) for stack in named]
            for stack in (
                named if len(set(rest)) == len(rest) and any(s[depth][0] == "Y" for s in named) else ()
            ):
                stack[depth] = ""


def _drop_symbols(stacks: list[list[str]]) -> None:
    """Under the numbers of replicates, a form may repeat a symbol such as w(x), and go on with statistics."""
    for depth in range(len(stacks[0]) - 1 if stacks else 0):
        numbered = [stack for stack in stacks if stack[depth].isdigit()]
        fields = [field_of(stack[depth + 1]) for stack in numbered]
        # The last number does not span the statistics after it, unless the others have theirs too.
        while len(fields) > 2 and fields[-1] not in (None, "value") and fields.count(fields[-1]) == 1:
            fields.pop()
            numbered.pop()[depth] = ""
        symbols = {plain(stack[depth + 1]) for stack in numbered}
        if len(numbered) < 2 or len(symbols) > 1 or re.search(r"\d", symbols.pop()):
            continue
        if not (fields[0] or _unit_in(numbered[0][depth + 1])):
            for stack in numbered:
                stack[depth + 1] = ""


def _unit_in(cell: str) -> str | None:
    unit = cell[1:-1].strip() if cell[:1] in "([" else cell
    return unit if is_unit(unit) else None


def _is_unit_row(cells: list[str]) -> bool:
    texts = [cell for cell in cells if cell.strip(_NO_UNIT)]
    if len(texts) > 1 and field_of(texts[0]) == "unit":
        return not any(field_of(text) in ("value", "mean", *KEYS) for text in texts)
    # N, K and pH are more likely properties.
    return all(map(_unit_in, texts)) and any(len(text) > 1 or text == "%" for text in texts if text != "pH")


def _describe(column: Column, stack: list[str], unit_rows: list[bool], scheme: Scheme) -> None:
    units = [text for text, is_units in zip(stack, unit_rows, strict=True) if is_units and text]
    texts = [
        text for text, is_units in zip(stack, unit_rows, strict=True) if text.strip(_NO_UNIT) and not is_units
    ]
    for text in texts:
        corner = corner_of(text)
        column.across = corner[1] if corner else column.across
        heading = Heading(corner[0]) if corner else read_heading(text, scheme)
        # With headings of its own under it, N is nitrogen.
        if text in ("N", "K", "U") and heading.field and text != texts[-1]:
            heading = Heading(name=text)
        _add(column, heading)
    for text in units:
        if text.strip(_NO_UNIT) and field_of(text) != "unit":
            column.unit = _unit_in(text) or text.strip("()[]")
    if column.unit and not (column.field or column.identity):
        # Where only their units tell groups of columns apart, the units are their names.
        column.names = [column.unit]


def _add(column: Column, heading: Heading) -> None:
    """Lay a heading under those that a column has so far."""
    if column.field in KEYS and (heading.name or heading.keys):
        # `Sample` over `A | B` says what they are.
        column.field, column.across = None, column.field
    if heading.field in KEYS and column.field in KEYS and heading.field != column.field:
        # `Sample` over `Lab`, or the reverse, is a corner: laboratories go down.
        down = "lab" if column.field == "lab" else heading.field
        column.field, column.across = down, heading.field if down == column.field else column.field
    elif heading.field and (heading.field != "value" or column.field in (None, "aside")):
        column.field = heading.field
    if column.number and (heading.number is not None or "replicate" in heading.keys):
        # A number above another names a group: level 1, with its replicates 1 and 2.
        column.names, column.number = [*column.names, column.number], None
    if heading.number is not None:
        column.number = heading.name
    elif heading.name:
        column.names.append(heading.name)
        column.part = heading.part
    column.keys |= heading.keys
    column.unit, column.coverage = heading.unit or column.unit, heading.coverage or column.coverage


def _accept_parts(columns: list[Column]) -> None:
    """Read `Pb SD` as the SD of Pb where Pb itself, or its mean, stands beside it."""

    def owner(part: Heading) -> tuple[object, ...]:
        return Column(0, "", [], keys=part.keys, names=[part.name] if part.name else []).identity

    parts = [(column, *column.part) for column in columns if column.part and not column.field]
    owners = {column.identity for column in columns if column.field in (None, "value")}
    owners |= {owner(part) for _, kind, part in parts if kind in ("value", "mean")} & {
        owner(part) for _, kind, part in parts if kind not in ("value", "mean")
    }
    for column, kind, part in parts:
        if owner(part) in owners:
            column.field, column.keys = kind, column.keys | part.keys
            column.names[-1:] = [part.name] if part.name else []


def _apply_settings(columns: list[Column], stacks: list[list[str]], options: FileInput) -> None:
    def find(wanted: str) -> list[Column]:
        headed = [c for c in columns if fold(wanted) in (fold(c.title), *map(fold, stacks[c.index]))]
        spans = [span for each in wanted.split(",") if (span := _LETTERS.fullmatch(each.strip()))]
        if headed or len(spans) <= wanted.count(","):
            return headed
        ranges = [range(column_of(span[1]), column_of(span[2] or span[1]) + 1) for span in spans]
        return [column for column in columns if any(column.index in each for each in ranges)]

    for column in (column for wanted in options.ignore for column in find(wanted)):
        column.field, column.chosen = "ignored", True
    for name, wanted in options.columns.items():
        found = find(wanted)
        if (
            not found
            and not any(column.field == name for column in columns)
            and not all(_LETTERS.fullmatch(each.strip()) for each in wanted.split(","))
        ):
            message = f"it has no column {quoted(wanted)}, which input.columns.{name} names."
            raise unclear(message)
        for column in columns if found else ():
            if column.field == name and not column.chosen and column not in found:
                column.field = "ignored"
        ignored = [column for column in found if column.field == "ignored" and column.chosen]
        for column in (column for column in found if len(found) == 1 or column not in ignored):
            _choose(column, name, alone=len(found) == 1, across=options.across)


def _choose(column: Column, name: str, *, alone: bool, across: str | None) -> None:
    """Among several columns of results, each heading still says whose or what they are."""
    leads = name in ("value", "mean")
    own = (None, name, "value", *["mean"] * bool(column.identity))
    if leads and not alone and column.field not in own:
        # So N is nitrogen after all, and `Pb SD` a name.
        column.names, column.keys = [without_unit(column.title)[0]], {}
    elif name in KEYS or (alone and not (leads and across and column.field is None)):
        column.names, column.number, column.keys = [], None, {}
    elif not leads and column.field != name:
        column.names, column.number = [], None
    column.field, column.chosen = name, True
