"""The history in a laboratory's own report: its scores as issued, then what they add up to."""

from dataclasses import replace

import polars as pl

from ilc_ops.reports import numbers, pictures, wording
from ilc_ops.reports.document import Block, Column, Table, present
from ilc_ops.reports.parts import overview, scoring
from ilc_ops.reports.round import MAIN, Round, in_order
from ilc_ops.reports.tabulate import PROPERTY, Col, Key, noted, tables, when
from ilc_ops.settings.history import CHARTED_ROUNDS

PAST_ROUNDS = 8
_EACH = ("lab", "property")
_LONG_RUN = (
    "The pictures run from round {0} on the left to round {1}. Green is in order. The cumulative sum adds up "
    "small deviations that keep the same sign: upward for high results, downward for low ones. When it "
    "leaves the green, check your calibration and standards."
)
_INDICATORS = (
    "RSZ tells whether you lie to one side: beyond ± 2 it points to a bias. RLP is the usual size of your z: "
    "about 1 is normal, and 2 is twice the error expected."
)
_RECENT = " Both cover your latest {} rounds, and count no z as beyond ± 3."


def history(round: Round, cells: pl.DataFrame) -> dict[Key, list[Block]]:
    positions = round.scan("rounds").select("round", "position").sort("position").collect()
    rounds = positions.filter(pl.col("position") <= round.table("rounds")["position"][0]).tail(CHARTED_ROUNDS)
    reported = (
        cells.select(*_EACH, "warning", "action").unique(_EACH, maintain_order=True).with_row_index("order")
    )
    past, trends = (
        _past_scores(round, rounds["round"].to_list()[:-1], reported),
        _trends(round, rounds, reported),
    )
    return {key: present([past.get(key), trends.get(key)]) for key in past | trends}


def _past_scores(round: Round, earlier: list[str], reported: pl.DataFrame) -> dict[Key, Table]:
    """A row for each property and level. Where levels are named anew in each round, the cells name them."""
    if round.issued_scores is None:
        return {}
    issued: list[pl.DataFrame] = []
    for name in reversed(earlier):
        if len(issued) < PAST_ROUNDS and len(scores := round.issued_scores([name])):
            issued.insert(0, scores.with_columns(round=pl.lit(name)))
    if not issued:
        return {}
    rows, names = pl.concat(issued).filter(MAIN), round.scheme.names
    rows = rows.with_columns(
        pl.col(kind).replace({name: names[kind].declared(name) or name for name in rows[kind].unique()})
        for kind in _EACH
    )
    text, tone = overview.short_score(round)
    line = ("lab", "order", "property", "slot")
    steady = pl.col("level").n_unique().over(line) == 1
    rows = (
        in_order(rows.join(reported, on=_EACH), "level")
        .with_columns(slot=pl.int_range(pl.len()).over(*_EACH, "round"), text=text, tone=tone)
        .with_columns(
            level=pl.when(steady).then("level"),
            text=pl.when(steady).then("text").otherwise(pl.format("{}: {}", "level", "text")),
        )
    )
    headers = [each["round"][0] for each in issued]
    picked = {
        f"{part}{at}": pl.col(part).filter(pl.col("round") == name).first()
        for at, name in enumerate(headers)
        for part in ("text", "tone")
    }
    wide = rows.group_by(line).agg(pl.col("level").first(), **picked).sort(line)
    columns = (
        PROPERTY,
        Col("Level", "level", "name"),
        *(Col(f"{at}", f"text{at}", tone=pl.col(f"tone{at}")) for at in range(len(headers))),
    )
    found, symbol = {}, scoring.symbol_of(rows)
    caption = f"Your earlier {'z-scores' if symbol == 'z' else f'scores ({symbol})'}, as issued"
    for key, each in tables(wide, ("lab",), columns).items():
        # A round's name is a user's text, in which an underscore is no subscript.
        named: list[Column] = [
            replace(column, header=headers[int(column.header)]) if column.header.isdigit() else column
            for column in each.columns
        ]
        found[key] = Table(named, caption, noted(named[1:], "", overview.LEGEND))
    return found


def _trends(round: Round, rounds: pl.DataFrame, reported: pl.DataFrame) -> dict[Key, Table]:
    places = rounds.select("round", place=pl.int_range(pl.len()) / max(1, rounds.height - 1))
    trends = (
        round.scan("lab_trends")
        .filter(pl.col("round").is_in(rounds["round"].implode()))
        .collect()
        .join(places, on="round")
        .join(reported, on=_EACH)
        .filter(pl.len().over(_EACH) > 1)
        .sort("order", "place")
    )
    drawn = trends.group_by(_EACH).agg(control=pictures.control(), sums=pictures.sums())
    latest = trends.unique(_EACH, keep="last", maintain_order=True).join(
        drawn, on=_EACH, maintain_order="left"
    )
    high = pl.col("cusum_high") >= pl.col("cusum_low")
    alarms = (
        when(pl.col("bias_alarm") & high, "You keep reading high."),
        when(pl.col("bias_alarm") & ~high, "You keep reading low."),
        when(pl.col("scatter_alarm"), "You scatter widely."),
        when(pl.col("two_warnings"), "Signals twice running."),
    )
    raised = pl.concat_str(alarms, separator=" ", ignore_nulls=True).replace("", None)
    tone = when(raised.is_not_null(), "warning")
    columns = (
        PROPERTY,
        Col("Mean z by round", "control", "picture"),
        Col("Cumulative sum", "sums", "picture"),
        Col("Satisfactory", pl.format("{}\xa0%", numbers.fixed(pl.col("share_satisfactory") * 100, 0))),
        Col("RSZ", numbers.fixed(pl.coalesce("rsz_recent", "rsz"), 1)),
        Col("RLP", numbers.fixed(pl.coalesce("rlp_recent", "rlp"), 1)),
        Col("What it says", pl.coalesce(wording.marked(raised, tone), pl.lit("No alarm.")), "prose", tone),
    )
    note = f"{_LONG_RUN.format(rounds['round'][0], round.name)} {_INDICATORS}"
    # An issue from before the recent indicators has those over all rounds.
    note += _RECENT.format(round.scheme.trends.recent_rounds) if latest["rsz_recent"].count() else ""
    listed = tables(latest, ("lab",), columns, "The long run")
    return {key: replace(each, note=note) for key, each in listed.items()}
