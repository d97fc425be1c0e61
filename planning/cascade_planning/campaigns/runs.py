"""Runs: what each line should make and in what order, before any of it is given a time."""

from collections import Counter
from typing import NamedTuple

from cascade_planning.campaigns.site import Line, Site
from cascade_planning.campaigns.variables import CampaignModel
from cascade_planning.solver.matrix import Vector


class Run(NamedTuple):
    task: str
    batches: int
    interval: int
    """It starts no sooner than this interval does."""
    eager: bool = False
    """Start sooner, to end just inside the interval, and without a minimum campaign's inputs to hand."""
    at: float | None = None
    """The start of a frozen campaign."""


Agenda = tuple[tuple[Run, ...], ...]
"""One sequence of runs for each of the site's lines."""


def from_targets(site: Site) -> Agenda:
    """Each target as one run, keeping the set-up across intervals where it can."""
    agenda = []
    for line in site.lines:
        runs: list[Run] = []
        for interval in site.intervals:
            due = {
                task: n for task in line.steps if (n := site.goals.get((line.name, task), {}).get(interval))
            }
            while due:
                before = runs[-1].task if runs else line.last_task
                task = min(due, key=lambda task: (task != before, line.changeover(before, task)))
                runs.append(Run(task, due.pop(task), interval))
        agenda.append(_beyond_the_frozen(line, runs))
    return tuple(agenda)


def from_solution(model: CampaignModel, x: Vector, eager: bool) -> Agenda:
    agenda = []
    for line in model.site.lines:
        runs = []
        for interval in model.site.intervals:
            left = {task: round(model.value(n, x)) for task, n in model.batches[line.name, interval].items()}
            order = _order(model, x, line, interval)
            for position, task in enumerate(order):
                least = max(1, line.steps[task].row.min_batches) if task in line.steps else 0
                if (batches := left.get(task, 0) - least * order[position + 1 :].count(task)) > 0:
                    runs.append(Run(task, batches, interval, eager))
                    left[task] -= batches
        agenda.append(_beyond_the_frozen(line, runs))
    return tuple(agenda)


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


def frozen_runs(site: Site) -> Agenda:
    return tuple(
        tuple(
            Run(task, batches, site.calendar.last_ended_by(at) + 1, True, at)
            for at, task, batches in line.frozen
        )
        for line in site.lines
    )


def _beyond_the_frozen(line: Line, runs: list[Run]) -> tuple[Run, ...]:
    frozen = Counter[str]()
    for _, task, batches in line.frozen:
        frozen[task] += batches
    rest = []
    for run in runs:
        if run.batches > frozen[run.task]:
            rest.append(run._replace(batches=run.batches - frozen[run.task]))
        frozen[run.task] = max(0, frozen[run.task] - run.batches)
    return tuple(rest)
