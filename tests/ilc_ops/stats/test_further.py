"""Searches and solvers against the plain, slow way. The published values are in the engine's tests."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

from ilc_ops.stats import harmonised, kernel, qn, reml, subsets, weighted
from ilc_ops.stats.grouped import Grouped
from tests.ilc_ops.further import load
from tests.ilc_ops.stats.samples import stacked

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_the_largest_consistent_subset_is_the_one_that_enumeration_finds():
    random = np.random.default_rng(1)
    samples = [
        {"mean": random.standard_t(2, p) * 2, "u": np.exp(random.normal(0, 1.2, p))}
        for p in random.integers(2, 10, 150)
    ]
    samples.append({"mean": np.array([0, 1e-4, 1e6, 2e-4, 5]), "u": np.array([1e-4, 1e-4, 1e-6, 1e-4, 1e-3])})
    found, _ = subsets.largest_consistent(stacked(samples))
    assert 0 in found["labs"]
    for sample, row in zip(samples, found.iter_rows(named=True), strict=True):
        x, w = sample["mean"], sample["u"] ** -2
        for size in range(len(x), 1, -1):
            each = np.array(list(combinations(range(len(x)), size)))
            chi2 = (w[each] * (x[each] - np.average(x[each], 1, w[each])[:, None]) ** 2).sum(axis=1)
            if passing := (chi2 <= stats.chi2.isf(0.05, size - 1)).sum():
                assert (row["labs"], row["subsets"], row["chi2"]) == (
                    size,
                    passing,
                    pytest.approx(chi2.min()),
                )
                break
        else:
            assert row["labs"] == 0


def test_u_of_a_degree_of_equivalence_survives_a_laboratory_with_all_the_weight():
    labs = stacked([{"mean": [1.0, 2.0, 3.0], "u": [1e-9, 1.0, 1.0]}], estimator=pl.lit("weighted-mean"))
    u, u_value = pl.col("u"), pl.lit(weighted.reference_value(labs)["u"].item())
    rows = weighted.shares(labs, 1 / u**2).hstack(labs.rows("u"))
    u_d = rows.select(weighted.u_equivalence(u**2, pl.col("weight"), pl.col("others"), u_value))
    # u² (1 − w) = 1e-18 × 2e-18.
    assert u_d.item(0, 0) == pytest.approx(2**0.5 * 1e-18, rel=1e-12, abs=0)


def test_reml_is_the_least_of_the_full_matrix_likelihood():
    random = np.random.default_rng(2)
    for lab_sd, day_sd in [(2, 1), (0, 1), (1, 0), (0, 0), (50, 0.5)]:
        lab = np.repeat(np.arange(5), [2, 3, 9, 5, 1])
        day = lab * 10 + random.integers(0, 3, len(lab))
        y = (
            random.normal(0, lab_sd, 5)[lab]
            + random.normal(0, day_sd, 50)[day]
            + random.normal(size=len(lab))
        )

        def deviance(variances, lab=lab, day=day, y=y):
            v = variances[0] * np.eye(len(y)) + variances[1] * (day == day[:, None])
            inverse = np.linalg.inv(v + variances[2] * (lab == lab[:, None]))
            rest = y - (inverse @ y).sum() / inverse.sum()
            return np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1] + rest @ inverse @ rest

        value = pl.col("y")
        rows = pl.DataFrame({"lab": lab, "day": day, "y": y})
        days = rows.group_by("lab", "day").agg(n=pl.len(), mean=value.mean(), sd=value.std())
        days = Grouped.by(days.sort("day"), ["lab"])
        ours = (
            reml.nested(stacked([days.heads.to_dict()]), days)
            .select("var_within", "var_day", "var_between")
            .row(0)
        )
        best = optimize.minimize(deviance, [1, 1, 1 + lab_sd**2], bounds=[(1e-3, None), (0, None), (0, None)])
        assert deviance(ours) <= best.fun + 1e-9


def test_qn_of_many_values_is_the_same_order_statistic():
    values = np.round(np.random.default_rng(3).normal(size=701), 3)
    low, high = np.triu_indices(701, 1)
    listed = np.sort(np.abs(values[low] - values[high]))[351 * 350 // 2 - 1]
    found = qn.qn(stacked([{"mean": values}, {"mean": np.zeros(500)}]))
    assert found["qn_difference"].to_list() == pytest.approx([listed, 0])


def test_the_kernel_mode_ignores_a_gross_outlier_and_refuses_equal_peaks():
    near = [9.8, 10.0, 10.2, 12.0]
    samples = [{"mean": near}, {"mean": [-1e12, *near, 1e9]}, {"mean": [1.0, 1.1, 5.0, 5.1]}]
    found = kernel.kernel_mode(stacked(samples, bandwidth=0.2))
    assert found["mode"].to_list() == [pytest.approx(10), pytest.approx(10), None]


def test_the_harmonised_critical_values_are_as_near_the_printed_ones_as_those_are_to_the_truth(reference):
    table = pl.read_csv(reference / "further" / "aoac-harmonised" / "critical-values.csv")
    p = table["labs"].to_numpy()
    single, same, opposite = (
        harmonised.critical_single(p),
        *(harmonised.critical_pair(p, e) for e in ("same", "opposite")),
    )
    assert single == pytest.approx(table["single_formula"], abs=0.005)
    # Two simulations, one of them printed to 0.1.
    assert same == pytest.approx(table["pair_same_end_simulated_975"], abs=0.25)
    assert opposite == pytest.approx(table["pair_opposite_simulated_9875"], abs=0.25)
    for ours, printed in [(single, "single"), (same, "pair_same_end"), (opposite, "pair_opposite")]:
        assert ours == pytest.approx(table[f"{printed}_printed"], abs=0.94)


def test_qn_before_its_factor_and_the_density_at_the_mode(reference):
    results, expected = load(reference, "further/iso13528-coliforms")
    wanted = expected.filter(statistic="qn_order_statistic")
    found = qn.qn(stacked([{"mean": results["value"][: int(p)]} for p in wanted["first"]]))
    assert found["qn_difference"].to_list() == pytest.approx(wanted["value"].cast(pl.Float64).to_list())
    mode = kernel.kernel_mode(stacked([{"mean": results["value"]}], bandwidth=0.1875))
    density = float(expected.filter(statistic="kernel_density_at_mode")["value"].item())
    assert mode["density"].item() == pytest.approx(density, abs=5e-7)
    results, expected = load(reference, "further/reml-drinking-water")
    means = results.group_by("property", "lab").agg(mean=pl.col("value").mean()).sort("property")
    both = expected.filter(statistic="qn_order_statistic").join(
        qn.qn(Grouped.by(means, ["property"])), on="property"
    )
    assert both["qn_difference"].to_list() == pytest.approx(
        both["value"].cast(pl.Float64).to_list(), rel=1e-5
    )
