"""The rows of a table: which are results, and the keys that each has or inherits."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ilc_ops.intake.headings import KEYS
from ilc_ops.intake.labels import is_labelled, mentions_statistic, shared_fields, statistic
from ilc_ops.intake.plan import Plan
from ilc_ops.intake.reading import Refusal, quoted
from ilc_ops.intake.sheet import Sheet, is_figure
from ilc_ops.intake.tokens import read_token
from ilc_ops.intake.words import field_of
from ilc_ops.names import fold
from ilc_ops.scheme import Scheme


@dataclass
class Body:
    """The rows of results, all as wide as the table. The other lists run beside `rows`.

    A new section starts after each line of text, which may be the title of another block of results.
    """

    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    shared: list[dict[str, str]] = field(default_factory=list)
    sections: list[int] = field(default_factory=list)
    after_gap: set[int] = field(default_factory=set)
    faults: dict[int, tuple[str, str]] = field(default_factory=dict)
    statistics: list[tuple[int, str]] = field(default_factory=list)


def read_body(
    sheet: Sheet, rows: range, width: int, plan: Plan, shared: dict[str, str], scheme: Scheme
) -> Body:
    """`width` is that of the header, and `shared` the fields that hold until a line of text changes them."""
    leads = [
        column.index
        for slot in plan.slots
        for name, column in slot.columns.items()
        if name in ("value", "mean")
    ]
    keys = [column.index for column in plan.keys.values()]
    size = max(width, *(column.index + 1 for column in plan.others), *(at + 1 for at in (*leads, *keys)))
    size = max(size, *(column.index + 1 for slot in plan.slots for column in slot.columns.values()))
    statistics, doubtful = _statistic_rows(sheet, rows, plan, leads, scheme)
    body, section, gap = Body(), rows.start, False
    for at in rows:
        written = sheet.rows[at]
        row = written + [""] * (size - len(written))
        filled = len(row) - row.count("")
        if at in statistics:
            body.statistics.append((sheet.numbers[at], statistics[at]))
        if not filled or at in statistics:
            gap = True
            continue
        has_values = any(row[lead] for lead in leads)
        first = next(filter(None, row))
        if filled <= 4 and (fields := _announced(row, first, has_values, plan, scheme)) is not None:
            shared, section = shared | fields, at
            continue
        if (
            first[0] == "#"
            and first is row[0]
            and first[1:2] in " #"
            and not any(is_figure(row[lead]) for lead in leads)
        ):
            continue
        if not has_values and filled == 1 and not any(row[key] for key in keys):
            section = at
            continue
        if (
            has_values
            and not any(row[key] for key in keys)
            and _is_wording([row[lead] for lead in leads if row[lead]])
        ):
            if filled > 1:
                message = "these look like new headings. Repeat the whole header above each table."
                raise Refusal("layout-not-understood", message, sheet.numbers[at])
            section = at
        elif filled == 1 and not has_values:
            section = at
        index = len(body.rows)
        if at in doubtful:
            body.faults[index] = ("statistic-or-lab", doubtful[at])
        elif (
            sheet.separator
            and len(written) != width
            and (problem := _ragged(written, width, leads, sheet.separator, plan))
        ):
            body.faults[index] = ("ragged-row", problem)
        if gap:
            body.after_gap.add(index)
        gap = False
        body.rows.append(row)
        body.numbers.append(sheet.numbers[at])
        body.shared.append(shared)
        body.sections.append(section)
    _fill_down(body, plan, leads, sheet)
    return body


def _announced(
    row: list[str], first: str, has_values: bool, plan: Plan, scheme: Scheme
) -> dict[str, str] | None:
    """What a line of text between results says of those below it. None if the row is no such line."""
    if has_values and not (first.endswith(":") or (field_of(first) and is_labelled(row))):
        return None
    own = {*plan.keys, *plan.across}
    fields = {name: text for name, text in shared_fields(row, scheme).items() if name not in own}
    if has_values and not set(fields) & set(KEYS):
        # `Date: 3 May` under a table is a note, but `L07: | 5.1` is a result.
        is_note = field_of(first) in ("date", "remark", "method", "aside") or not any(map(is_figure, row))
        return fields if is_note and (first.endswith(":") or not any(map(is_figure, row))) else None
    return fields or None


def _is_wording(cells: list[str]) -> bool:
    return all(read_token(cell).code == "unreadable-value" and cell[0].isalpha() for cell in cells)


def _ragged(row: list[str], width: int, leads: list[int], separator: str, plan: Plan) -> str | None:
    """What is wrong with a line that has more or fewer fields than the header, if its fields may have moved."""
    counts = f"it has {len(row)} fields and the header has {width}"
    if len(row) > width:
        split = (
            separator == ","
            and any(re.fullmatch(r"[<>]?-?\d+", row[lead]) and row[lead + 1].isdigit() for lead in leads)
            and len(leads) == 1
        )
        advice = "Put quotation marks round a number or text that has the separator in it"
        return f"{counts}: {quoted(separator.join(row))}. {advice}" if any(row[width:]) or split else None
    needed = max(min(leads), *(column.index for column in plan.keys.values()), 0)
    if sum(map(bool, row)) > 1 and (len(row) <= needed or separator == " "):
        return f"{counts}: {quoted(separator.join(row))}. Add what is missing"
    return None


def _statistic_rows(
    sheet: Sheet, rows: range, plan: Plan, leads: list[int], scheme: Scheme
) -> tuple[dict[int, str], dict[int, str]]:
    """Rows of means, SDs and the like with their labels, and rows that may be either with the reason."""
    labels = [column for column in plan.others if column.field in (None, "aside", *KEYS)]
    plainly: dict[int, str] = {}
    perhaps: dict[int, str] = {}
    for column in (*plan.keys.values(), *labels):
        kind = column.field if column not in labels else None
        names = {
            cell
            for cell in set(column.cells)
            if statistic(cell) or (kind not in ("property", "level") and mentions_statistic(cell))
        }
        if kind in scheme.names:
            names = {name for name in names if not scheme.names[kind or ""].candidates(name)}
        for at in rows if names else ():
            label = sheet.cell(at, column.index)
            if label not in names:
                continue
            # Total and Max are real properties and levels, where a laboratory reports them.
            lab = plan.keys.get("lab")
            if (
                kind in ("property", "level")
                and (lab is None or sheet.cell(at, lab.index))
                and field_of(label) not in ("mean", "sd")
            ):
                continue
            if (
                kind is None
                and field_of(label) not in ("mean", "sd")
                and column.title
                and all(sheet.cell(at, key.index) for key in plan.keys.values())
            ):
                perhaps.setdefault(at, label)
            elif statistic(label) == "plainly" or kind != "lab" and len(label) > 1:  # noqa: RUF021
                plainly[at] = label
            else:
                perhaps.setdefault(at, label)
    lab = plan.keys.get("lab")
    for at in sorted(perhaps):
        if at - 1 in plainly:
            plainly[at] = perhaps[at]
    for at in sorted(perhaps, reverse=True):
        counts = all(sheet.cell(at, lead).isdigit() for lead in leads if sheet.cell(at, lead))
        if at + 1 in plainly and (len(perhaps[at]) > 1 or (perhaps[at] in "nN" and counts)):
            plainly[at] = perhaps[at]
    doubtful = {
        at: f"{quoted(label)} may be a statistic or a laboratory. Remove the row, or declare it under [labs]"
        for at, label in perhaps.items()
        if at not in plainly and len(label) > 1 and lab and sheet.cell(at, lab.index) == label
    }
    return plainly, doubtful


def _fill_down(body: Body, plan: Plan, leads: list[int], sheet: Sheet) -> None:
    """Repeat keys that are written once over several rows. A stray gap among keys stays a gap."""
    named = {name: column for name, column in plan.keys.items() if name != "replicate"}
    named |= {
        name: column
        for slot in plan.slots
        for name, column in slot.columns.items()
        if name in ("unit", "date")
    }
    keys = [column.index for column in plan.keys.values()]
    merged = {
        (sheet.numbers[row], left)
        for top, left, bottom, _ in sheet.merged
        for row in range(top + 1, min(bottom + 1, len(sheet.rows)))
    }
    orphans = {at for at in body.after_gap if not any(body.rows[at][key] for key in keys)}
    outer: list[int] = []
    for name, column in sorted(named.items(), key=lambda entry: (entry[0] not in KEYS, entry[1].index)):
        index = column.index
        cells = [row[index] for row in body.rows]
        if "" in cells:
            parents = [[row[key] for key in outer] for row in body.rows]
            same = [at > 0 and parents[at] == parents[at - 1] for at in range(len(cells))]
            repeats = any(cell and same[at] and cell == cells[at - 1] for at, cell in enumerate(cells))
            habit = not repeats and 4 * cells.count("") >= len(cells)
            for at, row in enumerate(body.rows):
                if (
                    at
                    and not row[index]
                    and ((body.numbers[at], index) in merged or (habit and same[at] and at not in orphans))
                ):
                    row[index] = body.rows[at - 1][index]
            if name == "lab" and habit and not merged:
                _doubt_last_rows(body, cells, leads)
        if name in KEYS:
            outer.append(index)


def _doubt_last_rows(body: Body, labs: list[str], leads: list[int]) -> None:
    """Rows of means under a table often have no label, and would pass for the last laboratory's results."""
    sizes: list[int] = []
    for lab, row in zip(labs, body.rows, strict=True):
        sizes += [0] * bool(lab or not sizes)
        sizes[-1] += any(row[lead] for lead in leads)
    if len(sizes) > 2 and sizes[-1] > max(sizes[:-1]):
        at = max(at for at, row in enumerate(body.rows) if any(row[lead] for lead in leads))
        problem = "the last laboratory has more rows than any other, so this may be a mean. Label the row"
        body.faults.setdefault(at, ("statistic-or-lab", problem))


def refuse_hidden_key(body: Body, plan: Plan, lacking: list[str]) -> None:
    """An unknown column that divides each laboratory's results in the same way may be a key."""
    if not lacking or "replicate" in (*plan.keys, *plan.across):
        return
    lab = plan.keys.get("lab")
    sets = (
        [tuple(fold(row[column.index]) for column in plan.keys.values()) for row in body.rows]
        if plan.others
        else []
    )
    for column in (column for column in plan.others if column.field in (None, *KEYS)):
        values = defaultdict(set)
        for key, row, shared in zip(sets, body.rows, body.shared, strict=True):
            if row[column.index]:
                values[key, id(shared)].add(row[column.index])
        if all(len(own) < 2 for own in values.values()):
            continue
        labs = Counter(
            cell
            for _, cell in {(row[lab.index] if lab else "", row[column.index]) for row in body.rows}
            if cell
        )
        alone = len({row[lab.index] if lab else "" for row in body.rows}) == 1
        common = 2 * sum(count > 1 for count in labs.values()) > len(labs)
        if common or (alone and not column.has_figures()):
            raise Refusal(
                "layout-not-understood",
                f"{column.label} differs among results that would count as replicates. If it gives the "
                f"{' or '.join(lacking)}, name it in input.columns; if not, list it in input.ignore.",
            )
