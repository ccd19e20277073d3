"""`ilc init` and `ilc run`, from files to SQL through Dagster."""

import dataclasses
import json
import re
import shutil
import signal
import subprocess
import sys
import tomllib

import dagster as dg
import polars as pl
import pytest

from ilc_ops import InputError
from ilc_ops.settings import protocols
from ilc_ops.settings.scheme import parse_scheme
from ilc_ops.settings.section import convert
from pipelines import settings
from pipelines.actions import running, scaffold
from pipelines.incremental import computing
from pipelines.orchestration import instance
from tests.homes import SMALL, ask, new_home, send, update
from warehouse import release
from warehouse.contracts import TABLES
from warehouse.home import Home


def test_the_lne_example_gives_its_printed_values_through_run_and_sql(tmp_path, ilc, examples):
    ilc("init", "field", "--protocol", "lne", cwd=tmp_path)
    shutil.copy(examples / "lne-field-strength" / "results.csv", tmp_path / "schemes" / "field" / "inbox")
    done = ilc("run", cwd=tmp_path)
    assert done.stdout == ""
    assert "field: 1 file taken in, 1 round computed" in done.stderr
    assert (tmp_path / "reports" / "index.html").is_file()
    sql = """
        SELECT lab, round(p.mean, if(property = 'field dB', 1, 2)) AS mean,
               round(sd_repeatability, 2) AS r, round(sd_reproducibility, 2) AS big_r
        FROM precision_estimates p JOIN lab_stats USING (property) WHERE NOT retained ORDER BY property"""
    # Allard and Amarouche, Table 6.
    assert json.loads(ilc("query", sql, "--format", "json", cwd=tmp_path).stdout) == [
        {"lab": "8", "mean": 57.5, "r": 1.86, "big_r": 6.48},
        {"lab": "4", "mean": 895.32, "r": 126.59, "big_r": 710.48},
    ]


def test_thirty_six_real_quarters_reach_scores_and_trends(tmp_path, reference):
    source = reference / "nvlap-dosimetry" / "results.csv"
    home = new_home(tmp_path, rounds=(), settings='protocol = "iso-13528"', scheme="dosimetry")
    shutil.copy(source, home.inbox("dosimetry"))
    told = running.run(home, reports=False)
    assert told.status == 0, told.text()
    sent = pl.read_csv(source, schema_overrides={"lab": pl.String})
    assert ask(home, "SELECT count(*), count(DISTINCT round) FROM results") == [(4254, 36)]
    means = {
        (name, lab): mean for name, lab, mean in sent.group_by("round", "lab").agg(pl.mean("value")).rows()
    }
    scores = ask(home, "SELECT round, lab, mean, z FROM scores")
    assert {(name, lab): mean for name, lab, mean, _ in scores} == pytest.approx(means, abs=1e-12)
    scored = {(name, lab) for name, lab, _, z in scores if z is not None}
    sizes = dict(sent.group_by("round").agg(pl.col("lab").n_unique()).rows())
    assert min(sizes.values()) == 2
    assert scored >= {cell for cell in means if sizes[cell[0]] >= 5}
    assert set(ask(home, "SELECT round, lab FROM lab_trends WHERE ewma IS NOT NULL")) >= scored
    explained = {name for (name,) in ask(home, "SELECT round FROM findings")}
    assert {name for name, _ in set(means) - scored} <= explained


def test_bad_and_thin_input_stops_nothing_else_and_shows_in_dagster(tmp_path):
    home = new_home(tmp_path / "why? [2026] %41")
    heading = "round,property,level,lab,value\n"
    (home.inbox("water") / "bad.csv").write_text(f"{heading}X,P001,M1,L01,1.5\nX,P001,M1,L02,oops\n")
    thin = "".join(f"X,flat,M1,L0{lab},2\n" * 2 + f"X,single,M1,L0{lab},{lab}\n" for lab in range(1, 6))
    (home.inbox("water") / "thin.csv").write_text(heading + thin)
    told = running.run(home, reports=False)
    assert told.status == 3, told.text()
    assert re.search(r"error: bad\.csv.*row 3.*oops", told.text())
    assert ask(home, "SELECT count(z) FROM scores WHERE round != 'X'") == [(64,)]
    # Five equal results are each 0 from their median. One laboratory alone has no consensus.
    thin_scores = (
        "SELECT property, count(*), max(abs(z)) FROM scores WHERE round = 'X' AND property != 'single'"
    )
    assert sorted(ask(home, f"{thin_scores} GROUP BY ALL")) == [("P001", 1, None), ("flat", 5, 0)]
    explained = ask(home, "SELECT DISTINCT property FROM findings WHERE round = 'X' AND severity != 'error'")
    assert set(explained) >= {("P001",), ("flat",), ("single",)}

    with instance.open_instance(home) as dagster:
        (run,) = dagster.get_runs()
        assert run.is_success and not dagster.telemetry_enabled
        assert list(tmp_path.iterdir()) == [home.root]
        checks = check_results(dagster, run)
        assert {name for name, passed in checks.items() if not passed} == {("release", "no_input_held")}
        assert set(checks) >= {(name, "contract") for name in TABLES}
        scores = dagster.get_latest_materialization_event(
            dg.AssetKey("scores")
        ).asset_materialization.metadata
    assert scores["dagster/row_count"].value == 64 + 11
    assert sorted(scores["rounds_computed"].value["water"]) == [SMALL.round_name(1), SMALL.round_name(2), "X"]


def check_results(dagster, run):
    events = dagster.all_logs(run.run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    found = (event.dagster_event.event_specific_data for event in events)
    return {(each.asset_key.to_user_string(), each.check_name): each.passed for each in found}


KILLED_AT_THE_SWITCH = """
import os, signal, sys
from pipelines.cli import main
replace = os.replace
def dying(source, target):
    if str(target).endswith("ilc.duckdb"):
        os.kill(os.getpid(), signal.SIGKILL)
    replace(source, target)
os.replace = dying
main()
"""


def test_dagster_shows_a_killed_run_and_a_failed_check_as_failures(tmp_path, monkeypatch):
    home = new_home(tmp_path)
    update(home)
    send(home, 3)
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_AT_THE_SWITCH, "run", "--home", tmp_path], check=False
    )
    assert killed.returncode == -signal.SIGKILL

    def doubled(step):
        def compute(given, scheme):
            made = step.compute(given, scheme)
            return {**made, "scores": pl.concat([made["scores"]] * 2)}

        return dataclasses.replace(step, compute=compute) if "scores" in step.makes else step

    monkeypatch.setattr(computing, "STEPS", [doubled(step) for step in computing.STEPS])
    told = running.run(home)
    assert told.status == 1
    assert "The check of scores failed" in told.text() and "Release 1 is unchanged" in told.text()
    assert "The check of scores failed" in (home.reports / "index.html").read_text()
    assert release.required(home).id == 1
    with instance.open_instance(home) as dagster:
        failed, dead = dagster.get_runs()
        assert failed.is_failure and dead.is_failure
        assert check_results(dagster, failed)["scores", "contract"] is False
        assert dagster.get_latest_materialization_event(dg.AssetKey("release")) is None


def test_the_notify_command_gets_the_summary_and_no_shell(tmp_path):
    home = new_home(tmp_path)
    keep = "import sys; open('told', 'w').write(sys.argv[1] + sys.stdin.read())"
    command = json.dumps([sys.executable, "-c", keep, "$(touch shell); "])
    home.settings_file.write_text(f"[notify]\ncommand = {command}")
    told = update(home)
    assert (tmp_path / "told").read_text() == f"$(touch shell); {told.text()}\n"
    assert not (tmp_path / "shell").exists()

    home.settings_file.write_text(f"[notify]\ncommand = {command}\njson = true")
    send(home, 3)
    update(home)
    sent = json.loads((tmp_path / "told").read_text().removeprefix("$(touch shell); "))
    assert (sent["status"], sent["release"], sent["schemes"][0]["files_taken_in"]) == (0, 2, ["2017-R1.csv"])

    for command, said in (
        ([str(tmp_path / "absent")], "could not be started"),
        ([sys.executable, "-c", "exit('no mail')"], "status 1. no mail"),
        ([sys.executable, "-c", "import time; time.sleep(60)"], "stopped after 2 s"),
    ):
        home.settings_file.write_text(f"[notify]\ncommand = {json.dumps(command)}\nseconds = 2")
        assert said in update(home).text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("schedule.zone = 'Europe/Atlantis'", "is not a time zone"),
        ("schedule.time = '25:00'", "schedule.time"),
        ("sensor.enable = true", "Did you mean 'enabled'"),
        ("notify.command = 'mail -s ilc'", "notify.command"),
    ],
)
def test_bad_home_settings_name_the_file_and_key(tmp_path, text, message):
    (tmp_path / "ilc.toml").write_text(text)
    with pytest.raises(InputError, match=rf"ilc\.toml.*{message}"):
        settings.load(Home(tmp_path))


def uncommented(text):
    return tomllib.loads(
        re.sub(r"^# ([\w.]+ = .+)$", r"\1", text.partition("# [report]")[0], flags=re.MULTILINE)
    )


@pytest.mark.parametrize("name", protocols.NAMES)
def test_a_new_scheme_file_shows_the_settings_in_force(name):
    text = scaffold.scheme_file(protocols.protocol(name))
    preset = parse_scheme("new", {"protocol": name})
    assert len(text.splitlines()) <= 30
    assert uncommented(text).keys() & {"assigned", "precision"}
    for document in (tomllib.loads(text), uncommented(text)):
        scheme = parse_scheme("new", document)
        assert (scheme.settings, scheme.input, scheme.trends) == (
            preset.settings,
            preset.input,
            preset.trends,
        )


def test_init_overwrites_nothing_and_stays_inside_the_home(tmp_path, ilc):
    home = Home(tmp_path / "home")
    scaffold.new_scheme(home, "water", "mine")
    assert (
        convert(uncommented(home.settings_file.read_text()), settings.HomeSettings, "")
        == settings.HomeSettings()
    )
    for name in ("water", "../out", "a/b", ".hidden", ""):
        with pytest.raises(InputError):
            scaffold.new_scheme(home, name, "other")
    assert [path.read_text() for path in tmp_path.rglob("scheme.toml")] == ["mine"]
    assert "Did you mean 'szk'" in ilc("init", "x", "--protocol", "skz", cwd=tmp_path, status=2).stderr
    assert "Run `ilc run` first" in ilc("query", "SELECT 1", cwd=home.root, status=1).stderr
    assert "is not empty" in ilc("demo", home.root, status=1).stderr
