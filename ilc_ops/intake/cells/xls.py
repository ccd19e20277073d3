"""The cells of an xls workbook, and their marks."""

import io
import struct
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from ilc_ops.intake.cells.number_formats import NOT_CALCULATED, Marks, says_more

_FORMULA, _SHEET = 0x06, 0x85  # Records of [MS-XLS].
_EMPTY_TEXT = (b"\x17\x00\x00", b"\x17\x00\x01")  # The token of "" in a formula.


def open_book(content: bytes) -> Any:
    return xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )


def sheet_cells(book: Any, sheet: Any) -> tuple[list[list[object]], Marks]:
    codes = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    telling = [says_more(code) for code in codes]
    cells: list[list[object]] = [sheet.row_values(row) for row in range(sheet.nrows)]
    marks: Marks = {}
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR!")
            elif cell.ctype == xlrd.XL_CELL_DATE:
                try:
                    cells[row][column] = xlrd.xldate_as_datetime(cell.value, book.datemode)
                except OverflowError:  # A spreadsheet shows it as ####.
                    marks[row, column] = f"#Number {cell.value:.15g} in a cell for dates"
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                cells[row][column] = bool(cell.value)
            elif telling[cell.xf_index]:
                marks[row, column] = f":{codes[cell.xf_index]}"
    return cells, marks


def uncalculated(content: bytes) -> dict[int, Marks]:
    """By the sheet's number, the formulas that were stored as empty text because nothing calculated them.

    xlrd shows no formulas. Empty text is believed once any formula has another result, or has "" in it.
    """
    stream = CompDoc(content, logfile=io.StringIO()).get_named_stream("Workbook") or b""
    starts: list[int] = []
    marks: dict[int, Marks] = {}
    at = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        record = stream[at + 4 : at + 4 + size]
        if kind == _SHEET and record[5] == 0:
            starts.append(int.from_bytes(record[:4], "little"))
        elif kind == _FORMULA:
            is_empty = record[6] == 3 and record[12:14] == b"\xff\xff"
            if not is_empty or any(token in record[22:] for token in _EMPTY_TEXT):
                return {}
            row, column = struct.unpack_from("<HH", record)
            sheet = starts.index(max(start for start in starts if start <= at))
            marks.setdefault(sheet, {})[row, column] = NOT_CALCULATED
        at += 4 + size
    return marks
