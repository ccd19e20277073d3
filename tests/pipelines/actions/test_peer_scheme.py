"""A scheme with peer groups in a home: from the form to SQL, the reports, an issue and its differences."""

import io

import openpyxl
import polars as pl
import pytest

from ilc_ops import intake
from ilc_ops.reports import forms
from pipelines.actions.issuing import issue
from tests.homes import ask, new_home, update

SETTINGS = """
protocol = "clinical"
peers = { min_labs = 3, entries = 2 }
scoring.allowable_percent = 10
design = { results = 1, conditions = ["Temperature (°C)", "Unusual events"] }
report.pdf = false
"""
OTHERS = pl.DataFrame(
    {
        "lab": list("BCDEFG"),
        "method": ["Alpha"] * 2 + ["Beta"] * 3 + ["Secret"],
        "value": [99, 101, 119, 120, 121, 110],
    }
).with_columns(property=pl.lit("Glucose"))


def send_form(home, name, *entries):
    scheme = intake.load_scheme(home.scheme_folder("water"), "water")
    book = openpyxl.load_workbook(
        io.BytesIO(forms.workbook(scheme, forms.Form("R1", [("Glucose", "1", None)]), "A"))
    )
    for row, (value, method) in enumerate(entries, 15):
        book["Results"][f"D{row}"], book["Results"][f"G{row}"] = value, method
        book["Results"][f"H{row}"] = f"{method} 2000"
    book["Conditions"]["B3"] = 23.1
    book.save(home.inbox("water") / name)


def test_from_a_form_with_two_entries_to_an_issue(tmp_path):
    home = new_home(tmp_path, rounds=(), settings=SETTINGS)
    OTHERS.with_columns(round=pl.lit("R1")).write_csv(home.inbox("water") / "others.csv")
    send_form(home, "a.xlsx", (100, "Alpha"), (120, "Beta"))
    update(home)
    basis = "SELECT entry, peer_group, assigned_value, signal FROM score_basis WHERE lab = 'A' ORDER BY entry"
    assert ask(home, basis) == [(1, "Alpha", 100, "satisfactory"), (2, "Beta", 120, "satisfactory")]
    assert ask(home, "SELECT labs FROM assigned_values") == [(7,)]
    assert ask(home, "SELECT lab, remark FROM remarks") == [("A", "Temperature (°C): 23.1")]

    issue(home, "water", "R1", None, lambda _: None, lambda _: None)
    send_form(home, "a.xlsx", (100, "Alpha"), (150, "Beta"))
    update(home, reports=True)
    assert ask(home, "SELECT assigned_value FROM issued_scores WHERE lab = 'E'") == [(pytest.approx(120),)]
    [(message,)] = ask(home, "SELECT message FROM findings WHERE code = 'differs-from-issue'")
    assert "entry_scores" in message
    pages = list(home.reports.rglob("R1/**/report.html"))
    assert pages
    for page in pages:
        text = page.read_text(encoding="utf-8")
        assert "Beta" in text
        assert "Secret" not in text
        assert "Beta 2000" not in text

    send_form(home, "later.xlsx", (121, "Beta"))
    update(home)
    assert ask(home, "SELECT entry, peer_group FROM score_basis WHERE lab = 'A'") == [(1, "Beta")]
    assert ask(home, "SELECT lab FROM findings WHERE code = 'entry-replaced'") == [("A",)]
    assert ask(home, "SELECT status FROM participation WHERE lab = 'A'") == [("reported",)]
