import errno
import os
import stat
from contextlib import nullcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ilc_ops import InputError
from ilc_ops.model.file_names import original_name, safe_name
from tests.homes import contents, new_home
from warehouse import files
from warehouse.home import FORMAT, Home


@settings(deadline=None, derandomize=True, database=None)
@given(st.text(max_size=9) | st.sampled_from(["..", ".", "", "%", "CON", "nul.txt", "a/b", "R1.", "-rf"]))
def test_a_safe_name_is_one_plain_name_and_can_be_undone(text):
    name = safe_name(text)
    assert original_name(name) == text
    assert not set(name) & set("/\\:*?[]|<>\"' \0\n")
    assert name[0] not in ".-" and name[-1] != "."
    assert name.split(".")[0].upper() not in ("CON", "NUL")


def test_long_names_are_shortened_and_stay_apart():
    one, other = safe_name("é" * 300 + "1"), safe_name("é" * 300 + "2")
    assert one != other
    assert len(one.encode()) <= 120


def test_content_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    calls = []
    sync, replace = os.fsync, os.replace
    monkeypatch.setattr(os, "fsync", lambda file: (calls.append(os.fstat(file).st_ino), sync(file)))
    monkeypatch.setattr(os, "replace", lambda *paths: (calls.append("rename"), replace(*paths)))
    files.write_bytes(tmp_path / "a", b"new")
    assert calls == [(tmp_path / "a").stat().st_ino, "rename", tmp_path.stat().st_ino]


def test_a_failed_write_names_the_file_and_leaves_the_old_one(tmp_path):
    files.write_bytes(tmp_path / "a", b"old")
    with pytest.raises(OSError) as caught, files.staged(tmp_path / "a") as draft:
        draft.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.filename == str(tmp_path / "a")
    assert contents(tmp_path) == {tmp_path / "a": b"old"}


def test_a_store_records_its_format_and_a_newer_one_is_refused_untouched(tmp_path, ilc):
    home = new_home(tmp_path)
    with home.lock():
        assert (home.store / "format").read_text() == f"{FORMAT}\n"
    (home.store / "format").write_text(f"{FORMAT + 1}\n")
    before = contents(tmp_path)
    for command in (["run"], ["verify"], ["query", "SELECT 1"], ["init", "more"], ["ui"]):
        assert "newer version" in ilc(*command, "--home", tmp_path, status=1).stderr
    assert contents(tmp_path) == before


def test_a_folder_that_is_no_home_is_left_empty(tmp_path):
    with pytest.raises(InputError, match="not a home"), Home(tmp_path).lock():
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("code", "kind", "fatal"),
    [
        (errno.EINVAL, stat.S_ISDIR, False),
        (errno.ENOTSUP, stat.S_ISDIR, False),
        (errno.EIO, stat.S_ISDIR, True),
        (errno.EINVAL, stat.S_ISREG, True),
    ],
)
def test_only_a_refusal_to_sync_a_folder_is_borne(tmp_path, monkeypatch, code, kind, fatal):
    def sync(descriptor):
        if kind(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError) if fatal else nullcontext():
        files.write_bytes(tmp_path / "new" / "a", b"kept")
    assert (tmp_path / "new" / "a").exists() != fatal


def test_a_folder_keeps_its_name_and_a_later_one_of_another_case_gets_its_own(tmp_path):
    long = "Round " * 12
    (tmp_path / safe_name(long)).mkdir()
    assert files.folder_for(tmp_path, long).name == safe_name(long)
    made = {}
    for text in ("R1", "r1", f"{long}1", f"{long}2"):
        made[text] = files.folder_for(tmp_path, text)
        made[text].mkdir()
    assert made["R1"].name == "R1" and len({path.name.lower() for path in made.values()}) == 4
    assert max(len(path.name) for path in made.values()) == 32
    made.pop("R1").rmdir()
    assert {text: files.folder_for(tmp_path, text) for text in made} == made
