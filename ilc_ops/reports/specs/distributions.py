"""Charts of how results are distributed."""

from ilc_ops.reports.specs.parts import (
    BLUE,
    INK,
    MUTED,
    PALE,
    RED,
    Spec,
    bounded,
    expr,
    layers,
    limits,
    line_at,
    number,
    plain,
    where,
)


def density() -> Spec:
    # Vega's density transform takes no parameter as its bandwidth, so it works in units of sd_pt.
    curve = {
        "transform": [
            {"calculate": "(datum.mean - assigned_value) / sd_pt", "as": "z"},
            {"density": "z", "bandwidth": 0.75, "extent": [-6, 6], "steps": 120},
            {"calculate": "assigned_value + datum.value * sd_pt", "as": "at"},
        ],
        "mark": {"type": "area", "color": PALE, "opacity": 0.6, "line": {"color": BLUE}},
        "encoding": {
            "x": bounded("at", expr("title"), "assigned_value - 6 * sd_pt", "assigned_value + 6 * sd_pt"),
            "y": {
                **plain("density"),
                "stack": None,
                "axis": {"title": "Density", "labels": False, "ticks": False},
            },
        },
    }
    rug = {
        "transform": [{"filter": "abs(datum.mean - assigned_value) <= 6 * sd_pt"}],
        "mark": {"type": "rule", "color": INK, "y": expr("height"), "y2": expr("height - 8")},
        "encoding": {"x": plain("mean")},
    }
    return layers(200, curve, *limits("x"), rug)


def histogram() -> Spec:
    x = number("start", expr("title"), nice=False, padding=14)
    x["axis"] |= {"grid": False}
    y = {**plain("labs"), "axis": {"title": "Laboratories", "tickMinStep": 1, "format": "d"}}
    y["scale"] = {"domain": expr("[0, 1.12 * extent(labs)[1]]"), "nice": False}
    bars = {
        "mark": {"type": "rect", "color": PALE, "stroke": BLUE},
        "encoding": {"x": x, "x2": {"field": "end"}, "y": y, "y2": {"datum": 0}},
    }
    counts = {
        "transform": [
            {"filter": "datum.labs > 0"},
            {"calculate": "(datum.start + datum.end) / 2", "as": "middle"},
        ],
        "mark": {"type": "text", "dy": -7, "color": INK},
        "encoding": {"x": plain("middle"), "y": y, "text": {"field": "labs"}},
    }
    at = {"x": plain("start"), "y": y}
    blunders = {"mark": {"type": "square", "color": RED, "size": 70, "opacity": 1}, "encoding": at}
    words = {"type": "text", "align": expr("datum.below ? 'left' : 'right'"), "dy": -12, "color": RED}
    named = {"mark": words, "encoding": at | {"text": {"field": "off"}}}
    off, on = "isValid(datum.off)", "!isValid(datum.off)"
    return layers(
        220, where(on, bars), *limits("x"), where(on, counts), where(off, blunders), where(off, named)
    )


def normal() -> Spec:
    """Blom's plotting positions, and the line of a normal distribution with the same mean and SD."""
    moments = [{"op": op, "field": "value", "as": op} for op in ("count", "mean", "stdev")]
    x = number("quantile", "Normal quantile")
    return {
        "transform": [
            {"window": [{"op": "row_number", "as": "rank"}], "sort": [{"field": "value"}]},
            {"joinaggregate": moments},
            {"calculate": "quantileNormal((datum.rank - 0.375) / (datum.count + 0.25))", "as": "quantile"},
            {"calculate": "datum.mean + datum.stdev * datum.quantile", "as": "expected"},
        ],
        **layers(
            190,
            {
                "mark": {"type": "line", "color": MUTED, "strokeWidth": 1},
                "encoding": {"x": x, "y": plain("expected")},
            },
            {
                "mark": {"type": "circle", "color": BLUE, "size": 24},
                "encoding": {
                    "x": x,
                    "y": number("value", expr("title")),
                    "tooltip": [{"field": "lab"}, {"field": "value"}],
                },
            },
        ),
    }


def intervals() -> Spec:
    y = {
        "field": "analysis",
        "type": "nominal",
        "scale": {"domain": expr("analysis")},
        "axis": {"title": None, "ticks": False},
    }
    span = {"x": number("start", expr("title"), padding=14), "x2": {"field": "end"}, "y": y}
    at: Spec = {"x": plain("mean"), "y": y}
    return layers(
        100,
        line_at("x", "zero", RED),
        {"mark": {"type": "bar", "color": PALE, "height": 12}, "encoding": span},
        where(
            "!isValid(datum.lab)",
            {"mark": {"type": "point", "filled": True, "color": INK, "opacity": 1}, "encoding": at},
        ),
        where(
            "isValid(datum.lab)",
            {
                "mark": {"type": "circle", "color": BLUE, "size": 36, "opacity": 0.6},
                "encoding": at | {"tooltip": [{"field": "lab"}, {"field": "mean"}]},
            },
        ),
    )
