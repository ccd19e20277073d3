"""The classes of Report H's histogram (CEPI-CTS, 2.5)."""

import numpy as np
import polars as pl

from ilc_ops.model import keys
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Groups

_MANY_CLIENTS = 50
_FAR = 9  # Median absolute deviations: six standard deviations of normal means.
_MEAN, _LOWEST, _HIGHEST, _START, _END = map(pl.col, ("mean", "lowest", "highest", "start", "end"))


def histograms(shown: Grouped) -> pl.DataFrame:
    """Classes of equal width from `start` to `end`. The means below or above those get one wide class."""
    classes, number, width = pl.col("classes"), pl.col("class"), pl.col("width")
    below, above = (_START > _LOWEST).cast(pl.Int32), (_END < _HIGHEST).cast(pl.Int32)
    wanted = pl.when(pl.col("labs") > _MANY_CLIENTS).then(13).otherwise(9)
    heads = _ranges(shown).with_columns(
        classes=pl.when(pl.col("noise") < _HIGHEST - _LOWEST).then(wanted).otherwise(_LOWEST.is_not_null())
    )
    bins, equal = Groups(frames.wholes(heads["classes"])), classes - below - above
    heads = heads.with_columns(width=frames.divide(_END - _START, equal), first=bins.starts)
    # A mean on a boundary belongs to the class above, whatever binary rounding made of it.
    step = (((_MEAN.clip(_START, _END) - _START) / width).fill_nan(0) + 1e-9).floor().cast(pl.Int64)
    place = step.clip(0, equal - 1) + below - (_MEAN < _START).cast(pl.Int32) + (_MEAN > _END).cast(pl.Int32)
    counts = np.bincount(shown.with_heads(heads).array(pl.col("first") + place), minlength=bins.length)
    rows = heads.select(*keys.MEASURAND, _LOWEST, _HIGHEST, _START, _END, classes, width, "first")[bins.index]

    def edge(after: pl.Expr) -> pl.Expr:
        inner = pl.when(after - below == equal).then(_END).otherwise(_START + (after - below) * width)
        return pl.when(after == 0).then(_LOWEST).when(after == classes).then(_HIGHEST).otherwise(inner)

    return frames.finished(
        rows.with_columns((pl.int_range(pl.len()) - pl.col("first") + 1).alias("class"), labs=counts),
        *keys.MEASURAND,
        "class",
        low=edge(number - 1),
        high=edge(number),
        labs="labs",
    )


def _ranges(shown: Grouped) -> pl.DataFrame:
    """The range of the means, less an end where far ones would more than double that of the rest."""
    shown = shown.describe(lowest=_MEAN.min(), highest=_MEAN.max(), centre=_MEAN.median())
    away = (_MEAN - pl.col("centre")).abs()
    # Where most means are equal, the nearest other one sets the scale.
    shown = shown.describe(usual=away.median(), least=away.filter(away > pl.col("noise")).min())
    near = shown.where(away <= _FAR * pl.max_horizontal("usual", "least", "noise"))
    span = _END - _START + pl.col("noise")
    return near.agg(start=_MEAN.min(), end=_MEAN.max()).with_columns(
        start=pl.when(span < _START - _LOWEST).then(_START).otherwise(_LOWEST),
        end=pl.when(span < _HIGHEST - _END).then(_END).otherwise(_HIGHEST),
    )
