"""Runs one service on a log. Both runtimes use it, so the services behave the same on each.

Before a worker writes for a partition it claims it, which shuts out the last owner, and reads to the end.
It reads to the end again after every write. So it always decides from all that has been written, and an older
plan can never land on a newer one.
"""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass

from cascade_planning.api.internal.search import Progress
from cascade_schemas.topics import FACTS
from cascade_services.base.dead_letters import dead_letter
from cascade_services.base.service import Service, Task
from cascade_services.config.logging import logger
from cascade_services.log.interface import Log, LogError, Session
from cascade_services.log.wire import Message, Record
from cascade_services.metrics import counts

Partition = tuple[str, int]
TICK_SECONDS, IDLE_SECONDS = 0.03, 0.15
RETRY_SECONDS = 1.0
STUCK_SECONDS = 600


@dataclass
class Running:
    """A task in hand."""

    task: Task
    partition: Partition
    cancel: threading.Event
    result: Future[list[Message]]


class Host(threading.Thread):
    """The thread that reads the log for one service, and writes what the service decides."""

    def __init__(self, make: Callable[[], Service], source: Log, stopping: threading.Event) -> None:
        self.service = make()
        super().__init__(name=self.service.name, daemon=True)
        self._make, self._source = make, source
        self.owned: frozenset[Partition] = frozenset()
        """Set by the runtime."""
        self.ready = threading.Event()
        """The state is up to date with the log."""
        self.stopping = stopping
        self.lock = threading.RLock()
        """Held while the state changes, for readers in other threads."""
        self._inbox: queue.SimpleQueue[tuple[Record, Future[None]]] = queue.SimpleQueue()
        self._in_hand: tuple[Record, Future[None]] | None = None
        self._executor = ThreadPoolExecutor(1, f"{self.name}-task")
        self._running: Running | None = None
        self._claimed: set[Partition] = set()
        self._heard, self._beat = 0.0, time.monotonic()
        counts.start(self.name, self.service.follows, self.service.consumes)

    def stuck(self) -> bool:
        """Whether it was started, and has since died or stopped reading."""
        if self.ident is None:
            return False
        return not self.is_alive() or time.monotonic() - self._beat > STUCK_SECONDS

    def submit(self, record: Record) -> Future[None]:
        """Done once the record's effects are durable, and only then may it be acknowledged."""
        done: Future[None] = Future()
        self._inbox.put((record, done))
        return done

    def run(self) -> None:
        """Serve until told to stop. After any error, start again from the log with an empty state."""
        while not self.stopping.is_set():
            session, self._beat = None, time.monotonic()
            try:
                session = self._source.open(self.service.follows)
                self._serve(session)
            except CancelledError:
                pass
            except Exception as error:
                logger.warning(
                    "starting again from the log",
                    extra={"reason": repr(error)},
                    exc_info=not isinstance(error, LogError),
                )
            finally:
                self.ready.clear()
                self._drop_task()
                if session:
                    session.close()
            self._claimed = set()
            if not self.stopping.wait(RETRY_SECONDS):
                with self.lock:
                    self.service = self._make()
        self._executor.shutdown()

    def _serve(self, session: Session) -> None:
        self._catch_up(session)
        self.ready.set()
        logger.info("ready")
        while not self.stopping.is_set():
            self._read(session, self._pause())
            self._claimed &= self.owned
            if self.owned - self._claimed:
                self._catch_up(session)
            if self._in_hand or not self._inbox.empty():
                self._handle(session)
            if self._running:
                self._tend(session, self._running)
            else:
                self._begin(session)

    def _pause(self) -> float:
        """A record ends the pause at once. A task's end, a timer and the inbox do not."""
        if not self._inbox.empty():
            return 0
        return TICK_SECONDS if self._running or time.monotonic() - self._heard < 1 else IDLE_SECONDS

    def _read(self, session: Session, seconds: float) -> None:
        self._beat = time.monotonic()
        records = session.poll(seconds)
        if records:
            self._heard = time.monotonic()
            counts.moved(counts.READ, self.name, records)
        with self.lock:
            for record in records:
                self.service.see(record)

    def _catch_up(self, session: Session, *also: Partition) -> None:
        """Claims come first, because a dead owner's open transaction hides all that was written after it."""
        session.mark()
        while True:
            for partition in self.owned.union(also) - self._claimed:
                session.claim(self._writer(partition))
                self._claimed.add(partition)
                session.mark()
            if not session.behind():
                return
            if self.stopping.is_set():
                raise CancelledError
            self._read(session, TICK_SECONDS)

    def _writer(self, partition: Partition) -> str:
        return f"{self.name}.{partition[0]}.{partition[1]}"

    def _write(self, session: Session, partition: Partition, messages: list[Message]) -> None:
        if messages:
            session.write(self._writer(partition), messages)
            counts.moved(counts.WRITTEN, self.name, messages)
            self._catch_up(session)

    def _handle(self, session: Session) -> None:
        record, done = self._in_hand = self._in_hand or self._inbox.get()
        partition = record.topic, record.partition
        self._catch_up(session, partition)
        try:
            messages = self.service.handle(record)
        except Exception as error:
            # Trying it again would block the feed for good.
            logger.exception("a message could not be handled")
            messages = [dead_letter(record, "malformed", [f"the message could not be handled: {error!r}"])]
        self._write(session, partition, messages)
        if record.topic not in self.service.follows:
            counts.moved(counts.READ, self.name, [record])
        if record.topic.startswith("feed."):
            counts.SUBMISSIONS.labels(record.topic.removeprefix("feed."), _submission_outcome(messages)).inc()
        self._in_hand = None
        if not done.cancelled():
            done.set_result(None)

    def _begin(self, session: Session) -> None:
        """Start the most urgent task that is this worker's to do."""
        if not self._claimed:
            return
        topic = self.service.consumes[0]
        for task in self.service.due(time.monotonic()):
            partition = topic, session.partition(topic, task.key)
            if partition in self._claimed:
                logger.info(task.name, extra={"updates": task.updates, "site": task.key})
                cancel = threading.Event()
                result = self._executor.submit(_work, self.name, task, cancel)
                self._running = Running(task, partition, cancel, result)
                return

    def _tend(self, session: Session, running: Running) -> None:
        if running.partition not in self._claimed or running.task.obsolete():
            counts.TASKS.labels(self.name, "superseded").inc()
            self._drop_task()
        elif running.result.done():
            self._running = None
            self._write(session, running.partition, running.result.result())

    def _drop_task(self) -> None:
        if self._running:
            self._running.cancel.set()
            self._running = None


def _submission_outcome(messages: list[Message]) -> str:
    if not messages:
        return "repeated"
    return "accepted" if messages[-1].topic == FACTS else "refused"


def _work(service: str, task: Task, cancel: threading.Event) -> list[Message]:
    def progress(_: Progress) -> None:
        if cancel.is_set():
            raise CancelledError

    try:
        messages = task.run(progress)
        counts.TASKS.labels(service, "done").inc()
        return messages
    except CancelledError:
        raise
    except Exception as error:
        counts.TASKS.labels(service, "failed").inc()
        if task.failed is None:
            raise
        logger.exception(f"{task.name} failed", extra={"updates": task.updates, "site": task.key})
        return task.failed(f"{task.name} failed: {error!r}")
