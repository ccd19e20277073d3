"""Dates in their usual spellings. The order of day and month is never guessed."""

import datetime
import re
import unicodedata

import polars as pl

from ilc_ops.intake.notation.words import MISSING, MONTHS, plain

_TIME = re.compile(r"(?:T|,? +)\d{1,2}:\d\d.*$")
_NUMERIC = re.compile(r"(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_EXCEL_EPOCH = datetime.date(1899, 12, 30)

# The date if the day comes first, and if the month does.
Readings = tuple[datetime.date | None, datetime.date | None]


def read_dates(column: pl.Series, order: str | None) -> tuple[pl.Series, dict[str, str]]:
    """The dates, and what is wrong with each spelling that gives none."""
    if column.dtype.is_temporal() and column.dtype not in (pl.Time, pl.Duration):
        return column.cast(pl.Date), {}
    lengths, texts = column.cast(pl.String).rle().struct.unnest()
    written = (texts.unique() if len(texts) > 1 else texts).to_list()
    spellings = [text for text in written if text and plain(text) and plain(text) not in MISSING]
    readings = {text: _readings(text) for text in spellings}
    shown = {pair.index(None) for pair in readings.values() if pair.count(None) == 1}
    if order is None and len(shown) == 1:
        order = "day-first" if shown == {1} else "month-first"
    dates, problems = {}, {}
    for text, (day_first, month_first) in readings.items():
        date = day_first or month_first
        if day_first and month_first and day_first != month_first:
            # Nobody puts the month first between points, unless this file shows that it does.
            own = order or ("day-first" if "." in _TIME.sub("", text) and not shown else None)
            date = {"day-first": day_first, "month-first": month_first, None: None}[own]
        if date:
            dates[text] = date
        elif day_first:
            problems[text] = (
                f"may be {day_first} or {month_first}. Set input.date_order to 'day-first' or 'month-first'"
            )
        else:
            problems[text] = "is not a date. Write it as 2026-03-15"
    found = pl.Series(column.name, [dates.get(text) for text in written], pl.Date)
    if len(written) == 1:
        return found.new_from_index(0, len(column)), problems
    which = texts.replace_strict(written, range(len(written)), return_dtype=pl.UInt32)
    return found[which.to_numpy().repeat(lengths.to_numpy())], problems


def looks_like_date(text: str) -> bool:
    """Whether a spreadsheet may have made this of a number: 1.5 becomes `01. Mai` or `1-May`."""
    words = plain(text).split()
    if len(words) == 2 and any(word in MONTHS for word in words) and any(map(str.isdigit, words)):
        return True
    return bool(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text)) or (len(words) > 2 and any(_readings(text)))


def _readings(spelling: str) -> Readings:
    text = _TIME.sub("", unicodedata.normalize("NFKC", spelling).strip())
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4:
            return (_date(first, second, third),) * 2
        return _date(third, second, first), _date(third, first, second)
    if re.fullmatch(r"[0-9]{8}", text):
        return (_date(text[:4], text[4:6], text[6:]),) * 2
    if re.fullmatch(r"[2-6][0-9]{4}([.,][0-9]+)?", text):
        return (_EXCEL_EPOCH + datetime.timedelta(int(text[:5])),) * 2
    words = plain(text).split()
    months = [MONTHS[word] for word in words if word in MONTHS]
    numbers = [word for word in words if word.isascii() and word.isdigit()]
    if len(months) == 1 and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return (_date(year, str(months[0]), day),) * 2
    return None, None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    # POSIX's rule for two digits.
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
