"""The model's own time grid under format 2, which is as fine as the case needs and its size allows."""

import math
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from itertools import pairwise

from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_planning.enterprise.data.routes import Node, Routes

MOST_COLUMNS = 8_000
"""About the largest model in which every due time is kept apart from the others."""
MOST_BUCKETS = 200
REGULAR_BUCKETS = 26
LATER_BUCKETS = 6
"""Past the horizon, in a large model."""
LEAST_LOOK_AHEAD = 366 * 24
WEEK = 168.0


class Buckets(TimeGrid):
    """Bucket 1 is the present instant. The last ones lie past the horizon if there is demand there."""

    def __init__(self, routes: Routes, edges: Iterable[float], exact: bool) -> None:
        self.exact = exact
        """Whether every moment at which goods are needed has a checkpoint of its own."""
        now = routes.now
        later = sorted({round(edge, 7) for edge in edges if edge > now + INSTANT})
        self._calendar = calendar = routes.calendar
        self._reports = [calendar.first, calendar.first, *map(routes.interval_of, later)]
        super().__init__(routes.case.settings.model_copy(update={"interval": "day"}), [now, now, *later])
        self.first, self.intervals = 1, range(1, self.count + 1)
        self.periods = range(self.period(1), self.period(self.count) + 1)

    def reported(self, interval: int) -> int:
        """The case's interval in which a bucket ends."""
        return self._reports[min(interval, self.count)]

    def period(self, interval: int) -> int:
        """The tax period in which a bucket ends."""
        return self._calendar.period(self.reported(interval))

    def last_interval(self, period: int) -> int:
        """The last bucket that ends by the end of a period."""
        return max(1, bisect_left(range(self.count + 1), period + 1, key=self.period) - 1)

    def first_day(self, period: int) -> date:
        """The day on which a period starts."""
        return self._calendar.first_day(period)

    def last_day(self, interval: int) -> date:
        """The day on which a bucket ends."""
        return max(self.moment(self.now).date(), super().last_day(interval))


def own_needs(routes: Routes, until: float) -> defaultdict[Node, set[float]]:
    """The moments at which something is asked of a node itself. What comes too soon is asked for later."""
    needs: defaultdict[Node, set[float]] = defaultdict(set)
    backlog = routes.case.settings.unmet_demand == "backlog"
    for line in routes.demand_lines:
        soonest = routes.earliest.get(line[:2], math.inf)
        hour = max(line.due, soonest) if backlog else line.due
        if soonest - INSTANT <= hour <= until + INSTANT:
            needs[line[:2]].add(round(hour, 7))
    for store in routes.case.storage:
        if store.closing_stock:
            needs[store.site, store.material].add(routes.horizon)
    for campaign in routes.fixed_campaigns:
        needs[campaign.way.identity()].add(round(campaign.ends()[-1], 7))
    return needs


def choose_buckets(routes: Routes) -> Buckets:
    """A small case gets a bucket for each moment that matters. A large one gets about its own intervals."""
    until = _last_hour(routes)
    fixed = {routes.horizon, routes.frozen_until, until}
    most = _affordable_buckets(routes, until)
    exact = _exact_edges(routes, until, fixed, most)
    edges = _coarse_edges(routes, until, fixed, most) if exact is None else exact
    return Buckets(routes, (edge for edge in edges if edge <= until + INSTANT), exact is not None)


def _last_hour(routes: Routes) -> float:
    """Later demand is seen for a year or, if longer, for twice the longest chain."""
    slowest = max((hour for hour in routes.soonest(()).values() if hour < math.inf), default=routes.now)
    limit = routes.horizon + max(LEAST_LOOK_AHEAD, 2 * (slowest - routes.now))
    hours = [line.due for line in routes.demand_lines]
    if routes.case.settings.unmet_demand == "backlog":
        hours += [routes.earliest.get(line[:2], 0.0) for line in routes.demand_lines]
    hours += [campaign.ends()[-1] for campaign in routes.fixed_campaigns]
    return max([routes.horizon, *(hour for hour in hours if hour <= limit)])


def _affordable_buckets(routes: Routes, until: float) -> int:
    """Each bucket brings a column for each lane, store and task, and a lot of what expires."""
    span = max(until - routes.now, 1.0)
    columns = Counter(material for _, _, material in routes.lanes)
    columns.update(node[1] for node in routes.feeds if len(node) == 2)
    plain = 2 * len(routes.line_tasks) + columns.total() + 1
    lives = {material: routes.life(material) for material in columns}
    by_lot = sum(
        columns[m] * min(life, span - life / 2) / span for m, life in lives.items() if life < 2 * span
    )
    sizes = range(1, MOST_BUCKETS + 1)
    return sum(count * (plain + by_lot * count / 2) <= MOST_COLUMNS for count in sizes)


def _exact_edges(routes: Routes, until: float, fixed: set[float], most: int) -> list[float] | None:
    """No node has two needs in one bucket. The case's intervals count only where they have limits."""
    needs = own_needs(routes, until)
    wanted = {*fixed, *_moments_of_change(routes), *(hour for hours in needs.values() for hour in hours)}
    if len(wanted) > most or not _add_derived_needs(routes, needs, most):
        return None
    for lane in routes.lanes.values():
        if lane.min_life_days:
            wanted |= {hour + 24 * lane.min_life_days for hour in needs[lane.destination, lane.material]}
    if _has_limits_by_interval(routes):
        wanted |= set(_interval_edges(routes, until))
    edges = sorted(edge for edge in wanted if routes.now < edge <= until)
    by_line = [set().union(*(needs[row.identity()] for row in rows)) for rows in routes.lines.values()]
    pairs = [pair for hours in (*needs.values(), *by_line) for pair in pairwise(sorted(hours))]
    for first, second in sorted(pairs, reverse=True):
        if first > routes.now and bisect_left(edges, first - INSTANT) == bisect_left(edges, second - INSTANT):
            insort(edges, first)
    if len(edges) > most:
        return None
    # Each bucket makes the choice of campaigns harder, so a case with set-ups gets fewer.
    has_set_ups = routes.case.changeovers or any(row.min_batches > 1 for row in routes.case.line_tasks)
    return _filled(routes.now, edges, min(most, len(edges) + REGULAR_BUCKETS // (6 if has_set_ups else 1)))


def _add_derived_needs(routes: Routes, needs: defaultdict[Node, set[float]], most: int) -> bool:
    for node in routes.downstream_first:
        soonest = routes.earliest.get(node, math.inf) - INSTANT
        for other, hours in routes.feeds.get(node, ()):
            needs[node] |= {round(hour - hours, 7) for hour in needs[other] if hour - hours >= soonest}
        if len(needs[node]) > most:
            return False
    return True


def _moments_of_change(routes: Routes) -> set[float]:
    """When goods first come or expire, and when a rate or a limit changes."""
    case, calendar = routes.case, routes.calendar
    moments = {routes.hour(row.arrives) for row in case.stock} | set(map(routes.expiry_of, case.stock))
    fresh = routes.soonest(())
    moments |= {fresh.get((row.site, m), 0.0) for row in case.line_tasks for m in routes.inputs[row.task]}
    moments |= _rate_changes(routes)
    for row in case.storage_limits:
        days = [(row.valid_from, 0), (row.valid_to, 24)]
        moments |= {_midnight(routes, day) + hours for day, hours in days if day}
    if len(calendar.periods) <= REGULAR_BUCKETS and any(row.rate for row in case.tax_rates):
        moments |= {calendar.end(calendar.last_interval(period)) for period in calendar.periods}
    return {moment for moment in moments if routes.now < moment < routes.horizon + LEAST_LOOK_AHEAD}


def _rate_changes(routes: Routes) -> set[float]:
    return {_midnight(routes, day) for lane in routes.lanes for day in routes.trade.change_days(*lane)}


def _midnight(routes: Routes, day: date) -> float:
    return routes.hour(datetime.combine(day, time()))


def _has_limits_by_interval(routes: Routes) -> bool:
    case = routes.case
    capacities = [row.capacity for row in case.lanes] + [row.capacity for row in case.storage]
    capacities += [row.capacity for row in case.outsourcing]
    capacities += [row.max_batches for row in case.line_tasks]
    tables = case.storage_limits, case.batch_limits, case.outsourcing_limits, case.firm_batches
    return any(most is not None for most in capacities) or any(tables)


def _interval_edges(routes: Routes, until: float) -> Iterator[float]:
    """The ends of the case's intervals, and of a few groups of them past the horizon."""
    calendar = routes.calendar
    yield from map(calendar.end, calendar.intervals)
    last = calendar.first_ending_from(until)
    step = max(1, math.ceil((last - calendar.count) / LATER_BUCKETS))
    yield from map(calendar.end, range(calendar.count + step, last, step))


def _filled(now: float, edges: list[float], most: int) -> list[float]:
    """Long buckets are cut into equal parts of whole days, as short as `most` allows."""
    spans = list(pairwise([now, *edges]))
    for days in (7, 16, 31, 92):
        parts = [math.ceil((end - start) / (24 * days) - INSTANT) for start, end in spans]
        if sum(parts) <= most:
            return [
                end - 24 * round(part * (end - start) / count / 24)
                for (start, end), count in zip(spans, parts, strict=True)
                for part in range(max(1, count))
            ]
    return edges


def _coarse_edges(routes: Routes, until: float, fixed: set[float], most: int) -> list[float]:
    """The case's intervals, in weeks at first, and cut where a rate changes as far as the size allows."""
    edges = sorted({*fixed, *_interval_edges(routes, until)} - {routes.now})
    room = max(most - len(edges), len(edges) // 12, 2)
    weeks = (routes.now + WEEK * number for number in range(1, len(edges) + most))
    for hours, gap in ((sorted(_rate_changes(routes)), 0.0), (weeks, WEEK / 2)):
        apart = (hour for hour in hours if routes.now < hour < until and _distance(edges, hour) > gap)
        for _, hour in zip(range(room), apart, strict=False):
            insort(edges, hour)
    return edges


def _distance(edges: list[float], hour: float) -> float:
    index = bisect_left(edges, hour)
    return min(abs(edge - hour) for edge in edges[max(0, index - 1) : index + 1])
