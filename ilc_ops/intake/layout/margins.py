"""What stands at the sides of a table: the labels of one that is turned, and a block of statistics."""

from collections.abc import Collection
from itertools import pairwise

from ilc_ops.intake.layout import contents
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import is_formula, is_lab, likely_kind
from ilc_ops.intake.notation.words import field_of, statistic
from ilc_ops.intake.reading import Change, Guess
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme


def judge_corner(
    corner: Column, columns: list[Column], given: Collection[str], options: FileInput, scheme: Scheme
) -> None:
    """`Lab` in the corner may name the headings beside it, and not the labels under it."""
    labels = sorted({cell for cell in corner.sample if not statistic(cell)})
    if not labels or any(is_lab(label, scheme) for label in labels):
        return
    worded = all(field_of(label) == "value" for label in labels)
    if options.across != "lab":
        headed = [column for column in columns[1:] if not column.field and column.has_figures()]
        if options.across or len(headed) < 2 or any(is_formula(column.title) for column in headed):
            return
        coded = all(is_lab(column.title, scheme) for column in headed)
        measured = worded or all(
            (len(label) > 1 and is_formula(label)) or scheme.names["property"].candidates(label)
            for label in labels
        )
        either: list[Change] = [{"across": "lab"}, {"columns": {"lab": corner.ref}}]
        if not (worded or (coded and measured)):
            # L1 and L2 may be levels, but hardly if they outnumber the laboratories.
            if measured or (coded and len(headed) > len(labels)):
                message = "the laboratories are taken to go down, but may go across."
                corner.guess = Guess(message, either[::-1])
            return
        corner.guess = Guess("the laboratories are taken to go across.", either)
    levels = "property" in given or likely_kind(labels) == "level"
    kind = "replicate" if all(map(str.isdecimal, labels)) else "level" if levels else "property"
    corner.field, corner.across = None if worded else kind, "lab"


def statistics_beside(columns: list[Column]) -> None:
    """Beyond an empty column, labels such as Mean and SD and their numbers are a table of their own."""
    for at, (before, labels) in enumerate(pairwise(columns), 1):
        block = [each for place, each in enumerate(columns[at:]) if each.index == labels.index + place]
        if (
            labels.index > before.index + 1
            and 2 * len(set(filter(statistic, labels.cells))) > len(labels.cells)
            and any(each.has_figures() for each in block[1:])
            and all(len(each.cells) <= len(labels.cells) and not each.chosen for each in block)
            and any(contents.is_measured(each.sample) for each in columns[:at])
        ):
            for each in block:
                each.field, each.chosen, each.reason = "ignored", True, "statistics beside the table"
            message = f"columns {block[0].letter} to {block[-1].letter} are set aside as {labels.reason}."
            labels.guess = Guess(message, [{"ignore": [each.ref for each in block]}])
