"""The shape of every service. None knows what carries its messages.

A service's state is a fold of the topics that it follows, its own output among them. It does not react to
messages one by one: it is asked what is due, given that state. So a restart, an empty disk, a repeat and a
burst of updates all come to the same thing.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from cascade_planning.api.internal.faults import Fault
from cascade_planning.api.internal.search import Listener, SearchOptions
from cascade_schemas import topics
from cascade_schemas.events import DeadLetter, Event, Place
from cascade_services.config.logging import logger
from cascade_services.config.options import Options
from cascade_services.log import wire
from cascade_services.log.wire import Latest, Message, Record

QUOTED_BYTES = 64 * 1024
MOST_REASONS = 100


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
    name: str
    follows: tuple[str, ...]
    """Read from the beginning by every worker."""
    consumes: tuple[str, ...]
    """Shared out among the workers by partition."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.latest = Latest()

    def see(self, record: Record) -> None:
        self.latest.see(record)

    def due(self, now: float) -> Iterable[Task]:
        """In order of urgency. `now` is in seconds, on a clock that only goes forward."""
        return ()

    def wants(self, record: Record) -> bool:
        """Whether a consumed record needs `handle`. It is asked from another thread, so it uses no state."""
        return bool(_nonsense(record))

    def handle(self, record: Record) -> list[Message]:
        return [dead_letter(record, "malformed", _nonsense(record) or ["the message has no valid key"])]

    def search(self, seconds: float) -> SearchOptions:
        """The options of a search that begins now."""
        return SearchOptions.checked(self.options.seed, self.options.effort, self.options.workers, seconds)

    def send(self, topic: str, event: Event, key: str | None = None) -> list[Message]:
        return wire.messages(topic, event.type if key is None else key, event, self.options.max_message_bytes)


def dead_letter(
    record: Record,
    kind: Literal["malformed", "invalid", "oversized"],
    reasons: Sequence[str | Fault],
    submission: str | None = None,
) -> Message:
    value, more = record.value or b"", len(reasons) - MOST_REASONS
    said = [_short(str(reason)) for reason in reasons[:MOST_REASONS]]
    faults = (reason for reason in reasons[:MOST_REASONS] if isinstance(reason, Fault))
    letter = DeadLetter(
        submission=submission,
        kind=kind,
        reasons=(*said, *([f"and {more} more"] if more > 0 else [])),
        topic=record.topic,
        partition=record.partition,
        offset=record.offset,
        size=len(value),
        message=value[:QUOTED_BYTES].decode(errors="replace"),
        cells=tuple(
            Place(file=_short(f.file), row=f.row, column=_short(f.column), cause=_short(f.cause))
            for f in faults
        ),
    )
    logger.warning(
        "refused a message", extra={"updates": [submission], "topic": record.topic, "reason": said[0]}
    )
    return Message(topics.DEAD_LETTERS, None, letter.model_dump_json().encode())


def _short(text: str) -> str:
    """A lone surrogate from a JSON escape could not be written again."""
    return text[:500].encode(errors="replace").decode()


def _nonsense(record: Record) -> list[str]:
    if record.value is None:
        return []
    try:
        envelope = wire.Envelope(record.value)
        if envelope.type not in topics.TOPICS[record.topic].types:
            raise ValueError(f"is a {envelope.type}, which does not belong on {record.topic}")
        envelope.event()
    except ValueError as error:
        return wire.reasons(error)
    return []
