"""What a workbook's cell shows, where that says more than the number which it stores.

A mark is an error's text (`#DIV/0!`), `=` before the text that a cell shows, or `:` before a number format.
"""

import operator
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ilc_ops.intake.cells.sheet import Number
from ilc_ops.intake.notation.number import read_token

Marks = dict[tuple[int, int], str]

NOT_CALCULATED = "#Formula never calculated"
_PIECE = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|(?<=[0#.])e[-+]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<>|[<>]=?|=) *(-?[\d.]+(?:[eE][-+]?\d+)?)\]")
_TESTS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq,
    "<>": operator.ne,
}  # fmt: skip


class _Section(NamedTuple):
    """One of a format's parts between semicolons: its digits, and the text on either side of them."""

    condition: tuple[str, float] | None
    before: str
    digits: str
    after: str
    percent: bool


def says_more(code: str) -> bool:
    """Whether a format can change what a number means, or how it reads as a name."""
    return any(
        each.percent or re.search(r"[\w<>≤≥%‰]", each.before + each.after) or re.fullmatch("00+", each.digits)
        for each in _sections(code)
    )


def as_shown(number: float, code: str) -> str:
    """A sheet stores 43.17 % as 0.4317, the code 007 as 7, and may keep the sign of <0.05 in its format."""
    sections = _sections(code)
    section = _section_for(number, sections)
    before, after = section.before.strip(), section.after.strip()
    if not section.digits:
        # A dash or nothing at all is an accountant's zero.
        return before if re.search(r"\w", before) else Number(number)
    if number < 0 and "<" in before and not (section.condition or "-" in before) and section != sections[0]:
        number = -number  # The part for negative numbers shows no minus of itself.
    if section.percent:
        number = float(f"{Decimal(repr(number)) * 100:.15g}")
    padded = re.fullmatch("0+", section.digits) and number == int(number)
    digits = f"{int(number):0{len(section.digits)}}" if padded else f"{number:.15g}"
    sign = next((each for each in before + after if each in "<>≤≥"), "")
    unit = f" {after}" if read_token(f"1 {after}").unit else ""
    named = section.before if re.search(r"[^\W\d]", before) else ""
    cell = Number(number, f"{named or sign}{digits}{unit}")
    cell.figure = f"{sign}{cell.figure}{unit}"
    return cell


def _section_for(number: float, sections: tuple[_Section, ...]) -> _Section:
    usual = [(">" if len(sections) > 2 else ">=", 0.0), ("<", 0.0)]
    for section, unstated in zip(sections[:-1], usual, strict=False):
        test, bound = section.condition or unstated
        if _TESTS[test](number, bound):
            return section
    return sections[-1]


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[_Section, ...]:
    parts: list[list[str]] = [[]]
    for piece in _PIECE.findall(code):
        if piece == ";":
            parts.append([])
        else:
            parts[-1].append(piece)
    return tuple(_section(pieces) for pieces in parts[:3] if "@" not in pieces) or (_section(["#"]),)


def _section(pieces: list[str]) -> _Section:
    condition, before, digits, after = None, "", "", ""
    for piece in pieces:
        if found := _CONDITION.fullmatch(piece):
            condition = (found[1], float(found[2]))
        elif re.fullmatch(r"[0#?.,]|general|e[-+]", piece, re.IGNORECASE):
            digits += piece
        elif piece[0] not in "[_*":
            text = piece[1:-1] if piece[0] == '"' else piece[-1]
            before, after = (before, after + text) if digits else (before + text, after)
    return _Section(condition, before, digits, after, "%" in pieces)
