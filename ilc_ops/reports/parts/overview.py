"""The round at a glance: every laboratory's z for every measurand, and the items that failed."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Block, Column, Section, Table, Text
from ilc_ops.reports.parts import scoring
from ilc_ops.reports.round import MAIN, MEASURAND, Round, in_order
from ilc_ops.reports.tabulate import noted, when

MOST_ACROSS = 18
MOST_UNFOLDED = 4  # Tables.
MOST_NAMED = 12  # Measurands in a sentence.
LEGEND = {
    "good": "Green: satisfactory.",
    wording.WARNING: f"{wording.WARNING} Warning.",
    wording.ACTION: f"{wording.ACTION} Action.",
    "♦": "♦ Outlying, so not scored.",
    "n/a": "n/a: not assessed.",
    "limit": "Limit: reported as below or above a limit.",
    "–": "– Not scored.",
}


def label(round: Round) -> pl.Expr:
    """A measurand in a few words."""
    single = round.measurands["level"].n_unique() == 1
    return pl.col("property") if single else pl.format("{} {}", "property", "level")


def short_score(round: Round) -> tuple[pl.Expr, pl.Expr]:
    """The text and the tone of the score that gives the signal, where there is little room."""
    score, bound = scoring.SCORE, pl.col("z_bound").is_not_null()
    z = pl.when("official", ~bound).then(score.abs() if scoring.unsigned(round) else score)
    text = pl.coalesce(
        when(z > 99, ">99"),
        when(z < -99, "<-99"),
        numbers.fixed(z, numbers.decimals_apart(score, *scoring.SCORE_LIMITS, least=1)),
        when(pl.col("official") & bound, "limit"),
    )
    tone = wording.signal_tone(scoring.SIGNAL)
    marked = wording.marked(text.fill_null(""), tone).str.replace(" ", "\xa0").replace("", None)
    return (
        pl.coalesce(marked, when(scoring.OUTLYING, "♦"), when(scoring.NOT_ASSESSED, "n/a"), pl.lit("–")),
        pl.coalesce(scoring.SIGNAL_COLUMN.tone, when(scoring.SIGNAL == "satisfactory", "good"), pl.lit("")),
    )


def scores(round: Round) -> list[Block]:
    """Laboratories down and measurands across, in as many tables as that takes."""
    text, tone = short_score(round)
    cells = round.cells.filter(MAIN).select(*MEASURAND, "lab", text=text, tone=tone)
    labs = in_order(cells.select("lab").unique(), "lab")
    measurands = round.measurands.select(*MEASURAND, header=label(round))
    across = (
        measurands.join(labs, how="cross", maintain_order="left_right")
        .join(cells, on=(*MEASURAND, "lab"), how="left", maintain_order="left")
        .group_by(*MEASURAND, "header", maintain_order=True)
        .agg(pl.col("text", "tone").fill_null(""))
    )
    columns = [Column(header, texts, tones=tones) for *_, header, texts, tones in across.iter_rows()]
    count = -(-len(columns) // MOST_ACROSS)
    caption = f"{scoring.symbol(round)} by laboratory and measurand"
    found: list[Block] = []
    for part in range(count):
        own = columns[part * len(columns) // count : (part + 1) * len(columns) // count]
        note = noted(own, "Empty: no result." * any("" in each.cells for each in own), LEGEND)
        found.append(Table([Column("Lab", labs["lab"].to_list(), "name"), *own], caption, note, "grid"))
    return [Section("All scores", found, folded=True)] if count > MOST_UNFOLDED else found


def failed_items(round: Round) -> pl.DataFrame:
    """The measurands whose items failed a check."""
    rows = round.by_measurand("homogeneity").filter(~pl.col("homogeneous") | ~pl.col("stable"))
    return rows.select(*MEASURAND, "homogeneous", "stable")


def failures(failed: pl.DataFrame) -> list[Block]:
    """A warning for each check that `failed_items` failed."""
    found: list[Block] = []
    for flag, check in (("homogeneous", "homogeneity"), ("stable", "stability")):
        rows = failed.filter(~pl.col(flag)).select(MEASURAND).rows()
        names = [f"{name} at level {level}" for name, level in rows]
        if len(names) > MOST_NAMED:
            names[MOST_NAMED - 1 :] = [f"and {len(names) - MOST_NAMED + 1} more"]
        if names:
            words = f"The test items failed the {check} check for {'; '.join(names)}."
            found.append(
                Text(f"{wording.WARNING} {words} A deviation there may come from the item.", "warning")
            )
    return found
