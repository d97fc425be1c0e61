"""What must leave a site: its own demand, or the outbound commitments of its targets."""

import math
from dataclasses import dataclass, field

from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class Orders:
    """Those for one material that no rule tells apart."""

    destination: str
    penalty: float
    waits: bool
    """What is not sent on time may follow later."""
    lead_hours: float = 0.0
    life_hours: float = 0.0
    """To be left on arrival."""
    room: float = math.inf
    due: dict[int, float] = field(default_factory=dict, compare=False)


def orders_of(
    case: Case, site: str, targets: SiteTargets | None, intervals: range
) -> dict[str, list[Orders]]:
    """By material, in the order in which they are served: the dearest first, and then what cannot wait."""
    calendar, waits = TimeGrid(case.settings), case.settings.unmet_demand != "lose"
    rows = [
        (row.material, Orders(site, row.penalty, waits), calendar.containing(row.date), row.quantity)
        for row in (case.demand if targets is None else ())
        if row.site == site and row.date
    ]
    for sent in (sent for sent in (targets.outbound if targets else ()) if sent.late_penalty):
        lane = 24 * sent.lead_days, 24 * sent.min_life_days, sent.lane_capacity or math.inf
        orders = Orders(sent.destination, sent.late_penalty, sent.may_be_late, *lane)
        rows.append((sent.material, orders, sent.interval, sent.quantity))
    found: dict[str, dict[Orders, Orders]] = {}
    for material, orders, interval, quantity in sorted(
        rows, key=lambda row: (-row[1].penalty, row[1].waits, row[1].destination, row[0], row[2])
    ):
        if quantity and interval in intervals:
            due = found.setdefault(material, {}).setdefault(orders, orders).due
            due[interval] = due.get(interval, 0.0) + quantity
    return {material: list(classes) for material, classes in found.items()}
