"""The bars of a site's Gantt chart: its campaigns, and the stops between them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json
from cascade_schemas.campaigns import Campaign, CampaignPlan


class _Stop(NamedTuple):
    line: str
    kind: str
    start_hour: float
    end_hour: float


def lines_of(view: PlanView, site: str) -> list[str]:
    """The names of the site's lines, in order."""
    return sorted({row.line for row in view.case.line_tasks if row.site == site})


def campaign_bars(view: PlanView, site: str, plan: CampaignPlan) -> list[Json]:
    """Each campaign in order of its start, with what is needed to draw its batches."""
    pinned = {(row.line, row.start) for row in view.case.pinned_campaigns if row.site == site}
    bars = []
    for row in _in_order(plan):
        line_task = view.lookup.ways.get((site, row.line, row.task, row.mode))
        if line_task is None:
            # The task has left the case since the campaign was planned.
            cycle_hours = batch_hours = (row.end_hour - row.start_hour) / row.batches
        else:
            cycle_hours = line_task.cycle_hours
            batch_hours = line_task.processing_hours or cycle_hours
        bar = row.model_dump(mode="json", exclude={"site", "ends"})
        bar.update(cycle_hours=cycle_hours, batch_hours=batch_hours, pinned=(row.line, row.starts) in pinned)
        bars.append(bar)
    return bars


def stop_bars(view: PlanView, site: str, plan: CampaignPlan) -> list[Json]:
    """The lines' downtime, shutdowns and changeovers, up to the end of the last campaign."""
    if not plan.campaigns:
        return []
    lines = lines_of(view, site)
    outages = list(_outages(view, site, plan, lines))
    stops = [*outages, *_changeovers(view, site, plan, outages)]
    last_hour = max(row.end_hour for row in plan.campaigns)
    return [stop._asdict() for stop in stops if stop.line in lines and stop.start_hour < last_hour]


def _in_order(plan: CampaignPlan) -> list[Campaign]:
    return sorted(plan.campaigns, key=lambda row: row.start_hour)


def _outages(view: PlanView, site: str, plan: CampaignPlan, lines: list[str]) -> Iterator[_Stop]:
    placed = {(row.equipment, row.kind, row.earliest): row.starts for row in plan.placed_downtime}
    for row in view.case.downtime:
        if row.site == site:
            start = view.lookup.hour(placed.get((row.equipment, row.kind, row.start), row.start))
            yield _Stop(row.equipment, row.kind, start, start + row.hours)
    for shutdown in view.case.shutdowns:
        if shutdown.site == site:
            start = view.lookup.hour(shutdown.start)
            for line in lines:
                yield _Stop(line, "maintenance", start, start + shutdown.hours)


def _changeovers(view: PlanView, site: str, plan: CampaignPlan, outages: list[_Stop]) -> Iterator[_Stop]:
    """A plan does not say when its changeovers are. Each is drawn as early as the outages let it be."""
    hours_needed = {
        (row.equipment, row.from_task, row.to_task): row.hours
        for row in view.case.changeovers
        if row.site == site
    }
    for line, campaigns in grouped(_in_order(plan), lambda row: row.line).items():
        blocked = sorted((stop.start_hour, stop.end_hour) for stop in outages if stop.line == line)
        for before, after in pairwise(campaigns):
            hours = hours_needed.get((line, before.task, after.task))
            if hours and before.task != after.task:
                start = min(_first_gap(blocked, before.end_hour, hours), after.start_hour - hours)
                yield _Stop(line, "changeover", start, start + hours)


def _first_gap(blocked: list[tuple[float, float]], earliest: float, hours: float) -> float:
    start = earliest
    for begins, ends in blocked:
        if begins >= start + hours:
            break
        start = max(start, ends)
    return start
