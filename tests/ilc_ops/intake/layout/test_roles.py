"""Columns and rows that are not what they first seem."""

import pytest

from tests.submissions import advice, errors, grid, messages, read, taken, xlsx


@pytest.mark.parametrize(
    ("heading", "marked", "plain"),
    [
        ("Flag", "J", "ok"),
        ("Code", "ND", ""),
        ("Status", "rejected", "sent"),
        ("Outlier", "yes", "no"),
        ("Detected", "N", "Y"),
        ("Include", "FALSE", "TRUE"),
        ("", "*", ""),
    ],
)
def test_a_mark_holds_its_row_until_a_setting_explains_it(heading, marked, plain):
    text = f"Lab,Result,{heading}\nA,1.5,{marked}\nB,1.6,{plain}\nC,1.7,{plain}"
    reading = read(text)
    assert reading.held["lab"].to_list() == ["A"]
    outcomes = [taken(read(text, toml), "lab", "censored") for toml in advice(errors(reading))]
    others = [("B", None), ("C", None)]
    assert {("A", None), ("A", "<")} <= {rows[0] for rows in outcomes}
    assert others in outcomes


def test_a_property_with_only_limits_does_not_censor_its_neighbour():
    reading = read("Lab,Nitrite,Fat\nA,<LOQ,1.5\nB,ND,1.6\nC,,1.7")
    assert reading.results["property", "censored"].rows() == [("Fat", None)] * 3
    assert reading.held["property"].to_list() == ["Nitrite"] * 2


@pytest.mark.parametrize(
    "column",
    ["SE|0.1|0.2|0.1|0.3", "N tests|3|4|3|5", "Line|11|12|13|14", "Barcode|381127|220941|518833|907716"],
)
def test_what_is_no_result_is_set_aside(column):
    cells = column.split("|")
    rows = zip(["Lab,Fat", "A,1.5", "B,1.6", "C,1.7", "D,1.4"], cells, strict=True)
    reading = read("\n".join(map(",".join, rows)))
    assert set(taken(reading, "property")) == {("Fat",)}
    assert f"'{cells[0]}' is set aside" in messages(reading.findings, "warning")[0]


def test_a_column_that_differs_among_one_laboratorys_replicates_is_named():
    reading = read("Lab,Rig,Result\nA,X,1.5\nA,Y,2.5\nB,X,1.6\nC,Z,1.7")
    assert "'Rig' is not read" in messages(reading.findings, "warning")[0]


def test_a_footer_is_one_block_but_a_late_laboratory_is_not_in_it():
    rows = "Lab,Pb\nL1,1.5\nL2,1.6\n"
    for footer in ("\nx_pt,1.5\nsigma_pt,0.1", "Mean,1.55\nSD,0.1\nTolerance,0.2\nNo. of labs,2"):
        assert taken(read(rows + footer), "lab") == [("L1",), ("L2",)]
    assert taken(read(rows + "Mean,1.55\nL3,1.4"), "lab") == [("L1",), ("L2",), ("L3",)]
    assert "stands apart" in messages(read(rows + "\nTolerance,0.2").findings, "warning")[0]


@pytest.mark.parametrize(
    ("text", "toml", "expected"),
    [
        (
            "Lab,Value\nLead\nA,1\nZinc\nA,2",
            'blocks = "property"',
            [("Lead", "1", 1, 1), ("Zinc", "1", 1, 2)],
        ),
        ("Lab,1\nA,1\nA,2", 'blocks = "level"', [("result", "1", 1, 1), ("result", "2", 1, 2)]),
        ("Lab,1\nA,1\nA,2", 'blocks = "replicate"', [("result", "1", 1, 1), ("result", "1", 2, 2)]),
        ("Lab,Year,Q,Value\nA,20,1,1", 'columns.level = "B,C"', [("result", "20 1", 1, 1)]),
        ("Lab,N,Mean\nA,1,2", 'columns.value = "B:C"', [("N", "1", 1, 1), ("Mean", "1", 1, 2)]),
        (
            "Lab,Sample A,Sample B\nA,1,2",
            'across = "property"',
            [("Sample A", "1", 1, 1), ("Sample B", "1", 1, 2)],
        ),
        (
            ",Title,\nLab,Pb,Cd\nA,1,2",
            "header_row = 2, last_header_row = 2",
            [("Pb", "1", 1, 1), ("Cd", "1", 1, 2)],
        ),
    ],
)
def test_no_guess_overrules_a_setting(text, toml, expected):
    assert taken(read(text, f"input = {{{toml}}}"), "property", "level", "replicate", "value") == expected


@pytest.mark.parametrize(
    "cover", ["Laboratory code:|K11\nPhone|12345\nVersion:|1.2", "Lab|K11\nContact|Front desk"]
)
def test_a_cover_names_the_laboratory_of_sheets_that_name_none(cover):
    sheets = {
        "Cover": cover,
        "Steps": "1|Weigh\n2|Heat",
        "Own": "Analyte|Result\nPb|1",
        "All": "Analyte|L1|L2\nCd|2|3",
    }
    reading = read(xlsx({name: grid(text) for name, text in sheets.items()}), name="a.xlsx")
    assert taken(reading) == [("K11", 1), ("L1", 2), ("L2", 3)]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ((5.25, '0.0" mg/kg"'), (None, 5.25, "mg/kg")),
        ((5.25, '#,##0.00" mg/kg"'), (None, 5.25, "mg/kg")),
        ((0.01, '[<0.05]"<0.05";0.00'), ("<", 0.05, None)),
        ((0.5, "\\<General"), ("<", 0.5, None)),
        ((-3, "0.0_);[Red](0.0)"), (None, -3, None)),
        ((0, '0.0;-0.0;"-"'), (None, 0, None)),
    ],
)
def test_a_number_format(cell, expected):
    reading = read(xlsx({"S": [["lab", "value"], ["A", cell]]}), name="a.xlsx")
    assert taken(reading, "censored", "value", "unit") == [expected]


@pytest.mark.parametrize(
    ("cell", "kind", "expected"),
    [
        ("5,2 ± 0,3 mg/L", "expanded_uncertainty", (5.2, "mg/L", 0.3, None)),
        ("(43.1 +/- 0.3) %", "standard_uncertainty", (43.1, "%", 0.3, 1)),
        ("8 mg/L ± 25 %", "expanded_uncertainty", (8, "mg/L", 2, None)),
    ],
)
def test_a_result_with_its_uncertainty(cell, kind, expected):
    reading = read(f"lab;value\nA;{cell}", f'input.plus_minus = "{kind}"')
    assert taken(reading, "value", "unit", "expanded_uncertainty", "coverage_factor") == [expected]
    assert reading.findings.is_empty()


def test_numbers_above_the_longest_block_are_not_lost():
    tables = "Lab: A\nAnalyte,Result\nPb,n/a\nCd,1.5\n\nLab: B\nAnalyte,Result\nPb,2\nCd,3\nZn,4"
    assert taken(read(tables)) == [("A", 1.5), ("B", 2), ("B", 3), ("B", 4)]
    assert "row 1: it has numbers" in messages(read("L0,1.5\nLab,Result\nL1,2").findings, "warning")[0]
