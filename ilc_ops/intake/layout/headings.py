"""What one heading, title or sheet name says."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from string import ascii_uppercase

from ilc_ops.intake.notation.words import CODE_WORDS, FIELDS, NAME_WORDS, STAGES, field_of, is_moment, plain
from ilc_ops.model import units
from ilc_ops.model.names import tidy
from ilc_ops.settings.scheme import Scheme

KEYS = ("round", "property", "level", "stage", "lab", "day", "replicate")
NAMED_KEYS = ("property", "level", "lab")

_BRACKETS = re.compile(r"(.*?) ?[(\[]([^()\[\]]*(?:\([^()]*\)[^()\[\]]*)?)[)\]]")
_COVERAGE = re.compile(r"[ ,;(\[]*\bk ?= ?(\d+(?:[.,]\d+)?)[)\]]?")
_ORDINAL = re.compile(r"(?:#|n[or]\.? ?)?([0-9]{1,4})(?:\.0?|st|nd|rd|th)?", re.IGNORECASE)
_LONGEST = 200  # Longer text is prose, and not worth taking apart.
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6"}
_SYMBOL = re.compile(
    r"A[cglmrstu]|B[aeir]?|C[adelorsu]?|Dy|E[ru]|Fe?|G[ade]|H[efgo]?|I[nr]?|Kr?|L[aiu]|M[gno]|N[abdei]?|Os?|"
    r"P[bdrtu]?|R[abehnu]|S[bceimnr]?|T[abehilm]|U|V|W|Yb?|Z[nr]|pH"
)


@dataclass(frozen=True)
class Heading:
    """`Pb result 2 (mg/kg)` has the field `value`, the name Pb, replicate 2 among its keys, and a unit.

    `part` is another way to read a name: `Pb SD` may be the `sd` of Pb, if there is a Pb beside it.
    """

    field: str | None = None
    name: str | None = None
    keys: dict[str, str] = dataclasses.field(default_factory=dict)
    number: int | None = None
    unit: str | None = None
    coverage: str | None = None
    part: "tuple[str, Heading] | None" = None


def is_unit(text: str) -> bool:
    if re.fullmatch(r"[A-Z]\d", text):  # M2 is a material, not a square molar.
        return False
    return bool(units.parse(text)) or bool(re.fullmatch(r"\S{1,8} ?/ ?\S{1,8}|% ?\S{0,8}|°\S+", text))


def is_formula(name: str) -> bool:
    """Whether a name is a chemical symbol, or an oxide such as Al2O3."""
    return bool(_SYMBOL.fullmatch(re.sub(r"(?<=.)\d?O\d?$| ?\(\w+\)", "", name)))


def read_heading(text: str, scheme: Scheme) -> Heading:
    """The scheme's own names come before the usual words, so that a declared `U` is uranium."""
    heading = _parsed(tidy(text))
    if heading.number is not None or (
        heading.field in (*KEYS, "value") and not heading.name and not heading.keys
    ):
        return heading
    if keys := declared_as(text, scheme):
        return Heading(keys=keys)
    if heading.unit and (keys := declared_as(without_unit(tidy(text))[0], scheme)):
        return Heading(keys=keys, unit=heading.unit)
    return _with_declared(heading, scheme)


def declared_as(text: str, scheme: Scheme) -> dict[str, str]:
    """The one key under which the scheme declares a name, if there is just one."""
    kinds = [kind for kind in NAMED_KEYS if scheme.names[kind].candidates(text)]
    return {kinds[0]: text} if len(kinds) == 1 else {}


def labelled(text: str) -> tuple[str, str] | None:
    """The key and name in `Sample A` or `Analyte: lead`. Without a colon, the word is part of the name."""
    label, colon, rest = text.partition(":")
    if colon and rest.strip() and (kind := field_of(label)) in KEYS:
        return kind, rest.strip()
    found = re.fullmatch(r"([^\W\d_]+)[ _.#-]*((?<![^\W\d_])[^\W\d_]{1,2}|(?<![^\W\d_])\S*\d\S*|\d\S*)", text)
    kind = FIELDS.get(plain(found[1])) if found else None
    if found and kind in ("round", "level", "lab", "day") and not field_of(text):
        return kind, text
    return ("stage", text) if STAGES.get(plain(text)) == "pretest" else None


def counted_in(title: str) -> dict[str, str]:
    """The replicate in a block's title: `Replicate 2 (n=2)`. `Run 2` and `Trial 2` may be anything."""
    words = plain(re.sub(r"\(.*?\)", "", title)).split()
    if len(words) != 2 or not words[0].startswith(("rep", "wied", "opak")) or len(words[1]) > 2:
        return {}
    return _ordinals(words)


def is_lab(text: str, scheme: Scheme) -> bool:
    kind = labelled(text)
    coded = re.fullmatch(r"L[ -]?\d+", text) or scheme.names["lab"].candidates(text)
    return bool(coded) or (kind is not None and kind[0] == "lab")


def likely_kind(names: Sequence[str]) -> str | None:
    """Whether a series of names reads as levels (A, B, C; M1, M2; 35 lb, 42 lb) or as chemical elements."""
    if len(names) > 1 and list(names) == list(ascii_uppercase[: len(names)]):
        return "level"
    if all(_SYMBOL.fullmatch(name) for name in names):
        return "property"
    stems = {re.sub(r"[\d.,]+", "", name) for name in names}
    numbered = all(re.fullmatch(r"(?:[^\W\d]|C?RM|QC)[ -]?\d+|\d.{0,24}", name) for name in names)
    graded = all(plain(name) in ("low", "medium", "mid", "high") for name in names)
    return "level" if graded or (numbered and len(stems) == 1) else None


def _with_declared(heading: Heading, scheme: Scheme) -> Heading:
    keys = dict(heading.keys)
    for kind in set(keys) & set(NAMED_KEYS):
        bare = re.sub(r"^[^\W\d_]+[ _.#-]*", "", keys[kind])
        if not scheme.names[kind].candidates(keys[kind]) and scheme.names[kind].candidates(bare):
            keys[kind] = bare
    declared = declared_as(heading.name, scheme) if heading.name else {}
    part = heading.part and (heading.part[0], _with_declared(heading.part[1], scheme))
    return replace(heading, keys=keys | declared, name=None if declared else heading.name, part=part)


@lru_cache(maxsize=16384)
def _parsed(text: str) -> Heading:
    if len(text) > _LONGEST:
        return Heading(name=text)
    coverage = _COVERAGE.search(text)
    bare, unit = without_unit(_COVERAGE.sub("", text).rstrip(":=* "))
    heading = _worded(bare) if bare else Heading()
    return replace(heading, unit=unit, coverage=coverage[1] if coverage else None)


def without_unit(text: str) -> tuple[str, str | None]:
    found = _BRACKETS.fullmatch(text)
    # Cr(V) and Nitrate (N) name no volt and no newton.
    if found and is_unit(found[2].strip()) and (not re.fullmatch("[A-Z]", found[2]) or field_of(found[1])):
        return found[1].rstrip(" ,"), found[2].strip()
    if re.search("[/%]|^dB", text) and units.parse(text):
        return "", text
    for gap in re.finditer(r",? (?:in|en|v|/) |, | |_", text):
        start, unit = text[: gap.start()], text[gap.end() :]
        plainly = re.search("[/%]|^pp[mb]", unit) or (field_of(start) == "value" and len(unit) > 1)
        if plainly and units.parse(unit):
            return start, unit
    return text, None


def _worded(text: str) -> Heading:
    if number := _ORDINAL.fullmatch(text):
        return Heading(name=text, number=int(number[1]))
    if kind := field_of(text):
        return Heading(kind)
    if text == "s":
        return Heading("sd")
    if is_moment(words := plain(text)) and "cell" not in words:
        spread = re.search(r"\b(sd|stdev|dev|deviation)\b", words)
        return Heading("aside" if re.search("median|rel", words) else "sd" if spread else "mean")
    if keys := _ordinals(words.split()):
        return Heading("value", keys=keys)
    if (found := _BRACKETS.fullmatch(text)) and (kind := field_of(found[1])):
        return Heading(kind) if kind in KEYS or "%" in found[2] else _joined(kind, {}, found[2])
    if label := labelled(text):
        return Heading(keys={label[0]: label[1]})
    part = None
    for gap in re.finditer(r"[ _,:/-]+|(?<=[^\W_])(?=(?i:mean|avg|sd|stdev|unc)$)", text):
        start, end = text[: gap.start()], text[gap.end() :]
        for own, other in ((end, start), (start, end)):
            if not other:
                continue
            if keys := _ordinals(plain(own).split()) if len(own) > 3 else {}:
                return _joined("value", keys, other)
            kind = FIELDS.get(plain(own))
            # Acid value is a property, and Total N and Vitamin K are too.
            if kind == "value" and plain(own) in ("result", "results", "ergebnis", "resultat", "resultado"):
                return _joined(kind, {}, other)
            if kind and kind not in KEYS and own not in ("N", "K"):
                part = part or (kind, _joined(None, {}, other))
    return Heading(name=text, part=part)


def _joined(kind: str | None, keys: dict[str, str], other: str) -> Heading:
    if kind == "value" and not keys and field_of(other) not in (None, *KEYS) and len(other) > 1:
        return Heading(field_of(other))
    label = labelled(other)
    if label:
        return Heading(kind, keys={label[0]: label[1], **keys})
    return Heading(kind, name=other, keys=keys)


def _ordinals(words: list[str]) -> dict[str, str]:
    """The day and replicate in `Result 2`, `2. Messung`, `x2`, `Day 1,2` or `Day 1 replicate 2`."""
    words = [word for word in words if word not in CODE_WORDS - {"c", "d"} and word not in NAME_WORDS]
    words = [word for word in words if word not in ("st", "nd", "rd", "th")]
    words = [*words[:1], *(_ROMAN.get(word, word) for word in words[1:])]
    if len(words) == 2 and words[0].isdigit():
        words = words[::-1]
    keys = {}
    if len(words) > 1 and FIELDS.get(words[0]) == "day" and words[1].isdigit():
        keys, words = {"day": words[1]}, words[2:]
        if not words or FIELDS.get(" ".join(words)) == "value":
            return keys
    noun = " ".join(words[:-1])
    counts = (
        FIELDS.get(noun) in ("value", "replicate")
        or noun in ("x", "y", "r", "test", "best", "det")
        or (keys and not noun)
    )
    if (
        words
        and counts
        and (words[-1].isdigit() or (len(noun) > 1 and words[-1] in "abcdef" and len(words[-1]) == 1))
    ):
        return keys | {"replicate": words[-1]}
    return {}
