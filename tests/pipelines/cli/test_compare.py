"""The examples of TAPPI T 1200, A.3."""

import json

import pytest


@pytest.mark.parametrize(
    ("arguments", "limit", "within"),
    [
        ("800 850 -r 7.0%", 58, [True]),
        ("780 -r 7% --specification 800", 40, [True]),
        ("800 950 -R 10.6%", 93, [False]),
        ("800 850 --reproducibility 10.6%", 87, [True]),
        ("A=800 B=875 C=950 -R 10.6%", 93, [True, False, True]),
    ],
)
def test_published_examples(ilc, arguments, limit, within):
    rows = json.loads(ilc("compare", *arguments.split(), "--format", "json").stdout)
    assert [(round(row["limit"]), row["within"]) for row in rows] == [(limit, each) for each in within]


def test_a_difference_equal_to_the_limit_is_within_it(ilc):
    assert "Consistent" in ilc("compare", "-r", "0.3", "--", "-0.1", "-0.4").stdout


@pytest.mark.parametrize("arguments", ["800 -r 7%", "800 850", "1,250 850 -r 7%", "800 nan -r 7", "1 2 -r 0"])
def test_wrong_calls(ilc, arguments):
    assert "Invalid value" in ilc("compare", *arguments.split(), status=2).stderr
