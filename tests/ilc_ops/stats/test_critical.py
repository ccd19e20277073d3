"""The CSV files hold the figures of CEPI-CTS tables 1 and 2, and of TAPPI T 1200 table 5."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

from ilc_ops.stats import critical
from ilc_ops.stats.groups import Groups
from ilc_ops.stats.outliers import Cochran, Grubbs, Side


def printed(name):
    folder = Path(critical.__file__).with_name("tables") if "cepi" in name else Path(__file__).parent
    table = pl.read_csv(folder / f"{name}.csv")
    return table["p"].to_numpy(), table.drop("p").to_dict()


def test_cepi_table_1():
    p, columns = printed("cepi_cochran")
    assert len(p) == 29
    for n, column in columns.items():
        # The table is interpolated between the rows of its own source, and is off by up to 0.0013 there.
        assert critical.cochran(p, np.full_like(p, int(n)), 0.01) == pytest.approx(
            column.to_list(), abs=0.00135
        )


def test_cepi_table_2():
    p, columns = printed("cepi_grubbs")
    assert len(p) == 24
    # Grubbs and Beck computed their table by another route, which differs by one in the last digit.
    assert (
        np.abs(np.round(1000 * critical.grubbs(p, 0.01)) - (1000 * columns["g"]).round().to_numpy()).max()
        <= 1
    )


def test_t1200_table_5():
    p, columns = printed("t1200_mandel")
    assert len(p) == 28
    assert critical.mandel_h(p, 0.005).round(2).tolist() == columns.pop("h").to_list()
    for n, column in columns.items():
        assert critical.mandel_k(p, np.full_like(p, int(n)), 0.005).round(2).tolist() == column.to_list()


def test_two_outlier_table(reference):
    table = pl.read_csv(reference / "critical-values" / "grubbs-two.csv")
    # The published table itself is within these of 2 million simulated samples.
    for alpha, column, tolerance in ((0.01, "crit_1", 0.0008), (0.05, "crit_5", 0.0004)):
        assert critical.grubbs_two(table["p"].to_numpy(), alpha) == pytest.approx(
            table[column].to_list(), abs=tolerance
        )


def test_beyond_the_tables():
    p, n = np.array([31, 500, 20_000, 1_000_000]), np.array([2, 30, 5, 3])
    f, t = stats.f.isf(0.01 / p, n - 1, (p - 1) * (n - 1)), stats.t.isf(0.005 / p, p - 2)
    assert critical.cochran(p, n, 0.01) == pytest.approx(1 / (1 + (p - 1) / f), rel=1e-6)
    assert critical.grubbs(p, 0.01) == pytest.approx((p - 1) * t / np.sqrt(p * (p - 2 + t**2)), rel=1e-9)
    every = np.arange(4, 200_000)
    loose, strict = critical.grubbs_two(every, 0.05), critical.grubbs_two(every, 0.01)
    assert (np.diff(strict) > 0).all()
    assert (strict < loose).all()
    assert loose.max() < 1


def test_horn_t_agrees_with_an_independent_simulation():
    p = np.array([4, 5, 6, 7, 10, 20])
    assert critical.horn_t(p, np.full(6, 0.95)) == pytest.approx(
        [0.554, 1.366, 0.771, 0.552, 0.518, 0.295], abs=0.002
    )
    assert critical.horn_t(p, np.full(6, 0.975)) == pytest.approx(
        [0.739, 2.066, 1.060, 0.723, 0.669, 0.363], abs=0.002
    )
    assert np.isnan(critical.horn_t(np.array([3, 21]), np.full(2, 0.95))).all()


@pytest.mark.parametrize("p", [4, 9, 30, 55, 400])
@pytest.mark.parametrize("test", ["cochran", "grubbs", "grubbs-two"])
def test_clean_normal_values_are_rejected_at_the_stated_rate(test, p):
    count, random = min(40_000, 2_000_000 // p), np.random.default_rng(p)
    groups, ids, noise = Groups(np.full(count, p)), np.arange(count), np.zeros(count)
    if test == "cochran":
        sd = np.sqrt(random.chisquare(3, count * p))
        trials = [Cochran(groups, sd, np.full(len(sd), 4), noise).test(ids)]
    else:
        run = Grubbs(groups, random.standard_normal(count * p), noise)
        pairs = [run.two(ids, Side.HIGH), run.two(ids, Side.LOW)]
        trials = [run.one(ids, Side.FARTHER)] if test == "grubbs" else pairs
    for verdict, alpha in (("marked", 0.05), ("outlying", 0.01)):
        rejected = sum(len(trial[getattr(trial, verdict)].groups) for trial in trials)
        assert stats.binomtest(rejected, count, alpha).pvalue > 0.001
