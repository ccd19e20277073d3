"""What the words of headings and labels name: a field, or a statistic. The words are in vocabulary.toml."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Literal

_WORDS = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))


def _meanings(table: str) -> dict[str, str]:
    return {word: meaning for meaning, words in _WORDS[table].items() for word in words}


PLURAL_RESULTS = frozenset[str](_WORDS["plural_results"])
FIELDS = _meanings("fields") | dict.fromkeys(PLURAL_RESULTS, "value")
STAGES = _meanings("stages")
CODE_WORDS = frozenset[str](_WORDS["code_words"])
NAME_WORDS = frozenset[str](_WORDS["name_words"])
SHEET_WORDS = frozenset[str](_WORDS["sheet_words"])
NULLS = frozenset[str](_WORDS["nulls"])
NOT_TESTED = frozenset[str](_WORDS["not_tested"])
MISSING = NOT_TESTED.union(_WORDS["missing"])
BELOW_LIMIT = frozenset[str](_WORDS["below_limit"])
LIMIT_FLAGS = frozenset[str](_WORDS["limit_flags"])
HARMLESS_FLAGS = frozenset[str](_WORDS["harmless_flags"])
DOUBT_FLAGS = frozenset[str](_WORDS["doubt_flags"])
AFFIRMING = frozenset[str](_WORDS["affirming"])
DENIALS = frozenset[str](_WORDS["denials"])
SENDERS = frozenset[str](_WORDS["senders"])
OF_CODES = frozenset[str](_WORDS["of_codes"])
OF_STATISTICS = frozenset[str](_WORDS["of_statistics"])
OF_CIRCUMSTANCES = frozenset[str](_WORDS["of_circumstances"])
LINKING = frozenset[str](_WORDS["linking"])
_RUN_TOGETHER = {words.replace(" ", ""): words for words in FIELDS if " " in words and len(words) > 5}
MONTHS: dict[str, int] = {word: number for number, words in enumerate(_WORDS["months"], 1) for word in words}
_STATISTICS, _SHORT, _FILLERS, _MOMENTS = (
    frozenset[str](_WORDS["statistics"][kind]) for kind in ("plain", "short", "fillers", "moments")
)


@lru_cache(maxsize=65536)
def plain(text: str) -> str:
    """Only the words and numbers of a text: `Résultat_1` is `resultat 1`."""
    letters = unicodedata.normalize("NFKD", text.replace("x̄", "xbar").replace("º", "°")).casefold()
    bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare))


def words_of(text: str) -> list[str]:
    """The words of a heading, even where they run together: `StdUnc`, `SAMPLEID`, `ymean`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    words = plain(parted).split()
    if len(words) == 1 and words[0] not in FIELDS:
        if words[0] in _RUN_TOGETHER:
            return _RUN_TOGETHER[words[0]].split()
        found = re.fullmatch(r"([xy])(mean|sd|avg)|(\w{3,}?)(id|no|nr|num|number|code|name)", words[0])
        if found and (found[1] or found[3] in FIELDS):
            return [found[2]] if found[1] else [found[3], found[4]]
    return words


@lru_cache(maxsize=65536)
def field_of(text: str) -> str | None:
    """The field that a heading or label names, if it names one."""
    if plain(text) in FIELDS:
        return FIELDS[plain(text)]
    words = " ".join(words_of(text))
    if words in FIELDS or FIELDS.get(words.removesuffix("s")) == "value":
        return FIELDS.get(words, "value")
    if re.fullmatch(r"[^\W\d]{5,}\.", text):
        return _abbreviated(words)
    core = " ".join(word for word in words.split() if word not in CODE_WORDS and word not in NAME_WORDS)
    field = FIELDS.get(core)
    # `Sample C` and `Lab D` are names, although C and D can stand for "number" and "of".
    is_key = field in ("round", "property", "level", "lab", "day", "replicate", "method", "instrument")
    return field if is_key and not re.search(r"\W[CDLN]$", text.strip()) else None


def _abbreviated(start: str) -> str | None:
    """The one field whose words begin so, as for `Incert.` A key is not taken on so little."""
    fields = {field for word, field in FIELDS.items() if word.startswith(start) and " " not in word}
    return fields.pop() if len(fields) == 1 and fields <= {"aside", "mean", "expanded_uncertainty"} else None


def is_uncertainty(label: str) -> bool:
    """Whether a label is an uncertainty. A bare U may be uranium, and so may `U (mg/kg)`."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", "", label).strip()
    named = field_of(bare) in ("expanded_uncertainty", "standard_uncertainty")
    return named and (len(bare) > 2 or bool(re.search(r"\bk ?=", label)))


@lru_cache(maxsize=65536)
def statistic(label: str) -> Literal["plainly", "perhaps"] | None:
    """Whether a row's label names a statistic. `SD` and `Max` may also be a laboratory's code."""
    if not any(map(str.isalpha, label)) and label.isascii():
        return None
    bare = plain(re.sub(r"\(.*?\)|\[.*?\]", "", label))
    words = set(re.sub("^(no|number) of ", "count ", bare.replace("x pt", "xpt")).split())
    if ("value" in words and field_of(label) == "aside") or is_uncertainty(label):
        return "plainly"
    if words <= _STATISTICS | _SHORT | _FILLERS:
        if words & _STATISTICS:
            return "plainly"
        if words & _SHORT:
            return "perhaps"
    return None


def is_moment(label: str) -> bool:
    """Whether a label is a mean, median or SD, which unlike Total or Max is never a name."""
    return field_of(label) in ("mean", "sd") or bool(
        statistic(label) and _MOMENTS & set(plain(label).split())
    )


@lru_cache(maxsize=65536)
def mentions_statistic(label: str) -> bool:
    """Whether a longer label, such as `Mean of laboratory 3`, starts or ends with a mean or SD."""
    words = [word for word in plain(label).split() if not word.isdigit()]
    # SD-01 is a code.
    return words != ["sd"] and len(plain(label).split()) > 1 and bool(_MOMENTS & {*words[:1], *words[-1:]})
