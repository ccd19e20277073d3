"""Names, units and repeats, over whole rounds."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from ilc_ops import intake
from ilc_ops.simulate import Simulation
from tests.submissions import errors, messages, read, scheme


def combined(*texts, toml=""):
    return intake.combine([read(text, toml, f"{at}.csv") for at, text in enumerate(texts)], scheme(toml))


def test_case_spaces_and_unicode_form_do_not_split_a_name():
    results, findings = combined(
        "lab,value\nMüller AG,1\n mu\u0308ller\xa0 ag ,2\nMüller AG\u200b,3\nＭüller AG,4"
    )
    assert results["lab", "replicate"].rows() == [("Müller AG", at) for at in (1, 2, 3, 4)]
    assert findings.is_empty()


def test_aliases_join_names_and_declarations_split_them():
    toml = '[labs.L07]\naliases = ["7"]\n[properties.Co]\n[properties.CO]'
    results, findings = combined("lab,property,value\n7,Co,1\nl07,Co,2\n7,CO,3\n7,co,4", toml=toml)
    assert results["property", "lab", "replicate"].rows() == [
        ("Co", "L07", 1),
        ("Co", "L07", 2),
        ("CO", "L07", 1),
    ]
    assert "property 'co' may be CO or Co" in messages(findings, "error")[0]


def test_formulas_that_differ_in_case_are_joined_with_a_warning():
    assert "declare both" in messages(combined("lab,Co,CO\nA,1,2")[1], "warning")[0]


def test_the_chosen_spelling_does_not_depend_on_row_order():
    results = read("lab,value\nacme,1\nACME,2\nBest,3\nbest,4\nbest,5").results
    for rows in (results, results.reverse()):
        assert set(intake.unify_names(rows, scheme())["lab"]) == {"ACME", "best"}
    known = {"lab": {"acme": "Acme"}}
    assert set(intake.unify_names(results, scheme(), spellings=known)["lab"]) == {"Acme", "best"}


@pytest.mark.parametrize(
    ("first", "second", "alike"),
    [
        *(
            (*pair, True)
            for pair in [("7", "007"), ("0533", "O533"), ("L-07", "L7"), ("Lab 7", "7"), ("7", "7.0")]
        ),
        *((*pair, True) for pair in [("Müller", "Muller"), ("A1", "А1"), ("101", "1O1"), ("21", "2l")]),
        *(
            (*pair, False)
            for pair in [("L1", "11"), ("1.5", "15"), ("10", "100"), ("L01", "L10"), ("I", "L"), ("Ti", "Tl")]
        ),
    ],
)
def test_look_alikes_are_named_and_not_merged(first, second, alike):
    results, findings = combined(f"lab,value\n{first},1\n{second},2")
    assert set(results["lab"]) == {first, second}
    assert findings["code"].to_list() == ["look-alike-names"] * alike


def test_declaring_both_look_alikes_ends_the_warning():
    assert combined("lab,value\n7,1\n007,2", toml="[labs.7]\n[labs.007]")[1].is_empty()


@pytest.mark.parametrize(
    ("values", "replicate"),
    [
        ([1.1, 2.2, 3.3] * 2, 4),
        ([9, *range(1, 9), *range(1, 9), 7], 10),
        ([5, 5, 6] * 2, None),
        ([5] * 20, None),
        (range(20), None),
    ],
)
def test_a_block_entered_twice(values, replicate):
    results, findings = combined("lab,value\n" + "".join(f"A,{value}\n" for value in values))
    assert len(results) == len(values)
    assert [f"from replicate {replicate} on" in text for text in findings["message"]] == [True] * bool(
        replicate
    )


@pytest.mark.parametrize(
    ("written", "unit", "value"),
    [
        ("104 mg/dL", "g/L", 1.04),
        ("250 ug/l", "mg/L", 0.25),
        ("2 g/100 g", "mg/kg", 20_000),
        ("3 µg/g", "mg/kg", 3),
        ("1.5 g/cm³", "kg/m3", 1500),
        ("0.2 MPa", "kPa", 200),
        ("5 mg L-1", "mg/L", 5),
        ("12 ‰", "%", 1.2),
        ("0.5 wt%", "g/kg", 5),
    ],
)
def test_certain_conversions(written, unit, value):
    results, findings = combined(f"lab,value\nA,{written}", toml=f'unit = "{unit}"')
    number, _, reported = written.partition(" ")
    assert results["value", "unit", "reported_value", "reported_unit"].rows() == [
        (value, unit, float(number), reported)
    ]
    assert not messages(findings, "error")


@pytest.mark.parametrize(
    ("written", "unit"),
    [
        ("mmol/L", "mg/dL"),
        ("ppm", "mg/L"),
        ("%", "mg/kg"),
        ("mg/kg", "mg/L"),
        ("dBµV/m", "µV/m"),
        ("°F", "°C"),
        ("mL/L", "g/kg"),
    ],
)
def test_only_the_cells_outside_the_commonest_unit_are_held(written, unit):
    text = f"lab,value,unit\nA,1,{unit}\nB,2,{unit}\nC,3,{written}\nC,4,{written}\nC,5,{written}"
    results, findings = combined(text)
    assert results["lab"].to_list() == ["A", "B"]
    assert messages(findings, "error")[0].startswith(f"unit-conflict: 0.csv, row 4: '{written}' cannot be")
    assert combined(text, toml=f'unit = "{written}"')[0]["value"].to_list() == [3, 4, 5]
    assert combined(text, toml=f'input.units."{written}" = "{unit}"')[0]["value"].to_list() == [1, 2, 3, 4, 5]


def test_a_capital_letter_does_not_make_megagrams():
    assert combined("lab,value,unit\nA,1,mg/L\nB,2,mg/L\nC,3,Mg/L")[0]["value"].to_list() == [1, 2, 3]


def test_a_tie_between_units_is_not_broken_by_chance():
    results, findings = combined("lab,value,unit\nA,1,mmol/L\nB,18,mg/dL")
    assert results.is_empty()
    assert all("Declare the property's unit" in error for error in messages(findings, "error"))


def test_everything_that_has_the_unit_is_converted():
    text = "lab,value,mean,sd,n,U,unit\nA,<20,,,,,µg/L\nA,30,,,,4,\nB,,500,50,3,,µg/L\nC,1,,,,,"
    results, _ = combined(text, toml='unit = "mg/L"')
    assert results["value", "mean", "sd", "expanded_uncertainty"].rows() == [
        (0.02, None, None, None),
        (0.03, None, None, 0.004),
        (None, 0.5, 0.05, None),
        (1, None, None, None),
    ]
    assert set(results["unit"]) == {"mg/L"}


def test_a_result_without_a_unit_among_several_is_named():
    _, findings = combined("lab,value,unit\nA,1,mg/L\nB,1,mg/L\nC,900,µg/L\nD,1,")
    assert "'mg/L' is assumed" in messages(findings, "warning")[0]


def test_one_stated_unit_does_not_pass_silently_to_all_the_others():
    [warning] = messages(combined("lab,value\nA,1\nB,1\nC,900 µg/L")[1], "warning")
    assert "'µg/L' is assumed" in warning


def test_a_shared_basis_does_not_hinder_conversion():
    results, _ = combined("lab,value,unit\nA,1,mg/kg dw\nB,2,mg/kg dw\nC,3000,µg/kg dw\nD,4,mg/kg ww")
    assert results["value"].to_list() == [1, 2, 3]


def test_files_that_disagree_hold_the_set_and_files_that_agree_count_once():
    results, findings = combined("lab,value\nA,1\nB,2\nB,3", "lab,value\nb,2\nb,3\nA,9\nC,4")
    assert results["value", "source_file"].rows() == [(2, "0.csv"), (3, "0.csv"), (4, "1.csv")]
    assert "0.csv and 1.csv give different results of laboratory A" in messages(findings, "error")[0]


def test_a_replicate_given_twice_holds_its_set():
    reading = read("lab,replicate,value\nA,1,1\nB,1,2\na,1,3")
    assert reading.results["lab"].to_list() == ["B"]
    assert "row 4: replicate 1 is given a second time" in errors(reading)[0]
    by_alias = "round,lab,replicate,value\nR1,A,1,1\nspring,A,1,2"
    results, findings = combined(by_alias, toml='rounds.R1.aliases = ["spring"]')
    assert results.is_empty()
    assert findings["code"].to_list() == ["duplicate-result"]


def test_any_row_order_settles_to_the_engines():
    frame = Simulation(
        seed=3, rounds=2, properties=3, levels=2, labs=12, staggered=True, pretest_labs=4
    ).results()
    order = ["round", "property", "level", "stage", "lab", "day", "replicate"]
    for rows in (frame, frame.sample(fraction=1, shuffle=True, seed=1)):
        reading = intake.from_frame(rows, scheme())
        settled, _ = intake.settle(reading.results, scheme())
        assert_frame_equal(
            settled.select(*order, "value"),
            frame.select(*order, "value").sort(order),
            check_dtypes=False,
            check_exact=True,
        )
        together, _ = intake.combine([reading], scheme())
        measurands = rows.select(order[:3]).unique(maintain_order=True)
        expected = measurands.join(settled, on=order[:3], maintain_order="left_right")
        assert_frame_equal(together, expected.select(together.columns))


def test_nothing_to_combine():
    empty = intake.from_frame(pl.DataFrame({"lab": [], "value": []}), scheme())
    results, findings = intake.combine([empty], scheme())
    assert results.is_empty()
    assert findings["code"].to_list() == ["no-results"]


def test_a_cell_with_two_methods_is_warned_of_once():
    rows = "A,ICP,1\nA,,2\nA,AAS,3\nA,XRF,4\nB,icp,1\nB,ICP,2\nC,AAS,1"
    results, findings = combined(f"lab,method,value\n{rows}")
    assert len(results) == 7
    assert findings.select("code", "lab", "source_row").rows() == [("methods-mixed", "A", 4)]
    assert "'ICP' and 'AAS'" in findings["message"][0]


def test_a_lone_row_that_may_be_a_laboratory_is_not_passed_over_quietly():
    text = "lab,value\nShell,1\nTotal,2\nEni,3"
    assert "'Total'" in messages(combined(text)[1], "warning")[0]
    assert combined(text, toml="[labs.Total]")[0]["lab"].to_list() == ["Eni", "Shell", "Total"]
    assert not messages(combined("lab,value\nShell,1\nEni,3\nTotal,4\nMean,2")[1], "warning")


@pytest.mark.parametrize("text", ["10.1 ± 0.4", "10.1+/-0.4"])
def test_a_value_with_plus_or_minus_is_a_result_and_its_uncertainty(text):
    results, findings = combined(f"lab,value\nA,{text}\nB,10")
    assert results["lab", "value", "expanded_uncertainty"].rows() == [("A", 10.1, 0.4), ("B", 10, None)]
    assert "input.plus_minus" in messages(findings, "warning")[0]


@pytest.mark.parametrize(("unit", "advised"), [("mg/L N", False), ("mmol/L", False), ("ppm", True)])
def test_only_a_bare_ratio_is_advised_to_be_declared_another_unit(unit, advised):
    _, findings = combined(f"lab,value,unit\nA,1,{unit}\nB,2,mg/L\nC,3,mg/L")
    assert ("input.units" in messages(findings, "error")[0]) == advised
