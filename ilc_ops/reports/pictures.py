"""Pictures written directly as SVG. Laboratories' reports have thousands, at 50 ms each through Vega."""

import re
from collections.abc import Sequence
from xml.sax.saxutils import escape

import polars as pl

from ilc_ops.reports.specs.parts import AMBER, BLUE, INK, MUTED, PALE, RED

# In paths a space follows each command, so that a search of a page for a code such as L38 finds none.

MOST_LABELLED = 60  # Bars.
_TINTS = {"action": "#fde3e0", "warning": "#fff3d6", "": "#e2f2e6"}
_COLOURS = {"action": RED, "warning": AMBER}
_OPEN = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" width="{0}" height="{1}" role="img">'


def _at(position: pl.Expr) -> pl.Expr:
    return position.cast(pl.Float64).round(1)


def _small(width: int, height: int, *parts: pl.Expr | str) -> pl.Expr:
    inside = (pl.lit(part) if isinstance(part, str) else part for part in parts)
    return pl.concat_str(pl.lit(_OPEN.format(width, height)), *inside, pl.lit("</svg>"))


# Where a laboratory lies among the others. The axis is z, from twice the action limit below to twice above.
_WIDE, _STRIP, _CLASSES = 144, 12, 24


def _across(z: pl.Expr) -> pl.Expr:
    return _WIDE / 2 + (z / (2 * pl.col("action"))).clip(-1, 1) * (_WIDE / 2 - 4)


def crowds(cells: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """For each key, the `crowd`: the limits, and a histogram of `z` that tells no laboratory from another."""
    width = _WIDE // _CLASSES
    limits = (pl.col("warning", "action").first(),)
    classes = cells.group_by(*by, place=_across(pl.col("z")) // width).agg(*limits, labs=pl.len())
    top = _at(_STRIP - (pl.col("labs") / pl.col("labs").max() * (_STRIP - 1)).clip(2))
    bars = pl.format(f"M {{}} {_STRIP} V {{}}", _at((pl.col("place") + 0.5) * width), top)
    drawn = classes.sort(*by, "place").group_by(by).agg(*limits, bars=bars.str.join(""))

    def band(limit: str, tint: str) -> pl.Expr:
        ends = (_at(_across(sign * pl.col(limit))) for sign in (-1, 1))
        return pl.format(f'<path d="M {{}} 0 V {_STRIP} H {{}} V 0" fill="{_TINTS[tint]}"/>', *ends)

    crowd = pl.concat_str(
        pl.lit(f'<path d="M 0 0 V {_STRIP} H {_WIDE} V 0" fill="{_TINTS["action"]}"/>'),
        band("action", "warning"),
        band("warning", ""),
        pl.format(f'<path d="{{}}" stroke="{PALE}" stroke-width="{width - 0.6}"/>', "bars"),
    )
    return drawn.select(*by, crowd=crowd)


def among(z: pl.Expr) -> pl.Expr:
    """A laboratory's own mark on the `crowd`: a dot, or an arrow where it lies off the scale."""
    x, side, middle = _at(_across(z)), z.sign().cast(pl.Int8), _STRIP // 2
    dot = pl.format(f'<circle cx="{{}}" cy="{middle}" r="3" fill="{INK}" stroke="#fff"/>', x)
    arrow = pl.format(
        f'<path d="M {{}} {middle} m {{}} -4 v 8 l {{}} -4z" fill="{INK}"/>', x, side * -4, side * 8
    )
    return _small(
        _WIDE, _STRIP, pl.col("crowd"), pl.when(z.abs() > 2 * pl.col("action")).then(arrow).otherwise(dot)
    )


# A laboratory's history. These are aggregations over its rounds, each with a `place` from 0 to 1.
_LONG, _SERIES = 96, 32


def _line(value: pl.Expr, reach: pl.Expr | float, flagged: pl.Expr, colour: str, dash: str = "") -> pl.Expr:
    y = _SERIES / 2 - (value / reach).clip(-1, 1) * (_SERIES / 2 - 2.5)
    point = pl.format("{} {}", _at(3 + pl.col("place") * (_LONG - 6)), _at(y))
    marks = ("M " + point + " h .1").filter(flagged).str.join("")
    return pl.format(
        f'<path d="M {{}}" fill="none" stroke="{BLUE}"{dash}/>', point.str.join(" ")
    ) + pl.format(f'<path d="M 0 0{{}}" stroke="{colour}" stroke-width="4" stroke-linecap="square"/>', marks)


def _within(share: pl.Expr) -> pl.Expr:
    """The band of what is in order, as a share of the reach, and the line of zero."""
    half = share.clip(0, 1) * (_SERIES / 2 - 2.5)
    return pl.format(
        f'<path d="M 0 0 V {_SERIES} H {_LONG} V 0" fill="{_TINTS["warning"]}"/>'
        f'<path d="M 0 {{}} H {_LONG} V {{}} H 0" fill="{_TINTS[""]}"/>'
        f'<path d="M 0 {_SERIES // 2} H {_LONG}" stroke="{MUTED}" stroke-width=".3"/>',
        _at(_SERIES / 2 - half),
        _at(_SERIES / 2 + half),
    )


def control() -> pl.Expr:
    """`z_mean`, which is at most ± 3, by round."""
    z, warning = pl.col("z_mean"), pl.col("warning")
    return _small(_LONG, _SERIES, _within(warning.first() / 3), _line(z, 3, z.abs() > warning, AMBER))


def sums() -> pl.Expr:
    """The cumulative sums: that of a high bias upward, and that of a low one downward."""
    high, low, limit = pl.col("cusum_high"), pl.col("cusum_low"), pl.col("cusum_limit")
    reach = pl.max_horizontal(high.max(), low.max(), limit.last() * 1.5)
    lines = _line(high, reach, high > limit, RED), _line(-low, reach, low > limit, RED)
    return _small(_LONG, _SERIES, _within(limit.last() / reach), *lines)


def bars(rows: Sequence[tuple[str, float, str | None, float, float]]) -> str:
    """A bar for each label, z, tone, warning limit and action limit, as wide as a page."""
    left, right, top, half = 26.0, 502.0, 4.0, 52.0
    reach = max(max(action + 0.6, min(abs(z) + 0.3, 2 * action)) for _, z, _, _, action in rows)
    step, labelled = (right - left) / len(rows), len(rows) <= MOST_LABELLED
    labels = [short_label(label) for label, *_ in rows] if labelled else []
    longest = max(map(len, labels), default=0) * 3.9
    level = longest < step
    height = top + 2 * half + (14 if level or not labelled else 12 + longest * 0.62)

    def y(z: float) -> str:
        return f"{top + half - max(-1, min(1, z / reach)) * half:.1f}"

    shapes: dict[str, list[str]] = {colour: [] for colour in (*_TINTS.values(), BLUE, AMBER, RED)}
    start, texts = 0, []
    for at, (_, z, tone, *limits) in enumerate(rows):
        if at + 1 == len(rows) or list(rows[at + 1][3:]) != limits:
            ends = f"{left + start * step:.1f}", f"{left + (at + 1) * step:.1f}"
            for tint, limit in zip(_TINTS.values(), (reach, *reversed(limits)), strict=True):
                shapes[tint].append(f"M {ends[0]} {y(limit)} H {ends[1]} V {y(-limit)} H {ends[0]}z")
            start = at + 1
        x, wide = left + (at + 0.5) * step, min(step * 0.6, 22)
        tip = f"V {y(z)} h {wide:.2f}"
        if abs(z) > reach:  # A pointed bar runs off the scale.
            neck = y(reach * 0.88 * z / abs(z))
            tip = f"V {neck} L {x:.1f} {y(z)} L {x + wide / 2:.1f} {neck}"
        shapes[_COLOURS.get(tone or "", BLUE)].append(f"M {x - wide / 2:.2f} {y(0)}{tip} V {y(0)}z")
        if labelled:
            turn = 'text-anchor="middle"' if level else 'text-anchor="end"'
            place = f"translate({x + 2 * (not level):.1f} {top + 2 * half + 9}){' rotate(-45)' * (not level)}"
            texts.append(f'<text transform="{place}" {turn}>{escape(labels[at])}</text>')
    for tick in (0, *(sign * limit for limit in rows[0][3:] for sign in (1, -1))):
        texts.append(f'<text x="{left - 4}" y="{y(tick)}" dy="2.5" text-anchor="end">{tick:g}</text>')
    # The first labels lean out to the left.
    spare = 0 if level or not labelled else max(0, len(labels[0]) * 2.8 - left - step / 2)
    return "".join(
        [
            _OPEN.format(round(504 + spare), round(height)),
            f'<g transform="translate({spare:.0f})" font-family="Liberation Sans, Arial, sans-serif" ',
            f'font-size="7" fill="{INK}">',
            *(f'<path d="{"".join(paths)}" fill="{colour}"/>' for colour, paths in shapes.items() if paths),
            f'<path d="M {left} {y(0)} H {right}" stroke="{INK}" stroke-width=".6"/>',
            f'<text x="2" y="{y(0)}" dy="2.5" fill="{MUTED}">z</text>',
            *texts,
            "</g></svg>",
        ]
    )


def short_label(text: str) -> str:
    """Long names often differ only at their end."""
    words = re.sub(r"\s+", " ", "".join(c if c.isprintable() else " " for c in text))
    return words if len(words) <= 22 else f"{words[:14]}…{words[-7:]}"
