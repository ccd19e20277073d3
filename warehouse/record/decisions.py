"""When each line of decisions.csv was first seen, which the file itself cannot prove."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from ilc_ops.model.names import Vocabulary
from ilc_ops.settings.scheme import Scheme
from warehouse.record.ledger import Decided, Entry, Revoked
from warehouse.record.readings import SET, SetKey

_Line = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Decision:
    line: dict[str, str]
    entry: int

    def covers(self, key: SetKey, names: Mapping[str, Vocabulary]) -> bool:
        """Whether it bears on any result of a set. A column left empty means all."""
        for column, value in zip(SET, map(str, key), strict=True):
            same = names[column].key if column in names else str
            if column in self.line and same(self.line[column]) != same(value):
                return False
        return True


def in_force(entries: Sequence[Entry]) -> list[Decision]:
    """The decisions last recorded, each with the entry that it came in."""
    since: dict[_Line, int] = {}
    for entry in entries:
        for fact in entry.facts:
            if isinstance(fact, Decided):
                since[_frozen(fact.line)] = entry.number
            elif isinstance(fact, Revoked):
                del since[_frozen(fact.line)]
    return [Decision(dict(line), entry) for line, entry in since.items()]


def unrecorded(entries: Sequence[Entry], scheme: Scheme) -> list[Decided | Revoked]:
    """How decisions.csv differs from the ledger."""
    rows = scheme.decisions.drop("source_row").cast(pl.String).iter_rows(named=True)
    lines = ({column: text for column, text in row.items() if text is not None} for row in rows)
    now = {_frozen(line): line for line in lines}
    before = {_frozen(decision.line): decision.line for decision in in_force(entries)}
    return [
        *(Revoked(line) for key, line in before.items() if key not in now),
        *(Decided(line) for key, line in now.items() if key not in before),
    ]


def _frozen(line: Mapping[str, str]) -> _Line:
    return tuple(sorted(line.items()))
