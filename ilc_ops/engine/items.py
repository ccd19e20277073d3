"""The `homogeneity` table, from `items.csv` (ISO 13528, annex B)."""

import numpy as np
import polars as pl

from ilc_ops.engine import given, rules
from ilc_ops.engine.plan import Plan
from ilc_ops.model import findings, keys
from ilc_ops.model.names import tidy
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.groups import Floats, Groups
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


def check_items(
    rounds: pl.DataFrame, measurands: pl.DataFrame, scheme: Scheme
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table and its findings. `measurands` are those with results, with their `sd_pt` and `unit`.

    The table ends with `measurand`, the row there. Items that have no results yet are judged against an
    sd_pt that is given, or that follows from their own mean.
    """
    items = _placed(rounds, measurands, scheme)
    values = scales.to_scale(frames.floats(items["value"]), Plan.of(items["property"], scheme).scale)
    unfit = items.filter(np.isnan(values)).with_columns(source_file=pl.lit("items.csv"))
    items, values = items.filter(~np.isnan(values)), values[~np.isnan(values)]
    later = frames.flags(items["occasion"] == "stability")

    rows = frames.runs(items, _NAMES)
    heads = items[rows.starts]
    new_item = frames.changes(items.select(*_NAMES, "occasion", "item"))
    portions = Groups.from_starts(np.flatnonzero(new_item), items.height)
    by_measurand, stability = rows.where(new_item), later[portions.starts]
    first = homogeneity(by_measurand.where(~stability), Groups(portions.sizes[~stability]), values[~later])
    stability_mean, _ = by_measurand.where(stability).moments(portions.moments(values)[0][stability])

    plan = Plan.of(heads["property"], scheme)
    own = given.given_values(heads, scheme).sd_pt
    own = np.where(
        np.isnan(own),
        given.from_level(plan, first.mean, heads["unit"].fill_null(plan.text(lambda s: s.unit))),
        own,
    )
    sd_pt = frames.floats(heads["sd_pt"].fill_null(pl.Series(own)))
    criterion = _NEGLIGIBLE * sd_pt
    expanded = np.sqrt(first.factor_f1 * criterion**2 + first.factor_f2 * first.sd_within**2)
    table = frames.table(
        heads.select(keys.MEASURAND),
        items=by_measurand.tally(~stability),
        portions=frames.only(first.portions, first.portions > 0),
        mean=first.mean,
        sd_item_means=first.sd_item_means,
        sd_within=first.sd_within,
        sd_between=first.sd_between,
        sd_pt=sd_pt,
        criterion=criterion,
        homogeneous=_within(first.sd_between, criterion),
        factor_f1=first.factor_f1,
        factor_f2=first.factor_f2,
        expanded_criterion=expanded,
        homogeneous_expanded=_within(first.sd_between, expanded),
        stability_mean=stability_mean,
        stability_difference=stability_mean - first.mean,
        stable=_within(np.abs(stability_mean - first.mean), criterion),
        measurand=heads["measurand"],
    )
    off_scale = findings.for_rows(
        unfit, "warning", "off-scale", "This item's result has no logarithm, and is left out."
    )
    return table, findings.gather([off_scale, findings.for_cases(table, _CASES)])


def _within(value: Floats, limit: Floats) -> pl.Series:
    return frames.only(np.round(value / limit, 9) <= 1, np.isfinite(value / limit))


def _placed(rounds: pl.DataFrame, measurands: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """The items of these rounds in order, under the spellings that the results have."""
    items = scheme.items.drop_nulls("value").with_columns(
        pl.col("property").fill_null("result"),
        pl.col("level").fill_null("1"),
        pl.col("occasion").fill_null("homogeneity"),
    )
    pairs = rules.covered(items, rounds, ["round"], scheme)
    items = rounds.select(keys.ROUND)[pairs["row"]].hstack(items.drop("round")[pairs["line"]])
    known = rules.by_key(measurands, _NAMES, scheme).hstack(
        measurands.select("sd_pt", "unit", known_property="property", known_level="level").with_row_index(
            "measurand"
        )
    )
    matched = rules.by_key(items, _NAMES, scheme).join(known, on=_NAMES, how="left", maintain_order="left")

    def spelled(column: str) -> pl.Expr:
        names = scheme.names[column]
        own = {text: names.declared(text) or tidy(text) for text in items[column].drop_nulls().unique()}
        fallback = pl.col(column).replace(own).min().over("round", pl.lit(matched[column]))
        return pl.coalesce(pl.lit(matched[f"known_{column}"]), fallback).alias(column)

    placed = items.with_columns(
        spelled("property"), spelled("level"), *matched.select("sd_pt", "unit", "measurand")
    )
    return placed.sort(*_NAMES, "occasion", "item", "portion", "value")


_CASES: list[findings.Case] = [
    (
        ~pl.col("homogeneous"),
        "warning",
        "inhomogeneous",
        pl.format(
            "The between-item SD, {}, is above 0.3 sd_pt ({}){}.",
            findings.figure("sd_between"),
            findings.figure("criterion"),
            pl.when("homogeneous_expanded")
            .then(pl.lit(", but passes the expanded test"))
            .otherwise(pl.lit("")),
        ),
    ),
    (
        ~pl.col("stable"),
        "warning",
        "unstable",
        pl.format(
            "The stability items differ by {}, which is more than 0.3 sd_pt ({}).",
            findings.figure("stability_difference"),
            findings.figure("criterion"),
        ),
    ),
    (
        pl.col("sd_pt").is_null(),
        "note",
        "items-not-judged",
        "The items cannot be judged without an sd_pt. Check their names, or give one in values.csv.",
    ),
    (pl.col("items") < 2, "note", "too-few-items", "A homogeneity check takes at least two items."),
]
