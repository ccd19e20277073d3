"""Tables from an archive, which must be read right or say that they may not be."""

import io

import pandas as pd
import pyarrow.csv
import pytest

import ilc_ops
from ilc_ops import intake
from tests.ilc_ops.intake.test_round_trip import outcome
from tests.submissions import advice, errors, grid, messages, read, scheme, taken, xlsx

LEAD = [5.21, 5.34, 5.08, 5.47, 5.15, 5.29]
RIGHT = [(f"L{at}", value) for at, value in enumerate(LEAD)]
SPREADS = [0.31, 0.25, 0.42, 0.28, 0.36, 0.22]


def table(headings, *columns):
    rows = zip(*zip(*RIGHT, strict=True), *columns, strict=True)
    return "\n".join([headings, *(",".join(map(str, row)) for row in rows)])


def warned(reading):
    return " ".join(messages(reading.findings, "warning"))


@pytest.mark.parametrize("heading", ["1s", "2σ", "2SE", "nu_eff"])
def test_a_short_heading_of_a_spread_is_no_property(heading):
    assert taken(read(table(f"Lab,Lead,{heading}", SPREADS))) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        table("LABNO,TESTRESULT,EXPUNC", SPREADS),
        table("Laboratoire,Plomb,Incert.", SPREADS),
        table("Lab,lead,leadunc", SPREADS),
        table("Lab,Pb,,", "±" * 6, SPREADS),
    ],
)
def test_an_uncertainty_is_known_however_it_is_headed(text):
    assert taken(read(text), "value", "expanded_uncertainty") == list(zip(LEAD, SPREADS, strict=True))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Blank", SPREADS), ("Sample mass (g)", SPREADS), ("D%", [f"{x / 0.0525 - 100:.1f}" for x in LEAD])],
)
def test_a_column_that_may_only_tell_about_the_results_is_named(heading, cells):
    text = table(f"Lab,Lead,{heading}", cells)
    assert f"'{heading}' is taken for results" in warned(read(text))
    assert not warned(read(text, 'input.columns.value = "B:C"'))
    assert not warned(read(table("Lab,Lead,Fat", SPREADS)))


def test_a_word_among_numbered_codes_is_named_until_it_is_declared():
    text = table("Lab,Result\nReference,5.3")
    assert "row 2: 'Reference'" in warned(read(text))
    assert not warned(read(text, "[labs.Reference]"))


def test_statistics_beside_the_table_take_none_of_its_rows():
    text = table(
        "Lab,Result,,Statistic,Value", [""] * 6, ["Mean", "SD", "n", "", "", ""], [5.3, 0.1, 6, *[""] * 3]
    )
    assert taken(read(text)) == RIGHT
    confirmed = read(text, 'input.ignore = ["D", "E"]')
    assert (taken(confirmed), warned(confirmed)) == (RIGHT, "")


@pytest.mark.parametrize(
    ("text", "toml", "name"),
    [
        ("Lab,L1,L2\nPb,1.5,1.6", "", "Pb"),
        ("Lab,L1,L2\nFat,1.5,1.6", 'input.across = "lab"', "Fat"),
        ("Laboratory,L1,L2\nResult,1.5,1.6\nUncertainty,0.1,0.2", "", "result"),
        ("Analyte,L1,L2\nPb,1.5,1.6\nU (k=2),0.1,0.2", "", "Pb"),
    ],
)
def test_a_table_on_its_side(text, toml, name):
    assert taken(read(text, toml), "property", "lab", "value") == [(name, "L1", 1.5), (name, "L2", 1.6)]


def test_a_table_that_may_be_on_its_side_says_so():
    text = "Lab,L1,L2,L3\nFat,1.5,1.6,1.4\nAsh,2.5,2.6,2.4"
    assert "may go across" in warned(read(text))
    assert not warned(read(text, 'input.columns.lab = "Lab"'))


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        ("Lab,Sign,Result\nA,+,1.5\nB,-,1.6", "a.csv", [("A", 1.5), ("B", -1.6)]),
        ("Lab,Result,U\nA,1.5,0.1\nB,-999,-999", "a.csv", [("A", 1.5)]),
        (
            "Lead in water\nL1 1.5 1.6\nL2 1.7 1.8",
            "a.txt",
            [("L1", 1.5), ("L1", 1.6), ("L2", 1.7), ("L2", 1.8)],
        ),
        (
            xlsx({"Info": grid("Laboratory:|L07\nTemperature|21.5"), "Data": grid("Analyte|Result\nPb|5.2")}),
            "a.xlsx",
            [("L07", 5.2)],
        ),
    ],
    ids=["signs", "codes", "title", "cover"],
)
def test_the_first_advice_gives_the_right_numbers(content, name, expected):
    first, *_ = advice(errors(read(content, name=name)))
    assert taken(read(content, first, name)) == expected


def test_a_format_that_shows_negative_numbers_as_limits():
    book = xlsx({"S": [["lab", "value"], ["A", (-0.5, '0.0;"<"0.0')], ["B", (-0.5, '"<"0.0')]]})
    assert taken(read(book, name="a.xlsx"), "censored", "value") == [("<", 0.5), ("<", -0.5)]


def test_a_sheet_of_scores_is_named():
    book = xlsx({"Pb": grid("Lab|Result\nA|1.5"), "z-scores": grid("Lab|Result\nA|0.5")})
    assert "may hold statistics" in warned(read(book, name="a.xlsx"))


@pytest.mark.parametrize("reader", [pd.read_csv, pyarrow.csv.read_csv])
def test_a_frame_with_a_repeated_heading_is_read_as_its_file_is(reader):
    text = table("Lab,Pb,U,Zn,U", SPREADS, LEAD[::-1], SPREADS[::-1])
    results = ilc_ops.evaluate(reader(io.BytesIO(text.encode()))).results
    assert results["property"].to_list() == ["Pb"] * 6 + ["Zn"] * 6
    assert results["expanded_uncertainty"].to_list() == SPREADS + SPREADS[::-1]


@pytest.mark.parametrize(
    ("code", "others", "doubted"),
    [
        (-999, LEAD, True),
        (9999, LEAD, True),
        (-1, LEAD, True),
        (999, [950, 1020, 1003, 980], False),
        (-1, [0.5, -0.8, 1.2, -0.3, 0.1], False),
        (-998, LEAD, False),
    ],
)
def test_a_code_for_a_missing_result_is_named(code, others, doubted):
    text = "\n".join(["lab,value", f"X,{code}", *(f"L{at},{value}" for at, value in enumerate(others))])
    found = intake.combine([read(text)], scheme())[1].filter(code="missing-code")
    assert found["lab"].to_list() == ["X"] * doubted
    if doubted:
        setting = found["message"][0].partition("set ")[2].removesuffix(".")
        assert taken(read(text, setting), "value") == [(value,) for value in others]


@pytest.mark.parametrize("seed", [827, 1044, 1068, 1266])
def test_rounds_with_a_lone_cell_over_repeated_headings_or_a_czech_title(seed):
    assert outcome(seed) in ("same", "refused")
