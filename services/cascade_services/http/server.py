"""Listen, and serve an application from a thread."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from cascade_planning.api.internal.faults import InputError
from cascade_services.config.options import Options
from cascade_services.http.guard import is_loopback

STOP_SECONDS = 15


def listen(options: Options) -> socket.socket:
    """Raises `InputError` for an address that cannot be had, or that would be open to all."""
    if not is_loopback(options.host) and options.token is None:
        why = f"{options.host!r} is not a loopback address, so it needs a token: set CASCADE_TOKEN"
        raise InputError.at("--host", why)
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        return socket.create_server((options.host, options.port), family=family)
    except OSError as error:
        why = f"cannot listen on {options.host}:{options.port}: {error.strerror}"
        raise InputError.at("--port", why) from None


def url_of(listener: socket.socket) -> str:
    """Where a client finds it."""
    address, port = listener.getsockname()[:2]
    return f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"


@contextmanager
def serving(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    """Answer requests until the block ends."""
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=3)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(STOP_SECONDS)
