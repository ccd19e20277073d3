"""Each method that laboratories name, against the others."""

import numpy as np
import polars as pl
from scipy.special import stdtr

from ilc_ops.history.discoveries import discovery_limit
from ilc_ops.model import findings, keys
from ilc_ops.settings.history import Trends
from ilc_ops.stats.groups import Groups

_MIN_LABS = 3
_CLIP = 3.0


def compare_methods(
    cells: pl.DataFrame, samples: pl.DataFrame, settings: Trends
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`method_comparisons`, and a finding for each method that differs."""
    named = cells.filter(pl.col("method").is_not_null(), stage=keys.MAIN)
    named = (
        named.with_columns(samples["sd_pt"].gather(named["sample"]), key=pl.col("method").str.to_lowercase())
        .filter(pl.col("sd_pt") > 0, pl.col("key").n_unique().over("sample") > 1)
        .sort("sample", "key", "method", "mean")
    )
    run = named.select(pl.struct("sample", "key").rle_id()).to_series().to_numpy()
    methods = Groups(np.bincount(run))
    heads = named[methods.starts]
    means, reach = named["mean"].to_numpy(), _CLIP * named["sd_pt"].to_numpy()
    median = methods.each(methods.median(means))
    mean, squares = methods.moments(np.clip(means, median - reach, median + reach))

    of = heads["sample"].to_numpy()
    measurands, labs = Groups(np.bincount(of, minlength=samples.height)), methods.sizes
    others = measurands.sum(labs)[of] - labs
    deviation = mean - measurands.mean(mean, labs)[of]
    difference = deviation * (labs + others) / others
    about_all = squares + labs * deviation**2
    other_squares = measurands.sum(about_all)[of] - about_all - (labs * deviation) ** 2 / others
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = squares / (labs - 1)
        own, theirs = variance / labs, np.maximum(other_squares, 0) / (others - 1) / others
        freedom = (own + theirs) ** 2 / (own**2 / (labs - 1) + theirs**2 / (others - 1))
        p_value = 2 * stdtr(freedom, -np.abs(difference) / np.sqrt(own + theirs))
    p_value[np.minimum(labs, others) < _MIN_LABS] = np.nan

    table = heads.select(
        *keys.MEASURAND,
        "method",
        labs=labs.astype(np.int32),
        mean=mean,
        sd=pl.Series(np.sqrt(variance), nan_to_null=True),
        difference=difference,
        difference_z=difference / heads["sd_pt"].to_numpy(),
        p_value=pl.Series(p_value, nan_to_null=True),
    )
    limits = {
        name: discovery_limit(rows["p_value"].drop_nulls().to_numpy(), settings.false_discovery_rate)
        for (name,), rows in table.group_by("round")
    }
    limit = table["round"].replace_strict(limits).cast(pl.Float64)
    differs = (pl.col("p_value") <= limit) & (pl.col("difference_z").abs() >= settings.min_bias)
    table = table.with_columns(differs=differs.fill_null(False))
    message = pl.format(
        "The {} laboratories that use {} read {} sd_pt {} than those that use other methods.",
        "labs",
        "method",
        findings.figure(pl.col("difference_z").abs(), 2),
        pl.when(pl.col("difference") > 0).then(pl.lit("higher")).otherwise(pl.lit("lower")),
    )
    # Two methods are one difference, told of the less common.
    told = table.with_columns(methods=pl.len().over(keys.MEASURAND)).filter("differs")
    fewest = pl.col("labs").rank("ordinal").over(keys.MEASURAND) == 1
    told = told.filter((pl.col("methods") > 2) | fewest)
    return table, findings.for_rows(told, "warning", "method-difference", message)
