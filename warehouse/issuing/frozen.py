"""An issued version of a round: a folder of Parquet files and their issue.json, which the ledger seals."""

import dataclasses
import datetime
from collections import defaultdict
from pathlib import Path
from typing import Any

import msgspec
import polars as pl

from ilc_ops import InputError
from ilc_ops.settings.scheme import SIDE_TABLES, Scheme, parse_scheme
from warehouse import files
from warehouse.contracts import TABLES
from warehouse.home import Home
from warehouse.record import ledger
from warehouse.record.archive import read_checked

MANIFEST = "issue.json"


class Input(msgspec.Struct, frozen=True, order=True):
    path: str
    sha256: str


class Manifest(msgspec.Struct, frozen=True):
    """`document` is scheme.toml as it applied to the round; `settings` adds its protocol's to it."""

    scheme: str
    round: str
    version: int
    issued_at: datetime.datetime
    reason: str | None
    labs_affected: list[str]
    product_version: str
    methods_version: int
    release: int
    document: dict[str, Any]
    settings: dict[str, Any]
    inputs: list[Input]
    files: dict[str, str]  # The SHA-256 of each.
    open_points: list[str] = []  # What `ilc check` listed.


class Issue:
    """Reads like a release. Tables come in today's columns, whichever version wrote them."""

    def __init__(self, home: Home, scheme: str, fact: ledger.Issued) -> None:
        self.folder = folder_of(home, scheme, fact.round, fact.version)
        self.manifest = msgspec.json.decode(_checked(self.folder / MANIFEST, fact.sha256), type=Manifest)
        self.round, self.version = fact.round, fact.version
        self.issued_at = self.manifest.issued_at
        self.reason = self.manifest.reason
        self.labs_affected = self.manifest.labs_affected
        self.product_version = self.manifest.product_version
        self.id = self.manifest.release

    def read(self, table: str, scheme: str | None = None, round: str | None = None) -> pl.DataFrame:
        """A table's frozen rows. Without `round`, these include the history that the reports show."""
        schema = TABLES[table].schema
        stored = self.stored(table)
        if stored is None:
            return schema.to_frame()
        rows = (
            pl.concat([schema.to_frame(), stored], how="diagonal_relaxed").select(list(schema)).cast(schema)
        )
        return rows.filter(pl.col("round") == self.round) if round and "round" in schema else rows

    def scheme(self, name: str | None = None) -> Scheme:
        """The settings and side tables as they were, even where a protocol's defaults have since changed."""
        document = self.manifest.document
        scheme = parse_scheme(self.manifest.scheme, document | self.manifest.settings, MANIFEST)
        sides = {side: rows for side in SIDE_TABLES if (rows := self.stored(f"scheme.{side}")) is not None}
        return dataclasses.replace(scheme, document=document, **sides)  # type: ignore[arg-type]

    def stored(self, table: str) -> pl.DataFrame | None:
        """A table as it was written, or None if it had no rows."""
        name = f"{table}.parquet"
        if name not in self.manifest.files:
            return None
        return pl.read_parquet(_checked(self.folder / name, self.manifest.files[name]))


def folder_of(home: Home, scheme: str, round_name: str, version: int) -> Path:
    return files.folder_for(files.folder_for(home.issues, scheme), round_name) / str(version)


def issued(home: Home, scheme: str) -> dict[str, list[ledger.Issued]]:
    """Each issued round's versions, oldest first. A folder that the ledger does not name is no issue."""
    found = defaultdict(list)
    for entry in ledger.Ledger(home, scheme).entries:
        for fact in entry.facts:
            if isinstance(fact, ledger.Issued):
                found[fact.round].append(fact)
    return dict(found)


def versions(home: Home, scheme: str) -> dict[str, list[int]]:
    """The version numbers of each issued round."""
    return {name: [fact.version for fact in facts] for name, facts in issued(home, scheme).items()}


def load(home: Home, scheme: str, round: str, version: int | None = None) -> Issue:
    """One version of an issued round; by default the latest."""
    facts = issued(home, scheme).get(round)
    if not facts:
        raise InputError(f"Round {round} of {scheme} has not been issued.")
    for fact in reversed(facts):
        if version in (None, fact.version):
            return Issue(home, scheme, fact)
    raise InputError(
        f"Round {round} of {scheme} has no version {version}. Its latest is {facts[-1].version}."
    )


def last(home: Home, scheme: str, round: str) -> Issue | None:
    """The round's latest version, if it is issued."""
    facts = issued(home, scheme).get(round)
    return Issue(home, scheme, facts[-1]) if facts else None


def verify(home: Home) -> list[str]:
    """A sentence for each file of an issue that is damaged or missing."""
    problems = []
    for folder in sorted(home.ledger.glob("*/")):
        facts = (fact for entry in ledger.read_entries(folder)[0] for fact in entry.facts)
        for fact in (fact for fact in facts if isinstance(fact, ledger.Issued)):
            place = files.folder_for(files.folder_named(home.issues, folder.name), fact.round) / str(
                fact.version
            )
            if problem := _problem(place / MANIFEST, fact.sha256):
                problems.append(problem)
                continue
            listed = msgspec.json.decode((place / MANIFEST).read_bytes(), type=Manifest).files
            problems += filter(None, (_problem(place / name, sha256) for name, sha256 in listed.items()))
    return problems


def _problem(path: Path, sha256: str) -> str | None:
    try:
        _checked(path, sha256)
    except InputError as error:
        return str(error)
    return None


def _checked(path: Path, sha256: str) -> bytes:
    return read_checked(path, sha256, "part of an issued round")
