"""A laboratory's entries: its results by each method or instrument. Only the first is its cell."""

from dataclasses import dataclass

import polars as pl

from ilc_ops.engine.observations import Observations
from ilc_ops.engine.screening.lab_stats import screened
from ilc_ops.model import keys
from ilc_ops.model.names import Vocabulary
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.groups import Groups, ranges


@dataclass(frozen=True)
class Entries:
    """`cells` is `lab_stats` with each further entry after its laboratory's first, which is at `first_entry`.

    An entry's results are the `size` rows of `results` from `start`.
    """

    cells: pl.DataFrame
    results: pl.DataFrame

    @classmethod
    def of(cls, results: pl.DataFrame, lab_stats: pl.DataFrame, scheme: Scheme) -> "Entries":
        first = lab_stats.with_row_index("first_entry")
        if frames.is_empty(results["entry"]):
            return cls(_described(first, Observations(results, scheme), 1, 0), results)
        numbered = results.with_columns(pl.col("entry").fill_null(1)).partition_by("entry", as_dict=True)
        parts, start = [], 0
        for (entry,), own in sorted(numbered.items()):
            cells = first
            if entry > 1:
                cells = screened(own, scheme, tests=False)["lab_stats"]
                cells = cells.join(first.select(*keys.CELL, "first_entry"), keys.CELL, maintain_order="left")
            parts.append(_described(cells.select(first.columns), Observations(own, scheme), entry, start))
            start += own.height
        cells = pl.concat(parts).sort("first_entry", maintain_order=True)
        return cls(cells, pl.concat(own for _, own in sorted(numbered.items())))

    def results_of(self, at: pl.Series, scheme: pl.Series) -> pl.DataFrame:
        """The results of the entries at those positions, each under another `scheme`."""
        start, size = (frames.wholes(self.cells[name].gather(at)) for name in ("start", "size"))
        return self.results[ranges(start, start + size)].with_columns(scheme.gather(Groups(size).index))

    @staticmethod
    def folded(names: pl.Series) -> pl.Series:
        return Vocabulary({}).keys(names)


def _described(cells: pl.DataFrame, seen: Observations, entry: int, start: int) -> pl.DataFrame:
    instrument = Grouped(cells, seen.results, seen.cells).first_given("instrument")
    return cells.with_columns(
        instrument, entry=pl.lit(entry, pl.Int32), start=seen.cells.starts + start, size=seen.cells.sizes
    )
