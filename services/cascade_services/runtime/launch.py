"""Start services, and stop them cleanly on a signal."""

import gc
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import uvicorn
from pydantic import SecretStr

from cascade_planning.faults import InputError
from cascade_schemas.events import Submission
from cascade_services.options import Options
from cascade_services.registry import makers
from cascade_services.runtime import embedded
from cascade_services.runtime.host import Host
from cascade_services.runtime.log import Log, LogError
from cascade_services.runtime.logs import log_as_json
from cascade_services.runtime.sqlite_log import SqliteLog
from cascade_services.service import log
from cascade_services.web.app import make_app
from cascade_services.web.guard import is_loopback
from cascade_services.web.view import View
from cascade_services.wire import Message

STOP_SECONDS = 15


def run_service(name: str, options: Options) -> None:
    from cascade_services.runtime import faust_worker
    from cascade_services.runtime.kafka_log import KafkaLog
    from cascade_services.runtime.kafka_topics import ensure_topics

    listener = _listen(options) if name == "web" else None
    log_as_json(name)
    stopping, source = _on_signal(), KafkaLog(options)
    if listener is None:
        host = Host(makers(options)[name], source)
        host.stopping = stopping
        faust_worker.serve(options, host)
        _join([host])
    elif ensure_topics(options, stopping):
        _serve_web(options, source, listener, stopping, lambda _: None)
    source.close()
    log.info("stopped")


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
    _serve_web(options, source, listener, stopping, partial(_load, case, source))
    _join(threads)
    source.close()
    log.info("stopped")


def _run_on_kafka(case: Submission, options: Options, listener: socket.socket) -> None:
    from cascade_services.runtime.kafka_log import KafkaLog
    from cascade_services.runtime.kafka_topics import ensure_topics

    log_as_json("web")
    stopping, source = _on_signal(), KafkaLog(options)
    if not ensure_topics(options, stopping):
        return
    names = [name for name in makers(options) if name != "ingest"]
    threads = [
        threading.Thread(target=_supervise, args=(name, options, stopping), daemon=True) for name in names
    ]
    for thread in threads:
        thread.start()
    _serve_web(options, source, listener, stopping, partial(_load, case, source))
    _join(threads)
    source.close()


def _supervise(name: str, options: Options, stopping: threading.Event) -> None:
    # Through the environment, so that no password shows in the list of processes.
    given = {f"CASCADE_{key.upper()}": value for key, value in vars(options).items() if value is not None}
    values = {key: v.get_secret_value() if isinstance(v, SecretStr) else str(v) for key, v in given.items()}
    while not stopping.is_set():
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "cascade_cli", "service", name], env=os.environ | values
        ) as child:
            while child.poll() is None and not stopping.wait(0.2):
                pass
            child.terminate()
        if not stopping.wait(1):
            log.warning(f"{name} ended with status {child.returncode}, and is started again")


def _load(case: Submission, source: Log, view: View) -> None:
    """Only into an empty log, whose facts otherwise include every update since."""
    if not view.facts.version:
        # Dated long ago, so that any forecast is newer.
        first = case.model_copy(update={"id": "the-case", "as_of": datetime.fromtimestamp(0, UTC)})
        source.send(Message("feed.master", first.id, first.model_dump_json().encode()))
    else:
        log.info(
            "the log has facts, so the case is not loaded; `cascade send CASE --feed master` replaces them"
        )


def _serve_web(
    options: Options,
    source: Log,
    listener: socket.socket,
    stopping: threading.Event,
    when_ready: Callable[[View], None],
) -> None:
    host = Host(partial(View, options), source)
    host.stopping = stopping
    host.start()
    config = uvicorn.Config(
        make_app(host, source), log_config=None, access_log=False, timeout_graceful_shutdown=3
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    while not stopping.wait(0.05):
        if host.ready.is_set() and isinstance(host.service, View):
            try:
                when_ready(host.service)
                thread.start()
                break
            except LogError as error:
                log.warning("waiting for the log", extra={"reason": str(error)})
    while not stopping.wait(0.2):
        pass
    server.should_exit = True
    _join([thread, host])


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
