"""Keep the stores within their limits at the end of each interval.

Goods that come too soon are put off, in a further pass. What must go is sent on, or else to waste.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_planning.enterprise.dating.equipment import MINUTE
from cascade_planning.enterprise.dating.forward import CLOSE, LEAST_QUANTITY, MAKE_ROOM, Forward, Inflow, Open
from cascade_planning.enterprise.dating.stores import is_enough
from cascade_planning.enterprise.dating.timetable import Campaign, Shipment, Timetable
from cascade_schemas.rows import Lane


class ForwardWithinLimits(Forward):
    """With `may_put_off`, goods that will be needed stay where they are, and `put_off` gives the next try."""

    def __init__(self, routes: Routes, timetable: Timetable, may_put_off: bool) -> None:
        super().__init__(routes, timetable)
        self._timetable, self._may_put_off = timetable, may_put_off
        self._too_soon: defaultdict[Shipment | Campaign, list[tuple[Inflow, float]]] = defaultdict(list)
        """Each with the end of its interval."""
        self._lanes_from = grouped(routes.case.lanes, lambda lane: (lane.origin, lane.material))
        self._limited = [
            (row.site, row.material)
            for row in routes.stores
            if any(
                routes.limits.capacity(row.site, row.material, t) < math.inf
                for t in routes.calendar.intervals
            )
        ]
        for interval in routes.calendar.intervals if self._limited else ():
            end = routes.calendar.end(interval)
            # After every move of that instant, so that goods which only pass through have gone.
            self.at(end, MAKE_ROOM, partial(self._make_room, interval))
            self.at(end, CLOSE, partial(self._close, interval))

    def put_off(self) -> Timetable | None:
        """The timetable with what came too soon held back until after its interval, if anything did."""
        if not self._too_soon:
            return None
        shipments = [part for each in self._timetable.shipments for part in self._held_shipment(each)]
        return Timetable(
            shipments, [part for each in self._timetable.campaigns for part in self._held_campaign(each)]
        )

    def _excess(self, place: Place, interval: int) -> float:
        held = self.stores.available(place, self.now + 10 * INSTANT) + self.stores.in_quarantine[place]
        return held - self.routes.limits.capacity(*place, interval)

    def _make_room(self, interval: int) -> None:
        for place in self._limited:
            excess = self._excess(place, interval)
            if excess > LEAST_QUANTITY:
                claims = [(hour, job, job.left * each) for hour, job, each in self.claims[place] if job.left]
                excess -= sum(quantity for hour, _, quantity in claims if abs(hour - self.now) < INSTANT)
                if claims and self._may_put_off:
                    excess = self._hold_back(place, excess, interval)
                moves = [job for _, job, _ in claims if isinstance(job, Open) and not job.shipment.demand]
                for job in (*moves, *self._ways_out(place)):
                    excess -= self._push(job, excess, interval) if excess > LEAST_QUANTITY else 0.0

    def _hold_back(self, place: Place, excess: float, interval: int) -> float:
        """Note the latest arrivals of the interval as too soon. Returns what is still too much."""
        start = self.routes.calendar.start(interval) if interval > self.routes.calendar.first else -math.inf
        arrived = [each for each in self.inflows[place] if start < each.hour <= self.now + INSTANT]
        for inflow in sorted(arrived, key=lambda each: -each.hour):
            job = inflow.job
            if (
                excess > LEAST_QUANTITY
                and not (isinstance(job, Campaign) and job.approved)
                and job.planned < math.inf
            ):
                whole = isinstance(job, Campaign) or job.lane.min_quantity
                part = inflow.quantity if whole else min(excess, inflow.quantity)
                self._too_soon[job].append((inflow._replace(quantity=part), self.now))
                excess -= part
        return excess

    def _ways_out(self, place: Place) -> list[Open]:
        """Goods that have a use go to our other stores before they go to waste."""
        routes = self.routes

        def rank(lane: Lane) -> tuple[bool, float]:
            return routes.sites[lane.destination].own != (lane.material in routes.wanted), lane.freight_cost

        lanes = [lane for lane in self._lanes_from[place] if routes.sites[lane.destination].kind != "market"]
        return [
            Open(Shipment(lane, math.inf, math.inf, self.now), math.inf) for lane in sorted(lanes, key=rank)
        ]

    def _push(self, job: Open, excess: float, interval: int) -> float:
        routes, lane = self.routes, job.shipment.lane
        place, there = (lane.origin, lane.material), (lane.destination, lane.material)
        until = self.least_expiry(job.shipment)
        room = self.lanes.room(lane, self.now)
        if routes.keeps_stock(*there):
            coming = sum(each.quantity for each in self.inflows[there] if each.hour >= self.now)
            room = min(room, -self._excess(there, interval) - coming)
        quantity = min(max(excess, lane.min_quantity), job.left, room, self.stores.available(place, until))
        if quantity <= LEAST_QUANTITY or not is_enough(quantity, lane.min_quantity):
            return 0.0
        self.send(job, quantity, until)
        return quantity

    def _close(self, interval: int) -> None:
        """What still has no room is written off, as every replay of the orders will find."""
        for place in () if self._too_soon else self._limited:
            excess = self._excess(place, interval)
            if excess > LEAST_QUANTITY:
                self.stores.take(place, excess, self.now + 10 * INSTANT)

    def _held_shipment(self, shipment: Shipment) -> list[Shipment]:
        parts, left = [], shipment.quantity
        for inflow, end in self._too_soon.get(shipment, ()):
            leaves = end + MINUTE - 24 * shipment.lane.lead_days
            parts.append(replace(shipment, quantity=inflow.quantity, planned=leaves, release=leaves))
            left -= inflow.quantity
        if not parts:
            return [shipment]
        return [replace(shipment, quantity=left), *parts] if left > LEAST_QUANTITY else parts

    def _held_campaign(self, campaign: Campaign) -> list[Campaign]:
        if campaign not in self._too_soon:
            return [campaign]
        first, end = min((inflow.batch, end) for inflow, end in self._too_soon[campaign])
        release = end + MINUTE - processing(campaign.way)
        if first < campaign.way.min_batches:
            # A minimum campaign is not broken, so it is put off as a whole.
            return [replace(campaign, release=release - first * campaign.way.cycle_hours)]
        head = [replace(campaign, batches=first, starts=campaign.starts[:first])] if first else []
        return [*head, replace(campaign, batches=campaign.batches - first, release=release)]
