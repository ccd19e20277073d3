"""A set holds all of a laboratory's entries, so a later file with only one of them drops the others."""

import polars as pl

from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme


def replaced_entries(history: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """A warning for each laboratory and property. An edit of the same file is taken to be meant."""
    if not scheme.has_peers:
        return findings.gather([])
    labels = pl.col("method", "instrument")
    name = pl.concat_str(labels, separator=", ", ignore_nulls=True)
    rows = history.with_columns(name=name).with_columns(key=pl.col("name").str.to_lowercase())
    gone = rows.filter(pl.col("replaced_by") != pl.col("source_file"), pl.col("key") != "", status="replaced")
    gone = gone.join(rows.filter(status="current"), [*keys.CELL, "key"], "anti", maintain_order="left")
    grouped = [each for each in gone["property"].unique() if scheme.settings_of(each).peers.by]
    gone = gone.filter(pl.col("property").is_in(grouped)).unique(
        ["property", "lab", "key"], keep="first", maintain_order=True
    )
    message = pl.format(
        "{} has replaced laboratory {}'s results by '{}' with results by something else. That is right for a "
        "correction. If both are to be scored, send both in one file.",
        *("replaced_by", "lab", "name"),
    )
    return findings.for_rows(
        gone.drop("level", "source_row").with_columns(source_file="replaced_by"),
        "warning",
        "entry-replaced",
        message,
    )
