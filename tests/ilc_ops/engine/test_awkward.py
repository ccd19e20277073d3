"""Small, coarse and censored rounds. The inputs in awkward/ are invented, each for one kind of fault."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

from ilc_ops import InputError, evaluate
from ilc_ops.simulate import Simulation
from tests.ilc_ops.engine.rounds import PROTOCOLS, by_lab, codes, staggered, tidy

FOLDER = Path(__file__).with_name("awkward")
SOUND = [10.0, 10.2, 9.8, 10.1, 9.9, 10.3]


def read(name):
    return pl.read_csv(FOLDER / f"{name}.csv", infer_schema=False)


def run(name, protocol="iso-13528", **more):
    return evaluate(read(name), protocol, **more)


def value(done, *columns):
    return done.assigned_values.select(columns).row(0)


def actions(done):
    return done.scores.filter("official", signal="action")["lab"].to_list()


def said(done, code):
    return done.findings.filter(code=code)["message"].to_list()


def decided(action, *labs, **keys):
    return pl.DataFrame({"lab": labs, "action": action, "reason": "Checked", **keys})


def test_two_unit_slips():
    done = run("two-unit-slips")
    assert value(done, "assigned_value", "method") == (pytest.approx(np.mean(SOUND)), "q-hampel")
    assert actions(done) == ["L07", "L08"]
    assert "L07, L08" in said(done, "consensus-broke-down")[0]
    assert ["factor of 1000" in each for each in said(done, "blunder-factor")] == [True, True]
    assert "log-scale-advised" not in codes(done)


@pytest.mark.parametrize("protocol", [name for name in PROTOCOLS if name != "iso-13528"])
def test_no_preset_passes_anyone_on_a_consensus_that_broke_down(protocol):
    means = [*SOUND, 9.7, 100, 104, 96, 101]
    results = staggered([[mean - 0.05, mean + 0.05, mean + 0.01] for mean in means])
    if protocol == "cepi-cts":
        results = pl.concat(results.with_columns(stage=pl.lit(stage)) for stage in ("pretest", "main"))
    done = evaluate(results, protocol)
    assert "H, I, J, K" in said(done, "consensus-broke-down")[0]
    scores = done.scores.filter(stage="main")
    assert (scores["official"].any(), scores["not_assessed"].all(), scores["z"].count()) == (False, True, 11)


def test_masking_keeps_the_documents_numbers_and_its_hints():
    done, results = run("masking", "lne"), read("masking")["value"].cast(float)
    assert value(done, "assigned_value", "sd_pt") == pytest.approx((results.mean(), results.std()))
    assert (done.scores["official"].any(), done.scores["signal"].count()) == (False, 0)
    assert done.findings.filter(code="blunder-factor")["lab"].to_list() == ["L10", "L11"]
    assert done.lab_trends.is_empty()


@pytest.mark.parametrize(
    ("how", "marked"),
    [
        ({"decisions": decided("exclude", "L10", "L11")}, ["L10", "L11"]),
        ({"values": pl.DataFrame({"assigned_value": [10], "sd_pt": [0.2]})}, ["L10", "L11"]),
        ({"settings": {"assigned": {"breakdown": "fall-back"}}}, ["L10", "L11"]),
        ({"settings": {"assigned": {"method": "median"}, "scoring": {"sd": "robust"}}}, ["L10", "L11"]),
        ({"decisions": decided("keep", "L10", "L11")}, []),
        ({"settings": {"assigned": {"breakdown": "accept"}}}, []),
    ],
)
def test_what_settles_a_breakdown(how, marked):
    done = run("masking", "lne", **how)
    assert (done.scores["official"].all(), actions(done)) == (True, marked)
    assert done.findings.filter(code="blunder-factor")["lab"].to_list() == ["L10", "L11"]


def test_a_given_value_alone_does_not_mend_a_swollen_sd_pt():
    assert run("masking", "lne", values=pl.DataFrame({"assigned_value": [10]})).scores["not_assessed"].all()


def test_the_hint_for_one_replicate_survives_its_exclusion():
    cells = [[mean, mean + 0.1, mean - 0.1] for mean in SOUND] + [[10.1, 101, 10.0]]
    done = evaluate(tidy(cells), "iso-13528", decisions=decided("exclude", "G", replicate=2))
    assert by_lab(done.scores, "signal")["G"] == "satisfactory"
    assert "One replicate, 101, may be a factor of 10" in said(done, "blunder-factor")[0]


def test_a_level_that_broke_down_stays_out_of_the_fits():
    results = Simulation(seed=2, labs=9, levels=4, replicates=2).results()
    wrong = (pl.col("level") == "M1") & pl.col("lab").is_in(["L1", "L2", "L3", "L01", "L02", "L03"])
    done = evaluate(
        results.with_columns(pl.col("value") * pl.when(wrong).then(1000).otherwise(1)), "astm-e691"
    )
    assert done.precision_estimates["broke_down"].to_list() == [True, False, False, False]
    assert set(done.level_fits["levels"]) == {3}


@pytest.mark.parametrize("method", ["algorithm-a", "median", "q-hampel"])
def test_equal_plus_blunder(method):
    done = run("equal-plus-blunder", settings={"assigned": {"method": method}})
    assert (value(done, "assigned_value", "sd_pt"), actions(done)) == (pytest.approx((7.2, 0.05)), ["L09"])


@pytest.mark.parametrize(
    ("name", "protocol"),
    [("coarse-grubbs", "szk"), ("coarse-cochran", "szk"), ("szk-three", "szk"), ("two-pairs", "iso-5725-2")],
)
def test_a_last_digit_removes_nobody(name, protocol):
    done = run(name, protocol)
    assert set(done.lab_stats.select("retained", "verdict").rows()) == {(True, "correct")}
    assert set(done.scores.select("official", "signal").rows()) == {(True, "satisfactory")}
    assert "coarse-rounding" in codes(done)
    if name == "coarse-cochran":
        # Two of twelve cells have a variance of 0.01/3.
        assert done.precision_estimates["sd_repeatability"].item() == pytest.approx(
            (2 * 0.01 / 3 / 12) ** 0.5
        )


def test_nor_does_it_under_the_harmonised_protocol():
    done = evaluate(tidy([[7.2, 7.2]] * 16 + [[7.2, 7.3], [7.3, 7.3], [9.2, 9.2]]), "aoac")
    assert done.lab_stats.filter(~pl.col("retained"))["lab"].to_list() == ["S"]


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([7.0] * 8 + [7.1], 0.1),
        ([7.1, 7.2, 7.2, 7.2, 7.23, 7.3, 7.3], 0.1),
        ([10] * 8 + [20], 1),
        ([1200, 1500, 1300, 1100], 100),
        ([1000000000000.4, 1000000000000.3, 1000000000000.5], 0.1),
        ([7, 7, 7.5, 6.5, 8], 0.5),
        ([1.01e-7, 1.02e-7, 1e-7], 1e-9),
    ],
)
def test_the_rounding_step(values, step):
    assert evaluate(tidy(values)).lab_stats["rounding_step"][0] == pytest.approx(step)


def test_round_results_hide_no_blunder():
    assert actions(evaluate(tidy([10.0] * 5 + [12.0]), "iso-13528")) == ["F"]


def test_mostly_censored():
    done = run("mostly-censored")
    assert value(done, "assigned_value", "sd_pt") == (None, None)
    assert "12 of the 17 laboratories report only a limit" in said(done, "no-consensus")[0]


@pytest.mark.parametrize("censored", ["omit", "limit", "half-limit"])
def test_a_false_negative_calls_for_action(censored):
    done = run("false-negative", "szk", settings={"censored": censored})
    x, sd = value(done, "assigned_value", "sd_pt")
    assert by_lab(done.scores, "z_bound")["L08"] == pytest.approx((0.5 - x) / sd)
    assert ((0.5 - x) / sd < -38, actions(done)) == (True, ["L08"])


def test_a_limit_among_replicates_bounds_their_mean():
    results = pl.DataFrame({"lab": [*"ABCDEF", "G", "G"], "value": [*map(str, SOUND), "<9", "10"]})
    assert by_lab(evaluate(results).lab_stats, "mean_bound")["G"] == 9.5


@pytest.mark.parametrize("protocol", ["iso-13528", "szk"])
def test_a_substituted_value_gives_no_signal(protocol):
    done = run("half-limit", protocol, settings={"censored": "half-limit"})
    assert done.scores.select("signal", "official").row(0) == (None, False)
    assert "L01" not in done.lab_trends["lab"]


def test_zero_on_a_log_scale():
    assert actions(run("zero-on-log", settings={"scale": "log10"})) == ["L08"]


def test_a_limit_is_told_as_it_was_written():
    assert "<0.0000005" in said(run("exponent"), "limit-contradicts")[0]


@pytest.mark.parametrize(
    ("verdict", "marked"), [("z", []), ("z-prime", []), ("zeta", ["K5"]), ("en", ["K5"])]
)
def test_calibration(verdict, marked):
    done = run(
        "calibration/results", values=read("calibration/values"), settings={"scoring": {"verdict": verdict}}
    )
    assert by_lab(done.scores, "en")["K5"] == pytest.approx(0.04 / np.hypot(0.008, 0.004))
    assert done.scores.filter(en_signal="action")["lab"].to_list() == ["K5"]
    assert (set(done.scores["scored_by"]), actions(done)) == ({verdict}, marked)


@pytest.mark.parametrize(("u", "used", "signal"), [(0.3, "z", "warning"), (0.75, "z-prime", "satisfactory")])
def test_z_prime_only_where_the_value_is_uncertain(u, used, signal):
    values = pl.DataFrame({"assigned_value": [10], "u_assigned": [u], "sd_pt": [1]})
    done = evaluate(tidy([12.4]), values=values, settings={"scoring": {"verdict": "z-or-z-prime"}})
    assert done.scores.select("scored_by", "signal").row(0) == (used, signal)
    assert value(done, "warning_high") == pytest.approx((12 if used == "z" else 10 + 2 * 1.25,))


def test_a_verdict_by_en_needs_an_uncertainty():
    done = run("szk-mixed", "szk", settings={"scoring": {"verdict": "en"}})
    assert done.scores.filter(lab="L04").select("signal", "official").row(0) == (None, False)
    assert "L04" in done.findings.filter(code="no-lab-uncertainty")["lab"]


def test_given_unit():
    first, values = read("given-unit/first"), read("given-unit/values")
    both = pl.concat([first, read("given-unit/later")])
    for results in (first, both):
        z = evaluate(results, "iso-13528", values=values.with_columns(unit=pl.lit("µg/L"))).scores["z"]
        assert z.to_list() == pytest.approx([0, 0.4, -0.2, 0.2, -0.4, 0.6, 0][: results.height], abs=1e-9)
    bare = evaluate(both, "iso-13528", values=values)
    assert {"given-value-doubted", "blunder-factor"} & codes(bare) == {"given-value-doubted"}
    foreign = evaluate(both, "iso-13528", values=values.with_columns(unit=pl.lit("mg/kg")))
    assert (foreign.scores["z"].count(), "value-unusable" in codes(foreign)) == (0, True)


def test_given_log():
    values, settings = read("given-log/values"), {"scale": "log10"}
    assert "given-value-doubted" in codes(run("given-log/results", values=values, settings=settings))
    stated = values.with_columns(unit=pl.lit("CFU/g"), u_assigned=60)
    done = run("given-log/results", values=stated, settings=settings)
    expected = (np.log10(1200), 60 / 1200 / np.log(10), 0.25)
    assert value(done, "assigned_value", "u_assigned", "sd_pt") == pytest.approx(expected)


def test_percent_near_zero():
    scoring = {"sd": "percent", "percent": 10, "sd_floor": 0.02}
    done = run("percent-near-zero", settings={"scoring": scoring})
    assert (value(done, "sd_pt", "sd_limit"), done.scores["z"].abs().max() <= 1.05) == ((0.02, "floor"), True)


def test_floor_and_ceiling_by_property_hold_any_source():
    results = pl.concat(tidy(SOUND, property=name) for name in "abc")
    own = {"a": {"scoring": {"sd_ceiling": 0.1}}, "b": {"scoring": {"sd_floor": 3}}}
    values = pl.DataFrame({"property": ["b", "c"], "sd_pt": [2, 2]})
    done = evaluate(results, settings={"properties": own}, values=values)
    assert done.assigned_values["sd_pt"].to_list() == [0.1, 3, 2]
    with pytest.raises(InputError, match="sd_floor must not be above"):
        evaluate(results, settings={"scoring": {"sd_floor": 2, "sd_ceiling": 1}})


def test_fifty_replicates():
    done = run("fifty-replicates", "lne")
    u = done.lab_stats["mean"].std() * np.sqrt(9 * 2**2 + 50**2) / 68
    assert (value(done, "u_assigned"), round(u, 2)) == (pytest.approx((u,)), 0.15)
    assert "unequal-cells" in codes(done) & codes(run("szk-unbalanced", "szk"))


def test_cochran_unequal():
    done = run("cochran-unequal", "iso-5725-2")
    small, *rest = done.lab_stats["sd"] ** 2
    assert stats.f.sf(small / np.mean(rest), 1, 99) == pytest.approx(0.058, abs=5e-4)
    assert done.outlier_tests.select("lab", "verdict", "spared").row(0) == ("L01", "correct", "few-results")
    assert done.lab_stats["retained"].all()
    wild = read("cochran-unequal").with_columns(pl.col("value").replace("10.14", "11.5"))
    assert by_lab(evaluate(wild, "iso-5725-2").lab_stats, "excluded_by")["L01"] == "cochran"


def test_a_small_cell_is_not_removed_from_clean_rounds_more_often_than_its_level():
    count, lab = 3000, np.repeat(np.arange(12), [2] + [10] * 11)
    values = np.random.default_rng(5725).standard_normal(count * len(lab))
    results = pl.DataFrame(
        {"property": np.arange(count).repeat(len(lab)), "lab": np.tile(lab, count), "value": values}
    )
    removed = evaluate(results, "iso-5725-2").lab_stats.filter(excluded_by="cochran")["property"].n_unique()
    assert stats.binomtest(removed, count, 0.01, alternative="greater").pvalue > 0.001


def test_pitch_without_its_single_result(reference):
    results = pl.read_csv(reference / "further" / "iso5725-2-pitch" / "results.csv").filter(level=2)
    for choice, printed in (("discard", (96.27, 1.597)), ("keep", (96.30, 1.578))):
        done = evaluate(results, "iso-5725-2", settings={"screening": {"single_results": choice}})
        mean, sd = done.precision_estimates.select("mean", "sd_reproducibility").row(0)
        assert (round(mean, 2), round(sd, 3)) == printed


def test_szk_condemns_a_result_and_not_its_laboratory():
    done = run("szk-mixed", "szk")
    assert done.lab_stats.filter(lab="L11").select("verdict", "n_retained").row(0) == ("correct", 5)
    assert by_lab(done.scores, "zeta_signal")["L14"] == "action"


def test_szk_tests_both_ends():
    tests = run("szk-two-divergent", "szk").outlier_tests
    assert tests.select("lab", "verdict").rows() == [("L29", "straggler"), ("L30", "straggler")]
    assert tests.select(pl.col("statistic", "critical_5").round(2)).row(1) == (3.03, 2.91)


@pytest.mark.parametrize(
    ("test", "gone", "tied"), [("cochran", "Q20", ["Q18", "Q19"]), ("grubbs", "Q27", ["Q25", "Q26"])]
)
def test_cepi_removes_at_most_two(test, gone, tied):
    done = run(f"cepi-tie-{test}", "cepi-cts")
    assert done.lab_stats.filter(~pl.col("retained"))["lab"].to_list() == [gone]
    assert done.findings.filter(code="tie-kept")["lab"].to_list() == tied


def test_cepi_goes_by_its_printed_table():
    done = run("cepi-table1", "cepi-cts")
    assert done.outlier_tests.select(pl.col("statistic").round(4), "critical_1").row(0) == (0.2265, 0.2271)
    assert done.lab_stats["retained"].all()


def test_tappi_with_half_of_the_laboratories_short():
    done = run("tappi-unbal", "tappi-t1200")
    assert set(done.precision_estimates["method"]) == {"one-way"}
    assert done.findings.filter(code="unbalanced")["level"].to_list() == list("ABCD")


def test_one_blunder_does_not_poison_the_recent_indicators():
    z = [500.0, 1.0, -1.0, 0.5]
    results = pl.DataFrame({"round": ["1", "2", "3", "4"], "lab": "A", "value": z})
    values = pl.DataFrame({"assigned_value": [0], "sd_pt": [1]})
    trends = evaluate(results, values=values, settings={"trends": {"recent_rounds": 3}}).lab_trends
    assert trends["rsz_recent"].to_list()[2:] == pytest.approx([3 / 3**0.5, 0.5 / 3**0.5])
    assert trends["rlp_recent"].to_list()[2:] == pytest.approx([(11 / 3) ** 0.5, (2.25 / 3) ** 0.5])
    assert trends["rsz"][-1] == pytest.approx(sum(z) / 2)


def test_a_small_run_of_the_benchmark_meets_its_bounds(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    import verdicts

    assert verdicts.main(700) == 0
