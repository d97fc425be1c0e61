"""A format 2 plan's orders, parted at the present into those that have started and those that have not."""

import math
from collections.abc import Iterable, Iterator, Mapping

from cascade_planning.domain.lookup import Lookup, grouped, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.actuals import Journal
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.orders import LastOrder, Order


def still_to_start(case: Case, orders: Iterable[Order]) -> tuple[LastOrder, ...]:
    """The orders from the present on that the case still has a lane, contractor or line for.

    A campaign under way is cut to the batches that have not started.
    """
    grid, ways = TimeGrid(case.settings), Lookup(case).ways
    routes = {lane.identity() for lane in case.lanes}
    routes |= {("", row.site, row.material) for row in case.outsourcing}
    routes |= {(row.site, row.site, row.material) for row in case.demand}
    left = []
    for order in orders:
        way = ways.get((order.origin, order.line, order.task, order.mode))
        if order.kind == "make" and way:
            left += _unstarted_batches(grid, order, way.cycle_hours)
        elif order.kind != "make" and (order.origin, order.destination, order.material) in routes:
            left += [order] if grid.hour(order.start) >= grid.now - INSTANT else []
    return tuple(LastOrder(**vars(order)) for order in left)


def goods_sent(journal: Journal, grid: TimeGrid, orders: Iterable[Order]) -> tuple[Order, ...]:
    """The journal's purchases, transfers and deliveries, brought up to the present from the plan in force."""
    since = [order for order in orders if grid.hour(order.start) >= journal.hour - INSTANT]
    return tuple(
        order
        for order in (*journal.orders, *since)
        if order.kind != "make" and grid.hour(order.start) < grid.now - INSTANT
    )


def as_campaigns(
    grid: TimeGrid, orders: Iterable[Order], planned: Mapping[str, CampaignPlan]
) -> dict[str, CampaignPlan]:
    """The `make` orders by site, with the downtime that the sites have placed.

    Unlike the sites' own campaigns, they agree with the goods that move, and cover the whole horizon.
    """
    made = grouped((order for order in orders if order.kind == "make"), lambda order: order.origin)
    return {
        site: CampaignPlan(
            campaigns=tuple(_campaign(grid, order) for order in made[site]),
            placed_downtime=planned[site].placed_downtime if site in planned else (),
        )
        for site in {**made, **planned}
    }


def from_format_1(case: Case, journal: Journal) -> Journal:
    """The journal of format 1 plans, with what they sent as orders, so that the past outlives the change."""
    orders = tuple(_format_1_orders(case, journal))
    return journal.model_copy(update={"orders": orders, "shipments": (), "outsourced": (), "since": 0.0})


def _unstarted_batches(grid: TimeGrid, order: Order, cycle: float) -> list[Order]:
    start, batches = grid.hour(order.start), order.batches or 0
    begun = max(0, math.ceil((grid.now - INSTANT - start) / cycle))
    if begun >= batches:
        return []
    if not begun:
        return [order]
    rest = {
        "start": grid.moment(max(grid.now, start + begun * cycle)),
        "batches": batches - begun,
        "quantity": tidy(order.quantity * (batches - begun) / batches),
        "status": "started",
    }
    return [order.model_copy(update=rest)]


def _campaign(grid: TimeGrid, order: Order) -> Campaign:
    return Campaign(
        site=order.origin,
        start_hour=grid.hour(order.start),
        end_hour=grid.hour(order.end),
        starts=order.start,
        ends=order.end,
        **order.model_dump(include={"line", "task", "mode", "batches", "quantity"}),
    )


def _format_1_orders(case: Case, journal: Journal) -> Iterator[Order]:
    """In format 1 goods leave as an interval ends, and our own sites' customers are served then too."""
    grid, own = TimeGrid(case.settings), set(case.own_sites())
    markets = {row.site for row in case.sites if row.kind == "market"}

    def sent(
        origin: str, destination: str, material: str, quantity: float, hours: tuple[float, float]
    ) -> Order:
        is_sale = destination in markets or origin == destination
        return Order(
            order="",
            kind="deliver" if is_sale else "move" if origin in own else "buy",
            origin=origin,
            destination=destination,
            material=material,
            quantity=quantity,
            start=grid.moment(hours[0]),
            end=grid.moment(hours[1]),
            due=grid.moment(grid.end(grid.first_ending_from(hours[1]))),
        )

    lead_days = {lane.identity(): lane.lead_days for lane in case.lanes}
    for row in journal.shipments:
        lane, hour = (row.origin, row.destination, row.material), grid.end(row.interval)
        yield sent(*lane, row.quantity, (hour, hour + 24 * lead_days.get(lane, 0.0)))
    for bought in journal.outsourced:
        hour = grid.hour(bought.arrives)
        yield sent("", bought.site, bought.material, bought.quantity, (hour, hour))
    for wanted in case.demand:
        interval = grid.containing(wanted.date) if wanted.date and wanted.site in own else 0
        if 0 < interval < grid.first:
            hour = grid.end(interval)
            yield sent(wanted.site, wanted.site, wanted.material, wanted.quantity, (hour, hour))
