"""Keep an agenda's order and change its times: all as soon as possible, or just in time.

An agenda's buckets are too coarse for format 2, where goods are due, held and good by the hour. A forward
pass finds the least lateness that an order of runs allows, and a backward pass gives back the slack.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Container
from dataclasses import dataclass
from itertools import pairwise

from cascade_planning.campaigns.data.line import FixedCampaign, Line, Step, first_gap, last_gap
from cascade_planning.campaigns.data.seconds import ROUNDING, last_second
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run, timed_runs
from cascade_planning.campaigns.dispatching.inventory import TOLERANCE
from cascade_planning.campaigns.dispatching.line_state import LineState
from cascade_planning.campaigns.dispatching.timetable import Timetable
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.strategies.pegging import balances


@dataclass(eq=False)
class _Block:
    """Batches that stay a cycle apart."""

    state: LineState
    step: Step
    start: float
    batches: int
    following: "_Block | None" = None
    ordered: float = math.inf
    """When the enterprise's orders would start its first batch."""

    @property
    def hours(self) -> float:
        return (self.batches - 1) * self.step.cycle + self.step.processing

    def starts(self, first: float) -> list[float]:
        return [first + number * self.step.cycle for number in range(self.batches)]


def as_soon_as_possible(site: Site, agenda: Agenda) -> Agenda:
    """Every run that may move is released at once."""
    lines = []
    for line, runs in zip(site.lines, agenda.lines, strict=True):
        soonest = earliest_release(site, line)
        lines.append(tuple(run if is_firm(line, run) else run._replace(at=soonest) for run in runs))
    return agenda._replace(lines=tuple(lines))


def earliest_release(site: Site, line: Line) -> float:
    """The hour from which a line may start what is neither frozen, pinned nor firm."""
    return max(site.frozen_until, site.calendar.now + line.delay)


def is_firm(line: Line, run: Run) -> bool:
    """Whether the run is one of the make orders that stay as they are."""
    return run.at is not None and FixedCampaign(run.at, run.task, run.mode, run.batches) in line.firm


def just_in_time(timetable: Timetable, whole: bool, lines: Container[int] | None = None) -> Agenda:
    """The timetable's batches, each as late as what needs its goods allows, where that can save anything.

    With `whole`, a row's batches stay together. Only the given `lines` move, or else all.
    """

    def limit(block: _Block) -> float:
        chosen = lines is None or block.state.number in lines
        return math.inf if chosen and _pays_to_wait(timetable.site, block.step) else -math.inf

    return _delayed(timetable, [_blocks(state, whole) for state in timetable.lines], limit)


def back_toward_orders(timetable: Timetable) -> Agenda:
    """The timetable's batches, each put back as near to when it was ordered as its new place allows."""
    return _delayed(timetable, [_as_ordered(state) for state in timetable.lines], lambda block: block.ordered)


def _delayed(timetable: Timetable, blocks: list[list[_Block]], limit: Callable[[_Block], float]) -> Agenda:
    site, every = timetable.site, [block for own in blocks for block in own]
    for own in blocks:
        for block, following in pairwise(own):
            block.following = following
    backward = _BackwardPass(timetable, every)
    for block in sorted(every, key=lambda block: -block.start):
        if limit(block) > block.start and not _is_fixed(site, block):
            backward.delay(block, limit(block))
    runs = [timed_runs(site, line, _rows(line, own)) for line, own in zip(site.lines, blocks, strict=True)]
    return timetable.agenda._replace(lines=tuple(runs))


def added_daily_holding(site: Site, step: Step) -> float:
    """How much more a batch's outputs cost to hold than its inputs."""
    made = sum(site.stores[m].holding_cost * quantity for m, quantity in step.outputs.items())
    return made - sum(site.stores[m].holding_cost * quantity for m, quantity in step.inputs.items())


def retiming_work(timetable: Timetable) -> float:
    """That of `just_in_time`."""
    batches = sum(stretch.batches for state in timetable.lines for stretch in state.stretches)
    return PARAMS.work.retimed_batch * batches + PARAMS.work.commitment * len(timetable.site.commitments)


def _blocks(state: LineState, whole: bool) -> list[_Block]:
    blocks = []
    for stretch in state.stretches:
        block = _Block(state, stretch.step, stretch.start, stretch.batches)
        blocks += [block] if whole else [_Block(state, block.step, at, 1) for at in block.starts(block.start)]
    return blocks


def _as_ordered(state: LineState) -> list[_Block]:
    """A task's batches are matched in turn with those of its orders, and each order's stay together."""
    line, blocks = state.line, list[_Block]()
    ordered: defaultdict[str, deque[tuple[float, bool]]] = defaultdict(deque)
    for row in line.orders:
        cycle = line.ways[row.task, row.mode].cycle
        ordered[row.task].extend((row.start + number * cycle, not number) for number in range(row.batches))
    for stretch in state.stretches:
        step = stretch.step
        for number in range(stretch.batches):
            hour, opens_order = ordered[step.task].popleft() if ordered[step.task] else (-math.inf, False)
            if opens_order or not number:
                blocks.append(_Block(state, step, stretch.start + number * step.cycle, 0, ordered=hour))
            blocks[-1].batches += 1
    return blocks


def _rows(line: Line, blocks: list[_Block]) -> list[FixedCampaign]:
    """Blocks that have come to follow one another in step are one row."""
    rows: list[FixedCampaign] = []
    for block in blocks:
        step, last = block.step, rows[-1] if rows else None
        if last and (last.task, last.mode) == (step.task, step.mode):
            in_step = abs(last.start + last.batches * step.cycle - block.start) <= ROUNDING
            if in_step and round(block.start, 6) not in line.breaks:
                rows[-1] = last._replace(batches=last.batches + block.batches)
                continue
        rows.append(FixedCampaign(block.start, step.task, step.mode, block.batches))
    return rows


def _is_fixed(site: Site, block: _Block) -> bool:
    line, end = block.state.line, block.start + block.batches * block.step.cycle - ROUNDING
    fixed = [row.start for row in (*line.firm, *line.frozen)] + [start for _, start in line.pinned()]
    return block.start < site.frozen_until or any(block.start - ROUNDING <= start < end for start in fixed)


def _pays_to_wait(site: Site, step: Step) -> bool:
    """Not if its inputs are dearer to keep than its outputs, unless these expire or may find no room."""
    saving = added_daily_holding(site, step)
    if site.follows_orders:
        # The site does not know the demand that its days of cover are counted from.
        return saving > 0 and not any(site.stores[material].safety_days for material in step.outputs)
    return saving >= 0 or any(m in site.capped or site.life(m) < site.horizon for m in step.outputs)


class _BackwardPass:
    """Blocks are delayed from the last to the first, so each sees where those that need it have gone."""

    def __init__(self, timetable: Timetable, blocks: list[_Block]) -> None:
        self._site = timetable.site
        self._balances = balances(timetable)
        self._users: defaultdict[str, list[_Block]] = defaultdict(list)
        for block in blocks:
            for resource in block.step.renewable_use:
                self._users[resource].append(block)

    def delay(self, block: _Block, limit: float) -> None:
        self._enter(block, remove=True)
        latest = min(limit, self._needed_by(block), self._interval_limit(block))
        block.start = max(block.start, self._fitted(block, latest))
        self._enter(block, remove=False)

    def _enter(self, block: _Block, remove: bool) -> None:
        step = block.step
        for start in block.starts(block.start):
            flows = [(m, start, -quantity) for m, quantity in step.inputs.items()]
            flows += [(m, start + self._lag(step, m), quantity) for m, quantity in step.outputs.items()]
            for material, hour, quantity in flows:
                balance = self._balances[material]
                (balance.remove if remove else balance.add)(hour, quantity)

    def _lag(self, step: Step, material: str) -> float:
        return step.processing + 24 * self._site.materials[material].qc_days

    def _needed_by(self, block: _Block) -> float:
        """The latest start at which each batch is released in time, and by the horizon."""
        step, latest = block.step, self._site.horizon - block.hours
        for material, quantity in step.outputs.items():
            lag = self._lag(step, material)
            hours = self._balances[material].wanted_at(block.start + lag, quantity, block.batches)
            for number, hour in enumerate(hours):
                latest = min(latest, min(hour, self._site.horizon) - lag - number * step.cycle)
        return latest

    def _interval_limit(self, block: _Block) -> float:
        """Batches that count toward an interval's target or limit stay in it."""
        site, step = self._site, block.step
        if not step.limited and (block.state.line.name, step.task) not in site.target_batches:
            return math.inf
        ends = [start + step.processing for start in block.starts(block.start)]
        return block.start + min(site.grid.end(site.interval_at(end - ROUNDING)) - end for end in ends)

    def _fitted(self, block: _Block, latest: float) -> float:
        """The last start up to `latest` for which the line and its resources are free."""
        stops, step, following = block.state.stops, block.step, block.following
        if following and following.step is step:
            in_step = following.start - block.batches * step.cycle
            unbroken = first_gap(stops, in_step, following.start + step.processing - in_step) == in_step
            if in_step <= latest + ROUNDING and unbroken and self._overload(block, in_step) is None:
                return in_step
        latest = min(latest, self._before_following(block))
        while latest > block.start:
            latest = last_second(latest)
            free = last_gap(stops, latest, block.hours)
            if free == latest:
                overload = self._overload(block, latest)
                if overload is None:
                    return latest
                free = overload
            latest = free
        return block.start

    def _before_following(self, block: _Block) -> float:
        step, following = block.step, block.following
        if following is None:
            return math.inf
        if following.step.task == step.task:
            return following.start - block.hours - max(0.0, step.cycle - step.processing)
        hours, _ = block.state.line.changeover(step.task, following.step.task)
        free_by = last_gap(block.state.stops, following.start - hours, hours) if hours else following.start
        return free_by - block.hours

    def _overload(self, block: _Block, first: float) -> float | None:
        """None if the resources allow this start, and else an earlier one that is worth trying."""
        step = block.step
        for resource, amount in step.renewable_use.items():
            held = [(start, start + step.processing, amount) for start in block.starts(first)]
            for other in self._users[resource]:
                if other is not block and first - other.hours < other.start < first + block.hours:
                    use, hours = other.step.renewable_use[resource], other.step.processing
                    held += [(start, start + hours, use) for start in other.starts(other.start)]
            for start in reversed(block.starts(first)):
                hour = _first_overload(self._site.renewables[resource], held, start, start + step.processing)
                if hour is not None:
                    return first - (start + step.processing - hour)
        return None


def _first_overload(
    capacities: list[tuple[float, float]], held: list[tuple[float, float, float]], start: float, end: float
) -> float | None:
    """The first hour from `start` to `end` at which more of a resource is held than there is."""
    changes = [begins for begins, *_ in (*held, *capacities) if start < begins < end - 2 * ROUNDING]
    for hour in sorted([start, *changes]):
        moment = hour + 2 * ROUNDING
        capacity = next(most for since, most in reversed(capacities) if since <= moment)
        if sum(use for begins, ends, use in held if begins <= moment < ends) > capacity + TOLERANCE:
            return hour
    return None
