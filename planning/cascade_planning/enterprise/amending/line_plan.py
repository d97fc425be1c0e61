"""The campaigns of one line, and the gaps between them."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

from cascade_planning.domain.time_grid import INSTANT, first_gap, last_gap
from cascade_planning.enterprise.data.routes import Routes, processing
from cascade_schemas.rows import LineTask


class Block(NamedTuple):
    """A `make` order on its line."""

    start: float
    batches: int
    way: LineTask
    mode: str
    order: str = ""

    @property
    def end(self) -> float:
        """That of its last batch."""
        return self.start + (self.batches - 1) * self.way.cycle_hours + processing(self.way)


class Gap(NamedTuple):
    """Where batches of a task could run, with the changeovers on both sides allowed for."""

    opens: float
    closes: float
    least: int
    cost: float
    """What the changeovers would cost more."""
    leads_into: float | None
    """The start of the next batch, if one of these may run a cycle before it."""


class LinePlan:
    """Blocks in order of time."""

    def __init__(self, routes: Routes, site: str, line: str) -> None:
        self._routes, self._site, self._line = routes, site, line
        self._stops = routes.line_stops(site, line)
        rows = (row for row in routes.case.changeovers if (row.site, row.equipment) == (site, line))
        self._changeovers = {(row.from_task, row.to_task): row for row in rows}
        self._blocks: list[Block] = []

    def add(self, block: Block) -> None:
        """It must fit."""
        insort(self._blocks, block, key=_start)

    def remove(self, block: Block) -> None:
        """Take out a block that is there."""
        del self._blocks[self._index(block)]

    def gap_before(self, way: LineTask, hour: float) -> Gap | None:
        """The latest in which a batch of a task could start before an hour."""
        blocks = self._blocks
        for index in range(bisect_left(blocks, hour, key=_start), -1, -1):
            gap = self._gap(way, index)
            if gap and gap.opens < hour - INSTANT and gap.opens + processing(way) <= _reach(gap, way):
                return gap
        return None

    def may_drop(self, block: Block, batches: int) -> bool:
        """Whether the campaign keeps its minimum, and the line its changeovers, with so many fewer."""
        index, task = self._index(block), block.way.task
        left = _run(reversed(self._blocks[:index]), task) + _run(self._blocks[index:], task) - batches
        if 0 < left < block.way.min_batches:
            return False
        if self._routes.is_under_way(self._site, self._line) and not index:
            return False
        if batches < block.batches or index + 1 == len(self._blocks):
            return True
        later = self._blocks[index + 1]
        return self._free_from(index, later.way) <= later.start + INSTANT

    def first_start(self, block: Block) -> float:
        """The soonest that a block could start after those before it."""
        return self._free_from(self._index(block), block.way)

    def in_the_way(self, block: Block, start: float) -> tuple[str, float] | None:
        """The order before a block, and the hours by which it must start sooner if that is to start then."""
        index = self._index(block)
        if not index or self.first_start(block) <= start + INSTANT:
            return None
        earlier = self._blocks[index - 1]
        if earlier.way.task == block.way.task:
            return earlier.order, self.first_start(block) - start
        hours = self._hours(earlier.way.task, block.way.task)
        return earlier.order, earlier.end - last_gap(self._stops, start - hours, hours)

    def _index(self, block: Block) -> int:
        return bisect_left(self._blocks, block.start, key=_start)

    def _gap(self, way: LineTask, index: int) -> Gap | None:
        """That before a block. None if a campaign of the task there would break another's minimum."""
        blocks, before = self._blocks, self._task_before(index)
        opens = max(self._free_from(index, way), self._routes.frozen_until)
        if index == len(blocks):
            least = 1 if index and before == way.task else way.min_batches
            return Gap(opens, math.inf, max(1, least), self._cost(before, way.task), None)
        later = blocks[index]
        after = later.way.task
        if after == way.task:
            closes = later.start - max(0.0, way.cycle_hours - processing(way))
            return Gap(opens, closes, 1, 0.0, None if later.mode else later.start)
        if before == after and self._would_break_minimum(index):
            return None
        hours = self._hours(way.task, after)
        closes = last_gap(self._stops, later.start - hours, hours) if hours else later.start
        cost = self._cost(before, way.task) + self._cost(way.task, after) - self._cost(before, after)
        least = 1 if index and before == way.task else max(1, way.min_batches)
        return Gap(opens, closes, least, cost, None)

    def _would_break_minimum(self, index: int) -> bool:
        way = self._blocks[index].way
        if not index:
            return self._routes.is_under_way(self._site, self._line)
        halves = _run(reversed(self._blocks[:index]), way.task), _run(self._blocks[index:], way.task)
        return min(halves) < way.min_batches

    def _free_from(self, index: int, way: LineTask) -> float:
        """When a task could start after all that comes before a block."""
        last = self._blocks[index - 1] if index else self._under_way()
        end = max(self._routes.now, last.end if last else 0.0)
        if last and last.way.task == way.task:
            return max(end, last.start + last.batches * last.way.cycle_hours)
        hours = self._hours(self._task_before(index), way.task)
        return first_gap(self._stops, end, hours) + hours if hours else end

    def _under_way(self) -> Block | None:
        routes = self._routes
        for row in routes.case.lines:
            way = routes.ways.get((row.site, row.line, row.last_task, row.last_mode))
            if way and row.last_start and (row.site, row.line) == (self._site, self._line):
                return Block(routes.hour(row.last_start), 1, way, row.last_mode)
        return None

    def _task_before(self, index: int) -> str:
        return self._blocks[index - 1].way.task if index else self._routes.last_task(self._site, self._line)

    def _hours(self, before: str, after: str) -> float:
        row = self._changeovers.get((before, after))
        return row.hours if row and before != after else 0.0

    def _cost(self, before: str, after: str) -> float:
        row = self._changeovers.get((before, after))
        return row.cost if row and before != after else 0.0


def _start(block: Block) -> float:
    return block.start


def _reach(gap: Gap, way: LineTask) -> float:
    """The latest end of a batch in a gap."""
    in_step = gap.leads_into - way.cycle_hours + processing(way) if gap.leads_into is not None else -math.inf
    return max(gap.closes, in_step) + INSTANT


def _run(blocks: Iterable[Block], task: str) -> int:
    same: Iterator[Block] = takewhile(lambda block: block.way.task == task, blocks)
    return sum(block.batches for block in same)
