"""Which results are current, rule by rule."""

import pytest

from ilc_ops import InputError
from warehouse.contracts import TABLES


@pytest.fixture
def corrected(office):
    """A file, and a later one that corrects laboratory A."""
    office.send("R1/first.csv", A=1, B=2)
    office.take_in().send("R1/second.csv", A=10)
    return office.take_in()


def test_a_later_submission_replaces_a_set_and_history_keeps_it(corrected):
    assert corrected.values() == {"A": 10, "B": 2}
    assert corrected.rows("result_history", "value", "source_file", "status", "replaced_by") == [
        (1, "R1/first.csv", "replaced", "R1/second.csv"),
        (2, "R1/first.csv", "current", None),
        (10, "R1/second.csv", "current", None),
    ]
    assert corrected.rows("submissions", "source_file", "status", "results", "current_results") == [
        ("R1/first.csv", "current", 2, 1),
        ("R1/second.csv", "current", 1, 1),
    ]
    for name, table in corrected.tables.items():
        assert table.schema == TABLES[name].schema


def test_a_set_is_replaced_whole_and_other_days_stay(office):
    office.write("R1/a.csv", "property,lab,day,value\nPb,A,1,1\nPb,A,1,2\nPb,A,1,3\nPb,A,2,4\n")
    office.take_in().send("R1/b.csv", A=9)
    assert office.take_in().rows("results", "day", "value") == [(1, 9), (2, 4)]


@pytest.mark.parametrize("again", ["copy", "rename", "return", "other case"])
def test_the_same_again_changes_nothing(corrected, again):
    before, digest = corrected.tables, corrected.record.digest("R1")
    if again == "rename":
        corrected.move("R1/first.csv", "R1/old/renamed.csv")
    elif again == "other case":
        corrected.move("R1/first.csv", "r1/first.csv")
    elif again == "return":
        corrected.remove("R1/first.csv")
        corrected.take_in().send("R1/first.csv", A=1, B=2)
    else:
        corrected.send("R1/copy.csv", A=1, B=2)
    corrected.take_in()
    assert corrected.record.digest("R1") == digest
    assert all(corrected.tables[name].equals(table) for name, table in before.items())


def test_a_folder_means_nothing_to_a_file_that_names_its_round(office):
    office.write("new/a.csv", "round,property,lab,value\nR1,Pb,A,1\n")
    office.take_in().send("R1/b.csv", A=2)
    office.take_in().move("new/a.csv", "done/a.csv")
    assert office.take_in().values() == {"A": 2}


def test_a_moved_file_takes_its_results_and_what_it_replaced_comes_back(corrected):
    received = corrected.rows("result_history", "received_at", value=10)
    corrected.move("R1/second.csv", "R2/second.csv")
    corrected.take_in()
    assert (corrected.values("R1"), corrected.values("R2")) == ({"A": 1, "B": 2}, {"A": 10})
    assert corrected.rows("result_history", "round", "status", value=10) == [
        ("R1", "moved"),
        ("R2", "current"),
    ]
    assert corrected.rows("result_history", "received_at", round="R2") == received

    corrected.move("R2/second.csv", "R1/second.csv")
    assert corrected.take_in().values() == {"A": 10, "B": 2}
    assert list(corrected.record.first_dates) == ["R1"]
    assert corrected.rows("result_history", "status", round="R2") == [("moved",)]


def test_a_move_to_the_pretest_folder_changes_the_stage(corrected):
    corrected.move("R1/second.csv", "R1/pretest/second.csv")
    assert corrected.take_in().rows("results", "stage", "value", lab="A") == [("main", 1), ("pretest", 10)]


def test_a_renamed_round_keeps_its_corrections(corrected):
    corrected.move("R1", "R2")
    assert corrected.take_in().values("R2") == {"A": 10, "B": 2}
    assert (corrected.values("R1"), corrected.errors()) == ({}, [])


def test_a_copy_in_another_rounds_folder_counts_in_both(corrected):
    corrected.send("R2/second.csv", A=10)
    assert (corrected.take_in().values("R1")["A"], corrected.values("R2")) == (10, {"A": 10})


def test_a_move_to_where_a_file_cannot_be_read_removes_nothing(corrected):
    corrected.move("R1/second.csv", "second.csv")
    assert corrected.take_in().values() == {"A": 10, "B": 2}


def test_an_edit_is_later_only_for_the_sets_that_it_changed(corrected):
    corrected.send("R1/first.csv", C=3, B=20, A=1)
    assert corrected.take_in().values() == {"A": 10, "B": 20, "C": 3}
    assert corrected.rows("result_history", "value", lab="A") == [(1,), (10,)]


def test_an_unchanged_result_is_traced_to_the_row_where_it_now_stands(corrected):
    received = corrected.rows("result_history", "received_at", lab="B")
    corrected.send("R1/first.csv", C=3, A=1, B=2)
    assert corrected.take_in().rows("results", "source_row", lab="B") == [(4,)]
    assert corrected.rows("result_history", "received_at", lab="B") == received


def test_going_back_to_an_earlier_content_is_an_edit(office):
    for value in (1, 2, 1):
        office.send("R1/a.csv", A=value)
        assert office.take_in().values() == {"A": value}
    assert office.rows("result_history", "value", "status") == [
        (1, "current"),
        (1, "replaced"),
        (2, "replaced"),
    ]
    assert office.rows("submissions", "status") == [("current",), ("replaced",)]


def test_an_earlier_content_under_another_name_is_not(office):
    office.send("R1/a.csv", A=1)
    office.take_in().send("R1/a.csv", A=2)
    office.take_in().send("R1/backup.csv", A=1)
    assert office.take_in().values() == {"A": 2}


def test_edits_follow_a_rename(corrected):
    corrected.move("R1/first.csv", "R1/renamed.csv")
    corrected.take_in().send("R1/renamed.csv", A=1, C=3)
    assert corrected.take_in().values() == {"A": 10, "C": 3}


def test_an_edited_copy_speaks_only_for_what_it_changed(corrected):
    corrected.send("R1/copy.csv", A=1, B=2)
    corrected.take_in().send("R1/copy.csv", A=1, C=3)
    assert corrected.take_in().values() == {"A": 10, "B": 2, "C": 3}


def test_a_set_deleted_from_a_file_leaves_with_a_warning(corrected):
    corrected.send("R1/first.csv", A=1)
    assert corrected.take_in().values() == {"A": 10}
    assert corrected.rows("findings", "severity", "lab", code="results-deleted") == [("warning", "B")]
    assert corrected.rows("result_history", "status", lab="B") == [("deleted",)]


def test_deleting_a_set_that_another_file_has_replaced_removes_nothing(corrected):
    corrected.send("R1/first.csv", B=2)
    assert corrected.take_in().values() == {"A": 10, "B": 2}
    assert corrected.rows("findings", "lab", code="results-deleted") == []


def test_a_name_reused_for_another_laboratory_or_round_removes_nothing(office):
    for rows in ("R1,Pb,A,1", "R1,Pb,B,2", "R1,Pb,B,3", "R2,Pb,A,4"):
        office.write("results.csv", f"round,property,lab,value\n{rows}\n")
        office.take_in()
    assert (office.values("R1"), office.values("R2")) == ({"A": 1, "B": 3}, {"A": 4})
    assert office.rows("findings", "severity", "code", "round") == [
        ("note", "file-name-reused", "R1"),
        ("note", "results-replaced", "R1"),
    ]


@pytest.fixture
def disputed(office):
    office.send("R1/earlier.csv", A=1)
    office.take_in().send("R1/x.csv", A=2, B=5, C=7)
    office.send("R1/y.csv", A=3, B=5)
    return office.take_in()


def test_files_of_one_run_that_disagree_are_both_held_for_that_set(disputed):
    assert disputed.values() == {"A": 1, "B": 5, "C": 7}
    assert disputed.errors() == [("R1/x.csv", "A"), ("R1/y.csv", "A")]
    assert "ilc withdraw" in disputed.rows("findings", "message", code="files-disagree")[0][0]
    assert disputed.rows("submissions", "source_file", status="held") == [("R1/x.csv",), ("R1/y.csv",)]
    disputed.move("R1/y.csv", "R1/z.csv")
    assert disputed.take_in().errors() == [("R1/x.csv", "A"), ("R1/z.csv", "A")]


@pytest.mark.parametrize(
    ("settle", "value"),
    [
        (lambda office: office.remove("R1/x.csv"), 3),
        (lambda office: office.withdraw("R1/y.csv"), 2),
        (lambda office: office.send("R1/x.csv", A=4, B=5, C=7), 4),
        (lambda office: office.send("R1/x.csv", B=5, C=7), 3),
        (lambda office: office.send("R1/z.csv", A=6), 6),
        (lambda office: (office.remove("R1/x.csv"), office.remove("R1/y.csv")), 1),
    ],
)
def test_each_way_to_settle_a_dispute(disputed, settle, value):
    settle(disputed)
    assert disputed.take_in().values() == {"A": value, "B": 5, "C": 7}
    assert disputed.errors() == []


def test_a_disputed_value_does_not_count_once_its_file_no_longer_shows_it(disputed):
    disputed.send("R1/x.csv", A="2o", B=5, C=7)
    disputed.take_in().remove("R1/y.csv")
    assert (disputed.take_in().values()["A"], disputed.errors()) == (1, [("R1/x.csv", "A")])
    disputed.send("R1/x.csv", A=2, B=5, C=7)
    assert (disputed.take_in().values()["A"], disputed.errors()) == (2, [])


def test_the_loser_of_a_dispute_cannot_win_by_coming_back(disputed):
    disputed.remove("R1/x.csv")
    disputed.take_in().send("R1/x.csv", A=2, B=5, C=7)
    assert disputed.take_in().values()["A"] == 3


def test_emptying_the_inbox_removes_no_result(corrected):
    corrected.remove("R1/first.csv")
    corrected.remove("R1/second.csv")
    assert corrected.take_in(full=True).values() == {"A": 10, "B": 2}
    assert corrected.rows("submissions", "in_inbox") == [(False,), (False,)]


def test_withdrawing_takes_out_every_version_and_brings_back_what_they_replaced(corrected):
    corrected.send("R1/second.csv", A=11, B=12)
    assert corrected.withdraw("R1/second.csv", "Another scheme's").versions == 2
    assert corrected.take_in().values() == {"A": 1, "B": 2}
    assert corrected.rows("result_history", "value", status="withdrawn") == [(10,), (11,), (12,)]
    assert (
        corrected.rows("submissions", "withdrawn_reason", status="withdrawn") == [("Another scheme's",)] * 2
    )
    assert corrected.withdraw("R1/second.csv").versions == 0


def test_a_withdrawn_file_stays_out_under_any_name_but_new_content_counts(corrected):
    corrected.withdraw("R1/second.csv")
    corrected.send("R1/again.csv", A=10)
    assert corrected.take_in().values()["A"] == 1
    corrected.send("R1/second.csv", A=13)
    assert corrected.take_in().values()["A"] == 13


@pytest.mark.parametrize("name", ["second.csv", "R1/renamed.csv", "schemes/water/inbox/R1/second.csv", None])
def test_a_file_is_withdrawn_by_any_of_its_names_even_when_gone(corrected, name):
    corrected.move("R1/second.csv", "R1/renamed.csv")
    corrected.take_in().remove("R1/renamed.csv")
    corrected.withdraw(name or str(corrected.inbox / "R1/renamed.csv"))
    assert corrected.take_in().values()["A"] == 1


def test_an_unknown_or_ambiguous_name_withdraws_nothing(corrected):
    corrected.send("R2/second.csv", A=5)
    corrected.take_in()
    with pytest.raises(InputError, match=r"any of 2 files.*schemes/water/inbox/R2/second\.csv"):
        corrected.withdraw("second.csv")
    with pytest.raises(InputError, match=r"Did you mean 'R1/first\.csv'"):
        corrected.withdraw("R1/frist.csv")
    assert corrected.take_in().rows("submissions", "source_file", status="withdrawn") == []


def test_an_unreadable_value_holds_its_set_until_its_file_is_removed(corrected):
    corrected.send("R1/third.csv", A="1o.5", B=20)
    assert corrected.take_in().values() == {"A": 10, "B": 20}
    assert corrected.errors() == [("R1/third.csv", "A")]
    corrected.remove("R1/third.csv")
    assert (corrected.take_in().values(), corrected.errors()) == ({"A": 10, "B": 20}, [])


def test_a_later_file_settles_an_unreadable_value(office):
    office.send("R1/a.csv", A="1o.5", B="2o.5")
    office.take_in().send("R1/b.csv", A=10.5)
    assert (office.take_in().values(), office.errors()) == ({"A": 10.5}, [("R1/a.csv", "B")])


def test_sets_beyond_the_faults_that_are_listed_stay_held_aloud(office):
    labs = [f"L{number:03}" for number in range(150)]
    office.send("R1/a.csv", **dict.fromkeys(labs, "1o.5"), A=1)
    office.take_in().send("R1/b.csv", **dict.fromkeys(labs[:-1], 10.5))
    assert office.take_in().errors() == [("R1/a.csv", "L149")]


def test_an_edit_that_cannot_be_read_deletes_nothing(corrected):
    corrected.send("R1/first.csv", A=1, B="2o")
    assert corrected.take_in().values() == {"A": 10, "B": 2}
    corrected.write("R1/first.csv", "Dear coordinator,\n")
    assert (corrected.take_in().values(), corrected.errors()) == ({"A": 10, "B": 2}, [("R1/first.csv", None)])
    corrected.send("R1/first.csv", A=1, B=2, C=3)
    assert (corrected.take_in().values(), corrected.errors()) == ({"A": 10, "B": 2, "C": 3}, [])


def test_a_correction_in_a_foreign_unit_is_held_and_the_earlier_result_stands(office):
    office.write("R1/a.csv", "property,lab,value,unit\nPb,A,1,mg/L\nPb,B,2,mg/L\nPb,C,3000,µg/L\n")
    office.take_in().write("R1/b.csv", "property,lab,value,unit\nPb,A,7,mg/kg\n")
    assert (office.take_in().values(), office.errors()) == ({"A": 1, "B": 2, "C": 3}, [("R1/b.csv", "A")])
    assert office.rows("result_history", "value", "status", lab="A") == [(1, "current"), (7, "held")]
    office.remove("R1/b.csv")
    assert (office.take_in().values(), office.errors()) == ({"A": 1, "B": 2, "C": 3}, [])


def test_a_new_name_is_spelled_as_most_results_have_it(office):
    office.write("R1/a.csv", "property,lab,value\nLEAD,A,1\nLead,B,2\nLead,C,3\n")
    assert office.take_in().rows("results", "property") == [("Lead",)] * 3


def test_a_name_keeps_its_first_spelling_until_one_is_declared(office):
    office.send("R1/a.csv", Lab1=1)
    office.take_in().send("r1/b.csv", LAB1=2)
    office.send("R2/a.csv", lab1=3, seven=4)
    assert office.take_in().rows("results", "round", "lab", "value") == [
        ("R1", "Lab1", 2),
        ("R2", "Lab1", 3),
        ("R2", "seven", 4),
    ]
    office.configure('[labs.LAB1]\n[labs.L07]\naliases = ["seven"]\n[rounds.Spring]\naliases = ["R2"]')
    assert office.take_in().values("Spring") == {"LAB1": 3, "L07": 4}


def test_a_unit_changed_from_one_round_onward_follows_the_rounds_dates(office):
    for name, month in (("Spring", 4), ("Summer", 7), ("Autumn", 10)):
        rows = f"Pb,A,1,mg/L,2026-{month:02}-01\nPb,B,2,mg/kg,2026-{month:02}-01\n"
        office.write(f"{name}/a.csv", f"property,lab,value,unit,date\n{rows}")
    office.configure('unit = "µg/L"')
    assert office.take_in().values("Autumn") == {"A": 1000}
    office.configure('unit = "µg/L"\n[rounds.Summer.onward]\nunit = "mg/kg"')
    assert office.take_in().rows("results", "round", "lab", "value", "unit") == [
        ("Autumn", "B", 2, "mg/kg"),
        ("Spring", "A", 1000, "µg/L"),
        ("Summer", "B", 2, "mg/kg"),
    ]
    held = office.rows("result_history", "round", "lab", status="held")
    assert held == [("Autumn", "A"), ("Spring", "B"), ("Summer", "A")]
