import polars as pl

from ilc_ops import evaluate
from tests.ilc_ops.engine.rounds import codes, staggered, tidy


def level(name, size, **odd):
    cells = {
        f"L{at}": [round(size * (1 + at / 100 + each * (1 + at / 9)), 4) for each in (0, 0.004, 0.009)]
        for at in range(8)
    }
    return staggered(cells | odd).with_columns(level=pl.lit(name))


def test_cen_design_checks():
    results = pl.concat([level("a", 0.002), level("b", 0.02), level("c", 0.05), level("d", 0.3)])
    declared = {
        "labs": {f"L{at}": {"country": country} for at, country in enumerate(["CZ", "cz", "DE", "FR"])},
        "levels": {"A": {"certified": True}, "b": {"certified": True}},
    }
    checks = evaluate(results, "cen-tr-10345", settings=declared).design_checks
    assert checks.select("requirement", "found", "passed").rows() == [
        ("labs", 8, True),
        ("countries", 3, False),
        ("levels", 4, False),
        ("levels_per_decade", 1, False),
        ("certified_percent", 50, True),
        ("significant_figures", 2, False),
    ]


def test_a_laboratory_marked_at_two_levels_is_proposed_and_not_excluded():
    results = pl.concat(
        [level("a", 1, L0=[2, 2.004, 2.01]), level("b", 2, L0=[4, 4.01, 4.02]), level("c", 3, L1=[2, 4, 3])]
    )
    done = evaluate(results, "cen-tr-10345")
    assert done.lab_reviews.select("lab", "levels", "outlier_levels", "proposed").rows() == [
        ("L0", 3, 2, True),
        ("L1", 3, 1, False),
    ]
    assert done.findings.filter(code="exclusion-proposed")["lab"].to_list() == ["L0"]
    assert done.lab_stats.filter(lab="L0", level="c")["retained"].item()


def test_an_interval_below_zero_advises_the_log_scale_and_switches_nothing():
    done = evaluate(tidy([[1.0, 1.2], [3.0, 3.3], [6.0, 5.5], [9.0, 9.9], [14.0, 13.0]]), "lne")
    assert "log-scale-advised" in codes(done)
    assert done.scale_comparisons.select("scale", pl.col("coverage_low") > 0).rows() == [
        ("linear", False),
        ("log10", True),
    ]
    assert done.precision_estimates["scale"].item() == "linear"
