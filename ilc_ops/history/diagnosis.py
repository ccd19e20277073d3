"""The step that looks for causes within a round: blunders, two groups of results, and methods."""

import numpy as np
import polars as pl

from ilc_ops.history.blunders import blunders
from ilc_ops.history.methods import compare_methods
from ilc_ops.history.two_groups import two_groups
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.groups import Groups
from ilc_ops.stats.robust import MADE_FACTOR
from ilc_ops.step import Step, Tables, of_first_entries

_SAMPLE = (*keys.MEASURAND, "stage")


def diagnose(tables: Tables, scheme: Scheme) -> Tables:
    """Findings, never corrections; and `method_comparisons`."""
    tables = of_first_entries(tables)
    cells = tables["lab_stats"].select(
        *keys.CELL, "n", "mean", "sd", "method", "excluded_by", "rounding_step"
    )
    reported = _as_reported(cells, tables, scheme).filter(pl.col("mean").is_not_null())
    cells = cells.filter(pl.col("mean").is_not_null(), pl.col("excluded_by").ne_missing("decision"))
    # The engine keeps the cells of a measurand and stage together.
    groups = frames.runs(cells, _SAMPLE[1:])
    samples = cells.select(*_SAMPLE, "rounding_step")[groups.starts].join(
        tables["assigned_values"], keys.MEASURAND, how="left", maintain_order="left"
    )
    samples = _with_yardsticks(samples, cells, groups)
    cells = cells.with_columns(sample=groups.index)
    methods, differences = compare_methods(cells, samples, scheme.trends)
    if scheme.decisions.is_empty():
        reported = cells
    else:
        numbers = samples.select(_SAMPLE).with_row_index("sample")
        reported = reported.join(numbers, _SAMPLE, maintain_order="left")
    found = [blunders(reported, samples, tables["results"]), two_groups(cells, samples, groups), differences]
    if scheme.has_peers:  # Groups are expected to differ, and a result right in its own is no blunder.
        grouped = tables["scores"].drop_nulls("peer_group")
        found[1:] = [each.join(grouped, keys.MEASURAND, "anti", maintain_order="left") for each in found[1:]]
        sound = grouped.filter(signal="satisfactory")
        found[0] = found[0].join(sound, [*keys.MEASURAND, "lab"], "anti", maintain_order="left")
    return {"method_comparisons": methods, "findings": findings.gather(found)}


def _as_reported(cells: pl.DataFrame, tables: Tables, scheme: Scheme) -> pl.DataFrame:
    """With the single results that decisions exclude put back, since a blunder's cause still matters then."""
    if scheme.decisions.filter(pl.coalesce("day", "replicate").is_not_null(), action="exclude").is_empty():
        return cells
    decade = pl.col("scale").replace_strict(scales.DECADES, return_dtype=pl.Float64)
    scaled = tables["assigned_values"].select(*keys.MEASURAND, decade=decade)
    x = pl.when(pl.col("censored").is_null()).then(scales.to_scale(pl.col("value")))
    rows = tables["results"].join(scaled, keys.MEASURAND, maintain_order="left").select(*keys.CELL, x=x)
    whole = rows.group_by(keys.CELL).agg(n=pl.count("x").cast(pl.Int32), mean=pl.mean("x"), sd=pl.std("x"))
    more = whole.join(cells.select(*keys.CELL, counted="n"), keys.CELL).filter(
        pl.col("n") > pl.col("counted")
    )
    return cells.update(more.drop("counted"), on=list(keys.CELL))


def _with_yardsticks(samples: pl.DataFrame, cells: pl.DataFrame, groups: Groups) -> pl.DataFrame:
    """Add the `centre` and `spread` that a sound mean is judged by, and the scale's `decade`.

    Where no test removes it, a blunder drags a plain mean and swells a plain standard deviation until its
    own z is small, as it does in a consensus that broke down.
    There the median and twice the MADe stand in.
    """
    centre, spread = pl.col("assigned_value"), pl.col("sd_pt")
    plain_mean = pl.col("method") == "mean"
    plain_sd = pl.col("sd_method").is_in(["reproducibility", "means"])
    given = pl.col("method") == "given"
    broken = pl.col("breakdown").is_in(["withhold", "accept"]).fill_null(False)
    if samples.select((plain_mean | plain_sd | broken | given).any()).item():
        means = cells["mean"].to_numpy()
        median = groups.median(means)
        samples = samples.with_columns(
            median=median, made=MADE_FACTOR * groups.median(np.abs(means - groups.each(median)))
        )
        usual = 2 * pl.max_horizontal("made", pl.when(broken).then(0.5 * pl.col("rounding_step")))
        swollen = (plain_sd | broken) & (usual > 0) & (spread > usual)
        spread = pl.when(swollen).then(usual).otherwise(spread)
        # Where the usual result is far from a given value, the value is in doubt and not the laboratories.
        spread = pl.when(~given | ((centre - pl.col("median")).abs() <= 3 * spread)).then(spread)
        dragged = (plain_mean | broken) & ((centre - pl.col("median")).abs() > spread / 2)
        centre = pl.when(dragged).then("median").otherwise(centre)
    decade = pl.col("scale").replace_strict(scales.DECADES, return_dtype=pl.Float64)
    return samples.with_columns(centre=centre, spread=pl.when(spread > 0).then(spread), decade=decade)


STEP = Step(
    "diagnosis", ("results", "lab_stats", "assigned_values", "scores"), ("method_comparisons",), diagnose
)
