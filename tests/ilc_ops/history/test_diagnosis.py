import numpy as np
import polars as pl
import pytest
from scipy import stats

import ilc_ops
from ilc_ops.history.two_groups import best_splits, critical_ratio
from ilc_ops.simulate import Simulation

CELL = ["round", "property", "level", "lab"]
VALUE = pl.col("value")
SMALL = Simulation(seed=2, labs=12, levels=3).results()


def changed(value, *where, results=SMALL, **equal):
    return results.with_columns(value=pl.when(*where, **equal).then(value).otherwise(VALUE))


def explained(results, protocol="szk", **options):
    found = ilc_ops.evaluate(results, protocol, **options).findings
    return found.filter(pl.col("code").str.starts_with("blunder-"))


def test_planted_blunders_are_named_and_other_outliers_are_not():
    simulation = Simulation(properties=150, wild_means=0.02, factors=0.005, swaps=0.01, copies=0.01)
    cells = simulation.truth().join(explained(simulation.results()), CELL, how="left")
    for kind in ("factor", "swap", "copy"):
        assert cells.filter(planted=kind)["code"].eq_missing(f"blunder-{kind}").mean() >= 0.95
    assert cells.filter(planted="wild-mean")["code"].is_not_null().mean() < 0.01
    assert cells.filter(pl.col("planted").is_null())["code"].is_null().all()


@pytest.mark.parametrize(
    ("protocol", "settings"), [("szk", {}), ("tappi-t1200", {}), ("lne", {"scale": "db20"})]
)
@pytest.mark.parametrize(("factor", "words"), [(1000, "1000 too high: check the unit"), (0.1, "10 too low")])
def test_a_power_of_ten_is_named_whatever_the_protocol(protocol, settings, factor, words):
    found = explained(changed(VALUE * factor, lab="L03", level="M2"), protocol, settings=settings)
    assert found.select("lab", "level", "code").rows() == [("L03", "M2", "blunder-factor")]
    assert words in found["message"][0]


@pytest.mark.parametrize("factor", [10, 0.1])
def test_one_slipped_replicate_is_named_and_not_corrected(factor):
    results = changed(VALUE * factor, lab="L03", level="M2", replicate=4)
    cell = results.filter(lab="L03", level="M2")["value"]
    assert (
        explained(results)["message"]
        .item()
        .startswith(f"One replicate, {cell[3]:.10g}, may be a factor of 10")
    )
    scored = ilc_ops.evaluate(results, "szk").scores.filter(lab="L03", level="M2")
    assert scored["mean"].item() == pytest.approx(cell.mean())


def test_a_swap_of_levels_a_decade_apart_is_not_called_two_factors():
    low = SMALL.filter(level="M1")
    results = pl.concat([low, low.with_columns(level=pl.lit("M2"), value=VALUE * 10)])
    other = pl.col("level").replace({"M1": "M2", "M2": "M1"})
    results = results.with_columns(level=pl.when(lab="L03").then(other).otherwise("level"))
    assert explained(results).select("level", "code").rows() == [
        ("M1", "blunder-swap"),
        ("M2", "blunder-swap"),
    ]


def test_a_low_mean_with_the_usual_repeatability_is_no_slip():
    results = Simulation(levels=1, cv=0.15, repeatability=0.1).results()
    shift = results.filter(lab="L03")["value"].mean() - results["value"].mean() / 10
    assert explained(changed(VALUE - shift, results=results, lab="L03")).is_empty()
    assert explained(changed(VALUE / 10, results=results, lab="L03")).height == 1


def test_two_groups_are_found_despite_an_outlier():
    results = Simulation(levels=2, labs=30).results()
    results = changed(VALUE * 1.25, pl.col("lab") > "L20", results=results, level="M1")
    found = ilc_ops.evaluate(changed(VALUE * 7, results=results, lab="L01"), "szk").findings
    split = found.filter(code="two-groups")
    assert split["level"].to_list() == ["M1"]
    assert "19 laboratories near" in split["message"][0] and "and 10 near" in split["message"][0]


@pytest.mark.parametrize("labs", [10, 20, 40, 100])
@pytest.mark.parametrize("decimals", [0, 9])
def test_normal_samples_seldom_split_even_when_coarsely_rounded(labs, decimals):
    splits = best_splits(np.sort(np.random.default_rng(labs).standard_normal((20_000, labs))).round(decimals))
    assert np.mean(splits["ratio"] > critical_ratio(splits["lower"] + splits["upper"])) < 0.004


def test_methods_are_compared_by_welchs_test():
    results = Simulation(levels=2, labs=24).results()
    method = pl.when(pl.col("lab") > "L17").then(pl.lit("XRF")).when(lab="L01").then(pl.lit("icp"))
    results = results.with_columns(method=method.otherwise(pl.lit("ICP")))
    found = ilc_ops.evaluate(changed(VALUE * 1.08, results=results, method="XRF", level="M1"), "szk")
    table = found.method_comparisons
    assert table.select("level", "method", "labs", "differs").rows() == [
        ("M1", "ICP", 17, True),
        ("M1", "XRF", 7, True),
        ("M2", "ICP", 17, False),
        ("M2", "XRF", 7, False),
    ]
    means = found.lab_stats.filter(level="M1")["mean"].to_numpy()
    assert table["p_value"][1] == pytest.approx(
        stats.ttest_ind(means[17:], means[:17], equal_var=False).pvalue
    )
    assert table["difference"][1] == pytest.approx(means[17:].mean() - means[:17].mean())
    assert "7 laboratories that use XRF" in found.findings.filter(code="method-difference")["message"].item()
