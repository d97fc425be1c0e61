"""One material at one site, replayed lot by lot: first expired, first out."""

import math
from bisect import insort
from dataclasses import dataclass, field
from typing import Literal

from cascade_planning.audit.report import HOUR_TOLERANCE, exceeds
from cascade_planning.audit.shared.clock import SECOND

Kind = Literal["in", "dispatch", "use", "expire", "scrap"]
SHIFT = {"in": -1.0, "dispatch": -0.5, "use": 0.0, "expire": 0.5, "scrap": 0.6}
"""In tolerances. It orders what happens at one instant."""
ROUNDING_HOURS = 1e-6


@dataclass(frozen=True)
class Event:
    """A movement of a material, or a moment at which expired lots are written off."""

    hour: float
    kind: Kind
    quantity: float = 0.0
    expires: float = math.inf
    """Of goods that come in, or the earliest expiry of goods that are dispatched."""
    released: float = -math.inf


@dataclass(order=True, slots=True)
class _Lot:
    expires: float
    released: float
    quantity: float
    arrived: float = field(compare=False)


class LotReplay:
    """What expires, and which withdrawals find too little that is released and in date."""

    def __init__(self, events: list[Event]) -> None:
        self.expired: dict[float, float] = {}
        """By the hour of each `expire` event."""
        self.expiries: list[tuple[float, float]] = []
        """When each lot that is written off expired, or arrived if that is later, and what was left."""
        self.lacking: list[tuple[Event, float]] = []
        self._lots: list[_Lot] = []
        self._scale = sum(event.quantity for event in events) / 100
        for event in sorted(events, key=lambda event: event.hour + SHIFT[event.kind] * HOUR_TOLERANCE):
            if event.kind == "in":
                insort(self._lots, _Lot(event.expires, event.released, event.quantity, event.hour))
            elif event.kind == "expire":
                self._write_off(event.hour)
            else:
                self._withdraw(event)

    def _write_off(self, hour: float) -> None:
        expired = [lot for lot in self._lots if lot.expires <= hour + ROUNDING_HOURS]
        self.expired[hour] = sum(lot.quantity for lot in expired)
        self.expiries += [(max(lot.expires, lot.arrived), lot.quantity) for lot in expired]
        del self._lots[: len(expired)]

    def _withdraw(self, event: Event) -> None:
        wanted, good_until = event.quantity, event.hour - ROUNDING_HOURS
        if event.kind == "dispatch":
            good_until = max(good_until, event.expires - SECOND / 2)
        for lot in self._lots:
            usable = lot.expires >= good_until and lot.released <= event.hour + ROUNDING_HOURS
            if usable or event.kind == "scrap":
                share = min(lot.quantity, wanted)
                lot.quantity -= share
                wanted -= share
                if wanted <= 0:
                    break
        while self._lots and not self._lots[0].quantity:
            del self._lots[0]
        if exceeds(wanted, 0, self._scale):
            self.lacking.append((event, wanted))
