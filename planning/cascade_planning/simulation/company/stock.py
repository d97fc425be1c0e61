"""The company's stores."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from cascade_planning.simulation.company.books import Books
from cascade_planning.simulation.company.calendar import DAY, NEVER
from cascade_schemas.case import Case

Place = tuple[str, str]
DUST = 1e-6


@dataclass
class Lot:
    """Money is for each unit."""

    quantity: float
    cost: float = 0.0
    """To the entity that has it."""
    margin: float = 0.0
    """What our own sites have earned on it so far."""
    prepaid: float = 0.0
    """The tax on that margin."""
    expires: int = NEVER
    released: int = 0


def quantity_of(lots: Iterable[Lot]) -> float:
    """In all."""
    return sum(lot.quantity for lot in lots)


def merged(lots: list[Lot], quantity: float, added: float) -> Lot:
    """A quantity of new goods that bears all the cost of these lots, and more."""
    each = [
        sum(lot.quantity * getattr(lot, name) for lot in lots) / quantity
        for name in ("cost", "margin", "prepaid")
    ]
    return Lot(quantity, each[0] + added / quantity, each[1], each[2])


class Stores:
    """First expired is first out. They must be asked in order of time."""

    def __init__(self, case: Case, books: Books, opens: int) -> None:
        self._books, self._own = books, set(case.own_sites())
        self._storage = {(row.site, row.material): row for row in case.storage}
        self._disposal = {row.material: row.disposal_cost for row in case.materials}
        self.lots: defaultdict[Place, list[Lot]] = defaultdict(list)
        self._charged: defaultdict[Place, int] = defaultdict(lambda: opens)

    def keeps(self, place: Place) -> bool:
        """Elsewhere there is always enough."""
        return place[0] in self._own and not (place in self._storage and self._storage[place].on_demand)

    def at(self, place: Place, now: int) -> list[Lot]:
        """The lots that are still good, once holding has been charged and the others written off."""
        lots, since = self.lots[place], self._charged[place]
        if place in self._storage:
            days = sum(lot.quantity * max(0, min(now, lot.expires) - since) for lot in lots) / DAY
            self._books.earn(place[0], now, -days * self._storage[place].holding_cost)
        self._charged[place] = now
        self.write_off(place, [lot for lot in lots if lot.expires < now], now)
        lots[:] = [lot for lot in lots if lot.expires >= now and lot.quantity > 0]
        return lots

    def usable(self, place: Place, now: int, good_until: int = 0) -> list[Lot]:
        """In the order of use."""
        lots = (lot for lot in self.at(place, now) if lot.released <= now and lot.expires >= good_until)
        return sorted(lots, key=lambda lot: lot.expires)

    def take(self, lots: list[Lot], quantity: float) -> list[Lot]:
        """Out of these lots, as far as they go."""
        taken = []
        for lot in lots:
            if quantity > 0:
                taken.append(replace(lot, quantity=min(quantity, lot.quantity)))
                lot.quantity, quantity = lot.quantity - taken[-1].quantity, quantity - taken[-1].quantity
        return taken

    def write_off(self, place: Place, lots: list[Lot], now: int) -> None:
        """The caller takes them out of the store."""
        cost = sum(lot.quantity * (lot.cost + self._disposal[place[1]]) for lot in lots)
        self._books.earn(place[0], now, -cost)
        self._books.write_offs += cost - sum(lot.quantity * lot.margin for lot in lots)

    def make_room(self, place: Place, capacity: float, now: int) -> None:
        """Write off the oldest of what is over a capacity."""
        lots = sorted(self.at(place, now), key=lambda lot: lot.expires)
        if quantity_of(lots) > capacity + DUST:
            self.write_off(place, self.take(lots, quantity_of(lots) - capacity), now)
