"""What must leave a site: its own demand, or the outbound commitments of its targets."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cascade_planning.domain.demand import LAST_PRIORITY, DemandLine
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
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
    required: bool = False
    """Whether a plan that is short of it is no plan."""
    priority: int = LAST_PRIORITY
    weight: float = 0.0
    """Format 2: what a unit that is not on time costs the search, beyond money."""
    due: dict[int, float] = field(default_factory=dict, compare=False)
    """Quantities by bucket."""


class Commitment(NamedTuple):
    """A quantity that is to leave at an hour. Format 1 rounds the hour to an interval's end."""

    due: float
    material: str
    terms: DemandClass
    quantity: float
    order: str = ""
    good_until: float = 0.0
    """It takes only lots that last until this hour."""


def rounded_commitments(lookup: Lookup, site: str, targets: SiteTargets | None) -> list[Commitment]:
    """Under format 1. The site disposes of its waste by itself, so that is no commitment."""
    grid, settings = TimeGrid(lookup.case.settings), lookup.case.settings
    if targets is not None:
        rows = zip(targets.outbound, outbound_commitments(lookup, targets), strict=True)
        found = [(row.interval, commitment) for row, commitment in rows if row.late_penalty]
    else:
        backlogs, required, found = settings.unmet_demand != "lose", settings.unmet_demand == "forbid", []
        for row in lookup.case.demand:
            if row.site == site and row.date:
                terms = DemandClass(site, row.penalty, backlogs, required=required)
                found.append((grid.containing(row.date), Commitment(0.0, row.material, terms, row.quantity)))
    return [one._replace(due=grid.end(interval)) for interval, one in found if interval in grid.intervals]


def outbound_commitments(lookup: Lookup, targets: SiteTargets) -> Iterator[Commitment]:
    """Each outbound row at its own time, or at the present if that has passed."""
    now = max(0.0, lookup.hour(lookup.case.settings.now))
    for row in targets.outbound:
        terms = DemandClass(
            destination=row.destination,
            penalty=row.late_penalty,
            backlogs=row.may_be_late,
            lead_hours=24 * row.lead_days,
            life_hours=24 * row.min_life_days,
            lane_capacity=row.lane_capacity or math.inf,
        )
        due = max(now, lookup.hour(row.leaves))
        yield Commitment(due, row.material, terms, row.quantity, row.order, lookup.hour(row.expires))


def own_commitments(lines: Iterable[DemandLine], unmet_demand: str, until: float) -> Iterator[Commitment]:
    """A site's own demand under format 2. Only what is due by `until` can be required."""
    for line in lines:
        required = unmet_demand == "forbid" and line.due <= until + INSTANT
        backlogs = unmet_demand == "backlog"
        terms = DemandClass(line.site, line.penalty, backlogs, required=required, priority=line.priority)
        yield Commitment(line.due, line.material, terms, line.quantity, line.order)


def demand_classes(commitments: Iterable[Commitment], buckets: TimeGrid) -> dict[str, list[DemandClass]]:
    """By material, in the order in which they are served: the dearest first, and then what cannot wait."""
    found: dict[str, dict[DemandClass, DemandClass]] = {}
    for one in sorted(commitments, key=_dearest_first):
        due = found.setdefault(one.material, {}).setdefault(one.terms, one.terms).due
        bucket = max(buckets.first, buckets.first_ending_from(one.due))
        due[bucket] = due.get(bucket, 0.0) + one.quantity
    return {material: list(classes) for material, classes in found.items()}


def _dearest_first(one: Commitment) -> tuple[float, bool, str, str, float]:
    terms = one.terms
    return -terms.penalty, terms.backlogs, terms.destination, one.material, one.due
