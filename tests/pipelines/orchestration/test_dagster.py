"""The asset graph, the schedule and sensor, and the UI in a real browser."""

import datetime
import socket
import subprocess
import sys
import time
import zoneinfo
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import dagster as dg
import psutil
import pytest

from ilc_ops.evaluation import STEPS
from pipelines.actions import running
from pipelines.cli.ui import exposure
from pipelines.definitions import definitions
from pipelines.orchestration import instance
from tests.homes import ask, new_home, send
from warehouse import summary
from warehouse.contracts import TABLES


def load(home, monkeypatch):
    monkeypatch.setenv("ILC_HOME", str(home.root))
    return definitions().get_repository_def()


def test_each_table_is_an_asset_that_depends_on_what_it_is_made_from(tmp_path, monkeypatch):
    graph = load(new_home(tmp_path, rounds=()), monkeypatch).asset_graph
    nodes = {node.key.to_user_string(): node for node in graph.asset_nodes}
    parents = {name: {key.to_user_string() for key in node.parent_keys} for name, node in nodes.items()}
    for name, table in TABLES.items():
        assert table.description in nodes[name].description
        assert [c.name for c in nodes[name].metadata["dagster/column_schema"].columns] == list(table.schema)
    for step in STEPS:
        for name in set(step.makes) - {"findings"}:
            assert parents[name] >= set(step.needs) - {name}
    assert "inboxes" in parents["submissions"] and "submissions" in parents["results"]
    assert "assigned_values" in parents["scores"] and "scores" in parents["lab_trends"]
    assert "scores" not in parents["precision_estimates"]
    assert parents["release"] == set(TABLES)


def test_a_selection_publishes_only_with_the_release_and_then_publishes_everything(tmp_path, monkeypatch):
    home = new_home(tmp_path)
    job = load(home, monkeypatch).get_job("update")
    assert job.execute_in_process(asset_selection=[dg.AssetKey("scores")]).success
    assert not home.catalog.exists()
    assert job.execute_in_process(asset_selection=[dg.AssetKey("release")]).success
    assert ask(home, "SELECT count(DISTINCT round) FROM lab_trends") == [(2,)]


def test_by_default_the_schedule_is_on_and_the_sensor_off(tmp_path, monkeypatch):
    loaded = load(new_home(tmp_path, rounds=()), monkeypatch)
    nightly = loaded.get_schedule_def("nightly")
    assert (nightly.cron_schedule, nightly.execution_timezone) == ("0 2 * * *", "UTC")
    assert nightly.default_status == dg.DefaultScheduleStatus.RUNNING
    assert loaded.get_sensor_def("inbox").default_status == dg.DefaultSensorStatus.STOPPED


def test_the_sensor_asks_for_one_run_once_the_files_have_settled(tmp_path, monkeypatch):
    home = new_home(tmp_path)
    home.settings_file.write_text("sensor.enabled = true")
    loaded = load(home, monkeypatch)
    sensor = loaded.get_sensor_def("inbox")
    assert sensor.default_status == dg.DefaultSensorStatus.RUNNING
    cursor = None

    def look():
        nonlocal cursor
        tick = sensor.evaluate_tick(dg.build_sensor_context(cursor=cursor, repository_def=loaded))
        cursor = tick.cursor
        return len(tick.run_requests)

    assert [look(), look(), look()] == [0, 1, 0]
    send(home, 3)
    assert look() == 0
    send(home, 4)
    assert [look(), look(), look()] == [0, 1, 0]


def test_only_an_address_beyond_this_machine_is_warned_of():
    assert [exposure(host) for host in ("127.0.0.1", "::1", "localhost")] == [None] * 3
    assert all("no login" in exposure(host) for host in ("0.0.0.0", "::", "", "lab.example"))


def until(condition, log):
    end = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < end, log.read_text()
        time.sleep(1)
    return found


@contextmanager
def serving(home, log):
    """`ilc ui` on a free port. When it is stopped, all that it started must stop too."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "pipelines.cli", "ui", "--port", str(port), "--home", home.root]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as server:
        process = psutil.Process(server.pid)

        def listening():
            assert server.poll() is None, log.read_text()
            with suppress(psutil.NoSuchProcess):
                sockets = [each for child in process.children(True) for each in child.net_connections()]
                return {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}

        try:
            assert until(listening, log) == {("127.0.0.1", port)}
            yield f"http://127.0.0.1:{port}"
        finally:
            started = process.children(True) if server.poll() is None else []
            server.terminate()
    assert server.returncode == 0
    until(lambda: not any(map(is_alive, started)), log)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The UI of a home that has had one run and has a new file, with its schedule about to be due."""
    folder = tmp_path_factory.mktemp("ui")
    home, log = new_home(folder / "home"), folder / "log"
    assert running.run(home, reports=False).status == 0
    send(home, 3)
    zone = zoneinfo.ZoneInfo("Asia/Kathmandu")
    with instance.open_instance(home) as dagster:
        (first,) = dagster.get_runs()
        # On a busy machine the daemon may start after the minute that was set. It then gets longer.
        for lead in (15, 180):
            due = (time.time() + lead) // 60 * 60 + 60
            at = datetime.datetime.fromtimestamp(due, zone)
            home.settings_file.write_text(f"[schedule]\ntime = '{at:%H:%M}'\nzone = '{zone}'")
            with serving(home, log) as url:
                (state,) = until(dagster.all_instigator_state, log)
                if state.instigator_data.start_timestamp < due:
                    yield SimpleNamespace(home=home, url=url, log=log, dagster=dagster, first=first, due=due)
                    return


def test_the_browser_finds_the_asset_graph_and_the_run(served, browser):
    page = browser.new_page(viewport={"width": 1600, "height": 1000})
    page.set_default_timeout(60_000)
    page.goto(f"{served.url}/assets/scores?view=lineage&lineageScope=neighbors")
    for name in ("lab_stats", "assigned_values", "lab_trends", "release"):
        page.get_by_text(name, exact=True).first.wait_for()
    page.goto(f"{served.url}/assets/scores")
    page.get_by_text(TABLES["scores"].description).first.wait_for()
    page.goto(f"{served.url}/runs")
    page.locator(f"a[href*='{served.first.run_id}']").first.wait_for(state="attached")
    page.goto(f"{served.url}/runs/{served.first.run_id}")
    page.get_by_text("Success", exact=True).first.wait_for()
    page.get_by_text("Published release 1.").first.wait_for()


def test_a_second_ui_on_the_same_home_is_refused(served, ilc):
    port = served.url.rpartition(":")[2]
    assert "already running" in ilc("ui", "--port", port, "--home", served.home.root, status=1).stderr


def test_the_schedule_launches_a_run_that_takes_in_a_new_file(served):
    launched = dg.RunsFilter(tags={"dagster/schedule_name": "nightly"})
    (run,) = until(lambda: [run for run in served.dagster.get_runs(launched) if run.is_finished], served.log)
    assert run.is_success, served.log.read_text()
    told = summary.last(served.home)
    assert told.started_at.timestamp() >= served.due
    assert told.schemes[0].files_taken_in == ["2017-R1.csv"]
    assert ask(served.home, "SELECT count(*) FROM scores WHERE round = '2017-R1'") == [(32,)]
    assert (served.home.reports / "index.html").is_file()
