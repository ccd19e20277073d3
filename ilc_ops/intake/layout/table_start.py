"""Where a sheet's table begins: its rows of headings, and what the rows above them say."""

from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from ilc_ops.intake.cells.sheet import Sheet, is_bare_figure, is_figure, is_rule
from ilc_ops.intake.layout.contents import are_whole
from ilc_ops.intake.layout.headings import KEYS, is_lab, is_unit, labelled, likely_kind, read_heading
from ilc_ops.intake.layout.labelled_fields import is_labelled, shared_fields
from ilc_ops.intake.notation.words import LINKING, MISSING, field_of, plain
from ilc_ops.intake.reading import unclear
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

SEARCHED_ROWS = 1000
NO_HEADER = "no row of headings was found. Head the columns lab, property, level and value."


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
        main = _main_row(sheet, range(start, stop), options, scheme)
    if main is None or main >= len(sheet.rows):
        headless = first is not None and options.columns
        return Header(None, (), first or 0, _shared(sheet, range(first or 0), scheme)) if headless else None
    if options.last_header_row and start == 0:
        rows = list(range(main, max(_index(sheet, options.last_header_row + 1), main + 1)))
        body = rows[-1] + 1 if first is None else first
        return Header(main, tuple(rows), body, _shared(sheet, range(main), scheme))

    keys = [at for at, cell in enumerate(sheet.rows[main]) if field_of(cell) in KEYS] or [0]
    # `Sample` that spans `A | B` heads no column of keys.
    spanning = [at for at in keys[1:] if not sheet.cell(main, at + 1) and sheet.cell(main + 1, at + 1)]
    if [cell for row in sheet.rows[main + 1 : main + 2] for cell in row if cell] == ["1"]:
        spanning += [
            at for at in keys[1:] if sheet.cell(main + 1, at) and field_of(sheet.cell(main, at)) == "level"
        ]
    keys = keys if sheet.cell(main + 1, keys[0]) else [at for at in keys if at not in spanning]
    rows = _down_to_rule(sheet, main)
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
            remedies = [{"header_row": sheet.numbers[at]} for at in (main, numeric[0] - 1) if at >= 0]
            raise unclear(
                "there are rows of numbers above the headings.", sheet.numbers[numeric[0]], remedies
            )
    body = rows[-1] + 1 + any(map(is_rule, sheet.rows[rows[-1] + 1 : rows[-1] + 2]))
    return Header(main, tuple(rows), body if first is None else first, _shared(sheet, above, scheme))


def numeric_block(sheet: Sheet, rows: range) -> list[int]:
    """The first run of three rows with numbers, or else the longest. An empty row does not end a run."""
    runs: list[list[int]] = [[]]
    for at in rows:
        cells = [cell for cell in sheet.rows[at] if cell]
        if any(map(is_bare_figure if len(cells) == 1 else is_figure, cells)) and not is_labelled(cells):
            runs[-1].append(at)
        elif cells and runs[-1]:
            runs.append([])
    return next(run for run in runs if len(run) >= min(3, max(map(len, runs))))


def _main_row(sheet: Sheet, rows: range, options: FileInput, scheme: Scheme) -> int | None:
    """The row with the most known words, unless it is prose and another stands right over the numbers."""
    worded = _by_words(sheet, rows, options)
    if worded is not None and any(
        is_figure(cell) for row in sheet.rows[worded + 1 : worded + 2] for cell in row
    ):
        return worded
    block = numeric_block(sheet, range(rows.start, min(len(sheet.rows), rows.stop + 3)))
    over = _over(sheet, block, rows)
    if worded is None:
        named = _by_laboratories(sheet, rows, scheme)
        found = over if named is None and not (options.first_row and options.columns) else named
        is_title = found is not None and sheet.separator == " " and LINKING.intersection(sheet.rows[found])
        return None if is_title else found
    if over is None or over <= worded:
        return worded
    between = [[cell for cell in row if cell] for row in sheet.rows[worded + 1 : over]]
    under = (cell for row in takewhile(lambda row: len(row) > 1, between) for cell in row)
    later = (cell for row in between if len(row) > 1 and not is_labelled(row) for cell in row)
    if any(is_figure(cell) or plain(cell) in MISSING for cell in under) or not are_whole(list(later)):
        return worded  # It heads a table of its own, with few numbers.
    # The rows of a header are together, and a text file's are as wide as its results.
    top = over
    while top > worded and sum(map(bool, sheet.rows[top - 1])) > 1:
        top -= 1
    width = Counter(len(sheet.rows[at]) for at in block).most_common(1)[0][0]
    narrow = sheet.separator is not None and len(sheet.rows[worded]) != width == len(sheet.rows[over])
    nearer = _by_words(sheet, range(max(top, worded + 1), rows.stop), options)
    keyed = (
        nearer is not None and nearer <= over and any(field_of(cell) in KEYS for cell in sheet.rows[nearer])
    )
    if keyed and (narrow or top > worded):
        return nearer
    return over if narrow and top > worded else worded


def _over(sheet: Sheet, block: list[int], rows: range) -> int | None:
    """The row of words that stands right over a block of numbers."""
    above = (at for at in reversed(range(rows.start, block[0] if block else 0)) if at in rows)
    at = next((at for at in above if any(sheet.rows[at]) and not is_rule(sheet.rows[at])), None)
    if at is None:
        return None
    cells = [cell for cell in sheet.rows[at] if cell]
    enough = len(cells) >= min(2, sum(map(bool, sheet.rows[block[0]])))
    labelled = any(cell.endswith(":") for cell in cells)
    return (
        at
        if enough and not labelled and not any(plain(cell) in MISSING - {"na", "nr"} for cell in cells)
        else None
    )


def _down_to_rule(sheet: Sheet, main: int) -> list[int]:
    """All the rows of words between a row of headings and a line drawn under them are headings."""
    for at in range(main + 1, min(main + 4, len(sheet.rows))):
        if is_rule(sheet.rows[at]):
            return list(range(main, at))
        if not any(sheet.rows[at]) or any(map(is_bare_figure, sheet.rows[at])):
            break
    return [main]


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
    keyed: list[tuple[int, bool, int]] = []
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
            # One word again and again, such as Sample, stands over the headings of several tables.
            keyed.append((-len(fields), len(set(cells)) == 1, at))
        elif (fields & {"value", "mean"} or _names_several(cells)) and _counts_up(cells):
            unkeyed.append(at)
        elif has_figures and (keyed or pairs or unkeyed) and (numeric := numeric + 1) > 2:
            # Results have begun, so a later row cannot be their header.
            break
    return min(keyed)[-1] if keyed else pairs[-1] if pairs else unkeyed[0] if unkeyed else None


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
    filled = [at for at in rows if any(sheet.rows[at]) and not is_rule(sheet.rows[at])]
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
    if at >= len(sheet.rows) or is_rule(sheet.rows[at]):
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
