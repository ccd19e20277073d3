"""Histograms, combined estimates, significant figures and the consensus on a fit."""

import polars as pl
import pytest

from ilc_ops import InputError, evaluate
from tests.ilc_ops.engine.rounds import codes
from tests.ilc_ops.reports.test_protocols import CEN, TAPPI, fault


def histogram(means):
    results = pl.DataFrame({"lab": [f"C{at}" for at in range(len(means))], "value": means})
    return evaluate(results, "cepi-cts").histograms


def test_a_blunder_has_a_class_of_its_own():
    classes = evaluate(fault("cepi-blunder"), "cepi-cts").histograms
    clients = fault("cepi-blunder").filter(stage="main").group_by("lab")
    *others, blunder = clients.agg(pl.col("value").cast(pl.Float64).mean())["value"].sort()
    width = (others[-1] - others[0]) / 8
    assert classes["low"].to_list() == pytest.approx([others[0] + at * width for at in range(9)])
    assert classes.select("high", "labs").row(-1) == (pytest.approx(blunder), 1)
    assert classes["labs"].sum() == 30 and classes["labs"].max() < 15


@pytest.mark.parametrize(
    ("means", "counts"),
    [
        ([0.0, 1.0, *range(100, 108), 1000.0], [2, 1, 1, 1, 1, 1, 1, 2, 1]),  # Classes of 1 from 100.
        ([*[7.0] * 8, 7.1, 70.0], [8, 0, 0, 0, 0, 0, 0, 1, 1]),
        ([*[7.0] * 9, 70.0], [9, 0, 0, 0, 0, 0, 0, 0, 1]),
        ([*map(float, range(9)), 18.0], [2, 2, 2, 2, 1, 0, 0, 0, 1]),  # Not far: classes of 2.
        ([7.0] * 10, [10]),
    ],
)
def test_far_means_at_either_end(means, counts):
    classes = histogram([float(mean) for mean in means])
    assert classes["labs"].to_list() == counts
    assert (classes["low"][0], classes["high"][-1]) == (min(means), max(means))
    assert classes["low"][1:].to_list() == classes["high"][:-1].to_list()


def test_combined_r_and_big_r_are_from_the_same_materials():
    done = evaluate(fault("tappi-mixed"), TAPPI)
    cells = fault("tappi-mixed").filter(level="A").cast({"value": pl.Float64}).group_by("lab")
    cells = cells.agg(mean=pl.mean("value"), variance=pl.var("value"))
    within = cells["variance"].mean()  # T 1200, table 4, with n = 4. Only A has both estimates.
    expected = (1, 2.77 * within**0.5, 2.77 * (cells["mean"].var() + within * 3 / 4) ** 0.5)
    combined = done.combined_precision.select("levels", "limit_repeatability", "limit_reproducibility")
    assert combined.row(0) == pytest.approx(expected)


def figures(results):
    done = evaluate(results, CEN)
    check = done.design_checks.filter(requirement="significant_figures").select("found", "passed").row(0)
    return check, done.findings.filter(code="few-figures")["lab"].to_list()


def test_significant_figures_are_judged_for_each_laboratory():
    (_, passed), named = figures(fault("cen-sigfigs"))
    assert not passed and named == [f"L{at}" for at in range(2, 10)]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({"S5": "2.10"}, ((4, True), [])),  # Three trailing zeros can be chance.
        ({"S5": "2.10", "S6": "6.10"}, ((2, False), ["L3"])),
        ({"S1": "0.02"}, ((1, False), ["L3"])),
    ],
)
def test_trailing_zeros_are_not_taken_for_rounding(written, expected):
    own = pl.when(lab="L3").then(pl.col("level").replace_strict(written, default=None))
    assert figures(fault("cen-consensus").with_columns(value=pl.coalesce(own, "value"))) == expected


def test_the_consensus_on_a_fit_is_recorded_or_refused():
    rulings = {"fits_admitted": ["reproducibility"], "fits_refused": ["repeatability"]}
    done = evaluate(fault("cen-consensus"), CEN, settings={"precision": rulings})
    smoothed = done.smoothed_precision.group_by("measure").agg(pl.count("limit_smoothed"))
    assert dict(smoothed.rows()) == {"repeatability": 0, "intermediate": 6, "reproducibility": 6}
    (undecided,) = done.findings.filter(code="weak-level-fit")["message"]
    assert "intermediate" in undecided and "precision.fits_admitted" in undecided


def test_a_rejected_fit_cannot_be_admitted():
    spreads = {1: 0.3, 2: 0.01, 4: 0.3, 8: 0.01, 16: 0.3}  # Symmetric in lg m, so the correlation is 0.
    rows = [(str(m), lab, m + s * side) for m, s in spreads.items() for lab in "ABC" for side in (-1, 1)]
    results = pl.DataFrame(rows, ["level", "lab", "value"], orient="row")
    done = evaluate(results, "iso-5725-2", settings={"precision": {"fits_admitted": ["repeatability"]}})
    assert done.smoothed_precision["limit_smoothed"].count() == 0 and "weak-level-fit" in codes(done)


def test_a_fit_is_not_both_admitted_and_refused():
    both = {key: ["intermediate"] for key in ("fits_admitted", "fits_refused")}
    with pytest.raises(InputError, match="both name 'intermediate'"):
        evaluate(fault("cen-consensus"), CEN, settings={"precision": both})
