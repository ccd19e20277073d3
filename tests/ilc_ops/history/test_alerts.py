import numpy as np
import polars as pl
import pytest
from statsmodels.stats.multitest import multipletests

import ilc_ops
from ilc_ops.history.discoveries import discovery_limit
from ilc_ops.simulate import Fault, Simulation

TROUBLED = Simulation(
    seed=1,
    rounds=18,
    properties=10,
    wild_means=0.02,
    wild_spreads=0.02,
    faults=[
        Fault("shift", lab=1, first=10, size=-2.5, property=1),
        Fault("drift", lab=2, first=7, size=0.45, property=2),
        Fault("scatter", lab=3, first=9, size=3, property=3),
        Fault("repeatability", lab=4, first=9, size=3, property=4),
        Fault("shift", lab=5, first=15, size=2.5),
        Fault("absent", lab=6, first=18),
        Fault("absent", lab=7, first=18, property=5),
        Fault("absent", lab=8, first=17),
    ],
)


@pytest.fixture(scope="module")
def alerts():
    return ilc_ops.evaluate(TROUBLED.results(), "szk").lab_alerts


@pytest.fixture(scope="module")
def newest(alerts):
    return alerts.filter(round=TROUBLED.round_name(18))


@pytest.mark.parametrize(
    ("lab", "name", "kind", "words"),
    [
        ("L01", "P001", "bias", "reads low on P001"),
        ("L02", "P002", "drift", "is drifting upward on P002"),
        ("L03", "P003", "scatter", "is erratic on P003"),
        ("L04", "P004", "repeatability", "repeats poorly on P004"),
        ("L05", None, "many-properties", "of its 10 properties"),
        ("L06", None, "missing", "after 17 in a row"),
        ("L07", "P005", "missing-property", "no results for P005"),
    ],
)
def test_each_trouble_is_named(newest, lab, name, kind, words):
    alert = newest.filter(lab=lab, kind=kind).row(0, named=True)
    assert alert["property"] == name
    assert words in alert["message"]


@pytest.mark.parametrize(
    ("scores", "kind", "since", "size"),
    [
        ([0, 0, -2, -2.4, None, -1.6, -2], "bias", "R3", -2),
        ([0, 0.8, 0.7, 6, 6, 6, 6, 6, 6], "bias", "R4", 6),
        ([0, 0, 0.8, 1.2, 1.6, 2, 2.4, 2.8, 3.2, 3.6, 4], "drift", "R3", 0.4),
        ([0, 0, 2.5, -2.5, 2.5, -2.5, 2.5, -2.5], "scatter", "R3", 2.5),
    ],
)
def test_size_and_first_round(from_scores, scores, kind, since, size):
    alerts = from_scores({"A": scores}).lab_alerts.filter(round=f"R{len(scores)}")
    assert alerts.select("kind", "since_round", "size").rows() == [(kind, since, pytest.approx(size))]


def test_the_size_of_poor_repeatability_is_its_ratio_to_the_peers(newest):
    assert newest.filter(lab="L04", kind="repeatability")["size"].item() == pytest.approx(3, rel=0.2)


def test_five_real_rounds_are_enough_to_list_the_plainly_biased(reference, from_scores):
    results = pl.read_csv(reference / "nist-turner" / "results.csv", schema_overrides={"lab": pl.String})
    biased = from_scores(results).lab_alerts.filter(kind="bias")
    means = dict(results.group_by("lab").agg(pl.mean("value")).iter_rows())
    assert {lab for lab, mean in means.items() if abs(mean) > 1.6} <= set(biased["lab"])
    assert all(means[lab] * np.sign(size) > 1 for lab, size in biased.select("lab", "size").iter_rows())


def test_a_whole_laboratory_comes_first_and_its_single_properties_last(newest):
    assert newest["rank"].to_list() == list(range(1, newest.height + 1))
    assert newest.row(0, named=True)["kind"] == "many-properties"
    covered = newest.filter(pl.col("kind").is_in(["bias", "drift"]), lab="L05")
    assert covered.height > 5
    assert covered["rank"].min() == newest.height - covered.height + 1


def test_an_alert_is_new_once_and_an_absence_is_told_once(alerts):
    for own in (alerts.filter(lab="L01", property="P001"), alerts.filter(kind="many-properties")):
        assert own["new"].to_list() == [True] + [False] * (own.height - 1)
    assert alerts.filter(lab="L08", kind="missing")["round"].to_list() == [TROUBLED.round_name(17)]


def test_few_alerts_fall_on_sound_laboratories(alerts):
    assert (alerts["lab"] > "L08").mean() <= 0.1


def test_nobody_is_missing_from_a_round_of_other_properties():
    results = Simulation(rounds=5, properties=2, labs=6).results()
    last = pl.col("round") == "2018-R1"
    first_half = pl.col("lab") <= "L03"
    results = results.filter(first_half == (pl.col("property") == "P001"), ~last | first_half)
    assert ilc_ops.evaluate(results, "szk").lab_alerts.filter(pl.col("p_value").is_null()).is_empty()


def test_a_bias_too_small_to_matter_is_an_alarm_but_no_alert(from_scores):
    quiet = {f"Q{lab}": [0.1 * (-1) ** (lab + at) for at in range(14)] for lab in range(10)}
    scores = quiet | {"A": [0.45] * 14}
    found = from_scores(scores)
    assert found.lab_trends.filter(lab="A")["bias_alarm"][-1]
    assert found.lab_alerts.is_empty()
    assert set(from_scores(scores, trends={"min_bias": 0.4}).lab_alerts["lab"]) == {"A"}


def test_discoveries_agree_with_statsmodels():
    p_values = np.random.default_rng(0).uniform(size=500) ** np.repeat([1, 8], 250)
    expected = multipletests(p_values, 0.05, "fdr_bh")[0]
    assert expected.any()
    assert np.array_equal(p_values <= discovery_limit(p_values, 0.05), expected)
