"""What an inspection shows, and that its settings can be saved and serve the next such file."""

import json

import pandas as pd
import pyarrow as pa
import pytest

import ilc_ops
from ilc_ops import intake
from tests.submissions import errors, grid, messages, read, scheme, taken, xlsx

DIVIDED = "Mass,Lab,Result\n1 g,A,4.1\n1 g,B,4.3\n2 g,A,8.2\n2 g,B,8.5\n"
BY_MASS = [("1 g", "A", 4.1), ("1 g", "B", 4.3), ("2 g", "A", 8.2), ("2 g", "B", 8.5)]


def inspected(content, toml="", name="a.csv", **settings):
    content = content.encode() if isinstance(content, str) else content
    return intake.inspect_file(content, name, scheme(toml), in_home=False, settings=settings)


def test_every_row_and_column_is_accounted_for():
    text = "Trial 7\nLab,Pb,Maker code,Cd\nL1,1.5,700,2.5\nL2,1.6,800,2.6\nNA,1,900,2\n"
    text += "\nMean,1.5,,2.5\nTolerance,1,,1"
    [sheet] = inspected(text).sheets
    assert [(column.role, column.keys, column.reason) for column in sheet.tables[0].columns] == [
        ("lab", {}, None),
        ("value", {"property": "Pb"}, None),
        ("ignore", {}, "codes or counts"),
        ("value", {"property": "Cd"}, None),
    ]
    assert [row.reason or row.role for row in sheet.rows] == [
        *("above the table", "heading", "results", "results", "naming no laboratory", "empty"),
        *("a statistic", "part of the statistics under the table"),
    ]


def test_a_settled_layout_reads_the_next_file_whatever_its_name():
    seen = inspected(DIVIDED)
    assert seen.held
    first = seen.readings[0]
    assert (first.results, first.labs, first.levels) == (4, 2, ["1 g", "2 g"])
    saved = intake.with_choice("# Mine\n", first)
    assert intake.with_choice(saved, first) == saved
    assert saved.startswith("# Mine\n")
    for content in (
        "Another title\n\n" + DIVIDED.replace("Mass", "MASS"),
        xlsx({"S": grid(DIVIDED.replace(",", "|"))}),
    ):
        assert taken(read(content, saved, "other.csv"), "level", "lab", "value") == BY_MASS
    assert taken(read("Lab,Result\nA,1", saved)) == [("A", 1)]


def test_chosen_roles_are_obeyed_and_their_rows_move_with_the_headings():
    text = "Mean,Day,N,Sample\n1 g,A,4.1,7\n1 g,B,4.3,7\n2 g,A,8.2,7\n2 g,B,8.5,7\n"
    settings = intake.settings_for(1, {"A": "level", "B": "lab", "C": "value", "D": "ignore"})
    current = inspected(text, **settings).current
    assert [(row["level"], row["lab"], row["value"]) for row in current.first_results] == BY_MASS
    assert taken(read("1,2,3\n4,5,6\n" + text, current.toml), "level", "lab", "value") == BY_MASS
    with pytest.raises(ilc_ops.InputError, match="Choose from"):
        intake.settings_for(1, {"A": "laboratory"})


def test_settings_about_one_files_rows_are_kept_for_that_file_alone():
    current = inspected("Lab,Value\nA,1\nB,2", ignore_rows=[3]).current
    assert current.scope == ["input", "files", "a.csv"]
    assert taken(read("Lab,Value\nA,1\nB,2", current.toml, "a.csv")) == [("A", 1)]
    assert len(taken(read("Lab,Value\nA,1\nB,2", current.toml, "b.csv"))) == 2


def test_advice_goes_where_a_pattern_cannot_overrule_it():
    toml = 'input.files."*.csv".columns.value = "Result"\n'
    saved = intake.with_choice(toml, inspected(DIVIDED, toml).readings[0])
    assert taken(read(DIVIDED, saved, "a.csv"), "level", "lab", "value") == BY_MASS


@pytest.mark.parametrize(
    "text",
    [
        "Lab,Y1,Y2\nA,1.5,2.5",
        "Lab,Pb,Pb\nA,1.5,2.5",
        "Lab,Pb,Cd,U\nA,1.5,2.5,3.5",
        "Lab,Result,Again\nA,1.5,1.6\nB,1.4,1.5",
        "Lab,Fat,Oven\nA,1.5,1\nB,1.4,2\nC,1.6,1\nD,1.5,2",
        "Lab,Fat,Cups\nA,1.5,10\nB,1.4,50\nC,1.6,10\nD,1.5,50",
        "Lab,Sample ID,Result\nA,17,1.5\nB,4,1.4\nC,9,1.6",
        "Lab,Result\nA,1.5 ± 0.1",
        "Lab,Result,±\nA,1.5,0.1",
    ],
)
def test_a_guess_is_a_warning_until_a_setting_confirms_it(text):
    guessed = read(text)
    assert len(messages(guessed.findings, "warning")) == 1
    confirmed = read(text, inspected(text).readings[0].toml)
    assert not messages(confirmed.findings, "warning")
    assert taken(confirmed, "property", "level", "lab", "value") == taken(
        guessed, "property", "level", "lab", "value"
    )


def test_a_setting_that_a_form_ignores_is_not_advised():
    form = "Interlaboratory comparison: results form\nLaboratory:,A\nProperty,Result 1\nPb,1\nPb,2"
    assert "input." not in errors(read(form))[0]


def test_the_command(ilc, tmp_path):
    (tmp_path / "a.csv").write_text(DIVIDED)
    shown = ilc("inspect", tmp_path / "a.csv", status=3).stdout
    assert 'headings = ["Mass", "Lab", "Result"]\ncolumns.level = "Mass"' in shown
    seen = json.loads(
        ilc("inspect", tmp_path / "a.csv", "--set", "input.columns.level=Mass", "--format", "json").stdout
    )
    assert [column["role"] for column in seen["sheets"][0]["tables"][0]["columns"]] == [
        "level",
        "lab",
        "value",
    ]
    assert seen["current"]["results"] == 4


def test_evaluate_takes_pandas_arrow_and_a_path(tmp_path):
    columns = {"lab": ["A", "B", "C", "D"], "value": ["1.286", "<0.2", None, "1.5"]}
    mixed = pd.DataFrame(columns | {"value": [1.286, "<0.2", float("nan"), 1.5]})
    mixed.to_csv(tmp_path / "a.csv", index=False)
    for given in (
        mixed,
        mixed.set_index("lab"),
        pa.table(columns),
        tmp_path / "a.csv",
        str(tmp_path / "a.csv"),
    ):
        results = ilc_ops.evaluate(given).results
        assert results["lab", "censored", "value"].rows() == [
            ("A", None, 1.286),
            ("B", "<", 0.2),
            ("D", None, 1.5),
        ]
    with pytest.raises(ilc_ops.InputError, match="cannot be read"):
        ilc_ops.evaluate(tmp_path / "none.csv")
    with pytest.raises(ilc_ops.InputError, match="not list"):
        ilc_ops.evaluate([1.5])
