"""The engine with no home: results in, tables out, each computed when it is first asked for."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import polars as pl

from ilc_ops import cores, engine, history, intake
from ilc_ops.errors import InputError, nearest
from ilc_ops.levels import fits
from ilc_ops.model import findings
from ilc_ops.settings.rounds import order_rounds
from ilc_ops.settings.scheme import Scheme, parse_scheme
from ilc_ops.stats import frames
from ilc_ops.step import OnDemand, Step, Tables, joined

NAMELESS = "evaluation"
_GUESSES = ("layout-guessed", "uncertainty-assumed", "missing-code")
# Each step after those whose tables it needs. `results` and `rounds` come from outside.
STEPS = (*engine.STEPS, *fits.STEPS, *history.STEPS)
TABLES = ("results", "rounds", *dict.fromkeys(name for step in STEPS for name in step.makes), "findings")


class Evaluation:
    """The tables of one scheme as attributes: `.scores`, `.precision_estimates`, `.findings` and the rest."""

    def __init__(self, results: pl.DataFrame, scheme: Scheme, found: pl.DataFrame | None = None) -> None:
        self.scheme = scheme
        self._tables = {"results": results}
        if scheme.overrides:
            self.scheme = scheme.dated(self._rounds.select("round", "date").rows())
        self._found = findings.gather([] if found is None else [found])
        self._made: dict[str, Tables] = {}

    def table(self, name: str) -> pl.DataFrame:
        """A table by name."""
        if name not in TABLES:
            raise InputError(f"'{name}' is not a table. {nearest(name, TABLES)}")
        if name not in self._tables:
            self._tables[name] = self._rounds if name == "rounds" else self._gathered(name)
        return self._tables[name]

    def findings_so_far(self) -> pl.DataFrame:
        """Those of the input and of the tables computed until now, without the cost of the others."""
        self._run(engine.UNUSED_LINES)
        made = [self._made[step.name] for step in STEPS if step.name in self._made]
        return pl.concat([self._found, *(tables["findings"] for tables in made if "findings" in tables)])

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name not in TABLES:
            raise AttributeError(f"'{name}' is not a table. {nearest(name, TABLES)}")
        return self.table(name)

    def __dir__(self) -> list[str]:
        return ["table", *TABLES]

    def __repr__(self) -> str:
        return f"<Evaluation of {self.results.height:,} results by {self.scheme.protocol.name}>"

    @cached_property
    def _rounds(self) -> pl.DataFrame:
        results = self._tables["results"]
        measurands = frames.runs(results, ("round", "property", "level"))
        days = frames.floats(results["date"].to_physical())
        earliest = frames.table(results.select("round")[measurands.starts], day=measurands.min(days))
        first_dates = earliest.group_by("round").agg(pl.col("day").min().cast(pl.Int32).cast(pl.Date))
        return order_rounds(dict(first_dates.iter_rows()), self.scheme)

    @cached_property
    def _halves(self) -> list["Evaluation"]:
        """Two batches of whole rounds, where there is enough for two cores."""
        results = self._tables["results"]
        if results.height < cores.MANY_ROWS or self.scheme.scores_from_history or pl.thread_pool_size() < 2:
            return []
        ((starts, names),) = frames.stretches(results[["round"]])
        if not 1 < len(names) == names.n_unique():
            return []
        middle = int(min(starts[1:], key=lambda start: abs(2 * start - results.height)))
        halves = [Evaluation(part, self.scheme) for part in (results[:middle], results[middle:])]
        for half in halves:
            half.scheme, half._halves = self.scheme, []
        return halves

    def _gathered(self, name: str) -> pl.DataFrame:
        makers = [step for step in STEPS if name in step.makes or (name == "findings" and step.finds)]
        parts = [made[name] for step in makers if name in (made := self._run(step))]
        return pl.concat([self._found, *parts] if name == "findings" else parts)

    def _run(self, step: Step) -> Tables:
        if step.name not in self._made and step.reach == "round" and self._halves:
            works = (partial(half._run, step) for half in self._halves)
            self._made[step.name] = joined(cores.side_by_side(self.results.height, *works))
        if step.name not in self._made:
            recalled = step.recalls if self.scheme.scores_from_history else ()
            names = (*step.needs, "rounds", *(f"all_{name}" for name in recalled))
            given = OnDemand(names, lambda name: self.table(name.removeprefix("all_")))
            in_order = step.reach == "history" and not self._rounds.is_empty()
            self._made[step.name] = (
                self._round_by_round(step, given) if in_order else step.run(given, self.scheme)
            )
        return self._made[step.name]

    def _round_by_round(self, step: Step, given: Tables) -> Tables:
        parts = {name: table.partition_by("round", as_dict=True) for name, table in given.items()}
        rounds = (
            {name: parts[name].get(key, table.clear()) for name, table in given.items()}
            for key in self._rounds.select("round").iter_rows()
        )
        return joined(list(step.through(rounds, self.scheme)))


def evaluate(
    results: Any,
    protocol: str = "szk",
    *,
    settings: Mapping[str, Any] | None = None,
    decisions: Any = None,
    values: Any = None,
    items: Any = None,
) -> Evaluation:
    """Evaluate results by a protocol: a polars or pandas frame, an Arrow table, or the path of a file.

    `settings` has the tables of `scheme.toml`, as in `{"scoring": {"sd": "robust"}}`. `decisions`, `values`
    and `items` have the columns of the scheme's CSV files.

    Raises `InputError` for bad settings, or a frame that is not understood. A row that cannot be read holds
    its cell: that is a warning here, and an `error` in the table `findings`.
    """
    sides = {"decisions": decisions, "values": values, "items": items}
    scheme = parse_scheme(NAMELESS, {**(settings or {}), "protocol": protocol}, "settings")
    tables: dict[str, Any] = {
        name: intake.side_table(name, intake.as_polars(frame, name), scheme)
        for name, frame in sides.items()
        if frame is not None
    }
    scheme = dataclasses.replace(scheme, **tables)
    reading = _read(results, scheme)
    current, found = intake.combine([reading], scheme)
    errors = found.filter(severity="error")["message"]
    if reading.whole:
        raise InputError(errors[0])
    if len(errors):
        warnings.warn(f"Some results are held ({len(errors)} errors in .findings). {errors[0]}", stacklevel=2)
    if len(guessed := found.filter(pl.col("code").is_in(_GUESSES))["message"]):
        warnings.warn(f"Part of the reading was guessed (see .findings). {guessed[0]}", stacklevel=2)
    return Evaluation(current, scheme, found)


def _read(results: Any, scheme: Scheme) -> intake.Reading:
    if not isinstance(results, str | os.PathLike):
        return intake.from_frame(intake.as_polars(results, "results"), scheme)
    path = Path(results)
    try:
        return intake.read_file(path.read_bytes(), path.as_posix(), scheme, in_home=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
