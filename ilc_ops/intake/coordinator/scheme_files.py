"""A scheme's folder: `scheme.toml`, and the coordinator's CSV files beside it."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from ilc_ops.errors import InputError
from ilc_ops.intake.cells.decoding import decode
from ilc_ops.intake.cells.delimited import find_separator, read_sheet
from ilc_ops.intake.coordinator.lists import LISTS, unrelated, with_list
from ilc_ops.intake.coordinator.logos import with_logos
from ilc_ops.intake.coordinator.side_tables import SIDES, from_sheet
from ilc_ops.intake.paths import options_for
from ilc_ops.intake.reading import Refusal, place
from ilc_ops.settings.scheme import Scheme, parse_scheme
from ilc_ops.settings.section import parse_toml

# Contents to try in place of the folder's files, by kind: `scheme`, `labs`, `decisions` and so on.
Pasted = Mapping[str, bytes] | None
_WORKBOOKS = (".xlsx", ".xls", ".ods")


def load_scheme(folder: Path, name: str | None = None, pasted: Pasted = None) -> Scheme:
    """The scheme in a folder, named after it unless `name` is given."""
    return scheme_from(folder, name or folder.resolve().name, read_document(folder, pasted), pasted)


def read_document(folder: Path, pasted: Pasted = None) -> dict[str, Any]:
    """The tables of a folder's `scheme.toml`, with the entries of `labs.csv` and `properties.csv` in them."""
    path = folder / "scheme.toml"
    with _placed(path):
        document = parse_toml(decode(_content(path, pasted)).content.decode(), str(path))
    for kind, file in lists_in(folder, pasted)[0].items():
        # The other settings may make sense only with the lists.
        reading = parse_scheme("", {"protocol": "szk", "input": document.get("input", {})}, str(path))
        options = options_for(file.name, reading)
        with _placed(file):
            content = _content(file, pasted)
            document = with_list(
                document, kind, decode(content, options.encoding).content, str(file), options
            )
    return with_logos(document, folder)


def scheme_from(folder: Path | None, name: str, document: Mapping[str, Any], pasted: Pasted = None) -> Scheme:
    """A scheme with these settings, and with the CSV files of `folder` if there is one."""
    if folder is None:
        return parse_scheme(name, document, "settings")
    read, passed_over = lists_in(folder, pasted)
    lists = " and ".join(path.name for path in read.values())
    scheme = parse_scheme(name, document, str(folder / "scheme.toml") + (f" (with {lists})" if lists else ""))
    tables: dict[str, Any] = {
        kind: _read_side(path, kind, scheme, pasted)
        for kind, path in tables_in(folder, SIDES, pasted).items()
    }
    return dataclasses.replace(scheme, **tables, passed_over=passed_over)


def lists_in(folder: Path, pasted: Pasted = None) -> tuple[dict[str, Path], dict[str, str]]:
    """The file of each list, and by name a warning for each file that is only named like one."""
    read, passed_over = tables_in(folder, LISTS, pasted), {}
    for path in sorted(folder.iterdir()):
        kind = path.stem.casefold()
        if kind in LISTS and kind not in read and path.suffix.casefold() in _WORKBOOKS:
            passed_over[path.name] = f"only {kind}.csv is read. If this is the scheme's list, save it as CSV"
    for kind in sorted(read.keys() - set(pasted or ())):
        content = _content(read[kind], None)
        try:
            content = decode(content).content
        except Refusal:  # Headings can be told without knowing the code page.
            content = content.decode(errors="replace").encode()
        if why := unrelated(kind, content):
            passed_over[read.pop(kind).name] = f"{why}. If this is the scheme's list, correct its headings"
    return read, {
        name: f"{name} is passed over: {why}; if not, rename it." for name, why in passed_over.items()
    }


def tables_in(folder: Path, kinds: Collection[str], pasted: Pasted = None) -> dict[str, Path]:
    """The CSV file of each kind that has one. A workbook in its place is not passed over in silence."""
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        kind = path.stem.casefold()
        if kind not in kinds or path.suffix.casefold() not in (".csv", *_WORKBOOKS):
            continue
        if path.suffix.casefold() != ".csv":
            saved = any(other.name.casefold() == f"{kind}.csv" for other in folder.iterdir())
            if kind not in LISTS and not saved:
                raise InputError(f"{path}: only {kind}.csv is read. Save it as CSV.")
        elif kind in found:
            raise InputError(f"{path}: there are two files named {kind}.csv. Keep one.")
        else:
            found[kind] = path
    return found | {
        kind: folder / f"{kind}.csv" for kind in pasted or () if kind in kinds and kind not in found
    }


def _read_side(path: Path, kind: str, scheme: Scheme, pasted: Pasted) -> pl.DataFrame:
    options = options_for(path.name, scheme)
    names = (name for declared in scheme.declared.values() for name in declared)
    with _placed(path):
        content = decode(_content(path, pasted), options.encoding, names).content
        return from_sheet(kind, read_sheet(content, find_separator(content)), str(path), options, scheme)


@contextmanager
def _placed(path: Path) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise InputError(f"{place(str(path), row=refusal.row)}: {refusal}") from None


def _content(path: Path, pasted: Pasted) -> bytes:
    if pasted and (kind := path.stem.casefold()) in pasted:
        return pasted[kind]
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
