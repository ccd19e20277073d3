import math
import os
import subprocess
import sys
import time

import psutil
import pytest

from pipelines.incremental import staleness, workers
from pipelines.incremental.session import session, write_reports
from tests.homes import assert_same, new_home, tables, update
from warehouse.record import read_ahead

# A run that uses its workers however small the home is, and waits once they have started.
# It has no guard of __main__, as a user's script need not.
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


def test_worker_processes_give_the_same_bits_and_reports(tmp_path, monkeypatch):
    alone, shared = (new_home(tmp_path / name, rounds=(1, 2, 3)) for name in ("alone", "shared"))
    for home in (alone, shared):
        new_home(home.root, scheme="soil", settings='protocol = "iso-13528"\n')
        (home.inbox("soil") / "letter.csv").write_text("Dear coordinator,\nall went well.\n")
    update(alone, status=3, reports=True)
    monkeypatch.setattr(workers, "WORTH_SECONDS", 0)
    monkeypatch.setattr(staleness, "BATCH_ROUNDS", 1)
    monkeypatch.setattr(read_ahead, "_SECONDS_A_BATCH", 0)
    shares = []
    with session(shared, full=True) as build:
        build.progress = lambda _, share: shares.append(share)
        build.publish()
        write_reports(build)
        assert build.workers.count > 1 or psutil.cpu_count() == 1
    assert_same(tables(shared), tables(alone))
    assert shares == sorted(shares) and 0.5 < shares[-1] <= 1 and not build.summary.notes
    for page in ("water/2017-R1/report.html", "soil/2016-R2/labs/L01/report-L01.html"):
        assert (shared.reports / page).read_bytes() == (alone.reports / page).read_bytes()


@pytest.mark.skipif(psutil.cpu_count() == 1, reason="One core starts no worker.")
def test_an_error_comes_back_from_a_worker_and_a_death_is_named():
    with workers.Workers("math") as pool:
        pool.expect(workers.WORTH_SECONDS)
        assert list(pool.map(math.isqrt, range(200))) == [int(number**0.5) for number in range(200)]
        with pytest.raises(ValueError, match="nonnegative"):
            list(pool.map(math.isqrt, [4, -1]))
        with pytest.raises(OSError, match="A worker process was killed"):
            list(pool.map(os._exit, [1, 1]))


INTERRUPTED = """
import os, signal, time
from pipelines.incremental import workers

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with workers.Workers() as pool:
        pool.expect(workers.WORTH_SECONDS)
        waiting = pool.map(time.sleep, [600, 600])
        time.sleep(0.1)  # They are still starting.
        os.killpg(0, signal.SIGINT)
        list(waiting)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_ends_the_workers_at_once_and_in_silence():
    command = [sys.executable, "-c", INTERRUPTED]
    done = subprocess.run(command, capture_output=True, start_new_session=True, timeout=100, check=True)
    assert (done.stdout, done.stderr) == (b"interrupted\n", b"")


def test_workers_end_with_a_killed_run_and_leave_the_lock_free(tmp_path):
    home = new_home(tmp_path, rounds=(1, 2, 3))
    (tmp_path / "run.py").write_text(WAITING_RUN)
    with subprocess.Popen([sys.executable, tmp_path / "run.py", home.root], stdout=subprocess.PIPE) as run:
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
