"""Who may call."""

import hmac
import ipaddress

from fastapi import HTTPException, Request

from cascade_services.options import Options


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def admit(options: Options, request: Request) -> None:
    if options.token:
        given = request.headers.get("authorization", "").encode("latin-1")
        if not hmac.compare_digest(given, f"Bearer {options.token.get_secret_value()}".encode()):
            raise HTTPException(
                401, "send the token as `Authorization: Bearer TOKEN`", {"WWW-Authenticate": "Bearer"}
            )
    elif not is_loopback(request.url.hostname or ""):
        # A web page can point its own name at 127.0.0.1, and then read whatever answers there.
        raise HTTPException(403, "without a token, only requests to localhost are served")
