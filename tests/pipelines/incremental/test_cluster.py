"""A real Dask scheduler with two worker processes, on loopback."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

from pipelines.incremental import cluster, staleness
from tests.homes import assert_same, copy_of, new_home, send, tables, update
from warehouse import release


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address, a client, and the workers' processes."""
    folder = tmp_path_factory.mktemp("dask")
    contact = folder / "scheduler.json"
    shared = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
        "--scheduler-file",
        contact,
    ]
    with ExitStack() as stack, (folder / "log").open("w") as log:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *shared]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder) for _ in "ab"
        ]
        with Client(scheduler_file=str(contact), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield json.loads(contact.read_text())["address"], client, workers


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """A home that has not been run, and the tables that a local run makes of it."""
    folder = tmp_path_factory.mktemp("local")
    home = new_home(folder / "new", rounds=range(1, 5))
    finished = copy_of(home, folder / "finished")
    update(finished)
    return home, tables(finished)


@pytest.fixture(autouse=True)
def a_task_a_round(monkeypatch):
    monkeypatch.setattr(staleness, "BATCH_ROWS", 1)


def test_the_tables_equal_a_local_runs(dask, local, tmp_path, ilc):
    address, client, _ = dask
    home = copy_of(local[0], tmp_path / "home")
    update(home, cluster=address)
    assert_same(tables(home), local[1])

    def executed():
        return client.run(lambda dask_worker: dask_worker.state.executed_count).values()

    assert all(executed())
    so_far = sum(executed())
    ilc("run", "--full", "--no-reports", "--cluster", address, "--home", home.root)
    assert sum(executed()) > so_far
    assert_same(tables(home), local[1])


def test_a_worker_of_another_version_is_refused(dask, local, tmp_path, monkeypatch):
    home = copy_of(local[0], tmp_path / "home")
    monkeypatch.setattr(cluster, "_VERSION", "9.9")
    assert "this run has 9.9" in update(home, status=1, cluster=dask[0]).failure
    assert release.current(home) is None


def test_killing_a_worker_in_the_middle_of_a_write_loses_nothing(dask, local, tmp_path, monkeypatch):
    address, client, workers = dask
    home = copy_of(local[0], tmp_path / "home")
    home.settings_file.write_text(f"run.cluster = '{address}'")

    def die_at_the_next_write():
        os.replace = lambda *_: os.kill(os.getpid(), 9)

    client.run(die_at_the_next_write, workers=list(client.nthreads())[:1])
    update(home)
    assert_same(tables(home), local[1])
    assert {worker.poll() for worker in workers} == {None, -9}
    assert not list(home.tables.rglob(".unfinished-*"))

    for worker in workers:
        worker.kill()
    monkeypatch.setattr(cluster, "_WAIT", 1)
    send(home, 5)
    assert "has no worker" in update(home, status=1).failure
    assert_same(tables(home), local[1])
