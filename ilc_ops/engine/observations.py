"""Results as the statistics see them: after decisions, censoring and the change of scale."""

from functools import cached_property

import numpy as np
import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.plan import Plan
from ilc_ops.model import keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints


class Observations:
    """`cells` groups the rows of `results`, and `samples` groups the cells by measurand and stage."""

    def __init__(self, results: pl.DataFrame, scheme: Scheme) -> None:
        self.results, self.scheme = results, scheme
        rows = frames.runs(results, (*keys.MEASURAND[1:], "stage"))
        new_cell = frames.changes(results.select("lab"))
        new_cell[rows.starts] = True
        self.cells = Groups.from_starts(np.flatnonzero(new_cell), results.height)
        self.samples = Groups.from_starts(np.searchsorted(self.cells.starts, rows.starts), self.cells.count)
        self.sample_keys = results.select(*keys.MEASURAND, "stage")[rows.starts]
        self.plan = Plan.of(self.sample_keys["property"], scheme)
        self.by_sample = rows

    @cached_property
    def cell_keys(self) -> pl.DataFrame:
        return self.sample_keys[self.samples.index].hstack([self.results["lab"].gather(self.cells.starts)])

    @cached_property
    def decided(self) -> pl.DataFrame:
        """Each pair of a decision (`line`) and a result (`row`) that it covers, with the `action`."""
        decisions = self.scheme.decisions
        if decisions.is_empty():
            return pl.DataFrame(schema={"line": pl.Int64, "row": pl.Int64, "action": pl.String})
        pairs = rules.covered(decisions, self.cell_keys, keys.CELL[1:], self.scheme)
        cells = frames.wholes(pairs["row"])
        row, line = (
            self.cells.members(cells),
            np.repeat(frames.wholes(pairs["line"]), self.cells.sizes[cells]),
        )
        matches = [
            (decisions[name].gather(line) == self.results[name].gather(row)).fill_null(True)
            for name in ("day", "replicate")
        ]
        return pl.DataFrame({"line": line, "row": row, "action": decisions["action"].gather(line)}).filter(
            *matches
        )

    def decided_to(self, action: str) -> Bools:
        rows = np.zeros(self.results.height, bool)
        if not self.decided.is_empty():
            rows[frames.wholes(self.decided.filter(action=action)["row"])] = True
        return rows

    @cached_property
    def excluded_cells(self) -> Bools:
        """Cells of which decisions exclude every result."""
        excluded: Bools = self.cells.tally(self.decided_to("exclude")) == self.cells.sizes
        return excluded

    @cached_property
    def counted(self) -> Bools:
        """Rows in their cell's mean. A cell that is excluded whole keeps its mean, and so its score."""
        counted = ~self.decided_to("exclude")
        counted[self.cells.members(np.flatnonzero(self.excluded_cells))] = True
        return counted

    @cached_property
    def is_summary(self) -> Bools:
        return frames.present(self.results["mean"])

    @cached_property
    def is_censored(self) -> Bools:
        return frames.present(self.results["censored"])

    @cached_property
    def reported(self) -> Floats:
        """Each row's result, limit or summary mean, in the reported unit."""
        values = self.results["value"]
        return frames.floats(values.fill_null(self.results["mean"]) if values.has_nulls() else values)

    @cached_property
    def values(self) -> Floats:
        """Each row's value on the analysis scale. NaN keeps its cell out of the estimates."""
        values = self.reported
        if len(censored := np.flatnonzero(self.is_censored)):
            plan, values = self.plan_of_rows(censored), values.copy()
            less = frames.flags(self.results["censored"].gather(censored) == "<")
            values[censored] *= np.where(less & plan.flag(lambda s: s.censored == "half-limit"), 0.5, 1)
            values[censored[plan.flag(lambda s: s.censored == "omit")]] = np.nan
        if not np.isnan(scale := self.plan.scale).all():
            factor = self.by_sample.each(scale)
            values = np.where(self.is_summary & ~np.isnan(factor), np.nan, scales.to_scale(values, factor))
        return values

    def plan_of_rows(self, rows: Ints) -> Plan:
        return self.plan.rows(np.searchsorted(self.by_sample.ends, rows, side="right"))

    def of_cells(self, chosen: Bools, without: pl.DataFrame | None = None) -> tuple[Groups, Bools]:
        """The counted rows of those cells: as groups by cell, and as a mask over `results`.

        `without` lists single results to leave out, by their keys.
        """
        rows = self.cells.each(chosen) & self.counted
        if without is not None and not without.is_empty():
            cells = self.cell_keys.with_row_index("cell").join(without, on=keys.CELL, how="semi")["cell"]
            near = self.cells.members(frames.wholes(cells))
            candidates = self.results.select(keys.RESULT)[near].with_columns(row=near)
            rows[frames.wholes(candidates.join(without, on=keys.RESULT, how="semi")["row"])] = False
        return Groups(self.cells.tally(rows)[chosen]), rows
