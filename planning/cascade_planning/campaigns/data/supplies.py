"""What a site has without making it: its opening stock, and the goods that arrive."""

import math
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import Span
from cascade_schemas.campaigns import Arrival
from cascade_schemas.rows import Stock
from cascade_schemas.targets import SiteTargets


class Supply(NamedTuple):
    """Opening stock, or goods that arrive. Times are hours."""

    hour: float
    material: str
    quantity: float
    released: float
    expires: float


def promised_arrivals(lookup: Lookup, targets: SiteTargets) -> list[Arrival]:
    """The targets' inbound goods, each released once its quality control is over.

    Targets may be older than the case, so a supplier's goods wait at least as long as the case says.
    """
    suppliers = {name for name, row in lookup.sites.items() if row.kind == "supplier"}
    arrivals = []
    for row in targets.inbound:
        material = lookup.materials[row.material]
        days = max(row.qc_days, material.qc_days if row.origin in suppliers else 0.0)
        cells = row.model_dump(include=set(Arrival.model_fields))
        cells["released"] = row.arrives + timedelta(seconds=round(86_400 * days))
        cells["unit"] = material.unit if lookup.case.settings.dated else ""
        arrivals.append(Arrival(**cells))
    return arrivals


def supplies_of(lookup: Lookup, site: str, arrivals: Iterable[Arrival], span: Span) -> list[Supply]:
    """All that is there by the end of `span`, which runs from the present, in order of time."""
    (now, horizon), supplies = span, []
    for row in lookup.case.stock:
        if row.site == site:
            hour = max(now, lookup.hour(row.arrives))
            supplies.append(Supply(hour, row.material, row.quantity, hour, _expiry(lookup, row, now)))
    for arrival in arrivals:
        hour, released = max(now, lookup.hour(arrival.arrives)), max(now, lookup.hour(arrival.released))
        expires = lookup.hour(arrival.expires) if arrival.expires else math.inf
        supplies.append(Supply(hour, arrival.material, arrival.quantity, released, expires))
    in_time = [supply for supply in supplies if supply.hour <= horizon]
    return sorted(supply for supply in in_time if not lookup.storage(site, supply.material).on_demand)


def _expiry(lookup: Lookup, row: Stock, now: float) -> float:
    """With no date, its life starts at the present, or under format 2 when it was sent if that is later."""
    if row.expires:
        return lookup.hour(datetime.combine(row.expires, time())) + row.expiry_hour
    days = lookup.materials[row.material].shelf_life_days
    if days is None:
        return math.inf
    if row.arrives and lookup.case.settings.dated:
        place = row.site, row.material
        leads = [lane.lead_days for lane in lookup.case.lanes if (lane.destination, lane.material) == place]
        now = max(now, lookup.hour(row.arrives) - 24 * min(leads, default=0.0))
    return now + 24 * days
