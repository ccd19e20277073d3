import subprocess
import sys
import time

import psutil

from pipelines.incremental import staleness, workers
from tests.homes import assert_same, new_home, tables, update

# A run that uses its workers however small the home is, and waits once they have started.
WAITING_RUN = """
import sys, time
from pathlib import Path
from pipelines.actions import running
from pipelines.incremental import building, staleness, workers
from warehouse.home import Home

workers.WORTH_SECONDS, staleness.BATCH_ROUNDS = 0, 1
building.publishing.publish = lambda *_: (print("computed", flush=True), time.sleep(120))
running.run_plain(Home(Path(sys.argv[1])), reports=False)
"""


def test_worker_processes_give_the_same_bits(tmp_path, monkeypatch):
    alone, shared = (new_home(tmp_path / name, rounds=(1, 2, 3)) for name in ("alone", "shared"))
    update(alone)
    monkeypatch.setattr(workers, "WORTH_SECONDS", 0)
    monkeypatch.setattr(staleness, "BATCH_ROUNDS", 1)
    update(shared)
    assert_same(tables(shared), tables(alone))


def test_workers_end_with_a_killed_run_and_leave_the_lock_free(tmp_path):
    home = new_home(tmp_path, rounds=(1, 2, 3))
    with subprocess.Popen([sys.executable, "-c", WAITING_RUN, home.root], stdout=subprocess.PIPE) as run:
        assert run.stdout.readline() == b"computed\n"
        children = psutil.Process(run.pid).children()
        run.kill()
    assert len(children) > 1 or psutil.cpu_count() == 1

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(300):
        if not any(map(alive, children)):
            break
        time.sleep(0.1)
    assert not any(map(alive, children))
    assert update(home).published
