"""Small, ragged, tied and extreme data give tables that keep their contracts, and no warning."""

import numpy as np
import polars as pl
import pytest

import ilc_ops
from ilc_ops.history import STEPS
from ilc_ops.settings import protocols
from ilc_ops.simulate import Simulation
from warehouse.contracts import TABLES

VALUE = pl.col("value")
AWKWARD = {
    "P001": pl.lit(5.0),
    "P002": VALUE.round_sig_figs(1),
    "P003": VALUE - VALUE.median().over("round", "property", "level"),
    "P004": -VALUE * 1e-12,
    "P005": pl.when(lab="L01", level="M1").then(1e30).when(lab="L02").then(0.0).otherwise(VALUE),
    "P006": pl.when(lab="L01").then(VALUE),
    "P007": pl.when(replicate=1).then(VALUE * 1e12),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("protocol", protocols.NAMES)
def test_awkward_rounds(protocol):
    simulation = Simulation(
        rounds=5,
        properties=8,
        labs=11,
        staggered=protocol == "cen-tr-10345",
        pretest_labs=4 * (protocol == "cepi-cts"),
        factors=0.02,
        missed_rounds=0.2,
        missed_results=0.1,
    )
    results = simulation.results()
    value = pl.coalesce(
        *(pl.when(property=name).then(change) for name, change in AWKWARD.items()),
        pl.when(property="P008").then(VALUE),
    )
    method = pl.col("lab").str.slice(-1).replace_strict({"1": "A", "2": "B", "3": None}, default="C")
    results = results.with_columns(value=value, method=method).drop_nulls("value")
    # Two presets score nobody without what their schemes state.
    if protocol == "key-comparison":
        results = results.with_columns(expanded_uncertainty=VALUE.abs() / 20)
    settings = {"scoring": {"allowable_percent": 10}} if protocol == "clinical" else None
    found = ilc_ops.evaluate(results, protocol, settings=settings)
    assert found.lab_trends.height and found.method_comparisons.height
    for name in {name for step in STEPS for name in step.makes} | {"findings"}:
        table, contract = found.table(name), TABLES[name]
        assert table.schema == contract.schema
        assert not contract.key or not table.select(contract.key).is_duplicated().any()
        for column in contract.columns:
            assert not (column.required and table[column.name].null_count()), (name, column.name)
            if column.dtype == pl.Float64:
                assert np.isfinite(table[column.name].drop_nulls().to_numpy()).all(), (name, column.name)
