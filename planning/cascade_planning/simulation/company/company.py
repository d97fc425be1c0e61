"""The company as a planner meets it: orders go in, and actuals and demand come out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import partial

from cascade_planning.simulation.company.calendar import DAY, in_force
from cascade_planning.simulation.company.customers import Customers
from cascade_planning.simulation.company.lines import Line
from cascade_planning.simulation.company.shipping import Shipping
from cascade_planning.simulation.company.stock import Lot, Place, quantity_of
from cascade_planning.simulation.company.world import CLOSE, RECEIVE, World
from cascade_schemas.actuals import Actuals, ReceivedGoods
from cascade_schemas.case import Case
from cascade_schemas.enterprise import TransferPrice
from cascade_schemas.orders import Order
from cascade_schemas.rows import Demand, Stock


class Company:
    """It runs from the case's present to `end`, with the noise that the case's settings give."""

    def __init__(self, case: Case, seed: int, end: datetime, history: Sequence[Demand] = ()) -> None:
        world = self._world = World(case, seed)
        calendar, until = world.calendar, world.calendar.second(end)
        self._customers = Customers(case, calendar, world.luck, history)
        self._shipping, self._lines = Shipping(world, self._customers, until), list[Line]()
        at_site: defaultdict[str, list[Line]] = defaultdict(list)
        for site, name in dict.fromkeys((row.site, row.line) for row in case.line_tasks):
            self._lines.append(Line(world, site, name, at_site[site], until))
            at_site[site].append(self._lines[-1])
        for row in case.stock:
            self._open(row)
        for stop in (row for row in case.downtime if row.cost and calendar.second(row.start) >= world.now):
            world.at(calendar.second(stop.start), CLOSE, partial(self._pay, stop.site, stop.cost))
        for interval in range(calendar.interval(world.now + 1), calendar.interval(until) + 1):
            world.at(calendar.edge(interval), CLOSE, self._make_room)

    def demand(self) -> tuple[Demand, ...]:
        """The demand table as it now stands."""
        return self._customers.known_at(self._world.now)

    def real_demand(self) -> tuple[Demand, ...]:
        """The table as it will stand in the end."""
        return self._customers.known_at(self._world.now + 10**6 * DAY)

    def run(self, orders: Sequence[Order], prices: Iterable[TransferPrice], until: datetime) -> Actuals:
        """Carry out the orders up to a time, and report all that has happened since the last call."""
        world, end = self._world, self._world.calendar.second(until)
        soon = [order for order in orders if order.start < until]
        world.books.choose(prices)
        self._shipping.take_orders(soon, end)
        for line in self._lines:
            line.take_orders(soon)
        world.run(end)
        reports, world.reports = world.reports, defaultdict(list)
        return Actuals.model_validate(reports)

    def on_hand(self) -> dict[Place, float]:
        """What has been released and is still good."""
        world = self._world
        return {
            place: quantity_of(world.stores.usable(place, world.now, world.now + 1))
            for place in world.stores.lots
        }

    def figures(self) -> dict[str, float]:
        """So far. Margins between our sites count only once the goods have left the group."""
        world = self._world
        stored = [lot for place in world.stores.lots for lot in world.stores.at(place, world.now)]
        lots = [*stored, *(lot for goods in world.under_way.values() for lot in goods)]
        unrealised = sum(lot.quantity * (lot.margin - lot.prepaid) for lot in lots)
        return {
            "profit": world.books.after_tax(world.now) - unrealised,
            "service_level": self._customers.service_level(world.now),
            "write_offs": world.books.write_offs,
            "inventory_value": sum(lot.quantity * (lot.cost - lot.margin) for lot in lots),
        }

    def _open(self, row: Stock) -> None:
        world, calendar = self._world, self._world.calendar
        arrives = max(world.now, calendar.second(row.arrives)) if row.arrives else world.now
        leads = [
            lane.lead_days
            for lane in world.case.lanes
            if (lane.destination, lane.material) == (row.site, row.material)
        ]
        expires = world.expiry(row.material, max(world.now, arrives - round(min(leads, default=0) * DAY)))
        if row.expires:
            expires = calendar.end_of(row.expires, row.expiry_hour)
        lots, number = [Lot(row.quantity, row.unit_cost, expires=expires)], next(world.numbers)
        if arrives > world.now:
            world.under_way[number] = lots
            world.at(arrives, RECEIVE, partial(self._receive, row, number))
        elif world.stores.keeps((row.site, row.material)):
            world.put((row.site, row.material), lots, tested=False)

    def _receive(self, row: Stock, number: int) -> None:
        world = self._world
        world.put((row.site, row.material), world.under_way.pop(number), tested=False)
        cells = row.model_dump(include={"site", "material", "quantity"})
        report = ReceivedGoods(
            document=str(number), received=world.calendar.moment(world.now), order=row.lot, **cells
        )
        world.reports["received_goods"].append(report)

    def _pay(self, site: str, cost: float) -> None:
        self._world.books.earn(site, self._world.now, -cost)

    def _make_room(self) -> None:
        world, day = self._world, self._world.calendar.day(self._world.now - 1)
        usual = {(row.site, row.material): row.capacity for row in world.case.storage}
        for place in list(world.stores.lots):
            rows = (
                r
                for r in world.case.storage_limits
                if (r.site, r.material) == place and r.capacity is not None
            )
            row = in_force(rows, day)
            if (capacity := row.capacity if row else usual.get(place)) is not None:
                world.stores.make_room(place, capacity, world.now)
