"""`lab_stats` as arrays, for the steps after screening."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl

from ilc_ops.engine.cells import noise
from ilc_ops.engine.plan import Plan
from ilc_ops.model import keys
from ilc_ops.settings.method import Settings
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Bools, Floats, Groups


class Labs:
    """`measurands` groups the rows of `lab_stats`. `keys` and `plan` have a row for each measurand."""

    def __init__(self, lab_stats: pl.DataFrame, scheme: Scheme) -> None:
        self.frame, self.scheme = lab_stats, scheme
        self.measurands = frames.runs(lab_stats, keys.MEASURAND[1:])
        self.keys = lab_stats.select(keys.MEASURAND)[self.measurands.starts]
        self.plan = Plan.of(self.keys["property"], scheme)

    def __getitem__(self, column: str) -> Floats:
        return frames.floats(self.frame[column])

    @cached_property
    def main(self) -> Bools:
        return frames.flags(self.frame["stage"] == keys.MAIN)

    @cached_property
    def retained(self) -> Bools:
        return frames.flags(self.frame["retained"])

    @cached_property
    def usable(self) -> Bools:
        """Cells that went into the screening."""
        return self.excluded_by("cochran", "grubbs-daily", "grubbs", "grubbs-two") | self.retained

    @cached_property
    def deciding(self) -> Bools:
        """Cells of the stage that the assigned value comes from."""
        deciding: Bools = self.main != self.flag(lambda s: s.assigned.method == "pretest")
        return deciding

    @cached_property
    def noise(self) -> Floats:
        return noise(self.measurands, self["mean"], self["sd"])

    def excluded_by(self, *reasons: str) -> Bools:
        out, rows = np.zeros(self.frame.height, bool), np.flatnonzero(~self.retained)
        out[rows] = np.isin(self.frame["excluded_by"].gather(rows).to_numpy(), reasons)
        return out

    def flag(self, setting: Callable[[Settings], object]) -> Bools:
        """A setting for each cell."""
        return self.measurands.each(self.plan.flag(setting))

    def among(self, cells: Bools) -> Groups:
        return self.measurands.where(cells)

    def scale_and_unit(self) -> dict[str, pl.Series]:
        return {name: self.frame[name].gather(self.measurands.starts) for name in ("scale", "unit")}

    def sd_within(self, cells: Bools, column: str) -> Floats:
        """The root mean square of those cells' standard deviations (CEPI-CTS, eqs. 8 and 13)."""
        sd = self[column]
        known = cells & ~np.isnan(sd)
        groups = self.among(known)
        return np.sqrt(groups.sum(sd[known] ** 2) / groups.sizes)
