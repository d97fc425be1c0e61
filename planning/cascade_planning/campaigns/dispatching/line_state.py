"""One line's state as the dispatcher moves through time, and when it could next start a batch."""

from dataclasses import dataclass
from typing import NamedTuple

from cascade_planning.campaigns.data.line import Line, Step, first_gap
from cascade_planning.campaigns.data.seconds import ROUNDING, SECOND, next_second
from cascade_planning.campaigns.dispatching.agenda import Run
from cascade_planning.campaigns.dispatching.ledger import Ledger
from cascade_planning.domain.time_grid import INSTANT

JUST_INSIDE = 0.25
"""Hours after an interval's start at which an eager batch may end."""


@dataclass(slots=True)
class Stretch:
    """Batches that each start a cycle after the last. It is one row of a plan's campaigns."""

    step: Step
    start: float
    end: float
    batches: int = 1


class Shortage(NamedTuple):
    """What keeps a batch from starting."""

    cause: str
    """`input` or `resource`."""
    item: str


class LineState:
    """A line's queue of runs, the campaign under way, and the batches that it has started."""

    def __init__(self, number: int, line: Line, runs: list[Run], ledger: Ledger) -> None:
        self.number, self.line = number, line
        self.queue = runs
        self.stops = line.stops
        self.pins = list(line.pins)
        """Those still to come."""
        self.stretches: list[Stretch] = []
        self.task, self.mode = line.last_task, line.last_mode
        self.length = 0
        """The batches of the campaign under way."""
        self.earlier_batches = line.last_batches
        """Those of it that started before the present."""
        self.origin: Run | None = None
        """The run that opened it."""
        self.interrupted: Run | None = None
        """The origin of a campaign that a pin cut off under its minimum."""
        self.next_start = 0.0
        """A cycle after the latest batch's start."""
        self.last_end: float | None = None
        self.wakes_at = 0.0
        self.waiting_for: Shortage | None = None
        self.waiting_since = 0.0
        self._ledger = ledger
        self._dated = ledger.site.dated
        self._slack = ROUNDING if ledger.site.follows_orders else SECOND
        """A batch that is released within this of its turn keeps in step. Frozen starts are rounded dates."""
        if line.minimum_waived and line.last_task in line.steps:
            self.earlier_batches = max(self.earlier_batches, line.steps[line.last_task].row.min_batches)

    def owed(self) -> int:
        """The batches that the campaign under way lacks of its minimum."""
        if not self.length or (self.task == self.line.next_task and not self.queue):
            return 0
        return self.line.steps[self.task].row.min_batches - self.length - self.earlier_batches

    def opens_campaign(self, task: str) -> bool:
        """Whether a batch of the task would be the first of a campaign in this plan."""
        return task != self.task or not self.length

    def earliest_start(self, step: Step, start: float, now: float) -> float:
        """The first time from `start` at which the line itself could begin a batch."""
        if step.task == self.task and self.last_end is not None:
            # A batch may overlap the one before it only by following exactly a cycle later.
            free = max(self.last_end, self.next_start)
            in_step = start <= self.next_start + self._slack and self.next_start >= now - INSTANT
            start = self.next_start if in_step and step.mode == self.mode else max(start, free)
        else:
            free = self._changed_over(self.task, step.task, self.last_end or 0.0)
            start = max(start, free)
        while True:
            moved = first_gap(self.stops, start, step.processing)
            if step.limited:
                moved = self._within_batch_limit(step, moved)
            if self._dated:
                moved = self._on_a_second(step, moved)
            if moved == start:
                return start
            start = max(moved, free)

    def leaves_time_for_pin(self, step: Step, start: float) -> bool:
        """Whether the next pin can follow this batch and those that its campaign's minimum still needs."""
        pin = self.pins[0]
        if step.task == pin.task:
            if step.mode == pin.mode and abs(start + step.cycle - pin.start) < INSTANT:
                return True
            end = start + max(step.processing, step.cycle)
        else:
            begun = self.length + self.earlier_batches if step.task == self.task else 0
            end = start + max(0, step.row.min_batches - begun - 1) * step.cycle + step.processing
        return self._changed_over(step.task, pin.task, end) <= pin.start + INSTANT

    def ends_under_minimum(self, horizon: float) -> bool:
        """Whether the last campaign is under its minimum though another batch would have fitted."""
        if self.owed() <= 0:
            return False
        step = self.line.ways[self.task, self.mode]
        return self.earliest_start(step, 0.0, 0.0) + step.processing <= horizon + INSTANT

    def take_from_queue(self, index: int) -> None:
        """Take one batch from a run of the queue."""
        task, batches, interval, eager, at, mode = self.queue[index]
        if batches > 1:
            self.queue[index] = Run(task, batches - 1, interval, eager, at, mode)
        else:
            del self.queue[index]

    def open_campaign(self, run: Run) -> None:
        """Begin a campaign of the run's task."""
        if run.task != self.task:
            self.earlier_batches = 0
        self.task, self.length, self.origin = run.task, 0, run

    def add_batch(self, step: Step, start: float) -> None:
        """Record a batch of the campaign under way."""
        end = start + step.processing
        if self._continues_stretch(step, start, end):
            stretch = self.stretches[-1]
            stretch.end = end
            stretch.batches += 1
        else:
            if self._dated:
                start = next_second(start)
                end = start + step.processing
            stretch = Stretch(step, start, end)
            self.stretches.append(stretch)
        self.length += 1
        self.last_end, self.mode = end, step.mode
        self.next_start = stretch.start + stretch.batches * step.cycle

    def _continues_stretch(self, step: Step, start: float, end: float) -> bool:
        if not self.length or step.mode != self.mode or start != self.next_start:
            return False
        if self.line.breaks and round(start, 6) in self.line.breaks:
            return False
        began = self.stretches[-1].start
        return first_gap(self.stops, began, end - began) == began

    def _changed_over(self, before: str, after: str, start: float) -> float:
        """When a changeover that may begin at `start` is done."""
        hours, _ = self.line.changeover(before, after)
        return first_gap(self.stops, start, hours) + hours if hours else start

    def _on_a_second(self, step: Step, start: float) -> float:
        """A row of the plan starts on a whole second, and its later batches where their cycle puts them."""
        whole = next_second(start)
        if abs(whole - start) <= ROUNDING:
            return start
        in_step = step.task == self.task and self._continues_stretch(step, start, start + step.processing)
        return start if in_step else whole

    def _within_batch_limit(self, step: Step, start: float) -> float:
        """A batch that would end in a full interval is put off to end in the next."""
        site = self._ledger.site
        if start >= site.horizon:
            return start
        interval = site.grid.first_ending_from(start + step.processing)
        limit = site.limits.max_batches(step.row, interval)
        if self._ledger.finished.get((self.line.name, step.task, interval), 0) < limit:
            return start
        return max(start, site.grid.end(interval) - step.processing) + JUST_INSIDE
