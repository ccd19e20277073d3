"""Sections of a settings file: typed, described, and read with errors that name the key."""

import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from ilc_ops.errors import InputError, nearest


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of a TOML file. A field's meaning is the `description` of its `msgspec.Meta`."""


S = TypeVar("S", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, which Windows editors may have given a byte-order mark."""
    try:
        content = path.read_bytes()
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not UTF-8. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from error


def convert(data: object, section: type[S], source: str, path: tuple[str, ...] = ()) -> S:
    """`data` as a `section`. `source` names the file in errors, and `path` the table within it."""
    _check_spelling(data, inspect.type_info(section), source, path)
    try:
        return msgspec.convert(data, section)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$")
        key = (dotted(path) + place.rstrip("`")).lstrip(".")
        raise InputError(f"{source}: {key or 'settings'}: {cause.replace('`', '')}.") from error


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both_tables else value
    return merged


def assignment(text: str) -> dict[str, Any]:
    """`KEY=VALUE` from a command line as nested tables. A value that is not TOML is taken as text."""
    key, equals, value = text.partition("=")
    as_text = msgspec.json.encode(value.strip()).decode()
    for candidate in (value, as_text) if equals else ():
        try:
            return tomllib.loads(f"{key} = {candidate}")
        except tomllib.TOMLDecodeError:
            continue
    raise InputError(f"'{text}' is not KEY=VALUE, such as scoring.sd=robust. Quote a name that has spaces.")


def dotted(path: tuple[str, ...]) -> str:
    """A key as TOML spells it."""
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else f'"{part}"' for part in path)


def _check_spelling(data: object, kind: inspect.Type, source: str, path: tuple[str, ...]) -> None:
    if isinstance(data, float) and not math.isfinite(data):
        raise InputError(f"{source}: {dotted(path)}: {data} is not a finite number.")
    if isinstance(kind, inspect.Metadata):
        _check_spelling(data, kind.type, source, path)
    elif isinstance(kind, inspect.UnionType):
        for member in kind.types:
            _check_spelling(data, member, source, path)
    elif isinstance(kind, inspect.LiteralType) and data not in kind.values:
        hint = nearest(str(data), map(str, kind.values))
        raise InputError(f"{source}: {dotted(path)}: '{data}' is not a valid value. {hint}")
    elif isinstance(kind, inspect.VarTupleType | inspect.ListType) and isinstance(data, list):
        for item in data:
            _check_spelling(item, kind.item_type, source, path)
    elif isinstance(kind, inspect.DictType) and isinstance(data, Mapping):
        for key, value in data.items():
            _check_spelling(key, kind.key_type, source, path)
            _check_spelling(value, kind.value_type, source, (*path, key))
    elif isinstance(kind, inspect.StructType) and isinstance(data, Mapping):
        fields = {field.encode_name: field.type for field in kind.fields}
        for key, value in data.items():
            if key not in fields:
                raise InputError(f"{source}: {dotted((*path, key))} is not a setting. {nearest(key, fields)}")
            _check_spelling(value, fields[key], source, (*path, key))
