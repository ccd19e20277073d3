"""Which rows the lines of `decisions.csv` and `values.csv` cover. An empty key means all."""

from collections.abc import Sequence

import polars as pl

from ilc_ops.settings.scheme import Scheme


def by_key(frame: pl.DataFrame, columns: Sequence[str], scheme: Scheme) -> pl.DataFrame:
    """Those columns, with each name in the form that is equal for all its spellings."""
    return pl.DataFrame(
        [scheme.names[name].keys(frame[name]) if name in scheme.names else frame[name] for name in columns]
    )


def covered(lines: pl.DataFrame, rows: pl.DataFrame, columns: Sequence[str], scheme: Scheme) -> pl.DataFrame:
    """Each pair of a line and a row that it covers, as their positions `line` and `row`."""
    named = [name for name in columns if lines[name].null_count() < lines.height]
    everything = pl.DataFrame({"row": pl.int_range(rows.height, dtype=pl.Int64, eager=True)})
    if not named:
        return pl.select(line=pl.int_range(lines.height, dtype=pl.Int64)).join(everything, how="cross")
    targets = by_key(rows, named, scheme).hstack(everything)
    rules = by_key(lines, named, scheme).with_columns(line=pl.int_range(pl.len(), dtype=pl.Int64))
    pairs = []
    for blank, alike in rules.group_by(pl.col(named).is_null().name.suffix("?")):
        on = [name for name, empty in zip(named, blank, strict=True) if not empty]
        joined = targets.join(alike, on=on) if on else alike.select("line").join(everything, how="cross")
        pairs.append(joined.select("line", "row"))
    return pl.concat(pairs).sort("line", "row")
