"""The first page of a laboratory's report: its z-scores, and where it lies among the others."""

from dataclasses import replace

import polars as pl

from ilc_ops.reports import pictures, wording
from ilc_ops.reports.document import Block, Picture, present
from ilc_ops.reports.parts import overview, scoring
from ilc_ops.reports.round import MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LEVEL, PROPERTY, Col, Key, tables, when

_BARS = "Your {}-scores. Green is satisfactory, amber a warning, and red calls for action."
_AMONG = "The black mark is you, and the bars show how many laboratories lie where, from low to high."


def standing(round: Round, cells: pl.DataFrame) -> dict[Key, list[Block]]:
    scored = round.cells.filter(MAIN, ~scoring.WITHHELD, pl.col("z").is_not_null())
    rows = cells.join(pictures.crowds(scored, MEASURAND), on=MEASURAND, how="left", maintain_order="left")
    z = pl.when("official", ~scoring.WITHHELD).then("z")
    score = pl.when("official", ~scoring.WITHHELD).then(scoring.SCORE)
    columns = (
        PROPERTY,
        LEVEL,
        Col("Stage", when(~MAIN, "pre-test"), "name"),
        Col("Your mean", scoring.reported(scoring.value(pl.coalesce("scored_mean", "mean")))),
        Col("Assigned", scoring.with_uncertainty("assigned_value", "u_assigned")[0]),
        Col("Unit", "units", "name"),
        scoring.z_column(round),
        scoring.SIGNAL_COLUMN,
        Col("Among the others", pictures.among(z), "picture"),
    )
    label = overview.label(round) + when(~MAIN, ", pre-test").fill_null("")
    bars = rows.filter(score.is_not_null()).select(
        "lab",
        label.alias("label"),
        score.alias("z"),
        wording.signal_tone(scoring.SIGNAL).alias("tone"),
        *scoring.SCORE_LIMITS,
    )
    unscored = set(rows.filter(score.is_null())["lab"])
    symbol = scoring.symbol(round).replace("|", "").replace("E_n", "Eₙ")
    charts = {
        key: _chart(own, key[0] in unscored, symbol)
        for key, own in bars.partition_by("lab", as_dict=True, include_key=False).items()
    }
    return {
        key: present([charts.get(key), replace(listed, note=_AMONG * (key in charts), style="dense")])
        for key, listed in tables(rows, ("lab",), columns).items()
    }


def _chart(bars: pl.DataFrame, partial: bool, symbol: str) -> Picture:
    beyond = (bars["z"].abs() > 2 * bars["action"].max()).any()  # type: ignore[operator]
    unnamed = bars.height > pictures.MOST_LABELLED
    notes = " They are in the order of the table." * unnamed + " A pointed bar runs off the scale." * beyond
    return Picture(
        pictures.bars(bars.rows()),
        _BARS.format(symbol) + notes + " A result with no score has no bar." * partial,
    )
