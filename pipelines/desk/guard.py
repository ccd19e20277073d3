"""Who may use the desk: one browser on this machine, which was given the link, on the desk's own pages."""

import hmac
import secrets
from dataclasses import dataclass, field

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
LARGEST_UPLOAD, LARGEST_FORM = 100 * 2**20, 4 * 2**20
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    # With no referrer at all, a browser would send `Origin: null` from our own forms.
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


def _secret() -> str:
    return secrets.token_urlsafe(32)


@dataclass(frozen=True)
class Keys:
    """New at each start. The `key` of the link buys the `session` cookie, and pages carry the `token`."""

    port: int
    key: str = field(default_factory=_secret)
    session: str = field(default_factory=_secret)
    token: str = field(default_factory=_secret)

    @property
    def link(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?key={self.key}"

    @property
    def cookie(self) -> str:
        """A browser shares cookies between ports, and two desks may be open."""
        return f"ilc-desk-{self.port}"


def same(given: str | None, secret: str) -> bool:
    return hmac.compare_digest((given or "").encode(errors="replace"), secret.encode())


@dataclass(frozen=True)
class Guard:
    """Around the whole application, so that no route and no error page is without it."""

    app: ASGIApp
    keys: Keys

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "http":
            await (self._intercepted(Request(scope)) or self.app)(scope, receive, with_headers)

    def _intercepted(self, request: Request) -> Response | None:
        keys, host, origin = self.keys, request.headers.get("host"), request.headers.get("origin")
        # A site can point its own name at this machine. A browser leaves out port 80.
        if host not in [f"{name}:{keys.port}".removesuffix(":80") for name in (LOOPBACK, "localhost")]:
            return PlainTextResponse("The desk answers only at the address that `ilc desk` printed.", 403)
        reading = request.method in ("GET", "HEAD")
        if origin != f"http://{host}" and not (reading and origin is None):
            return PlainTextResponse("The desk takes requests only from its own pages.", 403)
        if reading and same(request.query_params.get("key"), keys.key):
            response = RedirectResponse("/", 303)
            response.set_cookie(keys.cookie, keys.session, httponly=True, samesite="strict")
            return response
        if not same(request.cookies.get(keys.cookie), keys.session):
            return PlainTextResponse("Open the link that `ilc desk` printed. It is new at each start.", 403)
        return None
