"""Runs: what each line should make and in what order, before any of it is given a time."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.variables import CampaignModel
from cascade_planning.solver.matrix import Vector
from cascade_schemas.campaigns import CampaignPlan


class Run(NamedTuple):
    task: str
    batches: int
    interval: int
    """It starts no sooner than this interval does."""
    eager: bool = False
    """Start sooner, to end just inside the interval, and without a minimum campaign's inputs to hand."""
    at: float | None = None
    """Instead, it starts no sooner than this hour."""
    mode: str = ""


Lines = tuple[tuple[Run, ...], ...]
"""One sequence of runs for each of the site's lines."""


class Agenda(NamedTuple):
    lines: Lines
    bought: tuple[tuple[str, int, float], ...] = ()
    """From contractors: material, interval and quantity."""
    placed: tuple[float, ...] = ()
    """The start of each of the site's movable stops. Empty: their earliest."""


def from_targets(site: Site, eager: bool = False, lead: int = 0) -> Agenda:
    """Each target as one run, keeping the set-up where it can. It may start `lead` intervals early."""
    agenda = []
    for line in site.lines:
        runs: list[Run] = []
        for interval in site.intervals:
            due = {
                task: n
                for task in line.steps
                if (n := site.target_batches.get((line.name, task), {}).get(interval))
            }
            while due:
                before = runs[-1].task if runs else line.last_task
                task = min(due, key=lambda task: (task != before, line.changeover(before, task)))
                runs.append(Run(task, due.pop(task), interval, eager))
        runs = [
            run._replace(interval=max(site.first, run.interval - lead))
            for run in _beyond_the_pins(site, line, runs)
        ]
        agenda.append(_beyond_the_frozen(line, runs))
    return Agenda(tuple(agenda))


def from_solution(model: CampaignModel, x: Vector, eager: bool) -> Agenda:
    agenda = []
    for line in model.site.lines:
        runs = []
        for interval in model.site.intervals:
            left = {task: round(model.value(n, x)) for task, n in model.batches[line.name, interval].items()}
            modes = {task: _by_mode(model, x, line, interval, task) for task in left}
            order = _order(model, x, line, interval)
            for position, task in enumerate(order):
                least = max(1, line.steps[task].row.min_batches) if task in line.steps else 0
                if (batches := left.get(task, 0) - least * order[position + 1 :].count(task)) > 0:
                    left[task] -= batches
                    for mode, count in modes[task].items():
                        if share := min(count, batches):
                            runs.append(Run(task, share, interval, eager, None, mode))
                            modes[task][mode], batches = count - share, batches - share
        agenda.append(beyond_the_booked(model.site, line, runs))
    bought = (
        (*key, quantity) for key, term in model.bought.items() if (quantity := model.value(term, x)) > 1e-9
    )
    return Agenda(tuple(agenda), tuple(bought))


def from_plan(site: Site, plan: CampaignPlan) -> Agenda:
    """The same campaigns, none sooner than it was."""
    agenda = []
    for line in site.lines:
        runs, pinned = [], {round(start, 3) for _, start in line.pinned()}
        for row in sorted(
            (row for row in plan.campaigns if row.line == line.name), key=lambda row: row.start_hour
        ):
            cycle = line.ways[row.task, row.mode].row.cycle_hours
            starts = (row.start_hour + k * cycle for k in range(row.batches))
            for is_pinned, group in groupby(starts, lambda start: round(start, 3) in pinned):  # noqa: B023
                first, *rest = group
                at, interval = (
                    max(first, site.calendar.now + line.delay),
                    site.calendar.last_ended_by(first) + 1,
                )
                runs += [] if is_pinned else [Run(row.task, 1 + len(rest), interval, True, at, row.mode)]
        agenda.append(_beyond_the_frozen(line, runs))
    starts_of = {
        (row.equipment, row.kind, row.earliest): site.hour(row.starts) for row in plan.placed_downtime
    }
    return Agenda(
        tuple(agenda),
        tuple((row.material, row.interval, row.quantity) for row in plan.outsourced),
        tuple(starts_of[m.row.equipment, m.row.kind, m.row.start] for _, m in site.movables),
    )


def _by_mode(model: CampaignModel, x: Vector, line: Line, interval: int, task: str) -> dict[str, int]:
    counts = {mode: round(model.value(n, x)) for mode, n in model.in_mode[line.name, interval, task].items()}
    return counts | {
        "": round(model.value(model.batches[line.name, interval][task], x)) - sum(counts.values())
    }


def _order(model: CampaignModel, x: Vector, line: Line, interval: int) -> list[str]:
    """The walk from the opening set-up that takes every changeover once (Hierholzer's method)."""
    if (line.name, interval) not in model.changes:
        return list(line.steps)
    exits: dict[str, list[str]] = {}
    for (before, after), change in model.changes[line.name, interval].items():
        exits.setdefault(before, []).extend([after] * round(model.value(change, x)))
    opening = model.set_up[line.name, interval - 1]
    path, walk = [max(opening, key=lambda task: model.value(opening[task], x))], []
    while path:
        if exits.get(path[-1]):
            path.append(exits[path[-1]].pop())
        else:
            walk.append(path.pop())
    return walk[::-1]


def frozen_runs(site: Site) -> Lines:
    return tuple(
        tuple(
            Run(task, batches, site.calendar.last_ended_by(at) + 1, True, at, mode)
            for at, task, mode, batches in line.frozen
        )
        for line in site.lines
    )


def beyond_the_booked(site: Site, line: Line, runs: list[Run]) -> tuple[Run, ...]:
    return _beyond_the_frozen(line, _beyond_the_pins(site, line, runs))


def _beyond_the_frozen(line: Line, runs: list[Run]) -> tuple[Run, ...]:
    frozen = Counter[object]()
    for booked in line.frozen:
        frozen[booked.task] += booked.batches
    return tuple(_less(runs, frozen, lambda run: run.task))


def _beyond_the_pins(site: Site, line: Line, runs: list[Run]) -> list[Run]:
    ends = (
        (step.row.task, site.calendar.first_ending_from(start + step.processing))
        for step, start in line.pinned()
    )
    return list(_less(runs, Counter[object](ends), lambda run: (run.task, run.interval)))


def _less(runs: list[Run], counts: Counter[object], key: Callable[[Run], object]) -> Iterator[Run]:
    for run in runs:
        if run.batches > counts[key(run)]:
            yield run._replace(batches=run.batches - counts[key(run)])
        counts[key(run)] = max(0, counts[key(run)] - run.batches)
