"""Precision against level in a study's report: the log fits and their smoothed limits (CEN/TR 10345, 5.9)."""

import polars as pl

from ilc_ops.levels.rulings import with_ruling
from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Text, present
from ilc_ops.reports.parts.scoring import spread
from ilc_ops.reports.round import MEASURAND, PROPERTY, Round
from ilc_ops.reports.tabulate import LEVEL, Col, Key, charts, choose, tables

_FIT_VERDICTS = {
    "accepted": "accepted",
    "consensus": f"{wording.WARNING} needs consensus",
    "rejected": f"{wording.ACTION} rejected",
    "admitted": "admitted by consensus",
    "refused": f"{wording.ACTION} refused by the working group",
}
MEAN_TITLE = wording.axis_title("Mean")
_IN_TURN = pl.col("measure").cast(pl.Enum(list(wording.MEASURES)))


def verdicts(round: Round) -> dict[Key, list[Block]]:
    fits = round.table("level_fits").filter(pl.col("model") == "log").sort(_IN_TURN, maintain_order=True)
    fits = with_ruling(fits, round.scheme).with_columns(verdict=pl.coalesce("ruling", "verdict"))
    correlation = numbers.fixed(
        "correlation", numbers.decimals_apart("correlation", pl.lit(0.7), pl.lit(0.9), least=3)
    )
    columns = (
        Col("Limit", choose("measure", wording.MEASURES), "name"),
        Col("Levels", "levels"),
        Col("a", numbers.fixed("a", 4)),
        Col("b", numbers.fixed("b", 4)),
        Col("Factor", numbers.in_full("factor")),
        Col("Correlation", correlation),
        Col(
            "Verdict",
            choose("verdict", _FIT_VERDICTS),
            "name",
            choose("verdict", {"consensus": "warning", "rejected": "action", "refused": "action"}),
        ),
    )
    note = (
        "The limit is the factor times s. A correlation above 0.9 is accepted, and one below 0.7 rejected. "
        "Between those, the working group decides."
    )
    legend = {
        "warning": f"{wording.WARNING} Its smoothed values are not to be published until it is admitted."
    }
    listed = tables(fits, PROPERTY, columns, "Fits of lg s = a + b lg m", note, legend)
    return {key: [rows] for key, rows in listed.items()}


def against_level(round: Round) -> dict[Key, list[Block]]:
    """The fits, and smoothed limits where a fit allows them."""
    fitted = verdicts(round)
    limits = round.table("precision_estimates").select(
        *MEASURAND, *(f"limit_{name}" for name in wording.MEASURES)
    )
    found = pl.coalesce(pl.when(pl.col("measure") == name).then(f"limit_{name}") for name in wording.MEASURES)
    points = (
        round.by_measurand("smoothed_precision")
        .join(limits, on=MEASURAND)
        .with_columns(found=found)
        .sort(_IN_TURN, "mean", "level")
    )
    drawn = charts(
        "levels",
        points,
        PROPERTY,
        {
            "level": "level",
            "series": choose("measure", {"repeatability": "r", "intermediate": "Rw", "reproducibility": "R"}),
            "mean": pl.col("mean").round_sig_figs(6),
            "found": pl.col("found").round_sig_figs(4),
            "fitted": "limit_smoothed",
        },
        {"level_title": MEAN_TITLE, "title": wording.axis_title("Limit")},
        "The limits at each level, on log axes. Lines join the smoothed values, where a fit allows them.",
    )
    pairs = {
        f"{symbol} {word}": pl.col(source).filter(pl.col("measure") == name).first()
        for name, symbol in wording.MEASURES.items()
        for word, source in (("found", "found"), ("smoothed", "limit_smoothed"))
    }
    wide = points.group_by(*MEASURAND, "mean", "sd_places").agg(**pairs).sort("mean", "level")
    smoothed_columns = (
        LEVEL,
        Col("Mean", spread("mean")),
        *(Col(header, spread(header)) for header in pairs),
    )
    smoothed = tables(wide, PROPERTY, smoothed_columns, "Limits found and smoothed")
    too_few: list[Block] = [Text("A fit needs three levels with a positive mean and spread.")]
    keys = [(name,) for name in round.levels]
    return {
        key: present([drawn.get(key), *fitted.get(key, ()), smoothed.get(key)]) or too_few for key in keys
    }
