"""What `values.csv` gives each measurand to be scored against."""

import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.messages import tell
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames

_FIGURES = {"assigned_value": "given_value", "u_assigned": "given_u", "sd_pt": "given_sd_pt"}


def given_values(measurands: pl.DataFrame, scheme: Scheme) -> tuple[pl.DataFrame, pl.DataFrame]:
    """With `given_value`, `given_u` and `given_sd_pt`; and findings. The line that names most keys wins."""
    if scheme.values.is_empty():
        absent = dict.fromkeys(_FIGURES.values(), pl.lit(None, pl.Float64))
        return measurands.with_columns(**absent), findings.gather([])
    pairs = rules.covered(scheme.values, measurands, keys.MEASURAND[1:], scheme)
    named = pl.sum_horizontal(pl.col(keys.MEASURAND[1:]).is_not_null())
    lines = scheme.values.select(*_FIGURES, named=named)[pairs["line"]].hstack(pairs)
    clashes = []
    for name, column in _FIGURES.items():
        # An uncertainty belongs to the value on its own line.
        stated = lines.drop_nulls("assigned_value" if name == "u_assigned" else name)
        best = stated.filter(pl.col("named") == pl.col("named").max().over("row"))
        last = best.unique("row", keep="last")
        figures = frames.placed(
            last.select(pl.col(name).alias(column)), frames.wholes(last["row"]), measurands.height
        )
        measurands = measurands.with_columns(figures)
        clashes.append(best.filter(pl.col(name).n_unique().over("row") > 1)["row"])
    return measurands, tell(measurands[pl.concat(clashes).unique().sort()], "values-clash")
