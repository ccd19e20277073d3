"""Where links cannot be made, ilc.duckdb is a copy. A client that has it open must not break."""

import os
import subprocess
import sys

import pytest

from tests.homes import ask, correct, new_home, update
from warehouse import publishing
from warehouse.verification import verify

REPLACED = "SELECT count(value), count(*) FILTER (status = 'replaced') FROM result_history"
CLIENT = f"""
import duckdb, sys
client = duckdb.connect(sys.argv[1], read_only=True)
print(flush=True)
input()
print(client.execute({REPLACED!r}).fetchall())
"""


def refuse(*_, **__):
    raise PermissionError(13, "Permission denied")


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "symlink", refuse)
    made = new_home(tmp_path, rounds=(1,))
    made.settings_file.write_text("run.keep_releases = 2")
    update(made)
    return made


def two_more_releases(home):
    for lab in ("L01", "L02"):
        correct(home, 1, lab, 1.01)
        told = update(home)
    return told


@pytest.mark.parametrize("hard_links", [True, False])
def test_an_open_copy_keeps_its_files_until_it_is_closed(home, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", CLIENT, home.catalog], **pipes) as client:
        client.stdout.readline()
        assert two_more_releases(home).notes == []
        assert ask(home, REPLACED) == [(102, 6)]
        assert client.communicate("\n")[0] == "[(96, 0)]\n"
    update(home)
    assert [folder.name for folder in publishing.release_folders(home)] == ["000002", "000003"]


def test_a_copy_that_cannot_be_replaced_is_told_of_and_keeps_its_files(home, monkeypatch):
    replace = os.replace
    with monkeypatch.context() as windows:
        windows.setattr(
            os, "replace", lambda old, new: (refuse if new == home.catalog else replace)(old, new)
        )
        assert "still shows release 1" in two_more_releases(home).text()
        assert ask(home, REPLACED) == [(96, 0)]
    assert update(home).notes == []
    assert ask(home, REPLACED) == [(102, 6)]
    assert verify(home) == [] and len(publishing.release_folders(home)) == 2
