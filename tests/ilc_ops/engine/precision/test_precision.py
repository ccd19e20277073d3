from statistics import fmean, stdev, variance

import numpy as np
import polars as pl
import pytest
from scipy import stats

from ilc_ops import evaluate
from ilc_ops.simulate import Simulation
from tests.ilc_ops.engine import plain_loop
from tests.ilc_ops.engine.rounds import codes, staggered, tidy

FLAG_ONLY = {"screening": {"remove": False}}


def estimates(results, protocol, **settings):
    done = evaluate(results, protocol, settings=FLAG_ONLY | settings)
    return done.precision_estimates.row(0, named=True), codes(done)


def test_summaries_mix_with_results():
    cells = [[1.0, 1.2, 1.1], [1.5, 1.4], [0.9, 1.0, 1.3, 1.1], [1.2, 1.25, 1.6]]
    summary = pl.DataFrame({"lab": ["D"], "mean": [fmean(cells[3])], "sd": [stdev(cells[3])], "n": [3]})
    found, _ = estimates(pl.concat([tidy(cells[:3]), summary], how="diagonal"), "szk")
    mean, within, between = plain_loop.one_way(cells)
    assert (found["mean"], found["sd_repeatability"] ** 2, found["sd_between"] ** 2) == pytest.approx(
        (mean, within, between)
    )
    assert found["percent_reproducibility"] == pytest.approx(280 * (within + between) ** 0.5 / mean)
    assert found["sd_repeatability_high"] == pytest.approx((8 * within / stats.chi2.ppf(0.025, 8)) ** 0.5)


def test_summaries_of_two_days_pool_as_their_results_would():
    days = [[1.0, 1.2, 1.1], [1.5, 1.4]]
    rows = [
        {"lab": "A", "day": at, "mean": fmean(day), "sd": stdev(day), "n": len(day)}
        for at, day in enumerate(days, 1)
    ]
    cell = evaluate(pl.DataFrame(rows), "szk").lab_stats.select("n", "mean", "sd").row(0)
    assert cell == pytest.approx((5, fmean(days[0] + days[1]), stdev(days[0] + days[1])))


def test_t1200_with_determinations():
    cells = [[10 + lab / 2 + each for each in (0, 0.4, -0.2, 0.1, 0.3, -0.5)] for lab in range(5)]
    found, notes = estimates(tidy(cells), "tappi-t1200", determinations=3)
    pooled, of_means = variance(cells[0]), variance(map(fmean, cells))
    assert found["limit_repeatability"] == pytest.approx(2.77 * (pooled / 3) ** 0.5)
    assert found["sd_reproducibility"] == pytest.approx((of_means + pooled * (6 - 3) / (6 * 3)) ** 0.5)
    assert (found["statement"], "design-short" in notes) == ("full", True)
    four, notes = estimates(tidy(cells[:4]), "tappi-t1200")
    assert (four["statement"], "no-statement" in notes, four["sd_reproducibility"] > 0) == (
        "none",
        True,
        True,
    )


@pytest.mark.parametrize(
    ("counts", "method"),
    [([5] * 5 + [4, 3], "balanced"), ([5] * 6 + [2], "one-way"), ([5] * 4 + [4] * 3, "one-way")],
)
def test_t1200_rule_on_imbalance(counts, method):
    cells = [[lab + 0.1 * at for at in range(count)] for lab, count in enumerate(counts)]
    found, notes = estimates(tidy(cells), "tappi-t1200")
    assert (found["method"], "unbalanced" in notes) == (method, method == "one-way")


def test_t1200_warns_of_means_that_pass_every_test():
    done = evaluate(tidy([655, 1057, 1249, 1353, 1489, 1625, 1682, 1825]), "tappi-t1200")
    assert (done.lab_stats["h_flag"].any(), "wide-means" in codes(done)) == (False, True)


@pytest.mark.parametrize(
    ("cells", "anomaly", "groups"),
    [
        ([[1, 2, 1.5], [4, 5, 4.6], [7, 8, 7.4]], "day", lambda row: [row]),
        ([[1, 1.1, 3], [3, 3.1, 1], [2, 2.2, 2.4]], "laboratory", lambda row: [row[:2], row[2:]]),
    ],
)
def test_cen_merges_variances_that_are_out_of_order(cells, anomaly, groups):
    found, notes = estimates(staggered(cells), "cen-tr-10345")
    _, within, between = plain_loop.one_way(part for row in cells for part in groups(row))
    expected = (within, within if anomaly == "day" else within + between, within + between)
    sds = (found["sd_repeatability"], found["sd_intermediate"], found["sd_reproducibility"])
    assert [sd**2 for sd in sds] == pytest.approx(expected)
    assert (found["anomaly"], "variance-anomaly" in notes) == (anomaly, True)
    assert min(found["var_day"], found["var_between"]) < 0


def test_cen_pools_everything_when_no_variance_can_be_told_apart():
    cells = [[1, 3, 2.9], [1.1, 3.2, 1.2], [0.9, 3.1, 2.0]]
    found, _ = estimates(staggered(cells), "cen-tr-10345")
    assert [found["sd_repeatability"], found["sd_reproducibility"]] == pytest.approx(
        [stdev(np.ravel(cells))] * 2
    )


def test_cvr_is_compared_with_the_aim_and_max_curves():
    curves = {"aim_cvr": [2, -0.5], "max_cvr": [8, -0.5]}
    found, notes = estimates(
        staggered([[3, 3.2, 2.8], [4, 4.1, 4.4], [5, 4.7, 4.8]]), "cen-tr-10345", precision=curves
    )
    assert (found["mean"], found["aim_cvr"], found["max_cvr"]) == pytest.approx((4, 1, 4))
    assert "above-max-cvr" in notes


def test_confidence_intervals_cover_the_true_values():
    simulation = Simulation(seed=2, properties=1500, levels=2, labs=12, replicates=3)
    found = evaluate(simulation.results(), "iso-13528").precision_estimates
    both = found.join(simulation.truth().unique(["property", "level"]), on=["property", "level"])
    # A laboratory's mean of three has the SD sd_pt, and s_r is 0.4 sd_pt.
    for name, share, tolerance in (
        ("repeatability", 0.4, 0.012),
        ("reproducibility", (1 + 0.16 * 2 / 3) ** 0.5, 0.02),
    ):
        covered = (share * pl.col("sd_pt")).is_between(f"sd_{name}_low", f"sd_{name}_high")
        assert both.select(covered.mean()).item() == pytest.approx(0.95, abs=tolerance)
