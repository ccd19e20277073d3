"""`labs.csv` and `properties.csv`: lists from a spreadsheet, which join the tables of `scheme.toml`."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache, partial
from typing import Any

import polars as pl
from msgspec import inspect

from ilc_ops.errors import InputError, nearest
from ilc_ops.intake.cells.delimited import find_separator, read_sheet
from ilc_ops.intake.coordinator.side_tables import headed, refuse_unheaded
from ilc_ops.intake.notation.decimal_mark import Dialect, read_numbers
from ilc_ops.intake.notation.words import CODE_WORDS, NAME_WORDS, field_of, plain
from ilc_ops.intake.reading import Refusal, place, quoted
from ilc_ops.intake.values.keys import clean
from ilc_ops.model import units
from ilc_ops.model.names import Vocabulary
from ilc_ops.settings.declarations import Lab
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.method import Settings
from ilc_ops.settings.section import convert, dotted

LISTS = {"labs": "lab", "properties": "property"}
_ALIASES = "aliases, alias, other names, synonyms, synonyme, synonymes, sinonimos"
# The headings of each setting, besides its own dotted key.
_HEADINGS = {
    "labs": {
        "name": "institute, institution, organisation, organization, company, firma, organisme, empresa",
        "email": """email, e mail, mail, emails, email address, e mail address, e mail adresse, contact email,
            courriel, adresse e mail, correo, correo electronico""",
        "country": "country, land, pays, pais, zeme, stat",
        "aliases": _ALIASES,
    },
    "properties": {
        "scoring.sd": "sd pt, sd pt rule, sdpt, sigma pt, σ pt, σpt, rule, sd rule",
        "scoring.percent": "sd pt percent",
        "scoring.sd_floor": "floor, sd pt floor",
        "scoring.sd_ceiling": "ceiling, sd pt ceiling",
        "scoring.warning": "warning limit",
        "scoring.action": "action limit",
        "limits": "limits, z limits",
        "aliases": _ALIASES,
    },
}
_SHOWN = {
    "labs": "lab, name, email, country, aliases",
    "properties": "property, unit, sd_pt, floor, ceiling, warning, action, aliases",
}
_SCORING: tuple[str, ...] = (
    "sd pt",
    "sd pt rule",
    "sigma pt",
    "σ pt",
    "floor",
    "ceiling",
    "limits",
    "warning",
    "action",
)
_SCORING += ("allowable percent", "allowable absolute")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
Setting = tuple[str, Any]


def with_list(
    document: Mapping[str, Any], kind: str, content: bytes, file: str, options: FileInput
) -> dict[str, Any]:
    """`document` with the rows of a list under `[labs]` or `[properties]`. The two must agree."""
    declared = document.get(kind, {})
    if not isinstance(declared, dict) or not all(isinstance(table, dict) for table in declared.values()):
        return dict(document)  # Parsing the scheme says what is wrong with it.
    rows = list(_rows(kind, content, file, options, document))
    spelled = {name for _, name, _ in rows}
    # Two spellings in one file, such as Co and CO, are two names.
    known = Vocabulary({name: _aliases(table) for name, table in declared.items() if name not in spelled})
    entries = dict(declared)
    sources: dict[tuple[str, str], str] = {}
    for number, text, settings in rows:
        name = text if text in declared else known.declared(text) or text
        where = place(file, row=number)
        own: dict[str, Any] = {}
        for key, value in settings:
            own = _laid(own, key, value, f"{where}: two columns give {key} for {quoted(name)}")
        checked = own if kind == "labs" else {key: own[key] for key in own if key != "aliases"}
        convert(checked, Lab if kind == "labs" else Settings, where)
        entries.setdefault(name, {})
        for key, value in settings:
            other = sources.get((name, key), "scheme.toml")
            clash = f"{where}: {dotted((kind, name))}.{key} conflicts with {other}"
            entries[name] = _laid(entries[name], key, value, clash)
            sources.setdefault((name, key), f"row {number}")
    return {**document, kind: entries} if entries else dict(document)


def _aliases(table: Mapping[str, Any]) -> list[str]:
    aliases = table.get("aliases")
    return [each for each in aliases if isinstance(each, str)] if isinstance(aliases, list) else []


def _laid(table: Mapping[str, Any], key: str, value: Any, clash: str) -> dict[str, Any]:
    head, _, rest = key.partition(".")
    old = table.get(head)
    if rest and isinstance(old, dict | None):
        return {**table, head: _laid(old or {}, rest, value, clash)}
    if key == "aliases" and isinstance(old, list):
        return {**table, key: [*old, *(each for each in value if each not in old)]}
    if old is not None and old != value:
        raise InputError(f"{clash}: {quoted(value)} against {quoted(old)}. Keep one.")
    return {**table, key: value}


def unrelated(kind: str, content: bytes) -> str | None:
    """Why a file is plainly not this list. A scheme's folder may hold the provider's own of that name."""
    try:
        found = headed(read_sheet(content, _separator(kind, content)), partial(_field, kind))
    except Refusal:
        return (
            unrelated(kind, content.splitlines()[0].replace(b'"', b""))
            if b'"' in content
            else "it is no text"
        )
    if not found:
        return None
    header = [each for each in found[0][1] if plain(each) and field_of(each) != "remark"]
    fields = [_field(kind, each) for each in header]
    keyless = None if LISTS[kind] in fields else f"it has no column '{LISTS[kind]}'"
    results = "it holds results" if "value" in map(field_of, header) else None
    if kind == "labs":
        return keyless or (None if "email" in fields else results)
    # What was meant to set a score is never passed over, however it is spelled.
    if any(get_close_matches(plain(each), _SCORING, cutoff=0.8) for each in header):
        return None
    usual = sum(field in ("property", "unit", "aliases") for field in fields)
    other = None in fields and len(fields) > 2 * usual
    return keyless or results or (f"its columns are not {_SHOWN[kind]}" if other else None)


def _separator(kind: str, content: bytes) -> str:
    field = partial(_field, kind)
    lines = content[:20_000].decode(errors="ignore").splitlines()[:20]

    def headings(separator: str) -> int:
        return max((len(set(map(field, line.split(separator))) - {None}) for line in lines), default=0)

    # With one column there is no separator to find, and a comma belongs to its name: 1,2-dichloroethane.
    return find_separator(content, max("\t,;|", key=headings))


def _rows(
    kind: str, content: bytes, file: str, options: FileInput, document: Mapping[str, Any]
) -> Iterator[tuple[int, str, list[Setting]]]:
    """Each row's number, name and settings."""
    separator = _separator(kind, content)
    if not (found := headed(read_sheet(content, separator), partial(_field, kind))):
        return
    (top, header), *body = found
    columns = _columns(kind, header, place(file, row=top))
    refuse_unheaded(header, body, file)
    for number, row in body:
        cells = {key: row[at] for key, at in columns.items() if at < len(row) and clean(row[at])}
        name = clean(cells.pop(LISTS[kind], ""))
        if not name and cells:
            raise InputError(f"{place(file, row=number)}: the {LISTS[kind]} is missing.")
        if not name or row == header:
            continue
        own = document.get(kind, {}).get(name, {})
        unit = cells.get("unit") or own.get("unit") or document.get("unit")
        scale = cells.get("scale") or own.get("scale") or document.get("scale") or "linear"
        # On a log scale a floor is in decades or decibels, so the results' unit would mislead.
        unit = unit if plain(str(scale)) == "linear" else None
        reader = _Cells(place(file, row=number), options, Dialect(separator), str(unit or ""))
        yield number, name, [each for key, text in cells.items() for each in reader.read(key, text)]


@cache
def _types() -> dict[str, inspect.Type]:
    """Each setting of a property, by its dotted key."""

    def leaves(kind: inspect.Type, path: str) -> Iterator[tuple[str, inspect.Type]]:
        if isinstance(kind, inspect.Metadata | inspect.UnionType):
            yield from leaves(kind.type if isinstance(kind, inspect.Metadata) else kind.types[0], path)
        elif isinstance(kind, inspect.StructType):
            for field in kind.fields:
                yield from leaves(field.type, f"{path}.{field.name}".lstrip("."))
        else:
            yield path, kind

    return dict(leaves(inspect.type_info(Settings), ""))


@cache
def _words(kind: str) -> dict[str, str]:
    words = {plain(word): key for key, text in _HEADINGS[kind].items() for word in text.split(",")}
    if kind == "labs":
        return words | {"lab": "lab", "name": "name"}
    return {plain(each): key for key in _types() for each in (key, key.removeprefix("scoring."))} | words


def _field(kind: str, heading: str) -> str | None:
    words, key = plain(heading), LISTS[kind]
    if words in _words(kind):
        return _words(kind)[words]
    parts = set(words.split())
    if parts & NAME_WORDS and (parts <= NAME_WORDS or field_of(heading) == key):
        return "name" if kind == "labs" else key
    if kind == "labs" and words in ("code", "kod", "codigo"):
        return key
    return field if (field := field_of(heading)) == key or (kind, field) == ("properties", "unit") else None


def _columns(kind: str, header: list[str], where: str) -> dict[str, int]:
    fields = [_field(kind, heading) for heading in header]
    if kind == "labs" and "name" not in fields and fields.count("lab") == 2:
        # Beside `Code`, `Laboratory` is the name.
        both = [at for at, field in enumerate(fields) if field == "lab"]
        if len(named := [at for at in both if not set(plain(header[at]).split()) & CODE_WORDS]) == 1:
            fields[named[0]] = "name"
    if LISTS[kind] not in fields:
        raise InputError(f"{where}: there is no column '{LISTS[kind]}'. The columns are {_SHOWN[kind]}.")
    columns: dict[str, int] = {}
    for at, (heading, field) in enumerate(zip(header, fields, strict=True)):
        if field in columns:
            raise InputError(f"{where}: two columns give the {field}. Keep one.")
        if field:
            columns[field] = at
        elif plain(heading) and field_of(heading) != "remark":
            # An address list has telephones and streets too. A property's column could change scores.
            valid = _SHOWN[kind].split(", ")
            if kind == "properties" or get_close_matches(
                plain(heading), set(valid) - set(fields), cutoff=0.8
            ):
                hint = nearest(heading, valid)
                raise InputError(f"{where}: {quoted(heading)} is not a column of {kind}. {hint}")
    return columns


class _Cells:
    """Reads the cells of one row as settings."""

    def __init__(self, where: str, options: FileInput, dialect: Dialect, unit: str) -> None:
        self._where, self._options, self._dialect, self._unit = where, options, dialect, unit

    def read(self, key: str, text: str) -> list[Setting]:
        kind = _types().get(key)
        if key == "email":
            return [(key, "; ".join(filter(None, map(clean, text.splitlines()))))]
        if key == "aliases" or isinstance(kind, inspect.VarTupleType):
            # A comma between digits belongs to a name.
            return [(key, list(filter(None, map(clean, re.split(r"[;|\n]|,(?!\d)|(?<!\d),", text)))))]
        text = clean(text)
        if text in ("-", "–", "—"):
            return []
        if key == "limits":
            parts = re.split(r" ?[/;|] ?|,? (?:and )?", text)
            if len(parts) != 2:
                raise self._error(key, text, "is not a warning and an action limit, such as 2; 3")
            return [*self.read("scoring.warning", parts[0]), *self.read("scoring.action", parts[1])]
        if key == "scoring.sd" and text.endswith("%"):
            return [(key, "percent"), *self.read("scoring.percent", text)]
        if key == "scoring.sd" and text[0].isdigit():
            raise self._error(
                "sd_pt", text, "is no rule. Write a share as 7.5 %; a fixed one goes in values.csv"
            )
        if isinstance(kind, inspect.FloatType | inspect.IntType):
            return [(key, each) for each in self._number(key, text)]
        if isinstance(kind, inspect.BoolType):
            return [(key, _TRUTH.get(plain(text), text))]
        return [(key, text.casefold() if isinstance(kind, inspect.LiteralType) else text)]

    def _number(self, key: str, text: str) -> Iterator[float]:
        column = pl.Series([text.removesuffix("%").strip() if "percent" in key else text])
        numbers = read_numbers({key: column}, pl.DataFrame(), self._options, self._dialect)
        read = numbers.columns[key].row(0, named=True)
        if read.get("problem") or read.get("censored"):
            raise self._error(key, text, read.get("problem") or "cannot be a limit")
        # A percentage could as well be relative.
        if (unit := read.get("unit")) and (unit == "%" or units.shift(unit, self._unit) != 0):
            raise self._error(key, text, "has a unit. Give the bare number, on the scale of the analysis")
        if read["number"] is not None:
            yield (
                int(read["number"])
                if isinstance(_types()[key], inspect.IntType) and read["number"].is_integer()
                else read["number"]
            )

    def _error(self, key: str, text: str, problem: str) -> InputError:
        return InputError(f"{self._where}: {key} {quoted(text)} {problem}.")
