import polars as pl
import pytest

from ilc_ops import evaluate
from tests.ilc_ops.engine.rounds import by_lab, codes, staggered, tidy

MEANS = [10.0, 10.1, 9.9, 10.2, 9.8, 10.05, 9.95, 10.15, 9.85]


def cells(means=MEANS, spread=(-0.1, -0.03, 0.0, 0.04, 0.09)):
    return {f"L{at}": [mean + (1 + at / 50) * each for each in spread] for at, mean in enumerate(means)}


def steps(done):
    return done.outlier_tests.select("test", "lab", "verdict", "removed").rows()


def removed(done):
    return by_lab(done.lab_stats.filter(~pl.col("retained")), "excluded_by")


def decide(action, **keys):
    return pl.DataFrame([{"action": action, "reason": "checked", **keys}])


ONE_WILD_RESULT = tidy(cells() | {"X": [10.0, 10.02, 9.98, 10.01, 12.0]})


def test_the_within_cell_test_drops_one_result_which_stays_in_the_scored_mean():
    done = evaluate(ONE_WILD_RESULT, "szk")
    assert steps(done)[:2] == [("cochran", "X", "outlier", False), ("grubbs-within", "X", "outlier", True)]
    assert steps(done)[2][::2] == ("cochran", "correct")
    assert done.outlier_tests["replicate"][1] == 5
    x = done.lab_stats.filter(lab="X").row(0, named=True)
    assert (x["n"], x["n_retained"], x["retained"]) == (5, 4, True)
    assert (x["mean"], x["mean_retained"]) == pytest.approx((52.01 / 5, 40.01 / 4))
    assert by_lab(done.scores, "mean")["X"] == pytest.approx(52.01 / 5)
    by_setting = evaluate(ONE_WILD_RESULT, "szk", settings={"scoring": {"mean": "retained"}})
    assert by_lab(by_setting.scores, "mean")["X"] == pytest.approx(40.01 / 4)


def test_among_three_results_the_laboratory_goes_whole():
    done = evaluate(tidy(cells(spread=(-0.1, 0, 0.1)) | {"X": [10.0, 10.0, 13.0]}), "szk")
    assert removed(done) == {"X": "cochran"}
    assert "grubbs-within" not in done.outlier_tests["test"]
    assert done.scores.filter(lab="X").select(pl.col("z").is_not_null(), "official").row(0) == (True, False)


def test_szk_does_not_test_pairs_and_lne_does():
    results = tidy(cells(spread=(-0.1, 0.1)) | {"X": [8.0, 12.0]})
    assert (removed(evaluate(results, "szk")), removed(evaluate(results, "lne"))) == ({}, {"X": "cochran"})


def test_cepi_rejects_at_most_twice_and_only_with_ten_laboratories():
    wild = {"X": 1e6, "Y": 1e3, "Z": 30}
    results = tidy(dict(zip("abcdefg", MEANS, strict=False)) | wild, stage="pretest")
    assert removed(evaluate(results, "cepi-cts")) == {"X": "grubbs", "Y": "grubbs"}
    nine = evaluate(results.filter(pl.col("lab") != "a"), "cepi-cts")
    assert (removed(nine), "not-screened" in codes(nine)) == ({}, True)


def test_a_pair_that_masks_itself_is_found_by_the_two_outlier_test_only():
    results = tidy([*MEANS, 12.0, 12.01])
    assert removed(evaluate(results, "iso-5725-2")) == {"J": "grubbs-two", "K": "grubbs-two"}
    assert removed(evaluate(results, "lne")) == {}


def test_two_tight_pairs_remove_nobody():
    done = evaluate(tidy([1.01, 1.01, 2.01, 2.01]), "iso-5725-2")
    assert removed(done) == {}
    assert done.outlier_tests.filter(test="grubbs-two")["verdict"].to_list() == ["outlier"] * 4


def test_laboratories_that_tie_share_the_verdict():
    quiet = {f"L{at}": [10 + at / 100, 10.01 + at / 100] for at in range(30)}
    done = evaluate(tidy(quiet | {"X": [9.1, 10.1], "Y": [10.3, 11.3]}), "lne")
    assert done.outlier_tests.filter(step=1).select("lab", "verdict").rows() == [
        ("X", "outlier"),
        ("Y", "outlier"),
    ]


def test_values_that_grow_geometrically_are_peeled_to_the_sound_ones():
    done = evaluate(tidy([1.0, 1.1, 1.2, *(10.0**power for power in range(2, 14, 2))]), "szk")
    assert done.lab_stats.filter("retained")["lab"].to_list() == ["A", "B", "C"]
    assert done.outlier_tests["statistic"][-1] == pytest.approx(1.0)


def test_flagging_only_removes_nothing():
    results = pl.concat([ONE_WILD_RESULT, tidy({"Y": [20, 20.1, 19.9, 20.05, 19.95]})])
    done = evaluate(results, "szk", settings={"screening": {"remove": False}})
    assert not done.outlier_tests["removed"].any()
    assert done.lab_stats.select("retained", "n_retained").unique().rows() == [(True, 5)]
    assert by_lab(done.lab_stats, "verdict")["Y"] == "outlier"


def test_keep_overrules_a_test_and_does_not_hide_the_next_outlier():
    done = evaluate(tidy([*MEANS, 100.0, 14.0]), "szk", decisions=decide("keep", lab="j"))
    assert steps(done)[:2] == [("grubbs", "J", "outlier", False), ("grubbs", "K", "outlier", True)]
    assert done.assigned_values["labs"].item() == 10
    kept = evaluate(ONE_WILD_RESULT, "szk", decisions=decide("keep", lab="X", replicate=5))
    assert by_lab(kept.lab_stats, "n_retained")["X"] == 5


def test_an_excluded_result_leaves_the_score_and_an_excluded_cell_only_the_estimates():
    lines = pl.concat([decide("exclude", lab="X", replicate=5), decide("exclude", lab="L0")], how="diagonal")
    done = evaluate(ONE_WILD_RESULT, "szk", decisions=lines)
    assert by_lab(done.scores, "mean")["X"] == pytest.approx(40.01 / 4)
    assert removed(done) == {"L0": "decision"}
    assert by_lab(done.scores, "z")["L0"] is not None
    assert by_lab(done.lab_stats, "mandel_h")["L0"] is None
    assert done.decisions.select("lab", "results").rows() == [("X", 1), ("L0", 5)]


def test_decisions_that_match_nothing_or_clash_are_findings():
    lines = [
        decide("exclude", lab="nobody"),
        decide("exclude", lab="X", replicate=9),
        decide("exclude", lab="L1"),
    ]
    done = evaluate(
        ONE_WILD_RESULT, "szk", decisions=pl.concat([*lines, decide("keep", lab="L1")], how="diagonal")
    )
    assert done.findings.filter(code="decision-unmatched")["source_row"].to_list() == [1, 2]
    assert done.findings.filter(code="decisions-clash")["lab"].to_list() == ["L1"]
    assert removed(done) == {"L1": "decision"}


def triples(count=9):
    return {
        f"L{at}": [10 + at / 20 + each * (1 + at / 30) for each in (-0.02, 0.02, 0.05 * (-1) ** at)]
        for at in range(count)
    }


def test_cen_order_of_tests_and_what_h_and_k_see():
    done = evaluate(staggered(triples() | {"X": [10.2, 10.21, 14.0], "Y": [10.0, 10.1]}), "cen-tr-10345")
    assert done.outlier_tests.unique("step", maintain_order=True).select("test", "sample", "side").rows() == [
        ("cochran", "variances", "high"),
        ("grubbs", "daily_means", "high"),
        ("grubbs", "daily_means", "low"),
        ("grubbs", "lab_means", "high"),
        ("grubbs", "lab_means", "low"),
        ("grubbs-two", "lab_means", "high"),
        ("grubbs-two", "lab_means", "low"),
    ]
    assert removed(done) == {"X": "grubbs-daily", "Y": "design"}
    x = done.lab_stats.filter(lab="X").row(0, named=True)
    assert (x["mandel_h"], x["mandel_k"] < 1) == (None, True)
    sizes = dict(done.normality.select("sample", "n").iter_rows())
    assert (sizes["day1_results"], sizes["daily_means"], sizes["screened_means"]) == (20, 20, 9)
    assert "off-design" in codes(done)


@pytest.mark.parametrize(("sound", "expected"), [(13, {"X"}), (14, {"X", "Y"})])
def test_cen_repeats_cochran_only_above_fifteen_laboratories(sound, expected):
    done = evaluate(
        staggered(triples(sound) | {"X": [8.3, 12.3, 10.3], "Y": [10, 10.6, 10.3]}), "cen-tr-10345"
    )
    assert set(removed(done)) == expected
    assert ("many-removed" in codes(done)) == (len(expected) == 2)


def test_cen_skips_a_value_that_ties_with_the_next():
    done = evaluate(staggered(triples() | {"X": [10.99, 11.01, 11.0]}), "cen-tr-10345")
    assert done.outlier_tests.filter(test="grubbs", sample="daily_means")["side"].to_list() == ["low"]
