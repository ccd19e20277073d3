"""One round's cells, lined up with every series that the scheme has seen so far."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ilc_ops.history.memory import Memory, carry, recall
from ilc_ops.model import keys
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Groups, Ints
from ilc_ops.step import Tables

CARRIES = ("trend_series", "trend_properties", "trend_rounds")
_SERIES = ("property", "lab")


@dataclass(frozen=True)
class Panel:
    """A series is a row of `series`: a laboratory and a property. `memory` has an entry for each.

    `scores` and `cells` are this round's, by series. `properties` groups the series.
    """

    round_names: pl.Series
    series: pl.DataFrame
    memory: Memory
    properties: Groups
    property_names: pl.DataFrame
    property_memory: Memory
    scores: Grouped
    cells: Grouped

    @property
    def now(self) -> int:
        """This round's place in `round_names`."""
        return len(self.round_names) - 1

    def carried(self) -> dict[str, pl.DataFrame]:
        """What the next round needs."""
        return {
            "trend_series": carry(self.series, self.memory),
            "trend_properties": carry(self.property_names, self.property_memory),
            "trend_rounds": self.round_names.to_frame(),
        }


def assemble(tables: Tables) -> Panel:
    """From one round's `scores`, `lab_stats` and `rounds`, and what the round before carried."""
    scores, cells = tables["scores"], tables["lab_stats"]
    if scores["not_assessed"].any() or not frames.is_empty(cells["censored"]):
        # Neither a consensus that broke down nor a value put for a limit says how a laboratory measures.
        limits = cells.drop_nulls("censored").select(keys.CELL)
        broken = scores.filter("not_assessed").select(*keys.MEASURAND, "peer_by", "peer_group")
        for unfit in (limits, broken):
            scores = scores.join(unfit, unfit.columns, how="anti", nulls_equal=True, maintain_order="left")
    scores = scores.drop_nulls("z")
    none_yet = cells.select(_SERIES).clear()
    known = tables.get("trend_series", none_yet)
    places, series = frames.numbered(
        pl.concat(each.select(_SERIES) for each in (known, scores, cells)), *_SERIES
    )
    of_known, of_scores, of_cells = np.split(places, [known.height, known.height + scores.height])
    properties = Grouped.by(series, ["property"])
    known_properties = np.unique(properties.groups.index[of_known])
    earlier = tables.get("trend_rounds", tables["rounds"].clear())
    # The engine keeps the cells of a measurand together.
    measurand = frames.runs(cells, ("property", "level")).index
    return Panel(
        pl.concat([earlier["round"], tables["rounds"]["round"]]),
        series,
        recall(known, of_known, series.height),
        properties.groups,
        properties.heads,
        recall(tables.get("trend_properties", none_yet), known_properties, properties.heads.height),
        _one_stage(series, scores, of_scores),
        _one_stage(series, cells.with_columns(measurand=measurand), of_cells),
    )


def _one_stage(series: pl.DataFrame, rows: pl.DataFrame, places: Ints) -> Grouped:
    """A laboratory's main-stage cells, or its pre-test ones for a property where it has no others."""
    cells, main = Grouped.under(series, rows, places), pl.col("stage") == keys.MAIN
    if rows.select(main.all()).item():
        return cells
    return cells.with_heads(series.with_columns(in_main=cells.count(main))).where(
        main | (pl.col("in_main") == 0)
    )
