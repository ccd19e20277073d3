"""Results as the statistics see them: after decisions, censoring and the change of scale."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.plan import setting, with_settings
from ilc_ops.model import keys
from ilc_ops.model.results import numbers
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Groups
from ilc_ops.stats.outliers import Test
from ilc_ops.step import Tables

SAMPLE = (*keys.MEASURAND, "stage")
IS_SUMMARY, IS_CENSORED = pl.col("mean").is_not_null(), pl.col("censored").is_not_null()
# `retained_results`, of one step's tables. It reads them only when called.
Results = Callable[[pl.DataFrame], Grouped]


class Observations:
    """`results` by sample, which is a measurand at one stage, and by cell. `samples` have their settings."""

    def __init__(self, results: pl.DataFrame, scheme: Scheme) -> None:
        self.results, self.scheme = results, scheme
        by_sample = Grouped.by(results, SAMPLE)
        self.samples = with_settings(by_sample.heads, scheme)
        self.by_sample = by_sample.with_heads(self.samples)
        new_cell = frames.changes(results[["lab"]])
        new_cell[by_sample.groups.starts] = True
        self.cells = Groups.from_starts(np.flatnonzero(new_cell), results.height)
        firsts = np.searchsorted(self.cells.starts, by_sample.groups.starts)
        self._samples = Groups.from_starts(firsts, self.cells.count)

    @cached_property
    def cell_keys(self) -> pl.DataFrame:
        labs = self.results["lab"][self.cells.starts]
        return self.samples.select(SAMPLE)[self._samples.index].hstack([labs])

    @cached_property
    def by_cell(self) -> Grouped:
        return Grouped(self.cell_keys, self.rows, self.cells)

    def in_samples(self, cells: pl.DataFrame) -> Grouped:
        """A frame with a row for each cell, by sample."""
        return Grouped(self.samples, cells, self._samples)

    def of_each(self, cells: pl.DataFrame) -> Grouped:
        """The counted results under each of those rows, whose `cell` is a position in `lab_stats`."""
        at = frames.wholes(cells["cell"])
        chosen = None if np.array_equal(at, np.arange(self.cells.count)) else self.cells.members(at)
        return Grouped(cells, self.rows, Groups(self.cells.sizes[at]), chosen).where("counted")

    def of(self, cells: Grouped) -> Grouped:
        """The counted results of those cells, in the cells' groups."""
        each = self.of_each(cells.rows("cell"))
        return Grouped(cells.heads, self.rows, cells.groups.merged(each.groups), each.chosen)

    @cached_property
    def decided(self) -> pl.DataFrame:
        """Each pair of a decision (`line`) and a result (`row`) that it covers, with the `action`."""
        decisions = self.scheme.decisions
        if decisions.is_empty():
            return pl.DataFrame(schema={"line": pl.Int64, "row": pl.Int64, "action": pl.String})
        pairs = rules.covered(decisions, self.cell_keys, keys.CELL[1:], self.scheme)
        cells = frames.wholes(pairs["row"])
        row, line = self.cells.members(cells), np.repeat(pairs["line"].to_numpy(), self.cells.sizes[cells])
        matches = [
            (decisions[name].gather(line) == self.results[name].gather(row)).fill_null(True)
            for name in ("day", "replicate")
        ]
        found = pl.DataFrame({"line": line, "row": row, "action": decisions["action"].gather(line)})
        return found.filter(*matches)

    @cached_property
    def rows(self) -> pl.DataFrame:
        """`results`, with what decisions have `excluded` and `kept`, and what is `counted` in a mean.

        `reported` is the result, limit or summary's mean. `scaled` is that on the analysis scale, or NaN,
        which keeps its cell out of the estimates.
        """
        results = self.results
        reported = numbers(results)
        rows = results.with_columns(reported=reported, scaled=self._scaled(reported).fill_null(np.nan))
        if self.decided.is_empty():
            return rows.with_columns(excluded=False, kept=False, counted=True)
        excluded, kept = np.zeros((2, results.height), bool)
        for marks, action in ((excluded, "exclude"), (kept, "keep")):
            marks[frames.wholes(self.decided.filter(action=action)["row"])] = True
        # A cell that is excluded whole keeps its mean, and so its score.
        whole = self.cells.each(self.cells.tally(excluded) == self.cells.sizes)
        return rows.with_columns(excluded=excluded, kept=kept, counted=~excluded | whole)

    def _scaled(self, reported: pl.Series) -> pl.Series:
        x, rule = pl.lit(reported), setting("censored")
        if not frames.is_empty(self.results["censored"]):
            halved = (pl.col("censored") == "<") & (rule == "half-limit")
            x = pl.when(IS_CENSORED, rule == "omit").then(None).when(halved).then(0.5 * x).otherwise(x)
        if not frames.is_empty(self.samples["decade"]):
            x = pl.when(scales.LINEAR | ~IS_SUMMARY).then(scales.to_scale(x))
        return self.by_sample.rows(x=x)["x"] if x.meta.root_names() else reported


def retained_results(tables: Tables, scheme: Scheme, cells: pl.DataFrame) -> Grouped:
    """The results of each of those cells, without any that the within-cell test dropped."""
    results = Observations(tables["results"], scheme).of_each(cells)
    dropped = tables["outlier_tests"].filter("removed", test=Test.GRUBBS_WITHIN).select(keys.RESULT)
    if dropped.is_empty():
        return results
    changed = tables["lab_stats"].select(pl.col("n_retained") < pl.col("n")).to_series().gather(cells["cell"])
    near = results.having(pl.lit(changed))
    rows = near.rows(*keys.RESULT).with_columns(row=near.positions).join(dropped, keys.RESULT, how="semi")
    return results.where(~np.isin(results.positions, rows["row"]))
