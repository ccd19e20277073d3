import hashlib
import os
import re
import shutil

import pytest

from tests.homes import update
from warehouse import issuing
from warehouse.home import Home

FIRST = "round,property,lab,value\n" + "".join(
    f"R1,Pb,{lab},{value}\n"
    for lab, value in zip("ABCDEFG", [10.0, 10.3, 9.6, 10.2, 9.8, 10.1, 19.0], strict=True)
)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Issued, and then laboratory B sends a correction."""
    home = Home(tmp_path_factory.mktemp("home"))
    home.inbox("water").mkdir(parents=True)
    (home.scheme_folder("water") / "scheme.toml").write_text('protocol = "szk"\n')
    (home.scheme_folder("water") / "decisions.csv").write_text("lab,action,reason\nC,exclude,wrong method\n")
    (home.inbox("water") / "first.csv").write_text(FIRST)
    update(home)
    with home.lock():
        issuing.freeze(home, "water", "R1", None)
    (home.inbox("water") / "again.csv").write_text("round,property,lab,value\nR1,Pb,B,10.25\n")
    update(home)
    return home


def test_a_score_is_traced_to_its_file_and_row(ilc, home):
    text = ilc("explain", "water", "r1", "b", "PB", "1", "--home", home.root).stdout
    mean, x, sd, z = map(
        float, re.search(r"sd_pt = \((\S+) − (\S+)\) / (\S+) = (\S+): satisfactory", text).groups()
    )
    assert (mean, round((mean - x) / sd, 2)) == (10.25, z)
    for words in (
        "10.25, from again.csv, row 2",
        hashlib.sha256((home.inbox("water") / "again.csv").read_bytes()).hexdigest(),
        "replaced by again.csv: day 1, replicate 1: 10.3, from first.csv, row 3",
        "Exclude lab C: wrong method",
        "Laboratory G is left out: Grubbs' test removed it",
        "The consensus has 5 laboratories",
    ):
        assert words in text


def test_an_issued_version_is_explained_as_it_was(ilc, home):
    text = ilc("explain", "water", "R1", "B", "--version", "1", "--home", home.root).stdout
    assert "(10.3 − " in text
    assert "again.csv" not in text


def test_an_unknown_name_offers_the_known_ones(ilc, home):
    assert "Pb" in ilc("explain", "water", "R1", "B", "Pd", "--home", home.root, status=1).stderr


def test_the_time_of_issue_is_in_utc_wherever_it_was_issued(ilc, home, tmp_path):
    copy = shutil.copytree(home.root, tmp_path / "home", symlinks=True)
    (copy / "schemes" / "water" / "scheme.toml").write_text('protocol = "szk"\n[report]\npdf = false\n')
    ilc("issue", "water", "R1", "--amend", "Corrected", "--home", copy, env=os.environ | {"TZ": "JST-9"})
    at = issuing.load(Home(copy), "water", "R1").issued_at
    text = ilc("explain", "water", "R1", "B", "--issued", "--home", copy).stdout
    assert f"{(at.hour - 9) % 24:02}:{at.minute:02} UTC by" in text
