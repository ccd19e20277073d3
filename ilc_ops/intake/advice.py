"""Trying settings on a file that is held, so that only those which work are advised."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from ilc_ops.intake.attempt import Attempt, attempt
from ilc_ops.intake.options import merged, stated
from ilc_ops.intake.paths import options_for
from ilc_ops.intake.reading import CELL, Change, Reading
from ilc_ops.model.names import counted

_MOST_TRIALS, _MOST_STEPS, _MOST_ADVISED = 48, 5, 6
# Faults of a table's layout, which show in many rows but have one cause.
_OF_LAYOUT = ("duplicate-result", "incomplete-summary", "missing-key", "unreadable-key")
_FEW = 5


@dataclass
class Trials:
    """A search among the remedies that each reading offers. It reads at most about `budget` bytes."""

    first: Attempt
    budget: int
    tried: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.left = min(_MOST_TRIALS, self.budget // max(self.first.source.size, 1))

    def mending(self) -> tuple[str | None, list[Attempt]]:
        """The code of the first error that settings can mend, and the different readings that do."""
        code, found = self._search(self.first, _MOST_STEPS)
        return code, distinct(found)

    def of(self, changes: Iterable[Change]) -> Iterator[Attempt]:
        """The readings with each change that are no worse than the first, by way of further remedies."""
        for change in changes:
            if trial := self._try(self.first, change):
                deeper = self._search(trial, 2)[1][:1] if trial.reading.whole else []
                good = _is_usable(trial.reading) and _errors(trial.reading) <= _errors(self.first.reading)
                yield from deeper or [trial] * good

    def _search(self, start: Attempt, steps: int) -> tuple[str | None, list[Attempt]]:
        before = start.reading
        for code, remedies in before.remedies.items() if steps else ():
            found: list[Attempt] = []
            for trial in filter(None, (self._try(start, remedy) for remedy in remedies)):
                after = trial.reading
                refused_alike = after.whole and after.findings["message"].equals(before.findings["message"])
                eased = before.whole or len(after.results) > len(before.results) or not _errors(after, code)
                if eased and not refused_alike:
                    found += _ends(self._search(trial, steps - 1)[1], 2) or [trial] * _is_usable(after)
            if found:
                return code, found
        return None, []

    def _try(self, start: Attempt, remedy: Change) -> Attempt | None:
        change = merged(start.change, remedy)
        key = json.dumps(change, sort_keys=True)
        if self.left <= 0 or key in self.tried or change == start.change:
            return None
        self.left -= 1
        self.tried.add(key)
        return attempt(start.source, change)


def distinct(attempts: Iterable[Attempt]) -> list[Attempt]:
    """Of those that give the same results, the first."""
    kept: list[Attempt] = []
    columns = (*CELL, "day", "value", "censored", "mean", "sd", "expanded_uncertainty", "coverage_factor")
    for each in attempts:
        own = each.reading.results.select(columns)
        if not any(own.equals(other.reading.results.select(columns)) for other in kept):
            kept.append(each)
    return kept


def _ends(attempts: list[Attempt], most: int) -> list[Attempt]:
    """The likeliest, and the last, which leave out what the others use."""
    last = max(most // 3, 1)
    return attempts if len(attempts) <= most else [*attempts[: most - last], *attempts[-last:]]


def _errors(reading: Reading, code: str | None = None) -> int:
    errors = reading.findings.filter(severity="error")
    return len(errors if code is None else errors.filter(code=code))


def _is_usable(reading: Reading) -> bool:
    """A few unreadable values are the laboratories' to correct, and no fault of the settings."""
    return not reading.whole and len(reading.results) > 2 * max(len(reading.held), _errors(reading))


def advised(first: Attempt, budget: int) -> Reading:
    """The reading, with the settings that work named in the error which they mend."""
    reading = first.reading
    if "error" not in reading.findings["severity"].to_list():
        return reading
    trials = Trials(first, budget)
    if reading.remedies and not trials.left:
        return named_once(
            reading, next(iter(reading.remedies)), " `ilc inspect` looks for settings that read it."
        )
    mended, found = trials.mending()
    ways = [
        f"{_inline(each)} ({counted(len(each.reading.results), 'result')})"
        for each in _ends(found, _MOST_ADVISED)
    ]
    return named_once(reading, mended, f" Tried on this file: {'; or '.join(ways)}.")


def named_once(reading: Reading, mended: str | None, advice: str = "") -> Reading:
    """Of many errors with one cause, keep the first. `advice` goes to that of the code `mended`."""
    code, error = mended or "", pl.col("severity") == "error"
    at, count = (
        pl.int_range(pl.len()).over("severity", "code", "round"),
        pl.len().over("severity", "code", "round"),
    )
    has_one_cause = (pl.col("code") == code) & (
        code != "unreadable-value" or bool(reading.results.is_empty())
    )
    once = (
        error
        & (count > _FEW)
        & (has_one_cause | (pl.col("code").is_in(_OF_LAYOUT) & reading.results.is_empty()))
    )
    message = pl.concat_str(
        "message",
        pl.when(once).then(pl.lit(" Many more rows are like it.")),
        pl.when(error, pl.col("code") == code, at == 0).then(pl.lit(advice)),
        ignore_nulls=True,
    )
    return replace(reading, findings=reading.findings.with_columns(message).filter(~once | (at == 0)))


def needs_own_table(made: Attempt) -> bool:
    """Whether the settings tried are for this file alone, or its pattern's would overrule them elsewhere."""
    scheme = made.scheme
    unset = replace(scheme, input=type(scheme.input)(files=scheme.input.files))
    by_pattern = stated(options_for(made.name or "", unset))
    return bool(made.name and set(made.change) & {"last_row", "ignore_rows", "defaults", *by_pattern})


def own_pattern(made: Attempt) -> str:
    """A pattern that matches the file's path, and hardly any other."""
    name = made.name or ""
    return re.sub(r"[*{}]", "?", name if made.source.in_home else PurePosixPath(name).name)


def in_full(made: Attempt) -> dict[str, Any]:
    """The settings tried. A table or list replaces the one under it, and so is given whole."""
    return {key: value for key, value in stated(made.options).items() if key in made.change} | {
        key: value for key, value in made.change.items() if value is False
    }


def assignments(settings: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[str]:
    """Settings as lines of TOML."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from assignments(value, (*path, key))
        else:
            yield f"{toml_key((*path, key))} = {json.dumps(value, ensure_ascii=False)}"


def toml_key(path: tuple[str, ...]) -> str:
    return ".".join(
        part if re.fullmatch(r"[\w-]+", part, re.ASCII) else json.dumps(part, ensure_ascii=False)
        for part in path
    )


def _inline(made: Attempt) -> str:
    scope: tuple[str, ...] = ("layouts", made.layout) if made.layout is not None else ()
    scope = ("files", own_pattern(made)) if needs_own_table(made) else scope
    return ", ".join(assignments(in_full(made), ("input", *scope)))
