import re

import polars as pl

import ilc_ops


def test_uncertainties_of_any_coverage_are_listed_as_standard_ones(write):
    # All three state u = 0.12, and so weigh a third each.
    results = pl.DataFrame(
        {
            "lab": ["A", "B", "C"],
            "value": [10.01, 10.12, 9.93],
            "expanded_uncertainty": [0.12, 0.24, 0.36],
            "coverage_factor": [1, 2, 3],
        }
    )
    page = (write(ilc_ops.evaluate(results, "key-comparison")) / "report.html").read_text()
    text = " ".join(re.sub("<[^>]+>", " ", page).split())
    assert "Lab Result u Weight" in text
    assert re.findall(r"\b[ABC] [\d.]+ ([\d.]+?)0* 33\.3", text) == ["0.12"] * 3


def test_a_proficiency_report_gives_k_where_it_is_not_2(write):
    results = pl.DataFrame(
        {"lab": list("ABC"), "value": [10.01, 10.12, 9.93], "U": [0.12, 0.24, 0.36], "k": [1, 2, 3]}
    )
    page = (write(ilc_ops.evaluate(results, "iso-13528")) / "report.html").read_text()
    text = " ".join(re.sub("<[^>]+>", " ", page).split())
    assert re.findall(r"\b[ABC] 1 [\d.]+ ([\d.]+?)0* (\d)\b", text) == [
        ("0.12", "1"),
        ("0.24", "2"),
        ("0.36", "3"),
    ]
