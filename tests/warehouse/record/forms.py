"""A scheme whose laboratories fill in the workbooks of `ilc form`."""

import contextlib
import io

import openpyxl

from pipelines.cli.form import form

SCHEME = "[properties.Lead]\n[properties.Zinc]\n" + "".join(f"[labs.L{n}]\n" for n in range(1, 6))
LABELS = {"round": "Round:", "stage": "Stage:", "lab": "Laboratory:", "remarks": "Remarks:"}


def blank(office, round_name, lab):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        form("water", round_name, labs=[lab], home=office.home.root)
    return openpyxl.load_workbook(printed.getvalue().strip())


def rows_of(sheet):
    """The row of each property and of each label."""
    return {cell.value: cell.row for cell in sheet["A"]}


def own(lab):
    """Two results for each property, unlike any other laboratory's."""
    n = int(lab[1:]) / 4
    return {"Lead": (10 + n, 10.125 + n), "Zinc": (50 - n, 50.125 - n)}


def fill(office, path, lab, results=None, round_name="R1"):
    book = blank(office, round_name, lab)
    (office.inbox / path).parent.mkdir(parents=True, exist_ok=True)
    book.save(office.inbox / path)
    edit(office, path, **(results or own(lab)))


def edit(office, path, **cells):
    """Change the round, stage, lab or remarks, or a property's results. A new property gets a new row."""
    book = openpyxl.load_workbook(office.inbox / path)
    sheet = book.active
    for name, value in cells.items():
        rows = rows_of(sheet)
        if name in LABELS:
            sheet.cell(rows[LABELS[name]], 2, value)
            continue
        row, headings = rows.get(name, sheet.max_row + 1), [cell.value for cell in sheet[rows["Property"]]]
        sheet.cell(row, 1, name)
        sheet.cell(row, 2, "1")
        for column, each in enumerate(value, headings.index("Result 1") + 1):
            sheet.cell(row, column).value = each
    book.save(office.inbox / path)


def current(office, lab, round_name="R1", stage="main"):
    """A laboratory's results, in the form in which `fill` takes them."""
    rows = office.tables["results"].filter(lab=lab, round=round_name, stage=stage)
    found = rows.group_by("property").agg("value").rows()
    return {name: tuple(values) for name, values in found}
