"""The lines' hours as requirements planning books them, within the limits that the sites have set."""

import math
from collections.abc import Hashable, Iterator

from cascade_planning.enterprise.data.keys import BatchKey, LineKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.data.pools import NO_SET_UP, Pool, SetUp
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


class PooledCapacity(Capacity):
    """Under format 2: a bucket's spare hours pass to the next, and each run has its set-up."""

    def least(self, key: BatchKey) -> int:
        """The fewest batches that may be added."""
        return self._set_up(key).at_once

    def most(self, key: BatchKey, even_frozen: bool = False) -> int:
        """The most batches that may be added."""
        data, counters, row = self._data, self._reserved.counters, self._data.line_tasks[key[:3]]
        most: float = data.most_batches(row, key.interval) - self.planned(key)
        if most <= 0 or (key.interval in self._frozen and not even_frozen):
            return 0
        reported = data.timing.reported(key.interval)
        limit = data.limits.max_batches(row, reported) * data.spanned(reported)
        most = min(most, limit - counters.get((key[:3], reported), 0.0))
        for name, pool, fixed in self._pools(key):
            hours = sum(free for _, free in self._free(name, pool, key.interval))
            most = min(most, (hours - fixed) / pool.use[key[:3]])
        for resource, amount in data.resource_use(row, "bulk").items() if data.resources else ():
            in_all = data.resources[key.site, resource].capacity
            if in_all is not None:
                most = min(most, (in_all - counters.get((key.site, resource, "bulk"), 0.0)) / amount)
        return max(0, math.floor(most + 1e-9))

    def book(self, key: BatchKey, batches: int) -> int:
        """Take the hours, the latest first, and return the interval by which the inputs must be there."""
        data, count = self._data, self._reserved.count
        for name, pool, fixed in self._pools(key):
            hours = fixed + batches * pool.use[key[:3]]
            for interval, free in list(self._free(name, pool, key.interval)):
                if interval < key.interval:
                    count((name, interval, "passed on"), hours)
                count((name, interval, "used"), min(hours, free))
                hours -= free
                if hours <= 0:
                    break
        for resource, amount in (
            data.resource_use(data.line_tasks[key[:3]], "bulk").items() if data.resources else ()
        ):
            count((key.site, resource, "bulk"), batches * amount)
        count((key[:3], data.timing.reported(key.interval)), batches)
        count(key, batches)
        return key.interval

    def _set_up(self, key: BatchKey) -> SetUp:
        return NO_SET_UP if self.planned(key) else self._data.set_ups.get(key[:3], NO_SET_UP)

    def _pools(self, key: BatchKey) -> Iterator[tuple[Hashable, Pool, float]]:
        """Each with what the set-up takes of it."""
        yield key[:2], self._data.line_pools[key[:2]], self._set_up(key).hours
        for name, pool in self._data.resource_pools.items():
            if key[:3] in pool.use:
                yield name, pool, 0.0

    def _free(self, name: Hashable, pool: Pool, last: int) -> Iterator[tuple[int, float]]:
        """The hours that each bucket can still give to work that ends in `last`, the latest first."""
        counters, room = self._reserved.counters, math.inf
        for interval in range(last, 0, -1):
            if interval < last:
                room = min(room, pool.carry - counters.get((name, interval, "passed on"), 0.0))
            if room <= 0:
                return
            free = max(0.0, min(room, pool.hours[interval] - counters.get((name, interval, "used"), 0.0)))
            room -= free
            yield interval, free
