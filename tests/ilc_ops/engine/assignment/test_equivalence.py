"""Consensus from uncertainties, degrees of equivalence, Qn and the kernel mode."""

import polars as pl
import pytest
from scipy import stats

from ilc_ops import evaluate
from tests.ilc_ops.engine.rounds import by_lab, codes, tidy
from tests.ilc_ops.further import MEASURAND, agrees, decisions, load

U, VALUE = pl.col("u_assigned"), pl.col("assigned_value")
OF_VALUE = {
    name: name
    for name in ("assigned_value", "u_assigned", "tau", "chi2", "chi2_p", "birge_ratio", "u_knapp_hartung")
} | {
    "u_bootstrap": U,
    "interval_low": VALUE - stats.norm.ppf(0.975) * U,
    "interval_high": VALUE + stats.norm.ppf(0.975) * U,
    "expanded_u_assigned": stats.t.ppf(0.975, 8) * U,
    "assigned_value_years": VALUE / 365.25,
    "u_assigned_years": U / 365.25,
}
OF_SUBSET = {
    "subset_size": "labs",
    "subsets_of_that_size": "subsets",
    "assigned_value": "value",
    "u_assigned": "u_value",
    "chi2": "chi2",
}
OF_LAB = {"d": "d", "u_d": "u_d", "en": "en", "u_d_bootstrap": "u_d", "expanded_u_d": 2 * pl.col("u_d")}


def compared(results, method, decided=None, **scoring):
    settings = {"assigned": {"method": method}, "scoring": scoring}
    return evaluate(results, "key-comparison", settings=settings, decisions=decided)


def check(done, expected, table, columns):
    figures = {row[:3]: row[3:] for row in table.select(*MEASURAND, **columns).rows()}
    of_labs = {row[:4]: row[4:] for row in done.scores.select(*MEASURAND, "lab", **OF_LAB).rows()}
    for *place, lab, name, printed, note in expected.select(
        *MEASURAND, "lab", "statistic", "value", "note"
    ).rows():
        found = (
            of_labs[*place, lab][list(OF_LAB).index(name)]
            if lab
            else figures[*place,][list(columns).index(name)]
        )
        if name.endswith("_bootstrap"):  # Monte Carlo figures, which the closed form is within 6 % of.
            assert found == pytest.approx(float(printed), rel=0.06), (place, lab)
        else:
            assert agrees(found, note.partition("DOES NOT RECOMPUTE: ")[2] or printed), (
                place,
                lab,
                name,
                found,
            )


def test_ten_sets_by_every_method(reference):
    results, expected = load(reference, "further/consensus-stated-uncertainties")
    assert expected.height == 1221
    for (method,), own in expected.group_by("method"):
        if method == "largest_consistent_subset":
            done = compared(results, "weighted-mean", decisions(expected))
            check(done, own, done.consistent_subsets, OF_SUBSET)
            left_out = dict(
                done.consistent_subsets.select("property", pl.col("left_out").fill_null("none")).rows()
            )
            for name, dropped in own.select("property", "dropped").unique().rows():
                assert set(left_out[name].split(", ")) == set(dropped.split())
        else:
            done = compared(results, method.replace("_", "-"), decisions(expected), include_tau=True)
            check(done, own, done.assigned_values, OF_VALUE)
            assert done.scores["official"].all()


def test_the_key_comparisons_of_the_bipm(reference):
    results, expected = load(reference, "further/bipm-radionuclide-key-comparisons")
    done = compared(results, "power-moderated", decisions(expected))
    differing = expected.filter(pl.col("note").str.contains("DOES NOT"))["property"].unique()
    expected = expected.filter(~pl.col("property").is_in(differing.implode()))
    assert (expected["property"].n_unique(), expected.height) == (12, 174)
    check(done, expected, done.assigned_values, OF_VALUE)
    assert done.scores["official"].all()


def test_en_allows_for_a_laboratorys_own_share():
    # Two laboratories with u = 1, 3 apart: d = 1.5, u²(d) = 1 − 1/2, and Eₙ = 1.06. The usual Eₙ is 0.61.
    done = evaluate(tidy([0, 3], standard_uncertainty=1.0), "key-comparison")
    assert done.scores.select("weight", "d", "en", "signal").row(1) == (
        0.5,
        1.5,
        pytest.approx(1.5 / 2**0.5),
        "action",
    )
    assert "No two of them agree" in done.findings.filter(code="inconsistent-results")["message"].item()


def test_tau_enters_only_when_asked():
    # τ² = 4.5 − 1 and u²(μ) = 4.5/2. With w = 1/2, u²(d) = (1 − 2w) v + u²(μ); for one left out, v + u²(μ).
    results = tidy([0, 3, 9], standard_uncertainty=1.0)
    decided = pl.DataFrame({"lab": ["C"], "action": "exclude", "reason": "Not primary"})
    for include, outside in [(False, 1 + 2.25), (True, 4.5 + 2.25)]:
        found = compared(results, "mandel-paule", decided, include_tau=include).scores
        assert (found["u_d"] ** 2).to_list() == pytest.approx([2.25, 2.25, outside])


def test_a_plain_mean_gives_each_an_equal_share():
    # s²/p = 1/3, so u²(d) = (1 − 2/3) 4 + 1/3.
    found = compared(tidy([1, 2, 3], standard_uncertainty=2.0), "mean").scores
    assert (found["u_d"] ** 2).to_list() == pytest.approx([5 / 3] * 3)


def test_a_missing_or_zero_uncertainty_leaves_the_laboratory_out():
    results = tidy([10, 12, 11.5, 11.8]).with_columns(
        expanded_uncertainty=pl.Series([2, 2, 0, None], dtype=float)
    )
    done = evaluate(results, "key-comparison")
    assert done.assigned_values.select("labs", "assigned_value").row(0) == (2, 11)
    assert done.findings.filter(code="no-stated-uncertainty")["lab"].to_list() == ["C", "D"]
    assert by_lab(done.scores, "weight") == {"A": 0.5, "B": 0.5, "C": 0, "D": 0}
    nobody = evaluate(tidy([10, 12, 11]), "key-comparison")
    assert nobody.assigned_values["assigned_value"].item() is None
    assert "too-few-uncertainties" in codes(nobody)


def test_qn_agrees_with_robustbase(reference):
    results, expected = load(reference, "further/iso13528-coliforms")
    wanted = expected.filter(statistic="qn", source="robustbase").filter(pl.col("first") != "2")
    parts = [results.head(int(p)).with_columns(level=pl.lit(p)) for p in wanted["first"]]
    done = evaluate(
        pl.concat(parts), "iso-13528", settings={"assigned": {"method": "median", "median_sd": "qn"}}
    )
    assert done.assigned_values["sd_robust"].to_list() == pytest.approx(
        wanted["value"].cast(float).to_list(), rel=1e-4
    )
    results, expected = load(reference, "further/reml-drinking-water")
    found = evaluate(results, "iso-13528", settings={"scoring": {"sd": "qn"}}).assigned_values
    both = expected.filter(statistic="qn").join(found, on="property")
    assert both["sd_pt"].to_list() == pytest.approx(both["value"].cast(float).to_list(), rel=1e-4)


def test_the_kernel_mode_of_iso_13528(reference):
    results, expected = load(reference, "further/iso13528-coliforms")
    settings, given = {"assigned": {"method": "kernel-mode"}}, pl.DataFrame({"sd_pt": [0.25]})
    row = evaluate(results, "iso-13528", settings=settings, values=given).assigned_values.row(0, named=True)
    assert all(
        agrees(row["assigned_value"], text) for text in expected.filter(statistic="kernel_mode")["value"]
    )
    # The printed 0.0922 is one run of another generator. The source allows this range.
    assert 0.078 <= row["u_assigned"] <= 0.103


def test_equal_peaks_have_no_mode():
    done = evaluate(
        tidy([1, 1.1, 5, 5.1]),
        "iso-13528",
        settings={"assigned": {"method": "kernel-mode", "bandwidth": 0.3}},
    )
    assert done.assigned_values["assigned_value"].item() is None
    assert "no-mode" in codes(done)
