import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import ilc_ops
import ilc_ops.history
from ilc_ops.history import cusum
from ilc_ops.history.memory import recall
from ilc_ops.simulate import Fault, Simulation
from warehouse.contracts import TABLES

RAGGED = Simulation(
    seed=3,
    rounds=8,
    properties=3,
    labs=12,
    wild_means=0.03,
    missed_rounds=0.15,
    missed_cells=0.1,
    faults=[Fault("shift", lab=2, size=2.5), Fault("absent", lab=5, last=3)],
)


@pytest.fixture(scope="module")
def ragged():
    return ilc_ops.evaluate(RAGGED.results(), "szk")


def test_steps_take_empty_tables(ragged):
    for step in ilc_ops.history.STEPS:
        made = step.compute(
            {name: TABLES[name].schema.to_frame() for name in (*step.needs, "rounds")}, ragged.scheme
        )
        for name in step.makes:
            assert_frame_equal(made[name], TABLES[name].schema.to_frame())


def test_a_later_round_changes_no_earlier_row(ragged):
    earlier = ilc_ops.evaluate(replace(RAGGED, rounds=5).results(), "szk")
    for name in ("lab_trends", "lab_alerts"):
        assert earlier.table(name).height
        assert_frame_equal(
            earlier.table(name), ragged.table(name).head(earlier.table(name).height), check_exact=True
        )


def test_running_sums_agree_with_a_plain_loop_that_skips_missed_rounds(ragged):
    for (name, lab), rows in ragged.lab_trends.group_by("property", "lab"):
        ewma, seen = 0.0, []
        for count, row in enumerate(rows.iter_rows(named=True), 1):
            z = ragged.scores.filter(property=name, lab=lab, round=row["round"])["z"].to_list()
            seen += z
            z_mean = np.clip(z, -3, 3).mean()
            ewma = 0.8 * ewma + 0.2 * z_mean / row["spread"]
            expected = {
                "rounds": count,
                "levels": len(z),
                "z_mean": z_mean,
                "ewma": ewma,
                "ewma_limit": 2.5758293 * math.sqrt(0.2 / 1.8 * (1 - 0.8 ** (2 * count))),
                "rsz": sum(seen) / math.sqrt(len(seen)),
                "rlp": math.sqrt(np.mean(np.square(seen))),
                "share_satisfactory": np.mean(np.abs(seen) <= 2),
            }
            assert {key: row[key] for key in expected} == pytest.approx(expected)


def test_the_j_chart_and_two_warnings(from_scores):
    trends = from_scores({"A": [1.5, 0.5, 2.0, None, 2.5, 1.0, -0.2, -3.4, -2.1]}).lab_trends
    # 2, +0, +4, +4 is action; restart at 2; the sign changes; −8 is action; restart at −4.
    assert trends["j_sum"].to_list() == [2, 2, 6, 10, 2, 0, -8, -4]
    assert trends["two_warnings"].to_list() == [False] * 7 + [True]


def test_a_lone_laboratory_is_charted_against_sd_pt(from_scores):
    trends = from_scores({"A": [2, 2, 2, 2]}).lab_trends
    assert trends["cusum_high"].to_list() == pytest.approx([1.4, 2.8, 4.2, 5.6])
    assert trends["cusum_limit"][0] == pytest.approx(math.log(200) / 1.2 - 0.583)
    assert trends["bias_alarm"].to_list() == [False, False, True, True]


def test_one_wild_round_raises_no_alarm_and_a_mended_bias_ends_one(from_scores):
    trends = from_scores({"A": [0, 1e6, 0, 0], "B": [-2.5] * 15 + [0] * 3}).lab_trends
    assert not trends.filter(lab="A")["bias_alarm"].any()
    assert trends.filter(lab="B")["bias_alarm"].to_list()[-4:] == [True, True, False, False]


def test_a_renamed_laboratory_keeps_its_chart(from_scores):
    trends = from_scores({"7": [2, 2], "L07": [None, None, 2]}, labs={"L07": {"aliases": ["7"]}}).lab_trends
    assert trends.select("lab", "rounds").rows() == [("L07", 1), ("L07", 2), ("L07", 3)]


def test_the_spread_allows_for_shared_error_and_the_number_of_levels():
    simulation = Simulation(rounds=6, properties=2, labs=300, missed_cells=0.4)
    last = ilc_ops.evaluate(simulation.results(), "szk").lab_trends.filter(round=simulation.round_name(6))
    for levels, spread in last.group_by("levels").agg(pl.mean("spread")).iter_rows():
        assert spread == pytest.approx(math.sqrt(0.5 + 0.5 / levels), abs=0.04)


def test_the_tail_formula_holds_for_short_and_long_sound_series():
    random, count = np.random.default_rng(0), 200_000
    chart = cusum.Cusum(recall(pl.DataFrame(), np.arange(0), count), "chart")
    for now in range(30):
        chart.add(random.standard_normal(count), np.ones(count, bool), now)
        if now in (1, 4, 11):
            p_values = cusum.tail(chart["total"], np.full(count, now + 1))
            assert 0.0004 < np.mean(p_values <= 0.001) < 0.0012
    for rate in (0.01, 0.001):
        assert 0.7 * rate < np.mean(chart["total"] > cusum.limit(rate)) < 1.15 * rate


def test_clients_are_followed_where_the_pretest_sets_the_values():
    simulation = Simulation(rounds=5, labs=8, pretest_labs=12, faults=[Fault("shift", lab=1, size=-3)])
    alerts = ilc_ops.evaluate(simulation.results(), "cepi-cts").lab_alerts
    assert alerts.filter(round=simulation.round_name(5), rank=1).select("lab", "kind").rows() == [
        ("L01", "bias")
    ]
