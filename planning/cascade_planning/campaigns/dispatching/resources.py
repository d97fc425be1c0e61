"""Who and what is in use at a site, as the dispatcher moves through time."""

import math
from bisect import bisect_right

from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.domain.time_grid import INSTANT

DUST = 1e-7


class Crews:
    """Pinned batches have their resources set aside from the beginning."""

    def __init__(self, site: Site) -> None:
        self._limits = site.resources
        self._held: dict[str, list[tuple[float, float, float]]] = {name: [] for name in site.resources}
        self.left = {
            name: math.inf if row.capacity is None else row.capacity for name, row in site.bulk.items()
        }
        """Of each bulk resource."""

    def lacking(self, step: Step, start: float) -> str | None:
        """A resource that would run short at some instant of the batch."""
        end = start + step.processing - INSTANT
        for name, amount in step.renewable_use.items():
            limits, held = self._limits[name], self._held[name]
            first = bisect_right(limits, (start + INSTANT, math.inf)) - 1
            changes = (hour for hour, _ in limits[first + 1 : bisect_right(limits, (end, math.inf))])
            for hour in (start, *changes, *(begins for begins, _, _ in held if start < begins < end)):
                used = sum(taken for begins, ends, taken in held if begins <= hour + INSTANT < ends)
                if used + amount > limits[bisect_right(limits, (hour + INSTANT, math.inf)) - 1][1] + DUST:
                    return name
        return next(
            (name for name, amount in step.consumable_use.items() if amount > self.left[name] + DUST), None
        )

    def take(self, step: Step, start: float, now: float, burns: bool = True) -> None:
        for name, amount in step.renewable_use.items():
            self._held[name] = [span for span in self._held[name] if span[1] > now]
            self._held[name].append((start, start + step.processing, amount))
        for name, amount in step.consumable_use.items() if burns else ():
            self.left[name] -= amount
