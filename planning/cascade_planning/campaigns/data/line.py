"""One line's facts."""

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cascade_planning.domain.time_grid import INSTANT, Span
from cascade_schemas.rows import Downtime, LineTask


@dataclass(frozen=True)
class Step:
    """A task on a line, in one mode. Amounts are per batch, and leave out materials there on demand."""

    row: LineTask
    mode: str
    processing: float
    cost: float
    """With its bulk resources."""
    inputs: dict[str, float]
    outputs: dict[str, float]
    renewable_use: dict[str, float]
    consumable_use: dict[str, float]
    """Bulk resources."""


class Booked(NamedTuple):
    """A frozen or pinned campaign."""

    start: float
    task: str
    mode: str
    batches: int


class Movable(NamedTuple):
    row: Downtime
    earliest: float
    latest: float


@dataclass
class Line:
    name: str
    stops: list[Span]
    """Those that cannot move."""
    ways: dict[tuple[str, str], Step]
    """By task and mode."""
    changeovers: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    last_task: str = ""
    last_mode: str = ""
    last_batches: int = 0
    last_start: float | None = None
    frozen: list[Booked] = field(default_factory=list)
    pins: list[Booked] = field(default_factory=list)
    delay: float = 0.0
    """No batch but a frozen or pinned one starts this soon after the present."""

    @cached_property
    def steps(self) -> dict[str, Step]:
        """Each task in its plain mode."""
        return {task: step for (task, mode), step in self.ways.items() if not mode}

    def modes(self, task: str) -> list[Step]:
        return [step for (name, _), step in self.ways.items() if name == task]

    def changeover(self, before: str, after: str) -> tuple[float, float]:
        """Hours and cost."""
        return self.changeovers.get((before, after), (0.0, 0.0))

    def pinned(self) -> list[tuple[Step, float]]:
        """Each pinned batch, with its start."""
        ways = ((self.ways[pin.task, pin.mode], pin) for pin in self.pins)
        return [
            (step, pin.start + k * step.row.cycle_hours) for step, pin in ways for k in range(pin.batches)
        ]


def clear(stops: list[Span], start: float, hours: float) -> float:
    """The first time from `start` at which `hours` pass with no stop."""
    for index in range(max(0, bisect_right(stops, (start, start)) - 1), len(stops)):
        begins, ends = stops[index]
        if begins >= start + hours - INSTANT:
            break
        if ends > start + INSTANT:
            start = ends
    return start
