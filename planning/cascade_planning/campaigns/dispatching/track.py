"""One line's state as the dispatcher moves through time, and when it could next start a batch."""

from dataclasses import dataclass, field

from cascade_planning.campaigns.data.line import Booked, Line, Step, clear
from cascade_planning.campaigns.dispatching.agenda import Run
from cascade_planning.campaigns.dispatching.ledger import Ledger
from cascade_planning.domain.time_grid import INSTANT, Span

SECOND = 1 / 3600
"""Frozen starts come as dates, which are rounded to this."""
JUST_INSIDE = 0.25
"""Hours after an interval's start at which an eager batch may end."""


@dataclass
class Stretch:
    """Batches that each start a cycle after the last."""

    step: Step
    start: float
    end: float
    batches: int = 1


@dataclass
class Track:
    line: Line
    queue: list[Run]
    stops: list[Span]
    pins: list[Booked]
    """Those still to come."""
    task: str
    mode: str
    credit: int
    """Batches of the campaign under way that were started before the present."""
    stretches: list[Stretch] = field(default_factory=list)
    length: int = 0
    """Of the campaign under way."""
    next_start: float = 0.0
    origin: Run | None = None
    """The run that opened the campaign under way."""
    alarm: float = 0.0
    starved: tuple[float, str, str] | None = None
    """Since when it waits, for an input or a resource, and for which."""
    ended: float | None = None
    """When the latest batch ends."""
    stuck: Run | None = None
    """The origin of a campaign that a pin cut off under its minimum."""

    def owed(self) -> int:
        """Batches that the campaign under way lacks of its minimum."""
        return self.line.steps[self.task].row.min_batches - self.length - self.credit if self.length else 0

    def fit(self, ledger: Ledger, step: Step, start: float, now: float) -> float:
        """The first time from `start` at which the line itself could begin a batch."""
        row, calendar, rested = step.row, ledger.site.calendar, self.ended or 0.0
        straight_on = None
        if row.task == self.task and self.ended is not None:
            rested = max(rested, self.next_start)
            if (
                step.mode == self.mode
                and start <= self.next_start + SECOND
                and self.next_start >= now - INSTANT
            ):
                start = straight_on = self.next_start
        else:
            hours = self.line.changeover(self.task, row.task)[0]
            rested = clear(self.stops, rested, hours) + hours if hours else rested
        start = start if straight_on is not None else max(start, rested)
        while True:
            moved = clear(self.stops, start, step.processing)
            if row.max_batches is not None and moved < ledger.site.horizon:
                interval = calendar.first_ending_from(moved + step.processing)
                if ledger.finished.get((self.line.name, row.task, interval), 0) >= row.max_batches:
                    moved = max(moved, calendar.end(interval) - step.processing) + JUST_INSIDE
            if moved == start:
                return start
            start = max(moved, rested)

    def leaves_time_for_the_pin(self, step: Step, start: float) -> bool:
        """With as many batches as the campaign then still lacks of its minimum."""
        row, pin = step.row, self.pins[0]
        begun = self.length + self.credit if row.task == self.task else 0
        more = 0 if row.task == pin.task else max(0, row.min_batches - begun - 1)
        last = start + more * row.cycle_hours
        if (row.task, step.mode) == (pin.task, pin.mode) and abs(
            last + row.cycle_hours - pin.start
        ) < INSTANT:
            return True
        end = last + max(step.processing, row.cycle_hours * (row.task == pin.task))
        hours = self.line.changeover(row.task, pin.task)[0]
        return (clear(self.stops, end, hours) + hours if hours else end) <= pin.start + INSTANT

    def take_one(self, index: int) -> None:
        run = self.queue[index]
        if run.batches > 1:
            self.queue[index] = Run(run.task, run.batches - 1, *run[2:])
        else:
            del self.queue[index]
