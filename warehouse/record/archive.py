"""The archive: every file ever received, byte for byte, under its SHA-256."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ilc_ops import InputError
from warehouse import files
from warehouse.files import RESTORE, sweep
from warehouse.home import Home


def path_of(home: Home, sha256: str) -> Path:
    return home.archive / sha256[:2] / sha256


def keep(home: Home, sha256: str, content: bytes) -> None:
    """Store content, unless a sound copy is there. So a file still in an inbox mends a damaged one."""
    path = path_of(home, sha256)
    with suppress(FileNotFoundError):
        if path.read_bytes() == content:
            return
    sweep(path.parent)
    files.write_bytes(path, content)


def size(home: Home, sha256: str) -> int:
    """0 if it is missing, which `fetch` then says."""
    with suppress(OSError):
        return path_of(home, sha256).stat().st_size
    return 0


def fetch(home: Home, sha256: str, name: str) -> bytes:
    """The content that was received as `name`, checked."""
    return read_checked(path_of(home, sha256), sha256, f"the archived copy of {name}")


def read_checked(path: Path, sha256: str, what: str) -> bytes:
    """A file of the record, which cannot be rebuilt. `what` describes it in errors."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}, {what}, is missing. {RESTORE}") from None
    if hashlib.sha256(content).hexdigest() != sha256:
        raise InputError(f"{path}, {what}, is damaged. {RESTORE}")
    return content
