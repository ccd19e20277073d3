from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import polars as pl
import pytest

from ilc_ops import evaluate
from ilc_ops.reports import numbers
from ilc_ops.reports.evaluated import round_of


def printed(expression, *values):
    return pl.DataFrame({"x": values}, {"x": pl.Float64}).select(expression).to_series().to_list()


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (0.00005, 5, "0.00005"),
        (1234567.5, 0, "1234568"),
        (1.005, 2, "1.01"),
        (-2.5, 0, "-3"),
        (-0.004, 2, "0.00"),
        (0.0, 3, "0.000"),
        (1.2e-12, 14, "0.00000000000120"),
        (1.5e30, 2, "1.5e+30"),
        (1.5e-30, 18, "1.5e-30"),
        (None, 2, None),
    ],
)
def test_fixed(value, decimals, text):
    assert printed(numbers.fixed("x", decimals), value) == [text]


def test_fixed_agrees_with_decimal_arithmetic():
    random = np.random.default_rng(6)
    frame = pl.DataFrame(
        {"x": random.integers(-(10**9), 10**9, 3000) / 10**6, "d": random.integers(0, 9, 3000)}
    )
    found = frame.select(numbers.fixed("x", pl.col("d"))).to_series()
    expected = [Decimal(repr(x)).quantize(Decimal(10) ** -d, ROUND_HALF_UP) + 0 for x, d in frame.rows()]
    assert found.to_list() == [f"{number:f}" for number in expected]


def test_significant_figures_never_round_whole_digits_away():
    values = (0.000123456, 9.996, 0.001, 710.48, 123456.7, 0.0)
    assert printed(numbers.significant("x"), *values) == ["0.000123", "10.0", "0.00100", "710", "123457", "0"]


def test_results_are_printed_in_full_without_binary_noise():
    values = (5e-05, 43.17, 100.0, 0.1 + 0.2, 1.25e-9, 2e16, -1234567.891)
    texts = ["0.00005", "43.17", "100", "0.3", "0.00000000125", "2e+16", "-1234567.891"]
    assert printed(numbers.in_full("x"), *values) == texts


@pytest.mark.parametrize(
    ("z", "text"),
    [
        (1.234, "1.23"),
        (2.004, "2.004"),
        (-2.00004, "-2.00004"),
        (2.996, "2.996"),
        (3.000000002, "3.000000002"),
        ((10.4 - 10) / 0.2, "2.00"),
        ((10.6 - 10) / 0.2, "3.00"),
    ],
)
def test_a_score_is_seen_on_its_own_side_of_a_limit(z, text):
    assert printed(numbers.fixed("x", numbers.decimals_apart("x", pl.lit(2), pl.lit(3))), z) == [text]


def test_p_values():
    assert printed(numbers.p_value("x", pl.lit(0.05)), 0.0004, 0.04996, 0.68) == [
        "< 0.001",
        "0.04996",
        "0.680",
    ]


def test_means_that_differ_in_their_thirteenth_figure_are_shown_apart():
    results = pl.DataFrame({"lab": list("ABCDE"), "value": [1e9 + 0.001 * step for step in range(1, 6)]})
    measurands = round_of(evaluate(results, "iso-13528"), "1").measurands
    assert measurands.select(numbers.fixed("assigned_value", pl.col("places"))).item() == "1000000000.0030"
