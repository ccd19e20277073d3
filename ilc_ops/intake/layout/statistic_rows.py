"""Rows of means, SDs and the like among the results."""

from dataclasses import dataclass

from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import KEYS
from ilc_ops.intake.layout.plan import Plan
from ilc_ops.intake.notation.words import is_moment, mentions_statistic, statistic
from ilc_ops.settings.scheme import Scheme


@dataclass(frozen=True)
class StatisticRows:
    """Labels by row index. A `doubtful` one, such as SD with no mean near it, may be a laboratory's code."""

    sure: dict[int, str]
    doubtful: dict[int, str]


def find_statistics(sheet: Sheet, rows: range, plan: Plan, scheme: Scheme) -> StatisticRows:
    sure: dict[int, str] = {}
    perhaps: dict[int, str] = {}
    labels = [(None, column) for column in plan.others if column.field in (None, "aside", *KEYS)]
    for kind, column in (*plan.keys.items(), *labels):
        names = _suspects(kind, column, scheme)
        for at in (at for at in rows if sheet.cell(at, column.index) in names) if names else ():
            label = sheet.cell(at, column.index)
            is_sure = _is_sure(label, kind, column, sheet, at, plan)
            if is_sure is not None:
                (sure if is_sure else perhaps).setdefault(at, label)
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
    return StatisticRows(sure, doubtful)


def _is_count(sheet: Sheet, at: int, label: str, most: int, plan: Plan) -> bool:
    """Whether a row labelled N holds counts of the rows above it, and not a laboratory's results."""
    cells = [cell for lead in plan.leads if (cell := sheet.cell(at, lead))]
    return label in "nN" and all(cell.isdecimal() and int(cell) <= most for cell in cells)


def _suspects(kind: str | None, column: Column, scheme: Scheme) -> set[str]:
    loosely = kind not in ("property", "level")
    names = {cell for cell in set(column.cells) if statistic(cell) or (loosely and mentions_statistic(cell))}
    vocabulary = scheme.names.get(kind or "") if kind != "round" else None
    return {name for name in names if vocabulary is None or not vocabulary.candidates(name)}


def _is_sure(label: str, kind: str | None, column: Column, sheet: Sheet, at: int, plan: Plan) -> bool | None:
    """Whether a label surely marks its row as a statistic; None if it surely does not."""
    if not is_moment(label):
        lab = plan.keys.get("lab")
        # Total and Max are real properties and levels, where a laboratory reports them.
        if kind in ("property", "level") and (lab is None or sheet.cell(at, lab.index)):
            return None
        if (
            kind is None
            and column.title
            and plan.keys
            and all(sheet.cell(at, key.index) for key in plan.keys.values())
        ):
            return False
    return statistic(label) == "plainly" or (kind != "lab" and len(label) > 1)
