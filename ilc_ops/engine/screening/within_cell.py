"""Grubbs' test on the results of a cell that Cochran's test rejects (SZK, 1.1; LNE, 2.2.1)."""

import numpy as np
import polars as pl

from ilc_ops.engine.plan import setting
from ilc_ops.engine.screening.cells import from_results
from ilc_ops.engine.screening.trials import Trials
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Floats, Groups, Ints
from ilc_ops.stats.outliers import Cochran, Grubbs, Side, Test, Trial

_FEWEST = pl.when(setting("screening.within_cell")).then(setting("screening.within_cell_min_results"))


class WithinCell:
    """An outlying result is set aside from the tests, and dropped unless it is kept or only flagged."""

    def __init__(self, trials: Trials) -> None:
        self._trials, rows = trials, trials.seen.rows
        self._fewest = trials.cells.figure(_FEWEST)
        self._removes = frames.flags(trials.cells.head(setting("screening.remove")))
        self._values, self._kept = frames.floats(rows["scaled"]), frames.flags(rows["kept"])
        self._aside, self._dropped = ~frames.flags(rows["counted"]), np.zeros(rows.height, bool)

    def mend(self, rejected: Trial, run: Cochran) -> Ints:
        """The positions of the cells that lose one result and no more, and so return to Cochran's test."""
        trials, cells = self._trials, rejected[~rejected.summarised]
        groups, rows, values = self._results(cells.cell)
        enough = np.flatnonzero(groups.sizes >= self._fewest[cells.group])
        trial = Grubbs(groups, values, trials.noise[cells.group]).one(enough, Side.FARTHER)
        # One result at a time: Cochran's test decides whether the cell is looked at again.
        trial = trial[np.unique(trial.group, return_index=True)[1]]
        cells, trial.row = cells[trial.group], rows[trial.position]
        trial.test, trial.group, trial.labs = Test.GRUBBS_WITHIN, cells.group, cells.labs
        trials.record(trial, cells.cell, "results")
        trial.removed = trial.outlying & self._removes[trial.group] & ~self._kept[trial.row]
        self._aside[trial.row[trial.outlying]] = self._dropped[trial.row[trial.removed]] = True
        mended = cells[trial.outlying]
        groups, _, values = self._results(mended.cell)
        run.put_back(mended.position, np.sqrt(groups.moments(values)[1] / (groups.sizes - 1)), groups.sizes)
        return np.asarray(mended.position)

    def update_cells(self) -> None:
        """Take the dropped results out of their cells' retained statistics."""
        seen, cells = self._trials.seen, self._trials.cells
        if len(changed := np.flatnonzero(seen.cells.tally(self._dropped))):
            results = seen.of_each(pl.DataFrame({"cell": changed}))
            left = from_results(results.where(~self._dropped[results.positions]))
            retained = [
                cells.table[f"{name}_retained"].clone().scatter(changed, left[name])
                for name in ("n", "mean", "sd")
            ]
            self._trials.cells = cells.with_rows(*retained)

    def _results(self, cells: Ints) -> tuple[Groups, Ints, Floats]:
        seen = self._trials.seen
        rows = seen.cells.members(cells)
        left = ~self._aside[rows]
        return Groups(seen.cells.sizes[cells]).where(left), rows[left], self._values[rows[left]]
