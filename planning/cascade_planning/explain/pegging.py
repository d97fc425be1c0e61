"""Which orders the goods of each order come from. Within a lot, the first released is the first out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.replay.calendar import Calendar
from cascade_planning.enterprise.replay.flows import Flows, Purpose
from cascade_planning.enterprise.replay.store import DUST, Parcel
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.rows import Stock


@dataclass(eq=False)
class Move:
    """One batch, one shipment or sale, or a row of opening stock, with the goods that went into it."""

    source: Order | Stock
    start: float = 0.0
    inputs: list["Peg"] = field(default_factory=list)


class Peg(NamedTuple):
    """Goods that come from a move."""

    move: Move
    material: str
    quantity: float
    released: float
    """The hour from which they could be used."""


class Pegging(Flows):
    """The plan's own replay, which also notes where the goods of each take came from."""

    def __init__(self, case: Case, orders: Sequence[Order]) -> None:
        self.deliveries: list[tuple[Order, Move]] = []
        self._queues: defaultdict[tuple[str, str, float], list[tuple[float, int, Peg]]] = defaultdict(list)
        self._turns = count()
        self._move: Move
        super().__init__(Lookup(case), Calendar(case.settings), orders)

    def _open(self, row: Stock) -> None:
        self._move = Move(row)
        super()._open(row)

    def _make(self, order: Order, hour: float) -> None:
        self._move = Move(order, hour)
        super()._make(order, hour)

    def _send(self, order: Order, hour: float) -> None:
        self._move = Move(order, hour)
        super()._send(order, hour)
        if order.origin != order.destination:
            self._draw(order.origin, order.material, self.trips[-1].lots)
        if order.kind == "deliver":
            self.deliveries.append((order, self._move))

    def _use(self, site: str, material: str, hour: float, lots: list[Parcel], purpose: Purpose) -> None:
        super()._use(site, material, hour, lots, purpose)
        self._draw(site, material, lots)

    def _expect(self, place: Place, arrives: float, released: float, expires: float, quantity: float) -> None:
        super()._expect(place, arrives, released, expires, quantity)
        peg = Peg(self._move, place[1], quantity, released)
        heappush(self._queues[*place, expires], (released, next(self._turns), peg))

    def _draw(self, site: str, material: str, lots: list[Parcel]) -> None:
        for expires, quantity in lots:
            queue, wanted = self._queues[site, material, expires], quantity
            while queue and wanted > DUST:
                released, turn, peg = heappop(queue)
                self._move.inputs.append(peg._replace(quantity=min(wanted, peg.quantity)))
                if peg.quantity > wanted + DUST:
                    heappush(queue, (released, turn, peg._replace(quantity=peg.quantity - wanted)))
                wanted -= peg.quantity
