"""A step of the engine: a pure function from tables to tables, which says what it reads and makes.

`ilc_ops.evaluate` and the pipeline run the same steps, so the lineage shown is the true one.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from ilc_ops.model.peers import first_entries
from ilc_ops.settings.scheme import Scheme

Tables = Mapping[str, pl.DataFrame]

# Raise it with any change that alters a stored number: every round is then computed again.
METHODS_VERSION = 3


@dataclass(frozen=True)
class Step:
    """`compute` returns each table in `makes`, and `findings` if it `finds`. It must take empty tables.

    `reach` says which rounds it is given, and so when its work can be reused:

    - `round`: any batch of whole rounds. A round's rows must not depend on the rest of the batch.
    - `history`: one round at a time, in order. It also returns the frames named in `carries`, and gets
      them back with the next round (they are absent for the first).
    - `scheme`: all rounds at once, so it should need small tables only.

    Every step also gets `rounds`, with a row for each round that it is given. When the scheme scores from
    history, it gets each table in `recalls` for all rounds as well, named `all_<table>`.
    """

    name: str
    needs: tuple[str, ...]
    makes: tuple[str, ...]
    compute: Callable[[Tables, Scheme], Tables]
    reach: Literal["round", "history", "scheme"] = "round"
    carries: tuple[str, ...] = ()
    recalls: tuple[str, ...] = ()
    finds: bool = True

    def run(self, tables: Tables, scheme: Scheme) -> Tables:
        """`compute`, under the settings of each round. One that spans the scheme gets them all."""
        if self.reach == "scheme" or not scheme.overrides:
            return self.compute(tables, scheme)
        groups = scheme.by_settings(tables["rounds"]["round"])
        if len(groups) < 2:
            return self.compute(tables, next(iter(groups), scheme))
        return joined([self.compute(_of_rounds(tables, rounds), own) for own, rounds in groups.items()])

    def through(self, rounds: Iterable[Tables], scheme: Scheme) -> Iterator[Tables]:
        """What a step of reach `history` makes of each round's tables in turn."""
        carried: Tables = {}
        for tables in rounds:
            made = self.run({**tables, **carried}, scheme)
            carried = {name: made[name] for name in self.carries}
            yield {name: table for name, table in made.items() if name not in carried}


def of_first_entries(tables: Tables) -> Tables:
    """The tables with only those `results` that make the laboratories' cells."""
    return OnDemand(tables, lambda name: first_entries(tables[name]) if name == "results" else tables[name])


def joined(made: Sequence[Tables]) -> Tables:
    """Each table's rows from all the parts that have it."""
    names = dict.fromkeys(name for each in made for name in each)
    return {name: pl.concat([each[name] for each in made if name in each]) for name in names}


def _of_rounds(tables: Tables, rounds: list[str]) -> Tables:
    def fetch(name: str) -> pl.DataFrame:
        return tables[name] if name.startswith("all_") else tables[name].filter(pl.col("round").is_in(rounds))

    return OnDemand(tables, fetch)


class OnDemand(Mapping[str, pl.DataFrame]):
    """The tables that a step declares. One that it does not look at is never computed, or read."""

    def __init__(self, names: Iterable[str], fetch: Callable[[str], pl.DataFrame]) -> None:
        self._tables: dict[str, pl.DataFrame | None] = dict.fromkeys(names)
        self._fetch = fetch

    def __getitem__(self, name: str) -> pl.DataFrame:
        table = self._tables[name]
        if table is None:
            table = self._tables[name] = self._fetch(name)
        return table

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)
