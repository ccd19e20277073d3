"""A scheme: its settings, and what the coordinator supplies beside the laboratories' results."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import msgspec
import polars as pl

from ilc_ops.errors import InputError
from ilc_ops.model.names import Vocabulary, tidy
from ilc_ops.settings import protocols
from ilc_ops.settings.conflicts import conflicts
from ilc_ops.settings.declarations import Aliases, Lab, Level, Round
from ilc_ops.settings.history import Trends
from ilc_ops.settings.input import Input
from ilc_ops.settings.method import Settings
from ilc_ops.settings.report import Report
from ilc_ops.settings.section import convert, merge

_TEXT, _WHOLE, _NUMBER = pl.String(), pl.Int32(), pl.Float64()
_MEASURAND = {"round": _TEXT, "property": _TEXT, "level": _TEXT}

# Names stand as the coordinator typed them. In decisions and values a null key means all.
DECISIONS = pl.Schema(
    _MEASURAND
    | {"stage": _TEXT, "lab": _TEXT, "day": _WHOLE, "replicate": _WHOLE}
    | {"action": _TEXT, "reason": _TEXT, "by": _TEXT, "date": pl.Date(), "source_row": _WHOLE}
)
VALUES = pl.Schema(
    _MEASURAND | {"assigned_value": _NUMBER, "u_assigned": _NUMBER, "sd_pt": _NUMBER, "source_row": _WHOLE}
)
ITEMS = pl.Schema(
    _MEASURAND | {"item": _TEXT, "portion": _TEXT, "value": _NUMBER, "occasion": _TEXT, "source_row": _WHOLE}
)
REMARKS = pl.Schema({"round": _TEXT, "lab": _TEXT, "remark": _TEXT, "answer": _TEXT, "source_row": _WHOLE})


class Property(Settings, frozen=True):
    """A property's settings: the scheme's, with its own laid over them."""

    aliases: Aliases = ()


class _File(Settings, frozen=True):
    protocol: str = ""
    input: Input = Input()
    trends: Trends = Trends()
    report: Report = Report()
    properties: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    rounds: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    levels: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    labs: dict[str, dict[str, Any]] = {}  # noqa: RUF012


@dataclass(frozen=True, eq=False)
class Scheme:
    """All that the engine needs besides results. `document` is the TOML that it was made from."""

    name: str
    document: Mapping[str, Any]
    protocol: protocols.Protocol
    settings: Settings
    input: Input
    trends: Trends
    report: Report
    properties: Mapping[str, Property]
    rounds: Mapping[str, Round]
    levels: Mapping[str, Level]
    labs: Mapping[str, Lab]
    decisions: pl.DataFrame = field(default_factory=DECISIONS.to_frame)
    values: pl.DataFrame = field(default_factory=VALUES.to_frame)
    items: pl.DataFrame = field(default_factory=ITEMS.to_frame)
    remarks: pl.DataFrame = field(default_factory=REMARKS.to_frame)

    @cached_property
    def declared(self) -> dict[str, Mapping[str, Property | Round | Level | Lab]]:
        """The declarations for each of the columns `round`, `property`, `level` and `lab`."""
        return {"round": self.rounds, "property": self.properties, "level": self.levels, "lab": self.labs}

    @cached_property
    def names(self) -> dict[str, Vocabulary]:
        """How names match in each of those columns."""
        return {
            column: Vocabulary({name: entry.aliases for name, entry in entries.items()})
            for column, entries in self.declared.items()
        }

    @cached_property
    def scores_from_history(self) -> bool:
        """Whether a round's sd_pt can depend on earlier rounds."""
        return any(each.scoring.sd == "history" for each in (self.settings, *self.properties.values()))

    def settings_of(self, property_name: str) -> Settings:
        """The settings in force for a property."""
        declared = self.names["property"].declared(property_name)
        return self.settings if declared is None else self.properties[declared]

    def in_round(self, rows: pl.DataFrame, round_name: str) -> pl.DataFrame:
        """The decisions, values, items or remarks that can bear on a round."""
        if rows.is_empty():
            return rows
        rounds = self.names["round"]
        return rows.filter((rounds.keys(rows["round"]) == rounds.key(round_name)).fill_null(True))

    def digest(self, round_name: str) -> str:
        """Changes whenever something here could change a table of that round."""
        digest = hashlib.sha256(self._shared_digest)
        digest.update(msgspec.json.encode(self.rounds.get(self.names["round"].key(round_name))))
        for rows in (self.decisions, self.values, self.items, self.remarks):
            own = self.in_round(rows, round_name)
            digest.update(b"\0" if own.is_empty() else own.drop("source_row").write_csv().encode())
        return digest.hexdigest()

    @cached_property
    def _shared_digest(self) -> bytes:
        labs = {code: (lab.country, lab.aliases) for code, lab in self.labs.items()}
        levels = {name: (level.certified, level.aliases) for name, level in self.levels.items()}
        shared = (self.name, self.settings, self.trends, self.properties, labs, levels)
        return hashlib.sha256(msgspec.json.encode(shared, order="sorted")).digest()


def parse_scheme(name: str, document: Mapping[str, Any], source: str = "scheme.toml") -> Scheme:
    """A scheme from the tables of its `scheme.toml`, which `source` names in errors."""
    file = convert(document, _File, source)
    if not file.protocol:
        raise InputError(f"{source}: protocol is missing. Choose from: {', '.join(protocols.NAMES)}.")
    try:
        protocol = protocols.protocol(file.protocol)
    except InputError as error:
        raise InputError(f"{source}: protocol: {error}") from None
    own = {key: value for key, value in document.items() if key in Settings.__struct_fields__}
    shared = merge(protocol.settings, own)
    scheme = Scheme(
        name=name,
        document=document,
        protocol=protocol,
        settings=convert(shared, Settings, source),
        input=file.input,
        trends=file.trends,
        report=file.report,
        properties={
            key: convert(merge(shared, table), Property, source, ("properties", key))
            for key, table in file.properties.items()
        },
        rounds={key: convert(table, Round, source, ("rounds", key)) for key, table in file.rounds.items()},
        levels={key: convert(table, Level, source, ("levels", key)) for key, table in file.levels.items()},
        labs={key: convert(table, Lab, source, ("labs", key)) for key, table in file.labs.items()},
    )
    _refuse_conflicts(scheme, source)
    return scheme


def _refuse_conflicts(scheme: Scheme, source: str) -> None:
    places = {"": scheme.settings} | {
        f"for property '{key}', ": own for key, own in scheme.properties.items()
    }
    for place, settings in places.items():
        if reasons := list(conflicts(settings)):
            raise InputError(f"{source}: {place}{' '.join(reasons)}")
    for column, entries in scheme.declared.items():
        owners: dict[str, str] = {}
        for name, entry in entries.items():
            for spelling in (name, *entry.aliases):
                if owners.setdefault(tidy(spelling), name) != name:
                    other = owners[tidy(spelling)]
                    raise InputError(
                        f"{source}: the {column} '{spelling}' means both '{other}' and '{name}'."
                    )
