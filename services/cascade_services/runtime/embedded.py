"""Services in one process, on the SQLite log."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from functools import partial

from cascade_services.log.interface import LogError
from cascade_services.log.sqlite_log import SqliteLog
from cascade_services.log.wire import Record
from cascade_services.runtime.host import RETRY_SECONDS, Host

POLL_SECONDS = 0.2


def start(
    hosts: Sequence[Host], source: SqliteLog, retention_hours: float, stopping: threading.Event
) -> list[threading.Thread]:
    """Start the hosts, with the threads that feed them and that trim the log."""
    threads: list[threading.Thread] = []
    for host in hosts:
        host.owned = frozenset((topic, 0) for topic in host.service.consumes)
        threads += [host, _repeating(host.name, _Feeder(host, source).step, 0, stopping)]
    pause = min(60, 900 * retention_hours)
    threads.append(_repeating("retention", partial(source.trim, retention_hours), pause, stopping))
    for thread in threads:
        thread.start()
    return threads


def _repeating(
    name: str, step: Callable[[], None], pause: float, stopping: threading.Event
) -> threading.Thread:
    def loop() -> None:
        while not stopping.wait(pause):
            try:
                step()
            except LogError:
                stopping.wait(RETRY_SECONDS)

    return threading.Thread(target=loop, name=name, daemon=True)


class _Feeder:
    """What a consumer group does on Kafka: hand over each record in order, and remember how far that got."""

    def __init__(self, host: Host, source: SqliteLog) -> None:
        self._host, self._source = host, source
        self._positions = dict.fromkeys(host.service.consumes, 0) | source.cursors(host.name)

    def step(self) -> None:
        # On a copy, so that a failure part of the way through skips nothing.
        positions = dict(self._positions)
        records = self._source.read(positions, POLL_SECONDS)
        for record in sorted(records, key=lambda record: record.timestamp):
            if self._host.service.wants(record) and not self._hand_over(record):
                return
        self._positions = positions
        if records:
            self._source.acknowledge(self._host.name, positions)

    def _hand_over(self, record: Record) -> bool:
        """False if the host is told to stop before it has handled the record."""
        done = self._host.submit(record)
        while not wait([done], POLL_SECONDS).done:
            if self._host.stopping.is_set():
                return False
        self._positions[record.topic] = record.offset + 1
        self._source.acknowledge(self._host.name, {record.topic: record.offset + 1})
        return True
