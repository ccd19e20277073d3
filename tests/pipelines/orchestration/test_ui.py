"""The schedule and the inbox sensor, and `ilc ui` with a real browser."""

import datetime
import json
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
from dagster._core.definitions.run_request import InstigatorType

from pipelines.actions import running
from pipelines.cli.ui import exposure
from pipelines.definitions import definitions
from pipelines.orchestration import instance
from tests.homes import ask, correct, new_home, send
from warehouse import summary
from warehouse.contracts import TABLES

NOTIFY = "[notify]\ncommand = " + json.dumps(
    [sys.executable, "-c", "open('told', 'a').write(open(0).read())"]
)


def load(home, monkeypatch):
    monkeypatch.setenv("ILC_HOME", str(home.root))
    return definitions().get_repository_def()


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

    shared = tmp_path / "shared"
    shared.mkdir()
    (shared / "up").symlink_to(home.inbox("water"))
    (home.inbox("water") / "linked").symlink_to(shared)
    (shared / "~$open in Excel.xlsx").touch()
    assert [look(), look()] == [0, 0]
    send(home, 5).rename(shared / "late.csv")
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
            home.settings_file.write_text(f"[schedule]\ntime = '{at:%H:%M}'\nzone = '{zone}'\n{NOTIFY}")
            with serving(home, log) as url:
                (state,) = until(
                    lambda: dagster.all_instigator_state(instigator_type=InstigatorType.SCHEDULE), log
                )
                if state.instigator_data.start_timestamp < due:
                    yield SimpleNamespace(home=home, url=url, log=log, dagster=dagster, first=first, due=due)
                    return


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1600, "height": 1000})
    page.set_default_timeout(90_000)
    yield page
    page.close()


def test_the_browser_finds_the_asset_graph_and_the_run(served, page):
    page.goto(f"{served.url}/assets/scores?view=lineage&lineageScope=neighbors")
    for name in ("assigned_values", "lab_trends"):
        page.get_by_text(name, exact=True).first.wait_for()
    page.goto(f"{served.url}/assets/scores")
    page.get_by_text(TABLES["scores"].description).first.wait_for()
    page.goto(f"{served.url}/runs")
    page.locator(f"a[href*='{served.first.run_id}']").first.wait_for(state="attached")
    page.goto(f"{served.url}/runs/{served.first.run_id}")
    page.get_by_text("Success", exact=True).first.wait_for()


def test_a_second_ui_on_the_same_home_is_refused(served, ilc):
    port = served.url.rpartition(":")[2]
    assert "already running" in ilc("ui", "--port", port, "--home", served.home.root, status=1).stderr


@pytest.fixture(scope="module")
def nightly(served):
    """The schedule's run, once it is over. Later tests launch their own."""
    launched = dg.RunsFilter(tags={"dagster/schedule_name": "nightly"})
    (run,) = until(lambda: [run for run in served.dagster.get_runs(launched) if run.is_finished], served.log)
    return run


def test_the_schedule_launches_a_run_that_takes_in_a_new_file(served, nightly):
    assert nightly.is_success, served.log.read_text()
    told = summary.last(served.home)
    assert told.started_at.timestamp() >= served.due
    assert told.schemes[0].files_taken_in == ["2017-R1.csv"]
    assert ask(served.home, "SELECT count(*) FROM scores WHERE round = '2017-R1'") == [(32,)]
    assert (served.home.reports / "index.html").is_file()


def launched_by(served, click):
    """The run that a click starts."""
    before = set(served.dagster.get_run_ids())
    click()
    (run_id,) = until(lambda: set(served.dagster.get_run_ids()) - before, served.log)
    return run_id


def finished(served, run_id):
    until(lambda: served.dagster.get_run_by_id(run_id).is_finished, served.log)
    return served.dagster.get_run_by_id(run_id)


def test_a_table_and_a_partition_materialised_in_the_browser_are_in_the_catalog(served, nightly, page):
    home, button = served.home, page.get_by_role("button", name="Materialize").first
    send(home, 4)
    page.goto(f"{served.url}/assets/scores")
    run = finished(served, launched_by(served, button.click))
    assert run.is_success and run.asset_selection == {dg.AssetKey("scores")}
    assert ask(home, "SELECT count(*) FROM scores") == [(4 * 32,)]
    page.goto(f"{served.url}/assets/scores")
    page.get_by_text("128", exact=True).first.wait_for()

    correct(home, 1, "L01", 3)
    page.goto(f"{served.url}/assets/published_rounds?view=partitions")
    button.click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_text("Select a partition or create one").click()
    page.get_by_role("menuitem").filter(has_text="water/2016-R1").last.click()
    dialog.get_by_text("Launch runs to materialize").click()  # Closes the list.
    run = finished(served, launched_by(served, dialog.get_by_role("button", name="Launch 1 run").click))
    assert run.is_success and run.tags["dagster/partition"] == "water/2016-R1"
    assert ask(home, "SELECT count(*) FROM results WHERE source_file = 'L01-again-1.csv'") == [(3,)]
    assert (home.reports / "water/2016-R1/report.html").is_file()


def test_a_killed_run_is_told_of_by_the_sensor(served, nightly, page):
    home, told = served.home, served.home.root / "told"
    # The run's own notice is the last thing that it does. This command kills it there, and notes any other.
    script = (
        "import os; text = open(0).read()\n"
        "open('told', 'w').write(text) if 'died' in text else os.kill(os.getppid(), 9)"
    )
    told.unlink()
    home.settings_file.write_text(f"[notify]\ncommand = {json.dumps([sys.executable, '-c', script])}")
    page.goto(f"{served.url}/assets/release")
    run_id = launched_by(served, page.get_by_role("button", name="Materialize").first.click)
    assert finished(served, run_id).is_failure
    until(lambda: summary.last(home).failure, served.log)
    assert "died before it finished" in told.read_text()
