"""What the company's lines and lanes share: the clock, the stores, the books and the reports."""

from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count

from cascade_planning.simulation.company.books import Books
from cascade_planning.simulation.company.calendar import DAY, NEVER, Calendar
from cascade_planning.simulation.company.luck import Luck
from cascade_planning.simulation.company.stock import Lot, Place, Stores
from cascade_schemas.actuals import Actual
from cascade_schemas.case import Case

RECEIVE, SEND, DELIVER, MAKE, CLOSE = range(5)
"""The order of what happens at one instant."""


class World:
    """A discrete-event simulation."""

    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.calendar, self.luck = case, Calendar(case), Luck(case.settings, seed)
        self.now = self.calendar.opens
        self.books = Books(case, self.calendar)
        self.stores = Stores(case, self.books, self.now)
        self.materials = {row.material: row for row in case.materials}
        self.under_way: dict[int, list[Lot]] = {}
        """The goods in transit and in batches."""
        self.reports: defaultdict[str, list[Actual]] = defaultdict(list)
        """By table, since they were last collected."""
        self.on_release: list[Callable[[Place], None]] = []
        self.numbers = count(1)
        self._agenda: list[tuple[int, int, int, Callable[[], None]]] = []

    def at(self, second: int, step: int, happen: Callable[[], None]) -> None:
        """Something that is to happen then, or at once if that is past."""
        heappush(self._agenda, (max(second, self.now), step, next(self.numbers), happen))

    def run(self, until: int) -> None:
        """Goods that arrive at that instant are there. Nothing else of it happens yet."""
        while self._agenda and self._agenda[0][:2] <= (until, RECEIVE):
            self.now, _, _, happen = heappop(self._agenda)
            happen()
        self.now = until

    def expiry(self, material: str, born: int) -> int:
        """Of a fresh lot."""
        days = self.materials[material].shelf_life_days
        return NEVER if days is None else born + round(days * DAY)

    def put(self, place: Place, lots: list[Lot], tested: bool) -> None:
        """Goods come into a store, or are used up where none is kept."""
        if not self.stores.keeps(place):
            self.books.earn(place[0], self.now, -sum(lot.quantity * lot.cost for lot in lots))
            return
        released = self.now + (round(self.materials[place[1]].qc_days * DAY) if tested else 0)
        for lot in lots:
            lot.released = released
        self.stores.at(place, self.now).extend(lots)
        self.at(released, RECEIVE, lambda: self._tell(place))

    def _tell(self, place: Place) -> None:
        for listener in self.on_release:
            listener(place)
