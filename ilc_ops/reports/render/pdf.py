"""A document as PDF. Typst reads it as JSON data, so no text is ever taken for markup."""

import base64
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import chain
from typing import Any

import typst
import vl_convert

from ilc_ops.cores import THIS_CORE, Cores
from ilc_ops.reports.document import (
    SUBSCRIPT,
    Block,
    Chart,
    Column,
    Contents,
    Document,
    Facts,
    Picture,
    Section,
    Table,
    Text,
)
from ilc_ops.reports.render import TEMPLATES, by_laboratory
from ilc_ops.reports.specs import VEGA_LITE, filled

# Typst holds a whole file in memory. A longer report is bound in volumes of about this many table cells.
VOLUME_CELLS = 60_000
CELLS_PER_CHART = 150
_CHARTS_A_BATCH = 10

TEXT_WIDTH, TABLE_FONT, CELL_PADDING, LETTER_WIDTH = 504, 8.0, 10, 0.57  # Points, and a letter in ems.
MOST_LINES_KEPT = 18  # On one page: a table this short, or a group of rows.
LONGEST_WORD, LONGEST_LINE = 20, 60
ROWS_BESIDE = {"grid": range(6, 41), "dense": range(16, 37)}
SMALLEST_BESIDE, GUTTER = {"grid": TABLE_FONT, "dense": 6.5}, 12  # Points.


def to_pdf(document: Document, cores: Cores = THIS_CORE) -> Iterator[bytes]:
    """The volumes of the report: one, unless it runs to hundreds of pages. Other cores begin at once."""
    charts = list(_printed_charts(document.blocks))
    batches = [charts[at : at + _CHARTS_A_BATCH] for at in range(0, len(charts), _CHARTS_A_BATCH)]
    return _typeset(document, chain.from_iterable(cores.map(_drawn, batches)))


def pdf_files(stem: str, document: Document, cores: Cores = THIS_CORE) -> Iterator[tuple[str, bytes]]:
    """Each volume under its file's name."""
    volumes = enumerate(to_pdf(document, cores), 1)
    return ((f"{stem}{f'-volume-{at}' * (at > 1)}.pdf", volume) for at, volume in volumes)


def _printed_charts(blocks: Sequence[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Section) and not block.screen_only:
            yield from _printed_charts(block.blocks)
        elif isinstance(block, Chart):
            yield block


def _drawn(charts: list[Chart]) -> list[str]:
    return [
        by_laboratory.drawn(chart)
        if chart.kind in by_laboratory.KINDS
        else vl_convert.vegalite_to_svg(filled(chart), vl_version=VEGA_LITE, allowed_base_urls=[])
        for chart in charts
    ]


def _typeset(document: Document, drawn: Iterator[str]) -> Iterator[bytes]:
    volumes = _volumes(document.blocks)
    for number, blocks in enumerate(volumes, 1):
        part = f" · volume {number} of {len(volumes)}" if len(volumes) > 1 else ""
        data = {**vars(document), "subtitle": document.subtitle + part, "blocks": _blocks(blocks, drawn)}
        data["ending"] = document.ending if number == len(volumes) else f"Continued in volume {number + 1}"
        inputs = {"document": json.dumps(data | {"logo": _logo(document.logo)}, ensure_ascii=False)}
        yield typst.compile(TEMPLATES / "report.typ", sys_inputs=inputs, font_paths=_fonts())


@lru_cache(4)
def _logo(address: str | None) -> str | None:
    """The logo as SVG, in which a picture can be text. A damaged one must not keep an issue from print."""
    if address is None:
        return None
    content = base64.b64decode(address.partition(",")[2])
    try:
        page = b"#set page(width: auto, height: auto, margin: 0pt, fill: none)\n"
        source = page + b"#image(bytes(json(bytes(sys.inputs.logo))), height: 40pt)"
        inputs = {"logo": json.dumps(list(content))}
        drawn = typst.compile(source, format="svg", sys_inputs=inputs, font_paths=_fonts())
        # An SVG within another would lose its fonts.
        return (content if "svg" in address[:20] else drawn).decode("utf-8-sig")
    except (typst.TypstError, UnicodeError):
        return None


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts()


def _weight(block: Block) -> int:
    if isinstance(block, Section):
        return 0 if block.screen_only else sum(map(_weight, block.blocks))
    if isinstance(block, Table):
        return block.height * len(block.columns)
    return CELLS_PER_CHART if isinstance(block, Chart) else 0


def _volumes(blocks: Sequence[Block]) -> list[list[Block]]:
    volumes: list[list[Block]] = [[]]
    room = VOLUME_CELLS
    for block in blocks:
        parts = [block]
        if isinstance(block, Section) and _weight(block) > VOLUME_CELLS:
            parts = [replace(block, blocks=part) for part in _volumes(block.blocks)]
        for part in parts:
            if _weight(part) > room and room < VOLUME_CELLS * 0.9:
                volumes.append([])
                room = VOLUME_CELLS
            volumes[-1].append(part)
            room -= _weight(part)
    return volumes


def _blocks(blocks: Sequence[Block], drawn: Iterator[str]) -> list[dict[str, Any]]:
    data: list[dict[str, Any]] = []
    for block in blocks:
        if isinstance(block, Section) and not block.screen_only:
            data.append({**vars(block), "type": "section", "blocks": _blocks(block.blocks, drawn)})
        elif isinstance(block, Table):
            data.append(_tables(block))
        elif isinstance(block, Facts):
            data.append({"type": "tiles" if block.tiles else "facts", "pairs": block.known})
        elif isinstance(block, Text):
            data.append({**vars(block), "type": "text"})
        elif isinstance(block, Contents):
            data.append({"type": "contents"})
        elif isinstance(block, Picture):
            data.append({"type": "charts", "half": False, "figures": [vars(block)]})
        elif isinstance(block, Chart):
            figure = {"svg": next(drawn), "caption": block.caption}
            if block.half and data and data[-1].get("half") and len(data[-1]["figures"]) == 1:
                data[-1]["figures"].append(figure)
            else:
                data.append({"type": "charts", "half": block.half, "figures": [figure]})
    return data


def _picture_width(column: Column) -> int:
    found = re.search(r'width="(\d+)"', max(column.cells)) if column.kind == "picture" else None
    return int(found[1]) if found else 0


def _letters(column: Column) -> tuple[float, float]:
    """The fewest letters that a column can do with, and how many would spare it any line break."""
    if column.kind == "picture":
        return (_picture_width(column) / (LETTER_WIDTH * TABLE_FONT),) * 2
    header = SUBSCRIPT.sub(r"\1", column.header)
    line = max(map(len, "\n".join(column.cells).split("\n")))
    word = max(len(word) for cell in {*column.cells, header} for word in re.split("[ \n]", cell))
    if column.kind == "number":
        least = max(word, line) if line <= LONGEST_WORD else min(word, LONGEST_WORD)
    else:  # Letters are wider than figures, and a short name is not worth breaking.
        least = 1 + max(min(word, LONGEST_WORD), line if line <= 12 else 0)
    return least, max(least, min(line, LONGEST_LINE), min(len(header), 12))


def _tables(table: Table) -> dict[str, Any]:
    """A long and narrow table is set in parts, side by side: a grid in up to four, and a dense one in two."""
    counts = {"grid": (4, 3, 2), "dense": (2,)}.get(table.style, ()) if table.caption else ()
    for count in counts:
        rows = math.ceil(table.height / count)
        if rows not in ROWS_BESIDE[table.style]:
            continue
        parts = [
            _table(
                replace(table, columns=[_cut(each, slice(start, start + rows)) for each in table.columns]),
                (TEXT_WIDTH + GUTTER) / count - GUTTER,
            )
            for start in range(0, table.height, rows)
        ]
        if all(part["size"] >= SMALLEST_BESIDE[table.style] for part in parts):
            return {"type": "beside", "parts": parts, "caption": table.caption, "note": table.note}
    return _table(table, TEXT_WIDTH)


def _cut(column: Column, rows: slice) -> Column:
    return replace(column, cells=column.cells[rows], tones=column.tones[rows])


def _table(table: Table, width: float) -> dict[str, Any]:
    """Shares the width among the columns, in smaller type if their numbers would not fit otherwise."""
    upright, padding = table.style == "grid", CELL_PADDING if not table.style else CELL_PADDING / 2
    sized = [
        replace(each, header="-0.00") if upright and each.kind == "number" else each for each in table.columns
    ]
    least, wanted = zip(*map(_letters, sized), strict=True)
    room = width - padding * len(least)
    size = min(TABLE_FONT, room / (LETTER_WIDTH * sum(least)))
    spare = room / (LETTER_WIDTH * size) - sum(least)
    share = min(1, spare / (sum(wanted) - sum(least) or 1))
    letters = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    lengths = (
        [max(len(cell) / max(count, 1), 1 + cell.count("\n")) for cell in column.cells]
        if column.kind == "number"
        else [len(cell) / max(count, 1) + cell.count("\n") for cell in column.cells]
        for column, count in zip(table.columns, letters, strict=True)
        if column.kind != "picture"
    )
    lines = [max(1, math.ceil(max(row))) for row in zip(*lengths, strict=True)]
    drawn = [_picture_width(column) for column in table.columns]
    return {
        "type": "table",
        "whole": sum(lines) <= MOST_LINES_KEPT and not any(drawn),
        "drawn": drawn,
        "tall": max(lines) > MOST_LINES_KEPT,
        "spans": _spans(table.columns[0].cells, lines),
        "caption": table.caption,
        "note": table.note,
        "size": size,
        "widths": [count * LETTER_WIDTH * size + padding for count in letters],
        "style": table.style,
        "columns": [vars(column) for column in table.columns],
    }


def _spans(heads: Sequence[str], lines: Sequence[int]) -> list[int]:
    """For a row that starts a group, the rows that stay on one page with it; else 0.

    A row with no head stays with the one above, and so do the first and the last three of a table.
    """
    spans = [0] * len(heads)
    start = 0
    for row, head in enumerate(heads):
        clings = not head or row < 3 or row > len(heads) - 3
        if not clings or sum(lines[start : row + 1]) > MOST_LINES_KEPT:
            start = row
        spans[start] += 1
    return spans
