"""What calamine does not report of an xlsx workbook's cells: errors, uncalculated formulas and formats.

This pass also refuses a sheet whose farthest cell would make calamine's dense table too large.
"""

import posixpath
import re
import zipfile
from functools import lru_cache
from xml.etree import ElementTree

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.number_formats import NOT_CALCULATED, Marks, says_more
from ilc_ops.intake.cells.sheet import column_of

_CELL = rb"c%b(\s[^>]*?)?(?:/>|>(.*?)</(?:\w+:)?c>)"
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(?:(row)(\s[^>]*)?/?>|%b)" % (_CELL % b""), re.DOTALL)
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]*)(\d+)["']""")
_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_UNADDRESSED = re.compile(rb"""<(?:\w+:)?c(?=[\s/>])(?![^>]*\sr=["'][A-Z]+\d+["'])""")
_STYLE = re.compile(rb"""\ss=["'](\d+)["']""")
_STORED = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)<")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ERROR = re.compile(rb"""\st=["']e["']""")
_TEXT = re.compile(rb"""\st=["'](?:str|inlineStr)["']""")


def workbook_part(archive: zipfile.ZipFile) -> str | None:
    """The path of the workbook's own part; None in any other archive, such as a text document."""
    path = _part(_related(archive, ""), "officeDocument") or "xl/workbook.xml"
    if path not in archive.namelist() or not path.endswith(".xml"):
        return None
    return path if re.search(rb"<(\w+:)?workbook\b", archive.read(path)) else None


def xlsx_marks(archive: zipfile.ZipFile, part: str) -> dict[str, Marks]:
    """The marks of each visible sheet, by row and column."""
    related, book = _related(archive, part), ElementTree.fromstring(archive.read(part))
    formats = _formats(archive, _part(related, "styles") or "xl/styles.xml")
    # A program that cannot calculate stores 0, and asks whoever opens the workbook to do it.
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    marks = {}
    for sheet in book.iterfind(".//{*}sheet"):
        if sheet.get("state", "visible") == "visible":
            path = next(related[value][1] for name, value in sheet.attrib.items() if name.endswith("}id"))
            marks[sheet.get("name", "")] = _sheet_marks(archive.read(path), formats, stale)
    return marks


def _related(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and path of each part that a part refers to, by its id."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in archive.namelist():
        return {}
    return {
        each.get("Id", ""): (
            each.get("Type", "").rpartition("/")[2],
            posixpath.normpath(posixpath.join(f"/{folder}", each.get("Target", ""))).lstrip("/"),
        )
        for each in ElementTree.fromstring(archive.read(listing))
    }


def _part(related: dict[str, tuple[str, str]], kind: str) -> str | None:
    return next((path for own, path in related.values() if own == kind), None)


def _formats(archive: zipfile.ZipFile, part: str) -> dict[int, str]:
    if part not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(part))
    codes: dict[str | None, str] = {"9": "0%", "10": "0.00%"}
    codes |= {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    own = (codes.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*"))
    return {index: f":{code}" for index, code in enumerate(own) if says_more(code)}


def _sheet_marks(xml: bytes, formats: dict[int, str], stale: bool) -> Marks:
    columns, numbers = zip(*_FILLED.findall(xml), (b"A", b"0"), strict=True)
    rows, letters = max(map(int, set(numbers))), max(set(columns), key=lambda each: (len(each), each))
    limits.check_extent(rows, column_of(letters.decode()) + 1)
    marks: Marks = {}
    # A search for plain bytes is many times faster than one for a pattern.
    errors = b'"e"' in xml or b"'e'" in xml
    formulas = (b"<f" in xml or b":f" in xml) and _FORMULA.search(xml)
    if rows and not (formats or errors or formulas):
        return marks
    cells = _ROW_OR_CELL if errors or formulas or _UNADDRESSED.search(xml) else _styled(tuple(formats))
    row = column = widest = -1
    for is_row, of_row, attributes, inside in (found.groups(b"") for found in cells.finditer(xml)):
        # A row or cell without an address follows the one before it.
        address = _ADDRESS.search(of_row or attributes)
        row = int(address[2]) - 1 if address else row + bool(is_row)
        column = -1 if is_row else column_of(address[1].decode()) if address else column + 1
        if inside and not address:
            limits.check_extent(row + 1, (widest := max(widest, column)) + 1)
        if inside and (mark := _mark(attributes, inside, formats, stale)):
            marks[row, column] = mark
    return marks


@lru_cache(64)
def _styled(styles: tuple[int, ...]) -> re.Pattern[bytes]:
    """Like `_ROW_OR_CELL`, but it finds only the cells in those styles."""
    own = rb"""(?=[^>]*\ss=["']0*(?:%b)["'])""" % "|".join(map(str, styles)).encode()
    return re.compile(rb"<(?:\w+:)?()()" + _CELL % own, re.DOTALL)


def _mark(attributes: bytes, inside: bytes, formats: dict[int, str], stale: bool) -> str | None:
    stored, style = _STORED.search(inside), _STYLE.search(attributes)
    if _ERROR.search(attributes):
        return "#" + (stored[1].decode().lstrip("#") if stored else "ERROR!")
    if _FORMULA.search(inside) and (stale and stored[1] == b"0" if stored else not _TEXT.search(attributes)):
        return NOT_CALCULATED
    return formats.get(int(style[1])) if style else None
