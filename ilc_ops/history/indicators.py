"""The running indicators that providers know (ISO 13528, 9.9 and 10.8). They raise no alarm here."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from ilc_ops.history.charts import Charts
from ilc_ops.history.spread import average

_LAMBDA = 0.2
_J_ACTION = 8
_LARGEST_Z = 1e100  # Its square can be summed.

_Z, _Z_MEAN, _SCORES = pl.col("z").clip(-_LARGEST_Z, _LARGEST_Z), pl.col("z_mean"), pl.col("scores")
_WARNED = pl.col("satisfactory_now") < pl.col("levels")


def _j_sum(before: pl.Expr, z: pl.Expr) -> pl.Expr:
    """The zone chart: |z| from 1, 2 and 3 adds 2, 4 and 8. It restarts after action, or on crossing 0."""
    zone = pl.when(z.abs() >= 3).then(8).when(z.abs() >= 2).then(4).when(z.abs() >= 1).then(2).otherwise(0)
    restarts = (before.abs() >= _J_ACTION) | (before * z < 0)
    return pl.when(restarts).then(0).otherwise(before) + z.sign() * zone


# What a series remembers, after a round in which it has scores.
_REMEMBERED = {
    "rounds": pl.col("rounds") + 1,
    "ewma": (1 - _LAMBDA) * pl.col("ewma") + _LAMBDA * _Z_MEAN / pl.col("spread"),
    "scores": _SCORES + pl.col("levels"),
    "z_sum": pl.col("z_sum") + pl.col("z_now"),
    "z_squares": pl.col("z_squares") + pl.col("squares_now"),
    "satisfactory": pl.col("satisfactory") + pl.col("satisfactory_now"),
    "j_sum": _j_sum(pl.col("j_sum"), _Z_MEAN.round(9)),
    "warned": _WARNED.cast(pl.Float64),
}


def _recent(rounds: int) -> dict[str, pl.Expr]:
    """The clipped scores of its latest rounds, the newest at 0: how many, their mean, and their Σz²."""
    newest = {"levels": pl.col("levels"), "mean": _Z_MEAN, "squares": pl.col("clipped_squares")}
    return {
        f"recent_{part}_{at}": pl.col(f"recent_{part}_{at - 1}") if at else now
        for part, now in newest.items()
        for at in range(rounds)
    }


def advance(charts: Charts, recent_rounds: int) -> pl.DataFrame:
    """Add the panel's round, and give each series with its columns of `lab_trends`."""
    scores, memory = charts.panel.scores, charts.panel.memory
    remembered = _REMEMBERED | _recent(recent_rounds)
    values, spread = average(scores.array("z"), scores.groups), charts.spread("ewma")
    spread.learn(values, suspect=charts.bias_alarm() | charts.alarm("scatter"))
    series = scores.agg(z_now=_Z.sum(), squares_now=(_Z**2).sum()).with_columns(
        satisfactory_now=scores.count(pl.col("signal").fill_null("satisfactory") == "satisfactory"),
        levels=values.levels,
        z_mean=values.mean,
        clipped_squares=values.squares + values.levels * values.mean**2,
        spread=np.sqrt(spread.variances(values.levels)[0]),
        **{name: memory[name] for name in remembered},
    )
    series = series.with_columns(
        two_warnings=_WARNED & (pl.col("warned") > 0),
        **{name: pl.when(pl.col("levels") > 0).then(new).otherwise(name) for name, new in remembered.items()},
    )
    memory.update({name: series[name].to_numpy() for name in remembered})
    ewma_variance = _LAMBDA / (2 - _LAMBDA) * (1 - (1 - _LAMBDA) ** (2 * pl.col("rounds")))
    # In order: the last bit of `sum_horizontal` depends on the number of threads.
    total = {
        part: sum((pl.col(f"recent_{part}_{at}") for at in range(recent_rounds)), pl.lit(0.0))
        for part in ("levels", "mean", "squares")
    }
    recent = pl.col("rounds").clip(upper_bound=recent_rounds)
    return series.with_columns(
        recent_rounds=recent,
        # A round's levels share much of their error, so each round counts once.
        rsz_recent=total["mean"] / recent.sqrt(),
        rlp_recent=(total["squares"] / total["levels"]).sqrt(),
        ewma_limit=-float(ndtri(charts.rate / 2)) * ewma_variance.sqrt(),
        rsz=pl.col("z_sum") / _SCORES.sqrt(),
        rlp=(pl.col("z_squares") / _SCORES).sqrt(),
        share_satisfactory=pl.col("satisfactory") / _SCORES,
    )
