"""The lots of one material at one site, first expired, first out."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from heapq import heapify, heappop, heappush
from typing import Literal, NamedTuple

DUST = 1e-6
"""Less than this is what the rounding of quantities leaves, and no lot."""

Parcel = tuple[float, float]
"""The hour at which some goods expire, and their quantity."""


class Loss(NamedTuple):
    """Goods that are written off."""

    hour: float
    expires: float
    cause: Literal["expired", "no_room"]


class Store:
    """Time moves on only when the store is asked for something, so it must be asked in order of time."""

    def __init__(self) -> None:
        self.losses: defaultdict[Loss, float] = defaultdict(float)
        self.changes: list[tuple[float, float]] = []
        """Each hour at which the stock changes, and by how much. They are in no order."""
        self.first_released = math.inf
        """The first hour at which it has anything that may be used."""
        self._coming: list[tuple[float, float, float, float]] = []
        self._quarantine: list[tuple[float, float, float]] = []
        self._released: dict[float, float] = {}
        self._expiries: list[float] = []

    def expect(self, arrives: float, released: float, expires: float, quantity: float) -> None:
        """Note a lot that is on its way, or is being made."""
        if quantity > 0:
            heappush(self._coming, (arrives, released, expires, quantity))
            self.first_released = min(self.first_released, released)

    def take(self, hour: float, quantity: float, good_until: float) -> list[Parcel]:
        """As much of the quantity as there is of released lots that are good until then."""
        self._advance(hour)
        parcels, wanted = [], quantity
        first = last = bisect_left(self._expiries, good_until)
        while wanted > 0 and last < len(self._expiries):
            expires = self._expiries[last]
            left = self._released[expires] - wanted
            if left > 0:
                self._released[expires] = left
                parcels.append((expires, wanted))
                break
            parcels.append((expires, self._released.pop(expires)))
            wanted, last = -left, last + 1
        del self._expiries[first:last]
        self.changes.append((hour, -sum(taken for _, taken in parcels)))
        return parcels

    def close(self, hour: float, capacity: float) -> list[Parcel]:
        """Write off what has expired by an interval's end and what has no room, and return what is left."""
        self._advance(hour)
        self._expire(hour)
        excess = sum(quantity for _, quantity in self._lots()) - capacity
        if excess > DUST + 1e-9 * capacity:
            self._make_room(hour, excess)
        return self._lots()

    def _lots(self) -> list[Parcel]:
        return [*self._released.items(), *(lot[1:] for lot in self._quarantine)]

    def _advance(self, hour: float) -> None:
        while self._coming and self._coming[0][0] <= hour:
            arrives, released, expires, quantity = heappop(self._coming)
            self.changes.append((arrives, quantity))
            if expires < arrives:
                self._lose(Loss(arrives, expires, "expired"), quantity)
            else:
                heappush(self._quarantine, (released, expires, quantity))
        while self._quarantine and self._quarantine[0][0] <= hour:
            _, expires, quantity = heappop(self._quarantine)
            if expires not in self._released:
                insort(self._expiries, expires)
            self._released[expires] = self._released.get(expires, 0.0) + quantity

    def _expire(self, hour: float) -> None:
        """No take can have had a lot since it expired, so it is enough to clear them out here."""
        count = bisect_right(self._expiries, hour)
        for expires in self._expiries[:count]:
            self._lose(Loss(expires, expires, "expired"), self._released.pop(expires))
        del self._expiries[:count]
        for _, expires, quantity in self._quarantine:
            if expires <= hour:
                self._lose(Loss(expires, expires, "expired"), quantity)
        self._quarantine = [lot for lot in self._quarantine if lot[1] > hour]
        heapify(self._quarantine)

    def _make_room(self, hour: float, excess: float) -> None:
        """The lots that expire first go, and of those the ones that were or will be released first."""
        lots = [(expires, hour, quantity) for expires, quantity in self._released.items()]
        lots += [(expires, released, quantity) for released, expires, quantity in self._quarantine]
        self._released, self._expiries, self._quarantine = {}, [], []
        for expires, released, quantity in sorted(lots):
            lost = min(excess, quantity)
            excess -= lost
            if lost:
                self._lose(Loss(hour, expires, "no_room"), lost)
            if quantity > lost:
                heappush(self._quarantine, (released, expires, quantity - lost))

    def _lose(self, loss: Loss, quantity: float) -> None:
        self.losses[loss] += quantity
        self.changes.append((loss.hour, -quantity))
