"""Method studies: the harmonised protocol, REML, and the nested and split-level designs."""

import polars as pl
import pytest

from ilc_ops import InputError, evaluate
from tests.ilc_ops.engine.rounds import by_lab, codes, tidy
from tests.ilc_ops.further import MEASURAND, agrees, decisions, load

UNSCREENED = {"screening": {"remove": False}}
BY_REML = ("mean", "sd_repeatability", "sd_reproducibility", "u_mean")


def estimates(results, method, decided=None, **precision):
    settings = UNSCREENED | {"precision": {"method": method, **precision}}
    return evaluate(results, "iso-5725-2", settings=settings, decisions=decided)


def check(table, expected, columns, rel=0.0):
    """Each expected statistic that `columns` names. Returns how many there were."""
    wanted = expected.filter(pl.col("statistic").is_in(list(columns)))
    for row in wanted.iter_rows(named=True):
        found = table.filter(**{key: row[key] for key in MEASURAND}).select(columns[row["statistic"]]).item()
        printed = row["value"]
        if "DOES NOT RECOMPUTE" in (row["note"] or ""):
            printed = row["note"].rpartition(": ")[2]
        assert agrees(found, printed, rel if row.get("source") == "lme4" else 0), (row, found)
    return wanted.height


@pytest.mark.parametrize(("name", "count"), [("reml-drinking-water", 36), ("bre-los-angeles", 12)])
def test_reml_agrees_with_lme4(reference, name, count):
    results, expected = load(reference, "further/" + name)
    found = estimates(results, "reml", decisions(expected)).precision_estimates
    assert check(found, expected, {f"{name}_reml": name for name in BY_REML}, 1e-5) == count


def test_reml_gives_the_printed_values_of_iso_5725_2(reference):
    columns = {f"{name}_reml": name for name in BY_REML}
    results, expected = load(reference, "iso5725-2-sulfur-coal")
    assert check(estimates(results, "reml").precision_estimates, expected, columns) == 12
    results, expected = load(reference, "further/iso5725-2-pitch")
    kept = pl.col("excluded").eq_missing("none")
    found = estimates(results, "reml", decisions(expected)).precision_estimates
    assert check(found, expected.filter(~kept), columns) == 12
    assert check(estimates(results, "reml").precision_estimates, expected.filter(kept), columns, 1e-5) == 4


def test_the_pitch_example(reference):
    results, expected = load(reference, "further/iso5725-2-pitch")
    done = evaluate(results, "iso-5725-2", decisions=decisions(expected))
    assert check(done.precision_estimates, expected, {name: name for name in BY_REML}) == 12
    # This sequence applies each of Grubbs' tests at both ends.
    both_ends = {"screening": {"grubbs": "highest-first"}}
    tests = evaluate(results, "iso-5725-2", settings=both_ends, decisions=decisions(expected)).outlier_tests
    name = pl.when(test="cochran").then("test").otherwise(pl.format("{}_{}", "test", "side"))
    wide = tests.with_columns(name=name.str.replace("-", "_")).pivot(
        "name", index=MEASURAND, values="statistic", aggregate_function="first"
    )
    assert check(wide, expected, {name: name for name in wide.columns[3:]}) == 16


def test_the_los_angeles_experiment(reference):
    results, expected = load(reference, "further/bre-los-angeles")
    done = evaluate(results, "iso-5725-2", settings={"screening": {"grubbs": "off"}})
    columns = {name: name for name in ("labs", *BY_REML, "cv_repeatability", "cv_reproducibility")}
    columns |= {f"{name}_limit": f"limit_{name}" for name in ("repeatability", "reproducibility")}
    assert check(done.precision_estimates, expected, columns) == 24
    # The publication's three stragglers do not recompute, as its notes explain.
    marked = done.lab_stats.filter(pl.col("verdict") != "correct", level="3")
    assert by_lab(marked, "verdict") == {"A": "outlier", "X": "outlier"}


def test_nested_designs_agree_with_sas_and_r(reference):
    results, expected = load(reference, "further/nested-sites-days")
    parts = {
        "var_lab": pl.col("var_between"),
        "var_day": "var_day",
        "var_residual": pl.col("sd_repeatability") ** 2,
    }
    columns = parts | {"ms_lab": "ms_between", "ms_day": "ms_day", "ms_residual": "ms_within"}
    columns |= {name: name for name in ("sd_repeatability", "sd_intermediate", "sd_reproducibility")}
    columns["var_total"] = pl.col("sd_reproducibility") ** 2
    by_moments = check(estimates(results, "nested").precision_estimates, expected, columns, 1e-5)
    found = estimates(results, "nested-reml").precision_estimates
    by_reml = check(found, expected, {f"{name}_reml": part for name, part in parts.items()}, 1e-5)
    assert by_moments + by_reml == expected.height


def in_days(cells):
    rows = [
        (lab, day, float(x)) for lab, days in cells.items() for day, own in enumerate(days, 1) for x in own
    ]
    return pl.DataFrame(rows, ["lab", "day", "value"], orient="row")


def test_a_negative_day_component_counts_as_zero():
    # Within each day ± 1, so MS_e = 2; days alike, so MS_1 = 0; laboratories at 0 and 10, so MS_0 = 200.
    done = estimates(in_days({"A": [(-1, 1), (-1, 1)], "B": [(9, 11), (9, 11)]}), "nested")
    row = done.precision_estimates.row(0, named=True)
    assert (row["var_day"], row["var_between"]) == pytest.approx((-1, 50))
    assert (row["sd_intermediate"] ** 2, row["sd_reproducibility"] ** 2) == pytest.approx((2, 52))
    assert "day-variance-negative" in codes(done)


def test_one_result_a_day_gives_no_repeatability():
    row = estimates(in_days({"A": [[1], [3]], "B": [[11], [13]]}), "nested").precision_estimates.row(
        0, named=True
    )
    # MS_1 = 2 and MS_0 = 100, so the laboratories' variance is 49.
    assert row["sd_repeatability"] is None
    assert (row["sd_intermediate"] ** 2, row["sd_reproducibility"] ** 2) == pytest.approx((2, 51))


@pytest.mark.parametrize("method", ["reml", "nested", "nested-reml", "split-level"])
def test_data_without_the_design_get_the_one_way_estimates(method):
    done = estimates(tidy([1, 2, 3]), method)
    assert done.precision_estimates.select("method", "sd_reproducibility").row(0) == ("one-way", 1)
    assert "design-not-followed" in codes(done)


def test_a_youden_pair(reference):
    results, expected = load(reference, "further/youden-cholesterol")
    found = estimates(results, "split-level").precision_estimates
    columns = {name: name for name in ("mean", "sd_repeatability", "sd_between", "sd_reproducibility")}
    columns |= {"sd_totals": pl.col("ms_between").sqrt(), "equal_variance_t": "pair_t"}
    assert check(found, expected.with_columns(pl.col("level").fill_null("X")), columns) == expected.height
    assert found["paired_level"].to_list() == ["Y", "X"]
    assert found["sd_reproducibility"][0] == pytest.approx(found["sd_reproducibility"][1])


def test_pairs_are_named_and_an_incomplete_one_is_dropped():
    levels = {"a": [10, 12, 14, 11], "b": [11, 12, 13], "c": [50, 51, 53, 58]}
    results = pl.concat(tidy(values, level=level) for level, values in levels.items())
    done = estimates(results, "split-level", pairs=[["B", "a"]])
    rows = done.precision_estimates.select("method", "labs", "mean", pl.col("sd_repeatability") ** 2).rows()
    # The differences are −1, 0 and 1.
    assert rows == [("split-level", 3, 12, pytest.approx(0.5))] * 2 + [("one-way", 4, 53, None)]
    with pytest.raises(InputError, match="only once"):
        estimates(results, "split-level", pairs=[["a", "b"], ["b", "c"]])


def test_a_pair_that_is_not_alike_is_not_pooled():
    x, y = [99.9, 100.1, 100, 100.1, 99.9, 100, 100, 100], [110, 112, 111, 109, 108, 110, 110, 190]
    done = estimates(pl.concat([tidy(x, level="x"), tidy(y, level="y")]), "split-level")
    assert done.precision_estimates["sd_reproducibility"].to_list() == pytest.approx(
        [pl.Series(v).std() for v in (x, y)]
    )
    assert {"pair-far-apart", "pair-variances-differ"} <= codes(done)
    assert set(done.findings.filter(code="pair-outlier")["lab"]) == {"H"}


def test_the_harmonised_cycle(reference):
    results, expected = load(reference, "further/aoac-harmonised")
    fractions = expected.select("property", "mass_fraction").drop_nulls().unique().rows()
    settings = {"properties": {name: {"scoring": {"mass_fraction": float(c)}} for name, c in fractions}}
    done = evaluate(results, "aoac", settings=settings)
    names = {
        "cochran": "cochran",
        "single": "grubbs_single",
        "pair": "grubbs_pair_same_end",
        "opposite": "grubbs_pair_opposite",
    }
    steps = done.outlier_tests.unique([*MEASURAND, "step"], maintain_order=True)
    steps = steps.select(
        *MEASURAND, pl.col("test").str.strip_prefix("aoac-").replace(names) + "_percent", "statistic"
    )
    wanted = expected.filter(pl.col("statistic").str.ends_with("_percent")).select(
        *MEASURAND, "statistic", "value"
    )
    for ours, theirs in zip(steps.rows(), wanted.rows(), strict=True):
        assert ours[:4] == theirs[:4]
        assert agrees(ours[4], theirs[4]), theirs
    cell = [*MEASURAND, "lab"]
    assert sorted(done.lab_stats.filter(~pl.col("retained"))[cell].rows()) == sorted(
        decisions(expected)[cell].rows()
    )
    kept = expected.filter(statistic="flagged_but_kept").select(*MEASURAND, "value")
    assert done.findings.filter(code="removal-limit")[cell].rows() == kept.rows()
    other = pl.col("note").str.contains("-0.1505")
    columns = {name: name for name in (*BY_REML, "horrat")}
    assert check(done.precision_estimates, expected.filter(~other), columns) == 31
    again = evaluate(results, "aoac", settings=settings | {"precision": {"horwitz_exponent": 0.150515}})
    assert check(again.precision_estimates, expected.filter(other), columns) == 4


@pytest.mark.parametrize(("labs", "removed"), [(4, 0), (8, 1), (9, 2)])
def test_at_most_two_laboratories_in_nine_go(labs, removed):
    means = [1e6, 1e3, *(10 + at / 10 for at in range(labs - 2))]
    done = evaluate(tidy([(mean - 0.5, mean + 0.5) for mean in means], unit="mg/kg"), "aoac")
    assert done.precision_estimates["labs"].item() == labs - removed
    assert ("removal-limit" in codes(done)) == (removed < 2)
