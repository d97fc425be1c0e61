"""What is in use of a site's resources, as the dispatcher moves through time."""

import math
from bisect import bisect_right

from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.inventory import TOLERANCE
from cascade_planning.domain.time_grid import INSTANT


class ResourceUsage:
    """The bookings of each renewable resource, and what is left of each consumable one."""

    def __init__(self, site: Site) -> None:
        self.checks = 0
        """How often a renewable resource has been checked, for the count of work."""
        self._capacities = site.renewables
        self._bookings: dict[str, list[tuple[float, float, float]]] = {name: [] for name in site.renewables}
        """Start, end and amount."""
        self._left = {
            name: math.inf if row.capacity is None else row.capacity for name, row in site.consumables.items()
        }

    def lacking(self, step: Step, start: float) -> str | None:
        """A resource that would run short at some instant of the batch."""
        for name, amount in step.renewable_use.items():
            if not self._has_room(name, amount, start, start + step.processing - INSTANT):
                return name
        for name, amount in step.consumable_use.items():
            if amount > self._left[name] + TOLERANCE:
                return name
        return None

    def book(self, step: Step, start: float, now: float) -> None:
        """Hold the batch's renewable resources, and forget the bookings that ended by `now`."""
        for name, amount in step.renewable_use.items():
            bookings = [booking for booking in self._bookings[name] if booking[1] > now]
            bookings.append((start, start + step.processing, amount))
            self._bookings[name] = bookings

    def consume(self, step: Step) -> None:
        """Use up the batch's consumable resources."""
        for name, amount in step.consumable_use.items():
            self._left[name] -= amount

    def _has_room(self, name: str, amount: float, start: float, end: float) -> bool:
        """Room can only shrink where the capacity changes or another booking begins."""
        self.checks += 1
        capacities, bookings = self._capacities[name], self._bookings[name]
        hours = [start]
        if len(capacities) > 1:
            first = bisect_right(capacities, (start + INSTANT, math.inf))
            hours += [hour for hour, _ in capacities[first : bisect_right(capacities, (end, math.inf))]]
        hours += [begins for begins, _, _ in bookings if start < begins < end]
        for hour in hours:
            moment = hour + INSTANT
            used = sum([held for begins, ends, held in bookings if begins <= moment < ends])
            _, capacity = capacities[bisect_right(capacities, (moment, math.inf)) - 1]
            if used + amount > capacity + TOLERANCE:
                return False
        return True
