"""The pieces that Vega-Lite specs are put together from."""

from typing import Any

Spec = dict[str, Any]

INK, MUTED, BLUE, PALE, AMBER, RED = "#1d2733", "#5a6675", "#3b6ea5", "#a9c1dc", "#c77700", "#b3261e"
DASHED, DOTTED = [6, 4], [2, 3]

# Each state has a shape as well as a colour. Tables use the same shapes.
STATES = {
    "": (BLUE, "circle"),
    "warning": (AMBER, "triangle-up"),
    "action": (RED, "square"),
    "removed": (INK, "diamond"),
}


def expr(code: str) -> Spec:
    return {"expr": code}


def by_state(channel: str) -> Spec:
    looks = [colour if channel == "color" else shape for colour, shape in STATES.values()]
    return {
        "field": "state",
        "type": "nominal",
        "scale": {"domain": list(STATES), "range": looks},
        "legend": None,
    }


def number(field: str, title: str | Spec | None, **scale: Any) -> Spec:
    return {
        "field": field,
        "type": "quantitative",
        "scale": {"zero": False, **scale},
        "axis": {"title": title},
    }


def bounded(field: str, title: str | Spec | None, low: str = "low", high: str = "high") -> Spec:
    """An axis between two parameters. What lies beyond is drawn at its end."""
    return number(field, title, domain=expr(f"[{low}, {high}]"), clamp=True, nice=False)


def logarithmic(field: str, title: str | Spec) -> Spec:
    channel = number(field, title, type="log", nice=False, padding=16)
    del channel["scale"]["zero"]
    channel["axis"] |= {"format": ".12~f", "tickCount": 8, "labelOverlap": "greedy", "labelSeparation": 6}
    return channel


def names(field: str, title: str | Spec | None) -> Spec:
    """An axis of names in the order of the data, turned when they would collide.

    When even so they do not fit, every second or third is shown, the last among them.
    """
    distinct = "domain('x')"
    crowded = f"length(join({distinct}, '   ')) * 6.5 > width"
    step = f"max(1, ceil(length({distinct}) * 11 / width))"
    from_end = f"length({distinct}) - 1 - indexof({distinct}, datum.value)"
    axis = {
        "title": title,
        "labelAngle": expr(f"{crowded} ? 270 : 0"),
        "labelAlign": expr(f"{crowded} ? 'right' : 'center'"),
        "labelBaseline": expr(f"{crowded} ? 'middle' : 'top'"),
        "labelFontSize": expr(f"length({distinct}) * 14 > width ? 9 : 11"),
        "labelExpr": f"({from_end}) % {step} == 0 ? datum.label : ''",
        "ticks": False,
        "labelPadding": 5,
    }
    return {"field": field, "type": "nominal", "scale": {"domain": expr(field)}, "axis": axis}


def plain(field: str) -> Spec:
    """A field on an axis that another layer has described."""
    return {"field": field, "type": "quantitative"}


def from_parameters(**fields: str) -> Spec:
    """The data of a layer that has one row, worked out from the parameters. A null gives no row."""
    steps: list[Spec] = [{"calculate": code, "as": name} for name, code in fields.items()]
    return {
        "data": {"values": [{}]},
        "transform": [*steps, *({"filter": f"isValid(datum.{name})"} for name in fields)],
    }


def line_at(channel: str, parameter: str, colour: str, dash: list[int] | None = None) -> Spec:
    mark = {"type": "rule", "color": colour, "strokeDash": dash or [], "strokeWidth": 1.2}
    return {**from_parameters(at=parameter), "mark": mark, "encoding": {channel: plain("at")}}


def limits(channel: str) -> list[Spec]:
    """The assigned value, with dashed warning limits and solid action limits."""
    return [
        line_at(channel, "assigned_value", INK),
        *(line_at(channel, f"warning_{end}", AMBER, DASHED) for end in ("low", "high")),
        *(line_at(channel, f"action_{end}", RED) for end in ("low", "high")),
    ]


def points(x: Spec, y: Spec, *tooltip: str, size: int | Spec = 45) -> Spec:
    return {
        "mark": {"type": "point", "filled": True, "size": size, "opacity": 1},
        "encoding": {
            "x": x,
            "y": y,
            "color": by_state("color"),
            "shape": by_state("shape"),
            "tooltip": [{"field": field} for field in tooltip],
        },
    }


def labels(only: str, text: str, x: Spec, y: Spec, **mark: Any) -> Spec:
    """`text` beside the rows for which `only` holds. Both are expressions."""
    return {
        "transform": [{"filter": only}, {"calculate": text, "as": "label"}],
        "mark": {"type": "text", "fontSize": 10, "color": INK, "limit": 110, **mark},
        "encoding": {"x": x, "y": y, "text": {"field": "label"}},
    }


def where(test: str, layer: Spec) -> Spec:
    return {**layer, "transform": [{"filter": test}, *layer.get("transform", ())]}


def layers(height: int, *parts: Spec) -> Spec:
    return {"height": height, "layer": list(parts)}
