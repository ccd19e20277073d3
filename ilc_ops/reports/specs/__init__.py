"""One Vega-Lite spec for each kind of chart. A `Chart` holds only the data that fill it."""

import json
from functools import cache

from ilc_ops.reports.document import Chart
from ilc_ops.reports.specs import distributions, laboratories, series
from ilc_ops.reports.specs.parts import INK, MUTED, Spec

VEGA_LITE = "6.4"
WIDTH = 760

_KINDS = {
    make.__name__: make
    for make in (
        *(laboratories.results, laboratories.scores, laboratories.mandel),
        *(laboratories.raw, laboratories.box, laboratories.youden),
        *(distributions.density, distributions.histogram, distributions.normal, distributions.intervals),
        *(series.levels, series.cvr, series.heat),
    )
}
_TEXT = {
    "labelFontSize": 11,
    "labelColor": INK,
    "titleFontSize": 11,
    "titleColor": MUTED,
    "titleFontWeight": "normal",
}
_CONFIG = {
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "aria": False,
    "view": {"stroke": None},
    "axis": {
        **_TEXT,
        "gridColor": "#edf0f4",
        "domainColor": "#a9b4c0",
        "tickColor": "#a9b4c0",
        "labelLimit": 360,
        "maxExtent": 380,
    },
    "axisQuantitative": {"format": "~f", "tickCount": 6, "labelOverlap": True, "labelSeparation": 4},
    "legend": _TEXT,
}


@cache
def spec(kind: str) -> Spec:
    frame = {
        "width": WIDTH,
        "autosize": {"type": "fit-x", "contains": "padding"},
        "background": "transparent",
    }
    return {
        **frame,
        "padding": {"left": 2, "top": 8, "right": 8, "bottom": 2},
        "config": _CONFIG,
        **_KINDS[kind](),
    }


def filled(chart: Chart) -> Spec:
    """The whole spec of one chart. Every entry of its data is a parameter, and the lists make its rows."""
    data = json.loads(chart.data)
    columns = {name: values for name, values in data.items() if isinstance(values, list)}
    return {
        **spec(chart.kind),
        "width": WIDTH / 2 if chart.half else WIDTH,
        "params": [{"name": name, "value": value} for name, value in data.items()],
        "data": {
            "values": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        },
    }
