"""The study as a whole: `design_checks` (CEN/TR 10345, 4.3; T 1200, 5 and 9.1) and `lab_reviews`."""

from collections.abc import Callable

import polars as pl

from ilc_ops.engine.labs import DECIDING, MAIN, RETAINED, USABLE, by_measurand
from ilc_ops.engine.messages import tell
from ilc_ops.engine.plan import setting, with_settings
from ilc_ops.engine.review import figures
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.grouped import Grouped
from ilc_ops.step import Tables

_NO_CHECKS = pl.DataFrame(
    schema=dict.fromkeys((*keys.PROPERTY, "requirement"), pl.String)
    | {"required": pl.Float64, "found": pl.Float64, "passed": pl.Boolean}
)
_WORDS = {
    "labs": "laboratories at each level",
    "results": "test results from a laboratory at each level",
    "countries": "countries (labs.<code>.country)",
    "levels": "levels",
    "levels_per_decade": "levels in each decade of the range",
    "certified_percent": "percent of levels that are certified materials (levels.<name>.certified)",
    "significant_figures": "significant figures",
}


def check_design(tables: Tables, scheme: Scheme) -> Tables:
    cells = by_measurand(tables["lab_stats"], scheme)
    written = figures.by_cell(cells, tables, scheme)
    levels = Grouped.by(cells.heads, keys.PROPERTY)
    properties, checks = with_settings(levels.heads, scheme), [_NO_CHECKS]
    for name, measure in _measures(cells, levels, written, scheme).items():
        rows = properties.select(*keys.PROPERTY, requirement=pl.lit(name), required=setting(f"design.{name}"))
        if not frames.is_empty(rows["required"]):
            rows = rows.with_columns(found=measure().fill_null(0)).drop_nulls("required")
            found, required = pl.col("found").cast(pl.Float64), pl.col("required").cast(pl.Float64)
            checks.append(rows.with_columns(required, found, passed=found >= required))
    design = pl.concat(checks).sort(keys.PROPERTY, maintain_order=True)
    reviews = _reviews(cells)
    found_rows = [
        tell(design, {"design-short": ~pl.col("passed")}, what=pl.col("requirement").replace(_WORDS)),
        tell(reviews.filter("proposed"), "exclusion-proposed"),
        figures.too_few(written),
        _wide_means(cells),
    ]
    return {"design_checks": design, "lab_reviews": reviews, "findings": findings.gather(found_rows)}


def _measures(
    cells: Grouped, levels: Grouped, written: pl.DataFrame, scheme: Scheme
) -> dict[str, Callable[[], pl.Series]]:
    """What each property has, at its weakest level. Each is worked out only if some property asks."""
    x = pl.col("x")

    def usable() -> Grouped:
        return cells.where(MAIN, USABLE)

    def over_levels(each: pl.Series | pl.Expr, aggregate: pl.Expr) -> pl.Series:
        return levels.with_rows(x=each).agg(x=aggregate)["x"]

    def countries() -> pl.Series:
        known = {code: lab.country.casefold() for code, lab in scheme.labs.items() if lab.country}
        labs = usable().rows("lab")["lab"]
        named = scheme.names["lab"].keys(labs).replace_strict(known, default=None, return_dtype=pl.String)
        return usable().select(x=pl.lit(named)).merged(keys.PROPERTY).agg(x=x.drop_nulls().n_unique())["x"]

    def levels_per_decade() -> pl.Series:
        level = scales.from_scale(pl.lit(usable().agg(x=pl.median("mean"))["x"]))
        decade = x.drop_nulls()
        # A decade between the lowest and the highest that has no level counts too.
        no_gap = decade.n_unique() == decade.max() - decade.min() + 1
        fewest = pl.when(no_gap).then(decade.unique_counts().min())
        return over_levels((frames.finite(level.log10()) + 1e-12).floor(), fewest)

    def certified_percent() -> pl.Series:
        certified = [name for name, level in scheme.levels.items() if level.certified]
        is_certified = scheme.names["level"].keys(cells.heads["level"]).is_in(certified)
        return over_levels(is_certified, 100.0 * x.sum() / pl.len())

    return {
        "labs": lambda: over_levels(usable().count(), x.min()),
        "results": lambda: over_levels(
            frames.divide(pl.lit(usable().usual("n")).cast(pl.Float64), setting("determinations")), x.min()
        ),
        "countries": countries,
        "levels": levels.count,
        "levels_per_decade": levels_per_decade,
        "certified_percent": certified_percent,
        "significant_figures": lambda: figures.by_property(levels.heads, written),
    }


def _wide_means(cells: Grouped) -> pl.DataFrame:
    mean, limit = pl.col("mean"), setting("design.max_mean_ratio")
    asked = cells.having(limit.is_not_null() & scales.LINEAR)
    ratios = asked.where(MAIN, RETAINED, mean > 0).agg(ratio=mean.max() / mean.min())
    return tell(ratios, {"wide-means": pl.col("ratio") >= limit})


def _reviews(cells: Grouped) -> pl.DataFrame:
    """CEN/TR 10345, 5.6; ISO 5725-2, 8.2."""
    place, verdict, threshold = [*keys.PROPERTY, "lab"], pl.col("verdict"), setting("screening.review_levels")
    rows = cells.having(threshold.is_not_null()).where(DECIDING).rows(*place, "verdict", threshold=threshold)
    marked = rows.filter(verdict != "correct").select(place)
    counts = (
        rows.join(marked, on=place, how="semi")
        .group_by(place)
        .agg(
            levels=pl.len().cast(pl.Int32),
            outlier_levels=(verdict == "outlier").sum().cast(pl.Int32),
            straggler_levels=(verdict == "straggler").sum().cast(pl.Int32),
            proposed=(verdict != "correct").sum() >= pl.col("threshold").first(),
        )
    )
    return counts.sort(place)
