"""A laboratory's certificate, and its record over the years. Both state only what was issued."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

import ilc_ops
from ilc_ops.model.names import counted
from ilc_ops.reports.document import Block, Document, Facts, Text, present, section
from ilc_ops.reports.parts import frame, precision, scoring
from ilc_ops.reports.round import MAIN, Round, in_order
from ilc_ops.reports.tabulate import LEVEL, PROPERTY, Col, facts, table
from ilc_ops.settings.scheme import Scheme

_FIGURES = ("assigned_value", "u_assigned", "sd_pt")
_SCORES = ("z", "z_prime", "zeta", "en", "d_percent")


@dataclass(frozen=True)
class Period:
    """`words` complete "took part in the scheme", such as "in 2026"."""

    words: str
    rounds: Sequence[Round]


def issued_cells(round: Round, scheme: Scheme) -> pl.DataFrame:
    """The main stage of an issued round, under the codes that `scheme` has now."""
    issued_at, names = round.standing.issued_at, scheme.names["lab"]
    date = round.table("rounds")["date"][0] or (issued_at and issued_at.date())
    codes = {lab: names.declared(lab) or lab for lab in round.labs}
    return round.cells.filter(MAIN).with_columns(
        pl.col("lab").replace(codes),
        round=pl.lit(round.name),
        date=pl.lit(date),
        number=pl.lit(round.scheme.report.number_of(round.name), pl.String),
        issue=pl.lit(round.standing.version),
        issued_on=pl.lit(issued_at).dt.date(),
    )


def document(scheme: Scheme, lab: str, cells: pl.DataFrame, period: Period, performance: bool) -> Document:
    """`cells` are the laboratory's `issued_cells` of the period."""
    # The code is not printed beside the name: whoever is shown both could read the round reports.
    report, name = scheme.report, scheme.labs[lab].name if lab in scheme.labs else None
    rounds = cells.group_by("round", "date", "number", "issue", "issued_on", maintain_order=True).agg(
        properties=pl.col("property").unique(maintain_order=True).str.join(", "), **scoring.COUNTS
    )
    listed = (
        Col("Round", "round", "name"),
        Col("Date", "date", "name"),
        Col(
            "Report",
            (pl.col("number") + ", ").fill_null("") + pl.format("issue {} of {}", "issue", "issued_on"),
            "name",
        ),
        Col("Properties", "properties", "prose"),
    )
    share = f" It reported in {rounds.height} of {counted(len(period.rounds), 'issued round')}."
    blocks = [
        Text("\nThis is to certify that", "centred"),
        Text(name or f"Laboratory {lab}", "display"),
        Text(f"took part in {report.title or scheme.name} {period.words}.", "centred"),
        Text(share.strip(), "centred") if len(period.rounds) > 1 else None,
        table(rounds, listed),
        section("Performance", *_performance(cells, rounds, period)) if performance else None,
        Text(
            "" if performance else "This certificate says nothing of the laboratory's performance.", "muted"
        ),
        Facts(
            [
                ("Protocol", scheme.protocol.title),
                ("Provider", report.provider),
                ("Authorised by", report.authorised_by),
                ("Contact", report.contact),
            ]
        ),
    ]
    return Document(
        title="Certificate of participation",
        subtitle=(report.title or scheme.name) + " · with performance" * performance,
        provider=report.provider or "",
        status=f"As of {rounds['issued_on'].max()!s}",
        draft=False,
        footer=f"From the issued reports, each as last amended · ilc-ops {ilc_ops.__version__}",
        blocks=present(blocks),
        paper=report.paper,
        logo=report.picture,
        ending="End of certificate",
    )


def _performance(cells: pl.DataFrame, rounds: pl.DataFrame, period: Period) -> list[Block | None]:
    round = period.rounds[-1]
    counts = (Col("Results", "reported"), *scoring.count_columns(round))
    tiles = facts(
        cells.select(**scoring.COUNTS), (), {"Results": pl.col("reported")} | scoring.count_tiles(round)
    )
    if len(period.rounds) > 1:
        properties = in_order(cells.group_by("property").agg(**scoring.COUNTS), "property")
        return [
            tiles[()],
            table(rounds, (Col("Round", "round", "name"), *counts), "By round"),
            table(properties, (PROPERTY, *counts), "By property"),
        ]
    columns = (
        *(PROPERTY, LEVEL, precision.UNIT),
        Col("Result", pl.coalesce(scoring.value(pl.coalesce("scored_mean", "mean")), "results")),
        Col("Assigned value", scoring.with_uncertainty("assigned_value", "u_assigned")[0]),
        *scoring.score_columns(round),
    )
    return [tiles[()], table(cells, columns), frame.scoring_rule(round.scheme)]


def record(scheme: Scheme, lab: str, cells: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The sheets of the workbook, from all the laboratory's `issued_cells`."""
    about = {
        "Scheme": scheme.report.title or scheme.name,
        "Provider": scheme.report.provider,
        "Laboratory": lab,
        "Name": scheme.labs[lab].name if lab in scheme.labs else None,
        "Content": "Each round as last issued. A score that was not given is empty.",
    }
    round = ("round", "date", "issue", "issued_on")
    sheets = {
        "scores": cells.select(
            *round,
            *("property", "level", pl.col("units").alias("unit"), "results"),
            pl.coalesce("scored_mean", "mean").alias("mean"),
            *_FIGURES,
            *(pl.when("official", ~scoring.WITHHELD).then(name) for name in _SCORES),
            signal=scoring.SIGNAL,
        ),
        "rounds": cells.group_by(round, maintain_order=True).agg(**scoring.COUNTS),
        "about": pl.DataFrame({"item": list(about), "value": list(about.values())}).drop_nulls(),
    }
    if scheme.protocol.gives_scores:
        return sheets
    return {"results": sheets["scores"].drop(*_FIGURES, *_SCORES, "signal"), "about": sheets["about"]}
