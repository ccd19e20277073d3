"""Looking at an inbox: what is new in it, what has gone, and what must wait."""

import datetime
import hashlib
import os
import stat
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import polars as pl

from ilc_ops import intake
from ilc_ops.model import findings
from warehouse.record.ledger import Gone, Seen

# A file is read only once it has been still for this many seconds. Its times then show any later write.
QUIET = 0.2
_QUIET_ON_COARSE_CLOCKS = 2.0
LARGEST = 2**32  # Bytes. Anything larger is not even archived.
_DANGLING = "it is a link to a folder that is not there, such as a share that is not mounted"
_UNMOUNTED = (
    "it had files and is now empty, like a share that is not mounted; if it was emptied on purpose, put a "
    "file named .keep in it"
)

Stamp = tuple[int, int, int, int]  # Size, modified, changed and inode.
Stamps = dict[str, tuple[Stamp, str]]  # With the checksum that each path had then. A folder's name ends in /.
Progress = Callable[[int, int], None]


@dataclass
class Look:
    """`facts` are what differs from the ledger. `waiting` names the paths that could not be read."""

    facts: list[Seen | Gone] = field(default_factory=list)
    stamps: Stamps = field(default_factory=dict)
    waiting: dict[str, pl.DataFrame] = field(default_factory=dict)

    def unreadable(self, name: str, cause: str | None) -> None:
        message = f"{name or 'The inbox'} cannot be read ({cause}). Its earlier results, if any, stand."
        self.waiting[name] = findings.one("error", "file-not-opened", message, source_file=name or None)

    def changing(self, name: str) -> None:
        message = f"{name} changed while it was being read. It waits for the next run."
        self.waiting[name] = findings.one("warning", "file-changing", message, source_file=name)


def look(
    folder: Path,
    recorded: Mapping[str, str],
    stamps: Stamps,
    take: Callable[[str, str, bytes], None] | None = None,
    progress: Progress | None = None,
    coming: Callable[[list[int]], None] | None = None,
) -> Look:
    """Compare an inbox with the checksums `recorded` for it.

    `coming` hears the sizes of the files that have to be read. `take` then gets each, with its checksum.
    """
    found = Look()
    listed = _list(folder, found, recorded, stamps)
    unknown = []
    for name, (_, stamp) in sorted(listed.items()):
        if name in stamps and stamps[name] == (stamp, recorded.get(name)):
            found.stamps[name] = stamps[name]
        else:
            unknown.append(name)
    if coming:
        coming([listed[name][1][0] for name in unknown])
    _wait_until_quiet([listed[name][1] for name in unknown])
    checksums = {}
    for done, name in enumerate(unknown, 1):
        if (content := _read(name, *listed[name], found)) is not None:
            checksums[name] = hashlib.sha256(content).hexdigest()
            if take:
                take(name, checksums[name], content)
        if progress:
            progress(done, len(unknown))
    for name, sha256 in checksums.items():
        path, stamp = listed[name]
        # Once more at the end, for a copy that had only paused.
        if _stamp_now(path) != stamp:
            found.changing(name)
            continue
        found.stamps[name] = (stamp, sha256)
        if recorded.get(name) != sha256:
            found.facts.append(Seen(name, sha256, _arrival(stamp)))
    found.facts += [Gone(name) for name in _gone(recorded.keys() - listed.keys(), found)]
    return found


def listing(folder: Path) -> dict[str, tuple[Path, Stamp]]:
    """The files that a run would look at."""
    return _list(folder, Look())


def path_name(relative: str) -> str:
    """A path as the ledger spells it: bytes that are not UTF-8 are written as escapes."""
    return os.fsencode(relative).decode(errors="backslashreplace")


def _list(
    inbox: Path, found: Look, recorded: Collection[str] = (), stamps: Stamps | None = None
) -> dict[str, tuple[Path, Stamp]]:
    listed = {}
    folders: list[tuple[Path, str, frozenset[Path]]] = [(inbox, "", frozenset())] * os.path.lexists(inbox)
    while folders:
        folder, prefix, above = folders.pop()
        try:
            paths, real, status = list(folder.iterdir()), folder.resolve(), folder.stat()
        except OSError as error:
            dangling = isinstance(error, FileNotFoundError) and folder.is_symlink()
            found.unreadable(prefix.rstrip("/"), _DANGLING if dangling else error.strerror)
            continue
        now, before = ((status.st_dev, 0, 0, status.st_ino % 2**63), ""), (stamps or {}).get(f"{prefix}/")
        # Where a share is not mounted there is an empty folder, but not the one that had the files.
        other = now != before if folder.is_symlink() else before and now[0][0] != before[0][0]
        if other and not paths and any(name.startswith(prefix) for name in recorded):
            found.unreadable(prefix.rstrip("/"), _UNMOUNTED)
            now = before or ((0, 0, 0, 0), "")
        found.stamps[f"{prefix}/"] = now
        for path in () if real in above else paths:  # A link may lead back up.
            name = prefix + path_name(path.name)
            if intake.is_ignored(name):
                continue
            try:
                status = path.stat()
            except OSError as error:
                if os.path.lexists(path) or not isinstance(error, FileNotFoundError):
                    found.unreadable(name, error.strerror)
                continue
            if stat.S_ISDIR(status.st_mode):
                folders.append((path, f"{name}/", above | {real}))
            elif not stat.S_ISREG(status.st_mode):
                found.unreadable(name, "it is not an ordinary file")
            elif status.st_size > LARGEST:
                found.unreadable(name, f"it is larger than {LARGEST >> 30} GiB")
            else:
                listed[name] = (path, _stamp(status))
    return listed


def _read(name: str, path: Path, stamp: Stamp, found: Look) -> bytes | None:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        content = None
    except OSError as error:
        found.unreadable(name, error.strerror)
        return None
    if content is None or _stamp_now(path) != stamp:
        found.changing(name)
        return None
    return content


def _gone(missing: set[str], found: Look) -> list[str]:
    """Not what lies in an unreadable folder, nor what may be moving to a path that has to wait."""
    names = {PurePosixPath(name).name for name in found.waiting}
    folders = tuple(f"{name}/" if name else "" for name in found.waiting)
    return sorted(
        name for name in missing if PurePosixPath(name).name not in names and not name.startswith(folders)
    )


def _stamp(status: os.stat_result) -> Stamp:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino % 2**63


def _stamp_now(path: Path) -> Stamp | None:
    try:
        return _stamp(path.stat())
    except OSError:
        return None


def _wait_until_quiet(stamps: list[Stamp]) -> None:
    if stamps:
        newest = max(_last_change(stamp) for stamp in stamps)
        quiet = QUIET if newest % 10**9 else _QUIET_ON_COARSE_CLOCKS
        time.sleep(min(quiet, max(0.0, newest / 1e9 + quiet - time.time())))


def _last_change(stamp: Stamp) -> int:
    # A copy can keep its sender's time of modification, but not its time of change. Windows gives the
    # time of creation in its place.
    return max(stamp[1:3]) if os.name == "nt" else stamp[2]


def _arrival(stamp: Stamp) -> datetime.datetime:
    """When a file reached the inbox, which for a nightly run is the day before it is seen."""
    return datetime.datetime.fromtimestamp(min(_last_change(stamp) / 1e9, time.time())).astimezone()
