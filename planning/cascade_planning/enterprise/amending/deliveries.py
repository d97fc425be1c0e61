"""Match deliveries to the demand as it now stands, and serve what has none."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from cascade_planning.domain.demand import LAST_PRIORITY, DemandLine
from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.supply import Sources, Supply, Want
from cascade_planning.enterprise.amending.timeline import DUST
from cascade_planning.enterprise.dating.stores import is_enough
from cascade_planning.enterprise.dating.timetable import aim, last_second
from cascade_planning.enterprise.replay.flows import STEPS
from cascade_schemas.orders import Order
from cascade_schemas.rows import Lane


class Name(NamedTuple):
    """What a delivery says of its demand."""

    site: str
    material: str
    due: datetime
    order: str


def by_name(grid: TimeGrid, lines: Iterable[DemandLine]) -> dict[Name, DemandLine]:
    """Lines that a delivery cannot tell apart count as one, on the terms of the first."""
    named: dict[Name, DemandLine] = {}
    for line in lines:
        name = Name(line.site, line.material, grid.moment(max(line.due, grid.now)), line.order)
        first = named.get(name)
        named[name] = first._replace(quantity=first.quantity + line.quantity) if first else line
    return named


def deliveries_by_name(grid: TimeGrid, orders: Iterable[Order]) -> defaultdict[Name, list[Order]]:
    """Each list is in order of arrival. What has become overdue is due at the present."""
    named: defaultdict[Name, list[Order]] = defaultdict(list)
    now = grid.moment(grid.now)
    for order in sorted((order for order in orders if order.kind == "deliver"), key=lambda order: order.end):
        due = max(order.due or now, now)
        named[Name(order.destination, order.material, due, order.customer_order)].append(order)
    return named


def on_time(name: Name, deliveries: Iterable[Order]) -> float:
    """What they bring by the due time."""
    return sum(order.quantity for order in deliveries if order.end <= name.due)


def beyond(deliveries: list[Order], quantity: float) -> Iterator[tuple[Order, float]]:
    """Each delivery that takes the total over a quantity, and how much of it may stay."""
    for order in deliveries:
        if not is_enough(quantity, order.quantity):
            yield order, tidy(quantity) if quantity > DUST else 0.0
        quantity = max(0.0, quantity - order.quantity)


class Deliverer:
    """Serves demand without moving any order that is there."""

    def __init__(self, board: Board, sources: Sources) -> None:
        self._board, self._routes, self._sources = board, board.routes, sources

    def by_its_due_time(self, line: DemandLine, quantity: float) -> float:
        """As much as can be on time and pays. Safety stock is used last."""
        return self._if_it_pays(line, lambda: self._by(line, quantity, line.due))

    def as_soon_as_possible(self, line: DemandLine, quantity: float) -> float:
        """As much as can come within the horizon, on the first day that all of that can."""
        board, first_day = self._board, math.floor(line.due / 24 + INSTANT) + 1
        last_day = math.floor(self._routes.horizon / 24 + INSTANT)

        def could_have(day: int, wanted: float) -> float:
            mark = board.mark()
            got = self._by(line, wanted, 24.0 * day)
            board.undo(mark)
            return got

        most, day, step = 0.0, first_day - 1, 1
        low = high = day
        while day < last_day and not is_enough(most, quantity):
            earlier, day, step = day, min(day + step, last_day), 2 * step
            if (got := could_have(day, quantity)) > most + DUST:
                most, low, high = got, earlier, day
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_enough(could_have(middle, most), most) else (middle, high)
        return self._if_it_pays(line, lambda: self._by(line, most, 24.0 * high)) if most else 0.0

    def comes_before_money(self, line: DemandLine) -> bool:
        """Whether it is served whatever that costs."""
        settings = self._routes.case.settings
        is_unpriced = settings.service_first and not line.penalty
        return is_unpriced or line.priority != LAST_PRIORITY or settings.unmet_demand == "forbid"

    def margin(self, line: DemandLine) -> float:
        """About what serving a unit gains."""
        routes, place = self._routes, (line.site, line.material)
        period = routes.calendar.period(routes.interval_of(min(line.due, routes.horizon)))
        lanes = [lane for lane in self._lanes(line) if lane.origin != lane.destination]
        prices = [routes.trade.terms(lane.origin, *place, period).high for lane in lanes]
        price = max(prices, default=routes.materials[line.material].price)
        return price + line.penalty - self._sources.costs.cost.get(place, 0.0)

    def _if_it_pays(self, line: DemandLine, serve: Callable[[], float]) -> float:
        board = self._board
        mark, spent, makes = board.mark(), board.changeover_cost, len(board.orders)
        got = serve()
        needs_work = any(order.kind in ("buy", "make") for order in list(board.orders.values())[makes:])
        pays = got * self.margin(line) > board.changeover_cost - spent
        if needs_work and not pays and not self.comes_before_money(line):
            board.undo(mark)
            return 0.0
        return got

    def _by(self, line: DemandLine, quantity: float, hour: float) -> float:
        """At noon if all can be there then, which leaves some slack."""
        board, mark = self._board, self._board.mark()
        if aim(hour) < hour and is_enough(self._at(line, quantity, aim(hour), True), quantity):
            return quantity
        board.undo(mark)
        got = self._at(line, quantity, hour, True)
        return got if is_enough(got, quantity) else got + self._at(line, quantity - got, hour, False)

    def _at(self, line: DemandLine, quantity: float, hour: float, keep_safety: bool) -> float:
        routes, got = self._routes, 0.0
        cells = {"due": routes.calendar.moment(line.due), "customer_order": line.order}
        for may_make in (False, True):
            for lane in self._lanes(line):
                leaves = last_second(hour - 24 * lane.lead_days)
                if leaves >= routes.now - INSTANT and not is_enough(got, quantity):
                    want = Want(line[:2], hour, STEPS["deliver"], quantity - got, hour, may_make)
                    if is_enough(want.quantity, lane.min_quantity):
                        supply = Supply(self._board, self._sources, keep_safety)
                        got += supply.send(lane, leaves, want, **cells)
        return got

    def _lanes(self, line: DemandLine) -> list[Lane]:
        if self._routes.sites[line.site].own:
            return [Lane(origin=line.site, destination=line.site, material=line.material)]
        return [source for source in self._sources.of(line[:2]) if isinstance(source, Lane)]
