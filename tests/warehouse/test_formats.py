"""A simulated home as each format left it. Every later version must open them whole.

Never make one again once its format is released. Until then, scripts/freeze_home.py makes the newest.

Each score is (mean − 10) / 0.5. D corrected R1 before it was issued, and C after. In R2, A's results were
edited and B's second file was withdrawn.

Format 2 carries that home on into R3, which is issued. C's result came under A's code and was relabelled. D's
named R2 and was held; it came late, and is scored outside the consensus. E answered "not tested".
"""

import tarfile
from pathlib import Path

import pytest

from pipelines.incremental import reporting
from tests.homes import ask, assert_same, contents, tables, update
from warehouse import files, issuing, release
from warehouse.home import FORMAT, Home
from warehouse.querying import query
from warehouse.verification import verify

ISSUED = {"A": 0, "B": 1, "C": -1, "D": 2, "E": 0.5}
CURRENT = {"R1": ISSUED | {"C": 0}, "R2": {"A": 0.5, "B": 1, "C": -0.5, "D": 0, "E": -2}}
THIRD = {"A": 0.5, "B": -1, "C": 1.5, "D": 3}
RECORD = ("results", "result_history", "submissions", "issues", "issued_scores")


@pytest.fixture(params=range(1, FORMAT + 1))
def number(request):
    return request.param


@pytest.fixture
def home(tmp_path, number):
    with tarfile.open(Path(__file__).with_name(f"format-{number}.tar.gz")) as frozen:
        frozen.extractall(tmp_path, filter="data")
    assert (tmp_path / "store" / "format").read_text() == f"{number}\n"
    return Home(tmp_path)


def assert_third_round(answer):
    for table in ("scores", "issued_scores"):
        assert dict(answer(f"SELECT lab, z FROM {table} WHERE round = 'R3'")) == pytest.approx(THIRD)
    assert answer("SELECT lab FROM lab_stats WHERE round = 'R3' AND NOT retained") == [("D",)]
    assert answer("SELECT lab, status FROM participation WHERE round = 'R3' ORDER BY lab") == [
        *((lab, "reported") for lab in "ABC"),
        ("D", "late"),
        ("E", "not tested"),
    ]
    assert answer("SELECT lab, value FROM result_history WHERE status = 'relabelled'") == [("A", 10.75)]


def assert_whole(home, number):
    assert verify(home) == []
    for answer in (lambda sql: ask(home, sql), lambda sql: query(release.required(home), sql).rows()):
        for name, expected in CURRENT.items():
            assert dict(answer(f"SELECT lab, z FROM scores WHERE round = '{name}'")) == pytest.approx(
                expected
            )
        if number > 1:
            assert_third_round(answer)
        assert dict(answer("SELECT lab, z FROM issued_scores WHERE round = 'R1'")) == pytest.approx(ISSUED)
        assert answer("SELECT round, lab FROM issue_differences") == [("R1", "C")]
        assert answer(
            "SELECT DISTINCT lab, status FROM result_history WHERE status != 'current' AND round < 'R3' "
            "ORDER BY lab"
        ) == [
            ("A", "replaced"),
            ("B", "withdrawn"),
            ("C", "replaced"),
            ("D", "replaced"),
        ]
    assert release.required(home).scheme("water").decisions["reason"][0] == "Sample arrived warm"
    assert dict(issuing.load(home, "water", "R1").read("scores").select("lab", "z").rows()) == pytest.approx(
        ISSUED
    )


def test_it_opens_as_it_is_and_after_a_run(home, number):
    assert_whole(home, number)
    recorded = [contents(folder) for folder in (home.archive, home.ledger, home.issues)]
    (scheme,) = update(home).schemes
    assert (scheme.files_taken_in, scheme.results_replaced, scheme.signals_flipped) == ([], 0, [])
    assert_whole(home, number)
    assert (home.store / "format").read_text() == f"{FORMAT}\n"
    assert [contents(folder) for folder in (home.archive, home.ledger, home.issues)] == recorded
    assert any(reporting.write_issue(home, "water", "R1", 1).rglob("*.html"))


def test_the_record_alone_rebuilds_it(home, number):
    before = tables(home)
    for derived in (home.cache, home.tables, home.releases, home.catalog, home.inbox("water")):
        files.remove(derived)
    update(home)
    assert_whole(home, number)
    after = tables(home)
    assert_same(
        *({name: found[name].drop("in_inbox", strict=False) for name in RECORD} for found in (after, before))
    )
