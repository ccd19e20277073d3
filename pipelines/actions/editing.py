"""Edits of the coordinator's files: tried with the real reader, then written whole in the same encoding."""

import codecs
import hashlib
import os
import re
import shutil
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ilc_ops import InputError, intake
from ilc_ops.intake.cells.decoding import decode
from ilc_ops.intake.coordinator.lists import LISTS
from ilc_ops.intake.coordinator.scheme_files import tables_in
from ilc_ops.intake.paths import options_for
from ilc_ops.intake.reading import Refusal
from ilc_ops.settings.scheme import SIDE_TABLES, Scheme
from ilc_ops.settings.section import dotted, parse_toml
from warehouse import files
from warehouse.home import Home

KINDS = ("scheme", *LISTS, *SIDE_TABLES)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_SAVING = threading.Lock()


@dataclass(frozen=True)
class Draft:
    """A file's `text`, as read or as it is to be. `version` is that of what was read: empty for no file."""

    path: Path
    kind: str
    version: str
    text: str
    encoding: str
    mark: bytes

    @property
    def newline(self) -> str:
        return found[0] if (found := re.search(r"\r\n|\r|\n", self.text)) else "\n"

    def rewritten(self, text: str) -> "Draft":
        """With another text, whose lines end as this one's do."""
        return replace(self, text=re.sub(r"\r\n|\r|\n", self.newline, text))

    def content(self) -> bytes:
        try:
            return self.mark + self.text.encode(self.encoding)
        except UnicodeEncodeError as error:
            raise InputError(
                f"{self.path.name} is in {self.encoding}, which has no '{self.text[error.start]}'. Write it "
                "another way, or save that file as UTF-8."
            ) from None

    def tried(self) -> Scheme:
        """The scheme as it would be. Raises what a run would say of it."""
        folder = self.path.parent
        return intake.load_scheme(folder, folder.name, {self.kind: self.content()})

    def save(self) -> None:
        """A run needs no lock against this: it reads the old file or the new, and writes neither."""
        self.tried()
        # The file behind a link is the one to change.
        target = self.path.resolve()
        with _SAVING, files.staged(target) as staged:
            staged.write_bytes(self.content())
            files.sync(staged)
            if target.exists():
                if not os.access(target, os.W_OK):
                    raise InputError(f"{self.path.name} is read-only, so nothing was saved.")
                shutil.copymode(target, staged)
            _require(self.path, _content(self.path), self.version)


def read(home: Home, scheme: str, kind: str, seen: str | None = None) -> Draft:
    """One of `KINDS`. `seen` is the version that the user was shown, which it must still be."""
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a file of a scheme. Choose from: {', '.join(KINDS)}.")
    folder = home.scheme_folder(scheme)
    path = folder / "scheme.toml" if kind == "scheme" else tables_in(folder, [kind], {kind: b""})[kind]
    content = _content(path)
    if seen is not None:
        _require(path, content, seen)
    if content is None:
        # The mark tells Excel that it is UTF-8.
        return Draft(path, kind, "", "", "utf-8", b"" if kind == "scheme" else codecs.BOM_UTF8)
    mark = next((each for each in _MARKS if content.startswith(each)), b"")
    try:
        encoding = _MARKS.get(mark) or _encoding(path, kind, content)
        return Draft(path, kind, _version(content), content[len(mark) :].decode(encoding), encoding, mark)
    except (Refusal, UnicodeError):
        raise InputError(f"{path}: its encoding cannot be told. Save it as UTF-8.") from None


def with_settings(draft: Draft, changes: Mapping[tuple[str, ...], Any]) -> Draft:
    """scheme.toml with each of these keys set, or taken out for None."""
    expected = parse_toml(draft.text, str(draft.path))
    with suppress(TOMLKitError, TypeError, AttributeError, InputError):
        document = tomlkit.parse(re.sub(r"\r\n?", "\n", draft.text))
        for path, value in changes.items():
            for tables in (expected, document):
                _set(tables, path, value)
        text = tomlkit.dumps(document)
        # tomlkit can misplace a key among dotted ones, so what it wrote is read again.
        if parse_toml(text, "") == expected:
            return draft.rewritten(text)
    keys = ", ".join(map(dotted, changes))
    raise InputError(f"{draft.path.name} is laid out in a way that hinders this. Set {keys} in its text.")


def _set(table: Any, path: tuple[str, ...], value: Any) -> None:
    for name in path[:-1]:
        if value is None and name not in table:
            return
        if name not in table:
            table[name] = {}
        table = table[name]
    if value is None:
        table.pop(path[-1], None)
    elif table.get(path[-1]) != value:
        table[path[-1]] = value


def _encoding(path: Path, kind: str, content: bytes) -> str:
    """As a run would take it, which goes by the settings and the declared names."""
    if kind != "scheme" and not content.isascii():
        with suppress(InputError):
            scheme = intake.load_scheme(path.parent, pasted={kind: b""})
            names = (name for declared in scheme.declared.values() for name in declared)
            return decode(content, options_for(path.name, scheme).encoding, names).encoding
    return decode(content).encoding


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _version(content: bytes | None) -> str:
    return "" if content is None else hashlib.sha256(content).hexdigest()


def _require(path: Path, content: bytes | None, version: str) -> None:
    if _version(content) != version:
        raise InputError(f"{path.name} has changed meanwhile, so nothing was saved. Look at it again.")
