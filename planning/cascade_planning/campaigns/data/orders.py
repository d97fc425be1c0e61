"""What must leave a site: its own demand, or the outbound commitments of its targets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class DemandClass:
    """The orders for one material that no rule tells apart."""

    destination: str
    penalty: float
    backlogs: bool
    """Whether what is not sent on time may follow later."""
    lead_hours: float = 0.0
    life_hours: float = 0.0
    """The shelf life that must be left on arrival."""
    lane_capacity: float = math.inf
    due: dict[int, float] = field(default_factory=dict, compare=False)
    """Quantities by interval."""


class _Order(NamedTuple):
    material: str
    terms: DemandClass
    interval: int
    quantity: float


def demand_classes(
    case: Case, site: str, targets: SiteTargets | None, intervals: range
) -> dict[str, list[DemandClass]]:
    """By material, in the order in which they are served: the dearest first, and then what cannot wait."""
    orders = _own_demand(case, site) if targets is None else _commitments(targets)
    found: dict[str, dict[DemandClass, DemandClass]] = {}
    for order in sorted(orders, key=_priority):
        if order.quantity and order.interval in intervals:
            due = found.setdefault(order.material, {}).setdefault(order.terms, order.terms).due
            due[order.interval] = due.get(order.interval, 0.0) + order.quantity
    return {material: list(classes) for material, classes in found.items()}


def _priority(order: _Order) -> tuple[float, bool, str, str, int]:
    terms = order.terms
    return -terms.penalty, terms.backlogs, terms.destination, order.material, order.interval


def _own_demand(case: Case, site: str) -> Iterator[_Order]:
    calendar, backlogs = TimeGrid(case.settings), case.settings.unmet_demand != "lose"
    for row in case.demand:
        if row.site == site and row.date:
            terms = DemandClass(site, row.penalty, backlogs)
            yield _Order(row.material, terms, calendar.containing(row.date), row.quantity)


def _commitments(targets: SiteTargets) -> Iterator[_Order]:
    for row in targets.outbound:
        if row.late_penalty:
            terms = DemandClass(
                destination=row.destination,
                penalty=row.late_penalty,
                backlogs=row.may_be_late,
                lead_hours=24 * row.lead_days,
                life_hours=24 * row.min_life_days,
                lane_capacity=row.lane_capacity or math.inf,
            )
            yield _Order(row.material, terms, row.interval, row.quantity)
