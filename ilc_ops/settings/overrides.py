"""What `[rounds.NAME]` and `[rounds.NAME.onward]` lay over the rest of `scheme.toml`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ilc_ops.errors import InputError, nearest
from ilc_ops.model.names import Vocabulary
from ilc_ops.settings.declarations import Round
from ilc_ops.settings.method import Settings
from ilc_ops.settings.section import dotted, merge

Document = Mapping[str, Any]

ONWARD = "onward"
NAMED = {"properties": "property", "levels": "level"}
_BY_ROUND = (*Settings.__struct_fields__, *NAMED, "report", "issue")


class Overrides(NamedTuple):
    """One round's tables: those for it alone, and those for it and every later round."""

    own: Document
    onward: Document


def declaration(table: Document) -> dict[str, Any]:
    """The part of a round's table that is no override."""
    return {key: value for key, value in table.items() if key in Round.__struct_fields__}


def read(name: str, table: Document, source: str) -> Overrides:
    path = ("rounds", name)
    own = {key: value for key, value in table.items() if key not in (*Round.__struct_fields__, ONWARD)}
    return Overrides(
        _checked(own, source, path, (*Round.__struct_fields__, ONWARD)),
        _checked(table.get(ONWARD, {}), source, (*path, ONWARD), ()),
    )


def _checked(table: object, source: str, path: tuple[str, ...], beside: tuple[str, ...]) -> Document:
    for key, value in _table(table, source, path).items():
        if key not in _BY_ROUND:
            hint = nearest(key, (*beside, *_BY_ROUND))
            raise InputError(f"{source}: {dotted((*path, key))} is not a setting of a round. {hint}")
        for name, entry in _table(value, source, (*path, key)).items() if key in NAMED else ():
            if "aliases" in _table(entry, source, (*path, key, name)):
                raise InputError(
                    f"{source}: {dotted((*path, key, name, 'aliases'))}: a name means the same in every "
                    f"round. Put the aliases under [{dotted((key, name))}]."
                )
    return _table(table, source, path)


def _table(value: object, source: str, path: tuple[str, ...]) -> Document:
    if not isinstance(value, Mapping):
        raise InputError(f"{source}: {dotted(path)} must be a table of settings, not {value!r}.")
    return value


def laid_over(document: Document, layer: Document, names: Mapping[str, Vocabulary]) -> dict[str, Any]:
    """The document as if edited. A property or level is the same one under any of its spellings."""
    merged = merge(document, {key: value for key, value in layer.items() if key not in NAMED})
    for key, column in NAMED.items():
        for name, entry in layer.get(key, {}).items():
            spelled = {names[column].key(each): each for each in merged.get(key, {})}
            merged = merge(merged, {key: {spelled.get(names[column].key(name), name): entry}})
    return merged


def with_texts_of(issued: Document, document: Document, names: Mapping[str, Vocabulary]) -> dict[str, Any]:
    """`document` with the report's texts and the levels' descriptions that `issued` had, and no others."""
    return laid_over(_parted(document)[1], _parted(issued)[0], names)


def _parted(table: Document, within: str = "") -> tuple[dict[str, Any], dict[str, Any]]:
    """The texts, and the rest."""
    texts: dict[str, Any] = {}
    rest: dict[str, Any] = {}
    for key, value in table.items():
        if key == "description" if within == "level" else within == "report" and _is_text(key, value):
            texts[key] = value
        elif isinstance(value, Mapping) and (inner := _inner(key, within)):
            found, rest[key] = _parted(value, inner)
            texts |= {key: found} if found else {}
        else:
            rest[key] = value
    return texts, rest


def _inner(key: str, within: str) -> str | None:
    if within in NAMED:
        return NAMED[within]
    return key if key == "report" or (not within and key in NAMED) else None


def _is_text(key: str, value: object) -> bool:
    return isinstance(value, str) and key != "paper"
