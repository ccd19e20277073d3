"""A simulated home as format 1 left it. Every later version must open it whole, so never make it again.

Each score is (mean − 10) / 0.5. D corrected R1 before it was issued, and C after. In R2, A's results were
edited and B's second file was withdrawn.
"""

import tarfile
from pathlib import Path

import pytest

from pipelines.incremental import reporting
from tests.homes import ask, assert_same, tables, update
from warehouse import files, issuing, release
from warehouse.home import Home
from warehouse.querying import query
from warehouse.verification import verify

ISSUED = {"A": 0, "B": 1, "C": -1, "D": 2, "E": 0.5}
CURRENT = {"R1": ISSUED | {"C": 0}, "R2": {"A": 0.5, "B": 1, "C": -0.5, "D": 0, "E": -2}}
RECORD = ("results", "result_history", "submissions", "issues", "issued_scores")


@pytest.fixture
def home(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.gz")) as frozen:
        frozen.extractall(tmp_path, filter="data")
    assert (tmp_path / "store" / "format").read_text() == "1\n"
    return Home(tmp_path)


def assert_whole(home):
    assert verify(home) == []
    for answer in (lambda sql: ask(home, sql), lambda sql: query(release.required(home), sql).rows()):
        for name, expected in CURRENT.items():
            assert dict(answer(f"SELECT lab, z FROM scores WHERE round = '{name}'")) == pytest.approx(
                expected
            )
        assert dict(answer("SELECT lab, z FROM issued_scores")) == pytest.approx(ISSUED)
        assert answer("SELECT round, lab FROM issue_differences") == [("R1", "C")]
        assert answer(
            "SELECT DISTINCT lab, status FROM result_history WHERE status != 'current' ORDER BY lab"
        ) == [
            ("A", "replaced"),
            ("B", "withdrawn"),
            ("C", "replaced"),
            ("D", "replaced"),
        ]
    assert release.required(home).scheme("water").decisions["reason"].to_list() == ["Sample arrived warm"]
    assert dict(issuing.load(home, "water", "R1").read("scores").select("lab", "z").rows()) == pytest.approx(
        ISSUED
    )


def test_it_opens_as_it_is_and_after_a_run(home):
    assert_whole(home)
    (scheme,) = update(home).schemes
    assert (scheme.files_taken_in, scheme.results_replaced, scheme.signals_flipped) == ([], 0, [])
    assert_whole(home)
    assert any(reporting.write_issue(home, "water", "R1", 1).rglob("*.html"))


def test_the_record_alone_rebuilds_it(home):
    before = tables(home)
    for derived in (home.cache, home.tables, home.releases, home.catalog, home.inbox("water")):
        files.remove(derived)
    update(home)
    assert_whole(home)
    after = tables(home)
    assert_same(
        *({name: found[name].drop("in_inbox", strict=False) for name in RECORD} for found in (after, before))
    )
