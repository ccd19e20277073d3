"""The routes, and what every request goes through after the guard."""

import socket
from functools import partial
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from ilc_ops import InputError
from ilc_ops.reports.render import TEMPLATES
from ilc_ops.reports.render.html import runtime
from pipelines.actions.starting import Mistake
from pipelines.desk.guard import LARGEST_FORM, LARGEST_UPLOAD, LOOPBACK, Guard, Keys, same
from pipelines.desk.jobs import Jobs, said
from pipelines.desk.pages import PAGES, UPLOAD
from pipelines.desk.visit import Missing, Page, Visit
from warehouse.home import Home

_OWN = Path(__file__).with_name("static")
_STATIC = {
    "page.css": (TEMPLATES, "text/css"),
    "page.js": (TEMPLATES, "text/javascript"),
    "desk.css": (_OWN, "text/css"),
    "desk.js": (_OWN, "text/javascript"),
}
_KEEP = {"cache-control": "private, max-age=3600"}


class Desk:
    """It listens from the moment it is made, on loopback and nowhere else. Port 0 is any free one."""

    def __init__(self, home: Home, port: int) -> None:
        self.home, self.jobs = home, Jobs(home)
        self.socket = socket.create_server((LOOPBACK, port))
        self.keys = Keys(self.socket.getsockname()[1])
        routes = [
            Route(path, partial(self._answer, page), methods=["GET", *["POST"] * bool(page.actions)])
            for path, page in PAGES.items()
        ]
        routes += [Route("/static/vega.js", _vega), Route("/static/{name}", _static)]
        self.server = uvicorn.Server(
            uvicorn.Config(
                Guard(Starlette(routes=routes), self.keys),
                interface="asgi3",
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,  # The first address has the key in it.
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=5,
            )
        )

    def serve(self) -> None:
        """Until Ctrl-C, or `server.should_exit`."""
        self.server.run([self.socket])

    async def _answer(self, page: Page, request: Request) -> Response:
        visit = Visit(self.home, self.jobs, self.keys.token, request.url.path, request.query_params)
        if request.method != "POST":
            return await run_in_threadpool(_shown, page, visit)
        # An upload's body is the file itself, so its token is in a header.
        upload = visit.path == UPLOAD
        refusal = PlainTextResponse("This page is from an earlier start of the desk. Load it again.", 403)
        if upload and not same(request.headers.get("x-token"), self.keys.token):
            return refusal
        most = LARGEST_UPLOAD if upload else LARGEST_FORM
        if (body := await _body(request, most)) is None:
            advice = " Copy it into the inbox folder instead." * upload
            return PlainTextResponse(f"It is larger than {most >> 20} MiB.{advice}", 413)
        visit.body, visit.form = body, QueryParams("do=upload" if upload else body)
        if not (upload or same(visit.form.get("token"), self.keys.token)):
            return refusal
        return await run_in_threadpool(_acted, page, visit)


async def _body(request: Request, most: int) -> bytes | None:
    """None if it is too long, whatever length it claims, or if it breaks off."""
    if int(request.headers.get("content-length", 0)) > most:
        return None
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                return None
    except ClientDisconnect:
        return None
    return bytes(body)


def _acted(page: Page, visit: Visit) -> Response:
    action = visit.typed("do")
    if action not in page.actions:
        return PlainTextResponse("This page has no such action.", 400)
    try:
        return page.actions[action](visit)
    except Exception as error:
        visit.errors[error.field if isinstance(error, Mistake) else action] = said(error)
        return _shown(page, visit)


def _shown(page: Page, visit: Visit) -> Response:
    try:
        return page.show(visit)
    except Exception as error:
        known = visit.query.get("scheme") in visit.home.scheme_names()
        response = visit.show("trouble", message=visit.briefly(said(error)), known=known)
        usual = 404 if isinstance(error, Missing) else 400
        response.status_code = usual if isinstance(error, InputError) else 500
        return response


def _static(request: Request) -> Response:
    if (name := request.path_params["name"]) not in _STATIC:
        return PlainTextResponse("Not Found", 404)
    return FileResponse(_STATIC[name][0] / name, media_type=_STATIC[name][1], headers=_KEEP)


def _vega(_: Request) -> Response:
    return Response(runtime(), media_type="text/javascript", headers=_KEEP)
