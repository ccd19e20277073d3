"""The settings in force for a file: `[input]`, then a layout that its headings match, then its patterns."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from msgspec.structs import asdict, replace

from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.layout.table_start import SEARCHED_ROWS
from ilc_ops.intake.paths import options_for
from ilc_ops.intake.reading import Change, Refusal
from ilc_ops.intake.source import Source
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput, Layout

_UNSET = asdict(FileInput())


def stated(options: FileInput) -> dict[str, Any]:
    """The settings that are not left to be worked out."""
    return {key: value for key, unset in _UNSET.items() if (value := getattr(options, key)) != unset}


def merged(base: Mapping[str, Any], change: Change) -> dict[str, Any]:
    settings = dict(base)
    for key, value in change.items():
        if isinstance(value, Mapping):
            value = {**base.get(key, {}), **value}
        elif isinstance(value, list | tuple):
            value = tuple(dict.fromkeys((*(() if key == "sheets" else base.get(key, ())), *value)))
        settings[key] = value
    return settings


def matching_layout(source: Source) -> str | None:
    """The name of the layout whose headings a file has. Of several, the last."""
    for name, layout in reversed(source.scheme.input.layouts.items()):
        with suppress(Refusal):
            heads = source.heads(in_force(source, name, {}))
            if any(_row_of(layout.headings, sheet) is not None for sheet in heads):
                return name
    return None


def in_force(source: Source, layout: str | None, change: Change, sheet: Sheet | None = None) -> FileInput:
    """With a `sheet`, the layout's rows move with its headings."""
    scheme = source.scheme
    if layout is not None:
        own = _moved(scheme.input.layouts[layout], sheet)
        scheme = dataclasses.replace(scheme, input=replace(scheme.input, **own))
    options = options_for(source.name or "", scheme)
    return replace(options, **merged(stated(options), change)) if change else options


def _moved(layout: Layout, sheet: Sheet | None) -> dict[str, Any]:
    settings = stated(layout)
    found = sheet and layout.header_row and _row_of(layout.headings, sheet)
    if found and layout.header_row:
        down = found - layout.header_row
        for key in {"header_row", "last_header_row", "first_row", "last_row"} & set(settings):
            settings[key] = max(settings[key] + down, 1)
        settings["ignore_rows"] = tuple(number + down for number in layout.ignore_rows)
    return settings


def _row_of(headings: Sequence[str], sheet: Sheet) -> int | None:
    for number, row in zip(sheet.numbers, sheet.rows[:SEARCHED_ROWS], strict=False):
        if all(fold(cell) == fold(own) for cell, own in zip_longest(row, headings, fillvalue="")):
            return number
    return None
