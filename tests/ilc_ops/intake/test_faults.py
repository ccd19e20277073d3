"""Small invented files, each of a kind that was once misread, or refused with advice that did not work."""

from pathlib import Path

import polars as pl
import pytest

from ilc_ops import intake
from tests.submissions import advice, errors, messages, read, scheme, taken

FOLDER = Path(__file__).with_name("faults")
SETTINGS = {
    "value-range-pools-analytes": 'input.columns.value = "C:E"',
    "across-level-ignored": 'input.across = "level"',
}
AMBIGUOUS = {"duplicate-message-names-no-column", "results-without-lab-codes", "two-samples-same-headings"}
SIX = [10.1, 10.3, 9.9, 10.2, 10.0, 10.4]


def fault(name, toml=""):
    [path] = (
        path for path in FOLDER.glob(name if "." in name else f"{name}.*") if ".expected" not in path.name
    )
    return read(path.read_bytes(), toml, path.name)


@pytest.mark.parametrize("name", sorted(path.name.split(".")[0] for path in FOLDER.glob("*.expected.csv")))
def test_the_expected_results_at_once_or_by_the_first_advice(name):
    expected = pl.read_csv(FOLDER / f"{name}.expected.csv", infer_schema=False).cast({"value": pl.Float64})
    reading = fault(name, SETTINGS.get(name, ""))
    if name in AMBIGUOUS:
        assert len(errors(reading)) == 1
        reading = fault(name, advice(errors(reading))[0])
    assert sorted(taken(reading, *expected.columns)) == sorted(expected.rows())


def test_a_sign_is_used_and_a_flag_holds_its_row_until_it_is_explained():
    assert taken(fault("sign-in-its-own-column"), "censored", "value")[-1] == ("<", 1)
    flagged = fault("flag-u")
    assert flagged.held["lab"].to_list() == ["L7"]
    assert taken(fault("flag-u", advice(errors(flagged))[0]), "censored", "value")[-1] == ("<", 1)


def test_two_instruments_are_not_averaged_in_silence():
    _, findings = intake.combine([fault("two-instruments")], scheme())
    assert findings["code", "lab"].rows() == [("instruments-mixed", "L1")]


@pytest.mark.parametrize(
    "name", ["formula-stored-as-zero.xlsx", "formula-never-calculated.ods", "formula-never-calculated.xls"]
)
def test_an_uncalculated_formula_is_held(name):
    reading = fault(name)
    assert reading.results["value"].to_list() == SIX[:5]
    assert reading.held["lab"].to_list() == ["L6"]


def test_a_cell_means_what_it_shows():
    assert taken(fault("format-shows-less-than"), "censored", "value")[-1] == ("<", 0.05)
    assert taken(fault("format-with-condition"), "value", "unit") == [(value, None) for value in SIX]
    assert taken(fault("format-pads-code"), "lab") == [(f"00{at}",) for at in range(1, 7)]


@pytest.mark.parametrize("name", ["cells-without-address", "styles-part-renamed"])
def test_formats_are_found_wherever_they_are(name):
    assert taken(fault(name), "value", "unit") == [(value, "%") for value in SIX]


@pytest.mark.parametrize(("name", "warnings"), [("workbook-part-renamed", 0), ("number-in-date-cell", 1)])
def test_an_odd_workbook_is_not_called_damaged(name, warnings):
    reading = fault(name)
    assert taken(reading, "value") == [(value,) for value in SIX]
    assert len(messages(reading.findings, "warning")) == reading.results["date"].null_count() == warnings
