"""Sections of a settings file: typed, described, and read with errors that name the key."""

import math
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from ilc_ops.errors import InputError, nearest
from ilc_ops.settings import slips

DEEPEST = 20  # Tables and lists within each other. No setting lies half as deep.


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of a TOML file. A field's meaning is the `description` of its `msgspec.Meta`."""


S = TypeVar("S", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, which Windows editors may have given a byte-order mark."""
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not UTF-8. Save the file as UTF-8.") from error
    return parse_toml(text, str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """The tables of a TOML text. The error for a common slip shows the right spelling."""
    text = re.sub(r"\r\n?", "\n", text)
    too_deep = InputError(
        f"{source}: tables or lists are nested more than {DEEPEST} deep. No setting needs that: "
        'write one as [properties.Lead], and below it unit = "mg/kg".'
    )
    # The parser's time and memory grow with the square of a key's parts.
    if re.search(r"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""", text, re.M):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        raise InputError(f"{source}: not valid TOML: {error}. {slips.for_line(line[:300])}".strip()) from None
    except ValueError:
        raise InputError(f"{source}: not valid TOML: a number has thousands of digits.") from None
    layer: list[Any] = [document]
    for _ in range(DEEPEST):
        layer = [each.values() if isinstance(each, dict) else each for each in layer]
        layer = [inner for each in layer for inner in each if isinstance(inner, dict | list)]
    if layer:
        raise too_deep
    return document


@cache
def _described(section: type[Section]) -> inspect.Type:
    return inspect.type_info(section)


def convert(data: object, section: type[S], source: str, path: tuple[str, ...] = ()) -> S:
    """`data` as a `section`. `source` names the file in errors, and `path` the table within it."""
    _check_spelling(data, _described(section), source, path)
    try:
        return msgspec.convert(data, section)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$")
        cause = cause.replace("`", "")
        key = (dotted(path) + place.rstrip("`")).lstrip(".")
        raise InputError(f"{source}: {key or 'settings'}: {cause}{'.' * (cause[-1] != '?')}") from error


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
            return parse_toml(f"{key} = {candidate}", "the command line")
        except InputError:
            continue
    raise InputError(f"'{text}' is not KEY=VALUE, such as scoring.sd=robust. Quote a name that has spaces.")


def dotted(path: tuple[str, ...]) -> str:
    """A key as TOML spells it."""
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else f'"{part}"' for part in path)


def _check_spelling(data: object, kind: inspect.Type, source: str, path: tuple[str, ...]) -> None:
    if isinstance(data, float) and not math.isfinite(data):
        raise InputError(f"{source}: {dotted(path)}: {data} is not a finite number.")
    if isinstance(data, str) and path and (hint := _respelled(data, kind, dotted(path[-1:]))):
        raise InputError(f"{source}: {dotted(path)}: '{data}' is not a valid value. {hint}")
    if isinstance(kind, inspect.Metadata):
        _check_spelling(data, kind.type, source, path)
    elif isinstance(kind, inspect.UnionType):
        takes_text = isinstance(data, str) and any(isinstance(each, inspect.StrType) for each in kind.types)
        for member in () if takes_text else kind.types:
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


def _respelled(text: str, kind: inspect.Type, key: str) -> str:
    """How to write a value that was typed as text. Empty if text is right, or there is no telling."""
    if isinstance(kind, inspect.DateType):
        # Releases keep their settings as JSON, in which a date is such a text.
        return "" if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else slips.as_date(key, text)
    if isinstance(kind, inspect.FloatType | inspect.IntType):
        return slips.as_number(key, text)
    if isinstance(kind, inspect.BoolType):
        return slips.as_truth(key, text)
    if isinstance(kind, inspect.LiteralType):
        return slips.as_rule(key, text)
    if isinstance(kind, inspect.VarTupleType):
        items = msgspec.json.encode([item.strip() for item in text.split(",")]).decode()
        return f"Write a list: {key} = {items}."
    return ""
