"""Events as messages, in parts when they are large, and back again."""

import base64
import gzip
import hashlib
import threading
import zlib
from typing import Any, NamedTuple, TypeVar, cast
from weakref import WeakValueDictionary

from pydantic import BaseModel, ValidationError

from cascade_schemas.events import EVENTS, SCHEMA_VERSION, Event, Part

Kind = TypeVar("Kind", bound=Event)
SUFFIX = "\x1f"
"""Comes between a key and its suffix. No name has it."""
LARGEST_EVENT = 2**30


class Record(NamedTuple):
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
    text, size = base64.b64encode(gzip.compress(value, 3)).decode(), limit - 500 - 6 * len(key)
    pieces = [text[start : start + size] for start in range(0, len(text), max(size, 1))]
    parts = [
        Part(id=event.id, key=key, index=n, count=len(pieces), data=data) for n, data in enumerate(pieces)
    ]
    keys = [*(f"{key}{SUFFIX}{part.index}" for part in parts[:-1]), key]
    return [
        Message(topic, name, part.model_dump_json().encode()) for name, part in zip(keys, parts, strict=True)
    ]


class _Head(BaseModel):
    type: Any = None
    schema_version: Any = None
    version: Any = 0
    facts_version: Any = 0
    revision: Any = 0


class Envelope:
    """An event's text. Only its type and rank are read until the event is asked for."""

    def __init__(self, text: bytes) -> None:
        """Raises `ValueError`, with the reason, for anything but an event that this release reads."""
        try:
            head = _Head.model_validate_json(text)
        except ValidationError as error:
            if (fault := error.errors()[0])["type"] == "json_invalid":
                raise ValueError(f"is not JSON: {fault['ctx']['error']}") from None
            head = _Head()
        if not isinstance(head.type, str) or head.type not in EVENTS:
            raise ValueError("is not an event of any known type")
        if head.schema_version != SCHEMA_VERSION:
            raise ValueError(
                f"has schema_version {head.schema_version!r}, and this release reads {SCHEMA_VERSION}"
            )
        self.type: str = head.type
        self.rank = head.version, head.facts_version, head.revision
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
        if (envelope := _joined.get(digest)) is None:
            try:
                value = zlib.decompressobj(wbits=31).decompress(base64.b64decode(text), LARGEST_EVENT)
            except zlib.error as error:
                raise ValueError(f"has parts that do not join: {error}") from None
            envelope = _joined[digest] = Envelope(value)
    return envelope


def reasons(error: ValueError) -> list[str]:
    if isinstance(error, ValidationError):
        return [
            f"{'.'.join(map(str, detail['loc'])) or 'the message'}: {detail['msg']}"
            for detail in error.errors()
        ]
    return [f"the message {error}"]


class Assembler:
    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], dict[int, Part]] = {}

    def whole(self, record: Record) -> tuple[str, Envelope] | None:
        """An event and its key, once all of it is here. Raises `ValueError` for nonsense."""
        if record.value is None:
            return None
        envelope = Envelope(record.value)
        if envelope.type != "part":
            return (record.key or b"").decode(), envelope
        part = cast(Part, envelope.event())
        parts = self._parts.setdefault((record.topic, part.key), {})
        parts[part.index] = part
        if part.count > len(parts) or any(
            n not in parts or parts[n].id != part.id for n in range(part.count)
        ):
            return None
        del self._parts[record.topic, part.key]
        return part.key, _join([parts[n] for n in range(part.count)])


class Latest:
    """The newest whole event for each key. It is checked in full only when it is asked for."""

    def __init__(self) -> None:
        self._assembler = Assembler()
        self._held: dict[tuple[str, str], list[Envelope]] = {}

    def see(self, record: Record) -> None:
        try:
            whole = self._assembler.whole(record)
        except ValueError:
            return
        if whole:
            key, new = whole
            held = self._held.setdefault((new.type, key), [])
            if all(isinstance(n, int) for n in new.rank) and all(new.rank != old.rank for old in held):
                # Runners-up are kept until the newest is known to be sound.
                held[:] = sorted([*held, new], key=lambda envelope: envelope.rank)[-3:]

    def get(self, kind: type[Kind], key: str | None = None) -> Kind | None:
        name = kind.model_fields["type"].default
        held = self._held.get((name, name if key is None else key), [])
        while held:
            try:
                event = held[-1].event()
            except ValidationError:
                held.pop()
            else:
                del held[:-1]
                return cast(Kind, event)
        return None

    def all(self, kind: type[Kind]) -> dict[str, Kind]:
        keys = [key for name, key in self._held if name == kind.model_fields["type"].default]
        return {key: event for key in sorted(keys) if (event := self.get(kind, key))}
