"""The error that a user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or settings. The message names the place and the cause, and needs no traceback."""


def nearest(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid spelling, or lists them all when none is near."""
    choices = list(valid)
    close = get_close_matches(word.casefold(), choices, n=1) or get_close_matches(word, choices, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There is none to choose from."
