"""An issue is frozen, and whatever comes later shows as a difference from it."""

import json
import shutil

import pytest

from ilc_ops import InputError, __version__
from ilc_ops.settings import protocols
from ilc_ops.settings.history import CHARTED_ROUNDS
from pipelines.incremental import reporting
from tests.warehouse.record.office import Office
from warehouse import issuing, release

# Given values, so that z = (value - 10) / 2 and no laboratory's score depends on another's.
GIVEN = '[assigned]\nmethod = "given"\n[scoring]\nsd = "given"\n'


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("prepared"), f"{GIVEN}[rounds.R1]\ndeadline = 2020-01-31")
    (office.folder / "values.csv").write_text("round,property,level,assigned_value,sd_pt\n,Pb,,10,2\n")
    office.decide("R1,,,,C,,,keep,Checked by telephone,AB,2026-03-01")
    office.send("R1/a.csv", A=10, B=11, C=15)
    office.send("R2/a.csv", A=9, B=12, C=10)
    office.run()
    return office


@pytest.fixture
def office(prepared, tmp_path):
    return Office(shutil.copytree(prepared.home.root, tmp_path / "home", symlinks=True))


def freeze(office, reason=None, name="R1"):
    return issuing.freeze(office.home, "water", name, reason)


def test_an_issue_holds_the_scores_and_all_behind_them(office):
    issue = freeze(office, name=" r1")
    assert issue.read("scores").select("lab", "z").rows() == [("A", 0), ("B", 0.5), ("C", 2.5)]
    assert issue.read("results")["round"].unique().to_list() == ["R1"]
    assert issue.scheme().decisions["reason"].to_list() == ["Checked by telephone"]
    assert str(issue.scheme().rounds["R1"].deadline) == "2020-01-31"
    described = json.loads((issue.folder / "issue.json").read_text())
    (sha256,) = office.published("submissions").filter(source_file="R1/a.csv")["sha256"]
    assert described["inputs"] == [{"path": "R1/a.csv", "sha256": sha256}]
    assert (described["product_version"], described["settings"]["scoring"]["action"]) == (__version__, 3)


def test_later_changes_are_differences_until_an_amendment_issues_them(office):
    first = freeze(office)
    frozen = {path: path.read_bytes() for path in first.folder.iterdir()}
    office.run()
    issued = office.published("issued_scores")
    assert office.published("issue_differences").is_empty()

    office.send("R1/a.csv", A=10, C=12)
    office.send("R1/late.csv", D=17)
    office.run(full=True)
    assert office.published("issued_scores").equals(issued)
    assert office.published("issue_differences").select("lab", "change", "issued_z", "z").rows() == [
        ("B", "removed", 0.5, None),
        ("C", "changed", 2.5, 1),
        ("D", "added", None, 3.5),
    ]
    assert office.published("findings").filter(code="differs-from-issue")["round"].to_list() == ["R1"]

    assert freeze(office, "Late and corrected results").labs_affected == ["B", "C", "D"]
    office.run()
    assert office.published("issues").select("version", "reason", "labs_affected").rows() == [
        (1, None, None),
        (2, "Late and corrected results", "B, C, D"),
    ]
    assert office.published("issued_scores").filter(lab="C").select("version", "z").rows() == [
        (1, 2.5),
        (2, 1),
    ]
    assert office.published("issue_differences").is_empty()
    assert {path: path.read_bytes() for path in first.folder.iterdir()} == frozen
    assert issuing.load(office.home, "water", "R1", 1).read("results")["value"].to_list() == [10, 11, 15]


def test_a_new_setting_or_an_upgraded_preset_does_not_reach_an_issue(office, monkeypatch):
    freeze(office)
    office.configure(f"{GIVEN}action = 2.4")
    office.run()
    assert office.published("issue_differences").select("lab", "issued_signal", "signal").rows() == [
        ("C", "warning", "action")
    ]
    monkeypatch.setitem(protocols.protocol("iso-13528").settings, "scoring", {"warning": 1.5})
    scoring = issuing.load(office.home, "water", "R1").scheme().settings.scoring
    assert (scoring.warning, scoring.action) == (2, 3)


def test_an_issue_outlives_its_rounds_results(office):
    freeze(office)
    office.withdraw("R1/a.csv")
    office.run()
    assert office.published("issued_scores").height == 3
    assert office.published("issue_differences")["change"].to_list() == ["removed"] * 3
    with pytest.raises(InputError, match="no results"):
        freeze(office, "All withdrawn")


@pytest.mark.parametrize(
    "change",
    [
        lambda office: office.send("R1/b.csv", D=1),
        lambda office: office.configure(f"{GIVEN}warning = 2.2"),
        lambda office: office.decide("R1,,,,A,,,exclude,Wrong method,,"),
        lambda office: office.withdraw("R1/a.csv"),
        # Runs that died between taking in and publishing.
        lambda office: (office.send("R1/b.csv", D=1), office.take_in()),
        lambda office: (office.write("R1/b.csv", "Dear coordinator,\n"), office.take_in()),
    ],
)
def test_a_round_that_is_out_of_date_is_refused(office, change):
    change(office)
    with pytest.raises(InputError, match=r"out of date.*Run `ilc run` first"):
        freeze(office)
    assert not office.home.issues.exists()


@pytest.mark.parametrize(
    ("path", "text", "other_is_free"),
    [
        ("R1/b.csv", "property,lab,value\nPb,D,1o\n", True),
        ("R1/letter.txt", "Dear coordinator,\n", True),
        ("letter.txt", "Dear coordinator,\n", False),
    ],
)
def test_held_input_bars_the_rounds_that_it_may_belong_to(office, path, text, other_is_free):
    office.write(path, text)
    office.run()
    for name in ["R1"] if other_is_free else ["R1", "R2"]:
        with pytest.raises(InputError, match=f"(?s)held input.*{path}"):
            freeze(office, name=name)
    assert not other_is_free or freeze(office, name="R2").version == 1


def test_wrong_calls_issue_nothing(office):
    with pytest.raises(InputError, match="nothing to amend"):
        freeze(office, "Why not")
    with pytest.raises(InputError, match="no round 'R11'"):
        freeze(office, name="R11")
    freeze(office)
    with pytest.raises(InputError, match="add --amend"):
        freeze(office)
    assert freeze(office, "A misspelt name").labs_affected == []
    with pytest.raises(InputError, match="no score has changed"):
        freeze(office, "A misspelt name")
    with pytest.raises(InputError, match="no version 3"):
        issuing.load(office.home, "water", "R1", 3)
    assert issuing.versions(office.home, "water") == {"R1": [1, 2]}


def test_a_round_cannot_be_issued_afresh_under_a_new_name(office):
    freeze(office)
    office.configure(f'{GIVEN}[rounds.Spring]\naliases = ["R1"]')
    office.run()
    with pytest.raises(InputError, match="was issued as 'R1'"):
        freeze(office, name="Spring")


def test_a_damaged_issue_is_found_and_never_read(office):
    folder = freeze(office).folder
    assert issuing.verify(office.home) == []
    shutil.copy(folder / "lab_stats.parquet", folder / "scores.parquet")
    (folder / "results.parquet").unlink()
    missing, damaged = issuing.verify(office.home)
    assert "results.parquet, part of an issued round, is missing" in missing
    assert "scores.parquet, part of an issued round, is damaged" in damaged
    with pytest.raises(InputError, match="damaged"):
        issuing.load(office.home, "water", "R1").read("scores")
    shutil.rmtree(folder)
    assert "issue.json" in issuing.verify(office.home)[0]


def test_the_commands_issue_withdraw_and_amend(office, ilc):
    home = ("--home", office.home.root)
    freeze(office)  # As by a command that was killed before it wrote the reports.
    assert "as version 1" in ilc("issue", "water", "R1", *home).stderr
    (reports,) = office.home.reports.rglob("issue-1")
    assert {"A", "B", "C"} <= {path.name for path in reports.rglob("*") if path.is_dir()}
    assert office.published("issued_scores")["z"].to_list() == [0, 0.5, 2.5]
    assert "--amend" in ilc("issue", "water", "R1", *home, status=1).stderr
    ilc("issue", "water", "R1", "--amend", " ", *home, status=2)
    ilc("withdraw", "R2/a.csv", *home, status=2)

    office.send("R1/b.csv", B=13)
    office.send("R1/wrong.csv", B=31)
    office.run()
    assert (
        "Withdrew R1/wrong.csv"
        in ilc("withdraw", "wrong.csv", "--reason", "Typo", *home, cwd=office.inbox / "R1").stderr
    )
    assert "Laboratories affected: B." in ilc("issue", "water", "R1", "--amend", "B's retest", *home).stderr
    assert office.published("issued_scores").filter(version=2)["z"].to_list() == [0, 1.5, 2.5]


@pytest.mark.parametrize("table", ["results", "lab_stats", "lab_trends"])
def test_a_damaged_table_is_not_issued(office, table):
    path = office.home.tables / release.required(office.home).parts(table)[0].path
    # Still valid Parquet of the same size, so that only the checksum can tell.
    path.write_bytes(path.read_bytes().replace(b"Polars", b"Solars"))
    with pytest.raises(InputError, match="damaged"):
        freeze(office)
    assert not office.home.issues.exists()


def test_an_issue_keeps_as_much_history_as_its_reports_chart(office):
    for number in range(3, CHARTED_ROUNDS + 3):
        office.send(f"R{number}/a.csv", A=number % 3 + 9, B=12, C=10)
    office.run()
    trends = freeze(office, name=f"R{CHARTED_ROUNDS + 1}").read("lab_trends").filter(lab="A")
    assert trends["round"].to_list() == [f"R{number}" for number in range(2, CHARTED_ROUNDS + 2)]


@pytest.mark.parametrize(
    ("change", "table"),
    [
        (lambda office: office.configure(f"{GIVEN}[precision]\nfactor = 2.77"), "precision_estimates"),
        (
            lambda office: (office.folder / "items.csv").write_text(
                "round,property,item,value\nR1,Pb,1,10\nR1,Pb,1,10.1\nR1,Pb,2,13\nR1,Pb,2,13.1\n"
            ),
            "homogeneity",
        ),
    ],
)
def test_other_figures_differ_from_an_issue_even_where_no_score_does(office, change, table):
    freeze(office)
    freeze(office, "New figures")
    change(office)
    office.run()
    assert office.published("issue_differences").is_empty()
    (message,) = office.published("findings").filter(code="differs-from-issue")["message"]
    assert table in message
    opened = reporting.open_round(office.home, release.required(office.home), "water", "R1")
    assert (opened.standing.version, opened.standing.differs_from) == (None, 2)

    assert freeze(office, "New figures").version == 3
    office.run()
    assert office.published("findings").filter(code="differs-from-issue").is_empty()
