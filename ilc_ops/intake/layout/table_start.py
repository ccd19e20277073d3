"""Where a sheet's table begins: its rows of headings, and what the rows above them say."""

from dataclasses import dataclass

from ilc_ops.intake.cells.sheet import Sheet, is_bare_figure, is_figure
from ilc_ops.intake.layout.headings import KEYS, is_lab, is_unit, labelled, likely_kind, read_heading
from ilc_ops.intake.layout.labels import is_labelled, shared_fields
from ilc_ops.intake.notation.words import MISSING, field_of, plain
from ilc_ops.intake.reading import unclear
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

SEARCHED_ROWS = 100
NO_HEADER = (
    "no row of headings was found. Head the columns lab, property, level and value, or say which is which "
    "in input.header_row and input.columns."
)


@dataclass(frozen=True)
class Header:
    """Indices of rows. `rows` are all the heading rows, `main` among them; results start at `body`."""

    main: int | None
    rows: tuple[int, ...]
    body: int
    shared: dict[str, str]


def find_header(
    sheet: Sheet, start: int, options: FileInput, scheme: Scheme, main: int | None = None
) -> Header | None:
    """The header of the table at or below row `start`, or None if there is none."""
    first = _index(sheet, options.first_row) if options.first_row and main is None else None
    if main is None and options.header_row:
        main = _index(sheet, options.header_row)
    elif main is None:
        stop = min(len(sheet.rows), start + SEARCHED_ROWS if first is None else first)
        main = _by_words(sheet, range(start, stop), options)
        main = _by_laboratories(sheet, range(start, stop), scheme) if main is None else main
    if main is None or main >= len(sheet.rows):
        headless = first is not None and options.columns
        return Header(None, (), first or 0, _shared(sheet, range(first or 0), scheme)) if headless else None

    keys = [at for at, cell in enumerate(sheet.rows[main]) if field_of(cell) in KEYS] or [0]
    # `Sample` that spans `A | B` heads no column of keys.
    spanning = [at for at in keys[1:] if not sheet.cell(main, at + 1) and sheet.cell(main + 1, at + 1)]
    keys = keys if sheet.cell(main + 1, keys[0]) else [at for at in keys if at not in spanning]
    rows = [main]
    while len(rows) < 4 and rows[-1] + 1 != first and _continues(sheet, rows[-1] + 1, main, keys, scheme):
        rows.append(rows[-1] + 1)
    while rows[0] > start and main - rows[0] < 2 and _groups(sheet, rows[0] - 1, rows, keys, scheme):
        rows.insert(0, rows[0] - 1)
    above = range(start, rows[0])
    if not (options.header_row or options.first_row):
        numeric = [
            at
            for at in above
            if sum(map(is_bare_figure, sheet.rows[at])) > 1 and not is_labelled(sheet.rows[at])
        ]
        if len(numeric) > 1:
            message = "there are rows of numbers above the headings. Remove them, or set input.header_row."
            raise unclear(message, sheet.numbers[numeric[0]])
    return Header(main, tuple(rows), rows[-1] + 1 if first is None else first, _shared(sheet, above, scheme))


def _index(sheet: Sheet, number: int) -> int:
    return next((at for at, own in enumerate(sheet.numbers) if own >= number), len(sheet.rows))


def _shared(sheet: Sheet, rows: range, scheme: Scheme) -> dict[str, str]:
    fields: dict[str, str] = {}
    for at in rows:
        fields |= shared_fields(sheet.rows[at], scheme)
    name = fields.pop("lab name", None)
    return {"lab": name, **fields} if name else fields


def _by_words(sheet: Sheet, rows: range, options: FileInput) -> int | None:
    """The row that names the most fields. `Lab | Pb` may be a header or a label, so it comes second."""
    own = {fold(heading): name for name, heading in options.columns.items() if len(heading) > 1}
    keyed: list[tuple[int, int]] = []
    pairs: list[int] = []
    unkeyed: list[int] = []
    numeric = 0
    for at in rows:
        cells = [cell for cell in sheet.rows[at] if cell][:200]
        fields = {own.get(fold(cell) if own else "") or _field(cell) for cell in cells}
        fields -= {None, "aside", "remark"}
        has_figures = any(map(is_bare_figure, cells))
        if is_labelled(cells) and not (own and len(fields) > 1):
            if not (numeric or has_figures or cells[0].endswith(":")) and field_of(cells[0]) in KEYS:
                pairs.append(at)
        elif len(cells) < 2:
            continue
        elif fields & set(KEYS):
            keyed.append((-len(fields), at))
        elif (fields & {"value", "mean"} or _names_several(cells)) and _counts_up(cells):
            unkeyed.append(at)
        elif has_figures and (keyed or pairs or unkeyed) and (numeric := numeric + 1) > 2:
            # Results have begun, so a later row cannot be their header.
            break
    return min(keyed)[1] if keyed else pairs[-1] if pairs else unkeyed[0] if unkeyed else None


def _names_several(cells: list[str]) -> bool:
    """`Sample A | Sample B` and `Day 1 | Day 2` can only be headings."""
    kinds = [label[0] for label in map(labelled, cells) if label]
    return len(set(kinds)) < len(kinds)


def _field(cell: str) -> str | None:
    if is_figure(cell):
        return None
    corner = corner_of(cell)
    return field_of(cell) or (corner[0] if corner else "value" if _numbered_result(cell) else None)


def _numbered_result(cell: str) -> bool:
    words = plain(cell).split()
    return len(words) > 1 and field_of(words[0]) == "value" and len(words) < 5


def corner_of(cell: str) -> tuple[str, str] | None:
    """The keys down and across that a corner cell such as `Lab / Sample` names."""
    down, _, across = cell.replace("\\", "/").partition("/")
    first, second = field_of(down), field_of(across)
    return (first, second) if first in KEYS and second in KEYS and first != second else None


def _by_laboratories(sheet: Sheet, rows: range, scheme: Scheme) -> int | None:
    """With no known heading, the header is the row above the first laboratory."""
    filled = [at for at in rows if any(sheet.rows[at])]
    for above, at in zip([None, *filled], filled, strict=False):
        first, *rest = (cell for cell in sheet.rows[at] if cell)
        named = is_lab(first, scheme) or scheme.names["property"].candidates(first)
        if named and any(map(is_figure, rest)):
            return above
    return None


def _counts_up(cells: list[str]) -> bool:
    """Whether the numbers in a row run 1, 2, 3, perhaps several times over."""
    numbers = [cell for cell in cells if is_figure(cell)]
    if not all(map(str.isdecimal, numbers)):
        return False
    steps = zip(["0", *numbers], numbers, strict=False)
    return len(set(numbers)) != 1 and all(int(this) in (1, int(last) + 1) for last, this in steps)


def _continues(sheet: Sheet, at: int, main: int, keys: list[int], scheme: Scheme) -> bool:
    """Whether a row under the header holds more headings: replicates' numbers, units or statistics' names."""
    if at >= len(sheet.rows):
        return False
    row = sheet.rows[at]
    under_keys = [sheet.cell(at, key) for key in keys if plain(sheet.cell(at, key))]
    cells = [cell for column, cell in enumerate(row) if cell and column not in keys]
    # Under a header that has keys, a row of ones without any numbers single results.
    ones = set(cells) == {"1"} and not under_keys and any(field_of(cell) in KEYS for cell in sheet.rows[main])
    if ones:
        return True
    if not cells or not _counts_up(cells) or any(plain(cell) in MISSING - {"na"} for cell in cells):
        return False
    if any(map(is_figure, cells)):
        above = [sheet.cell(main, column) for column, cell in enumerate(row) if is_figure(cell)]
        if all(above) and len(set(above)) == len(above):
            return False
    if all(field_of(cell) in ("unit", "replicate", "level", "property") for cell in under_keys):
        return True
    bracketed = all(cell[0] in "([" for cell in under_keys)
    return bracketed and any(is_unit(cell.strip("()[]")) for cell in cells)


def _groups(sheet: Sheet, at: int, below: list[int], keys: list[int], scheme: Scheme) -> bool:
    """Whether the row above the header names groups of its columns, and is not a title."""
    row, main = sheet.rows[at], sheet.rows[below[0]]
    first = min(keys)
    over = [column for column, cell in enumerate(row) if cell and column > first and column not in keys]
    if not over or any(not any(sheet.cell(each, column) for each in below) for column in over):
        return False
    headings = [tuple(sheet.cell(each, column) for each in below) for column in range(len(main))]
    named = [heading for heading in headings if any(heading)]
    if len(over) > 1 and len(set(named)) < len(named):
        return True
    if is_labelled(row) or any(row[: first + 1]) and field_of(next(filter(None, row))) not in KEYS:  # noqa: RUF021
        return False
    if len(over) > 1:
        return True
    only = read_heading(row[over[0]], scheme)
    named_by_look = (
        over[0] == max(keys) + 1 and likely_kind([row[over[0]]]) and not is_bare_figure(row[over[0]])
    )
    return bool(only.field or only.keys or named_by_look) and "round" not in only.keys
