"""The company's lanes. What lacks goods leaves in part, and the rest waits for them."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

from cascade_planning.simulation.company.calendar import DAY, SLACK
from cascade_planning.simulation.company.customers import Customers, Need
from cascade_planning.simulation.company.stock import DUST, Lot, Place, quantity_of
from cascade_planning.simulation.company.world import DELIVER, RECEIVE, SEND, World
from cascade_schemas.actuals import ReceivedGoods, ShippedGoods
from cascade_schemas.orders import Order
from cascade_schemas.rows import Lane

UNPLANNED = "unplanned"


@dataclass(eq=False)
class _Shipment:
    order: Order
    lane: Lane
    left: float


class Shipping:
    """Customers get the planned deliveries, and at the last moment whatever else is in stock for them."""

    def __init__(self, world: World, customers: Customers, until: int) -> None:
        self._world, self._customers, case = world, customers, world.case
        self._sites = {row.site: row for row in case.sites}
        self._lanes = {lane.identity(): lane for lane in case.lanes}
        self._contracts = {(row.site, row.material): row for row in case.outsourcing}
        self._orders: set[_Shipment] = set()
        self._waiting: defaultdict[Place, list[_Shipment]] = defaultdict(list)
        self._owed: defaultdict[Place, list[tuple[Need, Lane]]] = defaultdict(list)
        self._needs: defaultdict[Place, list[Need]] = defaultdict(list)
        self._loaded: defaultdict[tuple[object, ...], float] = defaultdict(float)
        for need in customers.needs:
            self._needs[need.site, need.material].append(need)
            for lane in self._lanes_to(need):
                if (leaves := need.due - _lead(lane) - 1) < until:
                    world.at(leaves, DELIVER, partial(self._fall_due, need, lane))
        world.on_release.append(lambda place: world.at(world.now, SEND, partial(self._hear, place)))

    def take_orders(self, orders: list[Order], until: int) -> None:
        """They replace those that have not left."""
        world = self._world
        self._orders, self._waiting = set(), defaultdict(list)
        for order in orders:
            if order.kind != "make" and (start := world.calendar.second(order.start)) < until:
                key = order.origin, order.destination, order.material
                days = self._contracts[key[1:]].lead_days if not order.origin else 0
                lane = self._lanes.get(key) or Lane.model_construct(
                    origin=key[0], destination=key[1], material=key[2], lead_days=days
                )
                self._orders.add(shipment := _Shipment(order, lane, order.quantity))
                world.at(start, DELIVER if order.kind == "deliver" else SEND, partial(self._try, shipment))

    def _lanes_to(self, need: Need) -> list[Lane]:
        if self._sites[need.site].own:
            return [Lane(origin=need.site, destination=need.site, material=need.material)]
        return [lane for key, lane in self._lanes.items() if key[1:] == (need.site, need.material)]

    def _hear(self, place: Place) -> None:
        owed = self._owed[place] = [each for each in self._owed[place] if each[0].open > DUST]
        for need, lane in sorted(owed, key=lambda each: each[0].rank[0]):
            self._deliver(need, lane, need.open, UNPLANNED)
        for shipment in self._waiting.pop(place, []):
            self._try(shipment)

    def _fall_due(self, need: Need, lane: Lane) -> None:
        self._deliver(need, lane, need.open, UNPLANNED)
        self._owed[lane.origin, lane.material].append((need, lane))

    def _try(self, shipment: _Shipment) -> None:
        if shipment not in self._orders:
            return
        order, calendar = shipment.order, self._world.calendar
        good_until = calendar.second(order.expires) - SLACK if order.expires else 0
        if order.kind == "deliver":
            due = calendar.second(order.due or order.end)
            needs = (
                need
                for need in self._needs[order.destination, order.material]
                if need.order == order.customer_order
            )
            for need in sorted(
                (n for n in needs if n.order or n.due <= due + SLACK), key=lambda n: n.due < due - SLACK
            ):
                shipment.left -= self._deliver(need, shipment.lane, shipment.left, order.order, good_until)
            return
        shipment.left -= self._send(shipment.lane, shipment.left, order.order, good_until)
        if shipment.left > DUST * max(1.0, order.quantity):
            self._waiting[order.origin, order.material].append(shipment)

    def _deliver(self, need: Need, lane: Lane, quantity: float, order: str, good_until: int = 0) -> float:
        arrives = self._world.now + _lead(lane)
        if self._world.case.settings.unmet_demand == "lose" and arrives > need.due + SLACK:
            return 0.0
        sent = self._send(lane, min(quantity, need.open), order, good_until, need)
        self._customers.serve(need, sent, arrives)
        return sent

    def _send(
        self, lane: Lane, quantity: float, order: str, good_until: int, need: Need | None = None
    ) -> float:
        world, origin, key = self._world, (lane.origin, lane.material), lane.identity()
        arrives, load = world.now + _lead(lane), (*key, world.calendar.interval(world.now))
        if lane.capacity is not None:
            quantity = min(quantity, lane.capacity - self._loaded[load])
        if quantity <= DUST:
            return 0.0
        lots = [Lot(quantity, expires=world.expiry(lane.material, world.now))]
        if world.stores.keeps(origin):
            lots = world.stores.usable(
                origin, world.now, max(good_until, arrives + round(lane.min_life_days * DAY) - SLACK)
            )
        quantity = min(quantity, quantity_of(lots))
        if quantity <= DUST or quantity < lane.min_quantity - DUST:
            return 0.0
        lots, number = world.stores.take(lots, quantity), next(world.numbers)
        self._loaded[load] += quantity
        self._book(lane, lots, arrives)
        is_bought = lane.origin in self._sites and not self._sites[lane.origin].own
        cells = {
            "document": str(number),
            "site": lane.destination,
            "origin": lane.origin,
            "material": lane.material,
        }
        shipped, customer = world.calendar.moment(world.now), need.order if need else ""
        report = ShippedGoods(
            shipped=shipped, quantity=quantity, order=order, customer_order=customer, **cells
        )
        world.reports["shipped_goods"].append(report)
        if need is None and self._sites[lane.destination].own:
            world.under_way[number] = lots
            late = world.luck.delay(key, world.now) if is_bought and _lead(lane) else 0
            world.at(arrives + late, RECEIVE, partial(self._receive, report, number, is_bought))
        return quantity

    def _receive(self, sent: ShippedGoods, number: int, tested: bool) -> None:
        world = self._world
        world.put((sent.site, sent.material), world.under_way.pop(number), tested)
        cells = sent.model_dump(include={"document", "site", "origin", "material", "quantity"})
        received = world.calendar.moment(world.now)
        world.reports["received_goods"].append(ReceivedGoods(received=received, order=sent.document, **cells))

    def _book(self, lane: Lane, lots: list[Lot], arrives: int) -> None:
        """Goods change hands as they leave."""
        world, books, key = self._world, self._world.books, lane.identity()
        if not lane.origin:
            lots[0].cost = self._contracts[key[1:]].cost
            return
        origin, destination = self._sites[lane.origin], self._sites[lane.destination]
        price = world.materials[lane.material].price if origin is destination else books.price(key, arrives)
        for lot in lots:
            each = lot.cost if price is None and destination.own else price or 0.0
            charges = lane.freight_cost + books.duty(key, arrives, each)
            if origin is destination or not destination.own:
                income = -each if destination.kind == "waste" else each
                books.earn(lane.origin, world.now, lot.quantity * (income - charges - lot.cost))
            elif origin.own and books.entity_of[lane.origin] == books.entity_of[lane.destination]:
                lot.cost += charges
            else:
                gain = each - lot.cost if origin.own else 0.0
                if gain:
                    books.earn(lane.origin, world.now, lot.quantity * gain)
                    lot.prepaid += gain * books.tax_rate(lane.origin, world.calendar.period(world.now))
                lot.margin, lot.cost = lot.margin + gain, each + charges


def _lead(lane: Lane) -> int:
    return round(lane.lead_days * DAY)
