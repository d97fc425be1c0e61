"""An agenda: what each line should make and in what order, before any of it is given a time."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from itertools import groupby
from typing import NamedTuple

from cascade_planning.campaigns.data.line import FixedCampaign, Line
from cascade_planning.campaigns.data.site import Site
from cascade_schemas.campaigns import CampaignPlan


class Run(NamedTuple):
    """A lot: some batches of one task, in one mode."""

    task: str
    batches: int
    interval: int
    """It starts no sooner than this one of the site's buckets does."""
    eager: bool = False
    """Start sooner, to end just inside the interval, and without a minimum campaign's inputs to hand."""
    at: float | None = None
    """Instead, it starts no sooner than this hour."""
    mode: str = ""


class Purchase(NamedTuple):
    """What a contractor brings in one of the site's buckets."""

    material: str
    interval: int
    quantity: float


Sequences = tuple[tuple[Run, ...], ...]
"""One sequence of runs for each of the site's lines."""


class Agenda(NamedTuple):
    """All that the search decides. The dispatcher derives the rest of a plan from it."""

    lines: Sequences
    purchases: tuple[Purchase, ...] = ()
    stop_starts: tuple[float, ...] = ()
    """The start of each of the site's movable stops. Empty: their earliest."""

    def run_count(self) -> int:
        """The runs of all the lines."""
        return sum(map(len, self.lines))

    def made_eager(self) -> "Agenda":
        """The same with every run eager."""
        lines = [tuple(run._replace(eager=True) for run in runs) for runs in self.lines]
        return self._replace(lines=tuple(lines))


def from_targets(site: Site, lead: int = 0) -> Agenda:
    """Each target as one run, keeping the set-up where it can. It may start `lead` intervals early."""
    lines = []
    for line in site.lines:
        runs = _less_pinned(site, line, _target_runs(site, line))
        early = [run._replace(interval=max(site.first, run.interval - lead)) for run in runs]
        lines.append(_less_frozen(line, early))
    return Agenda(tuple(lines))


def from_orders(site: Site) -> Agenda:
    """The enterprise's make orders, each at its own time."""
    return Agenda(tuple(timed_runs(site, line, line.orders) for line in site.lines))


def first_agenda(site: Site) -> Agenda:
    """What the targets ask for, as they ask for it."""
    return from_orders(site) if site.follows_orders else from_targets(site)


def from_plan(site: Site, plan: CampaignPlan) -> Agenda:
    """The same campaigns of a site with targets, none sooner than it was."""
    lines = tuple(timed_runs(site, line, planned_campaigns(plan, line.name)) for line in site.lines)
    purchases = tuple(Purchase(row.material, row.interval, row.quantity) for row in plan.outsourced)
    placed = {(row.equipment, row.kind, row.earliest): site.hour(row.starts) for row in plan.placed_downtime}
    starts = tuple(placed[stop.row.equipment, stop.row.kind, stop.row.start] for stop in site.movable_stops)
    return Agenda(lines, purchases, starts)


def planned_campaigns(plan: CampaignPlan, line: str) -> list[FixedCampaign]:
    """A line's rows of a plan, in order."""
    rows = [row for row in plan.campaigns if row.line == line]
    return sorted(FixedCampaign(row.start_hour, row.task, row.mode, row.batches) for row in rows)


def timed_runs(site: Site, line: Line, campaigns: Iterable[FixedCampaign]) -> tuple[Run, ...]:
    """Runs that start when these campaigns do, without the batches that are frozen or pinned."""
    return _less_frozen(line, _around_pins(site, line, campaigns))


def frozen_runs(site: Site) -> Sequences:
    """The frozen campaigns, which go ahead of any agenda."""
    lines = []
    for line in site.lines:
        runs = []
        for start, task, mode, batches in line.frozen:
            runs.append(Run(task, batches, site.calendar.last_ended_by(start) + 1, True, start, mode))
        lines.append(tuple(runs))
    return tuple(lines)


def less_fixed(site: Site, line: Line, runs: list[Run]) -> tuple[Run, ...]:
    """The runs without the batches that are frozen or pinned, which the dispatcher adds by itself."""
    return _less_frozen(line, _less_pinned(site, line, runs))


def _target_runs(site: Site, line: Line) -> list[Run]:
    """Within an interval, the nearest task by changeover goes next."""
    runs: list[Run] = []
    targets = {task: site.target_batches.get((line.name, task), {}) for task in line.steps}
    for interval in site.intervals:
        due = [task for task in line.steps if targets[task].get(interval)]
        while due:
            before = runs[-1].task if runs else line.last_task
            task = min(due, key=lambda task: (task != before, line.changeover(before, task)))
            due.remove(task)
            runs.append(Run(task, targets[task][interval], interval))
    return runs


def _around_pins(site: Site, line: Line, campaigns: Iterable[FixedCampaign]) -> list[Run]:
    """The line's campaigns, split around their pinned batches."""
    pinned = {round(start, 3) for _, start in line.pinned()}
    runs = []
    for row in campaigns:
        cycle = line.ways[row.task, row.mode].cycle
        starts = [row.start + number * cycle for number in range(row.batches)]
        for is_pinned, group in groupby(starts, lambda start: round(start, 3) in pinned):
            if not is_pinned:
                first, *rest = group
                interval = site.calendar.last_ended_by(first) + 1
                at = first if row in line.firm else max(first, site.calendar.now + line.delay)
                runs.append(Run(row.task, 1 + len(rest), interval, True, at, row.mode))
    return runs


def _less_frozen(line: Line, runs: list[Run]) -> tuple[Run, ...]:
    frozen = Counter[Hashable]()
    for campaign in line.frozen:
        frozen[campaign.task] += campaign.batches
    return tuple(_less(runs, frozen, lambda run: run.task))


def _less_pinned(site: Site, line: Line, runs: list[Run]) -> list[Run]:
    pinned = Counter[Hashable]()
    for step, start in line.pinned():
        pinned[step.task, site.calendar.first_ending_from(start + step.processing)] += 1
    return _less(runs, pinned, lambda run: (run.task, run.interval))


def _less(runs: list[Run], counts: Counter[Hashable], key: Callable[[Run], Hashable]) -> list[Run]:
    """Take the counted batches out of the earliest runs that have their key."""
    rest = []
    for run in runs:
        taken = min(run.batches, counts[key(run)])
        counts[key(run)] -= taken
        if run.batches > taken:
            rest.append(run._replace(batches=run.batches - taken))
    return rest
