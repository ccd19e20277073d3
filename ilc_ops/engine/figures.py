"""Whether each laboratory gave enough significant figures (CEN/TR 10345, 4.3 and A.2)."""

import numpy as np
import polars as pl

from ilc_ops.engine.labs import MAIN, USABLE
from ilc_ops.engine.observations import IS_SUMMARY, Observations
from ilc_ops.engine.plan import setting
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Floats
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
    longest = pl.Series(own.groups.max(_figures(own.array("reported"))), nan_to_null=True)
    missing = (_REQUIRED - _FIGURES).clip(0) * pl.col("n")
    short = (missing.sum() >= _ZEROS) | (missing > 0).all()
    rows = rows.with_columns(figures=longest, n=own.count()).filter(pl.col("n") > 0)
    return rows.with_columns(short=short.over(_LAB))


def by_property(written: pl.DataFrame) -> pl.DataFrame:
    """The fewest figures of any level's longest result or, where that has enough, of a short laboratory."""
    longest = _FIGURES.max().over(keys.MEASURAND)
    figures = pl.when("short", longest >= _REQUIRED).then(_FIGURES).otherwise(longest)
    return written.with_columns(figures=figures).group_by(keys.PROPERTY).agg(_FIGURES.min())


def too_few(written: pl.DataFrame) -> pl.DataFrame:
    labs = (
        written.filter("short", _FIGURES < _REQUIRED)
        .group_by(*_LAB, "required", maintain_order=True)
        .agg(_FIGURES.max(), levels=pl.col("level").str.join(", "))
    )
    message = pl.format(
        "The results at level {} have at most {} of the {} significant figures that the protocol asks for.",
        "levels",
        findings.figure("figures"),
        findings.figure("required"),
    )
    return findings.for_rows(labs, "warning", "few-figures", message)


def _figures(values: Floats, most: int = 8) -> Floats:
    """Significant figures, counted up to `most`."""
    leading = np.floor(np.log10(np.abs(values)))
    digits = np.nan_to_num(np.round(np.abs(values) / 10 ** (leading - most + 1))).astype(np.int32)
    figures = np.full(len(values), float(most))
    ids = np.arange(len(values))
    for _ in range(most - 1):
        shorter = digits % 10 == 0
        ids, digits = ids[shorter], digits[shorter] // 10
        figures[ids] -= 1
    return figures
