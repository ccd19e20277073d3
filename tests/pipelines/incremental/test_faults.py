"""Whatever stops a run, readers see a whole release and the next run finishes the work."""

import ast
import dataclasses
import errno
import multiprocessing
import resource
import shutil
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import duckdb
import polars as pl
import pytest

from ilc_ops import InputError
from pipelines.incremental import computing
from tests.conftest import SOAK
from tests.homes import SMALL, ask, assert_same, copy_of, correct, new_home, send, tables, update
from tests.pipelines.incremental import faults
from warehouse import files, release, summary
from warehouse.querying import query
from warehouse.verification import verify

WHOLE = "SELECT (SELECT count(*) FROM rounds), (SELECT count(*) FROM results), (SELECT count(*) FROM scores)"


def whole(rounds):
    return [(rounds, rounds * 96, rounds * 32)]


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """A home of two rounds and two releases, with a third round and a correction waiting in its inbox."""
    folder = tmp_path_factory.mktemp("story")
    home = new_home(folder / "home", rounds=(1,))
    home.settings_file.write_text("run.keep_releases = 2")
    update(home)
    send(home, 2)
    update(home)
    send(home, 3)
    correct(home, 2, "L01", 3)
    finished = copy_of(home, folder / "finished")
    with pytest.MonkeyPatch.context() as patches:
        changes = faults.trap(None, None, patches.setattr)
        told = update(finished)
    # The parts of the tables are all written alike: the first, the last and every twentieth stand for them.
    alike = [at for at, (_, path) in enumerate(changes) if "/store/tables/" in path]
    steps = sorted(set(range(len(changes))) - set(alike) | {*alike[::20], alike[-1]})
    switch = changes.index(("replace", str(finished.catalog)))
    return SimpleNamespace(
        home=home,
        before=tables(home),
        after=tables(finished),
        told=told,
        changes=changes,
        steps=steps,
        switch=switch,
    )


def sample(story, first):
    """The two kinds of fault share the steps between them, and both come on either side of the switch."""
    return story.steps if SOAK else sorted({*story.steps[first::2], story.switch, story.switch + 1})


def assert_whole_and_then_finished(home, story, published):
    assert_same(tables(home), story.after if published else story.before)
    assert ask(home, WHOLE) == whole(3 if published else 2)
    told = update(home)
    assert_same(tables(home), story.after)
    if not published:
        assert told.schemes == story.told.schemes
    assert verify(home) == []
    for folder in (home.tables, home.releases):
        assert not list(folder.rglob(f"{files.UNFINISHED}*"))


def test_the_steps_cover_ingest_publishing_and_pruning(story):
    touched = " ".join(f"{kind}:{path}" for kind, path in (story.changes[at] for at in story.steps))
    for place in (
        "/archive/",
        "/ledger/",
        "/tables/",
        "/releases/000003",
        "/ilc.duckdb",
        "/current",
        "rmdir:",
    ):
        assert place in touched


def test_a_run_killed_at_each_step_loses_nothing(story, tmp_path):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload([faults.__name__])
    for at in sample(story, 1):
        home = copy_of(story.home, tmp_path / str(at))
        run = processes.Process(target=faults.run_until_killed, args=(home.root, at))
        run.start()
        run.join(120)
        assert run.exitcode == -signal.SIGKILL, story.changes[at]
        assert_whole_and_then_finished(home, story, published=at > story.switch)


def test_a_write_that_fails_at_each_step_loses_nothing(story, tmp_path):
    def full_disk():
        raise OSError(errno.ENOSPC, "No space left on device")

    for at in sample(story, 0):
        home = copy_of(story.home, tmp_path / str(at))
        with pytest.MonkeyPatch.context() as patches:
            faults.trap(at, full_disk, patches.setattr)
            told = update(home, status=0 if at > story.switch else 1)
        if not told.published:
            assert "No space left on device" in told.failure
            assert summary.last(home).failure == told.failure
        assert_whole_and_then_finished(home, story, published=at > story.switch)


def test_a_catalog_that_the_system_refuses_to_write(story, tmp_path):
    home = copy_of(story.home, tmp_path / "home")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    # Room for every part, but not for one of DuckDB's blocks.
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        told = update(home, status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "ilc.duckdb could not be written" in told.failure
    assert_whole_and_then_finished(home, story, published=False)


def test_a_failed_check_publishes_nothing(story, tmp_path, monkeypatch):
    def spoiled(step):
        def compute(given, scheme):
            made = step.compute(given, scheme)
            return {**made, "scores": made["scores"].with_columns(z=pl.lit(float("nan")))}

        return dataclasses.replace(step, compute=compute) if "scores" in step.makes else step

    home = copy_of(story.home, tmp_path / "home")
    with monkeypatch.context() as patches:
        patches.setattr(computing, "STEPS", [spoiled(step) for step in computing.STEPS])
        assert "z is NaN or infinite" in update(home, status=1).failure
    assert_whole_and_then_finished(home, story, published=False)


HOLDER = """
import sys
from warehouse.home import Home
with Home(sys.argv[1]).lock():
    print(flush=True)
    input()
"""


def test_a_second_run_waits_and_a_dead_runs_lock_does_not_block(story, tmp_path):
    home = copy_of(story.home, tmp_path / "home")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, home.root], **pipes) as holder:
        holder.stdout.readline()
        told = []
        runs = [threading.Thread(target=lambda: told.append(update(home)), daemon=True) for _ in range(2)]
        for run in runs:
            run.start()
        runs[0].join(1)
        assert not told
        assert release.required(home).id == 2
        holder.kill()
    for run in runs:
        run.join(120)
    assert sorted(each.published for each in told) == [False, True]
    assert_same(tables(home), story.after)


def test_broken_settings_stop_only_their_own_scheme(tmp_path):
    home = new_home(tmp_path)
    new_home(tmp_path, scheme="soil")
    update(home)
    before = release.required(home).read("scores", "soil")
    (home.schemes / "soil" / "scheme.toml").write_text('protocol = "szk"\n[scoring]\nsd = "robsut"\n')
    new_home(tmp_path, scheme="air", settings="not TOML")
    for scheme in ("water", "soil"):
        send(home, 3, scheme)
    told = update(home, status=3)
    assert "soil: not run" in told.text() and "Did you mean 'robust'?" in told.text()
    rounds = "SELECT scheme, count(*) FROM rounds GROUP BY ALL ORDER BY ALL"
    assert ask(home, rounds) == [("soil", 2), ("water", 3)]
    assert release.required(home).read("scores", "soil").equals(before)
    errors = "SELECT scheme, code FROM findings WHERE severity = 'error' ORDER BY ALL"
    assert ask(home, errors) == [("air", "scheme-not-run"), ("soil", "scheme-not-run")]
    assert not update(home, status=3).published

    (home.schemes / "soil" / "scheme.toml").write_text('protocol = "szk"\n')
    shutil.rmtree(home.schemes / "air")
    told = update(home)
    assert told.schemes[0].rounds_computed == [SMALL.round_name(3)]
    assert "schemes/air is gone" in told.text()
    assert ask(home, rounds) == [("soil", 3), ("water", 3)]


READER = f"""
import duckdb, select, sys
print(flush=True)
seen = set()
while True:
    last = select.select([sys.stdin], [], [], 0.02)[0]
    with duckdb.connect(sys.argv[1], read_only=True) as client:
        seen.update(client.sql({WHOLE!r}).fetchall())
    if last:
        break
print(sorted(seen))
"""


def test_a_reader_throughout_several_runs_sees_only_whole_releases(tmp_path):
    home = new_home(tmp_path, rounds=(1,))
    home.settings_file.write_text("run.keep_releases = 2")
    update(home)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", READER, home.catalog], **pipes) as reader:
        reader.stdout.readline()
        for number in range(2, 7):
            send(home, number)
            update(home)
        printed, _ = reader.communicate("\n", timeout=60)
    assert reader.returncode == 0
    seen = ast.literal_eval(printed)
    assert all([counts] == whole(counts[0]) for counts in seen)
    assert len(seen) > 1 and seen[-1][0] == 6


ANALYST = """
import duckdb, sys
client = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    print(client.execute(line).fetchall(), flush=True)
"""


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_connection_neither_blocks_nor_breaks_and_its_release_is_pruned_later(tmp_path, read_only):
    home = new_home(tmp_path, rounds=(1,))
    home.settings_file.write_text("run.keep_releases = 2")
    update(home)
    first_scores = home.tables / release.required(home).parts("scores")[0].path
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", ANALYST, home.catalog, str(read_only)], **pipes) as analyst:

        def answer(sql):
            print(sql, file=analyst.stdin)
            return analyst.stdout.readline()

        assert answer("SELECT 1" if read_only else "CREATE TABLE mine AS SELECT 1") == "[(1,)]\n"
        assert query(release.required(home), WHOLE).rows() == whole(1)
        for lab in ("L01", "L02", "L03"):
            correct(home, 1, lab, 1.01)
            update(home)
        replaced = "SELECT count(*), count(*) FILTER (status = 'replaced') FROM result_history"
        assert answer(replaced) == "[(96, 0)]\n"
        assert ask(home, replaced) == [(105, 9)]
        with pytest.raises(duckdb.CatalogException):
            ask(home, "FROM mine")
    assert first_scores.exists()
    update(home)
    assert sorted(path.name for path in home.releases.iterdir()) == ["000003", "000004", "current"]
    assert not first_scores.exists()
    assert verify(home) == []


def test_verify_finds_damage_and_a_run_mends_what_is_derived(tmp_path, ilc):
    home = new_home(tmp_path)
    update(home)
    expected = tables(home)
    assert "whole" in ilc("verify", "--home", tmp_path).stderr
    current = release.required(home)
    damaged, missing = (home.tables / current.parts(name)[0].path for name in ("scores", "lab_stats"))
    content = bytearray(damaged.read_bytes())
    content[200] ^= 1
    damaged.write_bytes(content)
    missing.unlink()
    home.catalog.unlink()
    printed = ilc("verify", "--home", tmp_path, status=1).stdout
    assert f"{damaged.name} is damaged" in printed and f"{missing.name} is missing" in printed
    assert "ilc.duckdb is missing" in printed
    update(home)
    assert [damaged.name in problem for problem in verify(home)] == [True]
    with pytest.raises(InputError, match="--full"):
        release.required(home).read("scores", "water")
    update(home, full=True)
    assert verify(home) == []

    listed = release.required(home).folder / "manifest.json"
    listed.write_bytes(listed.read_bytes().replace(b'"rows":96', b'"rows":97', 1))
    assert "manifest.json is missing or damaged" in verify(home)[0]
    update(home)
    assert verify(home) == []
    assert_same(tables(home), expected)

    archived = next(path for path in home.archive.rglob("*") if path.is_file())
    archived.unlink()
    assert archived.name[:12] in verify(home)[0]
