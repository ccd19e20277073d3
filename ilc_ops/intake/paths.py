"""What a file's path says, and which settings apply to it."""

import hashlib
import re
import unicodedata
from functools import lru_cache

import msgspec

from ilc_ops.intake.notation.words import STAGES, plain
from ilc_ops.model.keys import PRETEST
from ilc_ops.model.names import tidy
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

# Raise it with any change that could alter a Reading: every submission is then read again.
READER_VERSION = 3

_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx", "icon\r"}
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
_UNSET = FileInput()


def is_ignored(name: str) -> bool:
    """Whether a path is hidden, an Office lock file or the operating system's own."""
    parts = [part for part in name.split("/") if part not in (".", "..")]
    return any(part.startswith((".", "~$")) or part.casefold() in _SYSTEM_FILES for part in parts)


def options_for(name: str, scheme: Scheme) -> FileInput:
    """`[input]`, with each `[input.files]` table that matches laid over it in turn."""
    changes = {}
    for pattern, own in scheme.input.files.items():
        if _match(pattern, name) is not None:
            for key in FileInput.__struct_fields__:
                if getattr(own, key) != getattr(_UNSET, key):
                    changes[key] = getattr(own, key)
    return msgspec.structs.replace(scheme.input, **changes) if changes else scheme.input


def pattern_keys(name: str, scheme: Scheme) -> dict[str, str]:
    """The keys that the scheme's patterns find in a path."""
    keys: dict[str, str] = {}
    for pattern in filter(None, (options_for(name, scheme).path, *scheme.input.files)):
        keys |= _match(pattern, name) or {}
    return keys


def path_keys(name: str, scheme: Scheme) -> dict[str, str]:
    """The keys that a path under `inbox/` gives: by its folders, and by the scheme's patterns."""
    keys: dict[str, str] = {}
    for folder in name.split("/")[:-1]:
        if stage := STAGES.get(plain(folder)):
            keys["stage"] = stage
        elif tidy(folder):
            keys.setdefault("round", tidy(folder))
    return keys | pattern_keys(name, scheme)


def keys_anywhere(name: str, scheme: Scheme) -> dict[str, str]:
    """The keys of any path: as in a home if it is below an `inbox/`, else only by a pre-test folder."""
    _, inbox, below = f"/{name}".rpartition("/inbox/")
    if inbox:
        return path_keys(below, scheme)
    folders = name.split("/")[:-1]
    return {"stage": PRETEST} if folders and STAGES.get(plain(folders[-1])) == PRETEST else {}


def reading_digest(scheme: Scheme) -> str:
    """Changes when a Reading could. Declaring a round does not change it."""
    names = {
        column: {name: entry.aliases for name, entry in scheme.declared[column].items()}
        for column in ("property", "level", "lab")
    }
    units = sorted(declared_units(scheme))
    state = (
        READER_VERSION,
        scheme.name,
        scheme.input,
        [*scheme.input.files, *scheme.input.layouts],
        names,
        units,
        scheme.has_peers,
    )
    return hashlib.sha256(msgspec.json.encode(state, order="sorted")).hexdigest()


def declared_units(scheme: Scheme) -> frozenset[str]:
    own = (settings.unit for settings in scheme.every_setting())
    return frozenset(filter(None, (*own, *scheme.input.units)))


def _match(pattern: str, name: str) -> dict[str, str] | None:
    found = _compiled(pattern).search(unicodedata.normalize("NFC", name))
    return None if found is None else {key: tidy(text) for key, text in found.groupdict().items()}


@lru_cache(maxsize=1024)
def _compiled(pattern: str) -> re.Pattern[str]:
    """A pattern matches the end of a path, from the start of a folder's or the file's name."""
    parts = re.split(r"(\{\w+\}|\*\*/?|[*?])", unicodedata.normalize("NFC", pattern))
    pieces = (
        _WILDCARDS.get(part, f"(?P<{part[1:-1]}>[^/]+?)") if index % 2 else re.escape(part)
        for index, part in enumerate(parts)
    )
    return re.compile(f"(?:^|/){''.join(pieces)}$", re.IGNORECASE)
