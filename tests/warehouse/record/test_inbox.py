"""Taking files in: what is read, what waits, and what the record notices about itself."""

import datetime
import hashlib
import json
import os
import shutil
import subprocess
import sys

import polars as pl
import pytest

from ilc_ops import InputError, intake
from ilc_ops.simulate import Simulation
from warehouse import record


@pytest.fixture
def reads(monkeypatch):
    """The paths that the reader is given."""
    paths, real = [], intake.read_file
    monkeypatch.setattr(
        intake, "read_file", lambda *given, **more: paths.append(given[1]) or real(*given, **more)
    )
    return paths


def stored(office):
    return {path: path.stat().st_mtime_ns for path in office.home.store.rglob("*") if path.name != "lock"}


def test_the_archive_and_ledger_can_be_read_with_no_code_of_ours(office):
    office.send("R1/ä b.csv", A=1)
    content = (office.inbox / "R1/ä b.csv").read_bytes()
    sha256 = hashlib.sha256(content).hexdigest()
    office.take_in().withdraw("R1/ä b.csv", "Wrong sample")
    office.remove("R1/ä b.csv")
    office.take_in()
    assert (office.home.archive / sha256[:2] / sha256).read_bytes() == content
    entries = sorted((office.home.ledger / "water").iterdir())
    for number, path in enumerate(entries, 1):
        assert path.name == f"{number:06}-{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}.jsonl"
    seen, *rest = (json.loads(path.read_text(encoding="utf-8").splitlines()[1]) for path in entries)
    assert datetime.datetime.fromisoformat(seen.pop("received_at")).tzinfo
    assert [seen, *rest] == [
        {"fact": "seen", "path": "R1/ä b.csv", "sha256": sha256},
        {"fact": "withdrawn", "path": "R1/ä b.csv", "reason": "Wrong sample"},
        {"fact": "gone", "path": "R1/ä b.csv"},
    ]


def test_with_nothing_new_nothing_is_read_or_written(office, reads):
    office.send("R1/a.csv", A=1)
    office.take_in().send("R1/b.csv", A=2)
    before = stored(office.take_in())
    office.configure("[rounds.R9]\n[scoring]\nwarning = 2.5")
    office.take_in()
    office.configure("")
    assert office.take_in().values() == {"A": 2}
    assert reads == ["R1/a.csv", "R1/b.csv"]
    assert stored(office) == before


def test_a_round_added_to_one_long_file_leaves_the_others_as_they_were(office):
    history = Simulation(seed=1, rounds=3, properties=30, levels=4, labs=40, replicates=5)
    frames = [history.round(number).results for number in (1, 2, 3)]
    office.write("all.csv", pl.concat(frames[:2]).write_csv())
    before = {name: office.record.digest(name) for name in office.take_in().record.first_dates}
    office.write("all.csv", pl.concat(frames).write_csv())
    office.take_in()
    assert len(before) == 2
    assert {name: office.record.digest(name) for name in before} == before
    columns = ["round", "property", "level", "lab", "replicate", "date", "value"]
    assert office.tables["results"].select(columns).equals(pl.concat(frames).select(columns))
    assert office.tables["result_history"].height == 3 * 24_000


def test_rounds_may_be_mixed_in_a_file(office):
    office.write("a.csv", "round,property,lab,value\nR2,Pb,A,1\nR1,Pb,A,2\nR2,Pb,B,3\n")
    assert office.take_in().rows("results", "round", "value", "source_row") == [
        ("R1", 2, 3),
        ("R2", 1, 2),
        ("R2", 3, 4),
    ]


def test_an_edit_that_keeps_size_and_time_is_noticed(office):
    office.send("R1/a.csv", A=1)
    before = (office.inbox / "R1/a.csv").stat()
    office.take_in().send("R1/a.csv", A=2)
    os.utime(office.inbox / "R1/a.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert office.take_in().values() == {"A": 2}


def test_a_file_that_another_process_is_writing_waits_for_the_next_run(office):
    office.send("R1/a.csv", A=1)
    office.take_in().send("R1/b.csv", B=2)
    office.write("R1/a.csv", "property,lab,value\nPb,A,1")
    append = [
        sys.executable,
        "-c",
        "import sys; open(sys.argv[1], 'a').write('7\\n')",
        office.inbox / "R1/a.csv",
    ]
    # After a.csv has been read, and before the run has ended.
    taken = record.take_in(
        office.home,
        intake.load_scheme(office.folder),
        progress=lambda done, _: done == 1 and subprocess.run(append, check=True),
    )
    assert taken.scheme_tables()["findings"].select("severity", "code", "source_file").rows() == [
        ("warning", "file-changing", "R1/a.csv")
    ]
    assert taken.scheme_tables()["submissions"]["source_file"].to_list() == ["R1/a.csv", "R1/b.csv"]
    assert office.take_in().values() == {"A": 17, "B": 2}
    assert office.rows("result_history", "value", lab="A") == [(1,), (17,)]


def test_a_move_is_still_a_move_when_its_target_has_to_wait(office):
    office.send("R1/a.csv", A=1)
    office.take_in().move("R1/a.csv", "R2/a.csv")
    touch = (office.inbox / "R2/a.csv").touch
    record.take_in(office.home, intake.load_scheme(office.folder), progress=lambda *_: touch())
    assert office.take_in().rows("results", "round") == [("R2",)]


def test_odd_things_in_an_inbox_stop_nothing(office, tmp_path):
    office.send("R1/a.csv", A=1)
    office.send("R1/.hidden.csv", B=1)
    office.send(os.fsdecode(b"R1/caf\xe9.csv"), C=3)
    (tmp_path / "elsewhere.csv").write_text("property,lab,value\nPb,D,4\n")
    (office.inbox / "R1/link.csv").symlink_to(tmp_path / "elsewhere.csv")
    (office.inbox / "R1/loop").symlink_to(office.inbox)
    (office.inbox / "R1/dangling.csv").symlink_to(tmp_path / "nowhere")
    os.mkfifo(office.inbox / "R1/pipe.csv")
    assert office.take_in().values() == {"A": 1, "C": 3, "D": 4}
    assert office.errors() == [("R1/dangling.csv", None), ("R1/pipe.csv", None)]
    assert office.rows("results", "source_file", lab="C") == [("R1/caf\\xe9.csv",)]


def test_a_damaged_cache_changes_nothing(office):
    office.send("R1/a.csv", A=1, B=2)
    office.take_in().send("R1/b.csv", A=3)
    before = office.take_in().tables
    shutil.rmtree(office.inbox)
    office.take_in()
    for path in sorted((office.home.cache / "water").iterdir()):
        content = path.read_bytes()
        path.write_bytes(content[:20] + bytes(byte ^ 1 for byte in content[20:]))
        assert office.take_in().tables["result_history"].equals(before["result_history"]), path.name


def test_verify_names_a_damaged_archive_file_and_the_inbox_mends_it(office):
    office.send("R1/a.csv", A=1)
    office.take_in()
    assert record.verify(office.home) == []
    (path,) = office.home.archive.glob("*/*")
    path.write_text("property,lab,value\nPb,A,9\n")
    assert "the archived copy of R1/a.csv of water, is damaged" in record.verify(office.home)[0]
    assert office.take_in(full=True).values() == {"A": 1}
    assert record.verify(office.home) == []

    office.remove("R1/a.csv")
    path.unlink()
    assert "is missing" in record.verify(office.home)[0]
    with pytest.raises(InputError, match=r"R1/a\.csv, is missing\. Restore it"):
        office.take_in(full=True)


@pytest.mark.parametrize(
    ("entry", "harm", "said"),
    [
        (0, lambda path: path.write_bytes(path.read_bytes().replace(b"R1", b"R2")), "is damaged"),
        (0, os.unlink, "entry 1 of the ledger is missing"),
        (1, os.unlink, "jsonl is missing"),
        (1, lambda path: shutil.copy(path, path.with_name(f"000002-{'0' * 16}.jsonl")), "two entries 2"),
    ],
)
def test_a_ledger_with_a_fault_is_never_replayed(office, entry, harm, said):
    office.send("R1/a.csv", A=1)
    office.take_in().send("R1/a.csv", A=2)
    office.take_in()
    harm(sorted((office.home.ledger / "water").iterdir())[entry])
    assert any(said in problem for problem in record.verify(office.home))
    with pytest.raises(InputError, match=r"backup|Keep one"):
        office.take_in()
