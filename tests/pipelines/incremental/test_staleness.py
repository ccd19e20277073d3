"""Only what changed is computed again, and the result is what a full rebuild gives."""

import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import ilc_ops
from ilc_ops.evaluation import STEPS
from pipelines.incremental import staleness
from tests.homes import SMALL, ask, assert_same, copy_of, correct, new_home, send, tables, update
from warehouse import release
from warehouse.contracts import TABLES
from warehouse.record import take_in

R1, R2, R3, R4 = map(SMALL.round_name, (1, 2, 3, 4))
FROM_HISTORY = 'protocol = "szk"\n[scoring]\nsd = "history"\n'


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    made = new_home(tmp_path_factory.mktemp("published"), rounds=(2, 3, 4))
    update(made)
    return made


@pytest.fixture
def home(published, tmp_path):
    return copy_of(published, tmp_path / "home")


@pytest.fixture
def computed(monkeypatch):
    """The rounds given to steps of each reach."""
    reach = {step.name: step.reach for step in STEPS}
    seen = {}
    compute = staleness.compute

    def watched(task):
        seen.setdefault(reach[task.step], set()).update(task.rounds["round"])
        return compute(task)

    monkeypatch.setattr(staleness, "compute", watched)
    return seen


def assert_equals_a_rebuild(home):
    kept = tables(home)
    for derived in (home.tables, home.cache):
        shutil.rmtree(derived)
    update(home, full=True)
    assert_same(tables(home), kept)


def test_the_tables_are_those_of_evaluate(published):
    results = pl.concat(SMALL.round(number).results for number in (2, 3, 4))
    evaluation = ilc_ops.evaluate(results, "szk")
    stored = tables(published)
    for name in {name for step in STEPS for name in step.makes} & set(TABLES) - {"findings"}:
        found, expected = stored[name].drop("scheme"), evaluation.table(name).drop("scheme")
        assert_frame_equal(found, expected, check_exact=True, check_row_order=False)


def test_nothing_new_computes_and_publishes_nothing(tmp_path, computed):
    home = new_home(tmp_path)
    update(home)
    computed.clear()
    stamps = {path: path.stat().st_mtime_ns for path in home.tables.rglob("*.parquet")}
    summary = update(home)
    assert computed == {}
    assert (summary.published, summary.release) == (False, 1)
    assert summary.text().startswith("water: nothing new")
    assert {path: path.stat().st_mtime_ns for path in home.tables.rglob("*.parquet")} == stamps


def test_a_new_round_is_the_only_one_computed(home, computed):
    send(home, 5)
    told = update(home)
    (scheme,) = told.schemes
    ((how,),) = ask(home, "SELECT how FROM submissions WHERE source_file = '2018-R1.csv'")
    assert f"taken in: 2018-R1.csv: {how}" in told.text()
    assert computed["round"] == computed["history"] == {SMALL.round_name(5)}
    assert scheme.files_taken_in == [f"{SMALL.round_name(5)}.csv"]
    assert (scheme.results_replaced, scheme.signals_flipped) == (0, [])
    assert_equals_a_rebuild(home)


def test_a_round_filled_in_later_changes_only_the_history_after_it(home, computed):
    before = release.required(home).parts("scores")
    send(home, 1)
    update(home)
    assert computed["history"] == {R1, R2, R3, R4}
    assert release.required(home).parts("scores")[1:] == before
    assert_equals_a_rebuild(home)


def test_a_correction_reaches_its_round_and_the_summary_tells_of_it(home, computed):
    signals = f"SELECT lab, signal FROM scores WHERE (round, property, level) = ('{R3}', 'P001', 'M1')"
    before = dict(ask(home, signals))
    lab = min(lab for lab, signal in before.items() if signal == "satisfactory")
    correct(home, 3, lab, 3)
    summary = update(home)
    assert computed["round"] == {R3}
    assert computed["history"] == {R3, R4}
    (scheme,) = summary.schemes
    assert scheme.results_replaced == 3
    after = dict(ask(home, signals))
    flipped = {each: (before[each], after[each]) for each in before if before[each] != after[each]}
    assert flipped[lab] == ("satisfactory", "action")
    assert {flip.lab: (flip.before, flip.after) for flip in scheme.signals_flipped} == flipped
    assert f"{R3}, P001, level M1, laboratory {lab}: satisfactory -> action" in summary.text()
    assert_equals_a_rebuild(home)


def test_a_decision_reaches_its_round_and_a_setting_every_round(home, computed):
    folder = home.schemes / "water"
    heading = "round,property,level,stage,lab,day,replicate,action,reason,by,date\n"
    stray = f"{R2},,,,L99,,,exclude,no such laboratory,,\n"
    (folder / "decisions.csv").write_text(heading + stray)
    update(home)
    assert computed["round"] == {R2}
    (folder / "decisions.csv").write_text(f"{heading}{R4},,,,L02,,,exclude,wrong sample,,\n{stray}")
    update(home)
    assert R3 not in computed["round"]
    assert ask(home, f"SELECT bool_or(retained) FROM lab_stats WHERE round = '{R4}' AND lab = 'L02'") == [
        (False,)
    ]
    assert release.required(home).scheme("water").decisions["lab"].to_list() == ["L02", "L99"]
    assert_equals_a_rebuild(home)

    computed.clear()
    (folder / "scheme.toml").write_text('protocol = "szk"\n[report]\ntitle = "Water"\n')
    update(home)
    assert "round" not in computed
    assert release.required(home).scheme("water").report.title == "Water"
    (folder / "scheme.toml").write_text('protocol = "szk"\n[assigned]\nmethod = "median"\n')
    update(home)
    assert ask(home, "SELECT DISTINCT method FROM assigned_values") == [("median",)]


def test_a_new_version_of_the_methods_computes_every_round(home, computed, monkeypatch):
    monkeypatch.setattr(staleness, "METHODS_VERSION", 1000)
    update(home)
    assert computed["round"] == {R2, R3, R4}


def test_scores_from_history_follow_a_change_in_an_earlier_round(tmp_path, computed):
    home = new_home(tmp_path, rounds=(1, 2, 3, 4), settings=FROM_HISTORY)
    update(home)
    sd_pt = f"SELECT sd_pt FROM assigned_values WHERE round = '{R4}' AND property = 'P001'"
    before = ask(home, sd_pt)
    computed.clear()
    send(home, 5)
    update(home)
    assert computed["round"] == {SMALL.round_name(5)}

    correct(home, 2, "L01", 1.02)
    current = release.required(home)
    with home.lock():
        scheme = current.scheme("water")
        digest = take_in(home, scheme).digest
    assert [current.is_current(scheme, name, digest) for name in (R1, R2, R4)] == [True, False, False]
    update(home)
    assert ask(home, sd_pt) != before
    assert_equals_a_rebuild(home)


def test_batching_changes_no_bit(home, monkeypatch):
    monkeypatch.setattr(staleness, "BATCH_ROWS", 1)
    assert_equals_a_rebuild(home)


def test_a_scheme_with_no_files_yet_publishes_empty_tables(tmp_path):
    home = new_home(tmp_path, rounds=())
    update(home)
    assert ask(home, "SELECT count(*) FROM scores") == [(0,)]
    assert release.required(home).scheme("water").protocol.name == "szk"
