"""What a lane can still carry, and when, as the forward pass moves through time."""

import math
from bisect import bisect_right
from collections import defaultdict
from datetime import date, datetime, time

from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.data.trade import CONTRACTOR
from cascade_planning.enterprise.dating.equipment import MINUTE
from cascade_schemas.rows import Lane


class Lanes:
    """The loads that have been sent."""

    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self._loads: defaultdict[tuple[str, str, str, int], float] = defaultdict(float)
        """By interval. Interval 0 holds all that a contractor has sent."""
        self._changes: dict[tuple[str, str, str], list[date]] = {}
        self._is_priced: dict[object, bool] = {}
        """By lane, period and stretch of days on which its terms stay the same."""

    def room(self, lane: Lane, hour: float) -> float:
        """The most that can leave at an hour. Nothing, if the lane has no price on the day of arrival."""
        routes, key = self._routes, (lane.origin, lane.destination, lane.material)
        if key not in routes.lanes:
            return math.inf
        if not self._has_price(lane, hour + 24 * lane.lead_days):
            return 0.0
        if lane.capacity is None and lane.origin != CONTRACTOR:
            return math.inf
        interval = routes.interval_of(hour + self._counted_after(lane))
        room = routes.lane_capacity(lane, interval) - self._loads[(*key, interval)]
        in_all = routes.contracts[key[1:]].total if lane.origin == CONTRACTOR else None
        return room if in_all is None else min(room, in_all - self._loads[(*key, 0)])

    def next_opening(self, lane: Lane, hour: float) -> float:
        """When a lane that has no room might have some again."""
        routes, lead = self._routes, 24 * lane.lead_days
        after = self._counted_after(lane)
        hours = [routes.calendar.end(routes.interval_of(hour + after)) - after + MINUTE]
        if not self._has_price(lane, hour + lead):
            days = routes.trade.change_days(lane.origin, lane.destination, lane.material)
            hours += [routes.hour(datetime.combine(day, time())) - lead for day in days]
        return min(each for each in hours if each > hour)

    def load(self, lane: Lane, hour: float, quantity: float) -> None:
        """Count what leaves."""
        if lane.capacity is not None or lane.origin == CONTRACTOR:
            for interval in (self._routes.interval_of(hour + self._counted_after(lane)), 0):
                self._loads[lane.origin, lane.destination, lane.material, interval] += quantity

    def _counted_after(self, lane: Lane) -> float:
        return 24 * lane.lead_days if lane.origin == CONTRACTOR else 0.0

    def _has_price(self, lane: Lane, arrives: float) -> bool:
        routes, key = self._routes, (lane.origin, lane.destination, lane.material)
        if key not in self._changes:
            self._changes[key] = sorted(routes.trade.change_days(*key))
        day, period = (
            routes.calendar.moment(arrives).date(),
            routes.calendar.period(routes.interval_of(arrives)),
        )
        stretch = key, period, bisect_right(self._changes[key], day)
        if stretch not in self._is_priced:
            self._is_priced[stretch] = routes.trade.terms_on(*key, day, period) is not None
        return self._is_priced[stretch]
