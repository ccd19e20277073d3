"""What a measurand is scored against when it does not come from the round's own results."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.plan import Plan
from ilc_ops.model import findings, keys
from ilc_ops.model.units import mass_fraction
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scores
from ilc_ops.stats.groups import Floats


class Given(NamedTuple):
    assigned_value: Floats
    u_assigned: Floats
    sd_pt: Floats
    findings: pl.DataFrame


def given_values(measurands: pl.DataFrame, scheme: Scheme) -> Given:
    """From `values.csv`. Of the lines that give a figure, the one that names most keys wins."""
    figures = {name: np.full(measurands.height, np.nan) for name in Given._fields[:3]}
    if scheme.values.is_empty():
        return Given(**figures, findings=findings.gather([]))
    pairs = rules.covered(scheme.values, measurands, keys.MEASURAND[1:], scheme)
    named = pl.sum_horizontal(pl.col(keys.MEASURAND[1:]).is_not_null())
    lines = scheme.values.select(*figures, named=named)[pairs["line"]].hstack(pairs)
    clashes = []
    for name, values in figures.items():
        # An uncertainty belongs to the value on its own line.
        stated = lines.drop_nulls("assigned_value" if name == "u_assigned" else name)
        best = stated.filter(pl.col("named") == pl.col("named").max().over("row"))
        last = best.unique("row", keep="last")
        values[frames.wholes(last["row"])] = frames.floats(last[name])
        clashes.append(best.filter(pl.col(name).n_unique().over("row") > 1)["row"])
    found = findings.for_rows(
        measurands[pl.concat(clashes).unique().sort()],
        "warning",
        "values-clash",
        "Two lines of values.csv give different figures for this measurand. The later line is used.",
    )
    return Given(**figures, findings=found)


def from_level(plan: Plan, level: Floats, units: pl.Series) -> Floats:
    """sd_pt as a percentage of the level, or by Horwitz; NaN under any other `scoring.sd`."""
    percent = np.abs(level) * plan.number(lambda s: s.scoring.percent if s.scoring.sd == "percent" else None)
    if not (horwitz := plan.flag(lambda s: s.scoring.sd == "horwitz")).any():
        return percent / 100
    known = {unit: mass_fraction(unit) for unit in units.drop_nulls().unique()}
    by_unit = frames.floats(units.replace_strict(known, default=None, return_dtype=pl.Float64))
    stated = plan.number(lambda s: s.scoring.mass_fraction)
    fraction = np.where(np.isnan(stated), by_unit, stated)
    return np.where(horwitz, scores.horwitz(level * fraction) / fraction, percent / 100)
