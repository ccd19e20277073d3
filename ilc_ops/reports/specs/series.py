"""Charts over levels and over rounds."""

from ilc_ops.reports.specs.parts import (
    AMBER,
    BLUE,
    DASHED,
    DOTTED,
    INK,
    MUTED,
    RED,
    Spec,
    bounded,
    expr,
    layers,
    line_at,
    logarithmic,
    names,
    number,
    plain,
    points,
    where,
)

_LEGEND = {"title": None, "orient": "top", "offset": 4}


def _by_series(channel: str, looks: list[object]) -> Spec:
    scale = {"domain": expr("series"), "range": looks}
    return {channel: {"field": "series", "type": "nominal", "scale": scale, "legend": _LEGEND}}


def levels() -> Spec:
    """Values found against the level, on log axes, with a line through any values fitted."""
    x, colour = logarithmic("mean", expr("level_title")), _by_series("color", [BLUE, AMBER, INK])
    found = {
        "mark": {
            "type": "point",
            "filled": True,
            "opacity": 0.85,
            "size": expr("length(mean) > 60 ? 16 : 50"),
        },
        "encoding": {
            "x": x,
            "y": logarithmic("found", expr("title")),
            **colour,
            **_by_series("shape", ["circle", "triangle-up", "square"]),
            "tooltip": [{"field": field} for field in ("level", "series", "mean", "found")],
        },
    }
    fitted = {
        "mark": {"type": "line", "strokeWidth": 1.4},
        "encoding": {"x": x, "y": plain("fitted"), **colour},
    }
    return layers(240, where("datum.fitted > 0", fitted), where("datum.found > 0", found))


def cvr() -> Spec:
    x = logarithmic("mean", expr("level_title"))
    curves = [
        where(
            f"datum.{field} > 0",
            {
                "mark": {"type": "line", "color": colour, "strokeDash": dash},
                "encoding": {"x": x, "y": plain(field)},
            },
        )
        for field, colour, dash in (("aim", AMBER, DASHED), ("most", RED, []))
    ]
    return layers(220, *curves, points(x, logarithmic("cvr", "CVR (%)"), "level", "mean", "cvr", size=55))


def _line(x: Spec, field: str, colour: str, dash: list[int], width: float = 1.5) -> Spec:
    mark = {"type": "line", "color": colour, "strokeDash": dash, "strokeWidth": width}
    return {"mark": mark, "encoding": {"x": x, "y": plain(field)}}


def control() -> Spec:
    x, y = names("round", None), bounded("z", "Mean z", "-3.5", "3.5")
    return layers(
        130,
        *(line_at("y", f"{sign}warning", AMBER, DASHED) for sign in "+-"),
        line_at("y", "0", INK),
        _line(x, "z", BLUE, [], 1),
        points(x, y, "round", "z", size=30),
    )


def cusum() -> Spec:
    x, y = names("round", None), number("high_sum", "Cumulative sum", zero=True)
    larger = {"calculate": "datum.high_sum >= -datum.low_sum ? datum.high_sum : datum.low_sum", "as": "sum"}
    alarms = where("datum.state != ''", {**points(x, plain("sum"), "round", "sum"), "transform": [larger]})
    high = _line(x, "high_sum", BLUE, [])
    high["encoding"]["y"] = y
    return layers(
        130,
        *(line_at("y", f"{sign}limit", RED) for sign in "+-"),
        high,
        _line(x, "low_sum", MUTED, DOTTED),
        alarms,
    )


def heat() -> Spec:
    x = names("lab", None)
    x["axis"] |= {"domain": False}
    y = {"field": "round", "type": "nominal", "axis": {"title": None, "ticks": False, "domain": False}}
    y["sort"] = {"field": "position", "op": "min"}
    shades = {
        "domain": [0, 10, 50],
        "range": ["#e6edf5", "#f6d9a0", RED],
        "clamp": True,
        "interpolate": "rgb",
    }
    legend = {
        "title": "Signals (%)",
        "titleOrient": "left",
        "orient": "top",
        "offset": 4,
        "gradientThickness": 8,
        "gradientLength": 120,
    }
    cells = {
        "mark": {"type": "rect", "stroke": "white"},
        "encoding": {
            "color": {**plain("percent"), "scale": shades, "legend": legend},
            "tooltip": [{"field": field} for field in ("lab", "round", "scores", "signals")],
        },
    }
    counts = {
        "mark": {"type": "text", "fontSize": 9, "color": expr("datum.percent > 33 ? 'white' : 'black'")},
        "encoding": {"text": {"field": "signals"}},
    }
    return {
        "height": {"step": 16},
        "encoding": {"x": x, "y": y},
        "layer": [cells, where("datum.signals > 0", counts)],
    }
