"""A scheme: its settings, and what the coordinator supplies beside the laboratories' results."""

import datetime
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import msgspec
import polars as pl

from ilc_ops.errors import InputError
from ilc_ops.model.names import Vocabulary, fold, natural, tidy
from ilc_ops.settings import overrides, protocols
from ilc_ops.settings.conflicts import conflicts
from ilc_ops.settings.declarations import Aliases, Lab, Level, Round
from ilc_ops.settings.history import Trends
from ilc_ops.settings.input import Input
from ilc_ops.settings.issue import Issuing
from ilc_ops.settings.mail import Mail
from ilc_ops.settings.method import Settings
from ilc_ops.settings.overrides import Overrides
from ilc_ops.settings.report import Report, Texts
from ilc_ops.settings.section import convert, dotted, merge

_TEXT, _WHOLE, _NUMBER = pl.String(), pl.Int32(), pl.Float64()
_MEASURAND = {"round": _TEXT, "property": _TEXT, "level": _TEXT}

# Names stand as the coordinator typed them. In decisions and values a null key means all.
DECISIONS = pl.Schema(
    _MEASURAND
    | {"stage": _TEXT, "lab": _TEXT, "day": _WHOLE, "replicate": _WHOLE}
    | {"action": _TEXT, "reason": _TEXT, "by": _TEXT, "date": pl.Date(), "public_reason": _TEXT}
    | {"source_row": _WHOLE}
)
VALUES = pl.Schema(
    _MEASURAND
    | {"assigned_value": _NUMBER, "u_assigned": _NUMBER, "sd_pt": _NUMBER}
    | {"unit": _TEXT, "source_row": _WHOLE}
)
ITEMS = pl.Schema(
    _MEASURAND | {"item": _TEXT, "portion": _TEXT, "value": _NUMBER, "occasion": _TEXT, "source_row": _WHOLE}
)
REMARKS = pl.Schema({"round": _TEXT, "lab": _TEXT, "remark": _TEXT, "answer": _TEXT, "source_row": _WHOLE})
SIDE_TABLES = {"decisions": DECISIONS, "values": VALUES, "items": ITEMS, "remarks": REMARKS}


class Property(Settings, frozen=True):
    """A property's settings: the scheme's, with its own laid over them."""

    aliases: Aliases = ()
    report: Texts = Texts()


class _File(Settings, frozen=True):
    protocol: str = ""
    zone: str | None = None
    input: Input = Input()
    trends: Trends = Trends()
    report: Report = Report()
    issue: Issuing = Issuing()
    mail: Mail = Mail()
    properties: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    rounds: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    levels: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    labs: dict[str, dict[str, Any]] = {}  # noqa: RUF012


@dataclass(frozen=True, eq=False)
class Scheme:
    """All that the engine needs besides results. `document` is the TOML that it was made from.

    Settings belong to rounds: whatever works on a round takes them from `for_round`.
    """

    name: str
    document: Mapping[str, Any]
    protocol: protocols.Protocol
    settings: Settings
    input: Input
    trends: Trends
    report: Report
    issue: Issuing
    zone: ZoneInfo | None
    properties: Mapping[str, Property]
    rounds: Mapping[str, Round]
    levels: Mapping[str, Level]
    labs: Mapping[str, Lab]
    decisions: pl.DataFrame = field(default_factory=DECISIONS.to_frame)
    values: pl.DataFrame = field(default_factory=VALUES.to_frame)
    items: pl.DataFrame = field(default_factory=ITEMS.to_frame)
    remarks: pl.DataFrame = field(default_factory=REMARKS.to_frame)
    overrides: Mapping[str, Overrides] = field(default_factory=dict)
    # A warning for each file in the folder that is named like a list, but was not read as one.
    passed_over: Mapping[str, str] = field(default_factory=dict)
    # Each round that has results, with the date of its earliest. `onward` follows the order that they give.
    first_dates: Mapping[str, datetime.date | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # A release or an issue may have stored these before a column was added.
        for name, schema in SIDE_TABLES.items():
            if (rows := getattr(self, name)).columns != list(schema):
                whole = pl.concat([schema.to_frame(), rows], how="diagonal_relaxed").select(list(schema))
                object.__setattr__(self, name, whole)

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
        return any(each.scoring.sd == "history" for each in self.every_setting())

    @cached_property
    def has_peers(self) -> bool:
        """Whether any property is scored in peer groups, in any round."""
        return any(each.peers.by for each in self.every_setting())

    def every_setting(self) -> Iterator[Settings]:
        """The settings of each property, in any round."""
        rounds = [name for name in self._order if name in self.overrides]
        layers = ((*self._onward(name), *own) for name in rounds for own in ((), ((name, False),)))
        for scheme in (self, *map(self._resolved, layers)):
            yield from (scheme.settings, *scheme.properties.values())

    def dated(self, first_dates: Iterable[tuple[str, datetime.date | None]]) -> "Scheme":
        """The scheme with these rounds, whose order tells how far `onward` reaches."""
        return replace(self, first_dates=dict(first_dates)) if self.overrides else self

    def in_order(self, first_dates: Mapping[str, datetime.date | None]) -> dict[str, datetime.date | None]:
        """These rounds by date. One that has none follows the dated round before it by name."""
        placed, place = [], datetime.date.min
        for name in sorted(first_dates, key=natural):
            date = self.rounds.get(self.names["round"].key(name), Round()).date or first_dates[name]
            place = date or place
            placed.append((place, name, date))
        return {name: date for _, name, date in sorted(placed, key=lambda row: row[0])}

    def for_round(self, round_name: str) -> "Scheme":
        """The scheme as it applies to one round. Rounds with the same settings get the same object."""
        if not self.overrides:
            return self
        name = self.names["round"].key(round_name)
        own = [(name, False)] if name in self.overrides and self.overrides[name].own else []
        return self._resolved((*self._onward(name), *own))

    def by_settings(self, rounds: Iterable[str]) -> dict["Scheme", list[str]]:
        """These rounds, under each scheme that applies to some."""
        found: dict[Scheme, list[str]] = {}
        for name in rounds:
            found.setdefault(self.for_round(name), []).append(name)
        return found

    def as_amended(self, round_name: str, issued: "Scheme") -> "Scheme":
        """`for_round` with the texts of an earlier issue, but for those that the round itself now sets."""
        document = overrides.with_texts_of(issued.document, self.for_round(round_name).document, self.names)
        for layer in reversed(self.overrides.get(self.names["round"].key(round_name), ())):
            document = overrides.laid_over(document, layer, self.names)
        return self._from({**document, "labs": self._labs_of(issued)}, "scheme.toml")

    def _labs_of(self, issued: "Scheme") -> dict[str, Any]:
        """A laboratory that has left keeps its code in an issued round: its report and name stay private."""
        labs = dict(self.document.get("labs", {}))
        for spelling, then in issued.labs.items():
            code = self.names["lab"].declared(spelling) or spelling
            now = self.labs.get(code, Lab())
            marks = ((then.name, now.name), (then.email, now.email))
            if not now.name or all(was and stands and fold(was) != fold(stands) for was, stands in marks):
                kept = {key: text for key, text in (("name", then.name), ("email", then.email)) if text}
                labs[code] = labs.get(code, {}) | kept
        return labs

    def _onward(self, name: str) -> list[tuple[str, bool]]:
        starts = [each for each, layers in self.overrides.items() if layers.onward]
        order = self._order if name in self._order or not starts else self._ordered(name)
        return [(each, True) for each in sorted(starts, key=order.__getitem__) if order[each] <= order[name]]

    @cached_property
    def _order(self) -> dict[str, int]:
        return self._ordered()

    def _ordered(self, *more: str) -> dict[str, int]:
        key = self.names["round"].key
        known = {key(name): date for name, date in self.first_dates.items()}
        return {
            name: at for at, name in enumerate(self.in_order(dict.fromkeys((*self.overrides, *more)) | known))
        }

    @cached_property
    def _variants(self) -> dict[tuple[tuple[str, bool], ...], "Scheme"]:
        return {}

    def _resolved(self, layers: tuple[tuple[str, bool], ...]) -> "Scheme":
        if layers not in self._variants:
            rounds = {name: overrides.declaration(table) for name, table in self.document["rounds"].items()}
            document, source = {**self.document, "rounds": rounds}, "scheme.toml"
            for name, onward in layers:
                document = overrides.laid_over(document, self.overrides[name][onward], self.names)
                source = f"scheme.toml, under [{dotted(('rounds', name, *[overrides.ONWARD] * onward))}]"
            self._variants[layers] = self._from(document, source)
        return self._variants[layers]

    def _from(self, document: Mapping[str, Any], source: str) -> "Scheme":
        sides = {side: getattr(self, side) for side in SIDE_TABLES}
        return replace(parse_scheme(self.name, document, source), **sides)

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
        digest = hashlib.sha256(self.for_round(round_name)._shared_digest)
        digest.update(msgspec.json.encode(self.rounds.get(self.names["round"].key(round_name))))
        for rows in (self.decisions, self.values, self.items, self.remarks):
            own = self.in_round(rows, round_name)
            digest.update(b"\0" if own.is_empty() else own.drop("source_row").write_csv().encode())
        return digest.hexdigest()

    @cached_property
    def _shared_digest(self) -> bytes:
        labs = {code: (lab.country, lab.aliases) for code, lab in self.labs.items()}
        levels = {name: (level.certified, level.aliases) for name, level in self.levels.items()}
        properties = {
            name: msgspec.structs.replace(own, report=Texts()) for name, own in self.properties.items()
        }
        shared = (self.name, self.settings, self.trends, properties, labs, levels)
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
        issue=file.issue,
        zone=_zone(file.zone, source),
        properties={
            key: convert(merge(shared, table), Property, source, ("properties", key))
            for key, table in file.properties.items()
        },
        rounds={
            key: convert(overrides.declaration(table), Round, source, ("rounds", key))
            for key, table in file.rounds.items()
        },
        overrides={
            key: layers
            for key, table in file.rounds.items()
            if any(layers := overrides.read(key, table, source))
        },
        levels={key: convert(table, Level, source, ("levels", key)) for key, table in file.levels.items()},
        labs={key: convert(table, Lab, source, ("labs", key)) for key, table in file.labs.items()},
    )
    _refuse_conflicts(scheme, source)
    try:
        list(scheme.every_setting())  # A slip in a round's settings should not wait for its results.
    except InputError as error:
        raise InputError(f"{source}{str(error).removeprefix('scheme.toml')}") from None
    return scheme


def _zone(name: str | None, source: str) -> ZoneInfo | None:
    if name is None:
        return None
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        close = get_close_matches(name.title(), available_timezones(), n=1, cutoff=0.5) or ["Europe/Prague"]
        raise InputError(
            f'{source}: zone: {name!r} is not a time zone. Write one like "{close[0]}".'
        ) from None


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
