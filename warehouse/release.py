"""Reading a release: one whole, checked state of every table."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import polars as pl

from ilc_ops import InputError, __version__
from ilc_ops.errors import nearest
from ilc_ops.settings.scheme import SIDE_TABLES, Scheme, parse_scheme
from ilc_ops.step import METHODS_VERSION
from warehouse import manifest, parts
from warehouse.contracts import TABLES
from warehouse.home import Home
from warehouse.manifest import WHOLE_SCHEME, SchemeEntry
from warehouse.parts import Part

CATALOG = "ilc.duckdb"
POINTER = "current"


class Release:
    """Tables come in the columns of their contract, whichever version wrote them."""

    def __init__(self, home: Home, folder: Path) -> None:
        self.home = home
        self.folder = folder
        path = folder / manifest.NAME
        try:
            self.manifest = manifest.decode(path.read_bytes())
        except (FileNotFoundError, ValueError):
            raise InputError(f"{path} is missing or damaged. `ilc run --full` rebuilds it.") from None
        self.id = self.manifest.id
        self.published_at = self.manifest.published_at
        entries = self.manifest.schemes
        # A scheme whose settings never could be read has a problem and a finding, but nothing else.
        self.schemes = [name for name, entry in entries.items() if entry.document]
        self.problems = {name: entry.problem for name, entry in entries.items() if entry.problem}

    def rounds(self, scheme: str) -> list[str]:
        """A scheme's rounds, oldest first."""
        return list(self._entry(scheme).rounds)

    def parts(self, table: str, scheme: str | None = None) -> list[Part]:
        """The files of a table."""
        entries = self.manifest.schemes.values() if scheme is None else [self._entry(scheme)]
        return [part for entry in entries for part in entry.parts(table)]

    def read(self, table: str, scheme: str, round: str | None = None) -> pl.DataFrame:
        """A table's rows for a scheme, or only those of one round, spelled as in `rounds`."""
        if round is None:
            return self._read(table, self.parts(table, scheme))
        if "round" not in TABLES[table].schema:
            return self.read_parts(table, scheme, [round])
        return self.read_parts(table, scheme, [round, WHOLE_SCHEME]).filter(pl.col("round") == round)

    def read_parts(self, table: str, scheme: str, names: list[str]) -> pl.DataFrame:
        """The rows filed under some rounds, or under WHOLE_SCHEME."""
        return self._read(table, self._entry(scheme).parts(table, names))

    def scan(self, table: str, scheme: str | None = None) -> pl.LazyFrame:
        """A whole table, or one scheme's share of it, to filter before it is read. It is not checked."""
        found = self.parts(table, scheme)
        if not found:
            return TABLES[table].schema.to_frame().lazy()
        return parts.scan(self.home.tables, found, TABLES[table].schema)

    def scheme(self, name: str) -> Scheme:
        """A scheme's settings and side tables as they were when its tables were computed."""
        entry = self._entry(name)
        if not entry.document:
            raise InputError(f"The scheme '{name}' has no tables yet: {entry.problem}")
        sides = {
            side: parts.read(self.home.tables, found)
            for side in SIDE_TABLES
            if (found := entry.parts(f"scheme.{side}"))
        }
        return self.dated(dataclasses.replace(parse_scheme(name, entry.document), **sides))  # type: ignore[arg-type]

    def dated(self, scheme: Scheme) -> Scheme:
        """A scheme that knows the order of this release's rounds."""
        if not scheme.overrides:
            return scheme
        return scheme.dated(self.read("rounds", scheme.name).select("round", "date").rows())

    def digest(self, scheme: str, round: str | None = None) -> str:
        """Changes when a stored row of the scheme, or a part that belongs to that round, does."""
        entry = self._entry(scheme)
        pieces = [
            piece.parts
            for by_round in entry.pieces.values()
            for name, piece in by_round.items()
            if round in (None, name)
        ]
        return manifest.digest(entry.document, pieces)

    def is_current(self, scheme: Scheme, round: str, record_digest: Callable[[str], str]) -> bool:
        """Whether a run would leave a round's scores as they are. Pass `Record.digest`."""
        entry = self.manifest.schemes.get(scheme.name)
        if entry is None or entry.problem or round not in entry.rounds:
            return False
        names, scheme = list(entry.rounds), self.dated(scheme)
        bearing = names[: names.index(round) + 1] if scheme.scores_from_history else [round]
        return all(entry.rounds[name] == round_digest(scheme, name, record_digest(name)) for name in bearing)

    def _entry(self, scheme: str) -> SchemeEntry:
        entries = self.manifest.schemes
        if scheme not in entries:
            raise InputError(f"The current release has no scheme '{scheme}'. {nearest(scheme, entries)}")
        return entries[scheme]

    def _read(self, table: str, found: list[Part]) -> pl.DataFrame:
        schema = TABLES[table].schema
        return parts.read(self.home.tables, found, schema) if found else schema.to_frame()


def round_digest(scheme: Scheme, round_name: str, record_digest: str) -> str:
    """All that a round's own tables depend on."""
    return manifest.digest(__version__, METHODS_VERSION, scheme.digest(round_name), record_digest)


def current_folder(home: Home) -> Path | None:
    """The link that analysts open decides. A copy may have lost the link, and then the pointer does."""
    if home.catalog.is_symlink():
        return home.releases / home.catalog.readlink().parent.name
    try:
        name = (home.releases / POINTER).read_text(errors="replace").strip()
    except FileNotFoundError:
        return None
    return home.releases / name if name.isdecimal() else None


def current(home: Home) -> Release | None:
    """The published release, or None before the first run."""
    folder = current_folder(home)
    return None if folder is None else Release(home, folder)


def required(home: Home) -> Release:
    """The published release, for a command that cannot do without one."""
    release = current(home)
    if release is None:
        home.require()
        raise InputError(f"{home.root} has no release yet. Run `ilc run` first.")
    return release
