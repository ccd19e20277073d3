"""Numbers and dates as they are written."""

import datetime

import pytest

from tests.submissions import WORKBOOKS, errors, messages, read, taken, xlsx


def column(*cells, separator=";", toml=""):
    lines = [f'L{at}{separator}"{cell}"' for at, cell in enumerate(cells)]
    return read("\n".join([f"lab{separator}value", *lines]), toml)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("−1.5", (-1.5, None, None)),
        ("+.5", (0.5, None, None)),
        ("1,5E-03", (0.0015, None, None)),
        ("1.2 × 10⁻³", (0.0012, None, None)),
        ("1.2x10^3", (1200, None, None)),
        ("４３．１７", (43.17, None, None)),
        ("1.234,5", (1234.5, None, None)),
        ("1,234.5", (1234.5, None, None)),
        ("1\u202f234,5", (1234.5, None, None)),
        ("1'234.5", (1234.5, None, None)),
        ("1,234,567", (1234567, None, None)),
        ("43.17 %", (43.17, None, "%")),
        ("104 mg/dL", (104, None, "mg/dL")),
        ("7µg/m³", (7, None, "µg/m³")),
        ("<0,002", (0.002, "<", None)),
        ("> 100", (100, ">", None)),
        ("≤ 5 mg/kg", (5, "<", "mg/kg")),
    ],
)
def test_a_number(cell, expected):
    assert taken(column(cell), "value", "censored", "unit") == [expected]


@pytest.mark.parametrize(
    "cell", ["", "N/A", "-", "—", "*", "not tested", "NaN", "n.b.", "neměřeno", "non mesuré"]
)
def test_missing_results_are_counted(cell):
    reading = column("1.5", cell)
    assert taken(reading) == [("L0", 1.5)]
    assert reading.how.endswith("1 result taken, 1 missing")


def test_more_words_for_missing():
    assert taken(column("1.5", "ND", "-999.0", toml='input.missing = ["nd", "-999"]')) == [("L0", 1.5)]


@pytest.mark.parametrize(
    ("cell", "code"),
    [
        *(
            (cell, "unreadable-value")
            for cell in ("1.2O", "ca. 5", "5 or so", "1-2", "5 6", "1.5*", "(1.5)", "?x")
        ),
        *(
            (cell, "unreadable-value")
            for cell in ("inf", "1e999", "10²", "1½", "1,23,4", "5.2 ± 0.3e-3", "1.5-", "12 34")
        ),
        ("1e200", "impossible-value"),
        ("<LOD", "limit-not-given"),
        ("n.d.", "limit-not-given"),
        ("#DIV/0!", "spreadsheet-error"),
        ("#WERT!", "spreadsheet-error"),
        ("#N/A", "spreadsheet-error"),
        ("01. Mai", "date-for-number"),
        ("1-Mar", "date-for-number"),
        ("01.05.2026", "date-for-number"),
    ],
)
def test_an_unreadable_value_holds_its_set_alone(cell, code):
    reading = read(f"lab;day;value\nA;1;1.5\nA;1;{cell}\nA;2;2.5\nB;1;3.5")
    assert reading.results["value"].to_list() == [2.5, 3.5]
    assert reading.held.rows() == [("1", "result", "1", "main", "A", 1)]
    [error] = errors(reading)
    assert error.startswith(f"{code}: results.csv, row 3, column C: value '{cell}' ")
    assert reading.findings.select("round", "property", "level", "lab", "source_row").rows() == [
        ("1", "result", "1", "A", 3)
    ]


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (";", ["0,435", "1,286"], [0.435, 1.286]),
        (";", ["1,301", "1,286"], [1.301, 1.286]),
        (";", ["0.435", "1.286"], [0.435, 1.286]),
        (";", ["987,5", "1.286"], [987.5, 1286]),
        (",", ["987.5", "1,286"], [987.5, 1286]),
        (",", ["0,435", "1,286"], [0.435, 1.286]),
        (",", ["1.301", "1.286"], [1.301, 1.286]),
        ("\t", ["1.301", "1.286"], [1.301, 1.286]),
        (",", ["0.435", "1.286", "<0,2"], [0.435, 1.286, 0.2]),
        (",", ["1.301", "1.286", "<0,2"], [1.301, 1.286, 0.2]),
        (",", ["0.435", "0.52", "1.286", "0,61"], [0.435, 0.52, 1.286, 0.61]),
    ],
)
def test_the_whole_file_decides_the_decimal_mark(separator, cells, expected):
    assert [value for _, value in taken(column(*cells, separator=separator))] == expected


@pytest.mark.parametrize(
    ("separator", "cells"),
    [
        (",", ["1,286"]),
        ("\t", ["1,286"]),
        (";", ["1.286"]),
        (";", ["1,286", "987"]),
        ("\t", ["1.286", "987"]),
        (",", ["1,286", "1.3", "1.25"]),  # The file says thousands, but its neighbours say otherwise.
        (";", ["1.286", "1,3", "1,25"]),
        (";", ["1,286", "0,5", "0.5"]),
    ],
)
def test_a_number_that_could_be_either_is_held_until_a_setting_says(separator, cells):
    reading = column(*cells, separator=separator)
    assert "L0" not in reading.results["lab"]
    assert "may be 1.286 or 1286. Set input.decimal" in errors(reading)[0]
    for mark in ".,":
        settled = column(*cells, separator=separator, toml=f'input.decimal = "{mark}"')
        assert taken(settled)[0][1] == (1.286 if mark in cells[0] else 1286)


def test_a_mark_that_only_the_dialect_speaks_for_is_named():
    for reading in (column("1,286"), column("1.286", separator="\t")):
        assert taken(reading) == [("L0", 1.286)]
        assert "input.decimal" in messages(reading.findings, "warning")[0]
    assert column("1.286", separator=",").findings.is_empty()
    # A spreadsheet's own export may group thousands with points.
    assert "input.decimal" in errors(read("lab\tvalue\nA\t1.286".encode("utf-16")))[0]


def test_typed_numbers_are_not_subject_to_a_decimal_mark():
    content = xlsx({"Sheet1": [["lab", "value"], ["A", 1.286], ["B", "1,3"], ["C", 0.1 + 0.7]]})
    assert taken(read(content, 'input.decimal = ","', "a.xlsx")) == [
        ("A", 1.286),
        ("B", 1.3),
        ("C", 0.1 + 0.7),
    ]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_what_a_spreadsheet_did_to_a_cell(kind):
    rows = [["lab", "value"], ["A", (0.4317, "0.00%")], ["B", datetime.date(2026, 5, 1)], ["C", "#DIV/0!"]]
    reading = read(WORKBOOKS[kind]({"Data": rows}), name=f"a.{kind}")
    assert reading.results.select("lab", "value", "unit").rows() == [("A", 43.17, "%")]
    date, error = errors(reading)
    assert date.startswith(f"date-for-number: a.{kind}, sheet 'Data', row 3, column B: value '2026-05-01'")
    assert error.startswith(f"spreadsheet-error: a.{kind}, sheet 'Data', row 4, column B: value '#DIV/0!'")


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_code_keeps_the_zeros_that_its_format_shows(kind):
    content = WORKBOOKS[kind]({"Data": [["lab", "value"], [(7, "000"), 1], [7, 2]]})
    assert taken(read(content, name=f"a.{kind}")) == [("007", 1), ("7", 2)]


def test_a_formula_that_was_never_calculated_is_not_a_missing_result(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["lab", "value"], ["A", "=1+1"], ["B", 3]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert "never calculated" in errors(read((tmp_path / "a.xlsx").read_bytes(), name="a.xlsx"))[0]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("A,,2,-1,3,,", "sd '-1' is negative"),
        ("A,,2,1,2.5,,", "n '2.5' is not a count"),
        ("A,,2,,3,,", "has no sd"),
        ("A,,<2,1,3,,", "cannot be a limit"),
        ("A,1,,,,-0.1,", "expanded_uncertainty '-0.1' is negative"),
        ("A,1,,,,5 %,", "cannot be brought to the result's unit"),
        ("A,1 g/L,,,,,mg/L", "is not in the unit of its row"),
    ],
)
def test_impossible_figures(row, problem):
    reading = read(f"lab,value,mean,sd,n,expanded_uncertainty,unit\n{row}")
    assert reading.results.is_empty()
    assert problem in errors(reading)[0]


@pytest.mark.parametrize("cell", ["2", "2.0", "2E+00", "Rep 2", "b", "#2"])
def test_a_replicates_number(cell):
    assert taken(read(f"lab,replicate,value\nA,{cell},1"), "replicate") == [(2,)]


def test_an_unreadable_day_holds_the_whole_cell():
    reading = read("lab,day,value\nA,1,1\nA,2,2\nA,Monday,3\nB,1,4")
    assert reading.results["lab"].to_list() == ["B"]
    assert reading.held["day"].to_list() == [1, 2]


def test_a_flood_of_errors_is_cut_short_but_every_set_is_held():
    reading = column(*["bad"] * 150)
    assert len(reading.held) == 150
    assert len(errors(reading)) == 100
    assert errors(reading)[-1].endswith("50 more are like it.")


def dated(*cells, toml=""):
    return read("lab;value;date\n" + "\n".join(f"L{at};1;{cell}" for at, cell in enumerate(cells)), toml)


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2026-03-04",
            "2026/3/4",
            "20260304",
            "2026-03-04T10:15:00Z",
            "04.03.2026",
            "4. 3. 2026",
            "4.3.26 10:15",
        ),
        *(
            "4 Mar 2026",
            "March 4, 2026",
            "04-Mar-26",
            "4. März 2026",
            "4 de marzo de 2026",
            "4. března 2026",
            "46085",
        ),
    ],
)
def test_dates(cell):
    assert taken(dated(cell), "date") == [(datetime.date(2026, 3, 4),)]


def test_day_and_month_are_never_guessed():
    unsure = dated("03/04/2026")
    assert taken(unsure, "date") == [(None,)]
    assert "may be 2026-04-03 or 2026-03-04. Set input.date_order" in messages(unsure.findings, "warning")[0]
    assert dated("03/04/2026", "25/04/2026").results["date"][0] == datetime.date(2026, 4, 3)
    assert dated("03/04/2026", "04/25/2026").results["date"][0] == datetime.date(2026, 3, 4)
    assert dated("03/04/2026", "25/04/2026", "04/25/2026").results["date"][0] is None
    assert dated("03/04/2026", toml='input.date_order = "month-first"').results["date"][0].month == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lab,value,u\nA,5,0.1", (0.1, 1)),
        ("lab,value,Standard uncertainty,k\nA,5,0.1,2", (0.2, 2)),
        ("lab,value,u,U,k\nA,5,0.1,0.3,3", (0.3, 3)),
        ("lab,value,u (k=2)\nA,5,0.1", (0.1, 2)),
        ("lab,value,unit,standard_uncertainty\nA,5,mg/L,100 µg/L", (0.1, 1)),
    ],
)
def test_a_standard_uncertainty_is_an_expanded_one_with_its_factor(text, expected):
    assert taken(read(text), "expanded_uncertainty", "coverage_factor") == [expected]


def test_an_instrument_is_read_like_a_method():
    for text in ("Lab,Gerät,Value\nA,X200,1", "Lab:,A\nInstrument:,X200\nAnalyte,Result\nPb,1"):
        assert taken(read(text), "instrument", "value") == [("X200", 1)]


def test_not_tested_is_told_from_an_empty_cell():
    reading = read("Lab,Pb,Cd,Zn\nA,not tested,,1\nB,NA,nicht gemessen,n.t.\nB,,,2")
    assert reading.not_tested["lab", "property"].rows() == [("A", "Pb"), ("B", "Cd")]
