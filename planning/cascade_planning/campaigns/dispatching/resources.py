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
        self._changes = {name: [hour for hour, _ in steps] for name, steps in site.renewables.items()}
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
        if self._room_at(name, start) + TOLERANCE < amount:
            return False
        changes = self._changes[name]
        hours = changes[bisect_right(changes, start + INSTANT) : bisect_right(changes, end)]
        for begins, _, _ in self._bookings[name]:
            if start < begins < end:
                hours.append(begins)
        return not hours or min(self._room_at(name, hour) for hour in hours) + TOLERANCE >= amount

    def _room_at(self, name: str, hour: float) -> float:
        moment = hour + INSTANT
        _, room = self._capacities[name][bisect_right(self._changes[name], moment) - 1]
        for begins, ends, held in self._bookings[name]:
            if begins <= moment < ends:
                room -= held
        return room
