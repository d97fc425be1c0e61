"""The stock of one place under a list of orders, and how much of it can be spared."""

import math
from array import array
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.dating.stores import Lots
from cascade_planning.enterprise.replay.flows import CLOSING
from cascade_planning.milp.matrix import Vector

RECEIVE = -1
"""Its place among the steps of one instant."""
DUST = 1e-6


@dataclass(eq=False)
class Event:
    """A lot that is released, a take, or the end of an interval."""

    hour: float
    step: int
    quantity: float
    life: float = 0.0
    """A lot's expiry, or the hour until which a take's goods must be good."""
    order: str = ""
    capacity: float = math.inf
    floor: float | None = None
    """The safety stock at that hour, once it has been looked up."""

    @property
    def change(self) -> float:
        """What it adds to the stock."""
        return self.quantity if self.step == RECEIVE else -self.quantity

    def __lt__(self, other: "Event") -> bool:
        return (self.hour, self.step) < (other.hour, other.step)


class Levels(NamedTuple):
    """After each event."""

    stock: Vector
    short: Vector
    """All that the takes have lacked so far."""


class Timeline:
    """Takes are first expired, first out, as in every replay."""

    def __init__(self, events: list[Event], floor: Callable[[float], float] | None) -> None:
        self.events, self._floor = sorted(events), floor
        self._changes = array("d", [event.change for event in self.events])
        self._expiring = sum(map(_expires, self.events))
        self._ends = [event for event in self.events if event.step == CLOSING]
        self._levels: Levels | None = None
        self._floors: Vector | None = None
        self._limited = [end for end in self._ends if end.capacity < math.inf]
        self.tolerate_overflow()

    def tolerate_overflow(self) -> None:
        """What the store is now overfilled by is no fault of later orders."""
        self._tolerated = self._overflow(self.levels(), math.inf)

    def add(self, event: Event) -> None:
        """After the others of its instant and step."""
        index = bisect_right(self.events, event)
        self.events.insert(index, event)
        self._changes.insert(index, event.change)
        self._expiring += _expires(event)
        self._levels = self._floors = None

    def remove(self, event: Event) -> None:
        """Take out an event that is there."""
        index = self._index(event)
        del self.events[index], self._changes[index]
        self._expiring -= _expires(event)
        self._levels = self._floors = None

    def levels(self) -> Levels:
        """As the events stand."""
        self._levels = self._levels or self._simulate(self.events, self._changes)
        return self._levels

    def usage(self) -> tuple[float, float]:
        """The unit hours of stock up to the horizon, and all that expires."""
        stock, short = self.levels()
        hours = np.minimum([event.hour for event in self.events], self._ends[-1].hour)
        return float(stock[:-1] @ np.diff(hours)), float(sum(self._changes) + short[-1] - stock[-1])

    def floor(self, event: Event) -> float:
        """The stock that is to be kept at an event."""
        if event.floor is None:
            event.floor = self._floor(event.hour) if self._floor else 0.0
        return event.floor

    def spare(self, take: Event, keep_safety: bool) -> float:
        """How much of a new take could be had with no harm to any other."""
        before, index = self.levels(), bisect_right(self.events, take)
        if not index or before.stock[index - 1] <= DUST:
            return 0.0
        after, floors = self._simulate(*self._with(take)), None
        if keep_safety and self._floor:
            floors = _inserted(self._all_floors(), index, self.floor(take))
        harm = _harm(Levels(*(_inserted(each, index, each[index - 1]) for each in before)), after, floors)
        return take.quantity if harm <= DUST else max(0.0, take.quantity - harm)

    def harm_without(self, lots: list[Event]) -> float:
        """How much the takes and the safety stock would lack if these lots did not come."""
        changes = self._changes[:]
        for lot in lots:
            changes[self._index(lot)] = 0.0
        floors = self._all_floors() if self._floor else None
        return _harm(self.levels(), self._simulate(self.events, changes), floors)

    def lots_for(self, take: Event) -> Lots:
        """Those that a new take would get."""
        taken: Lots = []
        _by_lots(*self._with(take), take, taken)
        return taken

    def has_room(self, take: Event | None) -> bool:
        """Whether the store is no more overfilled than is tolerated, given one more take."""
        if not self._limited:
            return True
        levels = self._simulate(*self._with(take)) if take else self.levels()
        return self._overflow(levels, take.hour if take else math.inf) <= self._tolerated + DUST

    def interval_ends(self) -> list[Event]:
        """In order of time."""
        return self._ends

    def stock_after(self, event: Event) -> float:
        """The event must be one of the timeline's."""
        return float(self.levels().stock[self._index(event)])

    def _index(self, event: Event) -> int:
        return self.events.index(event, bisect_left(self.events, event))

    def _with(self, take: Event) -> tuple[list[Event], Sequence[float]]:
        events, changes, index = list(self.events), self._changes[:], bisect_right(self.events, take)
        events.insert(index, take)
        changes.insert(index, take.change)
        return events, changes

    def _all_floors(self) -> Vector:
        """Within an instant the stock may pass through any level."""
        if self._floors is None:
            hours = np.array([*(event.hour for event in self.events), math.inf])
            self._floors = np.where(np.diff(hours) > 0, [self.floor(event) for event in self.events], 0.0)
        return self._floors

    def _overflow(self, levels: Levels, one_more_at: float) -> float:
        most = levels.stock.max()
        limited = (end for end in self._limited if end.capacity < most)
        held = ((end, levels.stock[self._index(end) + (end.hour >= one_more_at)]) for end in limited)
        return float(sum(max(0.0, stock - end.capacity) for end, stock in held))

    def _simulate(self, events: list[Event], changes: Sequence[float]) -> Levels:
        if self._expiring:
            return _by_lots(events, changes, None, [])
        net = np.asarray(changes).cumsum()
        short = np.maximum.accumulate(np.maximum(-net, 0.0))
        return Levels(net + short, short)


def _inserted(values: Vector, index: int, value: float) -> Vector:
    """Several times faster than `np.insert`."""
    return np.concatenate((values[:index], [value], values[index:]))


def _expires(event: Event) -> bool:
    return event.step == RECEIVE and event.life < math.inf


def _harm(before: Levels, after: Levels, floors: Vector | None) -> float:
    lacking = after.short - before.short
    if floors is not None:
        lacking += np.maximum(0.0, np.minimum(floors, before.stock) - after.stock)
    return float(lacking[-1] if floors is None else lacking.max())


def _by_lots(events: list[Event], changes: Sequence[float], watched: Event | None, taken: Lots) -> Levels:
    lots: list[list[float]] = []
    stocks, shorts, stock, short = [], [], 0.0, 0.0
    for event, change in zip(events, changes, strict=True):
        while lots and lots[0][0] < event.hour - INSTANT:
            stock -= lots.pop(0)[1]
        if change > 0:
            insort(lots, [event.life, change])
        elif lots and lots[0][0] >= event.life and lots[0][1] > -change and event is not watched:
            # Most takes need only the oldest lot.
            lots[0][1] += change
        elif change:
            lacking = _take(lots, -change, event.life, taken if event is watched else None)
            stock, short = stock + lacking, short + lacking
        stock += change
        stocks.append(stock)
        shorts.append(short)
    return Levels(np.array(stocks), np.array(shorts))


def _take(lots: list[list[float]], quantity: float, until: float, taken: Lots | None) -> float:
    """Returns what is lacking."""
    index = bisect_left(lots, [until - INSTANT])
    while index < len(lots) and quantity > 0:
        expiry, held = lots[index]
        if taken is not None and held > 0:
            taken.append((expiry, min(held, quantity)))
        if held > quantity:
            lots[index][1] -= quantity
            return 0.0
        del lots[index]
        quantity -= held
    return quantity
