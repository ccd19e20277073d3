"""Regular participants that are missing from a round."""

import numpy as np
import polars as pl

from ilc_ops.history.panel import Panel
from ilc_ops.model import keys

_NAMED = 5


def absences(panel: Panel, regular_rounds: int) -> pl.DataFrame:
    """An alert for each laboratory that has broken a habit. It is given once, in the first round missed.

    A round that does not offer a property breaks no habit, nor does one that is still in its pre-test.
    """
    present = panel.cells.groups.sizes > 0
    main = panel.cells.where(pl.col("stage") == keys.MAIN).groups.sizes
    offered = panel.properties.each(panel.properties.sum(main) > 0)
    streak = panel.memory["streak"]
    panel.memory["streak"] = np.where(offered, (streak + 1) * present, streak)
    missing = offered & ~present & (streak >= regular_rounds)
    if not missing.any():
        return pl.DataFrame()
    labs = (
        panel.series.with_columns(streak=streak.astype(np.int64), present=present)
        .with_columns(pl.col("present").any().over("lab"))
        .filter(missing)
        .group_by("lab", "present")
        .agg(pl.max("streak"), names=pl.col("property").head(_NAMED), size=pl.len().cast(pl.Int64))
    )
    size = pl.col("size")
    more = pl.when(size > _NAMED).then(pl.format(" and {} more", size - _NAMED)).otherwise(pl.lit(""))
    partly = pl.format(
        "Laboratory {} took part, but has no results for {}{}, which it reported regularly until now.",
        "lab",
        pl.col("names").list.join(", "),
        more,
    )
    wholly = pl.format("Laboratory {} has no results in this round, after {} in a row.", "lab", "streak")
    return labs.select(
        "lab",
        property=pl.when(pl.col("present") & (size == 1)).then(pl.col("names").list.first()),
        kind=pl.when("present").then(pl.lit("missing-property")).otherwise(pl.lit("missing")),
        since_round=pl.lit(panel.round_names[-1]),
        size=size.cast(pl.Float64),
        p_value=pl.lit(None, pl.Float64),
        new=True,
        message=pl.when("present").then(partly).otherwise(wholly),
    )
