"""The right spelling for what people tend to type in a TOML file."""

import datetime
import re
from contextlib import suppress

_SIGNS = {
    r"[“”„‘’]": 'Use straight quotation marks (").',
    "\xa0": "The line has a no-break space: type it again.",
}
_OTHERWISE = {
    r"= *\[?.*-?\d+,\d": "Write numbers with a decimal point.",
    r'= *"[^"]*\\': "A backslash needs single quotation marks round the text: 'like\\this'.",
    r"= *[^\W\d]": "Put text in quotation marks; true and false are in lower case.",
    r"^\s*\[[^\]\"']*[^\w\s.\[\]\"'-]|^\s*\[[^\]\"']*\w +\w": (
        'Put a name with spaces or signs in quotation marks: [properties."Total N"].'
    ),
}
_TRUTH = {"true": "true", "yes": "true", "on": "true", "false": "false", "no": "false", "off": "false"}


def for_line(line: str) -> str:
    """What to do about a line that is not TOML, as a sentence. Empty if there is no telling."""
    key, _, value = (part.strip() for part in line.partition("#")[0].partition("="))
    hints = [hint for sign, hint in _SIGNS.items() if re.search(sign, line)]
    hints += [as_date(key, value), as_number(key, value), as_rule(key, value)]
    hints += [hint for sign, hint in _OTHERWISE.items() if re.search(sign, line)]
    return next(filter(None, hints), "")


def as_date(key: str, text: str) -> str:
    found = re.fullmatch(r"(\d{1,4})[./-] ?(\d{1,2})[./-] ?(\d{1,4})\.?", text.strip())
    if not found:
        return ""
    first, second, last = map(int, found.groups())
    year = last + 2000 * (last < 100)
    orders = [(first, second, last)] if first > 31 else [(year, second, first), (year, first, second)]
    dates = []
    # With points, the day comes first everywhere.
    for order in orders[:1] if "." in text else orders:
        with suppress(ValueError):
            dates.append(f"{key} = {datetime.date(*order)}")
    spelled = " or ".join(dict.fromkeys(dates)) or f"{key} = 2026-12-20, with a day that exists"
    return f"Write a date as year-month-day: {spelled}."


def as_number(key: str, text: str) -> str:
    found = re.fullmatch(r"([-+]?\d*)(?:[.,](\d+))? ?(%?)", text.strip())
    if not found or not (found[1] or found[2]) or (found[3] and key.rpartition(".")[2] == "sd"):
        return ""
    number = f"{int(found[1].rstrip('+-') or 0)}" + (f".{found[2]}" if found[2] else "")
    number = "-" * found[1].startswith("-") + number.lstrip("-")
    return f"Write the bare number, with a decimal point: {key} = {number}."


def as_rule(key: str, text: str) -> str:
    """A percentage where the name of sd_pt's rule belongs."""
    table, dot, name = key.rpartition(".")
    if name != "sd" or "%" not in text or not (number := as_number(f"{table}{dot}percent", text)):
        return ""
    return f'Write {key} = "percent", and on the next line {number.rpartition(": ")[2]}'


def as_truth(key: str, text: str) -> str:
    word = _TRUTH.get(text.strip().casefold())
    return f"Write it with no quotation marks: {key} = {word}." if word else ""
