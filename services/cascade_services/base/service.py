"""The shape of every service. None knows what carries its messages.

A service's state is a fold of the topics that it follows, its own output among them. It does not react to
messages one by one: it is asked what is due, given that state. So a restart, an empty disk, a repeat and a
burst of updates all come to the same thing.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from cascade_planning.api.internal.search import Listener, SearchOptions
from cascade_schemas.events import Event
from cascade_services.base.dead_letters import dead_letter, faults_of
from cascade_services.config.logging import logger
from cascade_services.config.options import Options
from cascade_services.log import wire
from cascade_services.log.latest import Latest
from cascade_services.log.wire import Message, Record
from cascade_services.metrics import counts

REMEMBERED_FAULTS = 1000


@dataclass(frozen=True)
class Task:
    """Work for another thread. Its messages are written all together or not at all."""

    name: str
    run: Callable[[Listener], list[Message]]
    failed: Callable[[str], list[Message]] | None = None
    """What to say if `run` raises. None: try again later."""
    key: str | None = None
    """The site. Only the worker that has its partition runs the task."""
    updates: Sequence[str] = ()
    obsolete: Callable[[], bool] = lambda: False


class Service:
    """A subclass names its topics, and says what is `due`."""

    name: str
    follows: tuple[str, ...]
    """Read from the beginning by every worker."""
    consumes: tuple[str, ...]
    """Shared out among the workers by partition. Their unreadable messages become its dead letters."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.latest = Latest(self.unreadable)
        self._faults: dict[tuple[str, int, int], list[str]] = {}

    def see(self, record: Record) -> None:
        """Fold the next record of a followed topic into the state."""
        self.latest.see(record)

    def due(self, now: float) -> Iterable[Task]:
        """In order of urgency. `now` is in seconds, on a clock that only goes forward."""
        return ()

    def wants(self, record: Record) -> bool:
        """Whether a consumed record needs `handle`. It is asked from another thread, so it uses no state."""
        return bool(faults_of(record)) or wire.ends_an_event_in_parts(record)

    def handle(self, record: Record) -> list[Message]:
        """The dead letter of a consumed record, if it or the event that it completes cannot be read."""
        faults = faults_of(record)
        if not faults:
            self.latest.check(wire.key_text(record))
            faults = self._faults.get((record.topic, record.partition, record.offset), [])
        return [dead_letter(record, "malformed", faults)] if faults else []

    def unreadable(self, record: Record, reasons: list[str]) -> None:
        """Log and count a followed record that is left out of the state."""
        place = {"topic": record.topic, "partition": record.partition, "offset": record.offset}
        logger.warning("left out an event that cannot be read", extra=place | {"reason": reasons[0][:500]})
        counts.UNREADABLE.labels(self.name, record.topic).inc()
        self._faults[record.topic, record.partition, record.offset] = reasons
        if len(self._faults) > REMEMBERED_FAULTS:
            del self._faults[next(iter(self._faults))]

    def search(self, seconds: float) -> SearchOptions:
        """The options of a search that begins now, and is cut short after `seconds`."""
        return SearchOptions.checked(self.options.seed, self.options.effort, self.options.workers, seconds)

    def send(self, topic: str, event: Event, key: str | None = None) -> list[Message]:
        """The messages that carry an event."""
        return wire.messages(topic, event.type if key is None else key, event, self.options.max_message_bytes)
