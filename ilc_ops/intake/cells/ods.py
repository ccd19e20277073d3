"""What calamine does not report of an OpenDocument workbook's cells, which come with the text they show."""

import re
import zipfile
from xml.etree import ElementTree

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.number_formats import NOT_CALCULATED, Marks
from ilc_ops.intake.notation.number import read_token


def ods_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The marks of each sheet, by row and column. A run of equal rows or cells is written once."""
    marks: dict[str, Marks] = {}
    for table in ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table"):
        own = marks.setdefault(_attributes(table)["name"][0], {})
        top = width = 0
        for row in table.iterfind(".//{*}table-row"):
            height, left = int(_attributes(row).get("number-rows-repeated", ["1"])[0]), 0
            for cell in row:
                about = _attributes(cell)
                count = int(about.get("number-columns-repeated", ["1"])[0])
                text = "".join(text for line in cell.iterfind("{*}p") for text in line.itertext()).strip()
                if text or "value-type" in about or "formula" in about:
                    width = max(width, left + count)
                    limits.check_extent(top + height, width)
                if mark := _mark(about, text, len(cell) > 0):
                    own |= {
                        (top + down, left + along): mark for down in range(height) for along in range(count)
                    }
                left += count
            top += height
    return marks


def _mark(about: dict[str, list[str]], text: str, shows: bool) -> str | None:
    kinds = about.get("value-type", [])
    if "error" in kinds or ("formula" in about and text.startswith(("#", "Err:"))):
        return "#" + text.lstrip("#").replace(":", " ")
    if "formula" in about and not shows and not any(name.endswith("value") for name in about):
        return NOT_CALCULATED
    if not {"float", "percentage"} & set(kinds):
        return None
    if re.match(r"[<>≤≥]|0\d+$|[^\W\d]", text):
        return f"={text}"
    token = read_token(text)
    if "percentage" in kinds and (token.number is None or token.unit):
        return ":#.#%"
    return f':#.#" {token.unit}"' if token.unit else None


def _attributes(element: ElementTree.Element) -> dict[str, list[str]]:
    """By their names without the namespace, which two may share."""
    found: dict[str, list[str]] = {}
    for name, value in element.attrib.items():
        found.setdefault(name.rpartition("}")[2], []).append(value)
    return found
