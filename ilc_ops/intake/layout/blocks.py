"""Blocks of results with the same headings: side by side, or under each other."""

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby, pairwise

from ilc_ops.intake.cells.sheet import Sheet, is_bare_figure
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.table_start import Header
from ilc_ops.intake.notation.words import field_of
from ilc_ops.intake.reading import Change, Guess, unclear
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput

REMEDIES: list[Change] = [{"blocks": kind} for kind in ("level", "property", "replicate", "round")]


def side_by_side(sheet: Sheet, header: Header, options: FileInput) -> list[Sheet]:
    """A sheet for each table in a row of tables, with the others blanked. A key's heading starts each."""
    headings = [] if header.main is None else [fold(cell) for cell in sheet.rows[header.main]]
    named = {fold(wanted) for name, wanted in options.columns.items() if name in KEYS}
    keys = [cell for cell in headings if cell and (field_of(cell) in KEYS or cell in named)]
    again = next((cell for cell in keys if keys.count(cell) > 1), None)
    by_letter = (re.fullmatch("[A-Z:,]+", w) and fold(w) not in headings for w in options.columns.values())
    if again is None or any(by_letter):
        return [sheet]
    starts = [at for at, cell in enumerate(headings) if cell == again]
    if any(right - left < 2 for left, right in pairwise(starts)):
        return [sheet]  # `Sample | Sample` stands over results.
    # What stands before the key in every table, such as an index, is part of it.
    while (
        starts[0]
        and len({headings[at - 1] for at in starts}) == 1
        and all(headings[at - 1] or sheet.cell(header.body, at - 1) for at in starts)
        and all(right - left > 1 for left, right in pairwise(starts))
    ):
        starts = [at - 1 for at in starts]
    spans = [range(*ends) for ends in pairwise([*starts, max(map(len, sheet.rows))])]
    # A heading that is only repeated for the eye, at the right edge, starts no table.
    own = ([cell for cell in headings[span.start : span.stop] if cell and cell not in keys] for span in spans)
    return [_strip(sheet, starts[0], span) for span in spans] if all(own) else [sheet]


def _strip(sheet: Sheet, shared: int, span: range) -> Sheet:
    """The columns to the left of all the tables belong to each."""
    rows = [[cell if at < shared or at in span else "" for at, cell in enumerate(row)] for row in sheet.rows]
    merged = tuple(area for area in sheet.merged if area[1] < shared or area[1] in span)
    return replace(sheet, rows=rows, merged=merged)


def title_in(row: list[str]) -> str | None:
    cells = [cell for cell in row if cell]
    return cells[0] if len(cells) == 1 and not is_bare_figure(cells[0]) else None


def tell_repeats_apart(columns: list[Column], options: FileInput) -> None:
    """A heading that comes again over more results does not say what differs."""
    results = [c for c in columns if c.field == "value"] or [c for c in columns if c.field == "mean"]
    titled = [column for column in results if column.title and not column.spanned]
    repeated = {title for title, count in Counter(c.title for c in titled).items() if count > 1}
    if not repeated:
        return
    if options.blocks:
        seen: Counter[str] = Counter()
        for column in columns:
            if column in results or (column.identity and column.field not in KEYS):
                seen[column.title] += 1
                column.keys[options.blocks] = str(seen[column.title])
        return
    first = next(column for column in titled if column.title in repeated)
    runs = [title for title, _ in groupby(column.title for column in results)]
    parted = any(b.index > a.index + 1 and a.title == b.title for a, b in pairwise(titled))
    says_more = first.identity or first.number or first.keys
    if len(set(runs)) < len(runs) and says_more:
        message = f"{first.label} heads several blocks of results, and nothing says how they differ."
        raise unclear(message, remedies=REMEDIES)
    if says_more or parted:
        message = f"the columns headed {first.label} are taken for replicates."
        first.guess = Guess(message, [REMEDIES[2], *REMEDIES[:2]])
