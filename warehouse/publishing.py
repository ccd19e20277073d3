"""Making a release current in one step, and pruning old ones."""

import datetime
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ilc_ops import InputError, __version__
from warehouse import catalog, files, manifest
from warehouse.home import Home
from warehouse.manifest import Manifest, SchemeEntry
from warehouse.release import CATALOG, POINTER, Release, current_folder

if sys.platform != "win32":
    import fcntl

# Where links cannot be made, this file beside POINTER names the release that ilc.duckdb is a copy of.
_COPIED = "copied"


def publish(home: Home, schemes: dict[str, SchemeEntry], previous: Release | None) -> Release:
    """Switch to a release of these parts. `previous` stays if it is the same. Hold the home's lock.

    An error means that the release before is still the current one.
    """
    source = manifest.digest(__version__, catalog.digest(home), schemes)
    if previous and previous.manifest.source == source and catalog_is_intact(previous):
        if lag(previous) or not is_served(previous) or home.catalog.is_symlink() != _links_work(home):
            _switch(home, previous.folder)
        return previous
    for entry in schemes.values():
        for part in entry.all_parts():
            if not part.is_in(home.tables):
                raise InputError(f"{home.tables / part.path} went missing during the run. Run it again.")
    number = max((int(folder.name) for folder in release_folders(home)), default=0) + 1
    folder = home.releases / f"{number:06}"
    with files.staged(folder) as draft:
        draft.mkdir()
        catalog.write(draft / CATALOG, home, schemes)
        now = datetime.datetime.now(datetime.UTC)
        listed = Manifest(number, now, __version__, source, files.sha256(draft / CATALOG), schemes)
        (draft / manifest.NAME).write_bytes(manifest.encode(listed))
    try:
        _switch(home, folder)
    except OSError:
        # The switch itself may have been made, and only what follows it have failed.
        if current_folder(home) != folder:
            with suppress(OSError):
                files.remove(folder)
            raise
    return Release(home, folder)


def _switch(home: Home, folder: Path) -> None:
    # Early clients keep their log beside the link, and would replay it into the new file.
    with suppress(OSError):
        files.remove(home.root / f"{CATALOG}.wal")
    copied = _copied(home)
    if _links_work(home):
        with files.staged(home.catalog) as link:
            link.symlink_to((folder / CATALOG).relative_to(home.root))
            _keep_open_copy(home, copied)
        _point(home, POINTER, folder)
        files.remove(home.releases / _COPIED)
        return
    if copied:
        _point(home, _COPIED, copied)
    _point(home, POINTER, folder)
    # Windows refuses while the old copy is open. `lag` then says so, and the next run tries again.
    with suppress(PermissionError):
        with files.staged(home.catalog) as copy:
            copy.write_bytes((folder / CATALOG).read_bytes())
            _keep_open_copy(home, copied)
        _point(home, _COPIED, folder)


def _point(home: Home, pointer: str, folder: Path) -> None:
    path, name = home.releases / pointer, f"{folder.name}\n".encode()
    if not path.is_file() or path.read_bytes() != name:
        files.write_bytes(path, name)


def _copied(home: Home) -> Path | None:
    """The release that ilc.duckdb is a copy of, if it is a copy."""
    if home.catalog.is_symlink() or not home.catalog.exists():
        return None
    with suppress(FileNotFoundError):
        if (name := (home.releases / _COPIED).read_text(errors="replace").strip()).isdecimal():
            return home.releases / name
    return current_folder(home)


def _keep_open_copy(home: Home, copied: Path | None) -> None:
    """A client's lock is on the copy. Filed with its release, it still shows that this is being read."""
    if copied and copied.is_dir() and sys.platform != "win32" and _is_locked(home.catalog):
        kept = copied / f"open-{uuid.uuid4().hex[:12]}.duckdb"
        try:
            os.link(home.catalog, kept)
        except OSError:
            home.catalog.rename(kept)


def lag(release: Release) -> str | None:
    """A sentence, if clients that open ilc.duckdb get an earlier release than this, the current one."""
    copied = _copied(release.home)
    if copied is None or copied == release.folder:
        return None
    return (
        f"{CATALOG} could not be replaced, and still shows release {int(copied.name)}. "
        "Close the programs that have it open, and run again."
    )


def _links_work(home: Home) -> bool:
    if home.catalog.is_symlink():
        return True
    trial = home.root / f"{files.UNFINISHED}link"
    files.remove(trial)
    try:
        trial.symlink_to(CATALOG)
    except OSError:
        return False
    trial.unlink()
    return True


def catalog_is_intact(release: Release) -> bool:
    """False as well after an analyst has saved something of their own in it."""
    path = release.folder / CATALOG
    with suppress(PermissionError):
        return path.is_file() and files.sha256(path) == release.manifest.catalog
    return True  # Windows will not read a file that a client has open.


def is_served(release: Release) -> bool:
    """Whether ilc.duckdb is this release's catalog, as a link or as a copy."""
    path = release.home.catalog
    if path.is_symlink():
        return path.resolve() == (release.folder / CATALOG).resolve()
    with suppress(PermissionError):
        return path.is_file() and files.sha256(path) == release.manifest.catalog
    return not lag(release)


def release_folders(home: Home) -> list[Path]:
    """Oldest first."""
    found = home.releases.iterdir() if home.releases.is_dir() else ()
    return sorted((path for path in found if path.name.isdecimal()), key=lambda path: int(path.name))


def prune(release: Release, keep: int) -> None:
    """Delete all but `keep` releases and those being read, then the parts that none of them has.

    `release` is the current one. Hold the home's lock.
    """
    home = release.home
    _point(home, POINTER, release.folder)
    earlier = [folder for folder in release_folders(home) if int(folder.name) < release.id]
    recent = [*earlier[::-1][: keep - 1], _copied(home)]
    wanted = {part.path for part in release.manifest.all_parts()}
    for folder in release_folders(home):
        if folder in recent or (folder != release.folder and _is_open(folder)):
            with suppress(InputError):
                wanted.update(part.path for part in Release(home, folder).manifest.all_parts())
        elif folder != release.folder:
            files.remove(folder)
    for folder in (home.root, home.store, home.releases):
        for leftover in folder.glob(f"{files.UNFINISHED}*"):
            files.remove(leftover)
    for place, _, names in os.walk(home.tables):
        prefix = Path(place).relative_to(home.tables).as_posix()
        for unwanted in [each for each in names if f"{prefix}/{each}" not in wanted]:
            files.remove(Path(place, unwanted))


@contextmanager
def in_use(release: Release) -> Iterator[None]:
    """Keep other processes from pruning a release, as an open DuckDB connection does."""
    with (release.folder / manifest.NAME).open("rb") as file:
        if sys.platform != "win32":
            with suppress(OSError):
                fcntl.lockf(file, fcntl.LOCK_SH)
        yield


def _is_open(folder: Path) -> bool:
    return any(map(_is_locked, [folder / manifest.NAME, *folder.glob("*.duckdb")]))


def _is_locked(path: Path) -> bool:
    try:
        with path.open("r+b") as file:
            if sys.platform != "win32":
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False
