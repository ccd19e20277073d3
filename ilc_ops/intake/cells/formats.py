"""What calamine does not report of a workbook's cells: errors, and formats that change a number's meaning.

A mark is an error's text (`#DIV/0!`), `%` for a percentage, or zeros for a code that is padded with them.
This pass also refuses a sheet whose farthest cell would make calamine's dense table too large.
"""

import posixpath
import re
import zipfile
from xml.etree import ElementTree

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.sheet import column_of

Marks = dict[tuple[int, int], str]

NOT_CALCULATED = "#Formula never calculated"
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]*?)?(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["']""")
_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_STYLE = re.compile(rb"""\ss=["'](\d+)["']""")
_STORED = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)<")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ERROR = re.compile(rb"""\st=["']e["']""")


def format_mark(code: str) -> str | None:
    """The mark for a number format. A percent sign in quotes is only decoration."""
    active = re.sub(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]', "", code)
    return "%" if "%" in active else code if re.fullmatch("00+", code) else None


def xlsx_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The marks of each visible sheet, by row and column."""
    formats = _xlsx_formats(archive)
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {each.get("Id"): each.get("Target", "") for each in relations}
    marks = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if sheet.get("state", "visible") == "visible":
            target = next(targets[value] for name, value in sheet.attrib.items() if name.endswith("}id"))
            path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
            marks[sheet.get("name", "")] = _sheet_marks(archive.read(path), formats)
    return marks


def _xlsx_formats(archive: zipfile.ZipFile) -> dict[int, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes: dict[str | None, str] = {"9": "0%", "10": "0.00%"}
    codes |= {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
    marks = (format_mark(codes.get(each.get("numFmtId"), "")) for each in styles.iterfind("{*}cellXfs/*"))
    return {index: mark for index, mark in enumerate(marks) if mark}


def _sheet_marks(xml: bytes, formats: dict[int, str]) -> Marks:
    rows, letters = 0, b"A"
    for found in _FILLED.finditer(xml):
        rows = max(rows, int(found[2]))
        if (len(found[1]), found[1]) > (len(letters), letters):
            letters = found[1]
    limits.check_extent(rows, column_of(letters.decode()) + 1)
    marks: Marks = {}
    if not (formats or _ERROR.search(xml) or _FORMULA.search(xml)):
        return marks
    for cell in _CELL.finditer(xml):
        attributes, inside = cell[1] or b"", cell[2]
        stored, style = _STORED.search(inside), _STYLE.search(attributes)
        mark = formats.get(int(style[1])) if style else None
        if _ERROR.search(attributes):
            mark = "#" + (stored[1].decode().lstrip("#") if stored else "ERROR!")
        elif (
            not stored
            and _FORMULA.search(inside)
            and not re.search(rb"""\st=["']""", attributes.replace(b't="n"', b""))
        ):
            mark = NOT_CALCULATED
        if mark:
            # A cell that has no address cannot be placed, and the workbook is refused.
            [(column, row)] = _ADDRESS.findall(attributes)
            marks[int(row) - 1, column_of(column.decode())] = mark
    return marks


def ods_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The same for OpenDocument, which writes a run of equal rows or cells once."""
    marks: dict[str, Marks] = {}
    for table in ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table"):
        own = marks.setdefault(_attributes(table)["name"][0], {})
        top = width = 0
        for row in table.iterfind(".//{*}table-row"):
            height, left = int(_attributes(row).get("number-rows-repeated", ["1"])[0]), 0
            for cell in row:
                about = _attributes(cell)
                count = int(about.get("number-columns-repeated", ["1"])[0])
                kinds, text = about.get("value-type", []), "".join(cell.itertext()).strip()
                if kinds or text:
                    width = max(width, left + count)
                    limits.check_extent(top + height, width)
                failed = "error" in kinds or ("formula" in about and text.startswith(("#", "Err:")))
                mark = (
                    "#" + text.lstrip("#").replace(":", " ")
                    if failed
                    else "%"
                    if "percentage" in kinds
                    else None
                )
                if mark:
                    own |= {
                        (top + down, left + along): mark for down in range(height) for along in range(count)
                    }
                left += count
            top += height
    return marks


def _attributes(element: ElementTree.Element) -> dict[str, list[str]]:
    """By their names without the namespace, which two may share."""
    found: dict[str, list[str]] = {}
    for name, value in element.attrib.items():
        found.setdefault(name.rpartition("}")[2], []).append(value)
    return found
