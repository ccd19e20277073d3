"""A measurand as it stands, beside what a change would make of it."""

from dataclasses import replace

import polars as pl

from ilc_ops.reports.document import Facts, Table
from ilc_ops.reports.parts import scoring
from ilc_ops.reports.round import MAIN, Round
from ilc_ops.reports.tabulate import LAB, Col, table, when

STAGE = Col("Stage", when(~MAIN, "pre-test"), "name")


def changes(before: Round, after: Round) -> Table | None:
    """The cells whose signals, or whose part in the estimates, would change."""
    used = pl.when("retained").then(pl.lit("used")).otherwise(pl.lit("♦ left out"))
    judged, figures = [Col("Estimates", used, "name")], []
    if before.scheme.protocol.gives_scores:
        others = [
            Col(name, text, "name") for name, text in (("ζ", scoring.ZETA_SIGNAL), ("Eₙ", scoring.EN_SIGNAL))
        ]
        judged = [
            scoring.SIGNAL_COLUMN,
            *(replace(each, header=f"Signal by {each.header}") for each in others),
            *judged,
        ]
        figures = [scoring.z_column(after)]
    parts = {each.header: each.text for each in (*figures, *judged)}
    parts |= {
        f"{each.header} tone": pl.lit("") if each.tone is None else each.tone for each in (*figures, *judged)
    }
    was, now = (each.cells.select("lab", "stage", **parts) for each in (before, after))
    rows = was.join(now, on=("lab", "stage"), suffix="+", maintain_order="left")
    differs = {each.header: rows[each.header].ne_missing(rows[f"{each.header}+"]) for each in judged}
    columns = [
        Col(f"{each.header} {word}", each.header + end, each.kind, pl.col(f"{each.header} tone{end}"))
        for each in (*figures, *judged)
        if each.header not in differs or each.header == "Signal" or differs[each.header].any()
        for word, end in (("now", ""), ("after", "+"))
    ]
    # The gravest first.
    rows = rows.filter(pl.any_horizontal(*differs.values())).sort(
        pl.col("Signal tone+").fill_null("~") if figures else "lab", maintain_order=True
    )
    return table(rows, (LAB, STAGE, *columns))


def moved(before: Facts, after: Facts) -> Facts:
    was = dict(before.pairs)
    pairs = [
        (label, now if was.get(label) == now else f"{was.get(label) or 'none'} → {now or 'none'}")
        for label, now in after.pairs
    ]
    return Facts(pairs, tiles=True)
