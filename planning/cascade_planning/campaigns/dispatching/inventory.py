"""A site's stock. Where it ages or is tested it is kept by lot, and the first to expire goes first."""

import math
from bisect import insort

from cascade_planning.campaigns.data.site import Site
from cascade_planning.domain.time_grid import INSTANT

DUST = 1e-7
Taken = list[tuple[float, float]]
"""Expiry hours and quantities."""


class Shelves:
    def __init__(self, site: Site) -> None:
        self.level = dict.fromkeys(site.stores, 0.0)
        """With what awaits release, and what has expired since the last interval closed."""
        self._lots: dict[str, list[list[float]]] = {material: [] for material in site.in_lots}
        """Expiry, release and quantity, in that order."""

    def add(self, material: str, quantity: float, released: float, expires: float) -> None:
        self.level[material] += quantity
        if material in self._lots:
            insort(self._lots[material], [expires, released, quantity])

    def has(self, material: str, quantity: float, now: float) -> bool:
        if self.level[material] + DUST < quantity or material not in self._lots:
            return self.level[material] + DUST >= quantity
        for expires, released, there in self._lots[material]:
            if (
                released <= now + INSTANT
                and expires + INSTANT >= now
                and (quantity := quantity - there) < DUST
            ):
                return True
        return quantity < DUST

    def take(self, material: str, quantity: float, released_by: float, good_until: float) -> Taken:
        """As much of `quantity` as there is."""
        if material not in self._lots:
            quantity = max(0.0, min(quantity, self.level[material]))
            self.level[material] -= quantity
            return [(math.inf, quantity)]
        lots, taken, index = self._lots[material], [], 0
        while index < len(lots) and quantity > 0:
            expires, released, there = lots[index]
            if released > released_by + INSTANT or expires + INSTANT < good_until:
                index += 1
                continue
            taken.append((expires, share := min(there, quantity)))
            quantity, lots[index][2] = quantity - share, there - share
            self.level[material] -= share
            if share == there:
                del lots[index]
        return taken

    def write_off(self, material: str, now: float) -> float:
        lots, gone = self._lots.get(material, []), 0.0
        while lots and lots[0][0] <= now + INSTANT:
            gone += lots.pop(0)[2]
        self.level[material] -= gone
        return gone
