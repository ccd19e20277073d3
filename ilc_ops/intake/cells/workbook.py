"""Workbooks: xlsx, ods and xls, as sheets of text."""

import datetime
import io
import zipfile
from dataclasses import dataclass

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.number_formats import Marks, as_shown
from ilc_ops.intake.cells.ods import ods_marks
from ilc_ops.intake.cells.sheet import Number, Sheet
from ilc_ops.intake.cells.xlsx import workbook_part, xlsx_marks
from ilc_ops.intake.reading import Refusal

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "it is damaged, locked with a password, or not a workbook. Save it again as .xlsx or CSV."


@dataclass(frozen=True)
class Workbook:
    kind: str
    sheets: list[Sheet]
    hidden: list[str]


def read_workbook(content: bytes) -> Workbook:
    try:
        return _read_zipped(content) if content.startswith(ZIP) else _read_xls(content)
    except (Refusal, KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException:
        # The parsers raise whatever a damaged file leads them into, and a Rust panic is no Exception.
        raise Refusal("unreadable-file", _DAMAGED) from None


def _read_zipped(content: bytes) -> Workbook:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check(
            sum(item.file_size for item in archive.infolist()), limits.UNPACKED_BYTES, "bytes unpacked"
        )
        if part := workbook_part(archive):
            kind, marks = "xlsx", xlsx_marks(archive, part)
        elif "mimetype" in archive.namelist() and b"spreadsheet" in archive.read("mimetype"):
            kind, marks = "ods", ods_marks(archive)
        else:
            raise Refusal("unknown-file", "it is not an xlsx or ods workbook. Send it as one, or as CSV.")
    sheets, hidden = [], []
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for about in book.sheets_metadata:
            if about.visible != SheetVisibleEnum.Visible:
                hidden.append(about.name)
            elif about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                merged = tuple((*start, *end) for start, end in sheet.merged_cell_ranges or ())
                cells: list[list[object]] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
                sheets.append(_sheet(about.name, cells, marks.get(about.name, {}), merged))
    return Workbook(kind, sheets, hidden)


def _read_xls(content: bytes) -> Workbook:
    from ilc_ops.intake.cells import xls

    book, uncalculated, sheets = xls.open_book(content), xls.uncalculated(content), []
    for sheet in (sheet for sheet in book.sheets() if not sheet.visibility):
        cells, marks = xls.sheet_cells(book, sheet)
        merged = tuple((top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells)
        sheets.append(_sheet(sheet.name, cells, marks | uncalculated.get(sheet.number, {}), merged))
    return Workbook("xls", sheets, [sheet.name for sheet in book.sheets() if sheet.visibility])


def _sheet(
    name: str, cells: list[list[object]], marks: Marks, merged: tuple[tuple[int, int, int, int], ...]
) -> Sheet:
    rows = [list(map(_text, row)) for row in cells]
    for (row, column), mark in marks.items():
        if mark.startswith("#"):
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = mark
        elif row < len(rows) and column < len(rows[row]) and isinstance(rows[row][column], Number):
            rows[row][column] = (
                mark[1:] if mark[0] == "=" else as_shown(float(repr(cells[row][column])), mark[1:])
            )
    return Sheet(name, rows, range(1, len(rows) + 1), None, merged)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Number(float(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell)
