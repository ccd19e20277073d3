"""A kill or a failed write at any step of taking in, withdrawing or issuing loses nothing."""

import errno
import multiprocessing
import shutil
import signal

import pytest

from tests.warehouse.record import acts
from tests.warehouse.record.office import Office
from warehouse import files, issuing, record
from warehouse.record import inbox


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("published"))
    office.send("R1/first.csv", A=1, B=2, C=4)
    office.run()
    return office


def copy_of(office, folder):
    return Office(shutil.copytree(office.home.root, folder, symlinks=True))


def state(office):
    """All that must come out the same, which times of day do not."""
    office.take_in()
    return (
        office.rows("result_history", "lab", "value", "status", "source_file", "sha256"),
        office.rows("submissions", "source_file", "sha256", "status"),
        office.errors(),
        issuing.issued_tables(office.home, office.record.scheme)["issued_scores"].drop("issued_at").rows(),
        len(list((office.home.ledger / "water").glob("*.jsonl"))),
    )


def kill(act, office, at):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload([acts.__name__])
    process = processes.Process(target=acts.act_until_killed, args=(act, office.home.root, at))
    process.start()
    process.join(120)
    assert process.exitcode == -signal.SIGKILL


def fill_the_disk(act, office, at):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patches, pytest.raises(OSError, match="No space left"):
        acts.trap(at, full, patches.setattr)
        act(office)


@pytest.mark.parametrize("fault", [kill, fill_the_disk])
@pytest.mark.parametrize("act", [acts.take_in, acts.withdraw, acts.issue])
def test_the_same_act_again_finishes_the_work(published, tmp_path, monkeypatch, act, fault):
    monkeypatch.setattr(inbox, "QUIET", 0.011)
    start = copy_of(published, tmp_path / "start")
    if act is acts.take_in:
        # These two disagree only if they count as of one run.
        start.send("R1/first.csv", A=1, B=3)
        start.send("R1/second.csv", B=5, D=6)
    finished = copy_of(start, tmp_path / "finished")
    with pytest.MonkeyPatch.context() as patches:
        syncs = acts.trap(None, None, patches.setattr)
        act(finished)
    # An issue's tables are synced one after another with nothing between: the first stands for them.
    alike = len(list(finished.home.issues.rglob("*.parquet")))
    steps = [at for at in range(len(syncs)) if not 4 <= at < 4 + alike]
    assert len(steps) >= 4
    expected = state(finished)
    assert expected != state(copy_of(published, tmp_path / "untouched"))
    for at in steps:
        office = copy_of(start, tmp_path / str(at))
        fault(act, office, at)
        assert record.verify(office.home) + issuing.verify(office.home) == []
        act(office)
        assert state(office) == expected, at
        for folder in (office.home.archive, office.home.ledger, office.home.issues):
            assert not list(folder.rglob(f"{files.UNFINISHED}*"))
