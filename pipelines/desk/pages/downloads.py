"""Reports and mail drafts that were written, and files as they were received."""

from pathlib import PurePosixPath
from urllib.parse import quote

from starlette.responses import FileResponse, Response

from pipelines.desk.visit import Missing, Visit
from warehouse.record import archive

_ATTACHED = "application/octet-stream"
_TYPES = {".html": "text/html", ".pdf": "application/pdf", ".xlsx": _ATTACHED, ".eml": "message/rfc822"}
# A report carries its own scripts. In a sandbox they are strangers to the desk, and have no cookie.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline' 'unsafe-eval'; form-action 'none'; frame-ancestors 'none'"
)


def written(visit: Visit) -> Response:
    home, asked = visit.home, visit["path"]
    path = (home.root / asked).resolve() if asked.isprintable() else home.root
    inside = any(path.is_relative_to(folder.resolve()) for folder in (home.reports, home.root / "mail"))
    if not (inside and path.suffix in _TYPES and path.is_file()):
        raise Missing("There is no such report or mail draft. A later run may have replaced it.")
    if path.suffix == ".html":
        return FileResponse(path, media_type="text/html", headers={"content-security-policy": _REPORT_POLICY})
    how = "inline" if path.suffix == ".pdf" else "attachment"
    return FileResponse(
        path, media_type=_TYPES[path.suffix], filename=path.name, content_disposition_type=how
    )


def received(visit: Visit) -> Response:
    """Always as a download: what a laboratory sent is never shown as a page."""
    sent = visit.published.read("submissions", visit.name).filter(sha256=visit["sha256"])
    if sent.is_empty():
        raise Missing(f"{visit.name} has received no such file.")
    name = PurePosixPath(sent["source_file"][0]).name
    headers = {"content-disposition": f"attachment; filename*=utf-8''{quote(name)}"}
    return Response(archive.fetch(visit.home, sent["sha256"][0], name), media_type=_ATTACHED, headers=headers)
