"""One round's cells, lined up with every series that the scheme has seen so far."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ilc_ops.history.memory import Memory, carry, recall
from ilc_ops.model import keys
from ilc_ops.stats.grouping import Grouping, group
from ilc_ops.step import Tables

CARRIES = ("trend_series", "trend_properties", "trend_rounds")
_SERIES = ("property", "lab")


@dataclass(frozen=True)
class Panel:
    """A series is a row of `series`: a laboratory and a property. `memory` has an entry for each."""

    round_names: pl.Series
    series: pl.DataFrame
    memory: Memory
    properties: Grouping
    property_names: pl.DataFrame
    property_memory: Memory
    scores: pl.DataFrame
    series_of_scores: Grouping
    cells: pl.DataFrame
    series_of_cells: Grouping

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
    scores, cells = tables["scores"].drop_nulls("z"), tables["lab_stats"]
    none_yet = cells.select(_SERIES).clear()
    known = tables.get("trend_series", none_yet)
    every, series = group(pl.concat([each.select(_SERIES) for each in (known, scores, cells)]), *_SERIES)
    of_known, of_scores, of_cells = np.split(every.of, [known.height, known.height + scores.height])
    properties, names = group(series.select("property"), "property")
    earlier = tables.get("trend_rounds", tables["rounds"].clear())
    return Panel(
        pl.concat([earlier["round"], tables["rounds"]["round"]]),
        series,
        recall(known, of_known, every.count),
        properties,
        names,
        recall(tables.get("trend_properties", none_yet), np.unique(properties.of[of_known]), names.height),
        *_one_stage(scores, Grouping(of_scores, every.count)),
        *_one_stage(cells, Grouping(of_cells, every.count)),
    )


def _one_stage(cells: pl.DataFrame, series: Grouping) -> tuple[pl.DataFrame, Grouping]:
    """A laboratory's main-stage cells, or its pre-test ones for a property where it has no others."""
    main = (cells["stage"] == keys.MAIN).to_numpy()
    if main.all():
        return cells, series
    kept = main | (series.sum(main) == 0)[series.of]
    return cells.filter(kept), series.only(kept)
