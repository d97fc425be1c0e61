"""Events as messages, in parts when they are large, and back again."""

import base64
import gzip
import json
import zlib
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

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


def envelope(value: bytes) -> dict[str, Any]:
    """Raises `ValueError`, with the reason, for anything but an event that this release reads."""
    try:
        content = json.loads(value)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not JSON: {error}") from None
    if (
        not isinstance(content, dict)
        or not isinstance(content.get("type"), str)
        or content["type"] not in EVENTS
    ):
        raise ValueError("is not an event of any known type")
    if content.get("schema_version") != SCHEMA_VERSION:
        raise ValueError(
            f"has schema_version {content.get('schema_version')!r}, and this release reads {SCHEMA_VERSION}"
        )
    return content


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

    def whole(self, record: Record) -> tuple[str, dict[str, Any], bytes] | None:
        """The key, content and text of an event once all of it is here. Raises `ValueError` for nonsense."""
        if record.value is None:
            return None
        content = envelope(record.value)
        if content["type"] != "part":
            return (record.key or b"").decode(), content, record.value
        part = Part.model_validate(content)
        parts = self._parts.setdefault((record.topic, part.key), {})
        parts[part.index] = part
        if part.count > len(parts) or any(
            n not in parts or parts[n].id != part.id for n in range(part.count)
        ):
            return None
        del self._parts[record.topic, part.key]
        try:
            packed = base64.b64decode("".join(parts[n].data for n in range(part.count)))
            value = zlib.decompressobj(wbits=31).decompress(packed, LARGEST_EVENT)
        except zlib.error as error:
            raise ValueError(f"has parts that do not join: {error}") from None
        return part.key, envelope(value), value


class Latest:
    """The newest whole event for each key. It is checked in full only when it is asked for."""

    def __init__(self) -> None:
        self._assembler = Assembler()
        self._held: dict[tuple[str, str], list[list[Any]]] = {}

    def see(self, record: Record) -> None:
        try:
            whole = self._assembler.whole(record)
        except ValueError:
            return
        if whole:
            key, content, value = whole
            rank = tuple(content.get(name, 0) for name in ("version", "facts_version", "revision"))
            held = self._held.setdefault((content["type"], key), [])
            if all(isinstance(number, int) for number in rank) and all(rank != entry[0] for entry in held):
                # Runners-up are kept until the newest is known to be sound.
                held[:] = sorted([*held, [rank, value]], key=lambda entry: entry[0])[-3:]

    def get(self, kind: type[Kind], key: str | None = None) -> Kind | None:
        name = kind.model_fields["type"].default
        held = self._held.get((name, name if key is None else key), [])
        while held and isinstance(held[-1][1], bytes):
            try:
                held[-1][1] = kind.model_validate_json(held[-1][1])
            except ValidationError:
                held.pop()
        del held[:-1]
        return held[-1][1] if held else None

    def all(self, kind: type[Kind]) -> dict[str, Kind]:
        keys = [key for name, key in self._held if name == kind.model_fields["type"].default]
        return {key: event for key in sorted(keys) if (event := self.get(kind, key))}
