"""A site's inventory. Where it expires or awaits release it is kept by lot: first expired, first out."""

import math
from bisect import insort

from cascade_planning.campaigns.data.site import Site
from cascade_planning.domain.time_grid import INSTANT

TOLERANCE = 1e-7
"""A quantity below this is rounding error."""
Withdrawal = list[tuple[float, float]]
"""The expiry hour and the quantity of each lot that was drawn on."""


class Inventory:
    """What is in stock at the dispatcher's present moment."""

    def __init__(self, site: Site) -> None:
        self.now = 0.0
        self.level = dict.fromkeys(site.stores, 0.0)
        """With what awaits release, and what has expired since the last interval closed."""
        self._lots: dict[str, list[list[float]]] = {material: [] for material in site.lot_tracked}
        """Expiry, release and quantity, in that order."""

    def add(self, material: str, quantity: float, released: float, expires: float) -> None:
        """Receive a lot."""
        self.level[material] += quantity
        if material in self._lots:
            insort(self._lots[material], [expires, released, quantity])

    def has(self, material: str, quantity: float, now: float) -> bool:
        """Whether so much is released and in date."""
        if self.level[material] + TOLERANCE < quantity:
            return False
        if material not in self._lots:
            return True
        for expires, released, available in self._lots[material]:
            if released <= now + INSTANT and expires + INSTANT >= now:
                quantity -= available
                if quantity < TOLERANCE:
                    break
        return quantity < TOLERANCE

    def take(self, material: str, quantity: float, released_by: float, good_until: float) -> Withdrawal:
        """Withdraw as much of `quantity` as there is in lots that are released and last long enough."""
        if material not in self._lots:
            quantity = max(0.0, min(quantity, self.level[material]))
            self.level[material] -= quantity
            return [(math.inf, quantity)]
        lots, taken, index = self._lots[material], [], 0
        while index < len(lots) and quantity > 0:
            expires, released, available = lots[index]
            if released > released_by + INSTANT or expires + INSTANT < good_until:
                index += 1
                continue
            share = min(available, quantity)
            taken.append((expires, share))
            quantity -= share
            self.level[material] -= share
            lots[index][2] = available - share
            if share == available:
                del lots[index]
        return taken

    def write_off(self, material: str, now: float) -> float:
        """Remove the lots that have expired, and return their quantity."""
        lots, expired = self._lots[material], 0.0
        while lots and lots[0][0] <= now + INSTANT:
            expired += lots.pop(0)[2]
        self.level[material] -= expired
        return expired

    def usable(self, material: str, released_by: float, good_until: float) -> float:
        """How much there is in lots that are released and last long enough."""
        if material not in self._lots:
            return self.level[material]
        lots = self._lots[material]
        return sum(
            lot[2] for lot in lots if lot[1] <= released_by + INSTANT and lot[0] + INSTANT >= good_until
        )

    def lots(self, material: str) -> list[tuple[float, float]]:
        """The expiry hour and the quantity of all that is in stock."""
        if material not in self._lots:
            return [(math.inf, self.level[material])]
        return [(expires, quantity) for expires, _, quantity in self._lots[material]]


class LoggedInventory(Inventory):
    """It also records when each level changes, for the costs that accrue in real time."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.changes: dict[str, list[tuple[float, float]]] = {material: [] for material in site.stores}
        """Hours and signed quantities, in no order."""

    def add(self, material: str, quantity: float, released: float, expires: float) -> None:
        """Receive a lot. One that has expired on the way goes as it comes."""
        super().add(material, quantity, released, max(expires, self.now - 2 * INSTANT))
        self.changes[material].append((self.now, quantity))

    def take(self, material: str, quantity: float, released_by: float, good_until: float) -> Withdrawal:
        """Withdraw as much of `quantity` as there is in lots that are released and last long enough."""
        before = self.level[material]
        taken = super().take(material, quantity, released_by, good_until)
        self.changes[material].append((self.now, self.level[material] - before))
        return taken

    def write_off(self, material: str, now: float) -> float:
        """Remove the lots that have expired, each as of its expiry, and return their quantity."""
        lots = self._lots[material]
        self.changes[material] += [(lot[0], -lot[2]) for lot in lots if lot[0] <= now + INSTANT]
        return super().write_off(material, now)
