"""The ledger replayed file by file: which contents are edits, copies, renames and moves of which."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ilc_ops.settings.scheme import Scheme
from warehouse.record import misfiled
from warehouse.record.ledger import Entry, Gone, Received, Seen, Withdrawn
from warehouse.record.readings import SetKey, Summary

Happening = Literal["left", "returned", "moved"]


@dataclass(eq=False)
class Version:
    """One content of a file. `number` counts a scheme's versions in the ledger's order.

    `received_at` is in the scheme's zone, so its date is the day of receipt.
    """

    number: int
    entry: int
    path: str
    sha256: str
    received_at: datetime.datetime
    summary: Summary
    file: "File" = field(repr=False)
    format: int  # Of its entry.
    dated: bool = False  # By `ilc received`.
    # Of a file moved here unedited, the entry that first brought it. Files moved together keep their order.
    first_entry: int | None = None
    # The round, stage and laboratory that this edit took values from, and those that it gave them to.
    relabels: list[tuple[tuple[str, str, str], tuple[str, str, str]]] = field(default_factory=list)
    # By round: the sets that it got so, each with the version that first had the values.
    carried: dict[str, dict[SetKey, "Version"]] = field(default_factory=dict, repr=False)
    # By round: the sets that it had under a wrong label, each with the edit that put that right.
    mistaken: dict[str, dict[SetKey, "Version"]] = field(default_factory=dict, repr=False)

    def first_sent(self, round_name: str, key: SetKey) -> "Version":
        """Correcting a label makes no result late."""
        return self.carried.get(round_name, {}).get(key, self).or_earlier(self)

    def or_earlier(self, other: "Version") -> "Version":
        return other if other.received_at < self.received_at else self


@dataclass(eq=False)
class File:
    """A file through its edits and renames. `path` is where it lies, or last lay."""

    path: str
    copy_of: Version | None = None  # What the path held before this file's first version.
    versions: list[Version] = field(default_factory=list)
    timeline: list[tuple[int, Version | Happening]] = field(default_factory=list)
    present: bool = True
    moved: bool = False
    withdrawn: tuple[datetime.datetime, str] | None = None

    def has_held(self, identity: str) -> bool:
        earlier = [self.copy_of, *self.versions]
        return any(version and version.summary.identity == identity for version in earlier)


class Lineage:
    """Every file that a scheme has received. Two contents are one submission when their `identity` is."""

    def __init__(
        self, entries: Sequence[Entry], summary_of: Callable[[Seen], Summary], scheme: Scheme
    ) -> None:
        self.files: list[File] = []
        self.versions: list[Version] = []
        self.lying: dict[str, Summary] = {}
        self._summary_of, self._scheme = summary_of, scheme
        self._files_of_round: dict[str, list[File]] = defaultdict(list)
        self._last_at: dict[str, Summary] = {}
        self._paths_of: dict[str, set[str]] = defaultdict(set)
        self._files_at: dict[str, list[File]] = defaultdict(list)
        self._original: dict[str, Version] = {}
        for entry in entries:
            self._apply(entry)
        for version in [version for version in self.versions if version.dated]:
            self._date_earlier(version)

    def files_named(self, path: str) -> list[File]:
        """What a withdrawal of `path` takes out: the file last there, and the one that it is a copy of."""
        named = self._files_at.get(path, [])[-1:]
        if (last := self._last_at.get(path)) and (original := self._original.get(last.identity)):
            own = named and named[0].has_held(last.identity)
            named += [] if own else [original.file]
        return named

    def paths(self) -> list[str]:
        """Every path that a file was ever seen at."""
        return list(self._last_at)

    def in_inbox(self, identity: str) -> bool:
        return bool(self._paths_of.get(identity))

    def _apply(self, entry: Entry) -> None:
        arrived = {fact.path: fact for fact in entry.facts if isinstance(fact, Seen)}
        changed = [*arrived, *(fact.path for fact in entry.facts if isinstance(fact, Gone))]
        disturbed = [file for path in changed if (file := self._owner(path))]
        for path in changed:
            if old := self.lying.pop(path, None):
                self._paths_of[old.identity].discard(path)
        for path, summary in self._read(arrived, hold=entry.format > 1).items():
            self.lying[path] = summary
            self._paths_of[summary.identity].add(path)
        moved = self._follow_moves(entry.number, disturbed, list(arrived))
        # Edits first, so that a copy made of an edited file is the copy.
        for path in sorted(arrived, key=lambda path: (self._owner(path) is None, path)):
            disturbed.append(self._receive(entry, arrived[path], moved.get(arrived[path].sha256)))
            self._last_at[path] = self.lying[path]
        for file in disturbed:
            self._locate(entry.number, file)
        for fact in entry.facts:
            if isinstance(fact, Withdrawn):
                for file in self.files_named(fact.path):
                    file.withdrawn = file.withdrawn or (entry.at, fact.reason)
            elif isinstance(fact, Received):
                self._date(fact)

    def _read(self, arrived: dict[str, Seen], hold: bool) -> dict[str, Summary]:
        """Folders are judged by the rounds known at the time, so that no later file has this one held."""
        read = {path: self._summary_of(fact) for path, fact in arrived.items()}
        new = {self._scheme.names["round"].key(name) for summary in read.values() for name in summary.rounds}

        def in_use(key: str) -> bool:
            return key in new or any(not (file.moved or file.withdrawn) for file in self._files_of_round[key])

        return {
            path: misfiled.screened(path, each, self._scheme, in_use, hold) for path, each in read.items()
        }

    def _local(self, moment: datetime.datetime) -> datetime.datetime:
        return moment.astimezone(self._scheme.zone) if self._scheme.zone else moment

    def _date(self, fact: Received) -> None:
        moment = self._local(fact.received_at)
        if fact.day_only:  # It stays that day, whatever the zone becomes.
            moment = fact.received_at.replace(tzinfo=moment.tzinfo)
        versions = [version for file in self.files_named(fact.path) for version in file.versions]
        for version in [version for version in versions if version.sha256 == fact.sha256][-1:]:
            version.received_at, version.dated = moment, True

    def _date_earlier(self, dated: Version) -> None:
        """What a laboratory's file said before an edit cannot have come after it."""
        key = self._scheme.names["lab"].key

        def senders(version: Version) -> set[tuple[str, str]]:
            return {(part.round, key(lab)) for part in version.summary.parts for lab in part.spellings("lab")}

        for version in dated.file.versions:
            if version.number < dated.number and not version.dated and senders(version) & senders(dated):
                version.received_at = min(version.received_at, dated.received_at)

    def _owner(self, path: str) -> File | None:
        """The file of which new content at `path` would be an edit."""
        for file in self._files_at.get(path, [])[-1:]:
            if file.path == path and not file.moved and not file.withdrawn:
                return file
        return None

    def _follow_moves(self, entry: int, disturbed: list[File], arrived: list[str]) -> dict[str, Version]:
        """Mark the files whose bytes went where they give other keys. Returns them by checksum."""
        readable = {self.lying[path].sha256 for path in arrived if self.lying[path].rounds}
        moved = {}
        for file in disturbed:
            last = file.versions[-1]
            if file.present and last.sha256 in readable and not self.in_inbox(last.summary.identity):
                file.moved, file.present = True, False
                file.timeline.append((entry, "moved"))
                moved[last.sha256] = last
                if self._original.get(last.summary.identity) in file.versions:
                    del self._original[last.summary.identity]  # Moved back, it must count again.
        return moved

    def _receive(self, entry: Entry, seen: Seen, moved_from: Version | None) -> File:
        """Make a version of the content seen, unless it is the same again. Returns its file."""
        path = seen.path
        summary, file = self.lying[path], self._owner(path)
        original = self._original.get(summary.identity)
        if file and file.versions[-1].summary.identity == summary.identity:
            return file
        if original and (original.file.withdrawn or not (file and file.has_held(summary.identity))):
            return original.file
        if file is None:
            before = self._last_at.get(path) if path not in self._files_at else None
            file = File(path, copy_of=self._original.get(before.identity) if before else None)
            self.files.append(file)
            self._files_at[path].append(file)
        received_at = self._local(seen.received_at)
        version = Version(
            len(self.versions), entry.number, path, summary.sha256, received_at, summary, file, entry.format
        )
        if moved_from:
            version.received_at = moved_from.received_at
            if len(moved_from.file.versions) == 1 and not moved_from.file.copy_of:
                version.first_entry = moved_from.first_entry or moved_from.entry
        self.versions.append(version)
        self._original.setdefault(summary.identity, version)
        file.versions.append(version)
        file.timeline.append((entry.number, version))
        for name in summary.rounds:
            self._files_of_round[self._scheme.names["round"].key(name)].append(file)
        file.present = True
        return file

    def _locate(self, entry: int, file: File) -> None:
        """Find a file's latest content in the inbox, under its own name or a new one."""
        if file.moved or file.withdrawn:
            return
        identity = file.versions[-1].summary.identity
        paths = self._paths_of[identity]
        if file.path not in paths or self._owner(file.path) is not file:
            taken = {
                path
                for path in paths
                if (other := self._owner(path)) and other.versions[-1].summary.identity == identity
            }
            if paths := paths - taken:
                file.path = min(paths)
                self._files_at[file.path].append(file)
        if file.present != bool(paths):
            file.present = bool(paths)
            file.timeline.append((entry, "returned" if paths else "left"))
