"""A measurand with too little in it gives nulls and a finding, and never stops the others."""

import polars as pl
import polars.selectors as cs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ilc_ops import InputError, evaluate
from ilc_ops.evaluation import TABLES as NAMES
from tests.conftest import SOAK
from tests.ilc_ops.engine.rounds import PROTOCOLS, tidy
from warehouse.contracts import TABLES

ODD = {
    "one result": [1.0],
    "one laboratory": [[1.0, 1.2, 1.1]],
    "two laboratories": [[1.0, 1.2], [1.3, 1.4]],
    "one result each": [1.0, 1.2, 1.1, 1.5],
    "no spread": [[0.1, 0.1, 0.1]] * 4,
    "equal means": [[0.1, 0.3], [0.2, 0.2], [0.15, 0.25], [0.05, 0.35]],
    "equal replicates": [[1.0, 1.0], [2.0, 2.0], [3.0, 3.0]],
    "zeros": [[0.0, 0.0]] * 3,
    "huge": [[1e99, -1e99], [1e90, 1e90], [1.0, 2.0]],
    "sound": [[1.0, 1.2], [1.3, 1.4], [0.9, 1.0], [1.1, 1.3], [1.6, 1.5]],
}
MORE = [
    {"assigned": {"method": "q-hampel"}, "precision": {"method": "robust"}},
    {"assigned": {"method": "median"}, "scale": "log10", "censored": "limit"},
    {"assigned": {"method": "horn"}, "scoring": {"sd": "history"}},
]


def keeps_the_contracts(done):
    for name in NAMES:
        table, contract = done.table(name), TABLES[name]
        assert table.schema == contract.schema, name
        assert all(column.is_finite().all() for column in table.select(cs.float())), name
        for column in contract.columns:
            if column.required and not column.name.startswith("source"):
                assert not table[column.name].has_nulls(), (name, column.name)
            if column.values:
                assert set(table[column.name].drop_nulls()) <= set(column.values), (name, column.name)
        assert not contract.key or table.select(contract.key).is_unique().all(), name


@pytest.fixture(scope="module")
def odd():
    return pl.concat([tidy(cells, property=name) for name, cells in ODD.items()])


@pytest.mark.parametrize(
    ("protocol", "changes"), [(name, {}) for name in PROTOCOLS] + [("szk", each) for each in MORE]
)
def test_every_missing_score_has_a_finding(odd, protocol, changes):
    for results in (odd, odd.clear()):
        done = evaluate(results, protocol, settings=changes)
        keeps_the_contracts(done)
        unscored = done.scores.filter(pl.col("z").is_null()).select("property").unique()
        assert unscored.join(done.findings, on="property", how="anti").is_empty()


def test_what_each_odd_measurand_gets(odd):
    done = evaluate(odd.filter(pl.col("property") != "huge"), "iso-13528")
    precision = {
        row[0]: row[1:]
        for row in done.precision_estimates.select(
            "property", "sd_repeatability", "sd_reproducibility"
        ).rows()
    }
    assert precision["one laboratory"] == (pytest.approx(0.1), None)
    assert precision["one result each"] == (None, pytest.approx((0.14 / 3) ** 0.5))
    assert precision["no spread"] == precision["zeros"] == precision["one result"] == (None, None)
    scored = {"one result each", "equal replicates", "sound", "no spread", "equal means"}
    assert set(done.scores.drop_nulls("z")["property"]) == scored
    assert precision["equal replicates"] == (0, pytest.approx(1))
    assert done.findings.filter(code="no-spread-within")["property"].to_list() == ["equal replicates"]
    assert done.assigned_values.filter(property="equal means").select("assigned_value", "sd_pt").row(0) == (
        pytest.approx(0.2),
        pytest.approx(0.025),  # Half a step: the highest results are 0.2, 0.25, 0.3 and 0.35.
    )


VALUES = st.sampled_from(["0", "1", "1", "1.1", "2", "-3", "50", "<1", ">2", "1e-30", "1e40"])
ROWS = st.tuples(
    st.sampled_from("12"),
    st.sampled_from(["main", "main", "pretest"]),
    st.sampled_from("ABCDE"),
    st.sampled_from("112"),
    VALUES,
)


@settings(max_examples=35 * max(SOAK, 1), deadline=None, derandomize=True, database=None)
@given(
    st.lists(ROWS, min_size=1, max_size=60),
    st.sampled_from([(name, {}) for name in PROTOCOLS] + [("szk", each) for each in MORE]),
)
def test_any_small_round_keeps_the_contracts(rows, case):
    results = pl.DataFrame(rows, ["level", "stage", "lab", "day", "value"], orient="row")
    keeps_the_contracts(evaluate(results, case[0], settings=case[1]))


def test_mistakes_in_the_call():
    with pytest.raises(InputError, match="Did you mean 'szk'"):
        evaluate(tidy([1.0]), "skz")
    with pytest.raises(InputError, match="lab"):
        evaluate(pl.DataFrame({"value": [1.0]}))
    with pytest.raises(InputError, match="several schemes"):
        evaluate(pl.concat([tidy([1.0], scheme="one"), tidy([2.0], scheme="other")]))
    with pytest.raises(InputError, match="DataFrame"):
        evaluate({"lab": ["A"], "value": [1.0]})
    with pytest.raises(AttributeError, match="Did you mean 'scores'"):
        evaluate(tidy([1.0])).score  # noqa: B018
    with pytest.warns(UserWarning, match="held"):
        assert evaluate(pl.DataFrame({"lab": ["A", "B"], "value": ["1", "one"]})).scores["lab"].to_list() == [
            "A"
        ]
