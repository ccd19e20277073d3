"""Marks beside a result that change what it means, such as `<` or `U`."""

import re

from ilc_ops.intake.notation.words import BELOW_LIMIT, DOUBT_FLAGS, HARMLESS_FLAGS, LIMIT_FLAGS, NULLS, plain
from ilc_ops.model.names import fold
from ilc_ops.settings.input import FileInput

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


def sign_of(text: str, options: FileInput) -> str | None:
    """`<`, `>` or `missing`; None for a mark that changes nothing; else the mark, which is not known."""
    if stated := next((sign for mark, sign in options.flags.items() if fold(mark) == fold(text)), None):
        return None if stated == "=" else stated
    if is_qualifier(text):
        return "<" if text.strip()[0] in "<≤" else ">"
    harmless = not text.strip("=- ") or text in NULLS or plain(text.removesuffix(".0")) in HARMLESS_FLAGS
    return None if harmless else text
