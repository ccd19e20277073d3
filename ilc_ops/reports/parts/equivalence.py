"""Degrees of equivalence, and the consistency of results with their stated uncertainties."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Table
from ilc_ops.reports.parts import scoring
from ilc_ops.reports.round import MEASURAND, Round
from ilc_ops.reports.tabulate import Col, Key, tables

# U(d) to two figures, and d to the same digit.
_PLACES = pl.coalesce(numbers.decimals_for(2 * pl.col("u_d"), 2), "places")
DEGREE = (Col("d", numbers.fixed("d", _PLACES)), Col("U(d)", numbers.fixed(2 * pl.col("u_d"), _PLACES)))
COLUMNS = (
    Col("Weight\xa0%", numbers.fixed(100 * pl.col("weight"), 1)),
    *DEGREE,
    Col(
        "E_n",
        numbers.fixed("en", numbers.decimals_apart("en", pl.lit(1))),
        tone=wording.signal_tone(scoring.SIGNAL),
    ),
)
CONSISTENCY = {
    "χ²": numbers.significant("chi2"),
    "Its p-value": numbers.p_value("chi2_p", pl.lit(0.05)),
    "Birge ratio": numbers.fixed("birge_ratio", 2),
    "Excess SD τ": pl.when(pl.col("method") != "weighted-mean").then(numbers.significant("tau", 2)),
}


def subsets(round: Round) -> dict[Key, Table]:
    """Where the results are not all consistent."""
    value, u = scoring.with_uncertainty("value", "u_value")
    columns = (
        Col("Labs", "labs"),
        Col("Without", "left_out", "prose"),
        Col("Weighted mean", value),
        Col("u", u),
        Col("χ²", numbers.significant("chi2")),
        Col("Subsets as large", pl.col("subsets").cast(pl.String).fill_null("not counted")),
    )
    note = "A hint only: it enters no reference value, and its uncertainty ignores the selection."
    rows = round.by_measurand("consistent_subsets").drop_nulls("left_out")
    return tables(rows, MEASURAND, columns, "The largest consistent subset", note)
