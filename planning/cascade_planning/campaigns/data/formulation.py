"""What the campaign model is built from: a site, and the choices among its variants."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.site import Site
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
        """Whether the model is a relaxation of the real problem.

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
