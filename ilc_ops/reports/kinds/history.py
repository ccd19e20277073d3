"""The history in a laboratory's own report: its indicators and control charts."""

import polars as pl

from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Section, Table, Text
from ilc_ops.reports.round import Round
from ilc_ops.reports.tabulate import PROPERTY, Col, Key, charts, tables, when
from ilc_ops.settings.history import CHARTED_ROUNDS

MOST_PRINTED = 12  # With more properties, the PDF charts only those in alarm.


def history(round: Round, cells: pl.DataFrame) -> dict[Key, list[Table | Text | Section]]:
    positions = round.scan("rounds").select("round", "position").sort("position").collect()
    earlier = positions.filter(pl.col("position") <= round.table("rounds")["position"][0]).tail(
        CHARTED_ROUNDS
    )
    each = ("lab", "property")
    reported = cells.select(*each, "warning").unique(each, maintain_order=True).with_row_index("order")
    trends = (
        round.scan("lab_trends")
        .filter(pl.col("round").is_in(earlier["round"].implode()))
        .collect()
        .join(earlier, on="round")
        .join(reported, on=each)
        .filter(pl.len().over(each) > 1)
        .sort("order", "position")
    )
    state = when(pl.col("z_mean").abs() > pl.col("warning"), "warning").fill_null("")
    scores = charts(
        "control",
        trends,
        each,
        {"round": "round", "z": pl.col("z_mean").round(2), "state": state},
        {"warning": "warning"},
        "Your mean z in each round, each level's z taken at most ± 3.",
        half=True,
    )
    sums = charts(
        "cusum",
        trends,
        each,
        {
            "round": "round",
            "high_sum": pl.col("cusum_high").round(2),
            "low_sum": -pl.col("cusum_low").round(2),
            "state": when(pl.col("bias_alarm"), "action").fill_null(""),
        },
        {"limit": pl.col("cusum_limit").last()},
        f"Evidence of a high bias (solid) or a low one (dotted). {wording.ACTION} alarm.",
        half=True,
    )
    alarms = {"bias_alarm": "bias", "scatter_alarm": "scatter", "two_warnings": "two signals in a row"}
    raised = pl.concat_str(
        [when(pl.col(flag), word) for flag, word in alarms.items()], separator=", ", ignore_nulls=True
    )
    tone = when(raised != "", "warning")
    latest = trends.unique(each, keep="last", maintain_order=True).with_columns(
        alarms=wording.marked(raised, tone)
    )
    columns = (
        PROPERTY,
        Col("Rounds", "rounds"),
        Col("Satisfactory\xa0%", numbers.fixed(pl.col("share_satisfactory") * 100, 0)),
        Col("RSZ", numbers.fixed("rsz", 2)),
        Col("RLP", numbers.fixed("rlp", 2)),
        Col("J sum", "j_sum"),
        Col("Alarm", "alarms", "name", tone),
    )
    note = "RSZ = Σz / √n and RLP = √(Σz² / n), over all your scores so far. A J sum of ± 8 calls for action."
    found: dict[Key, list[Table | Text | Section]] = {
        key: [rows] for key, rows in tables(latest, ("lab",), columns, note=note).items()
    }
    quiet = (pl.col("alarms") == "") & (pl.len().over("lab") > MOST_PRINTED)
    for lab in latest.filter(quiet)["lab"].unique():
        found[lab,].append(
            Text("The PDF charts only the properties in alarm; the HTML report charts them all.", "muted")
        )
    for lab, name, remark, screen_only in latest.select(*each, "alarms", quiet=quiet).iter_rows():
        drawn = [scores[lab, name], sums[lab, name]]
        found[lab,].append(Section(name, drawn, name, remark, screen_only=screen_only))
    return found
