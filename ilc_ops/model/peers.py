"""What every reader of a scheme with peer groups needs."""

from collections.abc import Sequence

import polars as pl

from ilc_ops.model import keys

GROUP = ("peer_by", "peer_group")
# Values of `peer_by` besides `instrument` and `method`.
ALL, NONE = "all", "none"


def against(
    scores: pl.DataFrame, assigned: pl.DataFrame, groups: pl.DataFrame, columns: Sequence[str]
) -> pl.DataFrame:
    """`scores` with those columns of `assigned_values`, taken from `peer_groups` for a score within one."""
    on = [name for name in keys.MEASURAND if name in scores.columns]
    overall = assigned.select(*on, *columns)
    if scores["peer_by"].null_count() == scores.height:
        return scores.join(overall, on, "left", maintain_order="left")
    parts = [overall.with_columns(peer_by=pl.lit(by, pl.String)) for by in (None, ALL)]
    basis = pl.concat([groups.select(*on, *GROUP, *columns), *parts], how="diagonal")
    return scores.join(basis, [*on, *GROUP], "left", nulls_equal=True, maintain_order="left")


def first_entries(results: pl.DataFrame) -> pl.DataFrame:
    """The results that make the laboratories' cells."""
    return (
        results
        if results["entry"].null_count() == results.height
        else results.filter(pl.col("entry").fill_null(1) == 1)
    )
