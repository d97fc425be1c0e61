"""One line's facts."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cascade_planning.domain.time_grid import INSTANT, Span
from cascade_schemas.rows import Downtime, LineTask


@dataclass(frozen=True, slots=True)
class Step:
    """A task on a line, in one mode. Amounts are per batch, and leave out materials there on demand."""

    row: LineTask
    task: str
    mode: str
    cycle: float
    """Hours from one batch's start to the next's."""
    processing: float
    """Hours from a batch's start to its end."""
    cost: float
    """With that of its consumable resources."""
    inputs: dict[str, float]
    outputs: dict[str, float]
    renewable_use: dict[str, float]
    """Of rate resources, which it holds while it runs."""
    consumable_use: dict[str, float]
    """Of bulk resources, which it uses up."""
    limited: bool = False
    """Whether any interval limits its batches."""


class FixedCampaign(NamedTuple):
    """A campaign with a start: one that is frozen or pinned, or a make order."""

    start: float
    task: str
    mode: str
    batches: int


class MovableStop(NamedTuple):
    """Downtime that may start anywhere in a window."""

    line: int
    """The line's place among the site's."""
    row: Downtime
    earliest: float
    latest: float


@dataclass
class Line:
    """What a line can make, when it is stopped, and what it is already committed to."""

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
    frozen: list[FixedCampaign] = field(default_factory=list)
    pins: list[FixedCampaign] = field(default_factory=list)
    delay: float = 0.0
    """No batch but a frozen or pinned one starts this soon after the present."""
    orders: list[FixedCampaign] = field(default_factory=list)
    """The enterprise's make orders. This and all below are for format 2 targets."""
    firm: set[FixedCampaign] = field(default_factory=set)
    """Those of them that stay as they are."""
    breaks: set[float] = field(default_factory=set)
    """The hours at which a batch begins a new row of the plan, so that an order stays one row."""
    overhang: float = math.inf
    """The start of the first order that ends after the horizon."""
    next_task: str = ""
    """That of the enterprise's first batch after the horizon."""
    minimum_waived: bool = False
    """Whether the campaign under way at the present may end under its minimum."""

    @cached_property
    def steps(self) -> dict[str, Step]:
        """Each task in its plain mode."""
        return {task: step for (task, mode), step in self.ways.items() if not mode}

    @cached_property
    def modes(self) -> dict[str, list[Step]]:
        """Each task in all its modes."""
        modes: dict[str, list[Step]] = {task: [] for task in self.steps}
        for step in self.ways.values():
            modes[step.task].append(step)
        return modes

    @cached_property
    def inputs(self) -> set[str]:
        """The materials that any of its tasks uses."""
        return {material for step in self.steps.values() for material in step.inputs}

    def changeover(self, before: str, after: str) -> tuple[float, float]:
        """The hours and cost of changing from one task to another."""
        return self.changeovers.get((before, after), (0.0, 0.0))

    def pinned(self) -> list[tuple[Step, float]]:
        """Each pinned batch, with its start."""
        batches = []
        for pin in self.pins:
            step = self.ways[pin.task, pin.mode]
            batches += [(step, pin.start + number * step.cycle) for number in range(pin.batches)]
        return batches


def first_gap(stops: list[Span], start: float, hours: float) -> float:
    """The first time from `start` at which `hours` pass with no stop."""
    if not stops:
        return start
    for index in range(max(0, bisect_right(stops, (start, start)) - 1), len(stops)):
        begins, ends = stops[index]
        if begins >= start + hours - INSTANT:
            break
        if ends > start + INSTANT:
            start = ends
    return start


def last_gap(stops: list[Span], start: float, hours: float) -> float:
    """The last time up to `start` from which `hours` pass with no stop."""
    for index in reversed(range(bisect_left(stops, (start + hours, 0.0)))):
        begins, ends = stops[index]
        if ends <= start + INSTANT:
            break
        if begins < start + hours - INSTANT:
            start = begins - hours
    return start
