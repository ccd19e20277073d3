"""The charts with a mark for each laboratory, drawn directly for print. `specs` has them for the screen.

Vega measures every name on their axis several times, which takes it a tenth of a second a chart.
"""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any
from xml.sax.saxutils import escape

from ilc_ops.reports.document import Chart
from ilc_ops.reports.pictures import short_label
from ilc_ops.reports.specs import WIDTH
from ilc_ops.reports.specs.parts import AMBER, INK, MUTED, PALE, RED, STATES

Data = dict[str, Any]
_TOP, _LETTER, _CROWDED = 16, 6.5, 62
# Outlines within a square of side 2.
_SHAPES = {
    "circle": "M -1 0 a 1 1 0 1 0 2 0 a 1 1 0 1 0 -2 0",
    "square": "M -1 -1 h 2 v 2 h -2z",
    "triangle-up": "M 0 -.87 l 1 1.74 h -2z",
    "diamond": "M -1 0 l 1 -1 l 1 1 l -1 1z",
}


class Plot:
    """Names along, and numbers up from `low` to `high`. What lies beyond is drawn at the end."""

    def __init__(self, width: float, height: int, names: Sequence[str], low: float, high: float) -> None:
        self.width, self.foot, self.low, self.high = width, _TOP + height, low, high
        self.names = {name: at for at, name in enumerate(dict.fromkeys(names))}
        self.ticks = ticks(low, high)
        self.left = 26 + _LETTER * max(map(len, self.ticks.values()))
        self.band = (width - 8 - self.left) / len(self.names)
        self.crowded = len(self.names) > _CROWDED
        self.marks: list[str] = []
        for value, label in self.ticks.items():
            self.line(value, "#edf0f4")
            self.text(self.left - 6, self.y(value) + 4, label, 'text-anchor="end"')

    def x(self, name: str) -> float:
        return self.left + (self.names[name] + 0.5) * self.band

    def y(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return self.foot - max(0, min(1, share)) * (self.foot - _TOP)

    def text(self, x: float, y: float, words: str, looks: str = "", *, turned: bool = False) -> None:
        words = "".join(letter if letter.isprintable() else " " for letter in words)
        place = f"translate({x:.1f} {y:.1f}){' rotate(-90)' * turned}"
        self.marks.append(f'<text transform="{place}" {looks}>{escape(words)}</text>')

    def line(self, value: float | None, colour: str, *, dashed: bool = False) -> None:
        if value is not None:
            looks = f'stroke="{colour}" stroke-width="1.2"' + ' stroke-dasharray="6 4"' * dashed
            self.marks.append(f'<path d="M {self.left} {self.y(value):.1f} H {self.width - 8}" {looks}/>')

    def bar(self, x: float, wide: float, start: float, end: float, colour: str, opacity: float = 1) -> None:
        outline = (
            f"M {x - wide / 2:.2f} {self.y(start):.1f} V {self.y(end):.1f} h {wide:.2f} V {self.y(start):.1f}"
        )
        self.marks.append(f'<path d="{outline}" fill="{colour}" opacity="{opacity}"/>')

    def point(self, name: str, value: float, state: str, area: int) -> None:
        colour, shape = STATES[state]
        radius = math.sqrt(area) / (1.5 if state else 2)
        place = f"translate({self.x(name):.1f} {self.y(value):.1f}) scale({radius:.1f})"
        edge = 'stroke="#fff" stroke-width=".2"' * bool(state)
        self.marks.append(f'<path transform="{place}" d="{_SHAPES[shape]}" fill="{colour}" {edge}/>')

    def arrow_if_off(self, name: str, value: float) -> None:
        if not self.low <= value <= self.high:
            looks = 'font-size="13" stroke="#fff" stroke-width="2.5" paint-order="stroke"'
            self.text(self.x(name), self.y(value) - 6, "↑" if value > self.high else "↓", looks)

    def svg(self, title: str, along: str | None = None) -> str:
        """Names are turned when they would collide. If that is not enough, every second or third is shown."""
        count, room = len(self.names), self.band * len(self.names)
        labels = {name: short_label(name) for name in self.names}
        longest = max(map(len, labels.values())) * _LETTER
        turned, size = longest + _LETTER > self.band, 9 if self.band < 14 else 11
        for name in list(self.names)[:: -math.ceil(11 / self.band)]:
            x, y = (self.x(name) + size / 3, self.foot + 5) if turned else (self.x(name), self.foot + 14)
            looks = f'font-size="{size}"' + ' text-anchor="end"' * turned
            self.text(x, y, labels[name], looks, turned=turned)
        height = self.foot + 24 + (longest * size / 11 + 3 if turned else 11)
        along = along or (f"{count} laboratories, not all named" if self.crowded else "Laboratory")
        self.text(self.left + room / 2, height - 5, along, f'fill="{MUTED}"')
        fitting = min(11, 2 * height / max(len(title), 1))
        middle = max((self.foot + _TOP) / 2, len(title) * fitting / 4)
        self.text(12, middle, title, f'fill="{MUTED}" font-size="{fitting:.1f}"', turned=True)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width}" height="{height:.0f}" '
            f'fill="{INK}" '
            'font-family="Liberation Sans, Arial, Helvetica, sans-serif" font-size="11" text-anchor="middle">'
            f'<path d="M {self.left} {_TOP} V {self.foot} h {room:.1f}" fill="none" stroke="#a9b4c0"/>'
            f"{''.join(self.marks)}</svg>"
        )


def ticks(low: float, high: float) -> dict[float, str]:
    """About six round numbers, each with its label."""
    if not high > low:
        return {low: f"{low:g}"}
    power = math.floor(math.log10((high - low) / 6))
    times = min((1, 2, 5, 10), key=lambda times: abs(math.log(times * 10.0**power * 6 / (high - low))))
    step, decimals = times * 10.0**power, max(0, -power - (times == 10))
    values = (at * step for at in range(math.ceil(low / step), math.floor(high / step) + 1))
    form = f".{decimals}f" if abs(power) < 12 else ".12g"
    return {value: format(value, form).replace("-", "−") for value in values}


def _results(data: Data, width: float) -> str:
    plot = Plot(width, 170, data["lab"], data["low"], data["high"])
    centre, u = data["assigned_value"], data["u_assigned"]
    if centre is not None and u is not None:
        plot.bar(
            (plot.left + width - 8) / 2, width - 8 - plot.left, centre - 2 * u, centre + 2 * u, PALE, 0.35
        )
    plot.line(centre, INK)
    for end in ("low", "high"):
        plot.line(data[f"warning_{end}"], AMBER, dashed=True)
        plot.line(data[f"action_{end}"], RED)
    for lab, mean, bar, state in zip(data["lab"], data["mean"], data["bar"], data["state"], strict=True):
        if bar is not None:
            plot.bar(plot.x(lab), 1, mean - bar, mean + bar, MUTED)
        plot.point(lab, mean, state, 16 if plot.crowded else 45)
        plot.arrow_if_off(lab, mean)
    return plot.svg(data["title"])


def _scores(data: Data, width: float) -> str:
    plot = Plot(width, 125, data["lab"], -data["reach"], data["reach"])
    for sign in (1, -1):
        plot.line(sign * data["warning"], AMBER, dashed=True)
        plot.line(sign * data["action"], RED)
    for lab, score, state in zip(data["lab"], data["score"], data["state"], strict=True):
        plot.bar(plot.x(lab), min(28, 0.75 * plot.band), 0, score, STATES[state][0])
        if state:
            plot.point(lab, score, state, 30 if plot.crowded else 60)
        plot.arrow_if_off(lab, score)
    plot.line(0, INK)
    return plot.svg(data["title"])


def _mandel(data: Data, width: float) -> str:
    plot = Plot(width, 140, data["group"], data["low"], data["high"])
    places = {place: at for at, place in enumerate(sorted(set(data["place"])))}
    wide = plot.band * (0.75 if len(plot.names) > 1 else 0.96) / len(places)
    columns = (data[name] for name in ("group", "member", "place", "value", "state", "named"))
    for group, member, place, value, state, named in zip(*columns, strict=True):
        x = plot.x(group) + (places[place] + 0.5 - len(places) / 2) * wide
        if value is not None:
            plot.bar(x, wide - 0.5 * (wide > 3), 0, value, STATES[state][0])
            if named:
                plot.text(x, plot.y(value) + (-4 if value > 0 else 11), short_label(member), 'font-size="9"')
    for critical in sorted(set(data["critical"]) - {None}):
        for sign in (1, -1) if data["low"] < 0 else (1,):
            plot.line(sign * critical, RED, dashed=True)
    plot.line(0, INK)
    return plot.svg(data["title"], data["grouping"])


KINDS: dict[str, Callable[[Data, float], str]] = {"results": _results, "scores": _scores, "mandel": _mandel}


def drawn(chart: Chart) -> str:
    return KINDS[chart.kind](json.loads(chart.data), WIDTH / 2 if chart.half else WIDTH)
