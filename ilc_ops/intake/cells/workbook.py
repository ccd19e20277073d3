"""Workbooks: xlsx, ods and xls, as sheets of text."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.formats import Marks, format_mark, ods_marks, xlsx_marks
from ilc_ops.intake.cells.sheet import Number, Sheet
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
        names = set(archive.namelist())
        if "xl/workbook.xml" in names:
            kind, marks = "xlsx", xlsx_marks(archive)
        elif "mimetype" in names and b"spreadsheet" in archive.read("mimetype"):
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
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = [format_mark(book.format_map[style.format_key].format_str or "") for style in book.xf_list]

    def read() -> Iterator[Sheet]:
        for sheet in (sheet for sheet in book.sheets() if not sheet.visibility):
            cells: list[list[object]] = [sheet.row_values(row) for row in range(sheet.nrows)]
            marks: Marks = {}
            for row, column, cell in (
                (r, c, cell) for r in range(sheet.nrows) for c, cell in enumerate(sheet.row(r))
            ):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR!")
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    cells[row][column] = xlrd.xldate_as_datetime(cell.value, book.datemode)
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    cells[row][column] = bool(cell.value)
                elif mark := formats[cell.xf_index]:
                    marks[row, column] = mark
            merged = tuple(
                (top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells
            )
            yield _sheet(sheet.name, cells, marks, merged)

    return Workbook("xls", list(read()), [sheet.name for sheet in book.sheets() if sheet.visibility])


def _sheet(
    name: str, cells: list[list[object]], marks: Marks, merged: tuple[tuple[int, int, int, int], ...]
) -> Sheet:
    rows = [[_text(cell) for cell in row] for row in cells]
    for (row, column), mark in marks.items():
        if mark.startswith("#"):
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = mark
        elif row < len(rows) and column < len(rows[row]) and isinstance(rows[row][column], Number):
            rows[row][column] = _as_shown(Decimal(repr(cells[row][column])), mark)
    return Sheet(name, rows, range(1, len(rows) + 1), None, merged)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Number(float(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell)


def _as_shown(number: Decimal, mark: str) -> Number:
    """What was typed: a sheet stores 43.17 % as 0.4317, and the code 007 as 7."""
    if mark != "%":
        return Number(float(number), f"{int(number):0{len(mark)}}" if number == int(number) else None)
    percent = float(f"{number * 100:.15g}")
    cell = Number(percent, f"{percent:.15g} %")
    cell.figure += " %"
    return cell
