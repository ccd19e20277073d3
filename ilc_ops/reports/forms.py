"""The workbook that a laboratory fills in. `intake` reads it back with no settings."""

import datetime
import io
from collections.abc import Sequence
from dataclasses import dataclass

import xlsxwriter

from ilc_ops.intake.cells.workbook import read_workbook
from ilc_ops.intake.files import FORM_TITLE
from ilc_ops.intake.layout.conditions import CONDITIONS_TITLE
from ilc_ops.settings.declarations import Round
from ilc_ops.settings.scheme import Scheme

_NAMED = ("Method", "Instrument")
_PEERS = "Name your method and instrument in every row: they decide whom you are compared with."
_GUIDE = (
    'Fill in the shaded cells, with one result in each. Write "not tested" for what you did not measure.',
    "Write a result below your limit with a less-than sign. Correct the unit if you use another.",
)


@dataclass(frozen=True)
class Form:
    """What a round asks of every laboratory. `measurands` are (property, level, unit)."""

    round: str
    measurands: Sequence[tuple[str, str, str | None]]
    replicates: int | None = None
    stage: str = "main"
    return_to: str | None = None


def result_headings(scheme: Scheme, property_name: str, replicates: int | None) -> list[str]:
    """The results that a property needs: its design's, unless `replicates` says how many."""
    settings = scheme.settings_of(property_name)
    if settings.precision.method == "staggered":
        return ["Day 1,1", "Day 1,2", "Day 2"]
    count = replicates or (settings.design.results or 2) * settings.determinations
    return [f"Result {number}" for number in range(1, count + 1)]


def addressee(content: bytes) -> tuple[str, ...]:
    """The scheme, round, stage and laboratory that a form states."""
    return tuple(sheet.cell(row, 1) for sheet in read_workbook(content).sheets[:1] for row in range(2, 6))


def stated_name(content: bytes) -> str:
    """The laboratory's name as a form gives it, beside its code."""
    sheets = read_workbook(content).sheets
    return next((sheet.cell(5, 4) for sheet in sheets if sheet.cell(0, 0) == FORM_TITLE), "")


def workbook(scheme: Scheme, form: Form, lab: str) -> bytes:
    """One laboratory's form. Names are written as text, never as formulas or numbers."""
    needed = {name: result_headings(scheme, name, form.replicates) for name, _, _ in form.measurands}
    results = list(dict.fromkeys(heading for own in needed.values() for heading in own))
    headings = ["Property", "Level", "Unit", *results, "Expanded uncertainty", "Coverage factor", *_NAMED]

    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # The same form gives the same bytes.
    box = {"border": 1, "border_color": "#B0B7BF"}
    shaded = box | {"bg_color": "#FFF9E0", "locked": False}
    bold, fixed = book.add_format({"bold": True}), book.add_format(box | {"num_format": "@"})
    number, text = book.add_format(shaded), book.add_format(shaded | {"num_format": "@", "text_wrap": True})
    sheet = book.add_worksheet("Results")
    sheet.write_string(0, 0, FORM_TITLE, book.add_format({"bold": True, "font_size": 14}))

    deadline = scheme.rounds.get(scheme.names["round"].key(form.round), Round()).deadline
    given = {"Scheme": scheme.name, "Round": form.round, "Stage": form.stage, "Laboratory": lab}
    for row, (label, value) in enumerate(given.items(), 2):
        sheet.write_string(row, 0, f"{label}:", bold)
        sheet.write_string(row, 1, value)
    # Each behind a label of its own, so that no name or title is read back as a key.
    about = {
        (1, 0, "Provider"): scheme.report.provider,
        (2, 3, "Title"): scheme.report.title,
        (5, 3, "Name"): scheme.labs[lab].name if lab in scheme.labs else None,
        (8, 0, "Return to"): form.return_to,
    }
    for (row, column, label), words in about.items():
        if words:
            sheet.write_string(row, column, f"{label}:", bold)
            sheet.write_string(row, column + 1, words)
    sheet.write_string(6, 0, "Date of analysis:", bold)
    sheet.write_blank(6, 1, None, book.add_format(shaded | {"num_format": "yyyy-mm-dd", "align": "left"}))
    sheet.write_string(7, 0, "Remarks:", bold)
    sheet.merge_range(7, 1, 7, len(headings) - 1, "", text)
    sheet.set_row(7, 45)
    settings = {name: scheme.settings_of(name) for name in needed}
    conditions = list(dict.fromkeys(each for own in settings.values() for each in own.design.conditions))
    requests = [
        _PEERS * any(own.peers.by for own in settings.values()),
        "Fill in the sheet Conditions too." * bool(conditions),
        f"Please return it by {deadline}." * bool(deadline),
    ]
    for row, line in enumerate(filter(None, (*_GUIDE, " ".join(filter(None, requests)))), 9):
        sheet.write_string(row, 0, line)

    top = 13
    header = book.add_format(box | {"bold": True, "bg_color": "#E4E8ED", "text_wrap": True})
    sheet.write_row(top, 0, headings, header)
    entries = {name: own.peers.entries if own.peers.by else 1 for name, own in settings.items()}
    rows = [each for each in form.measurands for _ in range(entries[each[0]])]
    for row, (name, level, unit) in enumerate(rows, top + 1):
        sheet.write_string(row, 0, name, fixed)
        sheet.write_string(row, 1, level, fixed)
        sheet.write_string(row, 2, unit or "", text)
        for column, heading in enumerate(headings[3:-2], 3):
            asked = heading in needed[name] or heading not in results
            sheet.write_blank(row, column, None, number if asked else fixed)
        sheet.write_row(row, len(headings) - 2, [None, None], text)

    sheet.set_column(0, 0, min(max(18, *(len(name) + 2 for name in needed)), 50))
    sheet.set_column(1, len(headings) - 3, 13)
    sheet.set_column(len(headings) - 2, len(headings) - 1, 22)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(top)
    # With no password: it guards the keys against slips, and locks nobody out.
    sheet.protect(options={"format_columns": True, "format_rows": True, "format_cells": True})
    if conditions:
        sheet = book.add_worksheet("Conditions")
        sheet.write_string(0, 0, CONDITIONS_TITLE, bold)
        for row, condition in enumerate(conditions, 2):
            sheet.write_string(row, 0, condition, fixed)
            sheet.write_blank(row, 1, None, text)
        sheet.set_column(0, 1, 44)
        sheet.protect(options={"format_columns": True, "format_rows": True})
    book.close()
    return content.getvalue()
