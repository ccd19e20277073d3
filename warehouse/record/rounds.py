"""One round's share of the record: which versions bear on it, and their rows under the scheme's names."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
import polars as pl

from ilc_ops.settings.scheme import Scheme
from warehouse.contracts.table import MOMENT
from warehouse.record.cache import digest
from warehouse.record.lineage import File, Lineage, Version
from warehouse.record.precedence import Event
from warehouse.record.readings import NAMED, Part, Readings

_ABOUT = pl.Schema(
    {"source_file": pl.String(), "sha256": pl.String(), "received_at": MOMENT, "received_on": pl.Date()}
)

Spellings = dict[str, dict[str, str]]  # For each column, the scheme's name for every spelling received.


def spellings(lineage: Lineage, scheme: Scheme) -> Spellings:
    """A name is spelled as declared, else as most results had it when it first came. So it never changes."""
    runs: dict[int, list[Part]] = defaultdict(list)
    for version in lineage.versions:
        runs[version.entry] += version.summary.parts
    found: Spellings = {}
    for column, vocabulary in scheme.names.items():
        found[column] = {}
        chosen = {name: name for name in scheme.declared[column]}
        for parts in runs.values():
            new = Counter[str]()
            for counts in (part.spellings(column) for part in parts):
                new.update({text: counts[text] for text in set(counts).difference(found[column])})
            for text in sorted(new, key=lambda text: (-new[text], text)):
                found[column][text] = chosen.setdefault(vocabulary.key(text), text)
    return found


class Provenance:
    """Where and when versions came, as columns to put beside rows that hold version numbers."""

    def __init__(self, versions: Sequence[Version]) -> None:
        self.versions = versions

    @cached_property
    def _table(self) -> pl.DataFrame:
        rows = [
            (each.path, each.sha256, each.received_at.astimezone(datetime.UTC), each.received_at.date())
            for each in self.versions
        ]
        return pl.DataFrame(rows, schema=_ABOUT, orient="row")

    def of(self, column: str, numbers: pl.Series) -> pl.Series:
        return self._table[column].gather(numbers)


@dataclass
class RoundInput:
    """`timelines` has each file's events, less the edits that left this round as it was."""

    name: str
    scheme: Scheme
    spellings: Spellings
    readings: Readings
    provenance: Provenance
    parts_of: Callable[[Version], Mapping[str, list[Part]]]
    timelines: dict[File, list[tuple[int, Event]]] = field(default_factory=dict)

    def parts(self, version: Version) -> list[Part]:
        return self.parts_of(version).get(self.name, [])

    def versions(self, file: File) -> list[Version]:
        """A file's versions in this round, after the one that it began as a copy of."""
        own = [event for _, event in self.timelines[file] if isinstance(event, Version)]
        return [file.copy_of, *own] if file.copy_of else own

    @cached_property
    def deadline(self) -> datetime.date | None:
        declared = self.scheme.rounds.get(self.name)
        return declared.deadline if declared else None

    @cached_property
    def renamed(self) -> Spellings:
        """The spellings in this round that are not the scheme's."""
        parts = [part for file in self.timelines for each in self.versions(file) for part in self.parts(each)]
        used = {column: set[str]().union(*(part.spellings(column) for part in parts)) for column in NAMED}
        return {
            column: {text: name for text in texts if (name := self.spellings[column][text]) != text}
            for column, texts in used.items()
        }

    def describe(self, version: Version) -> object:
        parts = [(part.name, part.held) for part in self.parts(version)]
        relabelled = [
            [(key, other.number, other.received_at) for key, other in marks.get(self.name, {}).items()]
            for marks in (version.mistaken, version.carried)
        ]
        source = version.number, version.path, version.sha256, version.received_at
        return source, version.summary.whole, parts, relabelled

    def digest(self) -> str:
        """Changes with anything in the ledger or the readings that bears on the round."""
        files = [
            (
                file.path,  # A dispute's message says where to find the file now.
                bool(file.withdrawn),
                file.copy_of and (self.describe(file.copy_of), bool(file.copy_of.file.withdrawn)),
                [(at, event if isinstance(event, str) else self.describe(event)) for at, event in timeline],
            )
            for file, timeline in self.timelines.items()
        ]
        return digest(self.name, self.renamed, files)

    def rows(self, versions: Iterable[Version]) -> pl.DataFrame:
        """These versions' results for the round, with the number of each row's `version`."""
        parts = [(version, part) for version in versions for part in self.parts(version)]
        rows = self.readings.rows([(version.path, version.sha256, part) for version, part in parts])
        numbers = np.array([version.number for version, _ in parts], np.uint32)
        return rows.with_columns(
            *(pl.col(column).replace(names) for column, names in self.renamed.items() if names),
            version=pl.Series(numbers.repeat([part.rows for _, part in parts])),
        )


def split_by_round(
    lineage: Lineage, scheme: Scheme, readings: Readings, names: Spellings
) -> list[RoundInput]:
    """Every round that any version ever had results for."""
    provenance = Provenance(lineage.versions)

    @cache
    def parts_of(version: Version) -> dict[str, list[Part]]:
        found = defaultdict(list)
        for part in version.summary.parts:
            found[names["round"][part.round]].append(part)
        return dict(found)

    timelines: dict[str, dict[File, list[tuple[int, Event]]]] = defaultdict(lambda: defaultdict(list))
    for file in lineage.files:
        standing: dict[str, object] = {}  # What the file now says about each round.
        for entry, event in file.timeline:
            if isinstance(event, str):
                for name in standing:
                    timelines[name][file].append((entry, event))
                continue
            for name in [] if event.summary.whole else standing.keys() - parts_of(event).keys():
                timelines[name][file].append((entry, "reused"))
                del standing[name]
            for name, parts in parts_of(event).items():
                timeline = timelines[name][file]
                if standing.get(name) != (parts, event.summary.whole):
                    timeline.append((entry, event))
                elif timeline[-1][1] == "left":
                    timeline.append((entry, "returned"))
                standing[name] = (parts, event.summary.whole)
    return [
        RoundInput(name, scheme, names, readings, provenance, parts_of, dict(timelines[name]))
        for name in sorted(timelines)
    ]
