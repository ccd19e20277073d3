"""Numbers such as -999 that may stand for a missing result."""

import numpy as np
import polars as pl

from ilc_ops.intake.notation.number import MISSING_CODES
from ilc_ops.intake.reading import MEASURAND
from ilc_ops.intake.runs import Runs
from ilc_ops.model import findings
from ilc_ops.model.results import numbers
from ilc_ops.stats.groups import ranges

_FAR = 10  # Median absolute deviations: results that scatter round zero may well include -1.


def missing_codes(results: pl.DataFrame, runs: Runs) -> list[pl.DataFrame]:
    """Warn of a usual code that is further from the other results in its unit than they are from zero."""
    number = numbers(results)
    if not (is_code := number.is_in(MISSING_CODES)).any():
        return []
    is_code = is_code.fill_null(False) & results["censored"].is_null()
    measurands = runs.ids(MEASURAND)
    coded_runs = np.searchsorted(runs.starts, is_code.arg_true().to_numpy(), "right") - 1
    near = np.flatnonzero(np.isin(measurands, measurands[coded_runs]))
    at = ranges(runs.starts[near], runs.starts[near] + runs.lengths[near])
    rows = results[at].with_columns(
        number=number[at], coded=is_code.gather(at), measurand=np.repeat(measurands[near], runs.lengths[near])
    )
    suspects, key = rows.filter("coded"), ["measurand", "unit", "number"]
    other, unit = pl.col("other"), pl.col("other_unit")
    far = (
        suspects.select(key)
        .unique()
        .join(
            rows.filter(~pl.col("coded")).select("measurand", other="number", other_unit="unit"), "measurand"
        )
        .filter((unit == pl.col("unit")).fill_null(True))
        .group_by(key)
        .agg(centre=other.median(), spread=(other - other.median()).abs().median())
        .filter(
            (pl.col("number") - pl.col("centre")).abs()
            > pl.max_horizontal(pl.col("centre").abs(), _FAR * pl.col("spread"))
        )
    )
    message = pl.format(
        "Laboratory {} gives {}, which is far from the other results and may be a code for a missing one. It "
        'is scored as a result. If it is a code, set input.missing = ["{}"].',
        "lab",
        *[pl.col("number").cast(pl.String).str.strip_suffix(".0")] * 2,
    )
    found = suspects.join(far, key, how="semi", nulls_equal=True, maintain_order="left")
    found = found.unique([*key, "lab"], keep="first", maintain_order=True)
    return [findings.for_rows(found, "warning", "missing-code", message)]
