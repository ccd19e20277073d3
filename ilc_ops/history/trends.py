"""The step that follows laboratories from round to round."""

import polars as pl

from ilc_ops.history import alerts, charts, indicators
from ilc_ops.history.panel import CARRIES, assemble
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import Step, Tables

_TEXT, _WHOLE, _NUMBER, _FLAG = pl.String(), pl.Int32(), pl.Float64(), pl.Boolean()
_SCHEMA = pl.Schema(
    dict.fromkeys(("scheme", "round", "property", "lab"), _TEXT)
    | {"rounds": _WHOLE, "levels": _WHOLE}
    | dict.fromkeys(("z_mean", "spread", "ewma", "ewma_limit", "cusum_input"), _NUMBER)
    | dict.fromkeys(("cusum_high", "cusum_low", "cusum_limit"), _NUMBER)
    | {"bias_alarm": _FLAG, "cusum_scatter": _NUMBER, "scatter_alarm": _FLAG, "rsz": _NUMBER, "rlp": _NUMBER}
    | {"j_sum": _WHOLE, "share_satisfactory": _NUMBER, "two_warnings": _FLAG}
    | {"recent_rounds": _WHOLE, "rsz_recent": _NUMBER, "rlp_recent": _NUMBER}
)


def follow(tables: Tables, scheme: Scheme) -> Tables:
    """One round's `lab_trends` and `lab_alerts`, and what the next round needs."""
    panel = assemble(tables)
    if tables["lab_stats"].is_empty():
        return {"lab_trends": _SCHEMA.to_frame(), "lab_alerts": alerts.SCHEMA.to_frame(), **panel.carried()}
    chart = charts.Charts(panel, scheme.trends.false_alarm_rate)
    running = indicators.advance(chart, scheme.trends.recent_rounds)
    charted = charts.advance(chart)
    place = {"scheme": pl.lit(scheme.name), "round": pl.lit(panel.round_names[-1])}
    trends = running.with_columns(
        **place,
        cusum_input=charted.standardised,
        cusum_high=chart["high"]["total"],
        cusum_low=chart["low"]["total"],
        cusum_limit=chart.bias_limit,
        bias_alarm=chart.bias_alarm(),
        cusum_scatter=chart["scatter"]["total"],
        scatter_alarm=chart.alarm("scatter"),
    )
    listed = alerts.list_alerts(chart, charted, trends["z_mean"].to_numpy(), scheme.trends)
    return {
        "lab_trends": trends.filter(charted.scored).select(list(_SCHEMA)).cast(_SCHEMA),
        "lab_alerts": listed.with_columns(**place).select(list(alerts.SCHEMA)).cast(alerts.SCHEMA),
        **panel.carried(),
    }


STEP = Step(
    "trends",
    ("scores", "lab_stats"),
    ("lab_trends", "lab_alerts"),
    follow,
    reach="history",
    carries=CARRIES,
    finds=False,
)
