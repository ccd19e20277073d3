"""The tables that span a scheme's rounds: its submissions, remarks and findings."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product
from typing import Any

import polars as pl

from ilc_ops import intake
from ilc_ops.model import findings
from ilc_ops.model.names import natural
from ilc_ops.settings.scheme import Scheme
from warehouse.contracts.record import REMARKS, SUBMISSIONS
from warehouse.record import replacements
from warehouse.record.lineage import File, Lineage, Version
from warehouse.record.readings import NAMED, Part
from warehouse.record.round_state import Outcome
from warehouse.record.rounds import Spellings

_PLACE = ("round", "property", "level", "lab")
_Place = tuple[str | None, ...]


@dataclass
class Overview:
    scheme: Scheme
    lineage: Lineage
    spellings: Spellings
    outcomes: Mapping[str, Outcome]

    def submissions(self) -> pl.DataFrame:
        same: dict[tuple[str, bool], list[Version]] = defaultdict(list)
        for version in self.lineage.versions:
            same[version.summary.identity, version.file.moved].append(version)
        held = {file for outcome in self.outcomes.values() for file, _ in outcome.held}
        held |= {version.file.versions[0].number for version, row in self._on_files if row[0] == "error"}
        rows = []
        for versions in same.values():
            first, summary = versions[0], versions[0].summary
            current = sum(self._current[version.number] for version in versions)
            withdrawn_at, reason = versions[-1].file.withdrawn or (None, None)
            rounds = {self.name("round", text) or text for text in summary.rounds}
            rows.append(
                (
                    *(self.scheme.name, first.path, first.sha256, _utc(first.received_at)),
                    _status(versions[-1], current or self._answers(versions[-1]), held),
                    ", ".join(sorted(rounds, key=natural)) or None,
                    *(sum(part.rows for part in summary.parts), current),
                    *(self.lineage.in_inbox(summary.identity), summary.how),
                    *(withdrawn_at and _utc(withdrawn_at), reason),
                )
            )
        return pl.DataFrame(rows, schema=SUBMISSIONS.schema, orient="row")

    def held_whole(self) -> set[tuple[str, str]]:
        """The round and laboratory of each file that is held whole, where those are known."""
        errors = (row for version, row in self._on_files if row[0] == "error" and not version.summary.parts)
        return {(row[4], row[7]) for row in errors if row[4] and row[7]}

    def remarks(self) -> pl.DataFrame:
        typed = self.scheme.remarks.select("round", "lab", "remark", "answer").rows()
        rows: dict[_Place, tuple[str | None, str | None]] = {
            (self.name("round", a), self.name("lab", b), text): (answer, None) for a, b, text, answer in typed
        }
        for version in self.lineage.versions:
            latest = version is version.file.versions[-1]
            if latest and (
                self._answers(version) or any(self._current[each.number] for each in version.file.versions)
            ):
                for round_name, lab, text in version.summary.remarks:
                    key = (self.name("round", round_name), self.name("lab", lab), text)
                    rows[key] = (rows.get(key, (None,))[0], version.path)
        table = [(self.scheme.name, *key, *rest) for key, rest in rows.items()]
        return pl.DataFrame(table, schema=REMARKS.schema, orient="row")

    def findings(self) -> pl.DataFrame:
        rows = [row for _, row in self._on_files]
        rows += self._left_behind()
        rows += replacements.relabelled(self.lineage.versions)
        rows += [row for outcome in self.outcomes.values() for row in outcome.findings]
        found = pl.DataFrame([*rows, *self._unexplained(rows)], schema=findings.SCHEMA, orient="row")
        return findings.gather([found, intake.look_alikes(self._names_in_use(), self.scheme)])

    @cached_property
    def _current(self) -> Counter[int]:
        """How many current results each version has."""
        counts = Counter[int]()
        for outcome in self.outcomes.values():
            for _, version, _, count in outcome.current:
                counts[version] += count
        return counts

    def _answers(self, version: Version) -> bool:
        """Whether it stands as an answer, though only that nothing was tested."""
        file, summary = version.file, version.summary
        standing = version is file.versions[-1] and not (file.withdrawn or file.moved)
        return standing and bool(summary.not_tested) and not summary.parts

    def name(self, column: str, text: str | None) -> str | None:
        if text is None:
            return None
        vocabulary = self.scheme.names[column]
        return vocabulary.declared(text) or self._by_key[column].get(vocabulary.key(text), text)

    @cached_property
    def _by_key(self) -> Spellings:
        return {
            column: {self.scheme.names[column].key(name): name for name in set(names.values())}
            for column, names in self.spellings.items()
        }

    @cached_property
    def _on_files(self) -> list[tuple[Version, Sequence[Any]]]:
        """What the reader found. An error lasts while its file is in the inbox and not yet put right."""
        held, overtaken = self._places("held"), self._places("overtaken")
        found: list[tuple[Version, Sequence[Any]]] = []
        for version in self.lineage.versions:
            file, first = version.file, version.file.versions[0].number
            lying = _is_lying(version)
            summary = self.lineage.lying[file.path] if lying else version.summary
            for severity, code, message, scheme, *keys, source_file, source_row in summary.findings:
                if not (lying or (severity != "error" and self._current[version.number])):
                    continue
                place = tuple(map(self.name, _PLACE, keys))
                if severity == "error" and place in overtaken[first] and place not in held[first]:
                    severity, message = "note", f"{message} A later submission has replaced it."
                found.append((version, (severity, code, message, scheme, *place, source_file, source_row)))
        return found

    def _places(self, kind: str) -> dict[int, set[_Place]]:
        """For each file, every place that a finding about its held or overtaken sets may name."""
        places: dict[int, set[_Place]] = defaultdict(set)
        for name, outcome in self.outcomes.items():
            for file, (property_name, level, _, lab, _) in getattr(outcome, kind):
                places[file] |= {(name, a, b, lab) for a in (property_name, None) for b in (level, None)}
        return places

    def _unexplained(self, said: Sequence[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        """The reader lists only so many faults. Should those all be put right, the rest are still held."""
        explained = {(row[4], row[8]) for row in said if row[0] == "error"}
        for name, outcome in self.outcomes.items():
            for number, key in dict(reversed(outcome.held)).items():
                file = self.lineage.versions[number].file
                paths = {file.path, *(version.path for version in file.versions)}
                if explained.isdisjoint(product((name, None), paths)):
                    message = (
                        f"{file.path}: more of its results cannot be read, and are held. Correct the file."
                    )
                    yield "error", "results-held", message, None, name, *key[:2], key[3], file.path, None

    def _left_behind(self) -> Iterator[Sequence[Any]]:
        """A reused name removes nothing. That is worth saying, in case the edit was to mend a wrong code."""
        for name, outcome in self.outcomes.items():
            edited: dict[File, set[str]] = defaultdict(set)
            for lab, number, *_ in outcome.current:
                version = self.lineage.versions[number]
                if version is not version.file.versions[-1]:
                    edited[version.file].add(lab)
            for file, labs in edited.items():
                parts = self._parts[file.versions[-1].number, name]
                labs -= {self.spellings["lab"][text] for part in parts for text in part.spellings("lab")}
                if labs and not file.versions[-1].summary.whole:
                    message = (
                        f"{file.path} no longer has the results of {replacements.some(labs)} for round "
                        f"{name}. Its name is taken to be reused, so they stay current. If they were a "
                        "mistake, withdraw the file, and send it again with any change."
                    )
                    yield "note", "file-name-reused", message, None, name, None, None, None, file.path, None

    def _names_in_use(self) -> pl.DataFrame:
        """Each name that has current results, on a row of its own with each round that uses it."""
        used: dict[str, dict[str, set[str]]] = {column: {} for column in NAMED}
        for name, outcome in self.outcomes.items():
            used["lab"][name] = {lab for lab, _, _, _ in outcome.current}
            parts = [part for at in {at for _, at, _, _ in outcome.current} for part in self._parts[at, name]]
            for column in ("property", "level"):
                spelled = set[str]().union(*(part.spellings(column) for part in parts))
                used[column][name] = set(map(self.spellings[column].__getitem__, spelled))
        frames = [
            pl.DataFrame(
                {
                    "round": [name for name, texts in by_round.items() for _ in texts],
                    column: list(chain.from_iterable(by_round.values())),
                },
                {"round": pl.String, column: pl.String},
            )
            for column, by_round in used.items()
        ]
        return pl.concat(frames, how="diagonal")

    @cached_property
    def _parts(self) -> dict[tuple[int, str], list[Part]]:
        found = defaultdict(list)
        for version in self.lineage.versions:
            for part in version.summary.parts:
                found[version.number, self.spellings["round"][part.round]].append(part)
        return found


def _is_lying(version: Version) -> bool:
    file = version.file
    return version is file.versions[-1] and file.present and not file.withdrawn


def _status(version: Version, current: int, held: set[int]) -> str:
    file, summary = version.file, version.summary
    if file.withdrawn:
        return "withdrawn"
    if _is_lying(version) and file.versions[0].number in held:
        return "held"
    if current:
        return "current"
    if version is not file.versions[-1]:
        return "relabelled" if version.mistaken else "replaced"
    if file.moved:
        return "moved"
    if any(part.rows for part in summary.parts) or (summary.parts and file.present):
        return "replaced"
    return "dropped" if summary.whole or summary.parts else "empty"


def _utc(moment: datetime.datetime) -> datetime.datetime:
    return moment.astimezone(datetime.UTC)
