"""The report's texts as a form, and each of the scheme's files as text."""

import msgspec
from starlette.responses import Response

from ilc_ops.reports.parts.texts import TITLES
from ilc_ops.settings.report import Report
from pipelines.actions import editing
from pipelines.desk.visit import Visit

_SHORT = {
    "title": "Title",
    "provider": "Provider",
    "contact": "Contact",
    "number": "Report number",
    "authorised_by": "Authorised by",
}
_LONG = {key: title for key, title in TITLES.items() if key not in ("comments", "recommendations")}
FILES = {
    "labs": "Laboratories",
    "properties": "Properties",
    "decisions": "Decisions",
    "values": "Given values",
    "items": "Test items",
    "remarks": "Remarks",
    "scheme": "All settings",
}


def show(visit: Visit) -> Response:
    about = {field.name: field.type.__metadata__[0].description for field in msgspec.structs.fields(Report)}
    fields = [
        (key, label, about[key], getattr(visit.scheme.report, key) or "", key in _LONG)
        for key, label in (_SHORT | _LONG).items()
    ]
    return visit.show(
        "settings", fields=fields, draft=editing.read(visit.home, visit.name, "scheme"), files=FILES
    )


def save_texts(visit: Visit) -> Response:
    draft = editing.read(visit.home, visit.name, "scheme", visit.typed("seen"))
    typed = {key: visit.typed(key).replace("\r\n", "\n") for key in _SHORT | _LONG}
    changes: dict[tuple[str, ...], str | None] = {
        ("report", key): text or None
        for key, text in typed.items()
        if text != (getattr(visit.scheme.report, key) or "").strip()
    }
    editing.with_settings(draft, changes).save()
    return visit.work("Saving the report's texts")


def editor(visit: Visit) -> Response:
    draft = editing.read(visit.home, visit.name, visit.among("file", list(FILES)))
    return visit.show("edit", draft=draft, files=FILES)


def save_file(visit: Visit) -> Response:
    draft = editing.read(visit.home, visit.name, visit["file"], visit.typed("seen"))
    draft.rewritten(visit.form.get("text", "")).save()
    return visit.work(f"Saving {draft.path.name}")
