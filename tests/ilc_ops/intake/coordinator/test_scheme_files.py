"""scheme.toml and the coordinator's CSV files."""

import datetime
from pathlib import Path

import polars as pl
import pytest
from msgspec import inspect

from ilc_ops import InputError, intake
from ilc_ops.settings.input import Input
from tests.submissions import scheme


def load(folder, encoding="utf-8", toml='protocol = "szk"', **files):
    (folder / "scheme.toml").write_bytes(toml.encode(encoding))
    for name, text in files.items():
        (folder / f"{name}.csv").write_bytes(text.encode(encoding))
    return intake.load_scheme(folder)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_by_windows(tmp_path, encoding):
    loaded = load(
        tmp_path,
        encoding,
        'protocol = "szk"\r\n[properties.Pb]\r\nunit = "µg/L"\r\n',
        decisions="Decisions 2026\r\n\r\nRound;Labor;Stage;Day;Action;Reason;Date\r\n"
        "R1; 007 ;Client;2;Exclude;Gerät defekt;15.03.2026\r\n;;;;;;\r\n",
        values="Property;Assigned value;sd_pt;Comment\r\nPb;1,286 µg/L;0,05;from the certificate",
        items="property\titem\tportion\tvalue\toccasion\nPb\t01\t1\t1.5\t\nPb\t01\t2\tn/a\t\nPb\t01\t1\t1.4\tStability",
        remarks='round,lab,remark,answer\nR1,007,"Arrived warm, leaking",',
    )
    assert loaded.name == tmp_path.name
    assert loaded.properties["Pb"].unit == "µg/L"
    assert loaded.decisions.rows() == [
        (
            "R1",
            None,
            None,
            "main",
            "007",
            2,
            None,
            "exclude",
            "Gerät defekt",
            None,
            datetime.date(2026, 3, 15),
            None,
            4,
        )
    ]
    assert loaded.values.rows() == [(None, "Pb", None, 1.286, None, 0.05, None, 2)]
    assert loaded.items["item", "value", "occasion"].rows() == [
        ("01", 1.5, "homogeneity"),
        ("01", 1.4, "stability"),
    ]
    assert loaded.remarks.rows() == [("R1", "007", "Arrived warm, leaking", None, 2)]


def test_empty_files_are_empty_tables(tmp_path):
    loaded = load(tmp_path, decisions="round,lab,action,reason\n", values="")
    assert loaded.decisions.is_empty()
    assert loaded.values.is_empty()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("decisions", "lab,action,reason\n7,exclude,", "row 2: the reason is missing"),
        ("decisions", "lab,action,reason\n7,drop,why", "row 2: action 'drop' is not one of exclude, keep"),
        (
            "decisions",
            "lab,levl,action,reason\n7,1,keep,why",
            "row 1: 'levl' is not a column.*Did you mean 'level'",
        ),
        ("decisions", "lab,reason\n7,why", "row 1: there is no column 'action'"),
        ("decisions", "lab,action,reason\n7,keep,wet, cold", "row 2: 'cold' in column D has no heading"),
        ("decisions", "lab,day,action,reason\n7,1.5,keep,why", "row 2: day '1.5' is not a whole number"),
        ("decisions", "action,reason,date\nkeep,why,01/02/2026", "row 2: date .* Set input.date_order"),
        (
            "values",
            'property,assigned_value\nPb,"1,286"',
            "row 2: assigned_value '1,286' may be 1.286 or 1286",
        ),
        ("values", "property,sd_pt\nPb,0", "row 2: sd_pt '0' is not above 0"),
        ("values", "property,sd_pt\nPb,5 %", "row 2: sd_pt '5 %' has a unit"),
        ("values", "property,sd_pt\nPb,1\npb,2", "row 3: sd_pt '2' differs from an earlier row"),
        ("items", "item,value\n1,<2", "row 2: value '<2' cannot be a limit"),
        ("items", "item,portion,value\n1,1,2\n1,1,3", "row 3: portion '1' is given twice"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=f"{name}.csv, {message}"):
        load(tmp_path, **{name: text})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("unit = “mg/L”", "line 2.*straight quotation marks"),
        ("scoring.percent = 2,5", "decimal point"),
        ('input.encoding = "klingon"', "input: 'klingon' is not an encoding"),
        ('input.cells.lab = "2B"', "not a cell address"),
        ('input.path = "{labs}.csv"', "the path pattern"),
        ('input.columns.valeu = "x"', "Did you mean 'value'"),
        ('input.files."*.csv".decimel = ","', "Did you mean 'decimal'"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, line, message):
    with pytest.raises(InputError, match=f"scheme.toml.*{message}"):
        load(tmp_path, toml=f'protocol = "szk"\n{line}\n')


def test_decisions_saved_as_a_workbook_are_not_passed_over(tmp_path):
    (tmp_path / "Decisions.xlsx").write_bytes(b"")
    with pytest.raises(InputError, match="Save it as CSV"):
        load(tmp_path)


def test_a_callers_frame_is_checked_like_the_file():
    frame = pl.DataFrame({"lab": [8], "replicate": [2], "action": ["Keep"], "reason": ["checked"]})
    table = intake.side_table("decisions", frame, scheme())
    assert table["lab", "replicate", "action", "source_row"].rows() == [("8", 2, "keep", 1)]
    with pytest.raises(InputError, match="values, row 1: u_assigned '-1' is negative"):
        intake.side_table("values", pl.DataFrame({"u_assigned": [-1]}), scheme())


def test_the_manual_has_every_setting_and_its_example_is_valid():
    page = (Path(__file__).parents[4] / "docs" / "input.md").read_text(encoding="utf-8")
    for field in inspect.type_info(Input).fields:
        [row] = [line for line in page.splitlines() if line.startswith(f"| `{field.name}` |")]
        assert field.type.extra_json_schema["description"] in row
    assert scheme(page.partition("```toml")[2].partition("```")[0]).input.files["*.pdf"].skip
