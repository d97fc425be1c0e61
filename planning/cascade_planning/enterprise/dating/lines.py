"""One line as the forward pass moves through time."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from cascade_planning.domain.time_grid import INSTANT, first_gap
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_planning.enterprise.dating.equipment import Equipment
from cascade_planning.enterprise.dating.timetable import Campaign, next_second


@dataclass(eq=False)
class Pending:
    """A campaign, and how many of its batches are yet to start."""

    campaign: Campaign
    left: int


@dataclass
class Stretch:
    """Batches that each start a cycle after the last. It is one order."""

    campaign: Campaign
    start: float
    batches: int

    @property
    def end(self) -> float:
        """That of its last batch."""
        way = self.campaign.way
        return self.start + (self.batches - 1) * way.cycle_hours + processing(way)


class LineState:
    """Its queue in the planned order, its set-up, and what it has started."""

    def __init__(self, routes: Routes, equipment: Equipment, campaigns: list[Campaign]) -> None:
        self._routes, self._equipment = routes, equipment
        self.site, self.line = campaigns[0].way.site, campaigns[0].way.line
        self._stops = routes.line_stops(self.site, self.line)
        pending = [Pending(each, each.batches) for each in sorted(campaigns, key=lambda each: each.planned)]
        self.queue = [each for each in pending if not each.campaign.pinned]
        self.pins = [each for each in pending if each.campaign.pinned]
        self._left = Counter[tuple[str, bool]]()
        """The batches of each task that are yet to start, by whether they are pinned."""
        for each in campaigns:
            self._left[each.way.task, each.pinned] += each.batches
        self.stretches: list[Stretch] = []
        self.task, self._mode, self.owed = routes.last_task(self.site, self.line), "", 0
        """`owed` is what the campaign under way lacks of its minimum."""
        self.opened_by: Campaign | None = None
        self.blocked_since = math.inf
        self._running: Pending | None = None
        self._next_start = self._last_end = -math.inf
        self._read_present()

    def choices(self) -> Iterator[Pending]:
        """The campaign under way, then the first of each other task unless batches are owed.

        Work that was passed does not break in when its inputs come. On a full line, the changeovers
        that this takes are never made up.
        """
        seen = set()
        for pending in chain([self._running] if self._running else [], self.queue):
            task = pending.campaign.way.task
            if task not in seen and (self.owed <= 0 or task == self.task):
                seen.add(task)
                yield pending
                if self.owed > 0 or len(seen) == len(self._routes.lines[self.site, self.line]):
                    return

    def least(self, pending: Pending, start: float) -> float:
        """For how many batches the inputs must be there. Infinite if no whole campaign is left to run."""
        way = pending.campaign.way
        if not self._opens(way.task) or way.min_batches <= 1:
            return 1
        if self._left[way.task, False] + self._left[way.task, True] < way.min_batches:
            return math.inf
        in_time = math.floor((self._routes.horizon - start) / way.cycle_hours) + 1
        at_once = self._routes.limits.max_batches(way, self._routes.interval_of(start + processing(way)))
        return max(1, min(way.min_batches, in_time, at_once, self._left[way.task, False]))

    def first_start(self, campaign: Campaign, start: float) -> float:
        """The first time from `start` at which the line and its site could begin a batch."""
        way, equipment = campaign.way, self._equipment
        if way.task != self.task:
            free = self._changed_over(campaign, self.task, self._last_end)
        else:
            free = max(self._last_end, self._next_start)
            may_follow = campaign.mode == self._mode and start <= self._next_start + INSTANT
            if may_follow and self._fits_in_step(campaign):
                return self._next_start
        start = next_second(max(start, free))
        while (moved := next_second(equipment.first_start(way, campaign.mode, start))) != start:
            start = moved
        return start

    def leaves_time_for_pin(self, campaign: Campaign, start: float) -> bool:
        """Whether the next pin can follow this batch, and those that its campaign's minimum needs."""
        if not self.pins:
            return True
        way, pin = campaign.way, self.pins[0].campaign
        if self.pins[0].left < pin.batches:
            return False
        if way.task == pin.way.task:
            in_step = campaign.mode == pin.mode and abs(start + way.cycle_hours - pin.planned) < INSTANT
            return in_step or start + max(way.cycle_hours, processing(way)) <= pin.planned + INSTANT
        more = max(0, (way.min_batches if self._opens(way.task) else self.owed) - 1)
        return (
            self._changed_over(pin, way.task, start + more * way.cycle_hours + processing(way))
            <= pin.planned + INSTANT
        )

    def start(self, pending: Pending, start: float) -> None:
        """Begin a batch."""
        campaign, way = pending.campaign, pending.campaign.way
        if self._opens(way.task):
            self.task, self.owed, self.opened_by = way.task, way.min_batches, campaign
        if self._continues(campaign, start):
            self.stretches[-1].batches += 1
        else:
            self.stretches.append(Stretch(campaign, start, 1))
        stretch = self.stretches[-1]
        self._mode, self.owed, self.blocked_since = campaign.mode, self.owed - 1, math.inf
        self._last_end, self._next_start = stretch.end, stretch.start + stretch.batches * way.cycle_hours
        pending.left -= 1
        self._left[way.task, campaign.pinned] -= 1
        self._running = pending if pending.left and not campaign.pinned else None
        if not pending.left:
            (self.pins if campaign.pinned else self.queue).remove(pending)

    def _opens(self, task: str) -> bool:
        return task != self.task or not (self.stretches or self._routes.is_under_way(self.site, self.line))

    def _read_present(self) -> None:
        """A campaign that is under way goes on to its minimum, if the plan has any batches for it."""
        routes = self._routes
        row = next((row for row in routes.case.lines if (row.site, row.line) == (self.site, self.line)), None)
        way = row and routes.ways.get((self.site, self.line, row.last_task, row.last_mode))
        if row and way and row.last_start:
            start, self._mode = routes.hour(row.last_start), row.last_mode
            self._next_start, self._last_end = start + way.cycle_hours, start + processing(way)
        if (
            way
            and self._routes.is_under_way(self.site, self.line)
            and self.queue
            and self.queue[0].campaign.way.task == self.task
        ):
            assert row
            self.owed = min(way.min_batches - row.last_batches, self.queue[0].left)

    def _fits_in_step(self, campaign: Campaign) -> bool:
        start = self._next_start
        can_be_written = self._continues(campaign, start) or abs(next_second(start) - start) < INSTANT
        return can_be_written and self._equipment.first_start(campaign.way, campaign.mode, start) == start

    def _continues(self, campaign: Campaign, start: float) -> bool:
        """Each campaign has orders of its own, unless the next would have to start between two seconds."""
        if not self.stretches or abs(start - self._next_start) > INSTANT:
            return False
        stretch = self.stretches[-1]
        alike = (stretch.campaign.way.task, stretch.campaign.mode) == (campaign.way.task, campaign.mode)
        if stretch.campaign is not campaign and not (alike and next_second(start) - start > INSTANT):
            return False
        return (
            first_gap(self._stops, stretch.start, start + processing(campaign.way) - stretch.start)
            == stretch.start
        )

    def _changed_over(self, campaign: Campaign, before: str, start: float) -> float:
        """When a changeover to a campaign is done that may begin at `start`."""
        hours = self._equipment.changeover(campaign.way, before, campaign.way.task)
        return first_gap(self._stops, max(start, self._routes.now), hours) + hours if hours else start
