"""Grubbs' test on the results of a cell that Cochran's test rejects (SZK, 1.1; LNE, 2.2.1)."""

from dataclasses import replace

import numpy as np
import polars as pl

from ilc_ops.engine.cells import from_results
from ilc_ops.engine.plan import setting
from ilc_ops.engine.trials import OUTLYING, Test, Trials
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Bools
from ilc_ops.stats.outliers import Grubbs, Side


class WithinCell:
    """An outlying result is set aside from the tests, and dropped unless it is kept or only flagged."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self._rules = trials.cells.heads.select(
            "noise",
            wanted=setting("screening.within_cell"),
            fewest=setting("screening.within_cell_min_results"),
            removes=setting("screening.remove"),
        )
        self._aside, self._dropped = np.zeros((2, trials.seen.results.height), bool)
        self._changed: list[pl.DataFrame] = []

    def test(self, rejected: pl.DataFrame) -> pl.DataFrame:
        """The cells that lose one result and no more, with the `n` and `sd` of the rest."""
        trials = self._trials
        cells = rejected.select("group", "position", "cell", "labs").hstack(self._rules[rejected["group"]])
        cells = cells.filter("wanted", ~trials.cells.table["summarised"].gather(cells["cell"]))
        if cells.is_empty():
            return rejected.select("position", "n", sd="statistic").clear()
        results = self._results(cells, self._aside)
        run = Grubbs(results.select(value="scaled"))
        trial = run.one(np.flatnonzero(results.count() >= cells["fewest"]), Side.FARTHER)
        # One result at a time: Cochran's test decides whether the cell is looked at again.
        trial = trial.unique("group", keep="first", maintain_order=True)
        row = np.asarray(results.chosen)[frames.wholes(trial["position"])]
        trial = trials.judge(
            trial.with_columns(cells[trial["group"]], row=row), Test.GRUBBS_WITHIN, "results"
        )
        trial = trial.with_columns(
            removed=OUTLYING & pl.col("removes") & ~trials.seen.rows["kept"].gather(row)
        )
        trials.record(trial)
        outlying, removed = trial.filter(OUTLYING), trial.filter("removed")
        self._aside[frames.wholes(outlying["row"])] = self._dropped[frames.wholes(removed["row"])] = True
        self._changed.append(removed.select("cell"))
        return from_results(self._results(outlying.select("position", "cell"), self._aside))

    def update_cells(self) -> None:
        """Take the dropped results out of their cells' retained statistics."""
        if self._dropped.any():
            cells, left = (
                self._trials.cells,
                from_results(self._results(pl.concat(self._changed), self._dropped)),
            )
            retained = [
                cells.table[f"{name}_retained"].clone().scatter(left["cell"], left[name])
                for name in ("n", "mean", "sd")
            ]
            self._trials.cells = replace(cells, table=cells.table.with_columns(retained))

    def _results(self, cells: pl.DataFrame, without: Bools) -> Grouped:
        results = self._trials.seen.of_each(cells)
        return results.where(pl.lit(pl.Series(~without[results.chosen])))
