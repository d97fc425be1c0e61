"""The forward pass: start each job once its time has come and its goods and its line are there.

It is a discrete-event simulation. Stock is not pegged here, so goods that miss one order serve the next.
"""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_planning.enterprise.dating.equipment import Equipment
from cascade_planning.enterprise.dating.lines import LineState, Pending
from cascade_planning.enterprise.dating.shipping import Lanes
from cascade_planning.enterprise.dating.stores import Lots, Stores, is_enough
from cascade_planning.enterprise.dating.timetable import (
    Campaign,
    Shipment,
    Timetable,
    last_second,
    next_second,
)

RECEIVE, BUY, MOVE, MAKE_ROOM, DELIVER, PINNED, MAKE, CLOSE = range(8)
"""The order of what happens at one instant."""
LEAST_QUANTITY = 1e-6
PATIENCE = 24.0
"""Beside two changeovers, how long a line waits for inputs before it gives up its set-up."""


class Sent(NamedTuple):
    """Goods that have left."""

    shipment: Shipment
    hour: float
    quantity: float
    expires: float | None
    """Given if older lots were passed over."""


class Inflow(NamedTuple):
    """Goods that have come into a store with a limit."""

    job: Shipment | Campaign
    quantity: float
    hour: float
    batch: int = 0


@dataclass(eq=False)
class Open:
    """A shipment, and what of it has yet to leave."""

    shipment: Shipment
    left: float


class Claim(NamedTuple):
    """What a job will take from a place."""

    planned: float
    job: Open | Pending
    each: float
    """For each unit or batch that it has left."""


class Forward:
    """Call `run` once. A subclass may act at the end of each interval."""

    def __init__(self, routes: Routes, timetable: Timetable) -> None:
        self.routes, self.now = routes, routes.now
        self.stores, self.lanes, self._equipment = Stores(), Lanes(routes), Equipment(routes)
        self.sent: list[Sent] = []
        self.inflows: defaultdict[Place, list[Inflow]] = defaultdict(list)
        by_line = grouped(timetable.campaigns, lambda each: (each.way.site, each.way.line))
        self.lines = [LineState(routes, self._equipment, campaigns) for campaigns in by_line.values()]
        self.claims: defaultdict[Place, deque[Claim]] = defaultdict(deque)
        """What is yet to be taken from each place, in the planned order."""
        self._events: list[tuple[float, int, float, int, Callable[[], object]]] = []
        self._sequence = count()
        self._recipes: dict[tuple[str, str, str, str], list[tuple[Place, float]]] = {}
        self._waiting: defaultdict[Place, dict[Open | LineState, None]] = defaultdict(dict)
        self._wakes: set[tuple[float, Open | LineState]] = set()
        self._backlog = routes.case.settings.unmet_demand == "backlog"
        self._expect(timetable)

    def run(self) -> None:
        """Up to the horizon."""
        while self._events and self._events[0][0] <= self.routes.horizon + INSTANT:
            self.now, _, _, _, happen = heapq.heappop(self._events)
            happen()

    def at(self, hour: float, phase: int, happen: Callable[[], object], rank: float = 0.0) -> None:
        """Have something happen."""
        if hour < math.inf:
            heapq.heappush(
                self._events, (round(max(hour, self.now), 9), phase, rank, next(self._sequence), happen)
            )

    def send(self, job: Open, quantity: float, until: float) -> None:
        """Send goods that are there, and good until an hour."""
        routes, lane = self.routes, job.shipment.lane
        origin, lead = (lane.origin, lane.material), 24 * lane.lead_days
        lots, expires = [(self.now + routes.life(lane.material), quantity)], None
        if routes.keeps_stock(*origin):
            least = self.least_expiry(job.shipment)
            passes_over = self.stores.available(origin, until) < self.stores.available(origin, least)
            lots = self.stores.take(origin, quantity, until)
            expires = until if passes_over else None
        job.left = 0.0 if job.left == math.inf or is_enough(quantity, job.left) else job.left - quantity
        self.lanes.load(lane, self.now, quantity)
        self.sent.append(Sent(job.shipment, self.now, tidy(quantity), expires))
        if not job.shipment.demand:
            inflow = Inflow(job.shipment, quantity, self.now + lead)
            self._bring((lane.destination, lane.material), lots, inflow, routes.testing(lane))

    def least_expiry(self, shipment: Shipment) -> float:
        """Until when the lane asks its goods to be good, if they leave now."""
        return self.now + 24 * (shipment.lane.lead_days + shipment.lane.min_life_days)

    def _expect(self, timetable: Timetable) -> None:
        routes, claims = self.routes, list[tuple[Place, Claim]]()
        for row in routes.case.stock:
            receive = partial(
                self._release, (row.site, row.material), [(routes.expiry_of(row), row.quantity)]
            )
            self.at(next_second(routes.hour(row.arrives)), RECEIVE, receive)
        for shipment in timetable.shipments:
            job = Open(shipment, shipment.quantity)
            self._wake(job, next_second(shipment.release))
            if shipment.quantity < math.inf:
                claims.append(
                    ((shipment.lane.origin, shipment.lane.material), Claim(shipment.planned, job, 1.0))
                )
        for line in self.lines:
            self._wake(line, self.now)
            for run in (*line.pins, *line.queue):
                claims += [
                    (place, Claim(run.campaign.planned, run, each))
                    for place, each in self._inputs(run.campaign)
                ]
            for pin in line.pins:
                self._expect_pin(line, pin)
        for place, claim in sorted(claims, key=lambda pair: pair[1].planned):
            self.claims[place].append(claim)
        self._equipment.hold_batches_under_way()

    def _expect_pin(self, line: LineState, pin: Pending) -> None:
        campaign = pin.campaign
        for number in range(campaign.batches):
            start = campaign.planned + number * campaign.way.cycle_hours
            self._equipment.book(campaign.way, campaign.mode, start)
            self.at(start, PINNED, partial(self._start_pin, line, pin))

    def _wake(self, job: Open | LineState, hour: float) -> None:
        hour = round(max(hour, self.now), 9)
        if (hour, job) in self._wakes:
            return
        self._wakes.add((hour, job))
        if isinstance(job, LineState):
            self.at(
                hour, MAKE, partial(self._try_line, job), job.queue[0].campaign.planned if job.queue else 0.0
            )
        else:
            own = self.routes.sites[job.shipment.lane.origin].own
            phase = DELIVER if job.shipment.demand else MOVE if own else BUY
            self.at(hour, phase, partial(self._try_shipment, job), job.shipment.planned)

    def _bring(self, place: Place, lots: Lots, inflow: Inflow, testing: float) -> None:
        if not self.routes.keeps_stock(*place):
            return
        self.inflows[place].append(inflow)
        if testing:
            self.at(inflow.hour, RECEIVE, partial(self._quarantine, place, inflow.quantity))
            self.at(
                next_second(inflow.hour + testing),
                RECEIVE,
                partial(self._quarantine, place, -inflow.quantity),
            )
        self.at(next_second(inflow.hour + testing), RECEIVE, partial(self._release, place, lots))

    def _quarantine(self, place: Place, quantity: float) -> None:
        self.stores.in_quarantine[place] += quantity

    def _release(self, place: Place, lots: Lots) -> None:
        self.stores.add(place, lots)
        for job in self._waiting.pop(place, ()):
            self._wake(job, self.now)

    def _claimed_before(self, place: Place, planned: float, own: Open | Pending) -> float:
        """A job that is ahead of its plan leaves this much to those that are planned before it."""
        if planned <= self.now + 1 / 3600:
            return 0.0
        claims, total = self.claims[place], 0.0
        while claims and not claims[0].job.left:
            claims.popleft()
        for hour, job, each in claims:
            if hour >= planned:
                break
            total += job.left * each if job is not own else 0.0
        return total

    def _try_shipment(self, job: Open) -> None:
        self._wakes.discard((self.now, job))
        shipment, lane = job.shipment, job.shipment.lane
        last_call = math.inf
        if shipment.demand and not (
            self._backlog and self.now + 24 * lane.lead_days > shipment.demand.due + INSTANT
        ):
            last_call = last_second(shipment.demand.due - 24 * lane.lead_days)
        if not job.left or self.now > last_call + INSTANT:
            job.left = 0.0
            return
        until, there = self._goods_for(job)
        room = self.lanes.room(lane, self.now)
        quantity = min(job.left, there, room)
        # A part waits for the rest for as long as that is in time.
        parts_from = last_call if last_call < math.inf else next_second(shipment.planned)
        may_go = (
            is_enough(quantity, job.left)
            or self.now >= parts_from - INSTANT
            or (shipment.demand and last_call == math.inf)
        )
        if may_go and quantity > LEAST_QUANTITY and is_enough(quantity, lane.min_quantity):
            self.send(job, quantity, until)
        if job.left == math.inf or (not self._backlog and self.now >= last_call - INSTANT):
            job.left = 0.0
        elif job.left:
            self._waiting[lane.origin, lane.material][job] = None
            if parts_from > self.now + INSTANT:
                self._wake(job, parts_from)
            if room - quantity < max(LEAST_QUANTITY, lane.min_quantity):
                self._wake(job, next_second(self.lanes.next_opening(lane, self.now)))

    def _goods_for(self, job: Open) -> tuple[float, float]:
        """Until when its goods are to be good, and how much of such there is."""
        shipment, least = job.shipment, self.least_expiry(job.shipment)
        place = shipment.lane.origin, shipment.lane.material
        if not self.routes.keeps_stock(*place):
            fresh = self.now + self.routes.life(place[1]) >= least - INSTANT
            return least, math.inf if fresh else 0.0
        others = self._claimed_before(place, shipment.planned, job)
        spare = self.stores.available(place, self.now) - others if others else math.inf
        for wish in (shipment.prefers, shipment.accepts):
            until = last_second(wish) if wish > least + 1 / 3600 else least
            there = self.stores.available(place, until)
            if is_enough(there, job.left):
                break
        return until, min(there, spare)

    def _inputs(self, campaign: Campaign) -> list[tuple[Place, float]]:
        way, routes = campaign.way, self.routes
        key = way.site, way.line, way.task, campaign.mode
        if key not in self._recipes:
            inputs = (((way.site, m), ratio * way.batch_size) for m, ratio in routes.inputs[way.task].items())
            self._recipes[key] = [(place, each) for place, each in inputs if routes.keeps_stock(*place)]
        return self._recipes[key]

    def _lacking(self, pending: Pending, batches: float, is_owed: bool) -> Place | None:
        planned = pending.campaign.planned_start(pending.left)
        for place, quantity in self._inputs(pending.campaign):
            others = 0.0 if is_owed else self._claimed_before(place, planned, pending)
            if not is_enough(self.stores.available(place, self.now) - others, batches * quantity):
                return place
        return None

    def _try_line(self, line: LineState) -> None:
        """The first job goes first. One that lacks its inputs is passed by another whose time has come."""
        self._wakes.discard((self.now, line))
        is_first = True
        for pending in line.choices():
            campaign = pending.campaign
            start = line.first_start(campaign, max(self.now, self._not_before(line, pending, is_first)))
            batches = line.least(pending, start) if start < math.inf else math.inf
            if batches == math.inf or not line.leaves_time_for_pin(campaign, start):
                continue
            if start > self.now + INSTANT:
                self._wake(line, start)
                return
            lacking = self._lacking(pending, batches, is_owed=line.owed > 0)
            if lacking is None:
                self._equipment.book(campaign.way, campaign.mode, start)
                self._start(line, pending, start)
                return
            self._waiting[lacking][line] = None
            if (planned := campaign.planned_start(pending.left)) > self.now + INSTANT:
                self._wake(line, next_second(planned))
            line.blocked_since, is_first = min(line.blocked_since, self.now), False

    def _not_before(self, line: LineState, pending: Pending, is_first: bool) -> float:
        campaign, way = pending.campaign, pending.campaign.way
        if line.owed > 0:
            return campaign.release if campaign.approved else self.routes.frozen_until
        if is_first:
            return campaign.release
        hours = self._equipment.changeover(way, line.task, way.task)
        gives_up_set_up = way.task != line.task and (hours or way.min_batches > 1)
        patience = 2 * hours + PATIENCE if gives_up_set_up else 0.0
        return max(campaign.planned, campaign.release, line.blocked_since + patience)

    def _start_pin(self, line: LineState, pin: Pending) -> None:
        """A pinned batch that lacks its inputs is left out, which the audit will say."""
        if pin.left and self._lacking(pin, 1, is_owed=True) is None:
            self._start(line, pin, self.now)
        elif pin.left:
            pin.left = 0
            line.pins.remove(pin)
            self._wake(line, self.now)

    def _start(self, line: LineState, pending: Pending, start: float) -> None:
        routes, campaign, way = self.routes, pending.campaign, pending.campaign.way
        for place, quantity in self._inputs(campaign):
            self.stores.take(place, quantity, self.now)
        end = start + processing(way)
        for material, quantity in routes.made_by(way).items():
            inflow = Inflow(campaign, quantity, end, campaign.batches - pending.left)
            lots = [(end + routes.life(material), quantity)]
            self._bring((way.site, material), lots, inflow, 24 * routes.materials[material].qc_days)
        line.start(pending, start)
        self._wake(line, start + min(way.cycle_hours, processing(way)))
