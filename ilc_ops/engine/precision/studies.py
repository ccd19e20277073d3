"""More choices of `precision.method`: REML, and the nested and split-level designs.

They take and return what those in `analysis` do, and mark as `unfit` a measurand whose data lack the design.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import polars as pl

from ilc_ops.engine.messages import tell
from ilc_ops.engine.observations import Results
from ilc_ops.engine.plan import setting
from ilc_ops.engine.screening.cells import from_summaries
from ilc_ops.model import findings, keys
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats import anova, critical, designs, frames, moments, reml
from ilc_ops.stats.grouped import Grouped

_NONE, _P, _METHOD = pl.lit(None, pl.Float64), pl.col("labs"), setting("precision.method")
# What only these methods give.
FIGURES = {"u_mean": _NONE, "paired_level": pl.lit(None, pl.String), "pair_t": _NONE, "pair_p": _NONE}
ABSENT = FIGURES | {"pair_apart": _NONE, "pair_outlier": pl.lit(None, pl.String), "unfit": pl.lit(False)}
_UNEQUAL = (pl.col("pair_p") < 0.05).fill_null(False)
_NEEDS = {
    "reml": "two laboratories, and replicates that differ",
    "nested": "a laboratory with results on two days (the column `day`)",
    "nested-reml": "two laboratories, results on two days (the column `day`), and replicates that differ",
    "split-level": "two laboratories with a result at both levels of a pair (see precision.pairs)",
}


def methods(results: Results, scheme: Scheme) -> dict[str, Callable[[Grouped], pl.DataFrame]]:
    return {
        "reml": lambda cells: _by_likelihood(reml.one_way(cells.with_heads(anova.one_way(cells)))),
        "nested": partial(nested, results=results),
        "nested-reml": partial(nested_reml, results=results),
        "split-level": partial(split_level, scheme=scheme),
    }


def nested(cells: Grouped, results: Results) -> pl.DataFrame:
    fit = designs.nested_variances(designs.nested(cells, _days(cells, results)))
    return anova.standard_deviations(fit).with_columns(unfit=pl.col("ms_day").is_null())


def nested_reml(cells: Grouped, results: Results) -> pl.DataFrame:
    days = _days(cells, results)
    return _by_likelihood(reml.nested(cells.with_heads(designs.nested(cells, days)), days))


def split_level(cells: Grouped, scheme: Scheme) -> pl.DataFrame:
    """Both levels of a pair get its s_r, and its s_R unless their variances differ (AOAC, appendix D)."""
    cells = cells.define(partner=_partners(cells.heads, scheme))
    own = cells.rows("group", "partner", "lab", "mean", "mean_retained", "n")
    others = own.select("lab", partner="group", other="mean", other_reported="mean_retained")
    both = own.join(others, ["partner", "lab"], maintain_order="left")
    pairs = Grouped.under(cells.heads, both, both["group"])
    difference, means = pl.col("mean") - pl.col("other"), pl.col("mean_retained", "other_reported").mean()
    distance = (difference - moments.mean(difference)).abs()
    apart = (pl.col("mean_retained") - pl.col("other_reported")).mean().abs()
    pairs = pairs.describe(
        results=pl.sum("n"),
        pair_apart=100 * apart / pl.max_horizontal(means.abs()),
        farthest=pl.col("lab").get(distance.arg_max()),
        grubbs=frames.finite(distance.max() / moments.sd(difference)),
    )
    fit = designs.split_level(pairs)
    fit = anova.standard_deviations(anova.one_way_variances(fit, pl.lit(1.0), setting("precision.floor")))
    outlying = pl.col("grubbs") > frames.applied(partial(critical.grubbs, alpha=0.01), _P)
    return fit.with_columns(
        pl.when(~_UNEQUAL).then(pl.col("sd_reproducibility_low", "sd_reproducibility_high", "sd_between")),
        sd_reproducibility=pl.when(_UNEQUAL).then("sd_lab_means").otherwise("sd_reproducibility"),
        paired_level=pl.col("level").gather(pl.col("partner")),
        pair_outlier=pl.when(outlying, pl.col("sd_repeatability") > pl.col("noise")).then("farthest"),
        unfit=_P < 2,
    )


def explain(rows: pl.DataFrame) -> pl.DataFrame:
    """The findings of these methods, and of HorRat."""
    low, high = setting("precision.horrat").list.first(), setting("precision.horrat").list.last()
    horrat, paired = pl.col("horrat"), pl.col("paired_level").is_not_null()
    conditions = {
        "design-not-followed": pl.col("unfit") & (_P > 0),
        "day-variance-negative": (pl.col("method") == "nested") & (pl.col("var_day") < 0),
        "pair-far-apart": pl.col("pair_apart") > 5,
        "pair-variances-differ": _UNEQUAL,
        "pair-replicated": paired & (pl.col("results") > _P),
        "horrat-outside": (horrat < low) | (horrat > high),
        "no-horrat": low.is_not_null() & horrat.is_null() & pl.col("sd_reproducibility").is_not_null(),
    }
    outlying = rows.drop_nulls("pair_outlier").with_columns(lab="pair_outlier")
    told = tell(rows, conditions, needs=_METHOD.replace(_NEEDS), low=low, high=high)
    return findings.gather([told, tell(outlying, "pair-outlier")])


def _by_likelihood(fit: pl.DataFrame) -> pl.DataFrame:
    within, between = pl.col("var_within"), pl.col("var_between")
    fit = fit if "var_day" in fit.columns else fit.with_columns(var_day=_NONE)
    return fit.with_columns(
        **anova.NO_INTERVALS,
        sd_repeatability=within.sqrt(),
        sd_between=between.sqrt(),
        sd_intermediate=(within + pl.col("var_day")).sqrt(),
        sd_reproducibility=(within + pl.col("var_day").fill_null(0) + between).sqrt(),
        unfit=within.is_null(),
    )


def _days(cells: Grouped, results: Results) -> Grouped:
    """Under each cell, the `n`, `mean` and `sd` of each of its days."""
    each = results(cells.rows("cell", "origin"))
    rows = each.rows("day", "n", "sd", of="group", scaled=pl.col("scaled") - pl.col("origin"))
    days = from_summaries(Grouped.by(rows, ("of", "day")))
    return replace(Grouped.under(each.heads, days, days["of"]), chosen=None)


def _partners(heads: pl.DataFrame, scheme: Scheme) -> pl.Series:
    """The position of each level's partner: by `precision.pairs`, or else the other of a property's two."""
    names = scheme.names["level"]
    levels = heads.select(*keys.PROPERTY, key=names.keys(heads["level"])).with_row_index("at")
    own = {name: scheme.settings_of(name).precision.pairs for name in heads["property"].unique()}
    declared = [
        (name, names.key(one), names.key(other))
        for name, pairs in own.items()
        for pair in pairs
        for one, other in (pair, pair[::-1])
    ]
    listed = pl.DataFrame(declared, dict.fromkeys(("property", "key", "other"), pl.String), orient="row")
    alone = pl.col("property").is_in([name for name, pairs in own.items() if not pairs]) & (pl.len() == 2)
    levels = frames.left_join(levels, listed.unique(["property", "key"], keep="first"), ["property", "key"])
    the_other = pl.when(alone).then(pl.col("key").reverse()).over(keys.PROPERTY)
    levels = levels.with_columns(pl.coalesce("other", the_other))
    partners = levels.select(*keys.PROPERTY, other="key", partner="at")
    return frames.left_join(levels, partners, [*keys.PROPERTY, "other"])["partner"]
