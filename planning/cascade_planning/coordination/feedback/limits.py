"""A site's answer to targets that it cannot meet: limits on its lines.

Limits only ever tighten, so the loop cannot come back to a plan that it has left.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.site import Site
from cascade_planning.domain.set_ups import set_up_hours
from cascade_planning.domain.time_grid import free_hours
from cascade_planning.schedule.data import Plant
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask
from cascade_schemas.schedule import Schedule
from cascade_schemas.site_rows import LineLimit
from cascade_schemas.targets import SiteTargets

Limits = tuple[LineLimit, ...]
GOOD_ENOUGH = 0.995
"""The share of targets on time at which nothing more is asked of the level above."""
SEQUENCE_SHARE = 0.04
MEANS = ("line_tasks", "changeovers", "resources", "resource_use", "resource_availability", "modes", "shifts")
ON_TIME = ("target_batches", "late_batches", "target_deliveries", "late_deliveries")
AMOUNTS = ("set_ups", "wait_hours", "lost_hours", "delay_hours")


def on_time(figures: Mapping[str, float]) -> float:
    """The lower of the shares of batches and of deliveries, from a campaign plan's figures."""
    kinds = ("batches", "deliveries")
    return min(1 - figures.get(f"late_{kind}", 0) / (figures.get(f"target_{kind}") or 1) for kind in kinds)


def is_behind(figures: Mapping[str, float]) -> bool:
    return on_time(figures) < 1 - 1e-6


def tightest(*sets: Iterable[LineLimit]) -> Limits:
    found: dict[tuple[object, ...], LineLimit] = {}
    for limit in (limit for limits in sets for limit in limits):
        old = found.get(limit.identity(), limit)
        amounts = {name: max(getattr(old, name), getattr(limit, name)) for name in AMOUNTS}
        found[limit.identity()] = limit.model_copy(update=amounts)
    return tuple(sorted(found.values(), key=LineLimit.identity))


def limits_from_campaigns(case: Case, name: str, targets: SiteTargets, plan: CampaignPlan | None) -> Limits:
    """First what holds of any plan: set-ups, and when goods come. Then what this plan ran into."""
    site = Site(case, name, targets)
    known = {(row.line, row.interval): row for row in case.line_limits if row.site == name and row.set_ups}
    waits, late = _waits(site), _late_hours(site, plan or CampaignPlan())
    starved = {(row.line, row.interval) for row in (plan.hindrances if plan else ()) if row.cause == "input"}
    limits = []
    for line in site.lines:
        for interval in site.intervals:
            key, hours = (line.name, interval), site.calendar.hours(interval)
            if (old := known.get(key)) is None:
                lost = _allowance(site, line, interval)
                # The set-ups may all fall after the goods have come.
                wait = waits[line.name] and waits[line.name] + lost + sum(_set_ups(site, line).values())
                amounts = {"set_ups": True, "wait_hours": round(min(hours, wait), 3), "lost_hours": lost}
                limits.append(
                    LineLimit(site=name, line=line.name, interval=interval).model_copy(update=amounts)
                )
            elif late[key] and (key in starved or plan is None) and old.wait_hours < hours:
                wait = min(
                    hours, max(2 * old.wait_hours, old.wait_hours + late[key] + _spare(site, line, interval))
                )
                limits.append(old.model_copy(update={"wait_hours": round(wait, 3)}))
            elif late[key]:
                lost = max(old.lost_hours, _spare(site, line, interval)) + late[key]
                limits.append(old.model_copy(update={"lost_hours": round(min(hours, lost), 3)}))
    return tuple(row.model_copy(update={"delay_hours": 0.0}) for row in tightest(known.values(), limits))


def tightened(case: Case, *more: Iterable[LineLimit]) -> Case | None:
    """None if these ask for nothing new."""
    limits = tightest(case.line_limits, *more)
    return None if set(limits) == set(case.line_limits) else case.model_copy(update={"line_limits": limits})


def still_true(before: Case, case: Case) -> Limits:
    """The limits of `before` for new facts. Hours that a site lost are forgotten once its means change."""
    changed = {row.site for table in MEANS for row in set(getattr(before, table)) ^ set(getattr(case, table))}
    lines = {(row.site, row.line) for row in case.line_tasks}
    return tuple(
        row.model_copy(update={"lost_hours": 0.0}) if row.site in changed else row
        for row in before.line_limits
        if (row.site, row.line) in lines
    )


def limits_from_schedule(case: Case, name: str, plan: CampaignPlan, schedule: Schedule) -> Limits:
    """A line whose units are so many batches behind begins its campaigns so many cycles later."""
    site, plant = Site(case, name, None), Plant(case, name)
    missing = {row.material: row.quantity for row in schedule.unscheduled}
    near = {(row.line, row.task) for row in plan.campaigns if row.start_hour < plant.now + plant.horizon}
    limits = []
    for line in site.lines:
        behind = sum(
            step.row.cycle_hours
            * max((-(-(missing.get(m, 0) - 1e-6) // q) for m, q in step.outputs.items()), default=0)
            for task, step in line.steps.items()
            if (line.name, task) in near and plant.in_units(task)
        )
        if behind > 0:
            first = min(row.start_hour for row in plan.campaigns if row.line == line.name) - plant.now
            delay = round(min(max(line.delay, first) + behind, plant.horizon), 3)
            limits.append(LineLimit(site=name, line=line.name, interval=site.first, delay_hours=delay))
    return tuple(limits)


def _allowance(site: Site, line: Line, interval: int) -> float:
    """For a sequence that is not the best, and for the batch that does not fit before each stop."""
    opens, closes = site.opens(interval), site.calendar.end(interval)
    stops = sum(opens < begins < closes for begins, _ in site.stops(site.name, line.name))
    hours = fmean(step.processing - step.row.cycle_hours / 2 for step in line.steps.values())
    sequenced = len(line.steps) > 1 and any(hours for hours, _ in line.changeovers.values())
    return round(stops * max(0.0, hours) + sequenced * SEQUENCE_SHARE * (closes - opens), 3)


def _set_ups(site: Site, line: Line) -> dict[LineTask, float]:
    return set_up_hours(site.case, [step.row for step in line.steps.values()])


def _waits(site: Site) -> dict[str, float]:
    """How far into an interval each line can expect its last input: by lane, or from the stage before."""
    calendar, ready = site.calendar, defaultdict[str, float](float)
    for row in site.arrivals:
        hour = site.hour(row.released)
        ready[row.material] = max(
            ready[row.material], hour - calendar.start(calendar.first_ending_from(hour))
        )
    steps = [step for line in site.lines for step in line.steps.values()]
    # A recycle has no last stage, so the passes are counted.
    for _ in range(min(len(steps), 8)):
        for step in steps:
            start = max(
                (ready[material] for material in step.inputs if material not in step.outputs), default=0
            )
            for material in step.outputs:
                ready[material] = max(ready[material], start + step.processing)
    return {
        line.name: round(max((ready[m] for step in line.steps.values() for m in step.inputs), default=0.0), 3)
        for line in site.lines
    }


def _late_hours(site: Site, plan: CampaignPlan) -> defaultdict[tuple[str, int], float]:
    """The work by which each line falls further behind in each interval."""
    finished, late = Counter(_finishes(site, plan)), defaultdict[tuple[str, int], float](float)
    for line in site.lines:
        for task, step in line.steps.items():
            behind = 0
            for interval in site.intervals:
                before = max(0, behind)
                behind += (
                    site.target_batches.get((line.name, task), {}).get(interval, 0)
                    - finished[line.name, task, interval]
                )
                late[line.name, interval] += step.row.cycle_hours * max(0, behind - before)
    return late


def _finishes(site: Site, plan: CampaignPlan) -> Iterator[tuple[str, str, int]]:
    for row in plan.campaigns:
        cycle = site.ways[row.site, row.line, row.task, row.mode].cycle_hours
        for earlier in range(row.batches):
            yield row.line, row.task, site.calendar.first_ending_from(row.end_hour - earlier * cycle)


def _spare(site: Site, line: Line, interval: int) -> float:
    """The hours that the enterprise plan thinks are left. A limit that took less would change nothing."""
    set_ups = _set_ups(site, line)
    due = {row: site.target_batches.get((line.name, row.task), {}).get(interval, 0) for row in set_ups}
    work = sum(row.cycle_hours * count + set_ups[row] for row, count in due.items() if count)
    free = free_hours(
        site.stops(site.name, line.name), site.calendar.start(interval), site.calendar.end(interval)
    )
    return max(0.0, free - work + min(set_ups.values()))
