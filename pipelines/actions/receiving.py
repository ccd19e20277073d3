"""Putting a laboratory's file into a round's folder of the inbox."""

import hashlib
import re
import threading
from itertools import count
from pathlib import Path, PurePosixPath

from ilc_ops import InputError, intake
from ilc_ops.model.file_names import is_device
from ilc_ops.model.keys import PRETEST
from ilc_ops.model.names import fold
from ilc_ops.settings.scheme import Scheme
from warehouse import files
from warehouse.home import Home
from warehouse.record import archive

_LONGEST = 200  # Bytes.
_PUTTING = threading.Lock()


class NameTaken(InputError):
    """Another content has that name. It may be this laboratory's first try, or another laboratory's file."""


def plain_name(name: str) -> bool:
    """Whether it names one file or folder, on any system, that a run would look at."""
    odd = re.search(r'[/\\:*?"<>|]|^[\s.]|[\s.]$', name) or is_device(name) or intake.is_ignored(name)
    return name.isprintable() and 0 < len(name.encode()) <= _LONGEST and not odd


def round_folder(home: Home, scheme: Scheme, round: str) -> str | None:
    """The name of a round's folder in the inbox. None for a round whose name no folder can have."""
    key = scheme.names["round"].key
    there = sorted(path.name for path in home.inbox(scheme.name).glob("*/"))
    for name in filter(plain_name, (*there, round)):
        if key(intake.path_keys(f"{name}/x", scheme).get("round", "")) == key(round):
            return name
    return None


def put(
    home: Home, scheme: Scheme, round: str, name: str, content: bytes, taken: str = "", pretest: bool = False
) -> str:
    """Returns its path under the inbox. If the name is `taken`, say `replace` or `both`."""
    name = re.sub("[\xa0\u202f]", " ", name)
    if not plain_name(name):
        raise InputError(f"A file in the inbox cannot have the name {name[:80]!r}. Rename it.")
    inbox, folder = home.inbox(scheme.name), round_folder(home, scheme, round)
    path = PurePosixPath(folder or "", PRETEST * pretest, name)
    with _PUTTING:
        there = {fold(each): each for each in files.names_in(inbox / path.parent)}
        if fold(name) in there:
            old = inbox / path.with_name(there[fold(name)])
            if old.is_file() and old.read_bytes() == content:
                return str(path.with_name(old.name))
            if taken == "replace":
                _require_archived(home, old)
                path = path.with_name(old.name)
            elif taken == "both":
                path = _beside(path, there, scheme)
            else:
                raise NameTaken(f"A different file named {old.name} is in this round already.")
        files.write_bytes(inbox / path, content)
    return str(path)


def _require_archived(home: Home, path: Path) -> None:
    if not archive.path_of(home, hashlib.sha256(path.read_bytes()).hexdigest()).exists():
        raise InputError(f"{path.name} has not been taken in yet, and would be lost. Try again after a run.")


def _beside(path: PurePosixPath, there: dict[str, str], scheme: Scheme) -> PurePosixPath:
    others = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
    free = next(each for each in others if fold(each.name) not in there)
    if intake.path_keys(str(free), scheme) != intake.path_keys(str(path), scheme):
        raise InputError(f"The name {path.name} says whose results it has, so two files cannot share it.")
    return free
