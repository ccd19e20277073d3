"""Marks beside a result that change what it means, such as `<` or `U`."""

import re

from ilc_ops.intake.notation.words import BELOW_LIMIT, DOUBT_FLAGS, HARMLESS_FLAGS, LIMIT_FLAGS, NULLS, plain
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput

_MINUS = ("-", "−", "–")
_QUALIFIER = re.compile(r"([<>≤≥])=? ?(?:[A-Za-z]{2,4})?")


def is_qualifier(text: str) -> bool:
    """Whether a cell beside a result is a sign of censoring, such as `<` or `<LOQ`."""
    return bool(_QUALIFIER.fullmatch(text.strip()))


def is_limit(text: str) -> bool:
    return is_qualifier(text) or text.strip() in LIMIT_FLAGS or plain(text) in BELOW_LIMIT


def is_doubt(text: str) -> bool:
    return plain(text) in DOUBT_FLAGS or text.strip() in ("*", "**")


def is_flag(text: str, options: FileInput) -> bool:
    """Whether a cell is a mark that matters, even in a column whose heading does not say so."""
    return is_limit(text) or is_doubt(text) or any(fold(mark) == fold(text) for mark in options.flags)


def likely_sign(text: str) -> str:
    """What a mark that is not known most likely means, as `input.flags` would say it."""
    if text.strip() in _MINUS:
        return "negative"
    return "<" if is_limit(text) else "missing" if is_doubt(text) else "="


def sign_of(text: str, options: FileInput, *, signed: bool = False) -> str | None:
    """A mark's meaning; None for one that changes nothing; else the mark, which is not known.

    A dash only fills an empty cell, unless its column is `signed`: it also has a plus.
    """
    if stated := next((sign for mark, sign in options.flags.items() if fold(mark) == fold(text)), None):
        return None if stated == "=" else stated
    if is_qualifier(text):
        return "<" if text.strip()[0] in "<≤" else ">"
    if signed and text.strip() in _MINUS:
        return text
    harmless = not text.strip("=- ") or text in NULLS or plain(text.removesuffix(".0")) in HARMLESS_FLAGS
    return None if harmless else text
