"""The checklist, and what an issue keeps and tells of other rounds."""

import json
import os
import pty
import subprocess
import sys
from functools import partial

import openpyxl
import pytest

from ilc_ops import InputError
from pipelines.actions import mail
from pipelines.actions.checking import check
from pipelines.actions.forms import write_forms
from pipelines.actions.issuing import issue
from pipelines.incremental import reporting
from tests.homes import copy_of, new_home, update
from warehouse import issuing, release

BASE = 'protocol = "iso-13528"\nreport.pdf = false\nscoring.sd = "percent"\n'
VALUES = {"L1": 10.0, "L2": 10.1, "L3": 9.9, "L4": 10.2, "L5": 9.8, "L6": 11.0}


def send(home, name, values=VALUES, file="all.csv"):
    (home.inbox("water") / name).mkdir(exist_ok=True)
    lines = [f"{lab},Lead,A,{value}" for lab, value in values.items()]
    (home.inbox("water") / name / file).write_text("\n".join(["lab,property,level,value", *lines]))


def settings(home, toml):
    (home.scheme_folder("water") / "scheme.toml").write_text(BASE + toml)
    update(home)


def issued(home, name, amend=None):
    return issue(home, "water", name, amend, lambda _: None, print)


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    labs = "".join(f"labs.L{number} = {{}}\n" for number in range(1, 9))
    toml = f'{BASE}scoring.percent = 10\nreport.introduction = "Two soils"\n{labs}'
    home = new_home(tmp_path_factory.mktemp("check"), (), toml + "[rounds.R1]\ndeadline = 2999-01-01\n")
    send(home, "R1", VALUES | {"L7": 10_050})
    folder = home.scheme_folder("water")
    (folder / "decisions.csv").write_text("lab,action,reason\nL33,exclude,Thawed\n")
    (folder / "remarks.csv").write_text("lab,remark\nL2,The vial leaked\n")
    portions = "".join(f"R1,Lead,A,{item},{7 + item + step}\n" for item in range(8) for step in (0, 0.01))
    (folder / "items.csv").write_text(f"round,property,level,item,value\n{portions}")
    update(home)
    return home


def test_the_list_is_worst_first_and_says_what_settles_each(ilc, troubled):
    rows = json.loads(ilc("check", "water", "r1", "--format", "json", "--home", troubled.root).stdout)
    found = {}
    for row in rows:
        found[row["topic"]] = f"{found.get(row['topic'], '')} {row['message']}"
    assert [name for name in found if name != "warnings"] == [
        "expected",
        "unmatched",
        "items",
        "blunders",
        "empty",
        "text",
    ]
    assert "L8. They have until 2999-01-01" in found["expected"]
    assert "decisions.csv, row 2" in found["unmatched"] and "L7" in found["blunders"]
    assert "The vial leaked" in found["text"] and "Two soils" in found["text"]
    assert all(
        row["settled_by"] and row["open"] == (row["topic"] not in ("warnings", "empty", "text"))
        for row in rows
    )


def test_held_input_and_a_changed_inbox_head_the_list(ilc, troubled, tmp_path):
    home = copy_of(troubled, tmp_path / "home")
    send(home, "R1", {"L8": "1o.3"}, "L8.csv")
    assert check(home, "water", "R1").points[0].topic == "stale"
    update(home, status=3)
    lines = ilc("check", "water", "R1", "--home", home.root, status=3).stdout.splitlines()
    assert lines[2] == "Held input (1)" and "L8.csv" in lines[3]


def test_strict_refuses_until_each_point_is_settled_or_accepted(troubled, tmp_path):
    home = copy_of(troubled, tmp_path / "home")
    toml = home.scheme_folder("water") / "scheme.toml"
    toml.write_text(toml.read_text() + "issue.strict = true\n")
    with pytest.raises(InputError, match=r"issue\.strict .* still expected; .* likely blunders"):
        issued(home, "R1")
    assert issuing.versions(home, "water") == {}
    toml.write_text(toml.read_text() + 'issue.accept = ["expected", "items"]\n')
    (home.scheme_folder("water") / "decisions.csv").write_text("lab,action,reason\nL7,exclude,Wrong unit\n")
    update(home)
    kept = issued(home, "R1").manifest.open_points
    assert kept[0].startswith("expected: Not reported: L8") and kept[1].startswith("items: ")


@pytest.mark.parametrize(
    ("typed", "flags", "status"), [(b"n\n", [], 1), (b"y\n", [], 0), (b"n\n", ["--yes"], 0)]
)
def test_a_terminal_is_asked(troubled, tmp_path, typed, flags, status):
    home, (keyboard, terminal) = copy_of(troubled, tmp_path / "home"), pty.openpty()
    os.write(keyboard, typed)
    command = [sys.executable, "-m", "pipelines.cli", "issue", "water", "R1", *flags, "--home", home.root]
    with subprocess.Popen(command, stdin=terminal, stderr=terminal) as process:
        os.close(terminal)
        screen = b""
        with pytest.raises(OSError):  # That is how a terminal ends.
            while True:
                screen += os.read(keyboard, 4096)
    os.close(keyboard)
    assert process.returncode == status
    assert b"Likely blunders" in screen and (b"Issue round R1?" in screen) == (not flags)
    assert issuing.versions(home, "water") == ({} if status else {"R1": [1]})


def test_a_laboratory_is_told_of_earlier_rounds_as_they_were_issued(tmp_path):
    home = new_home(tmp_path, ())
    for name in ("R1", "R2", "R3"):
        send(home, name)
    (home.scheme_folder("water") / "values.csv").write_text("assigned_value\n10\n")
    settings(home, "scoring.percent = 10\n")
    issued(home, "R1"), issued(home, "R2")
    # L6 is 1 from 10: z was 1, and with an sd_pt of 4 % it is 2.5.
    settings(home, "scoring.percent = 4\n")
    current = release.required(home)
    assert current.read("scores", "water").filter(lab="L6")["z"].round(9).to_list() == [2.5] * 3
    draft = reporting.draft(home, current, "water", "R3")
    assert draft.issued_scores(["R1", "R2"]).filter(lab="L6")["z"].to_list() == [1, 1]
    for trends in (draft.scan("lab_trends").collect(), issued(home, "R3").read("lab_trends")):
        own = trends.filter(lab="L6")
        assert own["z_mean"].to_list() == pytest.approx([1, 1, 2.5])
        assert own["share_satisfactory"].to_list() == pytest.approx([1, 1, 2 / 3])

    settings(home, "scoring.percent = 10\n[rounds.R3.onward]\nscoring.percent = 4\n")
    assert release.required(home).read("issue_differences", "water").is_empty()


def test_an_amendment_keeps_the_issued_texts_unless_the_round_sets_them(tmp_path):
    home = new_home(tmp_path, ())
    send(home, "R1")
    texts = 'scoring.percent = 10\nreport.introduction = "{}"\nlevels.A.description = "{}"\n'
    settings(home, texts.format("Spring water", "First bottle"))
    issued(home, "R1")
    later = texts.format("Autumn water", "Second bottle") + 'report.contact = "New desk"\n'
    settings(home, later)

    def page(reason):
        version = issued(home, "R1", reason).version
        return (reporting.issue_folder(home, "water", "R1", version) / "report.html").read_text()

    second = page("A typing error")
    assert "Spring water" in second and "First bottle" in second
    assert not any(text in second for text in ("Autumn water", "Second bottle", "New desk"))
    settings(home, later + '[rounds.R1]\nlevels.A.description = "First flask"\n')
    third = page("It was a flask")
    assert "Spring water" in third and "First flask" in third


NAMED = """scoring.percent = 10
late = "exclude"
properties.Lead = {}
levels.A = {}
rounds.R1.report.comments = "Alder Institute and Birch Works were low"
rounds.R2.deadline = 2000-01-01
labs.L1 = { name = "Alder Institute", email = "alder@example.org" }
labs.L2 = { name = "Birch Works", email = "birch@example.org" }
labs.L3 = { name = "Cedar Ltd" }
"""


@pytest.fixture(scope="module")
def slips(tmp_path_factory):
    """In R1 two laboratories add a row. In R2 one borrows a form, and one gives its name for its code."""
    home = new_home(tmp_path_factory.mktemp("slips"), (), BASE + NAMED)
    send(home, "R1"), send(home, "R2", {"cedar": 10})
    (home.inbox("water") / "R1" / "more.csv").write_text(
        "lab,property,level,value\nL3,Ownium,A,1\nL4,Lead,Spare,1\n"
    )
    (home.scheme_folder("water") / "decisions.csv").write_text(
        "round,lab,property,action,reason\nR1,L3,Ownium,exclude,Not asked for\nR1,L6,Lead,exclude,Thawed\n"
    )
    write_forms(home, "water", "R2")
    for lab, cells in {"L1": {"E6": "Birch Works", "D15": 9}, "L2": {"B3": "soil", "D15": 11}}.items():
        book = openpyxl.load_workbook(home.root / "forms" / "water" / "R2" / f"R2_{lab}.xlsx")
        for address, value in cells.items():
            book.active[address] = value
        book.save(home.inbox("water") / f"{lab}.xlsx")
    update(home)
    issued(home, "R1")
    return home


def listed(home, name, topic):
    return [point.message for point in check(home, "water", name).by_topic().get(topic, ())]


def test_a_decision_on_an_added_row_leaves_each_laboratory_its_own_reason(slips):
    labs = reporting.issue_folder(slips, "water", "R1", 1) / "labs"
    for lab, own, other in (("L3", "Not asked for", "Thawed"), ("L6", "Thawed", "Not asked for")):
        page = (labs / lab / f"report-{lab}.html").read_text()
        assert own in page and other not in page


def test_an_added_row_is_nowhere_in_what_all_get(slips):
    folder = reporting.issue_folder(slips, "water", "R1", 1)
    cells = [row for sheet in openpyxl.load_workbook(folder / "tables.xlsx") for row in sheet.values]
    words = f"{cells} {(folder / 'report.html').read_text()}"
    assert "Lead" in words and "Ownium" not in words and "Spare" not in words


def test_an_added_row_is_one_point(slips):
    assert [each.topic for each in check(slips, "water", "R1").points if "Ownium" in each.message] == [
        "unmatched"
    ]


def test_a_form_in_doubt_is_open_in_its_own_round_alone(slips):
    borrowed, foreign = listed(slips, "R2", "replaced")
    assert borrowed.startswith("L1.xlsx has the code L1, but the name of L2") and "'soil'" in foreign
    assert listed(slips, "R1", "replaced") == []


def test_a_name_in_the_place_of_a_code_is_open(slips):
    assert any("'cedar' as a code, but it names L3" in each for each in listed(slips, "R2", "unmatched"))


def test_late_results_are_said_to_be_left_out(slips):
    late = [each for each in listed(slips, "R2", "absent") if "came after" in each]
    assert len(late) == 3 and all("stay out of the consensus" in each for each in late)


def test_an_amendment_does_not_follow_a_code_to_a_newcomer_or_name_who_left(slips, tmp_path):
    home = copy_of(slips, tmp_path / "home")
    stayed = "\n".join(line for line in NAMED.splitlines() if not line.startswith(("labs.L1", "labs.L2")))
    settings(home, f'{stayed}\nlabs.L1 = {{ name = "Newcomer", email = "new@example.org" }}\n')
    folder = reporting.issue_folder(home, "water", "R1", issued(home, "R1", "A typing error").version)
    assert "a laboratory and a laboratory were low" in (folder / "report.html").read_text()
    assert "Newcomer" not in (folder / "labs" / "L1" / "report-L1.html").read_text()
    letter = mail.prepare(home, "water", "R1", "reports").letters[0]
    assert letter.to == [] and "belonged to Alder Institute" in letter.problem


def test_an_issue_that_was_interrupted_before_its_run_is_finished_by_the_same_call(tmp_path):
    home, told = new_home(tmp_path, rounds=(1,), settings='protocol = "szk"\nreport.pdf = false\n'), []
    update(home)
    again = partial(issue, home, "water", "2016-R1", None, lambda _: None, told.append)
    assert again().version == again().version == 1 and "no run has published it" in told[-1]
    update(home)
    with pytest.raises(InputError, match="--amend"):
        again()
