"""What `values.csv` gives each measurand to be scored against."""

import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.messages import tell
from ilc_ops.model import findings, keys, units
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales

_FIGURES = {"assigned_value": "given_value", "u_assigned": "given_u", "sd_pt": "given_sd_pt"}
_STATED = pl.col("stated_unit")
# Two decades would pass a result that is 10,000 times too high. Such an sd_pt was meant in the results' unit.
_NOT_A_LOG = pl.col("sd_pt") > 2 * pl.col("decade")


def given_values(measurands: pl.DataFrame, scheme: Scheme) -> tuple[pl.DataFrame, pl.DataFrame]:
    """With `given_value`, `given_u` and `given_sd_pt`; and findings. The line that names most keys wins.

    `is_given` holds also for a value that cannot be used, so that no consensus takes its place in silence.
    """
    if scheme.values.is_empty():
        absent = dict.fromkeys(_FIGURES.values(), pl.lit(None, pl.Float64))
        return measurands.with_columns(**absent, is_given=False), findings.gather([])
    pairs = rules.covered(scheme.values, measurands, keys.MEASURAND[1:], scheme)
    named = pl.sum_horizontal(pl.col(keys.MEASURAND[1:]).is_not_null())
    lines = scheme.values.select(*_FIGURES, "source_row", stated_unit="unit", named=named)[pairs["line"]]
    lines = _on_scale(lines.hstack([*pairs, *measurands[pairs["row"], [*keys.MEASURAND, "unit", "decade"]]]))
    clashes, unusable = [], []
    for name, column in _FIGURES.items():
        # An uncertainty belongs to the value on its own line.
        stated = lines.drop_nulls("assigned_value" if name == "u_assigned" else name)
        best = stated.filter(pl.col("named") == pl.col("named").max().over("row"))
        last = best.unique("row", keep="last")
        figures = last.select(column, *([pl.lit(True).alias("is_given")] if name == "assigned_value" else []))
        measurands = measurands.with_columns(frames.placed(figures, last["row"], measurands.height))
        clashes.append(best.filter(pl.col(column).round_sig_figs(12).n_unique().over("row") > 1)["row"])
        unusable.append(last.filter(pl.col(name).is_not_null(), pl.col(column).is_null()))
    refused = pl.concat(unusable).unique(["row", "line"]).sort("row", "line")
    why = (
        pl.when(pl.col("power").is_null())
        .then(pl.format("{} cannot be converted to {}, the unit of the results", _STATED, "unit"))
        .when(_NOT_A_LOG)
        .then(pl.lit("its sd_pt is more than a factor of 100. State it on the log scale, not in the unit"))
        .otherwise(pl.lit("a value that is not positive has no logarithm"))
    )
    found = [
        tell(measurands[pl.concat(clashes).unique().sort()], "values-clash"),
        tell(refused.with_columns(source_file=pl.lit("values.csv")), "value-unusable", why=why),
    ]
    return measurands.with_columns(pl.col("is_given").fill_null(False)), findings.gather(found)


def _on_scale(lines: pl.DataFrame) -> pl.DataFrame:
    """A line with a unit is brought to the results' unit and scale. An sd_pt is never put on a log scale."""
    powers = [0 if None in pair else units.shift(*pair) for pair in lines.select(_STATED, "unit").iter_rows()]
    lines = lines.with_columns(power=pl.Series(powers, dtype=pl.Float64))
    power, bare = pl.col("power"), _STATED.is_null()

    def converted(name: str) -> pl.Expr:
        # Dividing by 1000 keeps 10 µg/L an exact 0.01 mg/L, which multiplying by 0.001 need not.
        return frames.divide(pl.col(name) * 10.0 ** power.clip(0), 10.0 ** (-power).clip(0))

    value = converted("assigned_value")
    return lines.with_columns(
        given_value=pl.when(bare).then("assigned_value").otherwise(scales.to_scale(value)),
        given_u=pl.when(bare).then("u_assigned").otherwise(scales.slope(value) * converted("u_assigned")),
        given_sd_pt=pl.when(scales.LINEAR).then(converted("sd_pt")).when(~_NOT_A_LOG).then("sd_pt"),
    )
