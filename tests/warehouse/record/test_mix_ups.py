"""Forms under the wrong laboratory, round or stage, and names that are nearly right."""

import shutil

import pytest

from tests.warehouse.record.forms import SCHEME, current, edit, fill, own
from warehouse.record import ledger


def warnings(office):
    return office.rows("findings", "code", "round", "lab", severity="warning")


@pytest.mark.parametrize("path", ["R1/from-L4.xlsx", "R1/L1.xlsx"], ids=["beside it", "saved over it"])
def test_correcting_the_code_in_a_colleagues_form_brings_the_colleagues_results_back(begun, arrive, path):
    fill(begun, path, "L1", own("L4"))
    arrive("2026-04-02T12:00:00Z")
    assert current(begun, "L1") == own("L4")
    assert warnings(begun) == [("results-replaced", "R1", "L1")]
    ((message,),) = begun.rows("findings", "message", code="results-replaced")
    assert all(part in message for part in ("laboratory L1", "R1/L1.xlsx", path))

    edit(begun, path, lab="L4")
    arrive("2026-05-09T12:00:00Z")
    assert (current(begun, "L1"), current(begun, "L4")) == (own("L1"), own("L4"))
    assert warnings(begun) == [("relabelled", "R1", "L1")]
    assert begun.rows("result_history", "lab", "replaced_by", status="relabelled") == [("L1", path)] * 4
    assert begun.rows("submissions", "source_file", status="relabelled") == [(path,)]
    assert begun.rows("participation", "status", lab="L4") == [("reported",)]
    before = begun.tables
    assert all(table.equals(before[name]) for name, table in begun.take_in(full=True).tables.items())


@pytest.mark.parametrize(
    ("change", "place"), [({"round": "R2"}, ("R2", "main")), ({"stage": "pretest"}, ("R1", "pretest"))]
)
def test_a_round_or_stage_is_relabelled_too_and_can_be_put_back(begun, change, place):
    fill(begun, "new.xlsx", "L1", own("L4"))
    edit(begun.take_in(), "new.xlsx", **change)
    assert (current(begun.take_in(), "L1"), current(begun, "L1", *place)) == (own("L1"), own("L4"))
    edit(begun, "new.xlsx", round="R1", stage="main")
    assert (current(begun.take_in(), "L1"), current(begun, "L1", *place)) == (own("L4"), {})


@pytest.mark.parametrize(
    "between",
    [{"Lead": (11, 99)}, {"Lead": (11, "1o")}, {"Zinc": (None, None)}],
    ids=["typo", "held", "less"],
)
def test_every_version_under_the_wrong_code_goes(begun, between):
    fill(begun, "R1/new.xlsx", "L1", own("L4"))
    edit(begun.take_in(), "R1/new.xlsx", **between)
    edit(begun.take_in(), "R1/new.xlsx", lab="L4")
    assert current(begun.take_in(), "L1") == own("L1")


def test_the_edit_that_corrects_the_code_may_also_correct_a_value(begun):
    fill(begun, "R1/new.xlsx", "L1", own("L4") | {"Iron": (7.1, 72)})
    edit(begun.take_in(), "R1/new.xlsx", lab="L4", Iron=(7.1, 7.2))
    assert current(begun.take_in(), "L1") == own("L1")
    assert current(begun, "L4") == own("L4") | {"Iron": (7.1, 7.2)}


def test_codes_swapped_in_one_table_are_relabelled_and_make_nobody_late(office, arrive):
    office.configure("[rounds.R1]\ndeadline = 2026-04-30")
    table = "property,lab,value,value\nPb,{0},1.1,1.2\nCd,{0},3.1,3.2\nPb,{1},1.3,1.4\nCd,{1},3.3,3.4\n"
    table = table.replace("value,value", "result 1,result 2")
    office.write("R1/all.csv", table.format("A", "B"))
    arrive("2026-04-01T12:00:00Z").write("R1/all.csv", table.format("B", "A"))
    assert current(arrive("2026-05-09T12:00:00Z"), "A") == {"Pb": (1.3, 1.4), "Cd": (3.3, 3.4)}
    assert warnings(office) == [("relabelled", "R1", "A"), ("relabelled", "R1", "B")]


def test_one_row_given_to_another_laboratory_brings_back_what_it_replaced(office):
    office.write("R1/a.csv", "property,lab,value\nPb,A,1\nCd,A,2\n")
    office.take_in().write("R1/b.csv", "property,lab,value\nPb,A,3\nCd,A,4\n")
    office.take_in().write("R1/b.csv", "property,lab,value\nPb,A,3\nCd,B,4\n")
    assert (current(office.take_in(), "A"), current(office, "B")) == ({"Pb": (3,), "Cd": (2,)}, {"Cd": (4,)})


def test_a_name_reused_for_new_results_removes_nothing_however_many_limits_they_share(begun):
    limits = dict.fromkeys(("Zinc", "Iron", "Tin", "Gold"), ("<0.5", "<0.5"))
    fill(begun, "R1/results.xlsx", "L4", own("L4") | limits)
    fill(begun.take_in(), "R1/results.xlsx", "L5", own("L5") | limits)
    assert [current(begun.take_in(), lab)["Lead"] for lab in ("L4", "L5")] == [
        own(lab)["Lead"] for lab in ("L4", "L5")
    ]
    assert warnings(begun) == []


def test_the_same_results_in_another_file_are_named_without_alarm(begun):
    fill(begun, "R1/again.xlsx", "L1")
    edit(begun, "R1/again.xlsx", remarks="Sent again")
    assert begun.take_in().rows("findings", "severity", "lab", code="results-replaced") == [("note", "L1")]


def test_laboratories_with_identical_results_get_a_warning(begun):
    fill(begun, "R1/L4.xlsx", "L4", own("L2"))
    fill(begun, "R1/L5.xlsx", "L5", own("L5") | {"Lead": own("L3")["Lead"]})  # One pair may be chance.
    assert warnings(begun.take_in()) == [("identical-results", "R1", "L2"), ("identical-results", "R1", "L4")]
    assert "L2 and L4" in begun.rows("findings", "message", code="identical-results")[0][0]


def test_a_whole_property_in_common_is_identical_too_but_limits_are_not(office):
    rows = [f"Pb,{level},{lab},{level}.5" for level in range(6) for lab in "AB"] + ["Cd,1,A,1", "Cd,1,B,2"]
    rows += [f"Pb,{level},{lab},<{level + 1}" for level in range(6) for lab in "CD"]
    office.write("R1/a.csv", "\n".join(["property,level,lab,value", *rows]))
    assert office.take_in().rows("findings", "property", "lab", code="identical-results") == [
        ("Pb", "A"),
        ("Pb", "B"),
    ]


def test_last_rounds_form_in_this_rounds_folder_is_held_until_its_round_is_corrected(begun):
    fill(begun, "R2/L1.xlsx", "L1", own("L4"))
    assert current(begun.take_in(), "L1") == own("L1")
    assert begun.rows("findings", "code", "round", "lab", severity="error") == [
        ("round-conflict", "R2", "L1")
    ]
    fill(begun, "R2/L2.xlsx", "L2", round_name="R2")
    assert begun.take_in().rows("participation", "status", round="R2", lab="L1") == [("held",)]
    edit(begun, "R2/L1.xlsx", round="R2")
    assert (current(begun.take_in(), "L1"), current(begun, "L1", "R2")) == (own("L1"), own("L4"))
    assert begun.errors() == []


def test_a_held_correction_counts_once_it_is_moved_to_its_own_round(begun):
    fill(begun, "R2/L1.xlsx", "L1", own("L4"))
    begun.take_in().move("R2/L1.xlsx", "R1/L1-corrected.xlsx")
    assert (current(begun.take_in(), "L1"), begun.errors()) == (own("L4"), [])


@pytest.mark.parametrize(
    ("folder", "held"),
    [
        *((name, True) for name in ("2026/R10", "Declared", "autumn", "Autumn/pretest")),
        *((name, False) for name in ("mail", "2026", "r1/late", "Alias", "Declared/R1")),
    ],
)
def test_which_folders_are_named_for_another_round(office, folder, held):
    office.configure('[rounds.Declared]\n[rounds.R1]\naliases = ["Alias"]')
    office.send("Autumn/b.csv", B=1)
    office.take_in().write(f"{folder}/a.csv", "round,property,lab,value\nR1,Pb,A,1\n")
    assert (office.take_in().values(), bool(office.errors())) == ({} if held else {"A": 1}, held)


def test_what_format_1_took_in_is_neither_held_nor_relabelled_but_warned_of(office, monkeypatch):
    office.configure(SCHEME)
    with monkeypatch.context() as earlier:
        earlier.setattr(ledger, "FORMAT", 1)
        fill(office, "R2/L1.xlsx", "L1")
        fill(office, "R1/new.xlsx", "L2")
        edit(office.take_in(), "R1/new.xlsx", lab="L3")
        office.take_in()
    office.take_in(full=True)
    assert [current(office, lab) for lab in ("L1", "L2", "L3")] == [own("L1"), own("L2"), own("L2")]
    assert warnings(office) == [
        ("identical-results", "R1", "L2"),
        ("identical-results", "R1", "L3"),
        ("round-conflict", "R2", "L1"),
    ]


@pytest.mark.parametrize("linked", ["", "R1"])
@pytest.mark.parametrize("mount_point_stays", [False, True])
def test_a_share_that_is_not_mounted_is_an_error_and_changes_nothing(
    begun, tmp_path, linked, mount_point_stays
):
    share, link = tmp_path / "share", begun.inbox / linked
    link.rename(share)
    link.symlink_to(share)
    begun.send("R1/bad.csv", L4="1o")
    entries = sorted(begun.take_in().home.ledger.rglob("*"))
    share.rename(tmp_path / "away")
    if mount_point_stays:
        share.mkdir()
    for full in (False, False, True):
        codes = begun.take_in(full=full).rows("findings", "code", severity="error")
        assert codes == [("file-not-opened",), ("unreadable-value",)]
        assert sorted(begun.home.ledger.rglob("*")) == entries

    (tmp_path / "away").replace(share)
    assert begun.take_in().errors() == [("R1/bad.csv", "L4")]
    for path in share.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert begun.take_in().errors() == []  # Emptied by hand, it is the same folder.


@pytest.mark.parametrize(
    ("declared", "column", "used", "warned"),
    [
        ("properties.Chlorid", "property", "Chloride", True),
        ("properties.'Total nitorgen'", "property", "Total nitrogen", True),
        ("labs.L1O", "lab", "L10", True),
        ("levels.'Watter 2'", "level", "Water 2", True),
        ("levels.'Water 1'", "level", "Water 2", False),
        ("levels.'Sample A'", "level", "Sample B", False),
        ("labs.L11", "lab", "L10", False),
        ("properties.Cd", "property", "Cu", False),
        ("properties.Nitrite]\n[properties.Nitrate", "property", "Nitrate", False),
    ],
)
def test_a_declaration_that_matches_nothing_beside_a_look_alike(office, declared, column, used, warned):
    office.configure(f"[{declared}]")
    row = {"property": "Pb", "level": "1", "lab": "A", "value": "1"} | {column: used}
    office.write("R1/a.csv", f"{','.join(row)}\n{','.join(row.values())}\n")
    found = office.take_in().rows("findings", column, "message", code="look-alike-names", severity="warning")
    assert [(name, "which has no results" in message) for name, message in found] == [(used, True)] * warned


def test_a_level_that_one_laboratory_added_is_warned_of_unless_its_round_declares_it(office):
    office.configure("[levels.A]\n[rounds.R2.levels.Blank]\ndescription = 'Water'")
    for name in ("R1", "R2"):
        office.write(f"{name}/a.csv", "property,level,lab,value\nPb,A,X,1\nPb,A,Y,2\nPb,Blank,Y,3\n")
    assert warnings(office.take_in()) == [("undeclared-level", "R1", "Y")]
