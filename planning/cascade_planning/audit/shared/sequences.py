"""The campaigns of one line, in order: what may follow what, and how soon."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cascade_planning.audit.report import later
from cascade_planning.audit.shared import timeline
from cascade_planning.audit.shared.facts import Facts
from cascade_planning.audit.shared.timeline import Work
from cascade_schemas.rows import LineTask


class Run(NamedTuple):
    """Batches that start a cycle apart. `spec` is their task as it runs in their mode."""

    spec: LineTask
    mode: str
    start: float
    end: float
    batches: int

    @property
    def next_start(self) -> float:
        """When one more batch would start."""
        return self.start + self.batches * self.spec.cycle_hours


def under_way(facts: Facts, site: str) -> list[Work]:
    """Each line's batches that began before the present, the latest last."""
    work = []
    for state in facts.case.lines:
        spec = facts.spec(state.site, state.line, state.last_task, state.last_mode)
        if state.site == site and state.last_start and spec:
            overlapping = int((spec.processing_hours or 0) / spec.cycle_hours) + 1
            count = min(max(1, state.last_batches), overlapping)
            first = facts.hour(state.last_start) - (count - 1) * spec.cycle_hours
            work += timeline.in_a_row(spec, state.last_mode, first, count)
    return work


def overlaps(runs: Iterable[Run]) -> Iterator[tuple[Run, Run]]:
    """Each run that starts while one of another task is still going, with that one."""
    running: list[Run] = []
    for run in runs:
        running = [earlier for earlier in running if later(earlier.end, run.start)]
        others = [earlier for earlier in running if earlier.spec.task != run.spec.task]
        if others:
            yield run, others[0]
        running.append(run)


def early_starts(
    facts: Facts, site: str, line: str, runs: Sequence[Run], slack: float = 0.0
) -> Iterator[tuple[Run, str]]:
    """Each run that does not wait for the one before it and for an unbroken changeover, with that one's task.

    A run that starts within `slack` hours of carrying straight on is the same campaign, written in two parts.
    """
    stops = facts.stops(site, line)
    task, before = _opening_state(facts, site, line)
    for run in runs:
        change = facts.changeovers.get((site, line, task, run.spec.task))
        free = 0.0 if before is None else max(0.0, _free_from(before, run, slack))
        if not timeline.has_room(stops, free, max(0.0, run.start), change.hours if change else 0):
            yield run, task
        task, before = run.spec.task, run


def has_room_for_more(facts: Facts, run: Run, intervals: Iterable[int]) -> bool:
    """Whether a further batch could end within one of the intervals."""
    spec, start = run.spec, run.next_start
    stops, hours = facts.stops(spec.site, spec.line), spec.processing_hours or spec.cycle_hours
    for interval in intervals:
        opens, closes = facts.end(interval - 1), facts.end(interval)
        if opens < start + hours <= closes and not timeline.clashes(stops, start, start + hours):
            return True
        # Half an hour inside the interval, so that the batch plainly ends in it.
        if timeline.has_room(stops, max(start, run.end, opens + 0.5 - hours), closes - 1e-4, hours):
            return True
    return False


def _opening_state(facts: Facts, site: str, line: str) -> tuple[str, Run | None]:
    """What the line is set up for, and the last batch that it started."""
    state = next((row for row in facts.case.lines if (row.site, row.line) == (site, line)), None)
    if state is None:
        return "", None
    spec = facts.spec(site, line, state.last_task, state.last_mode)
    if spec is None or state.last_start is None:
        return state.last_task, None
    start = facts.hour(state.last_start)
    return state.last_task, Run(
        spec, state.last_mode, start, start + (spec.processing_hours or spec.cycle_hours), 1
    )


def _free_from(before: Run, run: Run, slack: float) -> float:
    """The hour from which the line is free for `run`, or for the changeover to it."""
    if before.spec.task != run.spec.task:
        return before.end
    if before.mode == run.mode and not later(abs(run.start - before.next_start), slack):
        return run.start
    return max(before.end, before.next_start)
