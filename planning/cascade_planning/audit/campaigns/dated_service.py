"""Dispatches replayed against what is due, by the clock."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from cascade_planning.audit.report import exceeds, indexed
from cascade_planning.audit.shared.clock import SECOND, Clock
from cascade_planning.audit.shared.demand import Slot
from cascade_schemas.campaigns import Dispatch

DUST = 1e-7


@dataclass
class Claim:
    """A quantity of a site's demand, or an outbound order, that is due at an hour."""

    destination: str
    material: str
    due: float
    order: str
    quantity: float
    penalty: float
    waits: bool
    """Whether it may be met late."""
    good_until: float = 0.0
    """The goods must last until then."""


class DatedService:
    """A slot is `short` by what is lost in it, what leaves late in it, and what is still owed at its end.

    Claims that share a destination, material, due time and order are served in the order given.
    """

    def __init__(self, clock: Clock, claims: Iterable[Claim], dispatches: Iterable[Dispatch]) -> None:
        self.short: dict[Slot, float] = defaultdict(float)
        self.penalties: dict[Slot, float] = defaultdict(float)
        self.excess: dict[Slot, float] = defaultdict(float)
        self.missed: list[tuple[Claim, float]] = []
        """Each claim that is not met on time, and by how much."""
        self.waits: dict[tuple[str, int], tuple[float, float]] = {}
        """By material and interval, the earliest due hour of what is short, and the longest wait."""
        self.served: list[tuple[Dispatch, Claim]] = []
        self._clock, self._due = clock, 0.0
        wanted = indexed(claims, lambda c: (c.destination, c.material, round(3600 * c.due), c.order))
        rows = sorted(dispatches, key=lambda row: clock.hour(row.leaves))
        sent = indexed(rows, lambda r: (r.destination, r.material, round(3600 * clock.hour(r.due)), r.order))
        for key in dict.fromkeys([*wanted, *sent]):
            self._match(wanted[key], sent[key])

    @property
    def unmet(self) -> float:
        """The quantity that is not on time."""
        return sum(quantity for _, quantity in self.missed)

    @property
    def level(self) -> float:
        """The share of the quantity that is on time."""
        return 1 - self.unmet / self._due if self._due else 1.0

    def _match(self, claims: list[Claim], rows: list[Dispatch]) -> None:
        unused = [row.quantity for row in rows]
        for claim in claims:
            left, late = claim.quantity, 0.0
            for number, row in enumerate(rows):
                hour = self._clock.hour(row.leaves)
                is_late = hour > claim.due + SECOND / 2
                share = min(left, unused[number])
                if hour < claim.due - SECOND / 2 or (is_late and not claim.waits) or share <= 0:
                    continue
                left, unused[number] = left - share, unused[number] - share
                self.served.append((row, claim))
                if is_late:
                    late += share
                    self._wait(claim, share, hour)
            self._close(claim, left if left > DUST * (1 + claim.quantity / 100) else 0.0, late)
        for row, quantity in zip(rows, unused, strict=True):
            if exceeds(quantity, 0, row.quantity):
                self.excess[row.destination, row.material, row.interval] += quantity

    def _close(self, claim: Claim, left: float, late: float) -> None:
        clock = self._clock
        self._due += claim.quantity
        if left or late:
            self.missed.append((claim, left + late))
        if left and claim.waits:
            self._wait(claim, left, clock.end(clock.horizon))
        elif left:
            self._record(claim, left, clock.closing(claim.due), 0.0, 1.0)

    def _wait(self, claim: Claim, quantity: float, until: float) -> None:
        """The penalty is per interval, and is charged for the share of each that the claim waits through."""
        clock = self._clock
        for interval in range(clock.closing(claim.due), min(clock.horizon, clock.closing(until)) + 1):
            opens, closes = clock.end(interval - 1), clock.end(interval)
            share = (min(until, closes) - max(claim.due, opens)) / (closes - opens)
            self._record(claim, quantity, interval, min(until, closes) - claim.due, share)

    def _record(self, claim: Claim, quantity: float, interval: int, wait: float, times: float) -> None:
        slot = claim.destination, claim.material, interval
        self.short[slot] += quantity
        self.penalties[slot] += claim.penalty * quantity * times
        earliest, longest = self.waits.get((claim.material, interval), (claim.due, wait))
        self.waits[claim.material, interval] = min(earliest, claim.due), max(longest, wait)
