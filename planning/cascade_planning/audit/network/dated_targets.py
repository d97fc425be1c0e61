"""The audit of the sites' targets under format 2: they must be the plan's orders, on their real times."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from cascade_planning.audit.report import indexed, mismatches, summed
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order
from cascade_schemas.targets import SiteTargets

Quantities = Iterator[tuple[tuple[object, ...], float]]
"""Each with all the other cells of its row that the plan decides."""
INBOUND = ("order", "origin", "site", "material", "unit", "arrives", "interval", "expires", "qc_days")
OUTBOUND = (
    *("order", "site", "destination", "material", "unit", "leaves", "interval", "expires"),
    *("may_be_late", "lead_days", "min_life_days", "lane_capacity"),
)


class DatedHandover(DatedFacts):
    """A plan's orders, and the targets that they were split into."""

    def __init__(self, case: Case, plan: EnterprisePlan, targets: Mapping[str, SiteTargets]) -> None:
        super().__init__(case)
        self.plan, self.targets = plan, targets

    def handed(self, table: str, columns: tuple[str, ...]) -> Quantities:
        """One table of targets, over all sites."""
        for targets in self.targets.values():
            for row in getattr(targets, table):
                yield tuple(getattr(row, column) for column in columns), row.quantity

    def timed(self, moment: datetime) -> tuple[datetime, int]:
        """The moment, with its interval."""
        return moment, self.interval_of(self.hour(moment))


def orders_reach_their_sites(handover: DatedHandover) -> Iterator[str]:
    """Each site has the orders that start or end there, as the plan has them and in its order."""
    ends = ((site, order) for order in handover.plan.orders for site in {order.origin, order.destination})
    at_site = indexed(ends, lambda pair: pair[0])
    for site, targets in handover.targets.items():
        planned = tuple(order for _, order in at_site[site])
        if tuple(targets.orders) == planned:
            continue
        differing = sorted({order.order for order in set(targets.orders) ^ set(planned)})
        for name in differing:
            yield f"orders.csv of {site} differs from the plan in order {name}"
        if not differing:
            yield f"orders.csv of {site} repeats an order, or is not in the plan's sequence"


def inbound_adds_up(handover: DatedHandover) -> Iterator[str]:
    """The sites expect the lots that the orders bring, when they arrive and with the life that they have."""
    handed = summed(handover.handed("inbound", INBOUND))
    yield from mismatches("inbound.csv", handed, summed(_arriving(handover)))


def outbound_adds_up(handover: DatedHandover) -> Iterator[str]:
    """The sites are to send each transfer and delivery when it starts, on the terms of its lane."""
    handed = summed(handover.handed("outbound", OUTBOUND))
    yield from mismatches("outbound.csv", handed, summed(_leaving(handover)))


RULES = (orders_reach_their_sites, inbound_adds_up, outbound_adds_up)


def _arriving(handover: DatedHandover) -> Quantities:
    shipments = indexed(handover.plan.shipments, lambda row: row.order)
    for order in handover.plan.orders:
        if order.kind not in ("buy", "move") or order.destination not in handover.own:
            continue
        material, cells = handover.materials[order.material], (*_names(order), *handover.timed(order.end))
        if order.origin:
            qc_days = 0 if order.origin in handover.own else material.qc_days
            for lot in shipments[order.order]:
                yield (*cells, lot.expires, qc_days), lot.quantity
        elif material.shelf_life_days is None:
            yield (*cells, None, 0), order.quantity
        else:
            life = timedelta(seconds=int(86_400 * material.shelf_life_days + 5e-4))
            yield (*cells, order.start + life, 0), order.quantity


def _leaving(handover: DatedHandover) -> Quantities:
    for order in handover.plan.orders:
        if order.kind not in ("move", "deliver"):
            continue
        between_our_sites = order.kind == "move" and order.destination in handover.own
        may_be_late = between_our_sites or handover.settings.unmet_demand != "lose"
        lane = handover.lanes.get((order.origin, order.destination, order.material))
        terms = (lane.lead_days, lane.min_life_days, lane.capacity) if lane else (0, 0, None)
        cells = *_names(order), *handover.timed(order.start), order.expires, may_be_late, *terms
        yield cells, order.quantity


def _names(order: Order) -> tuple[str, ...]:
    return order.order, order.origin, order.destination, order.material, order.unit
