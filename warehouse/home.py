"""A home: the folder of schemes, store, catalog and reports."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ilc_ops import InputError, __version__
from ilc_ops.errors import nearest
from warehouse import files

# Raise it when an earlier version would misread the ledger. Each entry says which format wrote it.
FORMAT = 2


class Home:
    """Where things are. Making one touches nothing, and refuses a store from a newer version.

    With `check=False` that refusal waits until the lock is asked for.
    """

    def __init__(self, root: str | os.PathLike[str], *, check: bool = True) -> None:
        self.root = Path(root).expanduser().resolve()
        self.settings_file = self.root / "ilc.toml"
        self.schemes = self.root / "schemes"
        self.catalog = self.root / "ilc.duckdb"
        self.reports = self.root / "reports"
        self.store = self.root / "store"
        # The record, which is never pruned.
        self.archive = self.store / "archive"
        self.ledger = self.store / "ledger"
        self.issues = self.store / "issues"
        # What can be rebuilt from it.
        self.cache = self.store / "cache"
        self.tables = self.store / "tables"
        self.releases = self.store / "releases"
        self.dagster = self.store / "dagster"
        self._format_file = self.store / "format"
        if check:
            self._check_format()

    def scheme_names(self) -> list[str]:
        """The folders under schemes/, whether or not their settings can be read."""
        found = self.schemes.iterdir() if self.schemes.is_dir() else ()
        return sorted(path.name for path in found if path.is_dir() and not path.name.startswith("."))

    def scheme_folder(self, name: str) -> Path:
        """The folder of a scheme that exists."""
        names = self.scheme_names()
        if name not in names:
            raise InputError(f"{self.schemes} has no scheme '{name}'. {nearest(name, names)}")
        return self.schemes / name

    def inbox(self, name: str) -> Path:
        """Where a scheme's submissions are dropped. It need not exist."""
        return self.schemes / name / "inbox"

    def require(self) -> None:
        """Refuse a folder that is no home, before anything is written into it."""
        if not self.schemes.is_dir():
            raise InputError(
                f"{self.root} is not a home: it has no schemes folder. Name one with --home, "
                "or make one with `ilc init` or `ilc demo`."
            )

    @contextmanager
    def lock(self, waiting: Callable[[], None] | None = None) -> Iterator[None]:
        """Be the store's only writer. `waiting` is called if another has to finish first.

        The system holds the lock, so it ends with its process. The same thread may take it again.
        """
        from filelock import FileLock, Timeout

        self.require()
        self._check_format()
        files.make_folder(self.store)
        lock = FileLock(self.store / "lock", is_singleton=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            if waiting:
                waiting()
            lock.acquire()
        try:
            # The whole migration: what is stored stays as it is, and earlier versions are shut out.
            if self._check_format() != FORMAT:
                files.write_bytes(self._format_file, f"{FORMAT}\n".encode())
            yield
        finally:
            lock.release()

    def _check_format(self) -> int | None:
        try:
            text = self._format_file.read_bytes().strip()
        except (FileNotFoundError, NotADirectoryError):
            return None
        if not text.isdigit():
            raise InputError(
                f"{self._format_file} is damaged: it should hold one number. Restore it from a backup."
            )
        if int(text) > FORMAT:
            raise InputError(
                f"{self.store} has format {int(text)}, from a newer version. ilc-ops {__version__} "
                f"reads formats up to {FORMAT}, and has changed nothing. Upgrade ilc-ops."
            )
        return int(text)
