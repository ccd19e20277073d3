"""Zeros and slips of unit that could hide in a wide round, or spoil the verdicts of the others."""

import polars as pl
import pytest

from ilc_ops import evaluate
from tests.ilc_ops.engine.rounds import codes, tidy

WIDE = [7.7, 8.7, 9.3, 9.8, 10.2, 10.7, 11.3, 12.3]  # A CV of 15 %.


def signals(done):
    return done.scores.sort("lab")["signal"].to_list()


@pytest.mark.parametrize("wrong", [[0, 0], [0, 0, 0, 0], [0.9, 1.0, 1.2]])
def test_zeros_and_tenths_do_not_pass_in_a_wide_round(wrong):
    results = tidy(WIDE + wrong)
    assert signals(evaluate(results, "iso-13528")) == ["satisfactory"] * 8 + ["action"] * len(wrong)
    assert evaluate(results, "lne").scores["not_assessed"].all()


def test_a_round_that_reaches_down_to_zero_stands():
    done = evaluate(tidy([0, 2.1, 3.4, 4.2, 5.3, 6.1, 7.4, 9.2]), "iso-13528")
    assert signals(done) == ["satisfactory"] * 8


def test_the_zero_of_a_log_scale_is_no_zero():
    done = evaluate(tidy([10 ** (each / 10) for each in [*WIDE, 0, 0]]), "lne", settings={"scale": "log10"})
    assert "consensus-broke-down" not in codes(done)


@pytest.mark.parametrize(
    ("sound", "slips", "step"),
    [
        ([7.2] * 7 + [7.3], [0.0072], 0.1),
        ([25] * 6 + [26], [0.025, 0.025], 1),
        ([7] * 6 + [7.1], [70, 70, 7000], 0.1),
        ([1] * 7, [0.1], 0.1),
    ],
)
def test_a_slip_does_not_set_the_rounding_step(sound, slips, step):
    done = evaluate(tidy(sound + slips), "iso-13528")
    assert done.lab_stats["rounding_step"][0] == pytest.approx(step)
    assert signals(done) == ["satisfactory"] * len(sound) + ["action"] * len(slips)


def test_an_sd_pt_in_the_unit_does_not_pass_everyone_on_a_log_scale():
    results = tidy([930, 970, 990, 1010, 1030, 1070, 10000], unit="mg/kg")
    values = pl.DataFrame({"assigned_value": [1000], "sd_pt": [50], "unit": ["mg/kg"]})
    done = evaluate(results, "iso-13528", settings={"scale": "log10"}, values=values)
    assert "on the log scale" in done.findings.filter(code="value-unusable")["message"].item()
    assert signals(done) == ["satisfactory"] * 6 + ["action"]


def test_action_is_in_reach_under_a_ceiling():
    done = evaluate(tidy(WIDE), "lne", settings={"scoring": {"sd_ceiling": 0.5}})
    assert "action" in signals(done)
    assert "action-out-of-reach" not in codes(done)
