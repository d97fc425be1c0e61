"""Textbook material requirements planning, regenerated at each replan, for comparison.

It nets requirements against stock, receipts and safety stock, level by level, with period order quantities,
whole batches, minimums and lead-time offsets. Capacity is infinite, and sources get their quotas in turn.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time
from itertools import count

from cascade_planning.domain.dated_limits import DaysOfCover
from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.data.costs import Source
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_planning.simulation.sourcing import Sourcing
from cascade_schemas.case import Case
from cascade_schemas.orders import Order
from cascade_schemas.rows import Lane, LineTask

LOT_HOURS = 14 * 24
"""One order covers the requirements of this long."""
LIFE_SHARE = 0.25
"""Of a shelf life: the most that an order covers, and that a purchase comes early."""
QUEUE_HOURS = 72
"""Allowed in each line's lead time, besides the changeover and the run."""
MARGIN_HOURS = 24
"""Goods are planned to come this long before they are needed."""
DUST = 1e-6


class Mrp:
    """It remembers only what each source has been given, for the quotas."""

    def __init__(self, sourcing: Sourcing) -> None:
        self._sourcing, self._numbers = sourcing, count(1)
        self.given: defaultdict[Source, float] = defaultdict(float)

    def orders(self, case: Case, released_before: datetime) -> tuple[Order, ...]:
        """Purchases, campaigns and transfers. Customers are served from stock as their dates come."""
        run = _Run(Routes(case), self._sourcing, defaultdict(float, self.given), self._numbers)
        for source, order in run.planned:
            self.given[source] += order.quantity if order.start < released_before else 0.0
        return (*(order for _, order in run.planned), *run.waste())


class _Run:
    def __init__(
        self, routes: Routes, sourcing: Sourcing, given: defaultdict[Source, float], numbers: Iterator[int]
    ) -> None:
        self._routes, self._sourcing, self._given, self._numbers = routes, sourcing, given, numbers
        self._cover = DaysOfCover(routes, routes.demand_lines)
        self._needs: defaultdict[Place, list[tuple[float, float]]] = defaultdict(list)
        self._receipts: defaultdict[Place, list[list[float]]] = defaultdict(list)
        """Each as its hour, its expiry and its quantity."""
        self.planned: list[tuple[Source, Order]] = []
        for row in routes.case.stock:
            self._receipts[row.site, row.material].append(
                [routes.hour(row.arrives), routes.expiry_of(row), row.quantity]
            )
        for line in routes.demand_lines:
            lanes = [
                (each, share) for each, share in sourcing.quotas[line[:2]].items() if isinstance(each, Lane)
            ]
            if routes.sites[line.site].own:
                self._needs[line[:2]].append((line.due, line.quantity))
            for lane, share in () if routes.sites[line.site].own else lanes:
                self._needs[lane.origin, line.material].append(
                    (line.due - 24 * lane.lead_days, share * line.quantity)
                )
        for firm in (row for row in routes.case.firm_batches if row.batches):
            way = routes.line_tasks[firm.site, firm.line, firm.task]
            self._make(way, firm.batches, routes.hour(datetime.combine(firm.date.date(), time())))
        for node in routes.downstream_first:
            if len(node) == 2 and routes.keeps_stock(node[0], node[1]):
                self._net((node[0], node[1]))

    def waste(self) -> Iterator[Order]:
        """What nothing uses goes at once."""
        routes = self._routes
        for lane in routes.case.lanes:
            if routes.sites[lane.destination].kind == "waste":
                used = sum(quantity for _, quantity in self._needs[lane.origin, lane.material])
                held = sum(
                    r.quantity
                    for r in routes.case.stock
                    if (r.site, r.material) == (lane.origin, lane.material)
                )
                if held and not used:
                    yield self._shipment(lane, held, routes.now)

    def _net(self, place: Place) -> None:
        routes, lots = self._routes, self._receipts[place]
        needs = sorted(
            [(routes.now, 0.0), *(each for each in self._needs[place] if each[0] <= routes.horizon)]
        )
        lot_hours = min(LOT_HOURS, LIFE_SHARE * routes.life(place[1]))
        for index, (hour, quantity) in enumerate(needs):
            # An open order that comes within the lead time counts, since a new one would be no sooner.
            soonest = max(hour, routes.now + self._own_lead(place))
            good = sorted(
                (lot for lot in lots if lot[0] <= soonest and lot[1] >= hour), key=lambda lot: lot[1]
            )
            short = quantity + self._safety(place, hour) - sum(lot[2] for lot in good)
            if short > DUST and self._sourcing.quotas[place]:
                later = sum(each for when, each in needs[index + 1 :] if when < hour + lot_hours)
                coming = sum(lot[2] for lot in lots if soonest < lot[0] < hour + lot_hours)
                got = self._order(place, short + max(0.0, later - coming), hour - MARGIN_HOURS)
                good.append([hour, max(hour, routes.now) + routes.life(place[1]), got])
                lots.append(good[-1])
            for lot in good:
                taken = min(lot[2], quantity)
                lot[2], quantity = lot[2] - taken, quantity - taken
            lots[:] = [lot for lot in lots if lot[2] > DUST]

    def _safety(self, place: Place, hour: float) -> float:
        routes = self._routes
        stated = routes.limits.safety_stock(*place, routes.calendar.moment(hour).date())
        return max(stated, self._cover.quantity(*place, hour) if routes.storage(*place).safety_days else 0.0)

    def _own_lead(self, place: Place) -> float:
        leads = (
            24 * s.lead_days if isinstance(s, Lane) else processing(s) for s in self._sourcing.quotas[place]
        )
        return min(leads, default=math.inf)

    def _order(self, place: Place, quantity: float, due: float) -> float:
        routes, quotas = self._routes, self._sourcing.quotas[place]
        source = min(quotas, key=lambda each: (self._given[each] + quantity / 2) / quotas[each])
        if isinstance(source, Lane):
            margin = min(24 * routes.case.settings.purchase_margin_days, LIFE_SHARE * routes.life(place[1]))
            due -= 0 if routes.keeps_stock(source.origin, place[1]) else margin
            quantity, leaves = (
                max(quantity, source.min_quantity),
                due - 24 * source.lead_days - routes.testing(source),
            )
            self._needs[source.origin, place[1]].append((max(routes.now, leaves), quantity))
            self.planned.append((source, self._shipment(source, quantity, max(routes.now, leaves))))
        else:
            size = routes.made_by(source)[place[1]]
            batches = max(source.min_batches, math.ceil(quantity / size - DUST))
            quantity = batches * size
            self._run(source, batches, due - 24 * routes.materials[place[1]].qc_days)
        self._given[source] += quantity
        return quantity

    def _make(self, way: LineTask, batches: int, due: float) -> None:
        self._run(way, batches, due)
        for material, quantity in self._routes.made_by(way).items():
            self._receipts[way.site, material].append(
                [due, due + self._routes.life(material), batches * quantity]
            )

    def _run(self, way: LineTask, batches: int, due: float) -> None:
        routes, moment = self._routes, self._routes.calendar.moment
        into = grouped(routes.case.changeovers, lambda row: (row.site, row.equipment, row.to_task))[
            way.identity()
        ]
        length = (batches - 1) * way.cycle_hours + processing(way)
        start = max(routes.now, due - length - QUEUE_HOURS - max((row.hours for row in into), default=0.0))
        for material, ratio in routes.inputs[way.task].items():
            self._needs[way.site, material].append((start, ratio * way.batch_size * batches))
        product = routes.main_output(way.task)
        order = Order(
            order=f"MRP-{next(self._numbers)}",
            kind="make",
            origin=way.site,
            destination=way.site,
            material=product,
            quantity=batches * routes.made_by(way).get(product, 0.0),
            line=way.line,
            task=way.task,
            batches=batches,
            start=moment(start),
            end=moment(start + length),
        )
        self.planned.append((way, order))

    def _shipment(self, lane: Lane, quantity: float, leaves: float) -> Order:
        routes = self._routes
        is_ours = lane.origin in routes.sites and routes.sites[lane.origin].own
        return Order(
            order=f"MRP-{next(self._numbers)}",
            kind="move" if is_ours else "buy",
            origin=lane.origin,
            destination=lane.destination,
            material=lane.material,
            quantity=quantity,
            start=routes.calendar.moment(leaves),
            end=routes.calendar.moment(leaves + 24 * lane.lead_days),
        )
