"""The `homogeneity` table, from `items.csv` (ISO 13528, annex B)."""

import polars as pl

from ilc_ops.engine import rules
from ilc_ops.engine.assignment import given, sd_pt
from ilc_ops.engine.messages import either, tell
from ilc_ops.engine.plan import setting, with_settings
from ilc_ops.model import findings, keys
from ilc_ops.model.names import tidy
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, moments, scales
from ilc_ops.stats.grouped import Grouped
from ilc_ops.stats.homogeneity import homogeneity

_NAMES = list(keys.MEASURAND[1:])
_NEGLIGIBLE = 0.3
NO_ITEMS = pl.DataFrame(
    schema=dict.fromkeys(keys.MEASURAND, pl.String)
    | dict.fromkeys(("items", "portions"), pl.Int32)
    | dict.fromkeys(("mean", "sd_item_means", "sd_within", "sd_between", "sd_pt", "criterion"), pl.Float64)
    | {"homogeneous": pl.Boolean}
    | dict.fromkeys(("factor_f1", "factor_f2", "expanded_criterion"), pl.Float64)
    | {"homogeneous_expanded": pl.Boolean}
    | dict.fromkeys(("stability_mean", "stability_difference"), pl.Float64)
    | {"stable": pl.Boolean}
)
_CONDITIONS = {
    "inhomogeneous": ~pl.col("homogeneous"),
    "unstable": ~pl.col("stable"),
    "items-not-judged": pl.col("sd_pt").is_null(),
    "too-few-items": pl.col("items") < 2,
}


def check_items(
    rounds: pl.DataFrame, measurands: pl.DataFrame, scheme: Scheme
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table and its findings. `measurands` are those with results, with their `sd_pt` and `unit`.

    The table ends with `measurand`, the row there. Items that have no results yet are judged against an
    sd_pt that is given, or that follows from their own mean.
    """
    portions = with_settings(_placed(rounds, measurands, scheme), scheme)
    value, later = pl.col("value"), pl.col("occasion") == "stability"
    portions = portions.with_columns(value=scales.to_scale(value))
    unfit = portions.filter(value.is_null()).with_columns(source_file=pl.lit("items.csv"))
    known = ("unit", "sd_pt", "measurand")
    by_item = Grouped.by(portions.drop_nulls("value"), (*keys.MEASURAND, "occasion", "item"), *known)
    each = by_item.agg(n=pl.len(), mean=moments.mean(value), sd=moments.sd(value))
    items = Grouped.by(each, keys.MEASURAND, *known)

    rows = with_settings(homogeneity(items.where(~later)), scheme).with_columns(
        items.where(later).agg(stability_mean=moments.mean(pl.col("mean")))["stability_mean"],
        unit=pl.col("unit").fill_null(setting("unit")),
        assigned_value="mean",
    )
    stated = given.given_values(rows, scheme)[0]["given_sd_pt"]
    own = sd_pt.limited(rows.with_columns(sd_pt=pl.coalesce(stated, sd_pt.from_level(rows))), pl.lit(None))
    rows = rows.with_columns(pl.col("sd_pt").fill_null(own["sd_pt"]))
    criterion, difference = _NEGLIGIBLE * pl.col("sd_pt"), pl.col("stability_mean") - pl.col("mean")
    expanded = (pl.col("factor_f1") * criterion**2 + pl.col("factor_f2") * pl.col("sd_within") ** 2).sqrt()
    rows = rows.with_columns(
        criterion=criterion,
        homogeneous=_within(pl.col("sd_between"), criterion),
        expanded_criterion=expanded,
        homogeneous_expanded=_within(pl.col("sd_between"), expanded),
        stability_difference=difference,
        stable=_within(difference.abs(), criterion),
    )
    table = frames.finished(rows, *NO_ITEMS.columns, "measurand")
    passes = either(pl.col("homogeneous_expanded"), ", but passes the expanded test")
    off_scale = findings.for_rows(
        unfit, "warning", "off-scale", "This item's result has no logarithm, and is left out."
    )
    return table, findings.gather([off_scale, tell(table, _CONDITIONS, but=passes)])


def _within(value: pl.Expr, limit: pl.Expr) -> pl.Expr:
    return frames.finite(value / limit).round(9) <= 1


def _placed(rounds: pl.DataFrame, measurands: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """The items of these rounds in order, under the spellings that the results have."""
    items = scheme.items.drop_nulls("value").with_columns(
        pl.col("property").fill_null("result"),
        pl.col("level").fill_null("1"),
        pl.col("occasion").fill_null("homogeneity"),
    )
    pairs = rules.covered(items, rounds, ["round"], scheme)
    items = rounds.select(keys.ROUND)[pairs["row"]].hstack(items.drop("round")[pairs["line"]])
    known = measurands.select("sd_pt", "unit", known_property="property", known_level="level")
    known = known.hstack(rules.by_key(measurands, _NAMES, scheme)).with_row_index("measurand")
    matched = frames.left_join(rules.by_key(items, _NAMES, scheme), known, _NAMES)

    def spelled(column: str) -> pl.Expr:
        names = scheme.names[column]
        own = {text: names.declared(text) or tidy(text) for text in items[column].drop_nulls().unique()}
        fallback = pl.col(column).replace(own).min().over("round", pl.lit(matched[column]))
        return pl.coalesce(pl.lit(matched[f"known_{column}"]), fallback).alias(column)

    placed = items.with_columns(spelled("property"), spelled("level"), *matched["sd_pt", "unit", "measurand"])
    return placed.sort(*_NAMES, "occasion", "item", "portion", "value")
