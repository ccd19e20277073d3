"""`ilc form`: written, filled in and read back."""

import datetime
import os
import shutil
import subprocess

import openpyxl
import pytest

from ilc_ops import InputError
from ilc_ops.reports import forms
from pipelines.actions.forms import write_forms
from pipelines.cli.form import form
from tests.homes import SMALL, new_home, update
from tests.submissions import read, scheme, taken
from warehouse import release

SETTINGS = """
protocol = "szk"
[input]  # Meant for another layout: our own forms must not be read by it.
first_row = 3
cells.lab = "Z1"
[properties.Pb]
unit = "mg/kg"
[properties."=Total N"]
[levels.1]
[levels.2]
[rounds.R1]
deadline = 2026-04-30
[labs.007]
[labs."a/b"]
"""


def fill(path, cells, to):
    book = openpyxl.load_workbook(path)
    for address, value in cells.items():
        assert not book.active[address].protection.locked
        book.active[address] = value
    book.save(to)


def test_a_filled_form_goes_through_a_run(tmp_path, ilc):
    home = new_home(tmp_path, rounds=(), settings=SETTINGS)
    paths = ilc("form", "water", "r1", "--replicates", 3, "--home", tmp_path).stdout.split()
    folder = tmp_path / "forms" / "water" / "R1"
    assert paths == [str(folder / "R1_007.xlsx"), str(folder / "R1_a%2Fb.xlsx")]
    cells = {"B7": datetime.date(2026, 4, 1), "B8": "Bottle 2: leaking, 3 mL lost"}
    cells |= {
        "D15": 1.286,
        "E15": "1,3",
        "F15": "<0,5",
        "G15": 0.2,
        "H15": 2,
        "I15": "ICP-MS",
        "D18": 7,
        "C18": "%",
    }
    fill(paths[0], cells, home.inbox("water") / "renamed.xlsx")
    update(home)
    current = release.required(home)
    results = current.read("results", "water")
    assert results["round", "lab", "date"].unique().rows() == [("R1", "007", datetime.date(2026, 4, 1))]
    assert results[
        "property", "level", "value", "censored", "unit", "expanded_uncertainty", "method"
    ].rows() == [
        ("=Total N", "2", 7, None, "%", None, None),
        ("Pb", "1", 1.286, None, "mg/kg", 0.2, "ICP-MS"),
        ("Pb", "1", 1.3, None, "mg/kg", 0.2, "ICP-MS"),
        ("Pb", "1", 0.5, "<", "mg/kg", 0.2, "ICP-MS"),
    ]
    assert current.read("remarks", "water")["lab", "remark"].rows() == [("007", cells["B8"])]


@pytest.mark.parametrize("lab", ["L1", "Mean", "Test", "SD"])
def test_a_staggered_pretest_form_reads_back_with_no_settings(tmp_path, lab):
    settings = scheme('protocol = "cen-tr-10345"')
    (tmp_path / "a.xlsx").write_bytes(
        forms.workbook(settings, forms.Form("2026", [("V", "Sample", "%")], stage="pretest"), lab)
    )
    fill(tmp_path / "a.xlsx", {"D15": 1, "E15": 2, "F15": 3}, tmp_path / "a.xlsx")
    reading = read(
        (tmp_path / "a.xlsx").read_bytes(), "[labs.Mean]" * (lab == "Mean"), "R9/a.xlsx", in_home=True
    )
    assert taken(reading, "round", "stage", "lab", "property", "level", "day", "replicate", "value") == [
        ("2026", "pretest", lab, "V", "Sample", *rest) for rest in [(1, 1, 1), (1, 2, 2), (2, 1, 3)]
    ]


def test_the_latest_round_supplies_what_is_not_declared(tmp_path, capsys):
    update(new_home(tmp_path, rounds=(1,)))
    form("water", "next", home=tmp_path)
    paths = capsys.readouterr().out.split()
    assert len(paths) == SMALL.labs
    rows = list(openpyxl.load_workbook(paths[0]).active.iter_rows(min_row=15, max_col=2, values_only=True))
    assert rows == [("P001", "M1"), ("P001", "M2"), ("P002", "M1"), ("P002", "M2")]


def test_a_filled_form_is_never_overwritten(tmp_path):
    new_home(tmp_path, rounds=(), settings=SETTINGS)
    for _ in range(2):
        form("water", "R1", labs=["L9"], out=tmp_path, home=tmp_path)
    fill(tmp_path / "R1_L9.xlsx", {"D15": 1}, tmp_path / "R1_L9.xlsx")
    with pytest.raises(InputError, match="not a blank form"):
        form("water", "R1", labs=["L9"], out=tmp_path, home=tmp_path)


def test_a_scheme_with_nothing_to_ask_says_what_to_declare(tmp_path):
    new_home(tmp_path, rounds=())
    with pytest.raises(InputError, match="there is no property"):
        form("water", "R1", home=tmp_path)


def titled(words):
    return f"""{SETTINGS}
        name = "{words}"
        [report]
        provider = "{words}"
        title = "{words}"
        contact = "{words}"
    """


@pytest.mark.parametrize("words", ["Sample 7", "Laboratory", "Lab: L9", "Results", "Pb", "=1+1", "12"])
def test_no_title_or_name_is_read_back_as_a_key(tmp_path, words):
    asked = forms.Form("R1", [("Pb", "1", None)], return_to=words)
    (tmp_path / "a.xlsx").write_bytes(forms.workbook(scheme(titled(words).split("\n", 2)[2]), asked, "a/b"))
    fill(tmp_path / "a.xlsx", {"D15": 1}, tmp_path / "a.xlsx")
    reading = read((tmp_path / "a.xlsx").read_bytes(), "", "a.xlsx")
    assert taken(reading, "round", "lab", "property", "level", "value") == [("R1", "a/b", "Pb", "1", 1)]
    assert reading.remarks.is_empty()


def test_a_form_survives_libreoffice(tmp_path):
    if not shutil.which("soffice"):
        (pytest.fail if os.environ.get("ILC_REQUIRE_REFERENCE") else pytest.skip)(
            "LibreOffice is not installed"
        )
    home = new_home(tmp_path, rounds=(), settings=titled("Příklad & Co"))
    paths = write_forms(home, "water", "R1")
    for path, kind in zip(paths, ("ods", "xlsx"), strict=True):
        fill(path, {"B7": datetime.date(2026, 4, 1), "D15": 1.286, "E15": "<0,5"}, path)
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        command = [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            kind,
            "--outdir",
            home.inbox("water"),
            path.name,
        ]
        subprocess.run(command, cwd=path.parent, check=True, capture_output=True)
    update(home)
    assert release.required(home).read("results", "water")[
        "round", "lab", "level", "value", "unit", "date"
    ].rows() == [
        ("R1", lab, "1", value, "mg/kg", datetime.date(2026, 4, 1))
        for lab in ("007", "a/b")
        for value in (1.286, 0.5)
    ]
    [saved] = home.inbox("water").glob("*.xlsx")
    sheet = openpyxl.load_workbook(saved).active
    assert [sheet[cell].value for cell in ("B2", "E3", "E6", "B9")] == ["Příklad & Co"] * 4
    assert sheet.protection.sheet
    assert all(sheet[cell].protection.locked for cell in ("B3", "B4", "B5", "B6", "A15", "B15", "D14"))
    assert not sheet["D15"].protection.locked
