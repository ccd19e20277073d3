"""Tables as a workbook, a sheet each, at full precision."""

import io
from collections.abc import Mapping
from typing import Any

import polars as pl
import xlsxwriter

SHEET_ROWS = 1_048_575  # Excel's limit, less the header. A longer table goes on over further sheets.


def to_workbook(tables: Mapping[str, pl.DataFrame]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True, "remove_timezone": True}) as book:
        for name, frame in tables.items():
            for number, rows in enumerate(frame.iter_slices(SHEET_ROWS), 1):
                _write_sheet(book, name if number == 1 else f"{name} {number}", rows)
    return content.getvalue()


def _write_sheet(book: Any, name: str, frame: pl.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF2F6"})
    writers = []
    for at, column in enumerate(frame):
        # A writer for each type: the general one would take a leading = for a formula.
        write, shape, width = sheet.write_string, None, 12
        if column.dtype.is_numeric():
            write = sheet.write_number
        elif column.dtype == pl.Boolean:
            write = sheet.write_boolean
        elif column.dtype.is_temporal():
            pattern = "yyyy-mm-dd" if column.dtype == pl.Date else "yyyy-mm-dd hh:mm"
            write, shape, width = sheet.write_datetime, book.add_format({"num_format": pattern}), len(pattern)
        else:
            width = min(80, int(column.str.len_chars().fill_null(0).sort()[-1]))
        sheet.set_column(at, at, max(width, len(column.name) + 2) + 2)
        sheet.write_string(0, at, column.name, header)
        writers.append((at, write, shape))
    for row, values in enumerate(frame.iter_rows(), 1):
        for (at, write, shape), value in zip(writers, values, strict=True):
            if value is not None:
                write(row, at, value, shape)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)
