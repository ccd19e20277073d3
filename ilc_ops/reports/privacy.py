"""What one laboratory may read of another. Reports for all participants see the tables only through here."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

import polars as pl

from ilc_ops.model.findings import ADDED, without_added
from ilc_ops.model.names import fold
from ilc_ops.settings.declarations import Lab
from ilc_ops.settings.scheme import Scheme

ANOTHER, SOME = "another laboratory", "a laboratory"
WITHHELD = "not shown"
SHARED_BY = 3  # With fewer, a laboratory's words for its method may tell who it is.

_FILES = ("source_file", "source_sheet", "source_row")
_LABS_WORDS = ("method", "instrument")
# Elsewhere `method` is our word for an estimator.
_WITH_LABS_WORDS = ("results", "lab_stats", "method_comparisons", "entry_scores")
_DECIDED = {"exclude": "Excluded by the coordinator.", "keep": "Kept by the coordinator."}
_MARKS = str.maketrans("\u2018\u2019\u00b4`\u2010\u2011\u2013\u2014łŁøØ", "''''----lLoO")
_BETWEEN_WORDS = re.compile(r"(?:\s+-\s+|\s+|(?<=[^\W\d])-(?=[^\W\d]))")
_LEGAL_FORM = re.compile(
    r"[\s,]+(?:gmbh(?: & co\.? kg)?|ltd|limited|inc|llc|plc|ag|(?:spol\. )?s\.? ?r\.? ?o|a\. ?s|[bn]\.?v"
    r"|s\.?(?:a\.?s|a\.?r\.?l|r\.?l|p\.?a|a|l))\.?$",
    re.IGNORECASE,
)


class Masking:
    """Finds declared names, aliases and addresses in free text, and the codes in `labs`.

    A name never becomes a code: whoever wrote the name would learn whose code it is.
    """

    def __init__(self, scheme: Scheme, labs: Iterable[str]) -> None:
        codes = {*labs, *scheme.labs}
        owned = [(code, code) for code in codes]
        owned += [(text, code) for code, lab in scheme.labs.items() for text in _spellings(lab)]
        self._owners: dict[str, set[str]] = {}
        for spelling, code in owned:
            self._owners.setdefault(_outline(spelling), set()).add(code)
        self._codes = set(map(_outline, codes))
        spellings = {_plain(spelling) for spelling, _ in owned}
        # A bare number or letter is a laboratory only after the word: "lab 7", but not "7 days".
        bare = {
            spelling for spelling in spellings if len(spelling) < 2 or not any(map(str.isalpha, spelling))
        }
        either = rf"lab(?:oratory)?\.?\s*({_any_of(bare)})|({_any_of(spellings - bare)})"
        # Scripts without spaces have no word boundaries, so only Latin letters and digits continue a word.
        self._pattern = re.compile(rf"(?<![0-9a-zà-ž])(?:{either})(?![0-9a-zà-ž])", re.IGNORECASE)

    def for_reader(self, text: str, reader: str | None) -> str:
        """For one laboratory, no other is named. For all of them, codes stay and names go."""
        text, parts, end = unicodedata.normalize("NFC", text), [], 0
        for found in self._pattern.finditer(_plain(text)):
            spelling = _outline(found[1] or found[2])
            if not (reader in self._owners.get(spelling, ()) if reader else spelling in self._codes):
                parts += [text[end : found.start()], ANOTHER if reader else SOME]
                end = found.end()
        return "".join([*parts, text[end:]])

    def owners(self, text: str) -> set[str]:
        """The laboratories that a text gives away to all: those that it names by more than their code."""
        found = (_outline(each[1] or each[2]) for each in self._pattern.finditer(_plain(text)))
        return {code for each in found if each not in self._codes for code in self._owners.get(each, ())}

    def column(self, name: str, reader: str | None = None) -> pl.Expr:
        masked: Callable[[str], str] = lru_cache(None)(lambda text: self.for_reader(text, reader))
        return pl.col(name).map_elements(masked, return_dtype=pl.String)


class Publication:
    """A round's tables, less all that is for one laboratory or the coordinator alone."""

    def __init__(self, scheme: Scheme, masking: Masking, table: Callable[[str], pl.DataFrame]) -> None:
        self._scheme, self._masking, self._table = scheme, masking, table

    def table(self, name: str) -> pl.DataFrame:
        rows, masked = without_added(self._table(name), self._table("findings")), self._masking.column
        if name in ("remarks", "findings"):
            rows = rows.filter(pl.col("source_file").is_null())
        if name == "remarks":
            rows = rows.with_columns(self.codes(rows["lab"]), masked("remark"), masked("answer"))
        elif name == "findings":
            rows = rows.with_columns(masked("message"))
        elif name == "decisions":
            rows = self.decisions(rows)
        elif name == "round_summaries":
            added = self._table("findings").filter(code=ADDED["level"])["level"].implode()
            paired = pl.col("next_level", "next_level_correlation")
            rows = rows.with_columns(pl.when(~pl.col("next_level").is_in(added)).then(paired))
        elif name in _WITH_LABS_WORDS:
            rows = rows.with_columns(self.words(rows[each]) for each in _LABS_WORDS if each in rows.columns)
        if "peer_group" in rows.columns:
            rows = rows.with_columns(self.words(rows["peer_group"]))
        return rows.with_columns(
            pl.lit(None, rows.schema[each]).alias(each) for each in _FILES if each in rows
        )

    def decisions(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The same lines, in the words that all may read."""
        reason = pl.coalesce(self._masking.column("public_reason"), pl.col("action").replace(_DECIDED))
        rows = rows.with_columns(self.codes(rows["lab"]), reason=reason, by=pl.lit(None, pl.String))
        return rows.drop("public_reason")

    def words(self, texts: pl.Series) -> pl.Series:
        """Methods or instruments: those that the scheme declares, or that enough laboratories share."""
        shown = {
            text: self._masking.for_reader(text, None) if fold(text) in self._known else WITHHELD
            for text in texts.drop_nulls().unique()
        }
        return texts.replace(shown) if shown else texts

    @cached_property
    def _known(self) -> set[str]:
        settings = (self._scheme.settings, *self._scheme.properties.values())
        known = {fold(text) for each in settings for text in each.methods}
        results = self._table("results")
        for column in (each for each in _LABS_WORDS if each in results.columns):
            users: dict[str, set[str]] = {}
            for text, lab in results.select(column, "lab").drop_nulls().unique().iter_rows():
                users.setdefault(fold(text), set()).add(lab)
            known |= {text for text, labs in users.items() if len(labs) >= SHARED_BY}
        return known

    def codes(self, labs: pl.Series) -> pl.Series:
        """The column `lab` of the coordinator's files, which may hold a name. One that is nobody's goes."""
        vocabulary = self._scheme.names["lab"]
        codes = {fold(lab.name): code for code, lab in self._scheme.labs.items() if lab.name}
        present = self._table("lab_stats")["lab"].unique()
        codes |= {vocabulary.key(code): code for code in (*present, *self._scheme.labs)}
        return pl.Series("lab", [text and codes.get(vocabulary.key(text)) for text in labs], pl.String)


def _spellings(lab: Lab) -> list[str]:
    """People leave out a company's legal form."""
    names = [text for text in (lab.name, *lab.aliases) if text]
    short = [text for name in names if len(text := _LEGAL_FORM.sub("", name)) > 3]
    return [*names, *short, *re.findall(r"[^\s<>;,]+@[^\s<>;,]+", lab.email or "")]


def _plain(text: str) -> str:
    """With no accents and one kind of apostrophe and dash. It is as long as the text in NFC."""
    letters = unicodedata.normalize("NFC", text).translate(_MARKS)
    return "".join(unicodedata.normalize("NFD", each)[0] if each < "\u0370" else each for each in letters)


def _outline(text: str) -> str:
    """Equal for the spellings that one pattern of `_any_of` finds."""
    return fold(" ".join(_BETWEEN_WORDS.split(_plain(text))))


def _any_of(spellings: Iterable[str]) -> str:
    longest_first = sorted(filter(str.strip, spellings), key=lambda spelling: (-len(spelling), spelling))
    patterns = [
        _BETWEEN_WORDS.pattern.join(map(re.escape, _BETWEEN_WORDS.split(text.strip())))
        for text in longest_first
    ]
    # A short code of letters counts only in its own case, or the laboratory IT would take every "it".
    return (
        "|".join(f"(?-i:{each})" if each.isalpha() and len(each) <= 3 else each for each in patterns)
        or "(?!)"
    )
