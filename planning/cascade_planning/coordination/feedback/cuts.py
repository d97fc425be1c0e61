"""A site's answer to targets that it cannot meet: capacity cuts and delays on its lines."""

import math
from collections import Counter, defaultdict
from statistics import fmean

from cascade_planning.campaigns.data.line import Line, Step
from cascade_planning.campaigns.data.site import Site
from cascade_planning.coordination.feedback.dated_cuts import achieved_limits
from cascade_planning.coordination.feedback.limits import Limits, tightest
from cascade_planning.coordination.targets.attainment import on_time
from cascade_planning.coordination.targets.subproblems import Subproblem
from cascade_planning.domain.set_ups import set_up_hours
from cascade_planning.domain.time_grid import free_hours
from cascade_planning.schedule.data import Plant
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.rows import LineTask
from cascade_schemas.schedule import Schedule
from cascade_schemas.site_rows import LineLimit
from cascade_schemas.targets import SiteTargets

SEQUENCE_SHARE = 0.04
"""Of an interval: the allowance for a sequence of changeovers that is not the best."""
MOST_STAGES = 8
"""How far a wait is followed through a site's stages. A recycle has no last stage."""
TOLERANCE = 1e-6


def capacity_cuts(problem: Subproblem, campaigns: Outcome[CampaignPlan]) -> Limits:
    """The limits that the site asks the enterprise to keep to, which are none if it is on time.

    In format 1, a line's first cut holds of any plan: its set-ups, and when its goods come. Later cuts add
    the hours that these campaigns still lacked.
    """
    plan = campaigns.plan
    if problem.case.settings.dated:
        # A site that found no plan has achieved nothing to go by.
        last = Site(problem.case, problem.site, SiteTargets()).last
        return () if plan is None else achieved_limits(problem, plan, last)
    if plan is not None and on_time(campaigns.summary.figures) >= 1 - TOLERANCE:
        return ()
    site = Site(problem.case, problem.site, problem.targets)
    known = {(row.line, row.interval): row for row in problem.case.line_limits if row.set_ups}
    waits = _input_waits(site)
    late = _late_hours(site, plan or CampaignPlan())
    starved = set(late) if plan is None else _starved(plan)
    cuts = []
    for line in site.lines:
        set_ups = set_up_hours(site.case, [step.row for step in line.steps.values()])
        for interval in site.intervals:
            key = line.name, interval
            if key not in known:
                cuts.append(_first_cut(site, line, interval, waits[line.name], set_ups))
            elif late[key]:
                spare = _spare_hours(site, line, interval, set_ups)
                hours = site.calendar.hours(interval)
                cuts.append(_deeper_cut(known[key], hours, late[key], spare, key in starved))
    return tuple(row.model_copy(update={"delay_hours": 0.0}) for row in tightest(known.values(), cuts))


def line_delays(problem: Subproblem, campaigns: CampaignPlan, schedule: Schedule | None) -> Limits:
    """A line whose units are so many batches behind begins its campaigns so many cycles later."""
    if schedule is None or not schedule.unscheduled:
        return ()
    site, plant = Site(problem.case, problem.site, None), Plant(problem.case, problem.site)
    missing = {row.material: row.quantity for row in schedule.unscheduled}
    ends = plant.now + plant.horizon
    near = {(row.line, row.task) for row in campaigns.campaigns if row.start_hour < ends}
    delays = []
    for line in site.lines:
        behind = 0.0
        for task, step in line.steps.items():
            if (line.name, task) in near and plant.in_units(task):
                behind += step.row.cycle_hours * _batches_missing(step, missing)
        if behind > 0:
            first = min(row.start_hour for row in campaigns.campaigns if row.line == line.name) - plant.now
            delay = round(min(max(line.delay, first) + behind, plant.horizon), 3)
            delays.append(LineLimit(site=site.name, line=line.name, interval=site.first, delay_hours=delay))
    return tuple(delays)


def _batches_missing(step: Step, missing: dict[str, float]) -> int:
    shares = [(missing.get(material, 0) - TOLERANCE) / made for material, made in step.outputs.items()]
    return math.ceil(max(shares, default=0))


def _starved(plan: CampaignPlan) -> set[tuple[str, int]]:
    return {(row.line, row.interval) for row in plan.hindrances if row.cause == "input"}


def _first_cut(
    site: Site, line: Line, interval: int, wait: float, set_ups: dict[LineTask, float]
) -> LineLimit:
    lost = _allowance(site, line, interval)
    if wait:
        # The set-ups may all fall after the goods have come.
        wait = min(site.calendar.hours(interval), wait + lost + sum(set_ups.values()))
    amounts = {"set_ups": True, "wait_hours": round(wait, 3), "lost_hours": lost}
    return LineLimit(site=site.name, line=line.name, interval=interval).model_copy(update=amounts)


def _deeper_cut(old: LineLimit, hours: float, late: float, spare: float, starved: bool) -> LineLimit:
    """It takes the spare hours too, since a cut that took less would change nothing."""
    if starved and old.wait_hours < hours:
        wait = max(2 * old.wait_hours, old.wait_hours + late + spare)
        return old.model_copy(update={"wait_hours": round(min(hours, wait), 3)})
    lost = max(old.lost_hours, spare) + late
    return old.model_copy(update={"lost_hours": round(min(hours, lost), 3)})


def _allowance(site: Site, line: Line, interval: int) -> float:
    """For a sequence that is not the best, and for the batch that does not fit before each stop."""
    opens, closes = site.opens(interval), site.calendar.end(interval)
    stops = sum(opens < begins < closes for begins, _ in site.stops(site.name, line.name))
    per_stop = fmean(step.processing - step.row.cycle_hours / 2 for step in line.steps.values())
    lost = stops * max(0.0, per_stop)
    if len(line.steps) > 1 and any(hours for hours, _ in line.changeovers.values()):
        lost += SEQUENCE_SHARE * (closes - opens)
    return round(lost, 3)


def _input_waits(site: Site) -> dict[str, float]:
    """How far into an interval each line can expect its last input: by lane, or from the stage before."""
    grid = site.calendar
    ready: defaultdict[str, float] = defaultdict(float)
    for row in site.arrivals:
        hour = site.hour(row.released)
        ready[row.material] = max(ready[row.material], hour - grid.start(grid.first_ending_from(hour)))
    steps = [step for line in site.lines for step in line.steps.values()]
    for _ in range(min(len(steps), MOST_STAGES)):
        for step in steps:
            start = max((ready[name] for name in step.inputs if name not in step.outputs), default=0)
            for material in step.outputs:
                ready[material] = max(ready[material], start + step.processing)
    waits = {}
    for line in site.lines:
        inputs = [material for step in line.steps.values() for material in step.inputs]
        waits[line.name] = round(max((ready[material] for material in inputs), default=0.0), 3)
    return waits


def _late_hours(site: Site, plan: CampaignPlan) -> defaultdict[tuple[str, int], float]:
    """The work by which each line falls further behind in each interval."""
    finished = _finished_batches(site, plan)
    late: defaultdict[tuple[str, int], float] = defaultdict(float)
    for line in site.lines:
        for task, step in line.steps.items():
            due = site.target_batches.get((line.name, task), {})
            behind = 0
            for interval in site.intervals:
                before = max(0, behind)
                behind += due.get(interval, 0) - finished[line.name, task, interval]
                late[line.name, interval] += step.row.cycle_hours * max(0, behind - before)
    return late


def _finished_batches(site: Site, plan: CampaignPlan) -> Counter[tuple[str, str, int]]:
    finished: Counter[tuple[str, str, int]] = Counter()
    for row in plan.campaigns:
        cycle = site.ways[row.site, row.line, row.task, row.mode].cycle_hours
        for earlier in range(row.batches):
            finished[row.line, row.task, site.calendar.first_ending_from(row.end_hour - earlier * cycle)] += 1
    return finished


def _spare_hours(site: Site, line: Line, interval: int, set_ups: dict[LineTask, float]) -> float:
    """The hours that the enterprise plan thinks are left."""
    work = 0.0
    for row, set_up in set_ups.items():
        batches = site.target_batches.get((line.name, row.task), {}).get(interval, 0)
        if batches:
            work += row.cycle_hours * batches + set_up
    stops = site.stops(site.name, line.name)
    free = free_hours(stops, site.calendar.start(interval), site.calendar.end(interval))
    return max(0.0, free - work + min(set_ups.values()))
