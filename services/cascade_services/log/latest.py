"""A fold of the topics that carry plans: the newest event of each type and key."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

from pydantic import ValidationError

from cascade_schemas.events import EnterprisePlanned, Event
from cascade_services.log.wire import Assembler, Envelope, Record, reasons

Kind = TypeVar("Kind", bound=Event)
Unreadable = Callable[[Record, list[str]], None]
"""It is told of each record that cannot be read, and why."""
RUNNERS_UP = 2
"""Older events that are kept until the newest is known to be sound."""


class _Held(NamedTuple):
    envelope: Envelope
    record: Record
    """Its only message, or the part that made it whole."""


class Latest:
    """The newest whole event for each key. It is checked in full only when it is asked for."""

    def __init__(self, unreadable: Unreadable) -> None:
        self._unreadable = unreadable
        self._assembler = Assembler()
        self._held: dict[tuple[str, str], list[_Held]] = {}

    def see(self, record: Record) -> None:
        """Take the next record of any topic. Repeats and older versions change nothing."""
        try:
            whole = self._assembler.whole(record)
        except ValueError as error:
            self._unreadable(record, reasons(error))
            return
        if whole:
            self._hold(whole[0], _Held(whole[1], record))

    def get(self, kind: type[Kind], key: str | None = None) -> Kind | None:
        """The newest sound event of this kind. An event that is not a site's has its type for a key."""
        name = _type_of(kind)
        return cast(Kind | None, self._newest(name, name if key is None else key))

    def all(self, kind: type[Kind]) -> dict[str, Kind]:
        """The newest of each key, in the order of the keys."""
        name = _type_of(kind)
        keys = sorted(key for held_type, key in self._held if held_type == name)
        events = {key: self.get(kind, key) for key in keys}
        return {key: event for key, event in events.items() if event}

    def check(self, key: str) -> None:
        """Read the newest events under this key now, so that any which is unsound is reported."""
        for name, held_key in list(self._held):
            if held_key == key:
                self._newest(name, key)

    def _hold(self, key: str, new: _Held) -> None:
        held = self._held.setdefault((new.envelope.type, key), [])
        for old in held:
            if old.envelope.rank == new.envelope.rank:
                if self._opened(old):
                    return
                held.remove(old)
                break
        held.append(new)
        held.sort(key=lambda entry: entry.envelope.rank)
        del held[: -RUNNERS_UP - 1]

    def _newest(self, name: str, key: str) -> Event | None:
        held = self._held.get((name, key), [])
        while held:
            event = self._opened(held[-1])
            if event:
                del held[:-1]
                return event
            held.pop()
        return None

    def _opened(self, held: _Held) -> Event | None:
        try:
            return held.envelope.event()
        except ValidationError as error:
            self._unreadable(held.record, reasons(error))
            return None


class LatestWithRounds(Latest):
    """It also keeps the enterprise plans that the negotiation of the newest facts may go back to."""

    def __init__(self, unreadable: Unreadable) -> None:
        super().__init__(unreadable)
        self._rounds: dict[int, _Held] = {}

    def rounds(self) -> dict[int, EnterprisePlanned]:
        """The newest plan and those that its negotiation names, by version."""
        self.get(EnterprisePlanned)
        events = {version: self._opened(held) for version, held in self._rounds.items()}
        return {version: event for version, event in events.items() if isinstance(event, EnterprisePlanned)}

    def _hold(self, key: str, new: _Held) -> None:
        super()._hold(key, new)
        if new.envelope.type == _type_of(EnterprisePlanned):
            self._rounds.setdefault(new.envelope.rank.version, new)
            facts = max(held.envelope.rank.facts_version for held in self._rounds.values())
            self._keep_rounds(lambda held: held.envelope.rank.facts_version == facts)

    def _newest(self, name: str, key: str) -> Event | None:
        event = super()._newest(name, key)
        if isinstance(event, EnterprisePlanned):
            scores = (event.negotiation.best, event.negotiation.agreed) if event.negotiation else ()
            wanted = {event.version, *(score.version for score in scores if score)}
            self._keep_rounds(lambda held: held.envelope.rank.version in wanted)
        return event

    def _keep_rounds(self, wanted: Callable[[_Held], bool]) -> None:
        self._rounds = {version: held for version, held in self._rounds.items() if wanted(held)}


def _type_of(kind: type[Event]) -> str:
    return str(kind.model_fields["type"].default)
