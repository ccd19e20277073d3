"""When two spellings name the same round, property, level or laboratory."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

import polars as pl


@lru_cache(maxsize=65536)
def tidy(text: str) -> str:
    """The same spelling in one Unicode form, with single spaces inside and none around."""
    return " ".join(unicodedata.normalize("NFC", text).split())


@lru_cache(maxsize=65536)
def fold(text: str) -> str:
    """What is left of a name when case, spacing and Unicode form are ignored."""
    return tidy(unicodedata.normalize("NFKC", text).casefold())


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key under which R2 comes before R10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


class Vocabulary:
    """The names of one kind that a scheme declares, each with its aliases."""

    def __init__(self, aliases: Mapping[str, Iterable[str]]) -> None:
        self._exact: dict[str, str] = {}
        self._folded: dict[str, set[str]] = defaultdict(set)
        for name, others in aliases.items():
            for spelling in (name, *others):
                self._exact[tidy(spelling)] = name
                self._folded[fold(spelling)].add(name)

    def candidates(self, text: str) -> list[str]:
        """The declared names that `text` may mean. Two (Co and CO, for `co`) make it ambiguous."""
        exact = self._exact.get(tidy(text))
        return [exact] if exact is not None else sorted(self._folded.get(fold(text), ()))

    def declared(self, text: str) -> str | None:
        """The one declared name that `text` means, if there is one."""
        names = self.candidates(text)
        return names[0] if len(names) == 1 else None

    def key(self, text: str) -> str:
        """Equal for two spellings exactly when they name the same thing."""
        return self.declared(text) or fold(text)

    def keys(self, names: pl.Series) -> pl.Series:
        """`key` for a whole column, worked out once for each spelling."""
        spellings = names.drop_nulls().unique().to_list()
        if not spellings:
            return names
        return names.replace_strict(spellings, [self.key(text) for text in spellings], default=None)


def counted(count: int, one: str, many: str = "") -> str:
    """A number with its noun, for a message."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
