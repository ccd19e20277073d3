"""What must not change a verdict or a score."""

import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from ilc_ops import cores, engine, evaluate, evaluation
from tests.ilc_ops.engine.rounds import PROTOCOLS, simulated
from warehouse.contracts import TABLES

CELL = ["round", "property", "level", "stage", "lab"]
ENGINE_TABLES = [name for step in engine.STEPS for name in step.makes]
METHODS = [{"assigned": {"method": name}} for name in ("median", "q-hampel", "horn")]
CASES = [(protocol, {}) for protocol in PROTOCOLS] + [("szk", settings) for settings in METHODS]
CASES += [
    # An allowable error goes with a unit or an origin. Five results that are all 100 show no rounding step.
    ("clinical", {"scoring": {"sd": "robust", "verdict": "z"}, "peers": {"min_labs": 6}}),
    ("key-comparison", {"assigned": {"method": "power-moderated"}}),
]
CASES += [("aoac", {}), *(("lne", {"precision": {"method": name}}) for name in ("reml", "split-level"))]


@pytest.fixture(
    params=[(*case, coarse) for case in CASES for coarse in (False, True)],
    ids=lambda case: f"{case[0]} {case[1] or ''} {'coarse' if case[2] else 'fine'}",
)
def case(request):
    protocol, settings, coarse = request.param
    results = simulated(protocol, seed=7, properties=12)
    if coarse:
        # Two figures give many ties, and medians with no deviation.
        results = results.with_columns(pl.col("value").round_sig_figs(2))

    def outcome(frame, names=None):
        done = evaluate(frame, protocol, settings=settings)
        cells = done.lab_stats.select(*CELL, "verdict", "excluded_by", "n_retained", "h_flag", "k_flag")
        both = cells.hstack(done.scores.select("z", "signal", "official"))
        return both.with_columns(pl.col("lab").replace(names or {})).sort(CELL)

    return results, outcome


def same(left, right, tolerance=1e-8):
    assert_frame_equal(left, right, rel_tol=tolerance, abs_tol=tolerance)


def test_row_order_names_unit_and_origin(case):
    results, outcome = case
    expected = outcome(results)
    labs = results["lab"].unique().sort().to_list()
    new = dict(zip(labs, (f"x{at}" for at in np.random.default_rng(1).permutation(len(labs))), strict=True))
    shuffled = results.sample(fraction=1, shuffle=True, seed=2).with_columns(pl.col("lab").replace(new))
    same(outcome(shuffled, {after: before for before, after in new.items()}), expected)
    # The rounding step is read from the digits, so coarse results must keep theirs.
    coarse = results.select((pl.col("value") == pl.col("value").round_sig_figs(2)).all()).item()
    for factor in (1e-12, 100 if coarse else 7.3, 1e12):
        same(outcome(results.with_columns(pl.col("^value|expanded_uncertainty$") * factor)), expected)
    level = pl.col("value").median().over("round", "property", "level")
    for shift in [1000 * 10 ** level.log10().ceil()] if coarse else [-level, 1000 * level]:
        same(outcome(results.with_columns(pl.col("value") + shift)), expected, 1e-6)


@pytest.mark.parametrize(("protocol", "settings"), CASES)
def test_other_measurands_change_no_bit_and_tables_meet_their_contracts(protocol, settings):
    results = simulated(protocol, seed=3, properties=12)
    part = {"round": "2016-R2", "property": "P005"}
    whole, alone = (evaluate(each, protocol, settings=settings) for each in (results, results.filter(**part)))
    for name in ENGINE_TABLES:
        assert whole.table(name).schema == TABLES[name].schema, name
        assert_frame_equal(whole.table(name).filter(**part), alone.table(name), check_exact=True)


def test_properties_under_different_settings_get_what_each_would_alone():
    results = simulated("szk", properties=4)
    own = {
        "P001": {"scale": "db20", "assigned": {"method": "q-hampel"}},
        "P002": {
            "screening": {"grubbs": "farther-first", "within_cell": False},
            "scoring": {"sd": "reproducibility"},
        },
        "P003": {"screening": {"remove": False, "mandel_level": 0.05}, "precision": {"method": "robust"}},
        "P004": {"precision": {"method": "none"}, "scoring": {"sd": "percent", "percent": 4}},
    }
    together = evaluate(results, "szk", settings={"properties": own})
    for name, settings in own.items():
        alone = evaluate(results.filter(property=name), "szk", settings=settings)
        for table in ENGINE_TABLES:
            assert_frame_equal(
                together.table(table).filter(property=name), alone.table(table), check_exact=True
            )


@pytest.mark.parametrize(("protocol", "settings"), [*CASES, ("lne", {"scale": "db20", "determinations": 3})])
def test_a_measurand_alone_has_the_same_bits(protocol, settings):
    # polars treats a frame of one row as constants, and divides by a constant in another way.
    results = simulated(protocol, seed=4, properties=2).filter(pl.col("level") == pl.col("level").min())
    whole = evaluate(results, protocol, settings=settings)
    for (name, measured), part in results.group_by("round", "property"):
        alone = evaluate(part, protocol, settings=settings)
        for table in ENGINE_TABLES:
            own = whole.table(table).filter(round=name, property=measured)
            assert_frame_equal(own, alone.table(table), check_exact=True)


def test_two_halves_side_by_side_give_the_same_tables(monkeypatch):
    results = simulated("szk", seed=5, properties=3)
    own = {"rounds": {"2016-R2": {"scoring": {"sd": "percent", "percent": 4}}}}
    lines = pl.DataFrame({"lab": ["L02", "nobody"], "action": "exclude", "reason": "Spilt"})
    whole = evaluate(results, settings=own, decisions=lines)
    expected = {name: whole.table(name) for name in evaluation.TABLES}
    monkeypatch.setattr(cores, "MANY_ROWS", 0)
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 2)
    halved = evaluate(results, settings=own, decisions=lines)
    assert len(halved._halves) == 2
    for name, table in expected.items():
        assert_frame_equal(halved.table(name), table, check_exact=True, check_row_order=name == "scores")


EVERY_TABLE = """
import ilc_ops
from ilc_ops.evaluation import TABLES
from ilc_ops.simulate import Simulation
done = ilc_ops.evaluate(Simulation(seed=1, rounds=7, properties=3, labs=24, wild_means=0.02).results())
print(*(done.table(name).write_csv() for name in TABLES))
"""


def test_the_number_of_threads_changes_no_bit():
    def printed(threads):
        command, own = [sys.executable, "-c", EVERY_TABLE], os.environ | {"POLARS_MAX_THREADS": str(threads)}
        return subprocess.run(command, env=own, capture_output=True, check=True).stdout

    assert printed(1) == printed(4)
