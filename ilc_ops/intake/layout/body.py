"""The rows of a table: which are results, and the keys that each has or inherits."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, pairwise

from ilc_ops.intake.cells.sheet import Sheet, is_figure, is_rule, is_wording
from ilc_ops.intake.layout.account import Account
from ilc_ops.intake.layout.blocks import title_in
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.key_columns import dividing, key_remedies
from ilc_ops.intake.layout.labelled_fields import is_labelled, shared_fields
from ilc_ops.intake.layout.plan import Plan
from ilc_ops.intake.layout.statistic_rows import StatisticRows
from ilc_ops.intake.notation.words import field_of
from ilc_ops.intake.reading import Guess, quoted, unclear
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme


@dataclass(slots=True)
class Line:
    """A row of results, as wide as the table. `shared` holds the fields that titles above it give.

    A new `section` starts at each line of text, which may be the title of another block of results.
    """

    cells: list[str]
    number: int
    shared: dict[str, str]
    section: int
    has_values: bool
    has_keys: bool
    after_gap: bool
    title: str | None
    fault: tuple[str, str] | None = None


def read_lines(
    sheet: Sheet,
    rows: range,
    width: int,
    plan: Plan,
    statistics: StatisticRows,
    shared: dict[str, str],
    options: FileInput,
    scheme: Scheme,
) -> list[Line]:
    """`width` is that of the header, and `shared` the fields that hold until a line of text changes them."""
    leads, keys = plan.leads, [column.index for column in plan.keys.values()]
    size = max(width, *(column.index + 1 for column in (*plan.used, *plan.others)))
    lines: list[Line] = []
    section, gap = rows.start, False
    passed = {*statistics.sure, *statistics.footer, *statistics.nameless}
    for at in rows:
        written = sheet.rows[at]
        row = written + [""] * (size - len(written))
        filled = len(row) - row.count("")
        if not filled or at in passed or _is_comment(row, leads) or (filled == 1 and is_rule(row)):
            gap = True
            continue
        has_values, has_keys = any(map(row.__getitem__, leads)), any(map(row.__getitem__, keys))
        if filled <= 4 and (fields := _announced(row, has_values, plan, scheme)) is not None:
            shared, section = shared | fields, at
            continue
        # A lone number beside the keys is the index of a row whose result is missing.
        title = filled == 1 and not has_values and (has_keys or not "".join(row).isdecimal())
        if title:
            section = at
        elif has_values and not has_keys and all(is_wording(row[lead]) for lead in leads if row[lead]):
            if filled > 1:
                message = "these look like new headings. Repeat the whole header above each table."
                raise unclear(message, sheet.numbers[at], [{"last_row": sheet.numbers[at - 1]}])
            section = at
        if title and not has_keys:
            continue
        line = Line(
            row, sheet.numbers[at], shared, section, has_values, has_keys, gap, title_in(sheet.rows[section])
        )
        if at in statistics.doubtful:
            problem = "may be a statistic or a laboratory. Remove the row, or declare it under [labs]"
            line.fault = ("statistic-or-lab", f"{quoted(statistics.doubtful[at])} {problem}")
        elif sheet.separator and len(written) != width:
            line.fault = _ragged(written, width, sheet.separator, plan)
        lines.append(line)
        gap = False
    _fill_down(lines, plan, sheet, options)
    if not any(line.has_keys and line.has_values for line in lines) and any(
        line.has_values for line in lines
    ):
        # Keys on rows of their own, over their results, are no missing results.
        return [line for line in lines if not line.has_keys or line.fault]
    return lines


def _is_comment(row: list[str], leads: list[int]) -> bool:
    return (
        row[0].startswith(("# ", "##")) and not any(is_figure(row[lead]) for lead in leads) and 0 not in leads
    )


def _announced(row: list[str], has_values: bool, plan: Plan, scheme: Scheme) -> dict[str, str] | None:
    """What a line of text between results says of those below it. None if the row is no such line."""
    first = next(filter(None, row))
    if has_values and not (first.endswith(":") or (field_of(first) and is_labelled(row))):
        return None
    own = {*plan.keys, *plan.across}
    fields = {name: text for name, text in shared_fields(row, scheme).items() if name not in own}
    if not has_values or set(fields) & set(KEYS):
        return fields or None
    # `Date: | 3 May` under a table is a note, but `L07: | 5.1` is a result.
    noted = first.endswith(":") and field_of(first) in ("date", "remark", "method", "instrument", "aside")
    return fields if noted or not any(map(is_figure, row)) else None


def _ragged(row: list[str], width: int, separator: str, plan: Plan) -> tuple[str, str] | None:
    """The fault of a line with more or fewer fields than the header, if its fields may have moved."""
    lead = plan.leads[0]
    if len(row) > width:
        at_a_comma = len(plan.leads) == 1 and re.fullmatch(
            r"[<>]?-?\d+,\d+", separator.join(row[lead : lead + 2])
        )
        moved = any(row[width:]) or bool(at_a_comma)
        advice = "Put quotation marks round a number or text that has the separator in it"
    else:
        keys = [column.index for column in plan.keys.values()]
        cut = len(row) <= max([lead, *keys]) or separator == " "
        lab = plan.keys.get("lab")
        moved = sum(map(bool, row)) > 1 and (
            cut or bool(lab and re.fullmatch(r"-?\d+[.,]\d+", row[lab.index]))
        )
        advice = "Add what is missing"
    problem = f"it has {len(row)} fields and the header has {width}: {quoted(separator.join(row))}. {advice}"
    return ("ragged-row", problem) if moved else None


def _fill_down(lines: list[Line], plan: Plan, sheet: Sheet, options: FileInput) -> None:
    """Repeat keys that are written once over several rows. A stray gap among keys stays a gap."""
    columns = sorted(
        (column for name, column in plan.keys.items() if name != "replicate"), key=lambda c: c.index
    )
    columns += [column for column in plan.used if column.field in ("unit", "date")]
    merged = {
        (sheet.numbers[row], left)
        for top, left, bottom, _ in sheet.merged
        for row in range(top + 1, min(bottom + 1, len(sheet.rows)))
    }
    outer: list[int] = []
    for column in columns:
        index = column.index
        cells = [line.cells[index] for line in lines]
        if "" in cells:
            same = [
                all(above.cells[key] == line.cells[key] for key in outer) for above, line in pairwise(lines)
            ]
            stated = options.fill_down if column.field in KEYS else None
            habit = _is_habit(cells, same, column.field) if stated is None else stated
            for (above, line), continues in zip(pairwise(lines), same, strict=True):
                adrift = line.after_gap and not line.has_keys and not stated
                if (line.number, index) in merged or (habit and continues and not adrift):
                    line.cells[index] = line.cells[index] or above.cells[index]
            if column.field == "lab" and habit and not stated and (lines[-1].number, index) not in merged:
                _doubt_last_row(lines, cells)
        if column.field in KEYS:
            outer.append(index)


def _is_habit(cells: list[str], same: list[bool], kind: str | None) -> bool:
    """Whether a column leaves out what would repeat. `same` says which rows share the keys to the left."""
    repeats = any(
        cell and cell == above and own for (above, cell), own in zip(pairwise(cells), same, strict=True)
    )
    written = [cell for cell in cells if cell]
    # Gaps beside several `pretest` are the main stage.
    marks_only = kind == "stage" and len(set(written)) == 1 < len(written)
    return bool(cells[0]) and 4 * cells.count("") >= len(cells) and not (repeats or marks_only)


def _doubt_last_row(lines: list[Line], labs: list[str]) -> None:
    """A row of means under a table often has no label, and would pass for the last laboratory's results."""
    sizes: list[int] = []
    for lab, line in zip(labs, lines, strict=True):
        sizes += [0] * bool(lab)
        sizes[-1] += line.has_values or line.cells.count("") < len(line.cells) - 1 or not lab
    last = next((line for line in reversed(lines) if line.has_values), lines[-1])
    if len(sizes) > 2 and sizes[-1] > max(sizes[:-1]) and not last.has_keys:
        problem = "the last laboratory has more rows than any other, so this may be a mean. Label the row"
        last.fault = last.fault or ("statistic-or-lab", problem)


def name_blocks(lines: list[Line], plan: Plan, kind: str, title: str | None, account: Account) -> None:
    """Give each block the key `kind`: its title, or its number. A block ends where its keys come again."""
    indices = [column.index for column in plan.keys.values()]
    names = {line.cells[index] for line in lines if line.has_values for index in indices}
    seen: set[tuple[str, ...]] | None = None
    if "replicate" in (*plan.keys, *plan.across) and _number_repeats(lines, indices, kind):
        return
    for _, group in groupby(lines, key=lambda line: line.section):
        section = list(group)
        title = section[0].title if section[0].title and section[0].title not in names else title
        keys = {tuple(line.cells[index] for index in indices) for line in section if line.has_values}
        if keys and (seen is None or keys & seen):
            account.blocks += 1
            name = title if title and kind not in ("day", "replicate") else str(account.blocks)
            seen = set()
        if seen is not None:
            seen |= keys
            shared = section[0].shared | {kind: section[0].shared.get(kind) or name}
            for line in section:
                line.shared = shared
            title = None if keys else title


def _number_repeats(lines: list[Line], indices: list[int], kind: str) -> bool:
    """With nothing between the blocks, numbered replicates that come again are of the next block."""
    keys = [tuple(line.cells[index] for index in indices) for line in lines]
    if len({line.section for line in lines}) > 1 or len(set(keys)) == len(keys):
        return False
    times: Counter[tuple[str, ...]] = Counter()
    shared: dict[int, dict[str, str]] = {}
    for line, key in zip(lines, keys, strict=True):
        times[key] += 1
        line.shared = shared.setdefault(times[key], line.shared | {kind: str(times[key])})
    return True


def number_labs(lines: list[Line]) -> None:
    for _, section in groupby(lines, key=lambda line: line.section):
        for number, line in enumerate(section, 1):
            line.shared = line.shared | {"lab": str(number)}


def refuse_hidden_key(lines: list[Line], plan: Plan, lacking: list[str]) -> None:
    """An unknown column that divides each laboratory's results in the same way may be a key."""
    unknown = [column for column in plan.others if column.field in (None, *KEYS)]
    named = "lab" in (*plan.keys, *plan.across) or any("lab" in line.shared for line in lines[:1])
    if not (lacking and unknown and named):
        return
    lab, lines = plan.keys.get("lab"), [line for line in lines if line.has_values]
    labs = [line.cells[lab.index] if lab else "" for line in lines]
    keys = [column.index for key in plan.keys.values() for column in (key, *key.joined)]
    sets = [(id(line.shared), *(fold(line.cells[index]) for index in keys)) for line in lines]
    numbered = "replicate" in (*plan.keys, *plan.across)
    for column in unknown:
        cells = [line.cells[column.index] for line in lines]
        how = dividing(sets, labs, cells, numbered=numbered, has_figures=column.has_figures())
        remedies = key_remedies(column, [*lacking, *["day"] * ("day" not in (*plan.keys, *plan.across))])
        if how == "alike":
            message = (
                f"{column.label} differs among results that would count as replicates, so it may be a key."
            )
            raise unclear(message, remedies=remedies)
        if how == "some":
            message = f"{column.label} is not read, though it differs among one laboratory's replicates."
            column.guess = Guess(
                message, [remedies[-1], {"columns": {"instrument": column.ref}}, *remedies[:-1]]
            )
