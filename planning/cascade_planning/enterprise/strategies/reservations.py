"""What requirements planning has committed so far, with a journal so that a failed attempt can be undone."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from operator import setitem

from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.network import Network


@dataclass
class Supply:
    """Goods that nothing has claimed yet."""

    released: int
    expiry: int
    quantity: float


class Reservations:
    """Free stock, and counters for hours, batches and lanes."""

    def __init__(self, data: Network) -> None:
        self._last = data.grid.count
        least = {
            (row.site, row.material): min(
                data.limits.capacity(row.site, row.material, t) for t in data.by_report
            )
            for row in data.stores
        }
        self._capacity = {place: most for place, most in least.items() if most < math.inf}
        self._held = {place: [0.0] * (self._last + 1) for place in self._capacity}
        self._supplies: defaultdict[Place, list[Supply]] = defaultdict(list)
        self._journal: list[Callable[[], object]] = []
        self.counters: dict[Hashable, float] = {}

    def mark(self) -> int:
        """A point to `undo` to."""
        return len(self._journal)

    def undo(self, mark: int) -> None:
        """Take back all that was done since the mark."""
        while len(self._journal) > mark:
            self._journal.pop()()

    def commit(self) -> None:
        """Nothing done so far will be undone."""
        self._journal.clear()

    def count(self, key: Hashable, amount: float) -> None:
        """Add to a counter."""
        before = self.counters.get(key, 0.0)
        self._journal.append(partial(setitem, self.counters, key, before))
        self.counters[key] = before + amount

    def add(self, place: Place, interval: int, supply: Supply) -> None:
        """Goods that come into stock in the interval."""
        supplies = self._supplies[place]
        self._journal.append(partial(setitem, self._supplies, place, supplies))
        left = [*(each for each in supplies if each.quantity > 0), supply]
        self._supplies[place] = sorted(left, key=lambda each: (each.expiry, -each.released))
        self._hold(place, interval, supply.expiry, supply.quantity)

    def take(self, place: Place, interval: int, quantity: float, least_expiry: int) -> float:
        """Claim up to `quantity` in the interval, first expired first out, and return how much there was."""
        taken = 0.0
        for supply in self._supplies.get(place, ()):
            if supply.quantity > 0 and supply.released <= interval and supply.expiry >= least_expiry:
                part = min(supply.quantity, quantity - taken)
                self._journal.append(partial(setattr, supply, "quantity", supply.quantity))
                supply.quantity -= part
                self._hold(place, interval, supply.expiry, -part)
                taken += part
                if taken >= quantity:
                    break
        return taken

    def room(self, place: Place, first: int, until: int) -> float:
        """How much more the store could carry over in every interval from `first` up to `until`."""
        if place not in self._capacity:
            return math.inf
        return self._capacity[place] - max(self._held[place][first:until], default=-math.inf)

    def _hold(self, place: Place, first: int, expiry: int, quantity: float) -> None:
        if place in self._held:
            held = self._held[place]
            self._journal.append(partial(setitem, self._held, place, held))
            changed = [level + quantity for level in held[first:expiry]]
            self._held[place] = held[:first] + changed + held[max(first, expiry) :]
