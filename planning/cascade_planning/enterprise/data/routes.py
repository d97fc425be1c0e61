"""The network as the dated rules see it, with no buckets: what feeds what, and how many hours that takes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

from cascade_planning.domain.dated_limits import DatedLimits
from cascade_planning.domain.demand import DemandLine, demand_lines
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, Span, TimeGrid, first_gap, merged
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.trade import CONTRACTOR, Trade
from cascade_schemas.case import Case
from cascade_schemas.rows import Lane, LineTask, Resource, Site, Stock, Storage

Node = tuple[str, ...]
"""A place, or the key of a line task."""


class FixedCampaign(NamedTuple):
    """Batches that have a time already."""

    way: LineTask
    mode: str
    start: float
    batches: int
    pinned: bool
    """Otherwise it is frozen, and starts later if it must."""

    def ends(self) -> list[float]:
        """The hour at which each batch ends."""
        return [self.start + k * self.way.cycle_hours + processing(self.way) for k in range(self.batches)]


def processing(row: LineTask) -> float:
    """The hours from a batch's inputs to its outputs."""
    return row.processing_hours or row.cycle_hours


class Routes(Lookup):
    """Under format 2 each contractor is a lane from a supplier with no name."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.calendar = TimeGrid(case.settings)
        """The case's own intervals and periods."""
        self.now, self.horizon = self.calendar.now, self.calendar.edges[-1]
        self.trade = Trade(self, self.calendar)
        self.limits = DatedLimits(self, self.calendar)
        self.line_tasks = {(row.site, row.line, row.task): row for row in case.line_tasks}
        self.lines = grouped(case.line_tasks, lambda row: (row.site, row.line))
        self.lanes = {(lane.origin, lane.destination, lane.material): lane for lane in case.lanes}
        self.contracts = {(row.site, row.material): row for row in case.outsourcing if case.settings.dated}
        self._unstocked = {(row.site, row.material) for row in case.storage if row.on_demand}
        self._own = set(case.own_sites())
        self._line_stops: dict[tuple[str, str], list[Span]] = {}
        self._task_stops: dict[Node, list[Span]] = {}
        for (site, material), row in self.contracts.items():
            self.sites[CONTRACTOR] = Site.model_construct(site=CONTRACTOR, kind="supplier")
            self.lanes[CONTRACTOR, site, material] = Lane.model_construct(
                origin=CONTRACTOR, destination=site, material=material, lead_days=row.lead_days
            )

    def keeps_stock(self, site: str, material: str) -> bool:
        """False for other companies' sites, and for what is there on demand."""
        return site in self._own and (site, material) not in self._unstocked

    def interval_of(self, hour: float) -> int:
        """The case's interval that an instant belongs to. An edge belongs to the one that ends there."""
        return max(self.calendar.first, self.calendar.first_ending_from(hour))

    def life(self, material: str) -> float:
        """The shelf life in hours, which may be infinite."""
        days = self.materials[material].shelf_life_days
        return math.inf if days is None else 24 * days

    def testing(self, lane: Lane) -> float:
        """The hours for which quality control holds what arrives on a lane."""
        tested = lane.origin not in self._own and lane.origin != CONTRACTOR
        return 24 * self.materials[lane.material].qc_days if tested else 0.0

    def lane_capacity(self, lane: Lane, interval: int) -> float:
        """In one of the case's intervals: that of departure, or for a contractor that of arrival."""
        if lane.origin == CONTRACTOR:
            return self.limits.outsourcing(self.contracts[lane.destination, lane.material], interval)
        return math.inf if lane.capacity is None else lane.capacity

    def expiry_of(self, row: Stock) -> float:
        """The hour through which opening stock is good. With no date, its life starts when it is sent."""
        if row.expires:
            return self.hour(datetime.combine(row.expires, time())) + row.expiry_hour
        lead = self._shortest_leads.get((row.site, row.material), 0.0)
        return max(self.now, self.hour(row.arrives) - lead) + self.life(row.material)

    def resource_use(self, row: LineTask, kind: str, mode: str = "") -> dict[str, float]:
        """What one batch holds of each `rate` resource, or uses up of each `bulk` one."""
        uses = self.uses(row.site, row.line, row.task, mode)
        amounts = {use.resource: use.fixed + use.per_unit * row.batch_size for use in uses}
        return {
            name: each
            for name, each in amounts.items()
            if each and self.resources[row.site, name].kind == kind
        }

    def last_task(self, site: str, line: str) -> str:
        """What a line is set up for at the present, or blank."""
        return next((row.last_task for row in self.case.lines if (row.site, row.line) == (site, line)), "")

    def is_under_way(self, site: str, line: str) -> bool:
        """Whether the line is in a campaign at the present, and not only set up for one."""
        return any((row.site, row.line) == (site, line) and row.last_batches for row in self.case.lines)

    def line_stops(self, site: str, line: str) -> list[Span]:
        """Its stops, and the hours for which its site has asked it to wait."""
        if (site, line) not in self._line_stops:
            delay = self._delays.get((site, line), 0.0)
            self._line_stops[site, line] = merged([*self.stops(site, line), (self.now, self.now + delay)])
        return self._line_stops[site, line]

    def task_stops(self, row: LineTask) -> list[Span]:
        """The line's stops, and the hours in which a resource is short even for one batch."""
        key = row.identity()
        if key not in self._task_stops:
            stops = list(self.line_stops(row.site, row.line))
            for name, amount in self.resource_use(row, "rate").items():
                steps = [*self.availability(row.site, name), (math.inf, 0.0)]
                stops += [(a, b) for (a, room), (b, _) in pairwise(steps) if room < amount - INSTANT]
            self._task_stops[key] = merged(stops)
        return self._task_stops[key]

    @cached_property
    def resources(self) -> dict[tuple[str, str], Resource]:
        """By site and name."""
        return {(row.site, row.resource): row for row in self.case.resources}

    @cached_property
    def stores(self) -> list[Storage]:
        """The rows of `storage`, and the defaults for a place that only has limits by date."""
        places = [(row.site, row.material) for row in self.case.storage]
        places += [(row.site, row.material) for row in self.case.storage_limits]
        return [self.storage(*place) for place in dict.fromkeys(places)]

    @cached_property
    def demand_lines(self) -> list[DemandLine]:
        """The orders and what they leave of the forecasts."""
        return demand_lines(self.case)

    @cached_property
    def frozen_until(self) -> float:
        """No batch but a frozen or pinned one starts before this hour."""
        return self.now + (24 * self.case.settings.frozen_days if self.case.last_orders else 0.0)

    @cached_property
    def fixed_campaigns(self) -> list[FixedCampaign]:
        """The pinned batches that are yet to start, and the last plan's that are frozen."""
        pins = [
            self._part(row.site, row.line, row.task, row.mode, row.start, row.batches, True)
            for row in self.case.pinned_campaigns
        ]
        taken = {(pin.way.site, pin.way.line, round(end, 2)) for pin in pins for end in pin.ends()}
        frozen = [
            self._part(row.origin, row.line, row.task, row.mode, row.start, row.batches or 0, False)
            for row in self.case.last_orders
            if (row.origin, row.line, row.task, row.mode) in self.ways
        ]
        frozen = [
            each
            for each in frozen
            if taken.isdisjoint((each.way.site, each.way.line, round(end, 2)) for end in each.ends())
        ]
        return sorted((each for each in (*pins, *frozen) if each.batches), key=lambda each: each.start)

    @cached_property
    def feeds(self) -> defaultdict[Node, list[tuple[Node, float]]]:
        """What each place or line task feeds, and the hours from its own moment to theirs.

        A place's moment is when goods can be used there, and a line task's is when a batch ends.
        """
        feeds: defaultdict[Node, list[tuple[Node, float]]] = defaultdict(list)
        for (origin, destination, material), lane in self.lanes.items():
            feeds[origin, material].append(
                ((destination, material), 24 * lane.lead_days + self.testing(lane))
            )
        for key, row in self.line_tasks.items():
            for material in self.inputs[row.task]:
                feeds[row.site, material].append((key, processing(row)))
            feeds[key] += [((row.site, m), 24 * self.materials[m].qc_days) for m in self.outputs[row.task]]
        return feeds

    @cached_property
    def downstream_first(self) -> list[Node]:
        """Each node after those that it feeds, as far as recycles and two-way lanes allow."""
        order, seen = [], set()
        fed = {node for arcs in self.feeds.values() for node, _ in arcs}
        stack = [(node, False) for node in sorted(self.feeds, key=lambda node: node not in fed)]
        while stack:
            node, finished = stack.pop()
            if finished:
                order.append(node)
            elif node not in seen:
                seen.add(node)
                stack += [(node, True), *((other, False) for other, _ in self.feeds.get(node, ()))]
        return order

    @cached_property
    def earliest(self) -> dict[Node, float]:
        """The first moment of each node that can be reached at all."""
        return self.soonest(self.case.stock)

    def soonest(self, stock: Iterable[Stock]) -> dict[Node, float]:
        """The same, if there were only this opening stock."""
        found: dict[Node, float] = dict.fromkeys(self._unstocked, self.now)
        found |= {(o, m): self.now for o, _, m in self.lanes if o not in self._own}
        offers: list[tuple[Node, float]] = [
            ((row.site, row.material), max(self.now, self.hour(row.arrives))) for row in stock if row.quantity
        ]
        changed = True
        while changed:
            changed = False
            for node, hour in chain(offers, self._onward(found)):
                if hour < found.get(node, math.inf):
                    found[node], changed = hour, True
        return found

    def _onward(self, found: dict[Node, float]) -> Iterator[tuple[Node, float]]:
        for node in reversed(self.downstream_first):
            if node in self.line_tasks:
                row = self.line_tasks[node[0], node[1], node[2]]
                ready = max(
                    (found.get((row.site, m), math.inf) for m in self.inputs[row.task]), default=self.now
                )
                yield node, first_gap(self.task_stops(row), ready, processing(row)) + processing(row)
            if node in found:
                for other, hours in self.feeds.get(node, ()):
                    if other not in self.line_tasks:
                        yield other, found[node] + hours

    def _part(
        self, site: str, line: str, task: str, mode: str, start: datetime, batches: int, pinned: bool
    ) -> FixedCampaign:
        way, until = self.ways[site, line, task, mode], self.horizon if pinned else self.frozen_until
        starts = [self.hour(start) + number * way.cycle_hours for number in range(batches)]
        starts = [hour for hour in starts if self.now - INSTANT <= hour < until - INSTANT]
        return FixedCampaign(way, mode, starts[0] if starts else 0.0, len(starts), pinned)

    @cached_property
    def _delays(self) -> dict[tuple[str, str], float]:
        rows = (row for row in self.case.line_limits if row.interval == self.calendar.first)
        return {(row.site, row.line): row.delay_hours for row in rows}

    @cached_property
    def _shortest_leads(self) -> dict[Place, float]:
        into = grouped(self.case.lanes, lambda lane: (lane.destination, lane.material))
        return {place: 24 * min(lane.lead_days for lane in lanes) for place, lanes in into.items()}
