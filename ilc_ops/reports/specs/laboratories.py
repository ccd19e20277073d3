"""Charts with a mark for each laboratory."""

from ilc_ops.reports.specs.parts import (
    AMBER,
    BLUE,
    DASHED,
    INK,
    MUTED,
    PALE,
    RED,
    Spec,
    bounded,
    by_state,
    expr,
    from_parameters,
    labels,
    layers,
    limits,
    line_at,
    names,
    number,
    plain,
    points,
    where,
)

_CROWDED = "length(domain('x')) > 62"
_POINT_SIZE = expr(f"{_CROWDED} ? 16 : 45")
_LAB = names("lab", expr(f"{_CROWDED} ? length(domain('x')) + ' laboratories, not all named' : 'Laboratory'"))


def _off_scale(field: str, x: Spec) -> Spec:
    arrow = f"datum.{field} > high ? '↑' : '↓'"
    return labels(f"datum.{field} > high || datum.{field} < low", arrow, x, plain(field), dy=-11, fontSize=13)


def results() -> Spec:
    band = {
        **from_parameters(
            foot="isValid(u_assigned) ? assigned_value - 2 * u_assigned : null",
            top="assigned_value + 2 * u_assigned",
        ),
        "mark": {"type": "rect", "color": PALE, "opacity": 0.35},
        "encoding": {"y": plain("foot"), "y2": {"field": "top"}},
    }
    bars = {
        "transform": [
            {"filter": "isValid(datum.bar)"},
            {"calculate": "datum.mean - datum.bar", "as": "foot"},
            {"calculate": "datum.mean + datum.bar", "as": "top"},
        ],
        "mark": {"type": "rule", "color": MUTED},
        "encoding": {"x": _LAB, "y": plain("foot"), "y2": {"field": "top"}},
    }
    means = points(_LAB, bounded("mean", expr("title")), "lab", "mean", size=_POINT_SIZE)
    return layers(170, band, *limits("y"), bars, means, _off_scale("mean", _LAB))


def scores() -> Spec:
    y = bounded("score", expr("title"), "-reach", "reach")
    tooltip = [{"field": "lab"}, {"field": "score"}]
    bars = {
        "mark": {"type": "bar", "width": expr("min(28, 0.75 * bandwidth('x'))")},
        "encoding": {"x": _LAB, "y": y | {"stack": None}, "color": by_state("color"), "tooltip": tooltip},
    }
    signs = points(_LAB, y, "lab", "score", size=expr(f"{_CROWDED} ? 30 : 60"))
    signs["mark"] |= {"stroke": "white", "strokeWidth": 1.2}
    beyond = "abs(datum.score) > reach"
    return layers(
        125,
        *(line_at("y", f"{sign}warning", AMBER, DASHED) for sign in "+-"),
        *(line_at("y", f"{sign}action", RED) for sign in "+-"),
        bars,
        line_at("y", "0", INK),
        where("datum.state != ''", signs),
        labels(beyond, "datum.score > 0 ? '↑' : '↓'", _LAB, y, dy=-11, fontSize=13),
    )


def mandel() -> Spec:
    x = names("group", expr("grouping"))
    x["scale"] |= {"paddingInner": expr("group[0] == peek(group) ? 0 : 0.25"), "paddingOuter": 0.02}
    offset = {"field": "member", "type": "nominal", "sort": {"field": "place", "op": "min"}}
    y = bounded("value", expr("title"))
    bars = {
        "mark": {"type": "bar", "stroke": "white", "strokeWidth": expr("length(value) > 120 ? 0 : 0.5")},
        "encoding": {
            "x": x,
            "xOffset": offset,
            "y": y | {"stack": None},
            "color": by_state("color"),
            "tooltip": [
                {"field": "group", "title": "for"},
                {"field": "member", "title": "of"},
                {"field": "value"},
            ],
        },
    }
    critical = {
        "transform": [
            {"filter": "isValid(datum.critical)"},
            {"aggregate": [], "groupby": ["critical"]},
            {"calculate": "low < 0 ? [datum.critical, -datum.critical] : [datum.critical]", "as": "at"},
            {"flatten": ["at"]},
        ],
        "mark": {"type": "rule", "color": RED, "strokeDash": DASHED, "strokeWidth": 1},
        "encoding": {"y": plain("at")},
    }
    named = labels("datum.named", "datum.member", x, y, dy=expr("datum.value > 0 ? -7 : 8"), fontSize=9)
    named["encoding"]["xOffset"] = offset | {"bandPosition": 0.5}
    return layers(140, bars, critical, line_at("y", "0", INK), named)


def raw() -> Spec:
    dots = points(_LAB, number("value", expr("title"), padding=10), "lab", "value", size=_POINT_SIZE)
    dots["mark"]["opacity"] = 0.75
    return layers(190, line_at("y", "centre", INK), dots)


def box() -> Spec:
    y = number("q1", expr("title"), padding=10)
    width = expr("min(28, 0.65 * bandwidth('x'))")
    five = [{"op": op, "field": "value", "as": op} for op in ("min", "q1", "median", "q3", "max")]
    tooltip = [{"field": field} for field in ("lab", "max", "median", "min")]
    boxes = {
        "transform": [{"aggregate": five, "groupby": ["lab"]}],
        "encoding": {"x": _LAB, "tooltip": tooltip},
        "layer": [
            {
                "mark": {"type": "rule", "color": MUTED},
                "encoding": {"y": plain("min"), "y2": {"field": "max"}},
            },
            {
                "mark": {"type": "bar", "color": PALE, "width": width},
                "encoding": {"y": y, "y2": {"field": "q3"}},
            },
            {
                "mark": {"type": "tick", "color": INK, "thickness": 1.5, "size": width},
                "encoding": {"y": plain("median")},
            },
        ],
    }
    return layers(200, line_at("y", "centre", BLUE, DASHED), boxes)


def youden() -> Spec:
    x, y = (bounded(field, expr(f"{field}_title"), "-reach", "reach") for field in ("first", "second"))
    frames = [
        {
            **from_parameters(start=f"-{limit}", end=limit),
            "mark": {
                "type": "rect",
                "filled": False,
                "stroke": colour,
                "strokeDash": dash,
                "strokeWidth": 1.2,
            },
            "encoding": {
                "x": plain("start"),
                "x2": {"field": "end"},
                "y": plain("start"),
                "y2": {"field": "end"},
            },
        }
        for limit, colour, dash in (("warning", AMBER, DASHED), ("action", RED, []))
    ]
    diagonal = {
        **frames[0],
        **from_parameters(start="-reach", end="reach"),
        "mark": {"type": "rule", "color": PALE},
    }
    inward = {
        "align": expr("datum.first > reach / 2 ? 'right' : 'left'"),
        "dx": expr("datum.first > reach / 2 ? -7 : 7"),
    }
    return layers(
        200,
        diagonal,
        *frames,
        points(x, y, "lab", "first", "second", size=expr("length(lab) > 60 ? 20 : 40")),
        labels("datum.named", "datum.lab", x, y, **inward),
    )
