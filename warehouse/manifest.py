"""The manifest of a release: which parts make each table, and what they were computed from."""

import datetime
import hashlib
from collections.abc import Iterator
from typing import Any

import msgspec

from warehouse.parts import Part

NAME = "manifest.json"
WHOLE_SCHEME = ""  # In the place of a round's name, which is never empty.


class Piece(msgspec.Struct, frozen=True):
    """What one step made for one round. `key` is the digest of all that went into it."""

    key: str
    parts: dict[str, Part]


class SchemeEntry(msgspec.Struct):
    """One scheme in a release.

    `rounds` gives each round's digest, in their order. `pieces` is by step, then by round. `problem` says
    why these are the tables of an earlier release. `contracts` is the digest of the columns they have.
    """

    document: dict[str, Any] = {}
    rounds: dict[str, str] = {}
    pieces: dict[str, dict[str, Piece]] = {}
    problem: str | None = None
    contracts: str = ""

    def names(self) -> list[str]:
        """All that pieces are filed under. An issued round may have no results left, and so no place."""
        others = {name for by_round in self.pieces.values() for name in by_round} - set(self.rounds)
        return [*self.rounds, *sorted(others)]

    def parts(self, table: str, rounds: list[str] | None = None) -> list[Part]:
        """A table's parts for some rounds, or all its parts, in the order of the rounds."""
        return [
            piece.parts[table]
            for name in (self.names() if rounds is None else rounds)
            for by_round in self.pieces.values()
            if (piece := by_round.get(name)) and table in piece.parts
        ]

    def all_parts(self) -> Iterator[Part]:
        for by_round in self.pieces.values():
            for piece in by_round.values():
                yield from piece.parts.values()


class Manifest(msgspec.Struct):
    """`source` is the digest of all that the release was built from, and `catalog` its DuckDB file's."""

    id: int
    published_at: datetime.datetime
    version: str
    source: str
    catalog: str
    schemes: dict[str, SchemeEntry]

    def all_parts(self) -> Iterator[Part]:
        for entry in self.schemes.values():
            yield from entry.all_parts()


class _Sealed(msgspec.Struct):
    sha256: str
    manifest: msgspec.Raw


def encode(manifest: Manifest) -> bytes:
    """The manifest with its own checksum, so that a changed digit is noticed."""
    body = msgspec.json.encode(manifest)
    return msgspec.json.encode(_Sealed(hashlib.sha256(body).hexdigest(), msgspec.Raw(body)))


def decode(content: bytes) -> Manifest:
    """Raises ValueError for anything but what `encode` gave."""
    sealed = msgspec.json.decode(content, type=_Sealed)
    if hashlib.sha256(sealed.manifest).hexdigest() != sealed.sha256:
        raise ValueError("its checksum differs")
    return msgspec.json.decode(sealed.manifest, type=Manifest)


def digest(*inputs: object) -> str:
    """A short key that changes with any of the inputs."""
    return hashlib.sha256(msgspec.json.encode(inputs)).hexdigest()[:32]
