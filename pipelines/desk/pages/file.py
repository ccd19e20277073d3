"""A file: its grid as it was read, and the choices that make it readable."""

import json
from collections.abc import Mapping
from typing import Any, get_args

import polars as pl
from starlette.datastructures import QueryParams
from starlette.responses import Response

from ilc_ops import InputError, intake
from ilc_ops.intake.advice import assignments
from ilc_ops.intake.cells.sheet import letter
from ilc_ops.intake.inspection import Choice, Inspection, SheetView
from ilc_ops.reports.document import Column, Table
from ilc_ops.settings.input import Kind
from ilc_ops.settings.section import merge, parse_toml
from pipelines.actions import editing
from pipelines.actions.starting import Mistake
from pipelines.desk.jobs import Job
from pipelines.desk.pages import shared
from pipelines.desk.visit import Missing, Visit
from warehouse import record
from warehouse.record import archive, inbox

_ROWS, _MOST_ROWS, _MOST_COLUMNS = 12, 300, 120
_WORDS = {"lab": "laboratory", "value": "result", "censored": "< or >", "sd": "SD", "n": "number of results"}
_ROLES = {role: _WORDS.get(role, role.replace("_", " ")) for role in intake.ROLES}
_KINDS = {kind: _ROLES[kind] for kind in get_args(Kind)}
# Each setting's label and choices.
_CHOICES = {
    "across": ("Headings over the results name the", _KINDS),
    "blocks": ("Repeated blocks differ in", _KINDS),
    "sheet_names": ("Sheets are named after the", _KINDS | {"nothing": "nothing"}),
    "decimal": ("Decimal mark", {".": "point", ",": "comma"}),
}
_DEFAULTS = {"lab": "Laboratory", "property": "Property", "level": "Level", "unit": "Unit", "round": "Round"}


def show(visit: Visit) -> Response:
    content = _content(visit)
    try:
        seen = _inspected(visit, content, _settings(visit.query))
    except InputError as error:
        visit.errors["choices"] = str(error).removeprefix("settings: ")
        seen = _inspected(visit, content, {})
    ranked = sorted(seen.sheets, key=lambda each: ("held", "read", "passed over").index(each.state))
    sheet = next(
        (each for each in ranked if each.name == visit.query.get("sheet")), ranked[0] if ranked else None
    )
    versions = _versions(visit)
    return visit.show(
        "file",
        file=visit["file"],
        round=_round(visit, versions),
        seen=seen,
        findings=[
            (each["severity"], each["message"].removeprefix(visit["file"]).lstrip(",: "))
            for each in sorted(seen.findings, key=lambda each: each["severity"] != "error")
        ],
        sheet=sheet,
        columns=_columns(sheet) if sheet else [],
        rows=sheet.rows[:_MOST_ROWS] if sheet else [],
        roles=_ROLES,
        choices=_CHOICES,
        defaults=_DEFAULTS,
        version=editing.read(visit.home, visit.name, "scheme").version,
        versions=versions.to_dicts(),
        results=_results,
        dumps=json.dumps,
        assignments=assignments,
    )


def save(visit: Visit) -> Response:
    draft = editing.read(visit.home, visit.name, "scheme", visit.typed("seen"))
    content = _content(visit)
    choice = _inspected(visit, content, _decoded(visit.typed("settings"))).current
    draft = draft.rewritten(intake.with_choice(draft.text, choice))
    # Another table of scheme.toml could overrule the new one.
    then = intake.inspect_file(content, visit["file"], draft.tried(), in_home=True, rows=_ROWS).current
    if _outcome(then) != _outcome(choice):
        raise InputError(
            "Saved in scheme.toml, these choices would give other results, so nothing was saved."
        )
    draft.save()
    return visit.work("Reading the file again", back=_back(visit))


def withdraw(visit: Visit) -> Response:
    reason, path = visit.required("withdraw", "Give the reason, for the record."), _path(visit)

    def work(job: Job) -> None:
        with visit.home.lock(job.waiting):
            job.told.append(f"Withdrew {record.withdraw(visit.home, path, reason).path}.")
        job.run()

    return visit.work("Withdrawing the file", work, _back(visit))


def received(visit: Visit) -> Response:
    day, path = visit.date("received"), _path(visit)
    if day is None:
        raise Mistake("received", "Give the day on which it came.")

    def work(job: Job) -> None:
        with visit.home.lock(job.waiting):
            job.told.append(f"{record.receive(visit.home, path, day).path} was received on {day}.")
        job.run()

    return visit.work("Recording the date of receipt", work)


def _outcome(choice: Choice) -> tuple[Any, ...]:
    return (
        choice.results,
        choice.held,
        choice.labs,
        choice.properties,
        choice.levels,
        choice.first_results[:_ROWS],
    )


def _versions(visit: Visit) -> pl.DataFrame:
    if visit.current is None:
        return pl.DataFrame()
    sent = visit.current.read("submissions", visit.name).filter(source_file=visit["file"])
    return sent.sort("received_at", maintain_order=True).with_columns(when=shared.moment("received_at"))


def _content(visit: Visit) -> bytes:
    """Only a name that the inbox or the record lists is opened."""
    if found := inbox.listing(visit.home.inbox(visit.name)).get(visit["file"]):
        return found[0].read_bytes()
    if (versions := _versions(visit)).is_empty():
        raise Missing(f"{visit.name} has no file {visit['file']} that can be opened.")
    return archive.fetch(visit.home, versions["sha256"][-1], visit["file"])


def _path(visit: Visit) -> str:
    _content(visit)
    return str(visit.home.inbox(visit.name) / visit["file"])


def _round(visit: Visit, versions: pl.DataFrame) -> str | None:
    key = visit.scheme.names["round"].key
    named = [
        intake.path_keys(visit["file"], visit.scheme).get("round"),
        *versions.get_column("rounds", default=[]),
    ]
    known = {key(name): name for name in shared.rounds(visit)}
    return next((known[key(name)] for name in named if name and key(name) in known), None)


def _back(visit: Visit) -> str:
    round = _round(visit, _versions(visit))
    return visit.link("/round", round=round) if round else visit.link("/scheme")


def _inspected(visit: Visit, content: bytes, settings: Mapping[str, Any]) -> Inspection:
    rows = _MOST_ROWS if "long" in visit.query else _ROWS
    return intake.inspect_file(
        content, visit["file"], visit.scheme, in_home=True, settings=settings, rows=rows
    )


def _settings(query: QueryParams) -> dict[str, Any]:
    """What the form says, over the reading that it began from."""

    def prefixed(prefix: str) -> dict[str, str]:
        own = {
            key.removeprefix(prefix): text.strip() for key, text in query.items() if key.startswith(prefix)
        }
        return {key: text for key, text in own.items() if text}

    def rows(name: str) -> list[int]:
        if not all(text.isdecimal() for text in query.getlist(name) if text):
            raise InputError("A row is given by its number.")
        return [int(text) for text in query.getlist(name) if text]

    chosen = intake.settings_for(
        next(iter(rows("header_row")), None),
        prefixed("role."),
        **{name: query.get(name) for name in _CHOICES},
        **{name: next(iter(rows(name)), None) for name in ("first_row", "last_row")},
        ignore_rows=rows("ignore_rows"),
        sheets=query.getlist("sheets"),
        defaults=prefixed("default."),
    )
    more = parse_toml(query.get("more", ""), "Other settings")
    return merge(merge(_decoded(query.get("reading") or "{}"), chosen), more)


def _decoded(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):
        raise InputError("These settings are not understood. Start again.") from None


def _columns(sheet: SheetView) -> list[dict[str, str]]:
    """Every column of the grid, with what it is now read as."""
    known = {column.letter: column for table in reversed(sheet.tables) for column in table.columns}
    found = []
    for name in map(
        letter, range(min(max((len(row.cells) for row in sheet.rows), default=0), _MOST_COLUMNS))
    ):
        column = known.get(name)
        keys = ", ".join(f"{kind} {text}" for kind, text in column.keys.items()) if column else ""
        role = _ROLES.get(column.role or "", "") if column else ""
        found.append({"letter": name, "role": role, "note": (column and column.reason) or keys})
    return found


def _results(choice: Choice, most: int = _ROWS) -> Table | None:
    rows = choice.first_results[:most]
    names = [
        name for name in (rows[0] if rows else ()) if name != "day" or any(row[name] != 1 for row in rows)
    ]
    columns = [
        Column(
            _ROLES[name].capitalize(),
            ["" if row[name] is None else str(row[name]) for row in rows],
            "name" if isinstance(rows[0][name], str) else "number",
        )
        for name in names
    ]
    return Table(columns, style="dense") if columns else None
