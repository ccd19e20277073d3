"""Peer groups, second entries, allowable error and grades."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from ilc_ops import evaluate
from tests.ilc_ops.engine.rounds import by_lab, codes, simulated, tidy
from warehouse import checks
from warehouse.contracts import TABLES

TWO_METHODS = pl.read_csv(Path(__file__).with_name("peer-groups.csv"))
BY_METHOD = {"peers": {"by": ["method"]}}
CELL = ["round", "property", "level", "stage", "lab"]
GLUCOSE = {"scoring": {"allowable_percent": 8, "allowable_absolute": 6}}


def test_a_laboratory_that_passes_among_all_fails_among_its_peers():
    # Beta's median is 118.8 and its MADe 1.483 × 1.1, so L30 has z = −18.3 / 1.631.
    median = {"assigned": {"method": "median", "breakdown": "accept"}}
    plain, done = (evaluate(TWO_METHODS, "iso-13528", settings=median | each) for each in ({}, BY_METHOD))
    assert by_lab(plain.scores, "signal")["L30"] == "satisfactory"
    [row] = done.scores.filter(signal="action").select("lab", "peer_by", "peer_group", "z").rows()
    assert row == ("L30", "method", "Beta", pytest.approx(-11.22, abs=0.01))
    assert_frame_equal(done.assigned_values, plain.assigned_values)
    assert done.peer_groups.select("peer_group", "labs", "scored").rows() == [
        ("Alpha", 15, 15),
        ("Beta", 15, 15),
    ]


@pytest.mark.parametrize(
    ("protocol", "settings"),
    [
        ("clinical", {"scoring": {"allowable_percent": 10}}),
        ("szk", {"assigned": {"method": "q-hampel"}}),
        ("lne", {}),
        ("key-comparison", {"assigned": {"method": "mandel-paule"}}),
    ],
)
def test_scores_equal_those_of_each_group_evaluated_alone(protocol, settings):
    number = pl.col("lab").str.slice(1).cast(int)
    results = simulated(protocol, labs=24, properties=2).with_columns(
        method=pl.when(number < 14).then(pl.lit("A")).when(number < 23).then(pl.lit("B")),
        instrument=pl.when(number < 9).then(pl.lit("X")).otherwise("lab"),
        expanded_uncertainty=pl.col("value").abs() / 20,
    )
    decided = pl.DataFrame({"lab": ["L02"], "action": "exclude", "reason": "Thawed"})

    def run(rows, by):
        return evaluate(
            rows, protocol, settings=settings | {"peers": {"by": by, "min_labs": 4}}, decisions=decided
        )

    done = run(results, ["instrument", "method"])
    for name in ("scores", "peer_groups", "entry_scores"):
        assert checks.breaches(TABLES[name], done.table(name)) == []
    groups = done.scores.partition_by("peer_by", "peer_group", as_dict=True)
    assert set(groups) == {("instrument", "X"), ("method", "A"), ("method", "B"), ("all", None)}
    for (by, name), ours in groups.items():
        alone = run(results if by == "all" else results.filter(**{by: name}), [])
        theirs = ours.select(CELL).join(alone.scores, CELL, maintain_order="left")
        assert_frame_equal(
            ours.drop("peer_by", "peer_group"), theirs.select(ours.columns[:-2]), check_exact=True
        )
        if name:
            figures = alone.assigned_values
            assert_frame_equal(
                done.peer_groups.filter(peer_group=name).select(figures.columns), figures, check_exact=True
            )


def test_a_small_group_falls_back_unless_its_property_says_no():
    small = TWO_METHODS.head(20)
    results = pl.concat(small.with_columns(property=pl.lit(name)) for name in ("a", "b", "c"))
    own = {"b": {"peers": {"fall_back": False}}, "c": {"peers": {"min_labs": 5}}}
    done = evaluate(results, "iso-13528", settings=BY_METHOD | {"properties": own})
    last = done.scores.filter(lab="L20").select("peer_by", "official", pl.col("z").is_null())
    assert last.rows() == [("all", True, False), ("none", False, True), ("method", True, False)]
    assert done.findings.filter(code="no-peer-group")["property"].to_list() == ["b"] * 5


def test_methods_far_apart_are_no_breakdown_and_no_blunder():
    results = TWO_METHODS.head(22).with_columns(
        pl.when(method="Beta").then(pl.col("value") / 1.19 * 10).otherwise("value")
    )
    done = evaluate(results, "szk", settings={"peers": {"by": ["method"], "min_labs": 5}})
    assert set(done.scores["signal"]) == {"satisfactory"}
    assert not [code for code in codes(done) if code.startswith(("blunder", "consensus-broke"))]
    assert "consensus-broke-down" in codes(evaluate(results, "szk", settings=BY_METHOD))


def with_second(*rows):
    more = pl.DataFrame(rows, ["lab", "method", "instrument", "value"], orient="row")
    return pl.concat([TWO_METHODS, more], how="diagonal_relaxed")


def test_a_second_method_is_scored_and_counts_only_in_its_own_group():
    results = with_second(("L01", "beta", None, 140.0)).with_columns(replicate=1)
    done, plain = (evaluate(each, "iso-13528", settings=BY_METHOD) for each in (results, TWO_METHODS))
    assert_frame_equal(done.assigned_values, plain.assigned_values)
    assert_frame_equal(done.lab_stats, plain.lab_stats)
    assert done.scores.height == 30
    assert by_lab(done.scores, "z")["L01"] == by_lab(plain.scores, "z")["L01"]
    entries = done.entry_scores.select("lab", "entry", "peer_group", "signal")
    assert entries.rows() == [("L01", 1, "Alpha", "satisfactory"), ("L01", 2, "Beta", "action")]
    alone = evaluate(results.filter(pl.col("method") != "Alpha"), "iso-13528")
    assert done.entry_scores["z"][1] == by_lab(alone.scores, "z")["L01"]
    assert "methods-mixed" not in codes(done)
    with pytest.warns(UserWarning, match="second time"):
        evaluate(results, "iso-13528")


@pytest.mark.parametrize("protocol", ["iso-13528", "szk"])
def test_a_laboratory_counts_once_however_many_instruments_it_has(protocol):
    results = with_second(*(("L01", "Alpha", name, 130.0) for name in "XYZ"))
    results = results.with_columns(pl.col("instrument").fill_null("W"))
    done, plain = (evaluate(each, protocol, settings=BY_METHOD) for each in (results, TWO_METHODS))
    assert done.peer_groups["labs"].to_list() == plain.peer_groups["labs"].to_list()
    assert done.scores["z"].to_list() == plain.scores["z"].to_list()
    assert done.entry_scores.select("signal", "official").rows()[1:] == [("action", True)] * 3


def test_a_method_written_once_is_one_entry_and_a_decision_reaches_the_second():
    results = with_second(("L01", None, None, 98.0), ("L01", "Beta", None, 119.0), ("L01", None, None, 500.0))
    decided = pl.DataFrame({"lab": ["L01"], "replicate": 4, "action": "exclude", "reason": "Slip"})
    done = evaluate(results, "iso-13528", settings=BY_METHOD, decisions=decided)
    assert done.entry_scores["mean"].to_list() == pytest.approx([98.2, 119])
    assert "decision-unmatched" not in codes(done)


@pytest.mark.parametrize(("target", "low", "high"), [(50, 44, 56), (200, 184, 216), (83.3, 76.636, 89.964)])
def test_the_greater_allowable_error_applies_and_its_ends_pass(target, low, high):
    given = pl.DataFrame({"assigned_value": [target]})
    done = evaluate(tidy([low - 0.001, low, high, high + 0.001]), "clinical", settings=GLUCOSE, values=given)
    assert done.scores["signal"].to_list() == ["action", "satisfactory", "satisfactory", "action"]
    row = done.assigned_values.select("action_low", "action_high", "sd_pt").row(0)
    assert row == pytest.approx((low, high, (high - target) / 3))


def test_with_no_limits_there_is_no_verdict():
    done = evaluate(TWO_METHODS, "clinical")
    assert not done.scores["official"].any()
    assert done.findings["code"].to_list().count("no-allowable-error") == 1
    assert done.lab_grades.is_empty()


def graded(history, **settings):
    """From each laboratory's percentage in each round; None is a round missed."""
    rows = [
        (str(at), str(level), lab, 100.0 if 20 * level < percent else 150.0)
        for lab, own in history.items()
        for at, percent in enumerate(own, 1)
        for level in range(5 * (percent is not None))
    ]
    results = pl.DataFrame(rows, ["round", "level", "lab", "value"], orient="row")
    given = pl.DataFrame({"assigned_value": [100]})
    return evaluate(results, "clinical", settings=GLUCOSE | settings, values=given).lab_grades


def test_two_failures_in_three_rounds():
    history = {
        "A": [60, 100, 60],
        "B": [60, 60],
        "C": [0, 80, 60],
        "D": [60, 100, 100, 60],
        "E": [80, 80, 80, 80],
    }
    grades = graded(history | {"F": [100, None, 60]}, grades={"missing": "ignore"})
    assert dict(grades.group_by("lab").agg("percent").rows()) == history | {"F": [100, 60]}
    assert grades.filter("unsuccessful").select("lab", "round").rows() == [("B", "2"), ("A", "3"), ("C", "3")]


def test_a_round_missed_scores_nothing_but_a_laboratory_may_leave():
    history = {"A": [100] * 4, "F": [100, None, 60, 100], "G": [100, None, None, None]}
    grades = graded(history)
    assert grades.filter(lab="F").select("percent", "unsuccessful").rows()[1:3] == [(0, False), (60, True)]
    assert grades.filter(lab="G")["percent"].to_list() == [100, 0]
    assert graded(history, labs={"G": {}}).filter(lab="G")["percent"].to_list() == [100, 0, 0, 0]
