"""Judging a column by its heading and its cells together, where the heading alone would mislead."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise

from ilc_ops.intake.layout import contents
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import (
    NAMED_KEYS,
    is_formula,
    is_lab,
    read_heading,
)
from ilc_ops.intake.layout.margins import judge_corner, statistics_beside
from ilc_ops.intake.notation.words import (
    AFFIRMING,
    CODE_WORDS,
    DENIALS,
    FIELDS,
    NAME_WORDS,
    OF_CIRCUMSTANCES,
    OF_CODES,
    OF_STATISTICS,
    SENDERS,
    STAGES,
    plain,
    statistic,
    words_of,
)
from ilc_ops.intake.reading import Change, Guess
from ilc_ops.intake.values.flags import is_doubt, is_flag, is_limit, is_qualifier
from ilc_ops.intake.values.keys import ordinal
from ilc_ops.intake.values.plus_minus import KINDS
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

_PLUS_MINUS = ("±", "+/-", "+-")


def recognise(columns: list[Column], given: Collection[str], options: FileInput, scheme: Scheme) -> None:
    """Give each column that no setting names the field that its cells speak for."""

    def counts(name: str) -> bool:
        return len(name) > 4 and "replicate" in read_heading(name, scheme).keys

    tests: dict[str, Callable[[str], object]] = {
        "lab": lambda name: is_lab(name, scheme),
        "property": scheme.names["property"].candidates,
        "replicate": counts,
    }
    statistics_beside(columns)
    for sign, after in pairwise(columns):
        if set(sign.cells) <= set(_PLUS_MINUS) and sign.cells and not (after.title or after.chosen):
            after.title = _PLUS_MINUS[0]
            sign.field, sign.chosen, sign.reason = "ignored", True, "the sign before an uncertainty"
    free = [column for column in columns if not column.chosen and column.cells]
    for column in free:
        cells = column.cells[:200] if column.field in (None, *NAMED_KEYS) else ()
        names = {cell for cell in cells if not statistic(cell)}
        if _has_flags(column, columns, options):
            column.names = column.names if column.field == "censored" else []
            column.field = "censored"
        elif column.title in _PLUS_MINUS:
            column.field, column.names = options.plus_minus or KINDS[0], []
            if not options.plus_minus:
                others: list[Change] = [{"plus_minus": kind} for kind in KINDS]
                column.guess = Guess(f"{column.label} is taken for an expanded uncertainty.", others)
        elif column.field == "expanded_uncertainty" and re.search(r"(^|[ _])u($|[ _(])", column.title):
            column.field = column.field if column.coverage else "standard_uncertainty"
        elif column.field == "aside" and column.title[:2] == "NO" and contents.is_measured(column.sample):
            column.field, column.names = None, ["NO"]
        elif _belies_its_heading(column, columns):
            column.field, column.names = None, [column.title]
        elif names and column.field and all(map(counts, names)):
            # A table on its side: the corner names the headings across.
            column.field, column.across = "replicate", column.field
        elif column.field == "lab" and column is columns[0]:
            judge_corner(column, columns, given, options, scheme)
        elif names and not (column.field or column.keys or column.number or column.has_figures()):
            known = {*given, *(each.field for each in columns)}
            fitting = (kind for kind, test in tests.items() if kind not in known and all(map(test, names)))
            column.field = next(fitting, None)
    if columns and "lab" not in (
        *given,
        options.across,
        columns[0].across,
        *(column.field for column in columns),
    ):
        _qualified_lab(free)


def _has_flags(column: Column, columns: list[Column], options: FileInput) -> bool:
    """Whether a column that is not read otherwise has marks which change what a result means."""
    if column.field not in (None, "aside", "remark") and not (column.field == "value" and column.names):
        return False
    marks = set(column.cells)
    if plain(column.title) in AFFIRMING:
        return len(marks) <= 2 and any(plain(mark) in DENIALS for mark in marks)
    if column.field == "aside":
        return any(is_qualifier(mark) or is_doubt(mark) for mark in marks)
    if column.field == "remark":
        return any(is_flag(mark, options) for mark in marks)
    if column.has_figures() or column.keys or not any(is_flag(mark, options) for mark in marks):
        return False
    # Among properties across, one may have nothing but `<LOQ` or ND. Those are its results.
    beside_result = any(each.field == "value" and not each.identity for each in columns)
    words = (len(mark) > 1 and is_limit(mark) for mark in contents.given(list(marks)))
    if column.title and not beside_result and (all(words) or is_formula(column.title)):
        return False
    # ND among states and U among grades fill their columns. A flag stands on few rows.
    return any(map(is_qualifier, marks)) or len(column.cells) < column.height or len(marks) < 3


def _belies_its_heading(column: Column, columns: list[Column]) -> bool:
    """`Phase` over gas and liquid is no stage, and `Result` over pass and fail holds no results."""
    if plain(column.title) == column.field or not column.sample:
        return False
    if column.field == "value":
        others = (each for each in columns if each is not column and each.field in (None, "value", "mean"))
        textual = contents.is_text(column.sample) and len(column.sample) > 1 and not column.has_figures()
        return textual and not column.keys and any(contents.is_measured(each.sample) for each in others)
    if column.field == "stage":
        return not any(plain(cell) in STAGES for cell in column.sample) and plain(column.title) == "phase"
    return column.field == "replicate" and all(ordinal(cell) is None for cell in column.sample)


def _qualified_lab(columns: list[Column]) -> None:
    """Failing a plain heading, `Reporting lab` over codes gives the laboratories."""
    fitting = [
        column
        for column in columns
        if column.field is None
        and any(FIELDS.get(word) == "lab" or word in SENDERS for word in _nouns(column.title)[-1:])
        and not contents.is_measured(column.sample)
    ]
    if len(fitting) == 1:
        [column] = fitting
        column.field, column.names, column.keys = "lab", [], {}
        column.guess = Guess(
            f"{column.label} is taken to name the laboratories.", [{"columns": {"lab": column.ref}}]
        )


def _nouns(heading: str) -> list[str]:
    return [word for word in words_of(heading) if word not in CODE_WORDS and word not in NAME_WORDS]


def sift(named: list[Column], known: list[Column], keys: Collection[str], scheme: Scheme) -> list[Column]:
    """Of the columns under unknown headings, those that hold results. The rest get their reason.

    `known` are the columns whose headings say that they are results.
    """
    judged = [column for column in named if not _is_vouched_for(column, scheme)]
    for column in judged:
        # `Labcode_QA` beside the column of laboratories is a second code, not a laboratory's results.
        second = set(column.keys) & set(keys) and sum(bool(each.keys) for each in named) == 1
        if contents.is_text(column.sample) and len(column.sample) > 1:
            column.reason = "mostly text"
        elif second and contents.are_whole(column.sample):
            column.reason = "codes"
        elif column.title in ("SE", "se", "En") and sum(is_formula(c.title.title()) for c in named) < 3:
            column.reason = "a statistic or an uncertainty"  # Among elements, SE is selenium.
        elif (column.names or not column.keys) and not all(re.match(r"\d+ ?s$", c.title) for c in named):
            column.reason = _by_heading(column)  # In a series of times, 2s is no uncertainty.
    rest = [*known, *(column for column in named if not column.reason)]
    # Whole numbers are only suspect beside a column that is plainly measured, or one that is not suspect.
    patterns = {
        c: contents.as_numbering(c.sample) for c in judged if not c.reason and (c.names or not c.keys)
    }
    others = any(not patterns.get(column) and column.has_figures() for column in rest)
    for column, pattern in patterns.items():
        column.reason = pattern if others or pattern == "codes" else None
    kept = [column for column in named if not column.reason]
    measured = any(contents.is_measured(column.sample) for column in (*known, *kept))
    for column in judged:
        ignored: Change = {"ignore": [column.ref]}
        if column.reason and column.has_figures():
            also = {"columns": {"value": letters([*known, *kept, column])}}
            column.guess = Guess(f"{column.label} is set aside as {column.reason}.", [ignored, also])
        elif column in patterns and (
            doubt := "its whole numbers may be codes or counts"
            if patterns[column] or (measured and contents.may_be_codes(column.sample))
            else _doubt(column, [*known, *kept])
        ):
            message = f"{column.label} is taken for results, but {doubt}."
            column.guess = Guess(message, [{"columns": {"value": letters([*known, *kept])}}, ignored])
        if column.reason:
            column.keys = {}
    return kept


def _doubt(column: Column, results: list[Column]) -> str | None:
    """Why a column may only tell about the results beside it."""
    if OF_CIRCUMSTANCES.intersection(words_of(column.title)) and any(
        not OF_CIRCUMSTANCES.intersection(words_of(each.title)) for each in results
    ):
        return "its heading may name a circumstance or a statistic of the others"
    before = [each for each in results if each.index < column.index][-3:]
    source = next((each for each in before if contents.follows_from(column.sample, each.sample)), None)
    return f"its numbers follow from those of {source.label}" if source else None


def _is_vouched_for(column: Column, scheme: Scheme) -> bool:
    declared = not column.names and any(
        scheme.names[kind].candidates(column.keys[kind]) for kind in NAMED_KEYS if kind in column.keys
    )
    return declared or (any(map(is_formula, column.names[-1:])) and not contents.is_text(column.sample))


def _by_heading(column: Column) -> str | None:
    """`Maker code` over whole numbers is a code. `Kappa number` and `Batch 2` may well head results."""
    name = column.names[-1] if column.names else column.title
    words = words_of(name)
    if re.fullmatch(
        r"(?:±|\+/?-)? ?(?:[123] ?(?:s|S[EeDd]|s[ed])|[123]? ?σ)(?: ?\(?(?:%|abs|rel)\.?\)?)?", name
    ):
        return "a statistic or an uncertainty"
    if not words or words[-1].isdigit():
        return None
    if OF_STATISTICS.intersection(words if len(words[-1]) > 1 else words[1:]) or re.match(
        "u[ _(]|U_[a-z]", name
    ):
        return "a statistic or an uncertainty"
    if not contents.are_whole(column.sample):
        return None
    counts = len(words) > 1 and (words[1] == "of" or words[1].endswith("s") or name[:2] == "n_")
    if counts and words[0] in ("n", "no", "num", "number"):
        return "counts"
    numbered = len(words) > 1 and words[-1] in CODE_WORDS and len(words[-1]) > 1
    noun = words[-2] if numbered and words[-1] not in OF_CODES else words[-1]
    return "codes or counts" if noun in OF_CODES or (numbered and noun in FIELDS) else None


def doubt_passed_over(columns: list[Column]) -> None:
    """An unknown column that is not read, but has numbers like the results, may be more of them."""
    results = [column for column in columns if column.field in ("value", "mean")]
    for column in columns:
        unknown = column.field is None and column.title and not column.reason
        if unknown and any(contents.are_alike(column.sample, each.sample) for each in results[:5]):
            column.reason = _by_heading(column)
            if not column.reason:
                also: dict[str, object] = {"columns": {"value": letters([*results, column])}}
                message = f"{column.label} is not read, though its numbers are like the results."
                column.guess = Guess(
                    message, [{"ignore": [column.ref]}, also | {"across": "replicate"}, also]
                )


def letters(columns: Collection[Column]) -> str:
    """Columns as a setting names them: `C:E,G`."""
    if len(columns) == 1:
        return next(iter(columns)).ref
    runs: list[list[Column]] = []
    for column in sorted(columns, key=lambda each: each.index):
        if runs and runs[-1][-1].index == column.index - 1:
            runs[-1].append(column)
        else:
            runs.append([column])
    return ",".join(run[0].letter + f":{run[-1].letter}" * (len(run) > 1) for run in runs)
