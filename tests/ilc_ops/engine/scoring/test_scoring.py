import math
from statistics import fmean, stdev

import polars as pl
import pytest

from ilc_ops import InputError, evaluate
from tests.ilc_ops.engine import plain_loop
from tests.ilc_ops.engine.rounds import by_lab, codes, tidy

MEANS = [10.0, 10.3, 9.6, 10.2, 9.8, 10.05, 9.9]


def given(**figures):
    return pl.DataFrame([figures])


def assigned(results, protocol="szk", **options):
    return evaluate(results, protocol, **options).assigned_values.row(0, named=True)


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [("szk", "SSWWAA"), ("lne", "SSWWWA"), ("cepi-cts", "SSWAAA")],
)
def test_a_score_on_a_limit(protocol, expected):
    results = tidy([10.4, 9.6, 10.52, 10.53, 10.6, 10.61])
    signals = evaluate(results, protocol, values=given(assigned_value=10.0, sd_pt=0.2)).scores["signal"]
    assert "".join(signal[0].upper() for signal in signals) == expected


def test_uncertainty_scores_and_their_own_signal():
    results = tidy([10.5, 10.5, 10.5]).with_columns(
        expanded_uncertainty=pl.Series([0.24, 0.36, None]), coverage_factor=pl.Series([None, 3, None])
    )
    scores = evaluate(results, "szk", values=given(assigned_value=10.0, u_assigned=0.16, sd_pt=0.3)).scores
    assert scores["zeta"].to_list() == pytest.approx([2.5, 2.5, None])
    assert scores["en"].to_list() == pytest.approx([0.5 / 0.4, 0.5 / math.hypot(0.36, 0.32), None])
    assert scores.select("z_prime", "d_percent").row(0) == pytest.approx((0.5 / 0.34, 5))
    assert scores.select("signal", "zeta_signal").rows()[::2] == [
        ("satisfactory", "warning"),
        ("satisfactory", None),
    ]


def test_an_uncertainty_goes_over_to_the_log_scale_by_the_slope():
    done = evaluate(
        tidy([[90, 110], [1, -1], 5], expanded_uncertainty=10.0), "lne", settings={"scale": "db20"}
    )
    assert done.lab_stats["expanded_uncertainty"][0] == pytest.approx(20 / math.log(10) * 10 / 100)
    assert done.findings.filter(code="off-scale")["lab"].to_list() == ["B"]


def test_horn():
    found = assigned(tidy(MEANS), settings={"assigned": {"method": "horn"}})
    # Of seven, the second lowest and the second highest; t_L is 0.552.
    assert (found["method"], found["assigned_value"]) == ("horn", pytest.approx((9.8 + 10.2) / 2))
    assert found["u_assigned"] == pytest.approx(0.4 * 0.552, abs=0.0003)
    assert found["sd_pt"] == pytest.approx(plain_loop.algorithm_a(MEANS)[1])
    three = evaluate(tidy(MEANS[:3]), "szk", settings={"assigned": {"method": "horn"}})
    assert (three.assigned_values["method"].item(), "horn-unfit" in codes(three)) == ("algorithm-a", True)


def test_experts():
    done = evaluate(
        tidy(MEANS), "szk", settings={"assigned": {"method": "experts", "experts": ["a", "B", "C", "Z"]}}
    )
    found = done.assigned_values.select("assigned_value", "sd_pt", "labs").row(0)
    assert found == pytest.approx((*plain_loop.algorithm_a(MEANS[:3]), 3))
    assert done.scores["z"].null_count() == 0
    assert done.findings.filter(code="expert-absent")["lab"].to_list() == ["Z"]


def test_coarse_results_fall_back_on_the_median():
    done = evaluate(tidy([5.0] * 6 + [5.1, 4.9, 5.1]), "iso-13528")
    found = done.assigned_values.row(0, named=True)
    assert (found["assigned_value"], found["sd_pt"]) == pytest.approx((5, (3 * 0.1**2 / 8) ** 0.5))
    assert (found["method"], "coarse-results" in codes(done)) == ("median", True)


@pytest.mark.parametrize(
    ("level", "unit", "sd"),
    [
        (10, "µg/kg", 2.2),
        (1, "mg/kg", 0.02 * 1e-6**0.8495 * 1e6),
        (25, "%", 0.5),
        (1, "mL", None),
        (1, "mL/L", None),
        (1, "µg/100 g", 0.22),
    ],
)
def test_horwitz(level, unit, sd):
    found = assigned(
        tidy([level], unit=unit), settings={"scoring": {"sd": "horwitz"}}, values=given(assigned_value=level)
    )
    assert found["sd_pt"] == pytest.approx(sd)


def test_the_most_specific_given_value_wins_and_an_idle_line_is_a_finding():
    results = pl.concat([tidy(MEANS, level="1", property="Pb"), tidy(MEANS, level="2", property="Pb")])
    lines = pl.DataFrame(
        {
            "property": ["pb", None, "Pd"],
            "level": ["2", None, None],
            "assigned_value": [11.0, 10.0, 3.0],
            "u_assigned": [None, 0.1, None],
            "sd_pt": [None, 0.5, 1.0],
        }
    )
    done = evaluate(results, "iso-13528", values=lines)
    assert done.assigned_values.select("assigned_value", "u_assigned", "sd_pt").rows() == [
        (10, 0.1, 0.5),
        (11, None, 0.5),
    ]
    assert done.findings.filter(code="value-unmatched")["source_row"].to_list() == [3]


def test_censored_results():
    results = pl.DataFrame(
        {"lab": list("ABCDEFG"), "value": ["10", "10.2", "9.9", "<5", "<20", ">15", "10.1"]}
    )
    done = evaluate(results, "iso-13528")
    assert done.scores["z"].is_null().to_list() == [False] * 3 + [True] * 3 + [False]
    assert done.scores["signal"].to_list()[3:6] == ["action", None, "action"]
    assert done.findings.filter(code="limit-contradicts")["lab"].to_list() == ["D", "F"]
    halved = evaluate(results, "iso-13528", settings={"censored": "half-limit"})
    assert halved.scores["mean"].to_list()[3:6] == [2.5, 10, 15]


def test_inhomogeneous_items_warn_or_widen():
    pairs = [(9.0, 9.2), (10.0, 10.2), (11.0, 11.2)]
    rows = [
        (str(item), str(at), value, "homogeneity")
        for item, pair in enumerate(pairs)
        for at, value in enumerate(pair)
    ]
    items = pl.DataFrame(
        [*rows, ("9", "1", 10.5, "stability")], ["item", "portion", "value", "occasion"], orient="row"
    )
    options = {"items": items, "values": given(assigned_value=10.0, sd_pt=1.0)}
    done = evaluate(tidy(MEANS), "iso-13528", **options)
    # s_x² = 1 and s_w² = 0.02.
    assert done.homogeneity.select("sd_between", "stability_difference").row(0) == pytest.approx(
        (0.99**0.5, 0.4)
    )
    assert {"inhomogeneous", "unstable"} <= codes(done)
    assert done.assigned_values["sd_pt"].item() == 1
    widened = assigned(tidy(MEANS), "iso-13528", settings={"scoring": {"inhomogeneity": "widen"}}, **options)
    assert widened["sd_pt"] == pytest.approx(1.99**0.5)


def cepi(clients):
    pretest = {f"Q{at}": [mean - 0.1, mean + 0.1] for at, mean in enumerate(MEANS)}
    main = {f"C{at}": [mean - 0.2, mean + 0.2] for at, mean in enumerate(clients)}
    return evaluate(pl.concat([tidy(pretest, stage="pretest"), tidy(main, stage="client")]), "cepi-cts")


def test_cepi_clients_are_scored_against_the_pretest():
    clients, x, s = [9.0, 10.0, 10.1, 10.8], fmean(MEANS), stdev(MEANS)
    done = cepi(clients)
    limits = done.assigned_values.select("assigned_value", "sd_within", "warning_low", "action_high").row(0)
    assert limits == pytest.approx((x, 0.02**0.5, x - 2 * s, x + 2.6 * s))
    assert by_lab(done.scores, "z")["C0"] == pytest.approx((9 - x) / s)
    assert by_lab(done.scores, "official") == {lab: lab[0] == "C" for lab in done.scores["lab"]}
    summary = done.round_summaries.select(
        "labs", "mean", "sd_within", "sd_total", "outside_action", "includes_pretest"
    )
    assert summary.row(0) == pytest.approx((4, fmean(clients), 0.08**0.5, stdev(clients), 2, True))
    # Classes of 0.2 from 9.0, with the seven pre-test means; a mean on a boundary goes above it.
    assert done.histograms["labs"].to_list() == [1, 0, 0, 1, 2, 4, 2, 0, 1]
    assert done.precision_estimates.is_empty()


@pytest.mark.parametrize(("clients", "classes"), [(10, 9), (50, 9), (51, 13)])
def test_cepi_histogram_classes(clients, classes):
    histogram = cepi([9 + at / 25 for at in range(clients)]).histograms
    assert (histogram.height, histogram["labs"].sum()) == (classes, clients)


def test_cepi_without_a_pretest_has_no_scores():
    done = evaluate(tidy(MEANS), "cepi-cts")
    assert (done.scores["z"].null_count(), "no-pretest" in codes(done)) == (7, True)


@pytest.mark.parametrize(
    ("protocol", "labs", "warned"), [("szk", 4, True), ("szk", 5, False), ("lne", 7, True)]
)
def test_warning_when_no_score_can_reach_the_action_limit(protocol, labs, warned):
    found = codes(evaluate(tidy(MEANS[:labs]), protocol))
    assert ("action-out-of-reach" in found, "uncertain-value" in found) == (warned, True)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"scoring": {"sd": "percent"}}, "needs scoring.percent"),
        ({"scale": "db20", "scoring": {"sd": "horwitz"}}, "no meaning on a log scale"),
        ({"assigned": {"method": "experts"}}, "at least three"),
        ({"precision": {"method": "staggered"}}, "within_cell"),
        ({"scoring": {"warning": 3.5}}, "below scoring.action"),
        ({"assigned": {"metod": "mean"}}, "assigned.metod is not a setting. Did you mean 'method'"),
        ({"properties": {"a b": {"scale": "db"}}}, 'properties."a b".scale'),
    ],
)
def test_settings_that_make_no_sense_are_refused_with_the_reason(settings, words):
    with pytest.raises(InputError, match=words):
        evaluate(tidy(MEANS), "szk", settings=settings)
