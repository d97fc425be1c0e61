"""Every service in one process, on the SQLite log."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import wait

from cascade_services.config.options import Options
from cascade_services.launch.wiring import makers
from cascade_services.log.interface import LogError
from cascade_services.log.sqlite_log import SqliteLog
from cascade_services.runtime.host import RETRY_SECONDS, Host

SERVICES = ("ingest", "enterprise", "disaggregator", "campaigns", "scheduler", "publisher")


def start(options: Options, source: SqliteLog, stopping: threading.Event) -> list[threading.Thread]:
    threads: list[threading.Thread] = []

    def repeat(name: str, step: Callable[[], None], pause: float) -> None:
        def loop() -> None:
            while not stopping.wait(pause):
                with contextlib.suppress(LogError):
                    step()
                    continue
                stopping.wait(RETRY_SECONDS)

        threads.append(threading.Thread(target=loop, name=name, daemon=True))

    for name in SERVICES:
        host = Host(makers(options)[name], source)
        host.owned, host.stopping = frozenset((topic, 0) for topic in host.service.consumes), stopping
        threads.append(host)
        repeat(name, _Feeder(host, source).step, 0)
    repeat("retention", lambda: source.trim(options.retention_hours), min(60, 900 * options.retention_hours))
    for thread in threads:
        thread.start()
    return threads


class _Feeder:
    """What a consumer group does on Kafka: hand over each record in order, and remember how far that got."""

    def __init__(self, host: Host, source: SqliteLog) -> None:
        self._host, self._source = host, source
        self._positions = dict.fromkeys(host.service.consumes, 0) | source.cursors(host.name)

    def step(self) -> None:
        host = self._host
        records = self._source.read(self._positions, 0.2)
        for record in sorted(records, key=lambda record: record.timestamp):
            if host.service.wants(record):
                done = host.submit(record)
                while not wait([done], 0.2).done:
                    if host.stopping.is_set():
                        return
                self._source.acknowledge(host.name, {record.topic: record.offset + 1})
        if records:
            self._source.acknowledge(host.name, self._positions)
