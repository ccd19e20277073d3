"""Runs that die, and a log that must not grow for ever. test_ui.py kills a nightly run."""

import json
import multiprocessing
import signal
import sqlite3
import sys
from contextlib import closing

import dagster as dg
import pytest

from ilc_ops import InputError
from pipelines.actions import running
from pipelines.definitions import for_home
from pipelines.orchestration import instance
from tests.homes import new_home, update
from tests.pipelines.incremental import faults
from warehouse import summary

NOTIFY = "[notify]\ncommand = " + json.dumps(
    [sys.executable, "-c", "open('told', 'a').write(open(0).read())"]
)


def test_under_cron_the_next_run_says_that_the_last_one_died(tmp_path):
    home = new_home(tmp_path)
    home.settings_file.write_text(NOTIFY)
    run = multiprocessing.get_context("spawn").Process(target=faults.run_until_killed, args=(home.root, 9))
    run.start()
    run.join(120)
    assert run.exitcode == -signal.SIGKILL and not (tmp_path / "told").exists()
    update(home)
    assert "died before it finished" in (tmp_path / "told").read_text()
    assert update(home).notes == []


def test_under_cron_a_slip_in_the_homes_settings_is_told_of(tmp_path):
    home = new_home(tmp_path, rounds=(1,))
    update(home)
    home.settings_file.write_text(NOTIFY + "\nsecond = 5")
    with pytest.raises(InputError, match="is not a setting"):
        running.run(home)
    assert "notify.second is not a setting" in (tmp_path / "told").read_text()
    assert summary.last(home).release == 1
    front = (home.reports / "index.html").read_text()
    assert "notify.second is not a setting" in front and "2016-R1" in front


def test_the_failure_sensor_speaks_only_for_a_run_of_ours_that_said_nothing(tmp_path):
    home, told = new_home(tmp_path), tmp_path / "told"
    home.settings_file.write_text(NOTIFY)
    defs, dagster = for_home(tmp_path), dg.DagsterInstance.ephemeral()

    def fail_and_sense(job):
        result = job.execute_in_process(instance=dagster, raise_on_error=False)
        run = dagster.get_run_by_id(result.run_id)
        context = dg.build_run_status_sensor_context("s", result.get_run_failure_event(), dagster, run)
        defs.resolve_sensor_def("notify_of_failure")(context.for_run_failure())
        return told.read_text().count("the run failed") if told.exists() else 0

    theirs = dg.Definitions([dg.asset(name="theirs")(lambda: 1 / 0)]).resolve_implicit_global_asset_job_def()
    assert fail_and_sense(theirs) == 0
    home.store.mkdir()
    home.tables.write_text("A file in the folder's place")
    assert fail_and_sense(defs.resolve_job_def("update")) == 1
    home.settings_file.write_text("not TOML")
    assert fail_and_sense(defs.resolve_job_def("update")) == 2
    assert "ilc.toml" in summary.last(home).failure
    assert "ilc.toml" in (home.reports / "index.html").read_text()


def test_the_log_keeps_only_the_newest_runs_and_still_knows_every_table_and_round(tmp_path):
    home = new_home(tmp_path)
    home.settings_file.write_text("run.keep_logs = 2")
    for _ in range(4):
        assert running.run(home, reports=False).notes == []
    with instance.open_instance(home) as dagster:
        kept = set(dagster.get_run_ids())
        assert len(kept) == 2
        assert len(dagster.get_materialized_partitions(dg.AssetKey("published_rounds"))) == 2
        assert len(dagster.fetch_materializations(dg.AssetKey("scores"), limit=9).records) == 1
    logs = home.dagster / "history" / "runs"
    assert {path.name.partition(".")[0] for path in logs.iterdir()} == {"index", *kept}
    with closing(sqlite3.connect(logs / "index.db")) as index:
        for table in ("event_logs", "asset_check_executions"):
            assert {run for (run,) in index.execute(f"SELECT run_id FROM {table}")} == kept
