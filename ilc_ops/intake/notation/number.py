"""One number as it was written: its sign of censoring, its marks and its unit."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ilc_ops.intake.notation.dates import looks_like_date
from ilc_ops.intake.notation.words import BELOW_LIMIT, MISSING, plain
from ilc_ops.model import units


class Token(NamedTuple):
    """`mark` is the decimal mark that the number shows. All None is a missing result.

    In `1,286` the mark may be either kind: `number` is then 1.286, and `grouped` 1286.
    """

    number: float | None = None
    grouped: float | None = None
    mark: str | None = None
    censored: str | None = None
    unit: str | None = None
    code: str | None = None
    problem: str | None = None


_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "≤": "<", "≥": ">", "’": "'", "\u200b": "", "\ufeff": ""}
)
_POWER = re.compile(r" ?[x×·*] ?10(?:\^([-+−]?\d+)|([⁻⁺]?[⁰¹²³⁴-⁹]+))")
_NUMBER = re.compile(
    r"(?:([<>])=? ?)?([-+]?) ?((?:\d{1,3}(?:[ ']\d{3})+(?!\d))?[\d.,]*)([eE][-+]?\d{1,4})? ?(.*)", re.ASCII
)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_SHAPES = [
    (mark, re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:([{other} '])\d{{3}})(?:\2\d{{3}})*)(?:[{mark}](\d*))?"))
    for mark, other in (".,", ",.")
]
_NINES = [float("9" * whole + "." + "9" * places) for whole in range(2, 8) for places in range(4)]
# What archives write in place of a missing result.
MISSING_CODES = [*_NINES, *(-code for code in (*_NINES, 1.0, 9.0, 9.9, 9.99, 777.0, 888.0, 7777.0, 8888.0))]
# A bracket, the result and its unit, the uncertainty, and the unit after it. For Python and for polars.
PLUS_MINUS = (
    r"^(\(?)\s*([-+−]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?)\s*([^±+0-9]*?)\s*(?:±|\+/?-)\s*"
    r"([0-9.][0-9.,]*(?:[eE][-+]?[0-9]+)?)\s*\)?\s*(.*)$"
)
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/ .¡]*[!?]?|#¡\S+|#{3,}|Err:\d+")


@lru_cache(maxsize=4096)
def read_token(spelling: str, known_units: frozenset[str] = frozenset()) -> Token:
    """`known_units` may follow a number, besides the common ones."""
    text = spelling if spelling.isascii() else _POWER.sub(r"e\1\2", spelling)
    # NFKC would make 10² into 102.
    if re.search(r"[0-9][²³¹⁰-⁻¼-¾]", text):
        return _unreadable()
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())
    found = _NUMBER.fullmatch(_POWER.sub(r"e\1", text).removeprefix("'"))
    if found and re.search("[0-9]", found[3]):
        censored, sign, digits, exponent, unit = found.groups()
        if not unit or _is_unit(unit) or any(units.shift(unit, known) == 0 for known in known_units):
            token = _number(sign, digits, exponent or "")
            if token:
                written = spelling.strip()[-len(unit) :] if unit else None
                return token._replace(
                    censored=censored, unit=written if units.spelled(written or "") == unit else unit or None
                )
    return _word(text)


def _is_unit(text: str) -> bool:
    """A ratio may have a slip of case (mg/Dl) or a basis (mg/kg dw). Such a unit is compared as written."""
    ratio = re.fullmatch(r"(\S+/\S+)(?: [^\W\d]{1,3}[0-9]?)?", text)
    return bool(units.parse(text) or (ratio and (units.parse(ratio[1]) or units.parse(ratio[1].lower()))))


def _number(sign: str, digits: str, exponent: str) -> Token | None:
    if not exponent and (either := _EITHER.fullmatch(digits)):
        whole, fraction = digits.split(either[1])
        return Token(float(f"{sign}{whole}.{fraction}"), float(sign + whole + fraction), either[1])
    for mark, shape in _SHAPES:
        if (found := shape.fullmatch(digits)) and not (exponent and found[2]):
            whole = re.sub(r"\D", "", found[1])
            number = float(f"{sign}{whole or 0}.{found[3] or 0}{exponent}")
            shows_mark = not exponent and (found[3] or found[2] in (".", ","))
            return Token(number, mark=mark if shows_mark else None) if math.isfinite(number) else None
    return None


def _word(text: str) -> Token:
    words = plain(text)
    if _SPREADSHEET_ERROR.fullmatch(text):
        return Token(code="spreadsheet-error", problem="is a spreadsheet's error. Mend or clear the formula")
    if (text.startswith(("<", ">")) and not re.search(r"\d", text)) or words in BELOW_LIMIT:
        return Token(
            code="limit-not-given",
            problem="gives no limit. Write it as <0.05, or list it in input.missing if it means no result",
        )
    if words in MISSING or not text.strip("-—―*•·./?_ ") or not text.strip("xX"):
        return Token()
    if re.search(r"\d ?(±|\+/?-) ?[\d.,]", text):
        return Token(
            code="unreadable-value",
            problem="cannot be read with its ± here. Give the uncertainty in a column of its own",
        )
    if looks_like_date(text):
        return Token(
            code="date-for-number",
            problem="is a date or time: a spreadsheet may have made it of a number. Type the number again",
        )
    return _unreadable()


def _unreadable() -> Token:
    return Token(
        code="unreadable-value",
        problem="is not a number. Correct it, or list it in input.missing if it means no result",
    )
