"""The study as a whole: `design_checks` (CEN/TR 10345, 4.3; T 1200, 5 and 9.1) and `lab_reviews`."""

from collections.abc import Callable

import numpy as np
import polars as pl

from ilc_ops.engine.labs import Labs
from ilc_ops.engine.normality import single_results
from ilc_ops.engine.observations import Observations
from ilc_ops.engine.plan import Plan
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import frames, scales
from ilc_ops.stats.groups import Floats, Groups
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
    labs = Labs(tables["lab_stats"], scheme)
    properties = frames.runs(labs.keys, keys.PROPERTY)
    heads, plan = labs.keys.select(keys.PROPERTY)[properties.starts], labs.plan.rows(properties.starts)
    checks = [_NO_CHECKS]
    for name, measure in _measures(labs, properties, tables).items():
        required = _requirement(plan, name)
        if (asked := ~np.isnan(required)).any():
            rows, found = heads.with_columns(requirement=pl.lit(name)), np.nan_to_num(measure())
            checks.append(
                frames.table(rows, required=required, found=found, passed=found >= required).filter(asked)
            )
    design = pl.concat(checks).sort(keys.PROPERTY, maintain_order=True)
    shortfall = pl.format(
        "The protocol asks for {} {}, and the study has {}.",
        findings.figure("required"),
        pl.col("requirement").replace(_WORDS),
        findings.figure("found"),
    )
    reviews = _reviews(labs)
    proposal = pl.format(
        "Outliers at {} and stragglers at {} of its {} levels: consider excluding this laboratory. "
        "Only a line in decisions.csv does so.",
        "outlier_levels",
        "straggler_levels",
        "levels",
    )
    found_rows = [
        findings.for_rows(design.filter(~pl.col("passed")), "warning", "design-short", shortfall),
        findings.for_rows(reviews.filter("proposed"), "warning", "exclusion-proposed", proposal),
        _wide_means(labs),
    ]
    return {"design_checks": design, "lab_reviews": reviews, "findings": findings.gather(found_rows)}


def _requirement(plan: Plan, name: str) -> Floats:
    return plan.number(lambda s: getattr(s.design, name))


def _measures(labs: Labs, properties: Groups, tables: Tables) -> dict[str, Callable[[], Floats]]:
    """What each property has, at its weakest level. Each is worked out only if some property asks."""
    scheme, cells = labs.scheme, labs.main & labs.usable
    groups = labs.among(cells)

    def results() -> Floats:
        usual = groups.mode(frames.wholes(labs.frame["n"])[cells])
        return properties.min(usual / labs.plan.whole(lambda s: s.determinations))

    def countries() -> Floats:
        known = {code: lab.country.casefold() for code, lab in scheme.labs.items() if lab.country}
        code = {country: at for at, country in enumerate(sorted(set(known.values())))}
        names = scheme.names["lab"].keys(labs.frame["lab"].filter(cells))
        country = names.replace_strict(
            {lab: code[name] for lab, name in known.items()}, default=-1, return_dtype=pl.Int64
        )
        distinct, frequency = Groups(properties.sum(groups.sizes).astype(np.int64)).frequencies(
            frames.wholes(country)
        )
        return np.asarray((frequency[:, distinct >= 0] > 0).sum(axis=1), np.float64)

    def levels_per_decade() -> Floats:
        level = scales.from_scale(groups.median(labs["mean"][cells]), labs.plan.scale)
        positive = properties.where(level > 0)
        decade = np.floor(np.log10(level[level > 0]) + 1e-12)
        _, frequency = positive.frequencies(decade.astype(np.int64))
        # A decade between the lowest and the highest that has no level counts too.
        gap = (frequency > 0).sum(axis=1) < positive.max(decade) - positive.min(decade) + 1
        return np.where(
            gap | (positive.sizes == 0),
            0,
            np.where(frequency > 0, frequency, np.inf).min(axis=1, initial=np.inf),
        )

    def certified_percent() -> Floats:
        certified = [name for name, level in scheme.levels.items() if level.certified]
        return (
            100
            * properties.sum(frames.flags(scheme.names["level"].keys(labs.keys["level"]).is_in(certified)))
            / properties.sizes
        )

    def significant_figures() -> Floats:
        seen = Observations(tables["results"], scheme)
        by_level, rows = single_results(labs, seen, cells)
        # Trailing zeros are lost in a number, so a level has as many figures as its longest result.
        return properties.min(by_level.max(_figures(seen.reported[rows])))

    return {
        "labs": lambda: properties.min(groups.sizes.astype(float)),
        "results": results,
        "countries": countries,
        "levels": lambda: properties.sizes.astype(float),
        "levels_per_decade": levels_per_decade,
        "certified_percent": certified_percent,
        "significant_figures": significant_figures,
    }


def _figures(values: Floats, most: int = 8) -> Floats:
    """Significant figures, counted up to `most`."""
    leading = np.floor(np.log10(np.abs(values)))
    digits = np.nan_to_num(np.round(np.abs(values) / 10 ** (leading - most + 1))).astype(np.int32)
    figures = np.full(len(values), float(most))
    ids = np.arange(len(values))
    for _ in range(most - 1):
        shorter = digits % 10 == 0
        ids, digits = ids[shorter], digits[shorter] // 10
        figures[ids] -= 1
    return figures


def _wide_means(labs: Labs) -> pl.DataFrame:
    limit = labs.plan.number(lambda s: s.design.max_mean_ratio if s.scale == "linear" else None)
    if np.isnan(limit).all():
        return findings.gather([])
    cells = labs.main & labs.retained & (labs["mean"] > 0)
    groups, means = labs.among(cells), labs["mean"][cells]
    ratio = groups.max(means) / groups.min(means)
    return findings.for_rows(
        frames.table(labs.keys, ratio=ratio).filter(ratio >= limit),
        "warning",
        "wide-means",
        pl.format(
            "The largest laboratory mean is {} times the smallest. Whatever the tests say, "
            "check that the method is well defined.",
            findings.figure("ratio", 2),
        ),
    )


def _reviews(labs: Labs) -> pl.DataFrame:
    """CEN/TR 10345, 5.6; ISO 5725-2, 8.2."""
    threshold = labs.measurands.each(labs.plan.number(lambda s: s.screening.review_levels))
    rows = frames.table(labs.frame.select(*keys.PROPERTY, "lab", "verdict"), threshold=threshold)
    rows = rows[np.flatnonzero(labs.deciding & ~np.isnan(threshold))]
    place, verdict = [*keys.PROPERTY, "lab"], pl.col("verdict")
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
