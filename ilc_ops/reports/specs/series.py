"""Charts over levels and over rounds."""

from ilc_ops.reports.specs.parts import (
    AMBER,
    BLUE,
    DASHED,
    INK,
    RED,
    Spec,
    expr,
    layers,
    logarithmic,
    names,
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
