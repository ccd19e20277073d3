"""One spelling for each name, and warnings of names that may be slips for each other."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import polars as pl

from ilc_ops.intake.notation.words import FIELDS
from ilc_ops.intake.reading import NAMES, quoted
from ilc_ops.intake.runs import Runs
from ilc_ops.intake.values.keys import NOUNS
from ilc_ops.model import findings
from ilc_ops.model.names import fold, natural, tidy
from ilc_ops.settings.scheme import Scheme

Spellings = Mapping[str, Mapping[str, str]]

# Cyrillic and Greek letters that look like Latin ones.
_LATIN = str.maketrans("АВЕКМНОРСТХаеорсхΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEKMHOPCTXaeopcxABEZHIKMNOPTXo")
_TABLES = {"round": "rounds", "property": "properties", "level": "levels", "lab": "labs"}


def unify_names(results: pl.DataFrame, scheme: Scheme, spellings: Spellings | None = None) -> pl.DataFrame:
    """Give each name its declared spelling, else that in `spellings`, else its commonest here.

    `spellings` maps a column, then a `Vocabulary.key`, to a spelling. Any frame with name columns will do.
    """
    if results.is_empty():
        return results
    return unified(results, Runs.of(results, NAMES), scheme, spellings)[0]


def unified(
    results: pl.DataFrame, runs: Runs, scheme: Scheme, spellings: Spellings | None = None
) -> tuple[pl.DataFrame, Runs]:
    """`unify_names` for a caller that has the runs, and needs them afterwards."""
    for name in (name for name in NAMES if name in results.columns):
        key, vocabulary = runs.keys[name], scheme.names[name]
        identities = {text: vocabulary.key(text) for text in key.spellings}
        ranked = key.spellings
        if len(set(identities.values())) < len(identities):
            counts = np.bincount(key.codes, weights=runs.lengths)
            ranked = [key.spellings[at] for at in np.argsort(-counts, kind="stable")]
        chosen = {identities[text]: tidy(text) for text in reversed(ranked)}
        known = (spellings or {}).get(name, {})
        names = {
            text: vocabulary.declared(text) or known.get(identity) or chosen[identity]
            for text, identity in identities.items()
        }
        runs = runs.renamed({name: names.__getitem__})
        if runs.keys[name] is not key:
            column = runs.column(name)
            results = results.with_columns(column.replace("", None) if "" in names else column)
    return results, runs


def look_alikes(names: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """A warning for each name that is easily taken for another. They are never merged."""
    found = []
    for name in NAMES:
        used = set(names[name].drop_nulls().unique())
        declared = scheme.declared[name]
        alike = defaultdict(list)
        for text in sorted(used | set(declared), key=natural):
            alike[_outline(text, name)].append(text)
        groups = [group for group in alike.values() if len(group) > 1]
        # A declaration that matches nothing may be the slip, and then a looser likeness is enough.
        strangers = sorted(used.difference(declared, *groups), key=natural)
        for idle in (text for text in declared if text not in used and name != "round"):
            groups += [[idle, text] for text in strangers if _is_slip(idle, text)]
        for group in groups:
            rows = {text: names.filter(pl.col(name) == text) for text in group}
            usual = max(group, key=lambda text: (text in declared, rows[text]["round"].n_unique()))
            for text in (text for text in group if text != usual and text not in declared):
                message = (
                    f"The {NOUNS[name]} {quoted(text)} looks like {quoted(usual)}, and is kept apart. If "
                    f"they are one, list it in the aliases of {quoted(usual)} under [{_TABLES[name]}]; if "
                    "not, declare both there."
                )
                if usual not in used:
                    message = (
                        f"scheme.toml declares the {NOUNS[name]} {quoted(usual)}, which has no results, "
                        f"while {quoted(text)} has. If they are one, correct it under [{_TABLES[name]}] or "
                        "list the other in its aliases; if not, declare both there."
                    )
                place = {
                    "round": min(rows[text]["round"].drop_nulls(), key=natural, default=None),
                    name: text,
                }
                found.append(
                    findings.one("warning", "look-alike-names", message, scheme=scheme.name, **place)
                )
    return findings.gather(found)


def _is_slip(one: str, other: str) -> bool:
    """One letter of a word is added, changed or swapped. Numbers and short words tell things apart."""
    words = [re.findall(r"\d+|[^\W\d_]+", fold(text)) for text in (one, other)]
    if len(words[0]) != len(words[1]):
        return False
    differing = [sorted(pair, key=len) for pair in zip(*words, strict=True) if pair[0] != pair[1]]
    if len(differing) != 1:
        return False
    short, long = differing[0]
    if len(long) < 4 or short.isdigit() or long.isdigit():
        return False
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    swapped = long[at : at + 2][::-1] + long[at + 2 :]
    return long[at + 1 :] in (short[at:], short[at + 1 :]) or swapped == short[at:]


def _outline(text: str, column: str) -> str:
    """What remains of a name without accents, punctuation, leading zeros and letters that pass for digits."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    letters = letters.translate(_LATIN)
    if (label := re.match(r"([^\W\d]+)(\W+(?=\w)|(?=\d))", letters)) and FIELDS.get(
        label[1].casefold()
    ) == column:
        letters = letters[label.end() :]
    letters = re.sub(r"(?<=\d)[Il]|[Il](?=\d)", "1", letters)
    letters = re.sub(r"(?<=[A-Z])I$", "l", letters) if column == "property" else letters
    letters = re.sub(r"o(?=o*\d)|(?<=\d)o", "0", re.sub(r"(?<=\d)[.,]0+$", "", letters.casefold()))
    letters = re.sub(r"(?<![\d.,])0+(?=\d)", "", letters)
    # Between digits, and as a sign, a mark matters: 1.5 is not 15, nor -5 the same as 5.
    letters = re.sub(r"(?<=\d)[\s.,_/-]+(?=\d)", "·", re.sub(r"^-(?=\d)", "−", letters))
    return re.sub(r"[\s.,_/'#-]", "", letters)
