"""The limits of a format 2 case that vary by date, and the safety stock that days of cover ask for."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from functools import cached_property
from itertools import accumulate

from cascade_planning.audit.report import indexed
from cascade_planning.audit.shared.clock import INSTANT
from cascade_planning.audit.shared.dated_demand import Need, needs_of
from cascade_planning.audit.shared.dated_facts import DatedFacts, in_force

Place = tuple[str, str]
"""A site and a material."""


class Limits:
    """Where the case sets no limit, it is infinite. `needs` are those of the case unless they are given."""

    def __init__(self, facts: DatedFacts, needs: Iterable[Need] | None = None) -> None:
        case = facts.case
        self._facts = facts
        self._needs = needs
        self._stores = indexed(case.storage_limits, lambda row: (row.site, row.material))
        self._batches = indexed(case.batch_limits, lambda row: (row.site, row.line, row.task))
        self._contracts = indexed(case.outsourcing_limits, lambda row: (row.site, row.material))

    def capacity(self, site: str, material: str, interval: int) -> float:
        """What a store may hold at the interval's end, by the row for its last day."""
        most = self._facts.store(site, material).capacity
        rows = [row for row in self._stores.get((site, material), ()) if row.capacity is not None]
        row = in_force(rows, self._facts.last_day(interval)) if rows else None
        if row:
            most = row.capacity
        return math.inf if most is None else most

    def max_batches(self, site: str, line: str, task: str, interval: int) -> float:
        """The most batches that may end in the interval, by the row for its first day."""
        row = in_force(self._batches.get((site, line, task), ()), self._first_day(interval))
        most = row.max_batches if row else self._facts.line_tasks[site, line, task].max_batches
        return math.inf if most is None else most

    def outsourcing(self, site: str, material: str, interval: int) -> float:
        """The most that may arrive from a contractor in the interval, by the row for its first day."""
        row = in_force(self._contracts.get((site, material), ()), self._first_day(interval))
        most = row.capacity if row else self._facts.contracts[site, material].capacity
        return math.inf if most is None else most

    def stated_safety_stock(self, site: str, material: str, day: date) -> float:
        """The quantity that `storage` or `storage_limits` gives for the day."""
        rows = (row for row in self._stores.get((site, material), ()) if row.safety_stock is not None)
        row = in_force(rows, day)
        return (row.safety_stock or 0.0) if row else self._facts.store(site, material).safety_stock

    def safety_stock(self, site: str, material: str, hour: float) -> float:
        """What the store should hold just after `hour`: the stated quantity or its days of cover, if more."""
        stated = self.stated_safety_stock(site, material, self._facts.moment(hour).date())
        window = 24 * self._facts.store(site, material).safety_days
        if not window:
            return stated
        return max(stated, self._served.between((site, material), hour, hour + window))

    def safety_changes(self, site: str, material: str) -> list[float]:
        """The hours after the present and within the horizon at which the safety stock may change."""
        facts = self._facts
        hours: set[float] = set()
        for row in self._stores.get((site, material), ()):
            if row.valid_from:
                hours.add(facts.hour(datetime.combine(row.valid_from, time.min)))
            if row.valid_to:
                hours.add(facts.hour(datetime.combine(row.valid_to, time.min)) + 24)
        window = 24 * facts.store(site, material).safety_days
        if window:
            for due in self._served.dues((site, material)):
                hours.update((due - window, due))
        return sorted(hour for hour in hours if facts.now < hour < facts.last_hour)

    @cached_property
    def _served(self) -> "_ServedDemand":
        return _ServedDemand(self._facts, needs_of(self._facts) if self._needs is None else self._needs)

    def _first_day(self, interval: int) -> date:
        return self._facts.moment(self._facts.end(interval - 1)).date()


class _ServedDemand:
    """The demand that a store serves: its own, and an equal share of that which it is one way to meet."""

    def __init__(self, facts: DatedFacts, needs: Iterable[Need]) -> None:
        self._needs = indexed(needs, lambda need: (need.site, need.material))
        self._ways: Counter[Place] = Counter()
        self._feeds: defaultdict[Place, list[tuple[Place, float]]] = defaultdict(list)
        """The places that a place supplies, and how much of its material one of their units takes."""
        self._totals: dict[Place, tuple[list[float], list[float]]] = {}
        for origin, destination, material in facts.lanes:
            self._ways[destination, material] += 1
            self._feeds[origin, material].append(((destination, material), 1.0))
        for row in facts.case.line_tasks:
            product, recipe = facts.main_output(row.task), facts.recipes[row.task]
            if not product:
                continue
            self._ways[row.site, product] += 1
            made = row.yield_rate * sum(ratio for name, ratio in recipe if name == product and ratio > 0)
            for material, ratio in recipe:
                if ratio < 0:
                    self._feeds[row.site, material].append(((row.site, product), -ratio / made))

    def dues(self, place: Place) -> list[float]:
        """The hours at which any of it is due, in order."""
        return self._running_totals(place)[0]

    def between(self, place: Place, after: float, until: float) -> float:
        """What is due after one hour, and by another."""
        dues, totals = self._running_totals(place)
        return totals[bisect_right(dues, until + INSTANT)] - totals[bisect_right(dues, after + INSTANT)]

    def _running_totals(self, place: Place) -> tuple[list[float], list[float]]:
        if place not in self._totals:
            served = sorted(
                (need.due, share * need.quantity)
                for end, share in self._shares(place)
                for need in self._needs.get(end, ())
            )
            totals = list(accumulate((quantity for _, quantity in served), initial=0.0))
            self._totals[place] = [due for due, _ in served], totals
        return self._totals[place]

    def _shares(self, store: Place) -> Iterator[tuple[Place, float]]:
        """The end of every path from the store that visits no place twice, and the share along it."""
        paths: list[tuple[tuple[Place, ...], float]] = [((store,), 1.0)]
        while paths:
            path, share = paths.pop()
            yield path[-1], share
            for place, content in self._feeds.get(path[-1], ()):
                if place not in path:
                    paths.append(((*path, place), share * content / self._ways[place]))
