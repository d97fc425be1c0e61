"""The executable profit: the books of what the campaigns do, and of the enterprise plan after them."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit.campaigns.spending import spending
from cascade_planning.audit.enterprise.books import Books, Trade
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.network.replay import NetworkReplay
from cascade_planning.audit.report import summed
from cascade_schemas.campaigns import Delivery
from cascade_schemas.rows import Lane

HEADINGS = {"changeover_costs": "batch_costs", "outsourcing": "purchases"}
"""Where the income statement puts the kinds of a site's spending that are not headings of it."""


def booked_profit(network: NetworkReplay) -> float:
    """The profit after tax, with the campaigns in place of the enterprise plan for as long as they run."""
    books = Books(network.enterprise)
    books.book_operations(after=network.last)
    for row in network.dispatches:
        if row.destination == row.site:
            books.sell(row.site, row.material, row.interval, row.quantity)

    trade = [*_later_trade(network), *_campaign_trade(network)]
    for name, site in network.sites.items():
        for kind, interval, money in spending(site):
            books.book(name, interval, HEADINGS.get(kind, kind), money)
        for delivery in site.plan.deliveries:
            if delivery.kind == "overflow":
                disposal_cost = network.enterprise.materials[delivery.material].disposal_cost
                books.book(name, delivery.interval, "write_offs", disposal_cost * delivery.quantity)
            elif delivery.kind == "waste":
                trade += _waste_trade(books, name, delivery)
    books.close(trade)
    return books.total("profit")


def missing_stock_value(network: NetworkReplay) -> float:
    """What the rest of the enterprise plan counts on and the campaigns do not leave, at its highest value."""
    if network.last == network.enterprise.horizon:
        return 0.0
    missing = summed(_planned_stock(network))
    for material, quantity in _stock_left(network):
        missing[material] = missing.get(material, 0.0) - quantity
    values = _material_values(network.enterprise)
    return sum(values.get(material, 0.0) * max(0.0, quantity) for material, quantity in missing.items())


def _later_trade(network: NetworkReplay) -> Iterator[Trade]:
    """The enterprise plan's shipments that no campaign plan sends or receives."""
    for row in network.enterprise.plan.shipments:
        handled_in = row.interval if row.origin in network.sites else row.arrival_interval
        if handled_in > network.last:
            yield (row.origin, row.destination, row.material), row.arrival_interval, row.quantity


def _campaign_trade(network: NetworkReplay) -> Iterator[Trade]:
    enterprise = network.enterprise
    for purchase in network.purchases:
        interval = enterprise.closing(enterprise.hour(purchase.arrives))
        yield (purchase.origin, purchase.site, purchase.material), interval, purchase.quantity
    for row in network.dispatches:
        if row.destination != row.site:
            interval = enterprise.closing(network.arrival_hour(row))
            yield (row.site, row.destination, row.material), interval, row.quantity


def _waste_trade(books: Books, site: str, waste: Delivery) -> Iterator[Trade]:
    """Send the waste to the waste sites, the cheapest first."""
    enterprise = books.replay

    def unit_cost(lane: Lane) -> float:
        fee, _ = books.terms.band((site, lane.destination, lane.material, enterprise.period(waste.interval)))
        return fee + lane.freight_cost

    left = waste.quantity
    for lane in sorted(enterprise.waste_lanes(site, waste.material), key=unit_cost):
        sent = left if lane.capacity is None else min(left, lane.capacity)
        arrival_interval = enterprise.closing(enterprise.arrival_hour(lane, waste.interval))
        yield (site, lane.destination, lane.material), min(enterprise.horizon, arrival_interval), sent
        left -= sent


def _planned_stock(network: NetworkReplay) -> Iterator[tuple[str, float]]:
    """What the enterprise plan has at own sites, and between them, when the campaigns end."""
    for (_, material, interval), quantity in network.enterprise.stock.items():
        if interval == network.last:
            yield material, quantity
    for row in network.enterprise.plan.shipments:
        between_own_sites = row.origin in network.sites and row.destination in network.sites
        if between_own_sites and row.interval <= network.last < row.arrival_interval:
            yield row.material, row.quantity


def _stock_left(network: NetworkReplay) -> Iterator[tuple[str, float]]:
    """What the campaigns leave at own sites, and between them."""
    for site in network.sites.values():
        for (material, interval), quantity in site.stock.items():
            if interval == network.last:
                yield material, quantity
    for row in network.transfers:
        if network.still_in_transit(row):
            yield row.material, row.quantity


def _material_values(enterprise: InventoryReplay) -> dict[str, float]:
    """Each material's highest price. One that is never traded is worth what can be made from it."""
    values: dict[str, float] = defaultdict(float)
    values.update({name: row.price for name, row in enterprise.materials.items() if row.price})
    for row in enterprise.plan.transfer_prices:
        if enterprise.sites[row.destination].kind != "waste":
            values[row.material] = max(values[row.material], row.price)
    while True:
        known = len(values)
        for recipe in enterprise.recipes.values():
            _value_inputs(recipe, values)
        if len(values) == known:
            return values


def _value_inputs(recipe: list[tuple[str, float]], values: dict[str, float]) -> None:
    """Give each input that has no value yet the value of the outputs that a unit of it makes."""
    output_value = sum(ratio * values.get(material, 0.0) for material, ratio in recipe if ratio > 0)
    if not output_value:
        return
    for material, ratio in recipe:
        if ratio < 0:
            values.setdefault(material, output_value / -ratio)
