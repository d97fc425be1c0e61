"""The lines' hours as requirements planning books them, within the limits that the sites have set."""

import math

from cascade_planning.enterprise.data.keys import BatchKey, LineKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.data.site_limits import Campaign, site_limits
from cascade_planning.enterprise.strategies.reservations import Reservations


class Capacity:
    """Its counters live in the reservations, so they are undone with them."""

    def __init__(self, data: Network, reserved: Reservations) -> None:
        self._data, self._reserved = data, reserved
        self._limits = site_limits(data)
        self._frozen = set(filter(data.is_frozen, data.grid.intervals))

    def planned(self, key: BatchKey) -> int:
        """The batches booked so far."""
        return round(self._reserved.counters.get(key, 0))

    def least(self, key: BatchKey) -> int:
        """The fewest batches that may be added."""
        campaign = self._campaign_to_start(key)
        return campaign.least if campaign else 1

    def most(self, key: BatchKey, even_frozen: bool = False) -> int:
        """The most batches that may be added."""
        if key.interval in self._frozen and not even_frozen:
            return 0
        row, line = self._data.line_tasks[key[:3]], LineKey(key.site, key.line, key.interval)
        counters = self._reserved.counters
        hours = self._data.hours[line] - counters.get(line, 0.0)
        limit = self._limits.get(line)
        if limit:
            campaign = self._campaign_to_start(key)
            set_ups = counters.get((line, "set-ups"), 0.0) + (campaign.set_up_hours if campaign else 0.0)
            hours = min(hours, limit.hours + limit.carried - set_ups - counters.get(line, 0.0))
        most = math.floor(hours / row.cycle_hours + 1e-9)
        if row.max_batches is not None:
            most = min(most, row.max_batches - self.planned(key))
        return max(0, most)

    def book(self, key: BatchKey, batches: int) -> int:
        """Take the hours, and return the interval by whose end the inputs must be at the site."""
        line = LineKey(key.site, key.line, key.interval)
        hours = batches * self._data.line_tasks[key[:3]].cycle_hours
        campaign = self._campaign_to_start(key)
        if campaign:
            self._reserved.count((line, "set-ups"), campaign.set_up_hours)
        self._reserved.count(line, hours)
        self._reserved.count(key, batches)
        limit = self._limits.get(line)
        if limit is None or limit.hours_after_wait is None:
            return key.interval
        if self._reserved.counters.get((line, "waiting"), 0.0) + hours > limit.hours_after_wait:
            return key.interval - 1
        self._reserved.count((line, "waiting"), hours)
        return key.interval

    def _campaign_to_start(self, key: BatchKey) -> Campaign | None:
        limit = self._limits.get(LineKey(key.site, key.line, key.interval))
        return limit.campaigns.get(key) if limit and not self.planned(key) else None
