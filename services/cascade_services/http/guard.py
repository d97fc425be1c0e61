"""Who may call."""

import base64
import contextlib
import hmac
import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cascade_schemas.events import Place
from cascade_services.config.options import Options
from cascade_services.metrics.counts import HTTP_REFUSALS

OPEN = ("/healthz", "/livez", "/readyz")
HEADERS = {
    # The chart library sets styles inline. Scripts come from this server alone.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
}


class Refused(HTTPException):
    """A request that is not served, with the reasons."""

    def __init__(self, status: int, *why: str, cells: Sequence[Place] = ()) -> None:
        super().__init__(status, list(why))
        self.cells = cells


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the address or name."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    """Round the whole application, so that no route can be left out."""

    def __init__(self, app: ASGIApp, options: Options) -> None:
        self._app, self._token = app, options.token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse the request or pass it on. Either answer gets the security headers."""

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
                HTTP_REFUSALS.inc(400 <= message["status"] < 500 and message["status"] != 404)
            await send(message)

        guarded = scope["type"] != "lifespan" and scope["path"] not in OPEN
        refusal = self._refusal(Headers(scope=scope), scope["path"]) if guarded else None
        await (refusal or self._app)(scope, receive, with_headers)

    def _refusal(self, headers: Headers, path: str) -> JSONResponse | None:
        host, origin, fetched_by = (
            headers.get("host", ""),
            headers.get("origin"),
            headers.get("sec-fetch-site"),
        )
        try:
            foreign = origin is not None and urlsplit(origin).netloc.lower() != host.lower()
            local = is_loopback(urlsplit(f"//{host}").hostname or "")
        except ValueError:
            foreign, local = True, False
        # A link on another site may open the page itself, which holds no data.
        if foreign or (fetched_by in ("cross-site", "same-site") and path != "/"):
            return JSONResponse({"detail": ["requests from other web sites are not served"]}, 403)
        if self._token and not self._has_token(headers.get("authorization", "")):
            why = "send the token as `Authorization: Bearer TOKEN`, or in a browser as the password"
            return JSONResponse({"detail": [why]}, 401, {"WWW-Authenticate": 'Basic realm="Cascade"'})
        if not self._token and not local:
            # A web page can point its own name at 127.0.0.1, and then read whatever answers there.
            return JSONResponse({"detail": ["without a token, only requests to localhost are served"]}, 403)
        return None

    def _has_token(self, authorization: str) -> bool:
        assert self._token
        scheme, _, credentials = authorization.partition(" ")
        given = credentials.encode("latin-1") if scheme.lower() == "bearer" else b""
        with contextlib.suppress(ValueError):
            given = base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else given
        return hmac.compare_digest(given, self._token.get_secret_value().encode())
