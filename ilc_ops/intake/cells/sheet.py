"""A sheet of cells, from a workbook or a text file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ilc_ops.intake.notation.decimal_mark import exact
from ilc_ops.intake.notation.number import PLUS_MINUS, read_token


class Number(str):
    """A spreadsheet's number. The text serves as a name (7, not 7.0), and `figure` as a value."""

    __slots__ = ("figure",)
    figure: str

    def __new__(cls, number: float, shown: str | None = None) -> "Number":
        cell = str.__new__(cls, shown or f"{number:.15g}")
        cell.figure = exact(number)
        return cell


@dataclass(frozen=True)
class Sheet:
    """Rows of trimmed text, not all of one length. `numbers` gives each row's number in the file.

    `merged` lists the merged ranges as indices of their top, left, bottom and right cells.
    """

    name: str | None
    rows: list[list[str]]
    numbers: Sequence[int]
    separator: str | None = None
    merged: tuple[tuple[int, int, int, int], ...] = ()

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row] if 0 <= row < len(self.rows) else ()
        return cells[column] if column < len(cells) else ""


def is_figure(cell: str) -> bool:
    if isinstance(cell, Number):
        return True
    if not any(map(str.isdigit, cell[:6])):
        return False
    return read_token(cell).number is not None or bool(re.match(PLUS_MINUS, cell))


def is_rule(row: Sequence[str]) -> bool:
    """Whether a row is a line drawn with dashes or the like."""
    return any(row) and all(re.fullmatch(r"[-=_+: ]{3,}", cell) for cell in row if cell)


def is_bare_figure(cell: str) -> bool:
    """With its unit, a number may as well name a material: 35 lb."""
    return is_figure(cell) and read_token(cell).unit is None


def is_wording(cell: str) -> bool:
    """Whether a cell is text that no laboratory would give for a result."""
    return cell[0].isalpha() and read_token(cell).code == "unreadable-value"


def is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,30}(\.0)?", cell))


def letter(column: int) -> str:
    """0 is A, and 26 is AA."""
    before, last = divmod(column, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)


@lru_cache(4096)
def column_of(letters: str) -> int:
    index = 0
    for character in letters.upper():
        index = index * 26 + ord(character) - ord("A") + 1
    return index - 1
