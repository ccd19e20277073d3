"""Writing submissions in the formats that laboratories use, and reading them back."""

import datetime
import io
import re
import tomllib

from ilc_ops import intake


def scheme(toml=""):
    return intake.scheme_from(None, "test", {"protocol": "szk", **tomllib.loads(toml)})


def read(content, toml="", name="results.csv", in_home=False):
    content = content.encode() if isinstance(content, str) else content
    return intake.read_file(content, name, scheme(toml), in_home=in_home)


def taken(reading, *columns):
    """The rows of a reading that has no error."""
    assert not errors(reading), errors(reading)
    return reading.results.select(columns or ("lab", "value")).rows()


def errors(reading):
    return messages(reading.findings, "error")


def messages(findings, severity):
    return [f"{code}: {text}" for level, code, text, *_ in findings.rows() if level == severity]


def grid(text):
    """Rows of cells from lines with bars between them. What looks like a number is typed as one."""

    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell.strip() or None

    return [[typed(cell) for cell in line.split("|")] for line in text.strip("\n").split("\n")]


def _cells(rows):
    return (
        (r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell not in (None, "")
    )


def xlsx(sheets, merged=(), hidden=()):
    """`sheets` maps names to rows. A cell may be (number, format), and text after # is an error."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for area in merged:
                sheet.merge_range(area, "")
            for row, column, cell in _cells(rows):
                if isinstance(cell, tuple):
                    sheet.write(row, column, cell[0], book.add_format({"num_format": cell[1]}))
                elif cell in ("#DIV/0!", "#N/A"):
                    sheet.write_formula(row, column, "=1/0", None, cell)
                else:
                    sheet.write(row, column, cell)
            if name in hidden:
                sheet.hide()
    return content.getvalue()


def xls(sheets):
    import xlwt

    book, content = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, cell in _cells(rows):
            value, shape = (cell, "YYYY-MM-DD") if isinstance(cell, datetime.date) else (cell, "General")
            value, shape = cell if isinstance(cell, tuple) else (value, shape)
            if cell == "#DIV/0!":
                sheet.row(row).set_cell_error(column, cell)
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=shape))
    book.save(content)
    return content.getvalue()


def ods(sheets):
    from odf import opendocument, table, text

    def written(cell):
        if cell in (None, ""):
            return table.TableCell()
        if isinstance(cell, tuple):
            element = table.TableCell(valuetype="percentage" if "%" in cell[1] else "float", value=cell[0])
        elif isinstance(cell, datetime.date):
            element = table.TableCell(valuetype="date", datevalue=cell.isoformat())
        elif isinstance(cell, str):
            element = table.TableCell(
                valuetype="string", **({"formula": "of:=1/0"} if cell == "#DIV/0!" else {})
            )
        else:
            element = table.TableCell(valuetype="float", value=cell)
        element.addElement(text.P(text=str(cell)))
        return element

    book, content = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            line = table.TableRow()
            for cell in row or [None]:
                line.addElement(written(cell))
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)
    book.write(content)
    return content.getvalue()


WORKBOOKS = {"xlsx": xlsx, "xls": xls, "ods": ods}


def advice(errors):
    """Each of the settings that errors say were tried, as TOML."""
    ways = re.findall(r"(?:Tried on this file:|; or) (input\..*?) \([\d,]+ results?\)", "\n".join(errors))
    return [way.replace(", input.", "\ninput.") for way in ways]
