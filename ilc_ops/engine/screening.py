"""The sequence of outlier tests that the settings call for.

Within Cochran's tests, and within each round of Grubbs', a rejected cell is set aside so that the next can
be tested. Afterwards it is removed, unless a decision keeps it or `screening.remove` is off.
"""

from typing import NamedTuple

import numpy as np

from ilc_ops.engine import sequences
from ilc_ops.engine.cells import COCHRAN, REASONS, RETAINED, Cells
from ilc_ops.engine.observations import Observations
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints
from ilc_ops.stats.outliers import FARTHER, OUTLIER, Cochran, Grubbs, Trial

_TIMES = {"off": 0, "once": 1, "twice": 2}
_UNLIMITED = 1 << 30


class Entry(NamedTuple):
    """A test as applied. `trial.position` is the cell, and `row` the result of a within-cell test."""

    test: str
    sample: str
    trial: Trial
    step: Ints
    labs: Ints
    removed: Bools
    row: Ints


class Screening:
    """Runs the tests. `excluded` is a code of `cells.REASONS`; `n`, `mean` and `sd` lack dropped results."""

    def __init__(self, seen: Observations, cells: Cells) -> None:
        self._seen, self._cells, self._samples, self._plan = seen, cells, seen.samples, seen.plan
        self.excluded = cells.unusable.copy()
        self.n, self.mean, self.sd = cells.n.copy(), cells.mean.copy(), cells.sd.copy()
        self.log: list[Entry] = []
        self._steps = np.zeros(seen.samples.count, np.int64)
        self._aside = np.zeros(seen.cells.count, bool)
        self._in_estimates = seen.counted.copy()
        self._kept_rows = seen.decided_to("keep")
        self._flag_only = seen.samples.each(self._plan.flag(lambda s: not s.screening.remove))
        self._protected = self._flag_only | (seen.cells.tally(self._kept_rows) > 0)

        self.labs = seen.samples.tally(cells.unusable == RETAINED)
        pretest = (seen.sample_keys["stage"] == "pretest").to_numpy()
        self.wanted: Bools = np.where(
            pretest,
            self._plan.flag(lambda s: "pretest" in s.screening.stages),
            self._plan.flag(lambda s: "main" in s.screening.stages),
        )
        self.tested: Bools = self.wanted & (self.labs >= self._plan.whole(lambda s: s.screening.min_labs))
        self._staggered = self._plan.flag(lambda s: s.precision.method == "staggered")

        self._cochran()
        if cells.days is not None:
            daily = np.stack([cells.days.day1_mean, cells.days.day2_value], axis=1)
            self._grubbs("daily_means", daily, self.tested & self._staggered)
        self._grubbs("lab_means", self.mean[:, None], self.tested)
        self.applied: Bools = self._steps > 0

    def _cochran(self) -> None:
        plan, days = self._plan, self._cells.days
        times = plan.whole(lambda s: _TIMES.get(s.screening.cochran, _UNLIMITED))
        times[(times > 0) & (self.labs > plan.number(lambda s: s.screening.cochran_repeat_above))] = (
            _UNLIMITED
        )
        ids = np.flatnonzero(self.tested & (times > 0))
        if not len(ids):
            return
        sd, n = self.sd, self.n
        if days is not None:
            pairs = self._samples.each(self._staggered)
            sd, n = np.where(pairs, days.day1_sd, sd), np.where(pairs, 2, n)
        members, groups = self._members(ids, ~np.isnan(sd))
        run = Cochran(groups, sd[members], n[members], self._cells.noise)
        fewest, dropped = plan.whole(lambda s: s.screening.cochran_min_results), ~self._seen.counted
        while len(ids):
            trial = run.test(ids)
            trial = trial.rows(trial.n >= fewest[trial.group])
            entry = self._record("cochran", "variances", trial, members[trial.position], trial.values)
            outlying = np.flatnonzero(trial.verdict == OUTLIER)
            rejected = trial.rows(outlying)
            run.set_aside(rejected)
            mended, new_sd, new_n = self._within_cell(entry.trial.rows(outlying), rejected.values, dropped)
            run.put_back(rejected.position[mended], new_sd, new_n)
            self._remove(entry, np.delete(outlying, mended), COCHRAN)
            ids = np.unique(rejected.group)
            times[ids] -= 1
            ids = ids[times[ids] > 0]
        self._aside[:] = False

    def _within_cell(self, rejected: Trial, labs: Ints, dropped: Bools) -> tuple[Ints, Floats, Ints]:
        """Grubbs' test inside each rejected cell (SZK, 1.1): which lose one result, and what is left."""
        seen, plan = self._seen, self._plan.rows(rejected.group)
        which = np.flatnonzero(plan.flag(lambda s: s.screening.within_cell))
        if not len(which):
            return which, np.empty(0), which
        cells = rejected.position[which]
        rows, groups = seen.cells.members(cells), Groups(seen.cells.sizes[cells])
        raw = groups.tally(seen.is_summary[rows]) == 0
        rows, groups = rows[~dropped[rows]], groups.where(~dropped[rows])
        enough = groups.sizes >= plan.whole(lambda s: s.screening.within_cell_min_results)[which]
        run = Grubbs(groups, seen.values[rows], self._cells.noise[rejected.group[which]])
        trial = run.one(np.flatnonzero(raw & enough), FARTHER)
        # One result at a time: Cochran's test decides whether the cell is looked at again.
        trial = trial.rows(np.unique(trial.group, return_index=True)[1])
        of, row, cell = trial.group, rows[trial.position], cells[trial.group]
        placed = trial._replace(group=rejected.group[which][of])
        entry = self._record("grubbs-within", "results", placed, cell, labs[which][of], row)

        outlying = trial.verdict == OUTLIER
        dropped[row[outlying]] = True
        left = groups.where(~dropped[rows])
        _, sd = left.spread(seen.values[rows[~dropped[rows]]])
        entry.removed[:] = outlying & ~self._flag_only[cell] & ~self._kept_rows[row]
        self._drop(cell[entry.removed], row[entry.removed])
        return which[of[outlying]], sd[of[outlying]], left.sizes[of[outlying]]

    def _drop(self, cells: Ints, rows: Ints) -> None:
        seen = self._seen
        self._in_estimates[rows] = False
        members = seen.cells.members(cells)
        groups = Groups(seen.cells.sizes[cells]).where(self._in_estimates[members])
        self.n[cells] = groups.sizes
        self.mean[cells], self.sd[cells] = groups.spread(seen.values[members[self._in_estimates[members]]])

    def _grubbs(self, sample: str, values: Floats, tested: Bools) -> None:
        """`values` has a row for each cell. A cell goes whole when one of its values is rejected."""
        per_cell = values.shape[1]

        def start(ids: Ints, skip_ties: bool) -> tuple[Grubbs, sequences.Judge]:
            members, groups = self._members(ids)

            def judge(test: str, trial: Trial, spared: Ints | None = None) -> Trial:
                cells, labs = members[trial.position // per_cell], trial.values // per_cell
                entry = self._record(test, sample, trial, cells, labs)
                outlying = entry.trial.verdict == OUTLIER
                if spared is not None:
                    outlying &= ~np.isin(entry.trial.group, spared)
                reason = REASONS.index(test if per_cell == 1 else "grubbs-daily")
                self._remove(entry, np.flatnonzero(outlying), reason)
                return trial.rows(trial.verdict == OUTLIER)

            flat = Groups(groups.sizes * per_cell)
            return Grubbs(flat, values[members].ravel(), self._cells.noise, skip_ties=skip_ties), judge

        chosen = self._plan.text(lambda s: s.screening.grubbs)
        for name, sequence in sequences.GRUBBS.items():
            if len(ids := np.flatnonzero(tested & (chosen == name).to_numpy())):
                sequence(start, ids, whole_cells=per_cell > 1)
        self._aside[:] = False

    def _members(self, ids: Ints, also: Bools | None = None) -> tuple[Ints, Groups]:
        """The cells of those samples that are still in play."""
        members = self._samples.members(ids)
        playing = (self.excluded[members] == RETAINED) & ~self._aside[members]
        if also is not None:
            playing &= also[members]
        sizes = np.zeros(self._samples.count, np.int64)
        sizes[ids] = Groups(self._samples.sizes[ids]).tally(playing)
        return members[playing], Groups(sizes)

    def _record(
        self, test: str, sample: str, trial: Trial, cells: Ints, labs: Ints, row: Ints | None = None
    ) -> Entry:
        # Both daily means of one laboratory can be under suspicion at once.
        once = np.sort(np.unique(cells, return_index=True)[1])
        trial = trial._replace(position=cells).rows(once)
        self._steps[np.unique(trial.group)] += 1
        rows = np.full(len(once), -1) if row is None else row
        entry = Entry(
            test, sample, trial, self._steps[trial.group], labs[once], np.zeros(len(once), bool), rows
        )
        self.log.append(entry)
        return entry

    def _remove(self, entry: Entry, which: Ints, reason: int) -> None:
        cells = entry.trial.position[which]
        self._aside[cells] = True
        entry.removed[which] = ~self._protected[cells]
        self.excluded[cells[entry.removed[which]]] = reason
