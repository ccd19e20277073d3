import json
import os

import polars as pl
import pytest


@pytest.fixture
def small(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("lab,value\nA,10.4008\nB,10.0\nC,9.9\nD,10.1\n")
    return path


def test_lne_gives_its_printed_values(ilc, examples):
    call = ("evaluate", examples / "lne-field-strength" / "results.csv", "--protocol", "lne")
    rows = json.loads(ilc(*call, "--table", "precision_estimates", "--format", "json").stdout)
    figures = [
        round(row[name], 2) for row in rows for name in ("mean", "sd_repeatability", "sd_reproducibility")
    ]
    assert figures == [57.5, 1.86, 6.48, 895.32, 126.59, 710.48]
    summary = ilc(*call)
    removed = [line.split()[:3] for line in summary.stdout.splitlines() if line.endswith("removed")]
    assert removed == [["field", "dB", "8"], ["field", "linear", "4"]]
    assert "logarithms pass" in summary.stderr


def test_a_scheme_folder_with_settings_over_it_and_a_score_printed_on_its_side_of_the_limit(
    ilc, small, tmp_path
):
    (tmp_path / "scheme.toml").write_text('protocol = "szk"\n')
    (tmp_path / "values.csv").write_text("assigned_value\n10\n")
    done = ilc(
        "evaluate", small, "--scheme", tmp_path, "--set", "scoring.sd=percent", "--set", "scoring.percent=2"
    )
    assert [line.split()[-2:] for line in done.stdout.splitlines() if line.endswith("  warning")] == [
        ["2.004", "warning"]
    ]


def test_held_input_is_named_and_the_rest_is_scored(ilc, small):
    small.write_text(small.read_text() + "E,1O.2\n")
    done = ilc("evaluate", small, "--format", "csv", status=3)
    assert pl.read_csv(done.stdout.encode())["lab"].to_list() == list("ABCD")
    assert "row 6" in done.stderr
    assert "1O.2" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--table", "score"], 2, "Did you mean 'scores'"),
        (["--protocol", "skz"], 2, "Did you mean 'szk'"),
        (["--set", "scoring.sd=robst"], 2, "Did you mean 'robust'"),
        (["--out", "."], 2, "would overwrite"),
        (["absent.csv"], 1, "absent.csv"),
    ],
)
def test_mistakes(ilc, small, arguments, status, words):
    before = small.read_bytes()
    assert words in ilc("evaluate", small, *arguments, status=status, cwd=small.parent).stderr
    assert small.read_bytes() == before


def test_names_survive_a_pipe_in_any_locale(ilc, small):
    small.write_text("lab,value\nŽďár,1\n", encoding="utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Žďár" in ilc("evaluate", small, "--format", "csv", env=plain, encoding="utf-8").stdout


def test_a_decision_that_matches_nothing_is_told_beside_any_table(ilc, small, tmp_path):
    (tmp_path / "scheme.toml").write_text('protocol = "szk"\n')
    (tmp_path / "decisions.csv").write_text("lab,action,reason\nZ,exclude,late\n")
    done = ilc("evaluate", small, "--scheme", tmp_path, "--table", "lab_stats")
    assert "decisions.csv, row 2: This line of decisions.csv matches no result" in done.stderr


def test_a_file_that_is_held_whole_still_gives_its_findings(ilc, small):
    small.write_text("x,y\n1,2\n")
    (finding,) = json.loads(
        ilc("evaluate", small, "--table", "findings", "--format", "json", status=3).stdout
    )
    assert (finding["severity"], finding["source_file"]) == ("error", str(small))


@pytest.mark.parametrize(("folder", "round"), [("inbox/R5", "R5"), ("elsewhere/R5", "1")])
def test_folders_give_the_stage_and_under_an_inbox_the_round(ilc, small, folder, round):
    pretest = small.parent / folder / "pretest" / "qualified.csv"
    pretest.parent.mkdir(parents=True)
    pretest.write_text("lab,value\nQ1,9\nQ2,10\nQ3,11\n")
    clients = small.rename(pretest.parents[1] / "clients.csv")
    rows = json.loads(ilc("evaluate", pretest, clients, "--protocol", "cepi-cts", "--format", "json").stdout)
    assert [(row["round"], row["z"]) for row in rows if row["lab"] == "C"] == [(round, pytest.approx(-0.1))]


def test_out_keeps_no_report_of_a_laboratory_that_has_gone(ilc, small, tmp_path):
    labs = tmp_path / "out" / "labs"
    ilc("evaluate", small, "--out", labs.parent)
    (labs / "C" / "letter.txt").write_text("Dear C")
    small.write_text("lab,value\nA,10.4\nB,10.0\nE,9.9\n")
    ilc("evaluate", small, "--out", labs.parent)
    left = sorted(path.name for path in labs.rglob("*.*"))
    assert left == ["letter.txt", "report-A.html", "report-B.html", "report-E.html"]
    assert not (labs / "D").exists()
