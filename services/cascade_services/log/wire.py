"""Events as messages, in parts when they are large, and back again."""

import base64
import gzip
import hashlib
import threading
import zlib
from typing import Any, NamedTuple, cast
from weakref import WeakValueDictionary

from pydantic import BaseModel, ValidationError

from cascade_schemas.events import EVENTS, SCHEMA_VERSION, Event, Part

SUFFIX = "\x1f"
"""Comes between a key and its suffix. No name has it."""
LARGEST_EVENT = 2**30
PART_OVERHEAD = 500
"""Bytes of a part besides its data and its key."""


class Record(NamedTuple):
    """A message as it is read from the log."""

    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    timestamp: float


class Message(NamedTuple):
    """Its partition follows from its key, less any suffix. No value is a tombstone."""

    topic: str
    key: str | None
    value: bytes | None


def messages(topic: str, key: str, event: Event, limit: int) -> list[Message]:
    """Each version reuses the same keys, so compaction keeps exactly the parts of the latest."""
    value = event.model_dump_json().encode()
    if len(value) <= limit:
        return [Message(topic, key, value)]
    text = base64.b64encode(gzip.compress(value, 3)).decode()
    size = max(1, limit - PART_OVERHEAD - 6 * len(key))
    pieces = [text[start : start + size] for start in range(0, len(text), size)]
    parts = []
    for index, data in enumerate(pieces):
        part = Part(id=event.id, key=key, index=index, count=len(pieces), data=data)
        part_key = key if index == len(pieces) - 1 else f"{key}{SUFFIX}{index}"
        parts.append(Message(topic, part_key, part.model_dump_json().encode()))
    return parts


def key_text(record: Record) -> str:
    """Raises `ValueError` for a key that is not text."""
    try:
        return (record.key or b"").decode()
    except UnicodeDecodeError:
        raise ValueError("has a key that is not UTF-8") from None


def ends_an_event_in_parts(record: Record) -> bool:
    """Whether a sound record is a last part, which alone has the whole event's key."""
    return (
        bool(record.value) and SUFFIX not in key_text(record) and Envelope(record.value or b"").type == "part"
    )


class _Head(BaseModel):
    type: Any = None
    schema_version: Any = None
    version: Any = 0
    facts_version: Any = 0
    revision: Any = 0


class Rank(NamedTuple):
    """Of two events of one type and key, the later has the higher."""

    version: int
    facts_version: int
    revision: int


class Envelope:
    """An event's text. Only its type and rank are read until the event is asked for."""

    def __init__(self, text: bytes) -> None:
        """Raises `ValueError`, with the reason, for anything but an event that this release reads."""
        try:
            head = _Head.model_validate_json(text)
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["type"] == "json_invalid":
                raise ValueError(f"is not JSON: {fault['ctx']['error']}") from None
            head = _Head()
        if not isinstance(head.type, str) or head.type not in EVENTS:
            raise ValueError("is not an event of any known type")
        if head.schema_version != SCHEMA_VERSION:
            raise ValueError(
                f"has schema_version {head.schema_version!r}, and this release reads {SCHEMA_VERSION}"
            )
        self.type: str = head.type
        self.rank = Rank(head.version, head.facts_version, head.revision)
        if not all(isinstance(number, int) for number in self.rank):
            raise ValueError("has a version or revision that is not a whole number")
        self._content: bytes | Event = text
        self._lock = threading.Lock()

    def event(self) -> Event:
        """Raises `ValidationError` if it is not sound."""
        with self._lock:
            if isinstance(self._content, bytes):
                self._content = EVENTS[self.type].model_validate_json(self._content)
            return self._content


_joined: WeakValueDictionary[bytes, Envelope] = WeakValueDictionary()
"""By the digest of their parts. Services in one process share a large event, and so read and hold it once."""
_joining = threading.Lock()


def _join(parts: list[Part]) -> Envelope:
    text = "".join(part.data for part in parts).encode()
    digest = hashlib.sha256(text).digest()
    with _joining:
        envelope = _joined.get(digest)
        if envelope is None:
            try:
                value = zlib.decompressobj(wbits=31).decompress(base64.b64decode(text), LARGEST_EVENT)
            except zlib.error as error:
                raise ValueError(f"has parts that do not join: {error}") from None
            envelope = _joined[digest] = Envelope(value)
    return envelope


def reasons(error: ValueError) -> list[str]:
    """Why a message cannot be read, a line for each fault."""
    if isinstance(error, ValidationError):
        return [
            f"{'.'.join(map(str, detail['loc'])) or 'the message'}: {detail['msg']}"
            for detail in error.errors()
        ]
    return [f"the message {error}"]


class Assembler:
    """Collects the parts of large events."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], dict[int, Part]] = {}

    def whole(self, record: Record) -> tuple[str, Envelope] | None:
        """An event and its key, once all of it is here. Raises `ValueError` for nonsense."""
        if record.value is None:
            return None
        envelope = Envelope(record.value)
        if envelope.type != "part":
            return key_text(record), envelope
        part = cast(Part, envelope.event())
        parts = self._parts.setdefault((record.topic, part.key), {})
        parts[part.index] = part
        if part.count > len(parts) or any(
            n not in parts or parts[n].id != part.id for n in range(part.count)
        ):
            return None
        del self._parts[record.topic, part.key]
        return part.key, _join([parts[n] for n in range(part.count)])
