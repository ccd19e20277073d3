"""Whether each laboratory gave enough significant figures (CEN/TR 10345, 4.3 and A.2)."""

import polars as pl

from ilc_ops.engine.labs import MAIN, USABLE
from ilc_ops.engine.messages import tell
from ilc_ops.engine.observations import IS_SUMMARY, Observations
from ilc_ops.engine.plan import setting
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.rounding import significant_figures
from ilc_ops.step import Tables

# A number does not keep trailing zeros. So many would fall together by chance once in 100,000 times.
_ZEROS = 5
_FIGURES, _REQUIRED = pl.col("figures"), pl.col("required")
_LAB = (*keys.PROPERTY, "lab")


def by_cell(cells: Grouped, tables: Tables, scheme: Scheme) -> pl.DataFrame:
    """The `figures` of each cell's longest result, and whether its laboratory falls `short`."""
    required = setting("design.significant_figures")
    asked = cells.having(required.is_not_null()).where(MAIN, USABLE)
    rows = asked.rows(*keys.MEASURAND, "lab", "cell", required=required)
    if rows.is_empty():
        return rows.with_columns(figures=pl.lit(0.0), short=pl.lit(False))
    own = Observations(tables["results"], scheme).of_each(rows).where(~IS_SUMMARY, pl.col("reported") != 0)
    written = own.select(figures=frames.applied(significant_figures, pl.col("reported")))
    missing = (_REQUIRED - _FIGURES).clip(0) * pl.col("n")
    short = (missing.sum() >= _ZEROS) | (missing > 0).all()
    rows = written.agg(figures=_FIGURES.max(), n=pl.len()).filter(pl.col("n") > 0)
    return rows.with_columns(short=short.over(_LAB))


def by_property(properties: pl.DataFrame, written: pl.DataFrame) -> pl.Series:
    """The fewest figures of any level's longest result or, where that has enough, of a short laboratory."""
    longest = _FIGURES.max().over(keys.MEASURAND)
    figures = pl.when("short", longest >= _REQUIRED).then(_FIGURES).otherwise(longest)
    fewest = written.with_columns(figures=figures).group_by(keys.PROPERTY).agg(_FIGURES.min())
    return frames.left_join(properties, fewest, keys.PROPERTY)["figures"]


def too_few(written: pl.DataFrame) -> pl.DataFrame:
    labs = written.filter("short", _FIGURES < _REQUIRED).group_by(*_LAB, "required", maintain_order=True)
    return tell(labs.agg(_FIGURES.max(), levels=pl.col("level").str.join(", ")), "few-figures")
