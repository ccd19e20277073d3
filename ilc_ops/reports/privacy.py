"""Keeps one laboratory's identity out of what another reads, even in text that a person wrote."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

import polars as pl

from ilc_ops.model.names import fold
from ilc_ops.settings.scheme import Scheme

ANOTHER = "another laboratory"


class Masking:
    """Finds declared names and aliases in free text, and the codes in `labs`."""

    def __init__(self, scheme: Scheme, labs: Iterable[str]) -> None:
        owners = {code: code for code in (*labs, *scheme.labs)}
        for code, lab in scheme.labs.items():
            owners |= dict.fromkeys(filter(None, (lab.name, *lab.aliases)), code)
        # A bare number or letter is a laboratory only after the word: "lab 7", but not "7 days".
        bare = {spelling for spelling in owners if len(spelling) < 2 or not any(map(str.isalpha, spelling))}
        self._owners = {fold(spelling): code for spelling, code in owners.items()}
        either = rf"lab(?:oratory)?\.?\s*({_any_of(bare)})|({_any_of(owners.keys() - bare)})"
        # Scripts without spaces have no word boundaries, so only Latin letters and digits continue a word.
        self._pattern = re.compile(rf"(?<![0-9a-zà-ž])(?:{either})(?![0-9a-zà-ž])", re.IGNORECASE)

    def to_codes(self, text: str | pl.Expr) -> pl.Expr:
        """For a round report: every name becomes its code."""
        column = pl.col(text) if isinstance(text, str) else text
        replace: Callable[[str], str] = lru_cache(None)(lambda words: self.for_reader(words, None))
        return column.map_elements(replace, return_dtype=pl.String)

    def for_reader(self, text: str, reader: str | None) -> str:
        """For one laboratory: no other is named. With no reader, names become codes."""

        def mask(found: re.Match[str]) -> str:
            owner = self._owners.get(fold(found[1] or found[2]), ANOTHER)
            if reader is None:
                return found[0] if found[1] else owner
            return found[0] if owner == reader else ANOTHER

        return self._pattern.sub(mask, text)


def _any_of(spellings: Iterable[str]) -> str:
    longest_first = sorted(filter(str.strip, spellings), key=lambda spelling: (-len(spelling), spelling))
    patterns = [r"\s+".join(map(re.escape, text.split())) for text in longest_first]
    # A short code of letters counts only in its own case, or the laboratory IT would take every "it".
    return (
        "|".join(f"(?-i:{each})" if each.isalpha() and len(each) <= 3 else each for each in patterns)
        or "(?!)"
    )
