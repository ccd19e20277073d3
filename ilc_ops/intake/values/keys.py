"""The keys of a file's entries: tidied, completed and checked."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from ilc_ops.intake.cells.number_formats import NOT_CALCULATED
from ilc_ops.intake.notation.words import FIELDS, NULLS, STAGES, plain, statistic
from ilc_ops.intake.reading import CELL, NAMES
from ilc_ops.intake.runs import Runs, distinct
from ilc_ops.intake.values.faults import Faults
from ilc_ops.intake.values.second_entries import numbered_on
from ilc_ops.model.keys import MAIN
from ilc_ops.model.names import fold, tidy
from ilc_ops.settings.scheme import Scheme

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")
NOUNS = {"round": "round", "property": "property", "level": "level", "lab": "laboratory"}
# Such as #N/A and #REF!, in any language. A code such as #7 is none.
_ERROR_CELL = re.compile(rf"#(N/?[AVD]|[¡¿]?[^\W\d][\w/ ]*[!?]|Err \d+)|{NOT_CALCULATED}")


def clean(text: str) -> str:
    """A name without what cannot be seen."""
    return tidy(_INVISIBLE.sub("", text))


def as_text(column: pl.Series) -> pl.Series:
    """A column of names as text: the number 7.0 is `7`."""
    text = column.cast(pl.String)
    return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0") if column.dtype.is_float() else text


def respelled(column: pl.Series, respell: Callable[[str], str | None]) -> pl.Series:
    """Apply a function once for each spelling."""
    changes = {text: new for text in column.drop_nulls().unique() if (new := respell(text)) != text}
    return column.replace(changes) if changes else column


def ordinal(text: str) -> int | None:
    """The number in `2`, `2.0`, `Day 2` or `b`."""
    if re.fullmatch(r"[0-9](?:[.,][0-9]+)?[eE]\+?0?[0-8]", text):
        number = float(text.replace(",", "."))
        return int(number) if number.is_integer() else None
    words = plain(re.sub(r"[.,]0*(e0)?$", "", text.strip())).split()
    if len(words) == 2 and (
        FIELDS.get(words[0]) in ("day", "replicate", "value") or re.fullmatch("[a-z]", words[0])
    ):
        words = words[1:]
    if len(words) != 1 or not words[0].isascii() or text.strip().startswith(("-", "−", ".", ",", "<", ">")):
        return None
    if words[0].isdigit():
        return int(words[0]) if len(words[0]) < 10 else None
    return ord(words[0]) - ord("a") + 1 if len(words[0]) == 1 else None


def ordinals(column: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """Days or replicates as numbers, and the rows that have something else."""
    text = column if column.dtype.is_integer() else as_text(column)
    numbers = text.cast(pl.Int32, strict=False)
    if numbers.null_count() == text.null_count() and not (numbers < 0).any():
        return numbers, None
    text = respelled(text.cast(pl.String), lambda each: None if each in NULLS else clean(each) or None)
    spellings = {each: ordinal(each) for each in text.drop_nulls().unique()}
    numbers = text.replace_strict(spellings, default=None, return_dtype=pl.Int32).cast(pl.Int32)
    return numbers, numbers.is_null() & text.is_not_null()


class Written(NamedTuple):
    """The columns of a set's key as the entries have them, the rows with an unreadable day, and the runs."""

    frame: pl.DataFrame
    bad_day: pl.Series | None
    runs: Runs

    @classmethod
    def of(cls, entries: pl.DataFrame) -> "Written":
        frame = pl.DataFrame([as_text(entries[name]) for name in CELL if name in entries.columns])
        bad_day = None
        if "day" in entries.columns:
            days, bad_day = ordinals(entries["day"])
            frame = frame.with_columns(day=days.fill_null(1))
        return cls(frame, bad_day, Runs.of(frame))


class Keys:
    """`frame` has the columns of a set's key; `runs` counts two spellings of a name as one."""

    def __init__(
        self,
        as_written: Written,
        used: pl.Series,
        defaults: Mapping[str, str],
        scheme: Scheme,
        faults: Faults,
    ) -> None:
        self._faults, self._used = faults, used
        self.frame, self.bad_day, written = as_written
        # Rows whose key is not known: they must not be put in the set that a default would give them.
        self.unnamed: list[tuple[str, pl.Series]] = []
        if self.bad_day is not None:
            faults.add(self.bad_day & used, "unreadable-key", "is not a whole number", "day")
        tidied = written.renamed(dict.fromkeys(CELL, clean))
        self._refuse_gaps(tidied, defaults)
        fallback = {"level": "1", "stage": MAIN, **defaults}
        spelled = tidied.renamed({name: _or(fallback.get(name, "")) for name in CELL}).renamed(
            {"stage": lambda text: STAGES.get(plain(text), text)}
        )
        columns = {"day": pl.col("day") if "day" in self.frame.columns else pl.lit(1, pl.Int32)}
        for name in CELL:
            key = spelled.keys[name]
            if len(key.spellings) == 1:
                columns[name] = pl.lit(key.spellings[0] or None, pl.String)
            elif key is not written.keys[name] or "" in key.spellings:
                columns[name] = pl.lit(spelled.column(name).replace("", None))
        self.frame = self.frame.with_columns(**columns)
        self._check_names(spelled, scheme)
        self.spelled = spelled
        # Rounds match by spelling alone, so that declaring one does not have every file read again.
        self.runs = spelled.renamed({name: scheme.names[name].key for name in NAMES} | {"round": fold})

    def replicates(self, given: pl.Series | None, entry: pl.Series | None) -> pl.Series:
        """Each entry's number in its set: as given, else by position."""
        runs, numbers = self.runs, None
        ids = runs.ids()
        if given is not None:
            numbers, bad = ordinals(given)
            if bad is not None:
                self._faults.add(bad & self._used, "unreadable-key", "is not a whole number", "replicate")
        if entry is not None:
            numbers = numbered_on(numbers, runs.spread(ids), entry)
        if distinct(ids):
            if numbers is None or numbers.null_count() == len(numbers):
                position = np.arange(1, len(self.frame) + 1, dtype=np.int32)
                position -= runs.spread(runs.starts.astype(np.int32))
                return pl.Series(position)
            if not numbers.has_nulls() and runs.rises(numbers):
                return numbers
        rows = pl.DataFrame({"set": runs.spread(ids), "used": self._used})
        position_in_set = pl.int_range(1, pl.len() + 1, dtype=pl.Int32).over("set")
        rows = rows.with_columns(replicate=pl.coalesce(pl.lit(numbers), position_in_set))
        if numbers is not None:
            again = rows.select(~pl.struct(pl.all()).is_first_distinct() & pl.col("used")).to_series()
            if again.any():
                problem = pl.format(
                    "replicate {} is given a second time for this laboratory, property and level. Number the "
                    "results apart, or add a column that tells them apart",
                    "replicate",
                )
                named = self.frame.select(pl.all_horizontal(pl.col(NAMES).is_not_null())).to_series()
                self._faults.add(again & named, "duplicate-result", rows.select(problem).to_series())
        return rows["replicate"]

    def _rows(self, runs: Runs, name: str, spellings: list[str]) -> pl.Series:
        return runs.column(name).is_in(spellings) & self._used

    def _refuse_gaps(self, runs: Runs, defaults: Mapping[str, str]) -> None:
        """A default may stand for a whole column, but a gap among names could be any of them."""
        for name, noun in NOUNS.items():
            key = runs.keys[name]
            whole = len(key.spellings) == 1
            if key.spellings[0] != "" or (whole and (name in defaults or name == "level")):
                continue
            gaps = self._rows(runs, name, [""])
            if name == "level":
                measured = runs.renamed({"property": fold}).ids(("round", "property"))
                named = np.isin(measured, measured[key.codes > 0]).astype(np.int64)
                gaps &= pl.Series(runs.spread(named) > 0)
            elif name == "round" and [fold(text) for text in key.spellings[1:]] == [
                fold(defaults.get(name, ""))
            ]:
                continue
            self._faults.add(gaps, "missing-key", f"this result names no {noun}. Fill it in")
            self.unnamed.append((name, gaps))

    def _check_names(self, runs: Runs, scheme: Scheme) -> None:
        if strange := [text for text in runs.keys["stage"].spellings if text not in STAGES.values()]:
            rows = self._rows(runs, "stage", strange)
            self._faults.add(rows, "unreadable-key", "is not 'pretest', 'main' or 'client'", "stage")
            self.unnamed.append(("stage", rows))
        for name in NAMES:
            # A failed lookup would otherwise pool its rows under one name.
            if errors := list(filter(_ERROR_CELL.fullmatch, runs.keys[name].spellings)):
                rows = self._rows(runs, name, errors)
                self._faults.add(rows, "unreadable-key", "is a spreadsheet's error, not a name", name)
                self.unnamed.append((name, rows))
        for text in runs.keys["lab"].spellings:
            if text in NULLS and not scheme.names["lab"].candidates(text):
                problem = "stands for no laboratory. Fill it in, or declare it under [labs]"
                self._faults.add(self._rows(runs, "lab", [text]), "missing-key", problem, "lab")
            if text.isalpha() and statistic(text) == "plainly" and not scheme.names["lab"].candidates(text):
                problem = "is the name of a statistic. Remove the row, or declare it under [labs]"
                self._faults.add(self._rows(runs, "lab", [text]), "statistic-or-lab", problem, "lab")
        for name in NAMES[1:]:
            for text in runs.keys[name].spellings:
                if len(meant := scheme.names[name].candidates(text)) > 1:
                    problem = f"may be {' or '.join(meant)}. Spell it as one of them, or make it an alias"
                    self._faults.add(self._rows(runs, name, [text]), "ambiguous-name", problem, name)


def _or(default: str) -> Callable[[str], str]:
    return lambda text: text or default
