import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors, normal_ad

from ilc_ops.stats.normality import P_VALUES, normality
from tests.ilc_ops.stats.samples import stacked

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def normality_of(samples):
    found = normality(stacked([{"value": each} for each in samples], noise=0.0))
    return found[list(P_VALUES)].to_numpy(), found[list(P_VALUES.values())].to_numpy()


@pytest.fixture(scope="module")
def samples():
    random = np.random.default_rng(4)
    sizes = (3, 4, 5, 6, 8, 11, 12, 22, 88, 300, 2000)
    return [
        100 + draw(n)
        for n in sizes
        for draw in (random.standard_normal, random.standard_exponential, random.random)
    ]


def test_shapiro_wilk_agrees_with_scipy(samples):
    for sample, statistic, p in zip(samples, *normality_of(samples), strict=True):
        expected = stats.shapiro(sample)
        assert statistic[0] == pytest.approx(expected.statistic, abs=1e-8)
        assert p[0] == pytest.approx(expected.pvalue, rel=1e-4)


def test_anderson_darling_and_lilliefors_agree_with_statsmodels(samples):
    large = [sample for sample in samples if 5 <= len(sample) <= 300]
    for sample, statistic, p in zip(large, *normality_of(large), strict=True):
        assert (statistic[1], p[1]) == pytest.approx(normal_ad(sample), rel=1e-7, abs=1e-12)
        distance, from_table = lilliefors(sample)
        assert statistic[2] == pytest.approx(distance)
        # Above 0.1, statsmodels' table is too coarse to check against; the simulation below does that.
        assert from_table > 0.1 or p[2] == pytest.approx(from_table, abs=0.005)


@pytest.mark.parametrize("n", [7, 22, 150])
def test_lilliefors_p_values_of_normal_samples_are_uniform(n):
    _, p = normality_of(list(np.random.default_rng(n).standard_normal((20_000, n))))
    for level in (0.01, 0.05, 0.25, 0.5, 0.65, 0.85):
        assert stats.binomtest(int((p[:, 2] < level).sum()), len(p), level).pvalue > 0.001


def test_small_flat_and_wild_samples():
    wild = np.append(np.random.default_rng(1).standard_normal(3000), 1e30)
    statistics, p = normality_of([np.array([1.0, 2]), np.array([1.0, 2, 4, 8]), np.full(9, 0.1), wild])
    assert np.isnan(p).tolist() == [[True] * 3, [False, True, False], [True] * 3, [False] * 3]
    assert np.isfinite(statistics[3]).all()
    assert (p[3] < 1e-20).all()
