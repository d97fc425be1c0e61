"""Start services, and stop them cleanly on a signal."""

import gc
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from pydantic import SecretStr

from cascade_planning.api.internal.faults import InputError
from cascade_schemas.events import Submission
from cascade_services.config.logging import log_as_json, logger
from cascade_services.config.options import Options
from cascade_services.http.guard import is_loopback
from cascade_services.http.health import health_app
from cascade_services.http.scrape import Scrape
from cascade_services.launch.wiring import makers
from cascade_services.log.interface import Log, LogError
from cascade_services.log.sqlite_log import SqliteLog
from cascade_services.log.wire import Message
from cascade_services.runtime import embedded
from cascade_services.runtime.host import Host
from cascade_services.web.view import View

STOP_SECONDS = 15


def run_service(name: str, options: Options) -> None:
    from cascade_services.log.kafka_log import KafkaLog
    from cascade_services.log.kafka_topics import ensure_topics
    from cascade_services.runtime import faust_worker

    any_port = name != "web" and "port" not in options.model_fields_set
    listener = _listen(options.model_copy(update={"port": 0}) if any_port else options)
    log_as_json(name)
    logger.info("listening", extra={"port": listener.getsockname()[1]})
    stopping, source = _on_signal(), KafkaLog(options)
    if name == "web":
        _serve_web(options, source, listener, stopping, partial(ensure_topics, options, stopping))
    else:
        host = Host(makers(options)[name], source)
        host.stopping = stopping
        with _serving(health_app(Scrape([host], source)), listener):
            faust_worker.serve(options, host)
        _join([host])
    source.close()
    logger.info("stopped")


def run_all(case: Submission, options: Options, data: Path, announce: Callable[[str], None]) -> None:
    listener = _listen(options)
    address, port = listener.getsockname()[:2]
    announce(f"http://{f'[{address}]' if ':' in address else address}:{port}")
    if options.kafka:
        _run_on_kafka(case, options, listener)
        return
    source = SqliteLog(data)
    log_as_json(None)
    threads = embedded.start(options, source, stopping := _on_signal())
    hosts = [thread for thread in threads if isinstance(thread, Host)]
    _serve_web(options, source, listener, stopping, lambda: True, case, hosts)
    _join(threads)
    source.close()
    logger.info("stopped")


def _run_on_kafka(case: Submission, options: Options, listener: socket.socket) -> None:
    from cascade_services.log.kafka_log import KafkaLog
    from cascade_services.log.kafka_topics import ensure_topics

    log_as_json("web")
    stopping, source = _on_signal(), KafkaLog(options)
    ports = {name: _free_port() for name in makers(options) if name != "ingest"}
    threads = [
        threading.Thread(target=_supervise, args=(name, port, options, stopping), daemon=True)
        for name, port in ports.items()
    ]
    for thread in threads:
        thread.start()
    children = {name: f"http://127.0.0.1:{port}" for name, port in ports.items()}
    _serve_web(
        options,
        source,
        listener,
        stopping,
        partial(ensure_topics, options, stopping),
        case,
        children=children,
    )
    _join(threads)
    source.close()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _supervise(name: str, port: int, options: Options, stopping: threading.Event) -> None:
    # Through the environment, so that no password shows in the list of processes.
    own = vars(options) | {"host": "127.0.0.1", "port": port}
    given = {f"CASCADE_{key.upper()}": value for key, value in own.items() if value is not None}
    values = {key: v.get_secret_value() if isinstance(v, SecretStr) else str(v) for key, v in given.items()}
    while not stopping.is_set():
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "cascade_cli", "service", name], env=os.environ | values
        ) as child:
            while child.poll() is None and not stopping.wait(0.2):
                pass
            child.terminate()
        if not stopping.wait(1):
            logger.warning(f"{name} ended with status {child.returncode}, and is started again")
            # Another program may have taken its port, and planning matters more than its metrics.
            values |= {"CASCADE_PORT": "0"} if child.returncode == 2 else {}


def _load(case: Submission, source: Log, view: View) -> None:
    """Only into an empty log, whose facts otherwise include every update since."""
    if not view.facts.version:
        # Dated long ago, so that any forecast is newer.
        first = case.model_copy(update={"id": "the-case", "as_of": datetime.fromtimestamp(0, UTC)})
        source.send(Message("feed.master", first.id, first.model_dump_json().encode()))
    else:
        logger.info(
            "the log has facts, so the case is not loaded; `cascade send CASE --feed master` replaces them"
        )


def _serve_web(
    options: Options,
    source: Log,
    listener: socket.socket,
    stopping: threading.Event,
    reach_the_log: Callable[[], bool],
    case: Submission | None = None,
    others: Sequence[Host] = (),
    children: Mapping[str, str] | None = None,
) -> None:
    from cascade_services.web.app import make_app

    host = Host(partial(View, options), source)
    host.stopping = stopping
    with ExitStack() as stack:
        serving = _serving(make_app(host, source, Scrape([host, *others], source, children)), listener)
        # With a case to load, the routes open after it, so that no update can overtake it.
        stack.enter_context(nullcontext() if case else serving)
        if reach_the_log():
            host.start()
        while not stopping.wait(0.05 if case else 0.2):
            if case and host.ready.is_set() and isinstance(host.service, View):
                try:
                    _load(case, source, host.service)
                    stack.enter_context(serving)
                    case = None
                except LogError as error:
                    logger.warning("waiting for the log", extra={"reason": str(error)})
    _join([host])


@contextmanager
def _serving(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    server = uvicorn.Server(
        uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=3)
    )
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        _join([thread])


def _listen(options: Options) -> socket.socket:
    if not is_loopback(options.host) and options.token is None:
        raise InputError.at(
            "--host", f"{options.host!r} is not a loopback address, so it needs a token: set CASCADE_TOKEN"
        )
    try:
        return socket.create_server(
            (options.host, options.port), family=socket.AF_INET6 if ":" in options.host else socket.AF_INET
        )
    except OSError as error:
        raise InputError.at(
            "--port", f"cannot listen on {options.host}:{options.port}: {error.strerror}"
        ) from None


def _on_signal() -> threading.Event:
    # Facts are many small objects that live long, which the default makes Python scan again and again.
    gc.set_threshold(50_000)
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From another thread, since the handler may interrupt this one while it holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
    return stopping


def _join(threads: list[threading.Thread]) -> None:
    until = time.monotonic() + STOP_SECONDS
    for thread in threads:
        if thread.is_alive():
            thread.join(max(0.0, until - time.monotonic()))
