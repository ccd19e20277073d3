"""A workbook's sheets that have no results: instructions, and the cover that names the laboratory."""

from collections import defaultdict

from ilc_ops.intake.cells.sheet import Sheet, is_bare_figure, is_whole
from ilc_ops.intake.layout.headings import KEYS, is_lab
from ilc_ops.intake.layout.labelled_fields import shared_fields
from ilc_ops.intake.notation.words import OF_CODES, field_of, words_of
from ilc_ops.settings.scheme import Scheme

_MOST_ROWS = 500


def is_prose(sheet: Sheet, scheme: Scheme) -> bool:
    """Whether every number is a step's own, the answer to a label such as `Lab code`, or lost among text."""
    if not may_be_cover(sheet):
        return False
    texts: dict[int, int] = defaultdict(int)
    numbers: dict[int, list[str]] = defaultdict(list)
    labelled = True
    for row in sheet.rows:
        label = None
        for column, cell in ((at, cell) for at, cell in enumerate(row) if cell):
            if not is_bare_figure(cell) and (label is None or not cell[0].isdigit() or "-" in cell):
                texts[column] += 1
            elif label is None or not _asks_for_no_result(label, cell, scheme):
                numbers[column].append(cell)
                labelled &= label is None
            label = cell
    for column, cells in numbers.items():
        steps = labelled and [cell.rstrip(".") for cell in cells] == [str(at + 1) for at in range(len(cells))]
        if not (steps or (all(map(is_whole, cells)) and 2 * len(cells) < texts[column] - 1)):
            return False
    return True


def may_be_cover(sheet: Sheet) -> bool:
    return len(sheet.rows) <= _MOST_ROWS and not any(_heads_results(row) for row in sheet.rows)


def _heads_results(row: list[str]) -> bool:
    fields = {field_of(cell) for cell in row if cell}
    several = (
        sum(map(bool, row)) > 2 and field_of(next(filter(None, row))) in KEYS and ":" not in "".join(row)
    )
    return several or bool(fields & {"value", "mean"} and fields & set(KEYS))


def _asks_for_no_result(label: str, cell: str, scheme: Scheme) -> bool:
    if field := field_of(label):
        return field not in ("value", "mean")
    coded = OF_CODES.intersection(words_of(label)) or (label.endswith(":") and is_whole(cell))
    return bool(coded) and not is_lab(label.rstrip(":"), scheme)


def laboratory_of(covers: list[Sheet], scheme: Scheme) -> str | None:
    """The one laboratory that these sheets name. A code comes before a name."""
    found = [shared_fields(row, scheme) for sheet in covers for row in sheet.rows]
    codes, names = ({fields[kind] for fields in found if kind in fields} for kind in ("lab", "lab name"))
    labs = codes or names
    return labs.pop() if len(labs) == 1 else None
