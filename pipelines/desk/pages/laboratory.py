"""A laboratory: its scores over the years, its alerts and its files."""

import polars as pl
from starlette.responses import Response

from ilc_ops.reports.document import Block, Column, Facts, Table
from ilc_ops.reports.kinds.history import history
from ilc_ops.reports.parts import overview, scoring
from ilc_ops.reports.round import MAIN, Round, in_order
from ilc_ops.reports.tabulate import PROPERTY, Col, facts, noted, table, when
from ilc_ops.reports.wording import message
from ilc_ops.settings.declarations import Lab
from pipelines.desk.pages import shared
from pipelines.desk.visit import Missing, Visit, link

_MOST_ALERTS = 100
_MOST_CELLS = 3000  # Of the grid, whose older rounds then have pages of their own.


def show(visit: Visit) -> Response:
    lab, current = visit["lab"], visit.current
    declared = visit.scheme.labs.get(lab)
    who = current.read("participation", visit.name).filter(lab=lab) if current else pl.DataFrame()
    if declared is None and who.is_empty():
        raise Missing(f"{visit.name} has no laboratory '{lab}'.")
    about = declared or Lab()
    parts: dict[str, list[Block | None]] = {}
    older = None
    if current and len(who):
        rounds = [name for name in current.rounds(visit.name) if name in who["round"]]
        latest = shared.opened(visit, rounds[-1], lab=lab)
        scores = current.scan("scores", visit.name).filter(MAIN, lab=lab).collect()
        parts["Alerts"] = [_alerts(latest, rounds)]
        if len(scores) and latest.scheme.protocol.gives_scores:
            scores = scores.join(latest.limits(scores["property"]), on="property")
            totals = scores.select(rounds=pl.col("round").n_unique(), **scoring.COUNTS)
            grid, older = _grid(visit, latest, scores, [name for name in rounds if name in scores["round"]])
            parts["Scores"] = [
                facts(totals, (), {"Rounds": "rounds", **scoring.count_tiles(latest)})[()],
                grid,
            ]
            parts["Trends, as its own report has them"] = [
                *history(latest, in_order(scores, "property")).get((lab,), [])
            ]
        parts["Files"] = [_files(visit, lab)]
        absent = who.filter(pl.col("status") != "reported")
        parts["Rounds missed or late"] = [
            table(absent, [Col("Round", "round", "name"), Col("State", "status", "name")])
        ]
    contact = Facts(
        [("Email", about.email), ("Country", about.country), ("Also known as", "; ".join(about.aliases))]
    )
    return visit.show("lab", lab=lab, about=about, contact=contact, parts=parts, older=older)


def _alerts(latest: Round, rounds: list[str]) -> Table | None:
    """Those that stand, and earlier ones where they were first raised."""
    standing = pl.col("round") == rounds[-1]
    rows = latest.scan("lab_alerts").filter(standing | pl.col("new")).collect()
    place = pl.col("round").replace_strict(rounds, range(len(rounds)), default=-1, return_dtype=pl.Int64)
    columns = (
        Col("Round", "round", "name"),
        PROPERTY,
        Col("Alert", message(), "prose", when(standing, "warning")),
    )
    note = f"These are the latest {_MOST_ALERTS} of {len(rows):,}." * (len(rows) > _MOST_ALERTS)
    return table(rows.sort(-place, "rank").head(_MOST_ALERTS), columns, note=note)


def _grid(visit: Visit, latest: Round, scores: pl.DataFrame, rounds: list[str]) -> tuple[Table, str | None]:
    """Properties down and rounds across, and the newest round that is left out."""
    properties = in_order(scores.select("property").unique(), "property")
    until = visit.query.get("until")
    rounds = rounds[: rounds.index(until) + 1] if until in rounds else rounds
    shown = rounds[-max(1, _MOST_CELLS // len(properties)) :]
    text, tone = overview.short_score(latest)
    gravity = scoring.SIGNAL.replace_strict({"action": 3, "warning": 2, "satisfactory": 0}, default=1)
    worst = (
        scores.filter(pl.col("round").is_in(shown))
        .sort(gravity, scoring.SCORE.abs())
        .unique(("round", "property"), keep="last")
        .select("round", "property", text=text, tone=tone)
    )
    columns, named = (
        [],
        [visit.link("/score", lab=visit["lab"], property=name) for name in properties["property"]],
    )
    for name in shown:
        cells = properties.join(worst.filter(round=name), on="property", how="left", maintain_order="left")
        texts, end = cells["text"].fill_null("").to_list(), link("", round=name).replace("?", "&")
        addresses = [start + end if cell else "" for start, cell in zip(named, texts, strict=True)]
        columns.append(Column(name, texts, tones=cells["tone"].fill_null("").to_list(), links=addresses))
    note = noted(
        columns, "Of a property's levels, the worst is shown. Open a score for them all.", overview.LEGEND
    )
    first = Column("Property", properties["property"].to_list(), "name")
    older = rounds[-len(shown) - 1] if len(rounds) > len(shown) else None
    caption = f"{scoring.symbol_of(scores)} by property and round"
    return Table([first, *columns], caption, note, "grid" if len(shown) > 12 else ""), older


def _files(visit: Visit, lab: str) -> Table | None:
    current = visit.published
    sources = [
        current.scan(name, visit.name).filter(lab=lab).select("source_file").unique()
        for name in ("result_history", "not_tested")
    ]
    sources.append(
        current.scan("findings", visit.name).filter(lab=lab, severity="error").select("source_file")
    )
    own = pl.concat(sources).collect()["source_file"]
    return shared.files_table(
        visit, current.read("submissions", visit.name).filter(pl.col("source_file").is_in(own.implode()))
    )
