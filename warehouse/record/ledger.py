"""The ledger: what happened to a scheme's files, in order. It holds facts, never what was made of them.

An entry is one file of JSON lines, written once: a heading, then its facts. Its name holds its number and
the start of its own SHA-256, so a gap or a changed byte shows with no other record.
"""

import datetime
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ilc_ops import InputError, __version__
from warehouse import files
from warehouse.files import RESTORE, sweep
from warehouse.home import FORMAT, Home

_NAME = re.compile(r"(\d{6,})-([0-9a-f]{16})\.jsonl")


class _Fact(msgspec.Struct, frozen=True, tag_field="fact", tag=str.lower, omit_defaults=True):
    pass


class Seen(_Fact, frozen=True):
    """A path in the inbox has content that it did not have before."""

    path: str
    sha256: str
    received_at: datetime.datetime


class Gone(_Fact, frozen=True):
    """A path is no longer in the inbox."""

    path: str


class Withdrawn(_Fact, frozen=True):
    """The file that lies, or last lay, at a path was withdrawn."""

    path: str
    reason: str


class Received(_Fact, frozen=True):
    """When a content of the file at a path truly came. With `day_only`, the time of day is not known."""

    path: str
    sha256: str
    received_at: datetime.datetime
    day_only: bool = False
    reason: str | None = None


class Decided(_Fact, frozen=True):
    """A line appeared in decisions.csv. `line` holds its filled columns."""

    line: dict[str, str]


class Revoked(_Fact, frozen=True):
    """A line left decisions.csv."""

    line: dict[str, str]


class Issued(_Fact, frozen=True):
    """A round was issued. `sha256` is that of its issue.json."""

    round: str
    version: int
    sha256: str


Fact = Seen | Gone | Withdrawn | Received | Decided | Revoked | Issued


class _Heading(msgspec.Struct):
    entry: int
    at: datetime.datetime
    product_version: str
    format: int = 1


_FACTS: msgspec.json.Decoder[Fact] = msgspec.json.Decoder(Fact)


@dataclass(frozen=True)
class Entry:
    """The facts of one run or command, which count as simultaneous.

    They are replayed by the rules of the `format` that wrote them, so a new rule takes no old result away.
    """

    number: int
    name: str
    at: datetime.datetime
    facts: Sequence[Fact]
    format: int


def now() -> datetime.datetime:
    """The time with this machine's offset, which fixes the calendar day wherever it is read later."""
    return datetime.datetime.now().astimezone()


class Ledger:
    """One scheme's entries. Reading refuses a damaged ledger: a replay with a hole would be wrong."""

    def __init__(self, home: Home, scheme: str) -> None:
        self.folder = home.ledger / files.safe_name(scheme)
        self.entries, problems = read_entries(self.folder)
        if problems:
            raise InputError(problems[0])

    def append(self, facts: Sequence[Fact]) -> None:
        """Add an entry, whole or not at all. The caller holds the home's lock."""
        heading = _Heading(len(self.entries) + 1, now(), __version__, FORMAT)
        content = msgspec.json.Encoder().encode_lines([heading, *facts])
        name = f"{heading.entry:06}-{_checksum(content)}.jsonl"
        sweep(self.folder)
        files.write_bytes(self.folder / name, content)
        self.entries.append(Entry(heading.entry, name, heading.at, facts, FORMAT))

    def inbox(self) -> dict[str, str]:
        """The checksum at each path, as last recorded."""
        lying = {}
        for entry in self.entries:
            for fact in entry.facts:
                if isinstance(fact, Seen):
                    lying[fact.path] = fact.sha256
                elif isinstance(fact, Gone):
                    del lying[fact.path]
        return lying


def read_entries(folder: Path) -> tuple[list[Entry], list[str]]:
    """The sound entries in a folder, and a sentence for each that is damaged, missing or doubled."""
    names = sorted(
        (int(match[1]), path.name, match[2])
        for path in folder.glob("*")
        if (match := _NAME.fullmatch(path.name))
    )
    entries, problems, last = [], [], 0
    for number, name, checksum in names:
        if number == last:
            problems.append(
                f"{folder} has two entries {number}, from two copies of the home. Keep one copy's."
            )
        elif number > last + 1:
            problems.append(f"{folder}: entry {last + 1} of the ledger is missing. {RESTORE}")
        last = number
        content = (folder / name).read_bytes()
        if _checksum(content) != checksum:
            problems.append(f"{folder / name} is damaged. {RESTORE}")
            continue
        first, _, facts = content.partition(b"\n")
        heading = msgspec.json.decode(first, type=_Heading)
        if heading.format > FORMAT:
            problems.append(f"{folder / name} is from a newer version. Upgrade ilc-ops.")
            continue
        entries.append(Entry(number, name, heading.at, _FACTS.decode_lines(facts), heading.format))
    return entries, problems


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
