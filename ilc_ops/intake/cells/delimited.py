"""Delimited text: its separator, and its rows."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.cells.spaced import NUMBER_LIKE, split_spaced
from ilc_ops.intake.notation.words import field_of
from ilc_ops.intake.reading import Refusal

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
HEAD_BYTES = 65_536
_SEP_LINE = re.compile(rb'"?sep=([\t;,| ])"?[\t;, ]*(?=[\r\n])', re.IGNORECASE)
_BLANK = " \t\r\n\xa0\ufeff\x00\x1a\u200b\u3000"


def find_separator(content: bytes, chosen: str | None = None) -> str:
    """The one that a `sep=` line or a setting names, else the one that makes a table of the numbers."""
    if stated := _SEP_LINE.match(content):
        return stated[1].decode()
    if chosen:
        return chosen
    lines = [line for line in content[:HEAD_BYTES].decode(errors="ignore").splitlines()[:300] if line.strip()]
    if len(lines) > 1 and "," not in lines[0] and all(re.fullmatch(r"[<>-]?\d+,\d+", x) for x in lines[1:]):
        return ";"  # One column, with decimal commas.
    splits = {}
    for separator in (each for each in "\t;|," if any(each in line for line in lines)):
        with suppress(csv.Error):
            splits[separator] = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    splits[" "] = split_spaced([line for line in lines if "\t" not in line])
    scores = {separator: _as_table(rows) for separator, rows in splits.items()}
    if not any(scores.values()):
        splits[" "] = [row for row in splits[" "] if row and field_of(row[0])]
        scores = {separator: max(map(_known, rows[:40]), default=0) for separator, rows in splits.items()}
    # Names and numbers have commas and spaces in them, so the rarer signs win unless they are far behind.
    return next((each for each, score in scores.items() if 2 * score > max(scores.values())), ",")


def _as_table(rows: list[list[str]]) -> int:
    """The rows with numbers, counted twice if headings stand over them, and again if those are known."""
    numeric = [at for at, row in enumerate(rows) if len(row) > 1 and any(map(NUMBER_LIKE.fullmatch, row))]
    if not numeric:
        return 0
    width = Counter(len(rows[at]) for at in numeric).most_common(1)[0][0]
    first = next(at for at in numeric if len(rows[at]) == width)
    headed = any(len(row) == width for row in rows[max(first - 3, 0) : first])
    known = any(_known(row) for row in rows[max(first - 20, 0) : first + 1])
    return len(numeric) * (1 + headed) * (1 + known)


def _known(row: list[str]) -> int:
    return len({field_of(cell) for cell in row[:50]} - {None}) if len(row) > 1 else 0


def read_sheet(content: bytes, separator: str) -> Sheet:
    """The rows of UTF-8 text, numbered by their first lines."""
    if separator != " ":
        limits.check(content.count(separator.encode()), limits.CELLS, "cells outside the plain tidy form")
    limits.check(content.count(b"\n"), limits.CELLS, "lines")
    text = _SEP_LINE.sub(b"", content[:20], count=1) + content[20:] if _SEP_LINE.match(content) else content
    lines = io.StringIO(text.decode(), newline=None)
    if separator == " ":
        spaced = split_spaced(lines.read().split("\n"))
        limits.check_extent(len(spaced), max(map(len, spaced)))
        return Sheet(None, spaced, range(1, len(spaced) + 1), " ")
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
