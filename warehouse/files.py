"""Every write to the store. Each is whole or absent, and on the disk before it returns."""

import errno
import hashlib
import io
import os
import shutil
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ilc_ops.model.file_names import marked, shortened
from ilc_ops.model.file_names import original_name as original_name
from ilc_ops.model.file_names import safe_name as safe_name
from ilc_ops.model.names import fold

if TYPE_CHECKING:
    import polars as pl

UNFINISHED = ".unfinished-"
RESTORE = "Restore it from a backup."
# How file systems say that they do not sync folders: SMB, some FUSE mounts, and Windows itself.
_REFUSED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM, errno.EISDIR)


def write_bytes(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Make or replace a file, and any folders above it. One that is not `durable` is spared the wait."""
    with staged(path, durable) as draft, draft.open("wb") as file:
        file.write(content)


def write_parquet(path: Path, frame: "pl.DataFrame") -> str:
    """Write a frame, and return the file's SHA-256."""
    content = parquet_bytes(frame)
    write_bytes(path, content)
    return hashlib.sha256(content).hexdigest()


def parquet_bytes(frame: "pl.DataFrame", notes: dict[str, str] | None = None) -> bytes:
    """A frame as Parquet. Made in memory, so that a full disk is an OSError and not a polars error."""
    buffer = io.BytesIO()
    # A round as one row group is read back in one piece. Snappy reads twice as fast as zstd.
    frame.write_parquet(buffer, compression="snappy", row_group_size=1_000_000, metadata=notes)
    return buffer.getvalue()


@contextmanager
def staged(path: Path, durable: bool = True) -> Iterator[Path]:
    """A free name beside `path`. The file, link or folder made there is synced and then becomes `path`.

    A folder cannot replace one that has files. After an error nothing is left behind.
    """
    make_folder(path.parent)
    draft = path.with_name(f"{UNFINISHED}{uuid.uuid4().hex[:12]}")
    try:
        yield draft
        if durable and not draft.is_symlink():
            for inside in draft.rglob("*") if draft.is_dir() else ():
                sync(inside)
            sync(draft)
        draft.replace(path)
        if durable:
            sync(path.parent)
    except BaseException as error:
        with suppress(OSError):
            remove(draft)
        if isinstance(error, OSError) and error.errno and UNFINISHED in str(error.filename or UNFINISHED):
            error.filename, error.filename2 = str(path), None
        raise


def folder_for(parent: Path, text: str) -> Path:
    """The folder in `parent` for a scheme or a round: the one that it has, else a short name of its own.

    Of two that differ only in case, the later gets a mark.
    """
    return folder_named(parent, safe_name(text))


def folder_named(parent: Path, full: str) -> Path:
    """The same, from the text's `safe_name`."""
    there = names_in(parent)
    for name in (full, marked(full)):
        if unicodedata.normalize("NFC", name) in there:
            return parent / name
    return parent / (marked(full) if fold(full) in map(fold, there) else shortened(full))


def names_in(folder: Path) -> set[str]:
    """As they are spelled. Asking whether one exists would find `A` for `a` on some systems."""
    try:
        return {unicodedata.normalize("NFC", path.name) for path in folder.iterdir()}
    except (FileNotFoundError, NotADirectoryError):
        return set()


def make_folder(path: Path) -> None:
    """Make a folder and those above it, so that they outlast a power cut."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, is on the disk."""
    try:
        descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _REFUSED or not path.is_dir():
            raise


def remove(path: Path) -> None:
    """Delete a file, link or folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def sha256(path: Path) -> str:
    """The checksum of a file, read in pieces."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sweep(folder: Path) -> None:
    """Remove what a killed command had begun to write here. Call it under the lock, before writing again."""
    for leftover in folder.glob(f"{UNFINISHED}*"):
        remove(leftover)
