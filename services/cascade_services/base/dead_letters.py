"""What becomes of a message that a service refuses, or cannot read."""

from collections.abc import Sequence
from typing import Literal

from cascade_planning.api.internal.faults import Fault
from cascade_schemas import topics
from cascade_schemas.events import DeadLetter, Place
from cascade_services.config.logging import logger
from cascade_services.log import wire
from cascade_services.log.wire import Message, Record

QUOTED_BYTES = 64 * 1024
MOST_REASONS = 100


def dead_letter(
    record: Record,
    kind: Literal["malformed", "invalid", "oversized"],
    reasons: Sequence[str | Fault],
    submission: str | None = None,
) -> Message:
    """The message that records a refusal, with the beginning of what was refused."""
    value = record.value or b""
    said = [_short(str(reason)) for reason in reasons[:MOST_REASONS]]
    if len(reasons) > MOST_REASONS:
        said.append(f"and {len(reasons) - MOST_REASONS} more")
    letter = DeadLetter(
        submission=submission,
        kind=kind,
        reasons=tuple(said),
        topic=record.topic,
        partition=record.partition,
        offset=record.offset,
        size=len(value),
        message=value[:QUOTED_BYTES].decode(errors="replace"),
        cells=tuple(_place(reason) for reason in reasons[:MOST_REASONS] if isinstance(reason, Fault)),
    )
    details = {"updates": [submission], "topic": record.topic, "reason": said[0]}
    logger.warning("refused a message", extra=details)
    return Message(topics.DEAD_LETTERS, None, letter.model_dump_json().encode())


def faults_of(record: Record) -> list[str]:
    """Why this one message is no sound event of its topic. The whole that a part belongs to is not read."""
    if record.value is None:
        return []
    try:
        envelope = wire.Envelope(record.value)
        if envelope.type not in topics.TOPICS[record.topic].types:
            raise ValueError(f"is a {envelope.type}, which does not belong on {record.topic}")
        wire.key_text(record)
        envelope.event()
    except ValueError as error:
        return wire.reasons(error)
    return []


def _place(fault: Fault) -> Place:
    return Place(
        file=_short(fault.file), row=fault.row, column=_short(fault.column), cause=_short(fault.cause)
    )


def _short(text: str) -> str:
    """A lone surrogate from a JSON escape could not be written again."""
    return text[:500].encode(errors="replace").decode()
