"""Results that are written with their uncertainty: 5.2 ± 0.3."""

import polars as pl

from ilc_ops.intake.notation.number import PLUS_MINUS
from ilc_ops.stats.frames import any_match

KINDS = ("expanded_uncertainty", "standard_uncertainty", "sd")


def split(entries: pl.DataFrame, kind: str | None) -> tuple[pl.DataFrame, pl.Series | None]:
    """Entries with what follows each ± moved to the column `kind`, and the rows that had one."""
    rows, target = None, kind or KINDS[0]
    for lead in ("value", "mean"):
        column = entries.get_column(lead, default=None)
        if column is None or column.dtype != pl.String or not any_match(column, r"±|\+/?-"):
            continue
        bracket, number, own, spread, last = (
            pl.col(lead).str.strip_chars().str.extract(PLUS_MINUS, group) for group in range(1, 6)
        )
        # In (5.2 ± 0.3)e-3 and 5.2 ± 0.3e-3, the power may be of both.
        power = last.str.contains(r"^([eE][-+−]?\d|[x×·*] ?10)") | (
            spread.str.contains("[eE]") & ~number.str.contains("[eE]")
        )
        # In 5.2 ± 5 %, the percentage may be relative, and so is not the result's unit.
        unit = pl.when((own != "") | ((last == "%") & (bracket == ""))).then(own).otherwise(last)
        has = number.is_not_null() & ~power
        earlier = pl.col(target).cast(pl.String) if target in entries.columns else pl.lit(None, pl.String)
        found = entries.select(has.fill_null(False)).to_series()
        entries = entries.with_columns(
            pl.when(has).then(pl.format("{} {}", number, unit).str.strip_chars()).otherwise(lead).alias(lead),
            earlier.fill_null(pl.when(has).then(pl.format("{} {}", spread, last).str.strip_chars())).alias(
                target
            ),
        )
        rows = found if rows is None else rows | found
    if rows is not None and target == "sd" and "value" in entries.columns and "n" in entries.columns:
        # With its SD and its n, the number is a mean.
        mean = pl.col("mean").cast(pl.String) if "mean" in entries.columns else None
        entries = entries.with_columns(
            mean=pl.when(rows & pl.col("value").is_not_null()).then("value").otherwise(mean),
            value=pl.when(~rows).then("value"),
        )
    return entries, rows
