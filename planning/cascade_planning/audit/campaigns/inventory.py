"""One material at one site, replayed lot by lot. The first to expire is used first."""

import math
from bisect import insort
from dataclasses import dataclass
from typing import Literal

from cascade_planning.audit.report import HOUR_TOLERANCE, exceeds
from cascade_planning.audit.shared.facts import SECOND

Kind = Literal["in", "dispatch", "use", "expire", "scrap"]
SHIFT = {"in": -1.0, "dispatch": -0.5, "use": 0.0, "expire": 0.5, "scrap": 0.6}
"""In tolerances. It orders what happens at one instant."""


@dataclass(frozen=True)
class Event:
    hour: float
    kind: Kind
    quantity: float = 0.0
    expires: float = math.inf
    """Of goods that come in, or the least of goods that are dispatched."""
    released: float = -math.inf


class Shelf:
    def __init__(self, events: list[Event]) -> None:
        self.expired: dict[float, float] = {}
        """By the hour of each `expire` event."""
        self.lacking: list[tuple[Event, float]] = []
        self._lots: list[list[float]] = []
        self._scale = sum(event.quantity for event in events) / 100
        for event in sorted(events, key=lambda event: event.hour + SHIFT[event.kind] * HOUR_TOLERANCE):
            if event.kind == "in":
                insort(self._lots, [event.expires, event.released, event.quantity])
            elif event.kind == "expire":
                gone = [lot for lot in self._lots if lot[0] <= event.hour + 1e-6]
                self.expired[event.hour], self._lots = sum(lot[2] for lot in gone), self._lots[len(gone) :]
            else:
                self._take(event)

    def _take(self, event: Event) -> None:
        wanted, until = event.quantity, event.hour - 1e-6
        if event.kind == "dispatch":
            until = max(until, event.expires - SECOND / 2)
        for lot in self._lots:
            if event.kind == "scrap" or (lot[0] >= until and lot[1] <= event.hour + 1e-6):
                share = min(lot[2], wanted)
                lot[2], wanted = lot[2] - share, wanted - share
                if wanted <= 0:
                    break
        while self._lots and not self._lots[0][2]:
            del self._lots[0]
        if exceeds(wanted, 0, self._scale):
            self.lacking.append((event, wanted))
