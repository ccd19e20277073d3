"""Rows of means, SDs and the like among the results."""

import re
from dataclasses import dataclass

from ilc_ops.intake.cells.sheet import Sheet, is_figure
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.plan import Plan
from ilc_ops.intake.notation.words import NULLS, is_moment, is_uncertainty, mentions_statistic, statistic
from ilc_ops.settings.scheme import Scheme


@dataclass(frozen=True)
class StatisticRows:
    """Labels by row index. A `doubtful` one, such as SD with no mean near it, may be a laboratory's code.

    A row in `footer` has a label that is not known, but stands among the statistics under the table.
    `nameless` rows have a word such as NA for their laboratory. `unlike` rows are read, but have
    labels unlike the laboratories' codes.
    """

    sure: dict[int, str]
    doubtful: dict[int, str]
    footer: dict[int, str]
    nameless: dict[int, str]
    unlike: dict[int, str]


def find_statistics(sheet: Sheet, rows: range, plan: Plan, scheme: Scheme) -> StatisticRows:
    sure: dict[int, str] = {}
    perhaps: dict[int, str] = {}
    labels = [(None, column) for column in plan.others if column.field in (None, "aside", *KEYS)]
    for kind, column in (*plan.keys.items(), *labels):
        names = _suspects(kind, column, scheme)
        for at in (at for at in rows if sheet.cell(at, column.index) in names) if names else ():
            label = sheet.cell(at, column.index)
            is_sure = _is_sure(label, kind, column, sheet, at, plan)
            if is_sure:
                sure.setdefault(at, label)
            elif is_sure is not None and len(label) > len(perhaps.get(at, "")):
                perhaps[at] = label
    # Short labels count next to a sure one: SD after Mean, and n before it.
    for at in sorted(perhaps):
        if at - 1 in sure:
            sure.setdefault(at, perhaps[at])
    for at in sorted(perhaps, reverse=True):
        if at + 1 in sure and (len(perhaps[at]) > 1 or _is_count(sheet, at, perhaps[at], len(rows), plan)):
            sure.setdefault(at, perhaps[at])
    lab = plan.keys.get("lab")
    doubtful = {
        at: label
        for at, label in perhaps.items()
        if at not in sure and len(label) > 1 and lab and sheet.cell(at, lab.index) == label
    }
    if lab is None:
        return StatisticRows(sure, doubtful, {}, {}, {})
    footer = _footer(sheet, rows, plan, sure, perhaps, scheme)
    # Where few of its rows are known statistics, the others may be laboratories that came late.
    known = sum(at >= min(footer, default=0) for at in {*sure, *perhaps}) + 2
    above = {sheet.cell(at, lab.index) for at in rows[:3] if footer and at < min(sure)} - NULLS
    unknown = {at: label for at, label in footer.items() if at not in perhaps and not _has_statistic(label)}
    doubtful = {at: label for at, label in doubtful.items() if at not in footer}
    if len(unknown) >= known or any(_shape(label) in set(map(_shape, above)) for label in unknown.values()):
        doubtful |= unknown
    nulls = {name for name in NULLS.intersection(lab.cells) if not scheme.names["lab"].candidates(name)}
    nameless = {at: name for at in rows if nulls and (name := sheet.cell(at, lab.index)) in nulls}
    return StatisticRows(
        sure | {at: perhaps[at] for at in footer if at in perhaps},
        doubtful,
        {at: label for at, label in footer.items() if at not in doubtful and at not in perhaps},
        {at: name for at, name in nameless.items() if at not in sure and at not in footer},
        ({} if sure or doubtful else _unlike(sheet, rows, plan, scheme))
        or _uncoded(sheet, rows, lab, {*sure, *perhaps, *footer, *nameless}, plan, scheme),
    )


def _unlike(sheet: Sheet, rows: range, plan: Plan, scheme: Scheme) -> dict[int, str]:
    lab, last = plan.keys["lab"], {}
    for at in reversed(rows[-20:]):
        if any(is_figure(sheet.cell(at, lead)) for lead in plan.leads):
            last[at] = sheet.cell(at, lab.index)
        elif last and not any(sheet.rows[at]):
            shapes = set(map(_shape, set(lab.cells) - set(last.values())))
            coded = len(shapes) == 1 and "9" in min(shapes)
            odd = all(name and _shape(name) not in shapes for name in last.values())
            declared = any(map(scheme.names["lab"].candidates, last.values()))
            return dict(sorted(last.items())) if coded and odd and not declared else {}
    return {}


def _uncoded(
    sheet: Sheet, rows: range, lab: Column, passed: set[int], plan: Plan, scheme: Scheme
) -> dict[int, str]:
    """The rows of one or two words, such as Reference, among laboratories that all have numbered codes."""
    names = set(lab.cells) - {sheet.cell(at, lab.index) for at in passed}
    words = {name for name in names if not re.search(r"\d", name)}
    found = {
        at: name
        for at in (rows if words else ())
        if (name := sheet.cell(at, lab.index)) in words
        and any(is_figure(sheet.cell(at, lead)) for lead in plan.leads)
        and not scheme.names["lab"].candidates(name)
    }
    odd, coded = len(set(found.values())), names - words
    return found if odd <= 2 and len(coded) > 2 * odd and len(set(map(_shape, coded))) == 1 else {}


def _footer(
    sheet: Sheet, rows: range, plan: Plan, sure: dict[int, str], perhaps: dict[int, str], scheme: Scheme
) -> dict[int, str]:
    """The rows with numbers that follow the last laboratory's, where statistics begin them."""
    if not sure:
        return {}
    lab, labelled = plan.keys["lab"].index, perhaps | sure
    numeric = [at for at in rows if any(is_figure(sheet.cell(at, lead)) for lead in plan.leads)]
    labs = {sheet.cell(at, lab) for at in numeric if at < min(sure) and at not in labelled} - {""}
    if any(sheet.cell(at, lab) in labs for at in sure):
        return {}  # They are each laboratory's own.
    coded = {_shape(name) for name in labs if re.search(r"\d", name)}

    def is_laboratory(name: str) -> bool:
        return name in labs or _shape(name) in coded or bool(scheme.names["lab"].candidates(name))

    last = max(
        (at for at in numeric if at not in labelled and is_laboratory(sheet.cell(at, lab))), default=None
    )
    after = [at for at in numeric if last is not None and at > last]
    start = next((at for at in after if at in sure or (at in perhaps and not any(sheet.rows[at - 1]))), None)
    # Statistics that come again belong to groups of laboratories, not to the foot of the table.
    names = [sure[at] for at in sure if is_moment(sure[at])]
    if start is None or len(set(names)) < len(names) or max(sure) < start:
        return {}
    return {
        at: sheet.cell(at, lab) or next(filter(None, sheet.rows[at]))
        for at in after
        if at >= start and at not in sure
    }


def _shape(name: str) -> str:
    """L07 and K11 have one shape, and so have Acme and Best."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "A", name))


def _has_statistic(label: str) -> bool:
    return any(statistic(word) for word in re.findall(r"[^\W\d]{2,}", label))


def _is_count(sheet: Sheet, at: int, label: str, most: int, plan: Plan) -> bool:
    """Whether a row labelled N holds counts of the rows above it, and not a laboratory's results."""
    cells = [cell for lead in plan.leads if (cell := sheet.cell(at, lead))]
    return label in "nN" and all(cell.isdecimal() and int(cell) <= most for cell in cells)


def _suspects(kind: str | None, column: Column, scheme: Scheme) -> set[str]:
    loosely = kind not in ("property", "level")
    names = {cell for cell in set(column.cells) if statistic(cell) or (loosely and mentions_statistic(cell))}
    if kind is None:
        # An R on every row says "received".
        names = {name for name in names if len(name) > 1 or column.cells.count(name) < 3}
    vocabulary = scheme.names.get(kind or "") if kind != "round" else None
    return {name for name in names if vocabulary is None or not vocabulary.candidates(name)}


def _is_sure(label: str, kind: str | None, column: Column, sheet: Sheet, at: int, plan: Plan) -> bool | None:
    """Whether a label surely marks its row as a statistic; None if it surely does not."""
    if not is_moment(label):
        lab = plan.keys.get("lab")
        # Total and Max are real properties and levels, where a laboratory reports them.
        reported = sheet.cell(at, lab.index) if lab else not is_uncertainty(label)
        if kind in ("property", "level") and reported:
            return None
        if (
            kind is None
            and column.title
            and plan.keys
            and all(sheet.cell(at, key.index) for key in plan.keys.values())
        ):
            return False
    return statistic(label) == "plainly" or (kind != "lab" and len(label) > 1)
