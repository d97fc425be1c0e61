"""Start services, and stop them cleanly on a signal. Kafka's clients are imported only when they are used."""

import gc
import signal
import socket
import threading
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path

from cascade_schemas.events import Submission
from cascade_services.config.logging import log_as_json, logger
from cascade_services.config.options import Options
from cascade_services.http.health import health_app
from cascade_services.http.scrape import Scrape
from cascade_services.http.server import STOP_SECONDS, listen, serving, url_of
from cascade_services.launch import wiring
from cascade_services.launch.children import start_children
from cascade_services.log.interface import Log, LogError
from cascade_services.log.sqlite_log import SqliteLog
from cascade_services.log.wire import Message
from cascade_services.runtime import embedded
from cascade_services.runtime.host import Host
from cascade_services.web.view import View


def run_service(name: str, options: Options) -> None:
    """Run one service on Kafka, until a signal comes."""
    from cascade_services.log.kafka_log import KafkaLog
    from cascade_services.log.kafka_topics import ensure_topics
    from cascade_services.runtime import faust_worker

    any_port = name != View.name and "port" not in options.model_fields_set
    listener = listen(options.model_copy(update={"port": 0}) if any_port else options)
    log_as_json(name)
    logger.info("listening", extra={"port": listener.getsockname()[1]})
    stopping, source = _on_signal(), KafkaLog(options)
    host = Host(wiring.makers(options)[name], source, stopping)
    if name == View.name:
        with serving(wiring.web_app(host, source), listener):
            if ensure_topics(options, stopping):
                host.start()
            _wait_for(stopping)
    else:
        with serving(health_app(Scrape([host], source)), listener):
            faust_worker.serve(options, host)
    _join([host])
    source.close()
    logger.info("stopped")


def run_all(case: Submission, options: Options, data: Path, announce: Callable[[str], None]) -> None:
    """Run every service until a signal comes. `announce` is told the address of the routes."""
    listener = listen(options)
    announce(url_of(listener))
    if options.kafka:
        log_as_json(View.name)
        _run_on_kafka(case, options, listener, _on_signal())
    else:
        source = SqliteLog(data)
        log_as_json(None)
        run_embedded(case, options, source, listener, _on_signal())
        source.close()
    logger.info("stopped")


def run_embedded(
    case: Submission, options: Options, source: SqliteLog, listener: socket.socket, stopping: threading.Event
) -> None:
    """Run every service in this process, until `stopping` is set."""
    hosts = [Host(make, source, stopping) for make in wiring.in_one_process(options).values()]
    threads = embedded.start(hosts, source, options.retention_hours, stopping)
    web = Host(wiring.makers(options)[View.name], source, stopping)
    web.start()
    if _load_first(case, web, source):
        with serving(wiring.web_app(web, source, hosts), listener):
            _wait_for(stopping)
    _join([web, *threads])


def _run_on_kafka(
    case: Submission, options: Options, listener: socket.socket, stopping: threading.Event
) -> None:
    from cascade_services.log.kafka_log import KafkaLog
    from cascade_services.log.kafka_topics import ensure_topics

    source = KafkaLog(options)
    threads, addresses = start_children(wiring.in_processes(options), options, stopping)
    web = Host(wiring.makers(options)[View.name], source, stopping)
    if ensure_topics(options, stopping):
        web.start()
    if _load_first(case, web, source):
        with serving(wiring.web_app(web, source, children=addresses), listener):
            _wait_for(stopping)
    _join([web, *threads])
    source.close()


def _load_first(case: Submission, web: Host, source: Log) -> bool:
    """Before the routes open, so that no update can overtake the case. False if told to stop first."""
    while not web.stopping.wait(0.05):
        if web.ready.is_set() and isinstance(web.service, View):
            try:
                _load(case, source, web.service)
                return True
            except LogError as error:
                logger.warning("waiting for the log", extra={"reason": str(error)})
    return False


def _load(case: Submission, source: Log, view: View) -> None:
    """Only into an empty log, whose facts otherwise include every update since."""
    if view.facts.version:
        advice = "`cascade send CASE --feed master` replaces them"
        logger.info(f"the log has facts, so the case is not loaded; {advice}")
        return
    # Dated long ago, so that any forecast is newer.
    first = case.model_copy(update={"id": "the-case", "as_of": datetime.fromtimestamp(0, UTC)})
    source.send(Message("feed.master", first.id, first.model_dump_json().encode()))


def _on_signal() -> threading.Event:
    # Facts are many small objects that live long, which the default makes Python scan again and again.
    gc.set_threshold(50_000)
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From another thread, since the handler may interrupt this one while it holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stopping.set).start())
    return stopping


def _wait_for(stopping: threading.Event) -> None:
    """In short waits, because a signal that lands on another thread does not wake this one."""
    while not stopping.wait(0.2):
        pass


def _join(threads: Sequence[threading.Thread]) -> None:
    until = time.monotonic() + STOP_SECONDS
    for thread in threads:
        if thread.is_alive():
            thread.join(max(0.0, until - time.monotonic()))
