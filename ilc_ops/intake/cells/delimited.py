"""Delimited text: its separator, and its rows."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.notation.words import field_of
from ilc_ops.intake.reading import Refusal

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
HEAD_BYTES = 65_536
_SEP_LINE = re.compile(rb'"?sep=([\t;,| ])"?[\t;, ]*(?=[\r\n])', re.IGNORECASE)
_BLANK = " \t\r\n\xa0\ufeff\x00\x1a\u200b\u3000"


def find_separator(content: bytes, chosen: str | None = None) -> str:
    """The one that a `sep=` line or a setting names, else the one that gives known headings and even rows."""
    if stated := _SEP_LINE.match(content):
        return stated[1].decode()
    if chosen:
        return chosen
    lines = [line for line in content[:HEAD_BYTES].decode(errors="ignore").splitlines()[:200] if line.strip()]
    scores = {}
    for separator in (each for each in "\t;,|" if any(each in line for line in lines)):
        with suppress(csv.Error):
            rows = [row for row in csv.reader(lines, delimiter=separator) if len(row) > 1]
            headings = max(
                (len({field_of(cell) for cell in row[:50]} - {None}) for row in rows[:40]), default=0
            )
            even = max(Counter(map(len, rows)).values(), default=0)
            scores[separator] = (headings, even)
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or not scores[best][0]:
        spaced = [line.split() for line in lines]
        if any(len(row) > 1 and field_of(row[0]) for row in spaced[:40]) and best in (None, ","):
            return " "
    return best or ","


def read_sheet(content: bytes, separator: str) -> Sheet:
    """The rows of UTF-8 text, numbered by their first lines."""
    if separator != " ":
        limits.check(content.count(separator.encode()), limits.CELLS, "cells outside the plain tidy form")
    limits.check(content.count(b"\n"), limits.CELLS, "lines")
    text = _SEP_LINE.sub(b"", content[:20], count=1) + content[20:] if _SEP_LINE.match(content) else content
    lines = io.StringIO(text.decode(), newline=None)
    if separator == " ":
        return _spaced(lines.read().split("\n"))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    numbers = [1]
    try:
        for row in reader:
            limits.check(len(row), limits.COLUMNS, "columns")
            if reader.line_num > numbers[-1]:
                _check_quotes(row, separator, len(rows[-1]) if rows else 2, numbers[-1])
            rows.append([cell.strip(_BLANK) for cell in row])
            numbers.append(reader.line_num + 1)
    except csv.Error:
        message = "a field is too long to be real. A quotation mark may be left open."
        raise Refusal("unreadable-file", message, numbers[-1]) from None
    return Sheet(None, rows, numbers[:-1], separator)


def _check_quotes(row: list[str], separator: str, width: int, number: int) -> None:
    """A field may hold line breaks, but not whole rows."""
    for cell in row:
        swallowed = (line for line in cell.split("\n")[1:] if line.count(separator) >= max(width - 1, 1))
        if any(width > 2 or re.search(r"\d", line) for line in swallowed):
            message = "a quotation mark is left open, and takes in the rows after it. Close or remove it."
            raise Refusal("unreadable-file", message, number)


def _spaced(lines: list[str]) -> Sheet:
    """Columns lined up with spaces. Where a header's gaps are wide, a single space belongs to a name."""
    narrow = [[cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)] for line in lines]
    wide = [re.split(r"[ \t]{2,}", line.strip()) if line.strip() else [] for line in lines]

    def evenness(rows: list[list[str]]) -> int:
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    rows = max(wide, narrow, key=evenness)
    limits.check_extent(len(rows), max(map(len, rows)))
    return Sheet(None, rows, range(1, len(rows) + 1), " ")
