"""Adding, changing and removing lines of decisions.csv or values.csv. Every other line stays as it is."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from ilc_ops import InputError
from ilc_ops.intake.cells.delimited import find_separator, read_sheet
from ilc_ops.intake.coordinator.side_tables import headed, side_field
from ilc_ops.reports.numbers import plain
from ilc_ops.settings.scheme import SIDE_TABLES
from pipelines.actions.editing import Draft


class Line(NamedTuple):
    """`row` is the one whose place it takes, if any. With no `cells`, that row goes."""

    row: int | None
    cells: Mapping[str, Any] | None


def with_lines(draft: Draft, lines: Sequence[Line]) -> Draft:
    """The text is read back, and must say just what was meant: a line that is misread changes scores."""
    meant = _meant(getattr(draft.tried(), draft.kind), lines)
    if not draft.text.strip():
        headings = [name for name in SIDE_TABLES[draft.kind] if name != "source_row"]
        draft = replace(draft, text=",".join(headings) + "\r\n")
    separator = find_separator(draft.text.encode())
    commas = separator != "," and re.search(
        r"\d,\d" if separator != ";" else r"\A(?![\s\S]*\d\.\d)", draft.text
    )
    problem = "the new line would not be read as it is meant"
    # A number such as 1.286 may be in doubt, unless a nought follows it.
    for mark, nought in ((mark, nought) for mark in (",." if commas else ".,") for nought in ("", "0")):
        edited = replace(draft, text=_edited(draft, lines, separator, mark, nought))
        edited.content()
        try:
            if getattr(edited.tried(), draft.kind).drop("source_row").equals(meant):
                return edited
        except InputError as error:
            problem = (
                str(error).rpartition(f"{draft.path.name}, ")[2].partition(": ")[2].rstrip(".") or problem
            )
    raise InputError(f"{draft.path.name} was not changed: {problem}.")


def _meant(table: pl.DataFrame, lines: Sequence[Line]) -> pl.DataFrame:
    changed = {line.row: line.cells for line in lines if line.row}
    rows = [changed.get(row["source_row"], row) for row in table.iter_rows(named=True)]
    rows += [line.cells for line in lines if not line.row]
    schema = table.drop("source_row").schema
    return pl.DataFrame([[row.get(name) for name in schema] for row in rows if row], schema, orient="row")


def _edited(draft: Draft, lines: Sequence[Line], separator: str, mark: str, nought: str) -> str:
    field, newline = partial(side_field, draft.kind), draft.newline
    sheet = read_sheet(draft.text.encode(), separator)
    text = io.StringIO(draft.text, newline="").readlines()
    if not text[-1].endswith(("\r", "\n")):
        text[-1] += newline
    ends = dict(zip(sheet.numbers, [*sheet.numbers[1:], len(text) + 1], strict=True))
    given = {name for line in lines for name, value in (line.cells or {}).items() if value is not None}
    # A file of nothing but comments has no headings yet.
    (top, header), *body = headed(sheet, field) or [(0, [])]
    fields = [field(heading) for heading in header]
    added = [name for name in SIDE_TABLES[draft.kind] if name in given and name not in fields]
    if not top:
        text.append(separator.join(added) + newline)
    elif added:
        for number, row in [(top, header), *body]:
            more = added if number == top else [""] * (len(header) - len(row) + len(added))
            last = text[ends[number] - 2]
            end = len(last.rstrip("\r\n"))
            text[ends[number] - 2] = separator.join([last[:end], *more]) + last[end:]
    for line in lines:
        written = ""
        if line.cells:
            # A column of comments is the user's, and keeps what it has.
            old = dict(enumerate(dict(body).get(line.row or 0, [])))
            cells = [
                line.cells.get(name) if name else old.get(at) for at, name in enumerate([*fields, *added])
            ]
            out = io.StringIO()
            csv.writer(out, delimiter=separator).writerow(_cell(cell, mark, nought) for cell in cells)
            written = out.getvalue().removesuffix("\r\n") + newline
        if line.row:
            text[line.row - 1 : ends[line.row] - 1] = [written, *[""] * (ends[line.row] - line.row - 1)]
        else:
            text.append(written)
    return "".join(text)


def _cell(value: Any, mark: str, nought: str) -> str:
    if isinstance(value, float):
        return (plain(value) + nought * (not value.is_integer())).replace(".", mark)
    text = "" if value is None else str(value)
    # Behind a space, which the reader drops, a spreadsheet sees no formula.
    return f" {text}" if text.startswith(("=", "+", "-", "@")) else text
