"""The stock of our sites as the forward pass moves through time."""

import math
from bisect import bisect_left, insort
from collections import defaultdict

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.keys import Place

Lots = list[tuple[float, float]]
"""Quantities, each after the hour through which it is good, soonest first."""


def is_enough(there: float, wanted: float) -> bool:
    """But for the solver's rounding."""
    return there >= wanted - 2e-6 - 2e-8 * wanted


class Stores:
    """Released lots, and how much awaits release."""

    def __init__(self) -> None:
        self._lots: defaultdict[Place, Lots] = defaultdict(list)
        self.in_quarantine: defaultdict[Place, float] = defaultdict(float)

    def add(self, place: Place, lots: Lots) -> None:
        """Release some lots."""
        there = self._lots[place]
        for expiry, quantity in lots:
            index = bisect_left(there, (expiry, 0.0))
            if index < len(there) and there[index][0] == expiry:
                there[index] = expiry, there[index][1] + quantity
            else:
                insort(there, (expiry, quantity))

    def available(self, place: Place, until: float) -> float:
        """The released stock that is good until an hour."""
        there = self._lots[place]
        return math.fsum(quantity for _, quantity in there[bisect_left(there, (until - INSTANT, 0.0)) :])

    def take(self, place: Place, quantity: float, until: float) -> Lots:
        """Of the lots that are good until an hour, those that expire first."""
        there, taken = self._lots[place], []
        index = bisect_left(there, (until - INSTANT, 0.0))
        while index < len(there) and quantity > 0:
            expiry, held = there[index]
            taken.append((expiry, min(held, quantity)))
            if held - quantity > 1e-9:
                there[index] = expiry, held - quantity
            else:
                del there[index]
            quantity -= held
        return taken
