"""What the campaign model is built from: a site, and the choices among its variants."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.orders import DemandClass
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.time_grid import INSTANT, free_hours, merged

Sequencing = Literal["flow", "slots", "none"]
"""How an interval's campaigns are ordered: by a commodity flow, by the thesis's slots, or not at all."""


@dataclass(frozen=True)
class CampaignData:
    """With no `buffer` the model admits every real plan, but ignores one stage waiting for another.

    `buffer` is the share of an interval's intermediates that must be in stock as it opens.
    """

    site: Site
    buffer: float = 0.0
    sequencing: Sequencing = "flow"

    @property
    def gives_bound(self) -> bool:
        """Whether no real plan scores more than the model. Under format 2 its costs are only estimates."""
        return self.is_relaxation and not self.site.dated

    @property
    def is_relaxation(self) -> bool:
        """Whether the model admits every real plan.

        A batch that ends before its cycle does takes less of the line than the model counts.
        """
        if self.buffer or self.sequencing == "slots":
            return False
        return all(step.processing >= step.cycle for step in self.site.all_steps())

    @cached_property
    def sequenced_lines(self) -> list[Line]:
        """The lines on which the order of campaigns matters."""
        if self.sequencing == "none":
            return []
        return [line for line in self.site.lines if _order_matters(line)]

    @cached_property
    def free_hours(self) -> dict[tuple[str, int], float]:
        """By line and interval. Of downtime that may move, only the hours that it always takes count."""
        site, calendar, hours = self.site, self.site.calendar, {}
        for number, line in enumerate(site.lines):
            own = [stop for stop in site.movable_stops if stop.line == number]
            stops = merged([*line.stops, *((stop.latest, stop.earliest + stop.row.hours) for stop in own)])
            for t in site.intervals:
                hours[line.name, t] = max(0.0, free_hours(stops, calendar.start(t), calendar.end(t)))
        return hours

    @cached_property
    def most_batches(self) -> dict[tuple[str, int], int]:
        """The most that can end on each line in each interval."""
        most = {}
        for line in self.site.lines:
            quickest = min(min(step.cycle, step.processing) for step in line.ways.values())
            for t in self.site.intervals:
                most[line.name, t] = math.ceil(self.free_hours[line.name, t] / quickest - 1e-9)
        return most

    @cached_property
    def stocked(self) -> list[str]:
        """The materials that have an inventory, which are those not there on demand."""
        return [material for material, store in self.site.stores.items() if not store.on_demand]

    @cached_property
    def supplied(self) -> dict[tuple[str, int], float]:
        """Opening stock and arrivals, by material and interval."""
        site, supplied = self.site, dict[tuple[str, int], float]()
        for supply in site.supplies:
            key = supply.material, max(site.first, site.calendar.first_ending_from(supply.hour))
            supplied[key] = supplied.get(key, 0.0) + supply.quantity
        return supplied

    @cached_property
    def buckets_of(self) -> dict[int, list[int]]:
        """The buckets that make up each of the case's intervals."""
        return dict(grouped(self.site.intervals, self.site.interval_of))

    @cached_property
    def capacities(self) -> dict[tuple[str, int], float]:
        """What each limited store may hold, by the bucket that ends each reported interval."""
        site, found = self.site, {}
        for material in self.stocked:
            for interval, buckets in self.buckets_of.items():
                if interval <= site.reported and site.capacity(material, interval) < math.inf:
                    found[material, buckets[-1]] = site.capacity(material, interval)
        return found

    @property
    def closing_bucket(self) -> int:
        """The one that ends the last reported interval."""
        return self.buckets_of[self.site.reported][-1]

    def safety_stock(self, material: str, bucket: int) -> float:
        """The safety stock as the bucket ends, if falling below it costs anything."""
        site = self.site
        if not site.stores[material].safety_penalty and material not in site.safety_weights:
            return 0.0
        if not site.dated:
            return site.stores[material].safety_stock
        steps = pairwise([*site.safety.get(material, ()), (math.inf, 0.0)])
        end = site.calendar.end(bucket) + INSTANT
        return next((level for (_, level), (until, _) in steps if until > end), 0.0)

    def waiting_intervals(self, demand: DemandClass, bucket: int) -> float:
        """How many times its penalty is due on what is short as the bucket ends."""
        site = self.site
        if not site.dated or not demand.backlogs or bucket == site.last:
            return 1.0
        return site.calendar.hours(bucket + 1) / site.grid.hours(site.interval_of(bucket + 1))

    def shortfall_weight(self, demand: DemandClass, bucket: int) -> float:
        """What a unit that is short as the bucket ends costs the search, beyond money."""
        site = self.site
        if not demand.backlogs or bucket == site.last:
            return demand.weight
        return demand.weight * max(PARAMS.least_wait, site.calendar.hours(bucket + 1) / site.horizon)

    def set_up_states(self, line: Line) -> list[str]:
        """The tasks that the line can be set up for: its own, and the last that it ran."""
        if not line.last_task or line.last_task in line.steps:
            return list(line.steps)
        return [*line.steps, line.last_task]

    def may_expire(self, material: str, interval: int) -> bool:
        """Whether any lot could be written off by the interval's end."""
        return self._first_expiry.get(material, math.inf) <= self.site.calendar.end(interval) + INSTANT

    @cached_property
    def _first_expiry(self) -> dict[str, float]:
        site = self.site
        first = {material: site.calendar.now + site.life(material) for material in site.stores}
        for supply in site.supplies:
            first[supply.material] = min(first[supply.material], supply.expires)
        return first


def _order_matters(line: Line) -> bool:
    if any(hours or cost for hours, cost in line.changeovers.values()):
        return True
    return any(step.processing != step.cycle or step.row.min_batches > 1 for step in line.ways.values())
