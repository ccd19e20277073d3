"""A scheme's folder: `scheme.toml`, and the coordinator's CSV files beside it."""

import dataclasses
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from ilc_ops.errors import InputError
from ilc_ops.intake.cells.decoding import decode
from ilc_ops.intake.cells.delimited import find_separator, read_sheet
from ilc_ops.intake.coordinator.side_tables import SIDES, from_sheet
from ilc_ops.intake.paths import options_for
from ilc_ops.intake.reading import Refusal, place
from ilc_ops.settings.scheme import Scheme, parse_scheme


def load_scheme(folder: Path, name: str | None = None) -> Scheme:
    """The scheme in a folder, named after it unless `name` is given."""
    return scheme_from(folder, name or folder.resolve().name, read_document(folder))


def read_document(folder: Path) -> dict[str, Any]:
    """The tables of a folder's `scheme.toml`, in whatever encoding an editor saved it."""
    path = folder / "scheme.toml"
    try:
        text = re.sub(r"\r\n?", "\n", decode(_content(path)).content.decode())
    except Refusal as refusal:
        raise InputError(f"{place(str(path), row=refusal.row)}: {refusal}") from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        hints = {
            r"[“”„‘’]": ' Use straight quotation marks (").',
            r"= *-?\d+,\d": " Write numbers with a decimal point.",
            "\xa0": " The line has a no-break space: type it again.",
            r"= *[^\W\d]": " Put text in quotation marks; true and false are in lower case.",
        }
        hint = next((hint for sign, hint in hints.items() if re.search(sign, line)), "")
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None


def scheme_from(folder: Path | None, name: str, document: Mapping[str, Any]) -> Scheme:
    """A scheme with these settings, and with the CSV files of `folder` if there is one."""
    scheme = parse_scheme(name, document, "settings" if folder is None else str(folder / "scheme.toml"))
    if folder is None:
        return scheme
    tables: dict[str, Any] = {}
    for path in sorted(folder.iterdir()):
        kind = path.stem.casefold()
        if kind not in SIDES or path.suffix.casefold() not in (".csv", ".xlsx", ".xls", ".ods"):
            continue
        if path.suffix.casefold() != ".csv":
            if not any(other.name.casefold() == f"{kind}.csv" for other in folder.iterdir()):
                raise InputError(f"{path}: only {kind}.csv is read. Save it as CSV.")
        elif kind in tables:
            raise InputError(f"{path}: there are two files named {kind}.csv. Keep one.")
        else:
            tables[kind] = _read_side(path, kind, scheme)
    return dataclasses.replace(scheme, **tables)


def _read_side(path: Path, kind: str, scheme: Scheme) -> pl.DataFrame:
    options = options_for(path.name, scheme)
    names = (name for declared in scheme.declared.values() for name in declared)
    try:
        content = decode(_content(path), options.encoding, names).content
        return from_sheet(kind, read_sheet(content, find_separator(content)), str(path), options, scheme)
    except Refusal as refusal:
        raise InputError(f"{place(str(path), row=refusal.row)}: {refusal}") from None


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
