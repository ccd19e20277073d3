import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars.testing import assert_frame_equal

import ilc_ops
from ilc_ops.simulate import Fault, Simulation

VALUE = pl.col("value")
YEARS = Simulation(rounds=8, properties=3, labs=20)


def with_repeatability(levels, sds):
    """Four laboratories whose pairs lie m ± s/√2, so that each level has exactly that mean and s_r."""
    rows = [
        (f"M{number}", f"L{lab}", m + sign * s / 2**0.5)
        for number, (m, s) in enumerate(zip(levels, sds, strict=True))
        for lab in range(4)
        for sign in (-1, 1)
    ]
    return ilc_ops.evaluate(pl.DataFrame(rows, ["level", "lab", "value"], orient="row"), "iso-5725-2")


def fits_of(found, measure="repeatability"):
    rows = found.level_fits.filter(pl.col("round").is_not_null(), measure=measure)
    return {row["model"]: row for row in rows.iter_rows(named=True)}


@pytest.fixture(scope="module")
def creosote(reference):
    folder = reference / "iso5725-2-creosote"
    results = pl.read_csv(folder / "results.csv", infer_schema=False).cast({"value": pl.Float64})
    kept = results.filter(pl.col("lab") != "1", (pl.col("lab") != "6") | (pl.col("level") != "5"))
    found = ilc_ops.evaluate(kept, "iso-5725-2", settings={"screening": {"remove": False}})
    return found, pl.read_csv(folder / "expected.csv", infer_schema=False)


def test_the_fits_of_iso_5725_2(creosote):
    found, expected = creosote
    fits = fits_of(found)
    smoothed = found.smoothed_precision.filter(measure="repeatability")
    terms = {"origin_b": ("proportional", "b"), "log_c": ("log", "a"), "log_d": ("log", "b")}
    printed = expected.filter(pl.col("statistic").str.starts_with("fit_r_"))
    assert printed.height == 12
    for level, statistic, text, note in printed.select("level", "statistic", "value", "note").iter_rows():
        name = statistic.removeprefix("fit_r_")
        if name == "log_fitted":
            ours = smoothed.filter(level=level)["sd_smoothed"].item()
        else:
            model, term = terms.get(name) or name.split("_")
            ours = fits[model][term]
        recomputed = note.split("recomputed ")[1].split(";")[0]
        for figure in [recomputed] if "PRINT OFF" in note else [recomputed, text]:
            assert ours == pytest.approx(float(figure), abs=0.5 * 10 ** -len(figure.split(".")[1])), statistic


def test_intervals_agree_with_statsmodels():
    m, s = np.array([1.0, 3, 8, 20, 55, 90]), np.array([0.11, 0.14, 0.35, 0.5, 1.9, 2.2])
    fits = fits_of(with_repeatability(m, s))

    def twice(x, y):
        first = sm.WLS(y, sm.add_constant(x), y**-2).fit()
        return sm.WLS(y, sm.add_constant(x), first.fittedvalues**-2).fit().conf_int()

    expected = {
        "log": sm.OLS(np.log10(s), sm.add_constant(np.log10(m))).fit().conf_int(),
        "linear": twice(m, s),
        "variance": np.sqrt(np.maximum(twice(m**2, s**2), 0)),
        "proportional": [None, None, *sm.OLS(s / m, np.ones(6)).fit().conf_int()[0]],
    }
    for model, ends in expected.items():
        ours = [fits[model][name] for name in ("a_low", "a_high", "b_low", "b_high")]
        assert ours == pytest.approx(list(np.ravel(ends)))


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    ("model", "law"),
    [
        ("proportional", lambda m: 0.02 * m),
        ("linear", lambda m: 0.1 + 0.02 * m),
        ("variance", lambda m: np.hypot(0.1, 0.02 * m)),
        ("log", lambda m: 0.05 * m**0.6),
    ],
)
def test_the_true_model_is_marked_best_in_any_unit(model, law, unit):
    m = np.array([1.0, 3, 10, 30, 100])
    fits = fits_of(with_repeatability(m * unit, law(m) * unit))
    assert [name for name, fit in fits.items() if fit["best"]] == [model]


@pytest.mark.parametrize(
    ("ranks", "correlation", "verdict"),
    # Pearson's r of a permutation of 1…5 is 1 − Σd²/20.
    [
        ([1, 2, 3, 4, 5], 1, "accepted"),
        ([2, 1, 3, 4, 5], 0.9, "consensus"),
        ([2, 3, 1, 4, 5], 0.7, "consensus"),
        ([3, 2, 1, 4, 5], 0.6, "rejected"),
    ],
)
def test_cen_verdicts_decide_whether_values_are_smoothed(ranks, correlation, verdict):
    m, s = 10.0 ** np.arange(1, 6), 0.01 * 2.0 ** np.array(ranks)
    found = with_repeatability(m, s)
    fit = fits_of(found)["log"]
    assert (fit["correlation"], fit["verdict"]) == (pytest.approx(correlation), verdict)
    line = 2.8 * 10 ** np.polyval(np.polyfit(np.log10(m), np.log10(s), 1), np.log10(m))
    expected = [None] * 5 if verdict == "rejected" else pytest.approx(list(line))
    assert found.smoothed_precision.filter(measure="repeatability")["limit_smoothed"].to_list() == expected
    assert found.findings.filter(code="weak-level-fit").height == (0 if verdict == "accepted" else 2)


def test_a_staggered_study_smooths_all_three_limits():
    found = ilc_ops.evaluate(Simulation(levels=6, labs=14, staggered=True).results(), "cen-tr-10345")
    counts = found.smoothed_precision.group_by("measure").agg(pl.count("limit_smoothed"))
    assert dict(counts.iter_rows()) == {"repeatability": 6, "intermediate": 6, "reproducibility": 6}


def test_a_negative_term_rejects_the_variance_model():
    m = np.array([2.0, 4, 8, 16])
    fit = fits_of(with_repeatability(m, np.sqrt(0.01 * m**2 - 0.02)))["variance"]
    assert (fit["a"], fit["b"], fit["verdict"], fit["best"]) == (None, pytest.approx(0.1), "rejected", False)


def test_levels_without_a_logarithm_are_left_out_with_a_note():
    found = with_repeatability([-1, 2, 4, 8], [0.1, 0.1, 0.2, 0.4])
    assert set(found.level_fits["levels"]) == {3}
    assert found.findings.filter(code="level-not-fitted")["level"].to_list() == ["M0"]
    assert with_repeatability([-2, -1, 2, 4, 8], [0.1, 0.1, 0.1, 0.2, 0.4]).level_fits.is_empty()


def test_equal_levels_give_nulls():
    fit = fits_of(with_repeatability([5, 5, 5], [0.1, 0.2, 0.3]))["log"]
    assert (fit["b"], fit["correlation"], fit["verdict"]) == (None, None, "rejected")


def test_a_round_is_fitted_the_same_alone_as_among_others():
    name = YEARS.round_name(3)
    among = ilc_ops.evaluate(YEARS.results(), "szk").level_fits.filter(round=name)
    alone = ilc_ops.evaluate(YEARS.round(3).results, "szk").level_fits.filter(round=name)
    assert_frame_equal(among, alone, check_exact=True)


def test_the_fit_over_all_rounds_finds_the_exponent_and_the_stray_round():
    faults = [Fault("repeatability", lab, first=5, last=5, size=3, property=2) for lab in range(1, 21)]
    found = ilc_ops.evaluate(Simulation(rounds=12, properties=30, labs=20, faults=faults).results(), "szk")
    overall = found.level_fits.filter(pl.col("round").is_null(), model="log")
    assert overall["b"].mean() == pytest.approx(0.8, abs=0.015)
    assert set(overall["levels"]) == {48}
    strays = found.stray_rounds.filter(measure="repeatability")
    assert strays.select("round", "property").rows() == [(YEARS.round_name(5), "P002")]
    assert strays["ratio"].item() == pytest.approx(3, rel=0.25)


def test_rounds_in_an_earlier_unit_stay_out_of_the_overall_fit():
    old = pl.col("round") < "2017"
    results = YEARS.results().with_columns(unit=pl.when(old).then(pl.lit("bags")).otherwise(pl.lit("mg/kg")))
    overall = ilc_ops.evaluate(results, "szk").level_fits.filter(pl.col("round").is_null())
    assert overall.select("levels", "unit").unique().rows() == [(24, "mg/kg")]


def test_sd_pt_from_history_uses_earlier_rounds_only_and_does_not_reach_far():
    last = YEARS.round_name(8)
    remote = pl.when(round=last, property="P003", level="M4").then(VALUE * 5).otherwise(VALUE)
    found = ilc_ops.evaluate(
        YEARS.results().with_columns(value=remote), "szk", settings={"scoring": {"sd": "history"}}
    )
    assigned = found.assigned_values
    assert assigned.filter(round=YEARS.round_name(1))["sd_pt"].is_null().all()
    assert assigned.filter(round=last, property="P003")["sd_pt"].is_null().to_list() == [False] * 3 + [True]
    earlier = found.precision_estimates.filter(pl.col("round") < YEARS.round_name(6), property="P002")
    line = np.polyfit(np.log10(earlier["mean"]), np.log10(earlier["sd_reproducibility"]), 1)
    sixth = assigned.filter(round=YEARS.round_name(6), property="P002")
    assert sixth["sd_pt"].to_numpy() == pytest.approx(
        10 ** np.polyval(line, np.log10(sixth["assigned_value"]))
    )
