"""Units, and the conversions between them that are certain: those that only move the decimal point."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """Units of one `family` differ by a power of ten. A mass fraction is not a volume fraction."""

    family: tuple[tuple[str, int], ...]
    power: int


_PREFIXES = {"G": 9, "M": 6, "k": 3, "h": 2, "d": -1, "c": -2, "m": -3, "μ": -6, "u": -6, "n": -9, "p": -12}
# Only the prefixes in use, so that `Mg/L` is not taken for megagrams.
_METRIC = {
    "g": "kmμunp", "m": "kdcmμun", "mol": "mμunp", "s": "mμun", "Pa": "GMkhm", "N": "Mkcm", "J": "Mkm",
    "W": "Mkmμu", "V": "kmμu", "A": "kmμun", "Hz": "GMk", "S": "dmμu", "Ω": "Mkm", "Bq": "Mkm", "Gy": "cmμu",
    "Sv": "mμun", "eq": "mμu", "Eq": "mμu", "U": "km", "IU": "kmμu", "kat": "mμun", "cal": "k", "bar": "m",
}  # fmt: skip
_OTHERS = """°C °F ° K h min d t lb lbs lbf psi in ft oz dB dBm dBA NTU FNU CFU cfu KBE UFC MPN cP cSt
    mmHg M mM μM nM fL rpm HV HB HRC pH"""
_SYMBOLS = (
    {symbol: (symbol, 1, 0) for symbol in (*_METRIC, *_OTHERS.split())}
    | {prefix + base: (base, 1, _PREFIXES[prefix]) for base, used in _METRIC.items() for prefix in used}
    | {
        prefix + litre: ("m", 3, _PREFIXES.get(prefix, 0) - 3)
        for litre in "lL"
        for prefix in ("", *"hdcmμun")
    }
    | {"mcg": ("g", 1, -6), "Kg": ("g", 1, 3)}
)
_RATIOS = {"%": -2, "percent": -2, "‰": -3, "ppm": -6, "ppb": -9}
_SAME = {
    **dict.fromkeys(("%m/m", "%(m/m)", "%w/w", "%(w/w)", "wt%", "wt.%", "mass%", "gew.-%"), "g/100g"),
    **dict.fromkeys(("%v/v", "%(v/v)", "vol%", "vol.-%", "%vol"), "mL/100mL"),
}
_FRACTIONS = ((("g", -1), ("g", 1)), (("ratio", 1),))
_TERM = re.compile(r"(10{1,3})?([^\W\d]+|°[CF]?)\^?(-?[1-3])?")


def spelled(unit: str) -> str:
    """A unit with one spelling of micro, powers and spaces."""
    return " ".join(unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").split())


@lru_cache(maxsize=4096)
def parse(unit: str) -> Unit | None:
    """The unit that a text names, or None if it is not known."""
    text = spelled(unit)
    squeezed = text.replace(" ", "").casefold()
    if squeezed in _RATIOS:
        return Unit((("ratio", 1),), _RATIOS[squeezed])
    if level := re.fullmatch(r"dB ?\(?(.+?)\)?", text):
        reference = parse(level[1])
        return reference and Unit(((f"dB re {reference}", 1),), 0)
    family, power = [], 0
    for index, side in enumerate(_SAME.get(squeezed, text).split("/")):
        for term in re.split(r"[ ·⋅*.]+", re.sub(r"^(10+) ", r"\1", side.strip())):
            found = _TERM.fullmatch(term)
            if not found or found[2] not in _SYMBOLS or (found[1] and not index):
                return None
            base, size, prefix = _SYMBOLS[found[2]]
            exponent = int(found[3] or 1) * (-1 if index else 1)
            family.append((base, size * exponent))
            power += (prefix + len(found[1] or "1") - 1) * exponent
    return Unit(tuple(sorted(family)), power)


def shift(source: str, target: str) -> int | None:
    """The power of ten that takes a number from one unit to another, or None if that is not certain."""
    first, second = parse(source), parse(target)
    if first and second:
        return first.power - second.power if first.family == second.family else None
    # The same basis on both sides, as in `mg/kg dw`, does not stand in the way.
    (own, _, basis), (other, _, same) = (spelled(unit).rpartition(" ") for unit in (source, target))
    if own and other and basis == same and not re.search("[/^]", basis):
        return shift(own, other)
    squeezed = {spelled(unit).replace(" ", "").casefold() for unit in (source, target)}
    return 0 if len(squeezed) == 1 else None


def mass_fraction(unit: str) -> float | None:
    """The mass fraction that 1 stands for in a unit. A bare % or ppm is taken to be by mass."""
    known = parse(unit.casefold())
    return float(f"1e{known.power}") if known and known.family in _FRACTIONS else None
