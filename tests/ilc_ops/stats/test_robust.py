"""Against `pt13528`, an independent implementation of ISO 13528, and against exact arithmetic."""

from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from pt13528 import robust as peer
from scipy import stats

from ilc_ops.stats import q_hampel, robust
from tests.ilc_ops.stats.samples import stacked

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def means(samples, **heads):
    return stacked([{"mean": each} for each in samples], noise=0.0, **heads)


def algorithm_a(samples):
    found = robust.algorithm_a(means(samples), pl.lit(False))
    return SimpleNamespace(mean=found["robust_mean"], sd=found["sd_robust"], converged=found["converged"])


@pytest.fixture(scope="module")
def samples():
    random = np.random.default_rng(13528)
    sizes = random.integers(3, 30, 300)
    return [random.standard_normal(n) + random.choice([0, 0, 0, 6, -15], n) * random.random() for n in sizes]


def test_algorithm_a_is_the_fixed_point(samples):
    found = algorithm_a(samples)
    assert found.converged.all()
    for sample, x, s in zip(samples, found.mean, found.sd, strict=True):
        clipped = np.clip(sample, x - 1.5 * s, x + 1.5 * s)
        assert (clipped.mean(), 1.134 * clipped.std(ddof=1)) == pytest.approx((x, s), abs=1e-10 * s)


def test_algorithm_a_where_plain_passes_are_slow_or_a_value_is_absurd():
    slow = algorithm_a([np.array([150.4, 28.8, 46.6, 40.2, 46.5])])
    assert (slow.mean[0], slow.sd[0]) == pytest.approx((50.484, 26.557), abs=0.0005)
    sound = np.array([9.7, 9.9, 10.0, 10.1, 10.2, 10.4, 9.8])
    found = algorithm_a([np.append(sound, wild) for wild in (50, 1e30)])
    assert (found.mean[1], found.sd[1]) == pytest.approx((found.mean[0], found.sd[0]), rel=1e-12)


def test_median_estimators(samples):
    found = robust.median(means(samples))
    assert found["made"].to_list() == pytest.approx([peer.made(each) for each in samples])
    assert found["niqr"].to_list() == pytest.approx([peer.niqr(each) for each in samples])


@pytest.mark.parametrize("freedom", [1, 3, 9, 40])
def test_algorithm_s_is_the_limit_of_plain_passes(samples, freedom):
    limit = np.sqrt(stats.chi2.ppf(0.9, freedom) / freedom)
    correction = 1 / np.sqrt(stats.chi2.cdf(freedom * limit**2, freedom + 2) + 0.1 * limit**2)
    spreads = [np.abs(each) for each in samples[:30]]
    labs = stacked([{"sd": each, "n": freedom + 1} for each in spreads])
    for sd, found in zip(spreads, robust.algorithm_s(labs)["sd_pooled"], strict=True):
        pooled, before = np.median(sd), 0
        while abs(pooled - before) > 1e-13 * pooled:
            pooled, before = correction * np.sqrt(np.mean(np.minimum(sd, limit * pooled) ** 2)), pooled
        assert found == pytest.approx(pooled, rel=1e-9)


def exact_q(cells):
    """The Q method on decimal results, in rational arithmetic and with every pair listed."""
    weights = Counter()
    for first, second in combinations(cells, 2):
        for x, y in product(first, second):
            weights[abs(x - y)] += Fraction(2, len(cells) * (len(cells) - 1) * len(first) * len(second))
    ties = below = weights.pop(0, 0)
    x, g = [0], [0]
    for difference in sorted(weights):
        x.append(float(difference))
        g.append(float(below + weights[difference] / 2))
        below += weights[difference]
    return np.interp(float((1 + 3 * ties) / 4), g, x) / (
        np.sqrt(2) * stats.norm.ppf(float((5 + 3 * ties) / 8))
    )


@pytest.mark.parametrize("step", [Fraction(1, 10), Fraction(1, 100), Fraction(1, 10**6)])
def test_q_method_with_replicates_and_decimal_ties(step):
    random = np.random.default_rng(5)
    rounds = [
        [
            [
                round(value / step) * step
                for value in random.normal(random.normal(20, 0.1), 0.04, random.integers(1, most))
            ]
            for _ in range(random.integers(3, 14))
        ]
        for most in [2, 5] * 100
    ]
    rounds = [cells for cells in rounds if len({value for cell in cells for value in cell}) > 1]
    cells = [cell for each in rounds for cell in each]
    labs = stacked([{"lab": range(len(each))} for each in rounds], noise=4e-14)
    results = stacked([{"scaled": list(map(float, cell))} for cell in cells])
    found = q_hampel.q_method(labs, results)["sd_q"].to_list()
    assert found == pytest.approx([exact_q(each) for each in rounds], rel=1e-7)


def test_hampel(samples):
    scales = np.array([peer.q_method(each) for each in samples])
    found = q_hampel.hampel(means(samples, sd=scales), "sd")["hampel"].to_list()
    assert found == pytest.approx(
        [peer.hampel(*pair) for pair in zip(samples, scales, strict=True)], abs=1e-9
    )


def test_hampel_between_two_equal_groups_is_the_median():
    found = q_hampel.hampel(means([np.array([0, 0.1, 10, 10.1])], sd=0.1), "sd")
    assert found["hampel"].to_list() == pytest.approx([5.05])
