"""Which columns hold results."""

import re
import statistics
from collections import Counter
from collections.abc import Collection
from itertools import groupby

from ilc_ops.intake.cells.sheet import Number, is_figure
from ilc_ops.intake.layout.columns import Column
from ilc_ops.intake.layout.headings import is_formula
from ilc_ops.intake.layout.roles import letters, sift
from ilc_ops.intake.notation.number import read_token
from ilc_ops.intake.notation.words import PLURAL_RESULTS, field_of, plain
from ilc_ops.intake.reading import Change, Guess, Refusal, unclear
from ilc_ops.settings.scheme import Scheme


def choose_results(
    columns: list[Column], rows: list[list[str]], keys: Collection[str], scheme: Scheme
) -> None:
    """Give the field `value` to every column of results."""
    if any(column.chosen and column.field in ("value", "mean") for column in columns):
        if not any(column.chosen and column.field == "value" for column in columns):
            for column in (column for column in columns if column.field == "value"):
                column.field = "ignored"
            _means_alone(columns)
        return
    for column in columns:
        # A name under a number is judged like any other: the number may only have spread over it.
        named_last = column.names and column.title.endswith(column.names[-1]) and column.has_figures()
        if column.field is None and (
            (column.number and not named_last) or {"day", "replicate"} & set(column.keys)
        ):
            column.field = "value"
    _prefer_value(columns)
    results = [column for column in columns if column.field == "value"]
    named = [c for c in columns if c.field is None and c.title and (c.keys or _holds_results(c))]
    averaged = any(column.field == "mean" and not column.identity for column in columns)
    if all(column.identity for column in results):
        named = sift(named, results, keys, scheme)
    # Beside a column headed Result, an unknown heading is something else; beside a mean, it may be a result.
    if any(not column.identity for column in results):
        for column in (
            column for column in results if column.names and not column.keys and not column.number
        ):
            column.field = None
    if any(not column.identity for column in results) or (averaged and len(named) < 2):
        named = []
    elif named or not (results or averaged):
        named += _elements(columns, named)
    for column in named:
        column.field = "value"
    _unnamed(columns, rows)
    _means_alone(columns)


def _means_alone(columns: list[Column]) -> None:
    """A mean with no SD and no n is one result."""
    if not any(column.field in ("value", "sd", "n") for column in columns):
        for column in columns:
            column.field = "value" if column.field == "mean" else column.field


def _prefer_value(columns: list[Column]) -> None:
    """The tidy form's own heading comes before any other word for a result."""
    if any(plain(column.title) == "value" and column.field != "ignored" for column in columns):
        for column in columns:
            if column.field == "value" and plain(column.title) != "value" and field_of(column.title):
                column.field = "aside"


def _holds_results(column: Column) -> bool:
    """Numbers, or nothing but words for a missing result and the like."""
    return column.has_figures() or all(read_token(cell).code != "unreadable-value" for cell in column.cells)


def _elements(columns: list[Column], named: list[Column]) -> list[Column]:
    """Among names, N and K are nitrogen and potassium, unless their statistics' companions are there."""
    symbols = {
        column: found[1]
        for column in columns
        if column.field in ("n", "coverage_factor", "expanded_uncertainty")
        and not (column.chosen or column.names or column.coverage or "property" in column.keys)
        and (found := re.search(r"(?:^| )([NKU])(?:$|[ _(])", column.title))
    }
    others = {column.field for column in columns if column not in symbols}
    if named and not any(column.names or "property" in column.keys for column in named):
        return []
    lettered = [column for column, symbol in symbols.items() if symbol == "U"]
    if len(lettered) == len(named) > 1:
        return []  # Each has its own uncertainty.
    if lettered and "coverage_factor" not in others:
        _judge_u(lettered, named, list(symbols))
    companions = {"N": {"sd", "mean"}, "K": {"expanded_uncertainty"}, "U": {"coverage_factor"}}
    elements = [column for column, symbol in symbols.items() if not others & companions[symbol]]
    for column in elements:
        column.names = [symbols[column]]
    return elements


def _judge_u(lettered: list[Column], named: list[Column], symbols: list[Column]) -> None:
    """One U among several elements is uranium: it could not be the uncertainty of them all."""
    formulas = sum(any(map(is_formula, (*c.names, c.keys.get("property", "")))) for c in named)
    either: list[Change] = [
        {"columns": {"value": letters([*named, *symbols])}},
        {"columns": {"expanded_uncertainty": letters(lettered)}},
    ]
    if len(lettered) > 1 or formulas < 2:
        raise unclear("'U' may be uranium or an uncertainty.", remedies=either[::-1])
    if formulas < 4 and lettered[0].index > named[-1].index:
        lettered[0].guess = Guess("'U' is taken for uranium.", either)


def _unnamed(columns: list[Column], rows: list[list[str]]) -> None:
    """A heading may span the unheaded columns after it, if that is plain. Nothing else is guessed."""
    spans: list[list[Column]] = []
    for column in columns:
        if column.field == "value":
            spans.append([column])
        elif spans and not column.title and not column.field and column.has_figures():
            span = spans[-1]
            _, group = next(groupby(reversed(spans), key=lambda own: own[0].identity))
            before = [each for own in group for each in own]
            if _is_derived(column, before, rows):
                column.field, column.reason = "aside", "the mean or SD of the results before it"
            elif column.index == span[-1].index + 1:
                span.append(column)
            else:
                raise _unheaded(column, columns)
    even = len(spans) > 1 and len({len(span) for span in spans}) == 1
    for first, *rest in spans:
        plural = any(word in PLURAL_RESULTS for word in plain(first.title).split())
        if rest and not (even or plural or set(first.keys) == {"day"}):
            raise _unheaded(rest[0], columns)
        for column in rest:
            column.field, column.unit, column.across = "value", first.unit, first.across
            column.keys, column.names, column.number = dict(first.keys), list(first.names), first.number


def _unheaded(column: Column, columns: list[Column]) -> Refusal:
    bare = [c for c in columns if c.index >= column.index and not (c.title or c.field) and c.has_figures()]
    results = letters([*bare, *(c for c in columns if c.field == "value")])
    remedies: list[Change] = [{"ignore": [each.ref for each in bare]}, {"columns": {"value": results}}]
    return unclear(f"column {column.letter} has numbers but no heading.", remedies=remedies)


def _is_derived(column: Column, before: list[Column], rows: list[list[str]]) -> bool:
    """Whether a column is, to its last digit, the mean or SD of the results before it in every row."""
    matches: Counter[str] = Counter()
    tried = 0
    for row in (row for row in rows[:200] if column.index < len(row) and is_figure(row[column.index])):
        *values, own = (read_token(row[each.index]).number for each in (*before, column))
        numbers = [value for value in values if value is not None]
        if own is None or len(set(numbers)) < 2:
            continue
        digits = len(re.sub(r"^[^.,]*.?|\D.*", "", row[column.index]))
        digits = 12 if isinstance(row[column.index], Number) and own == statistics.fmean(numbers) else digits
        rounding = 0.5001 * 10.0**-digits + 1e-12 * abs(own)
        # In coarse results, a replicate often is the rounded mean of the others.
        if 4 * rounding < max(numbers) - min(numbers):
            tried += 1
        matches["mean"] += abs(statistics.fmean(numbers) - own) <= rounding
        matches["sd"] += abs(statistics.stdev(numbers) - own) <= rounding
        matches["rows"] += 1
    return tried >= 3 and matches["rows"] in (matches["mean"], matches["sd"])
