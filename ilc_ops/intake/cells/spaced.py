"""Columns that are lined up with spaces. The rows of numbers show how many there are, and where."""

import re
from collections import Counter
from itertools import groupby

# A quick look, for choosing among ways to split a line.
NUMBER_LIKE = re.compile(r"\s*[<>≤≥(]?\s?[-+−]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?\s*(?:[%±].*|\s\S+/\S+\s*)?")
_WORD = re.compile(r'"[^"]*"|\S+ ?(?:±|\+/-) ?\S+|[^ \t]+')
# Where gaps are wide, a single space belongs to a name.
_PHRASE = re.compile(r"[^ \t]+(?:[ \t][^ \t]+)*")


def split_spaced(lines: list[str]) -> list[list[str]]:
    """The cells of each line. A line of prose above the table stays one cell."""
    splits = {way: [_cells(way, line) for line in lines] for way in (_PHRASE, _WORD)}
    widths = {way: Counter(len(row) for row in rows if _is_numeric(row)) for way, rows in splits.items()}
    if not any(widths.values()):
        return splits[_WORD]
    way = max(widths, key=lambda each: max(widths[each].values(), default=0))
    rows, width = splits[way], max(widths[way], key=lambda size: (widths[way][size], size))
    fitting = groupby(range(len(rows)), key=lambda at: len(rows[at]) == width and _is_numeric(rows[at]))
    runs = [list(run) for fits, run in fitting if fits]
    model = rows[max(runs, key=len)[0]]
    runs = [run for run in runs if not _is_sentence(rows[run[0]], model)]
    first = next(run for run in runs if len(run) >= min(3, max(map(len, runs))))[0]
    spans = [found.span() for found in way.finditer(lines[first])]
    headed = False
    for at in range(len(rows) - 1, -1, -1):
        even = next((own[at] for own in splits.values() if len(own[at]) == width), None)
        if at >= first or (not headed and even is None and _is_numeric(rows[at]) and first - at < 3):
            rows[at] = rows[at] if even is None or _is_numeric(rows[at]) else even
        elif even is not None and not (headed and _is_sentence(even, model)):
            rows[at], headed = even, headed or not _is_numeric(even) or rows[at] != even
        else:
            near = first - at <= 4 and lines[at].strip(" -=_")
            rows[at] = (near and _over_columns(lines[at], spans)) or [lines[at].strip()]
    return rows


def _cells(way: re.Pattern[str], line: str) -> list[str]:
    return [cell.strip('"') for cell in way.findall(line)]


def _is_numeric(row: list[str]) -> bool:
    return len(row) > 1 and any(map(NUMBER_LIKE.fullmatch, row))


def _is_sentence(row: list[str], model: list[str]) -> bool:
    """A sentence with a number in it may have as many words as a row has cells, but in other places."""
    worded = sum(
        cell[:1].isalpha() for cell, own in zip(row, model, strict=True) if NUMBER_LIKE.fullmatch(own)
    )
    return _is_numeric(row) and worded > 1


def _over_columns(line: str, spans: list[tuple[int, int]]) -> list[str]:
    """Headings that stand over only some of the columns, each in its place. Empty if they do not line up."""
    for way in (_PHRASE, _WORD):
        cells, found = [""] * len(spans), list(way.finditer(line))
        for each in found:
            under = [at for at, (start, end) in enumerate(spans) if start < each.end() and each.start() < end]
            if len(under) == 1 and not cells[under[0]]:
                cells[under[0]] = each[0]
        if len(found) == len(spans) - cells.count(""):
            return cells
    return []
