"""When each material of a timetable is wanted, as a running balance that batches can be moved within."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator
from heapq import heappop, heappush

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.inventory import TOLERANCE
from cascade_planning.campaigns.dispatching.timetable import Timetable

AHEAD = 1e-6
"""Hours by which a receipt is entered early, as it comes before whatever leaves at its instant."""
Take = tuple[float, float, bool]
"""An hour, a quantity, and whether the demand is lost if it is not met then."""


class Balance:
    """One material's receipts and requirements, in order of time."""

    def __init__(self, entries: list[tuple[float, float]]) -> None:
        entries.sort()
        self._hours = [hour for hour, _ in entries]
        self._quantities = [quantity for _, quantity in entries]

    def add(self, hour: float, quantity: float) -> None:
        """A receipt if the quantity is positive, and else a requirement."""
        hour -= AHEAD * (quantity > 0)
        index = bisect_right(self._hours, hour)
        self._hours.insert(index, hour)
        self._quantities.insert(index, quantity)

    def remove(self, hour: float, quantity: float) -> None:
        """Take back what was added."""
        index = self._quantities.index(quantity, bisect_left(self._hours, hour - 1.5 * AHEAD))
        del self._hours[index], self._quantities[index]

    def wanted_at(self, since: float, quantity: float, count: int) -> Iterator[float]:
        """The hours from `since` by which each of so many more receipts of one quantity is needed."""
        first = bisect_left(self._hours, since - AHEAD / 2)
        level, hour = math.fsum(self._quantities[:first]), since
        entries = zip(self._hours[first:], self._quantities[first:], strict=True)
        while count:
            if level < -TOLERANCE * (1 + quantity):
                yield hour
                level, count = level + quantity, count - 1
            else:
                hour, change = next(entries, (math.inf, -math.inf))
                level += change


def balances(timetable: Timetable) -> dict[str, Balance]:
    """Demand counts at its due time, and a safety stock from when it is asked for."""
    site = timetable.site
    entries = defaultdict[str, list[tuple[float, float]]](list)
    takes, made = defaultdict[str, list[Take]](list), defaultdict[str, list[tuple[float, float]]](list)
    supplied = defaultdict[str, list[tuple[float, float, float]]](list)
    for supply in timetable.receipts():
        supplied[supply.material].append((supply.released, supply.expires, supply.quantity))
        entries[supply.material].append((supply.released - AHEAD, supply.quantity))
    for step, start in timetable.batches():
        for material, quantity in step.inputs.items():
            takes[material].append((start, quantity, False))
        for material, quantity in step.outputs.items():
            released = start + step.processing + 24 * site.materials[material].qc_days
            made[material].append((released, quantity))
            entries[material].append((released - AHEAD, quantity))
    for one in site.commitments:
        takes[one.material].append((one.due, one.quantity, not one.terms.backlogs))
    for material in site.stores:
        entries[material] += _reserved(site, material)
        life = site.life(material) - 24 * site.materials[material].qc_days
        entries[material] += _outflows(sorted(takes[material]), supplied[material], made[material], life)
    return {material: Balance(own) for material, own in entries.items()}


def _reserved(site: Site, material: str) -> Iterator[tuple[float, float]]:
    before = 0.0
    for hour, level in site.safety.get(material, ()):
        yield hour - AHEAD / 2 * (level < before), before - level
        before = level
    if site.has_closing_stock:
        yield site.reported_until, -max(0.0, site.stores[material].closing_stock - before)


def _outflows(
    takes: list[Take],
    supplied: list[tuple[float, float, float]],
    made: list[tuple[float, float]],
    life: float,
) -> Iterator[tuple[float, float]]:
    """The takes but for lost demand, and what would expire were each batch released when it is needed."""
    supplies, batches = deque(sorted(supplied)), deque(sorted(made))
    lots: list[list[float]] = []
    for hour, quantity, may_be_lost in takes:
        while supplies and supplies[0][0] <= hour + AHEAD:
            heappush(lots, list(supplies.popleft()[1:]))
        while lots and lots[0][0] < hour - AHEAD:
            expires, left = heappop(lots)
            yield expires + AHEAD, -left
        missing = _draw(lots, quantity)
        while missing > TOLERANCE and batches and (batches[0][0] <= hour + AHEAD or not may_be_lost):
            heappush(lots, [hour + life, batches.popleft()[1]])
            missing = _draw(lots, missing)
        yield hour, -(quantity - missing if may_be_lost else quantity)


def _draw(lots: list[list[float]], quantity: float) -> float:
    """Take from a heap of expiries and quantities, and return what is lacking."""
    while lots and quantity > 0:
        share = min(quantity, lots[0][1])
        quantity, lots[0][1] = quantity - share, lots[0][1] - share
        if not lots[0][1]:
            heappop(lots)
    return quantity
