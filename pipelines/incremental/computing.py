"""The work on a batch of rounds: Parquet in, Parquet out. It runs the same here and on a cluster."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ilc_ops.evaluation import STEPS
from ilc_ops.settings.scheme import Scheme
from ilc_ops.step import OnDemand
from warehouse import checks, parts
from warehouse.contracts import TABLES
from warehouse.manifest import WHOLE_SCHEME
from warehouse.parts import Part

# The parts made, by round and then by table.
Made = dict[str, dict[str, Part]]


class BrokenContract(Exception):
    """A table failed its check, which is a defect of the product and not of the input."""

    def __init__(self, table: str, message: str) -> None:
        super().__init__(table, message)
        self.table = table
        self.message = message

    def __str__(self) -> str:
        return f"The check of {self.table} failed. {self.message}"


@dataclass(frozen=True)
class Task:
    """One call of a step. Its output is stored under `names`: rounds, or the whole scheme."""

    folder: Path
    step: str
    scheme: Scheme
    rounds: pl.DataFrame
    names: list[str]
    inputs: dict[str, list[Part]]


def compute(task: Task) -> Made:
    step = next(step for step in STEPS if step.name == task.step)

    def fetch(name: str) -> pl.DataFrame:
        return task.rounds if name == "rounds" else read(task.folder, name, task.inputs[name])

    made = step.run(OnDemand((*task.inputs, "rounds"), fetch), task.scheme)
    if missing := [name for name in (*step.makes, *step.carries) if name not in made]:
        raise BrokenContract(missing[0], f"The step {step.name} did not make it.")
    if "findings" in made and not step.finds:
        raise BrokenContract("findings", f"The step {step.name} says that it makes none.")
    return store(task.folder, task.scheme.name, task.names, made)


def store(folder: Path, scheme: str, names: list[str], tables: Mapping[str, pl.DataFrame]) -> Made:
    """Check tables against their contracts, and write each round's rows as a part."""
    made: Made = {name: {} for name in names}
    for table, frame in tables.items():
        if table == "findings":
            frame = frame.with_columns(pl.col("scheme").fill_null(scheme))
        if table in TABLES and (found := checks.breaches(TABLES[table], frame)):
            raise BrokenContract(table, f"Scheme {scheme}: {' '.join(found)}")
        shares = _by_round(frame, names)
        if strays := set(shares) - set(names):
            raise BrokenContract(table, f"Scheme {scheme}: rows came for rounds not asked for: {strays}.")
        for name in names:
            share = shares.get(name, frame.clear())
            # With no contract to give its columns, even an empty frame has to be kept.
            if share.height or table not in TABLES:
                label = None if name == WHOLE_SCHEME else name
                made[name][table] = parts.write(folder, table, scheme, label, share)
    return made


def _by_round(frame: pl.DataFrame, names: list[str]) -> dict[str, pl.DataFrame]:
    if len(names) == 1:
        return {names[0]: frame}
    return {name: share for (name,), share in frame.partition_by("round", as_dict=True).items()}


def read(folder: Path, name: str, found: list[Part]) -> pl.DataFrame:
    """A step's input. No parts make an empty table."""
    if not found:
        return TABLES[name.removeprefix("all_")].schema.to_frame()
    return parts.read(folder, found)
