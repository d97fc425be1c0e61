"""The state of the lines and units at the present."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from cascade_planning.coordination.replan.history import Made, planned_batches
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.actuals import Actuals, Journal, StartedBatch
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.rows import Downtime, Line


def equipment_at_present(
    case: Case, actuals: Actuals, journal: Journal, made: list[Made], campaigns: Mapping[str, CampaignPlan]
) -> tuple[tuple[Line, ...], tuple[Downtime, ...]]:
    """Each line's set-up, and the downtime, which takes in outages and whatever is still under way."""
    grid = TimeGrid(case.settings)
    lines, busy = _lines(case, grid, made, campaigns)
    outages = [
        Downtime(site=row.site, equipment=row.equipment, start=row.time, hours=row.hours)
        for row in actuals.outages
    ]
    stops = [*_placed_downtime(case, journal), *busy, *outages, *_busy_units(case, grid, made)]
    longest = {row.identity(): row for row in sorted(stops, key=lambda row: row.hours)}
    return lines, tuple(longest.values())


def _lines(
    case: Case, grid: TimeGrid, made: list[Made], campaigns: Mapping[str, CampaignPlan]
) -> tuple[tuple[Line, ...], list[Downtime]]:
    """Each line's set-up, and the rest of any changeover or held-up batch as downtime."""
    lines = {(row.site, row.line): Line(site=row.site, line=row.line) for row in case.line_tasks}
    lines |= {(row.site, row.line): row for row in case.lines}
    ran = grouped(made, lambda batch: (batch.step.site, batch.step.line))
    upcoming = _next_batches(case, grid, campaigns)
    changeover_hours = {row.identity(): row.hours for row in case.changeovers}
    states, stops = [], []
    for key, line in lines.items():
        line, busy_until = _after(line, ran[key], grid)
        following = upcoming.get(key)
        if following:
            hours = changeover_hours.get((*key, line.last_task, following.task), 0.0)
            changeover_start = max([following.start_hour - hours, *(batch.end for batch in ran[key])])
            if hours and changeover_start < grid.now:
                line, busy_until = _set_up_for(line, following.task), following.start_hour
        if busy_until > grid.now:
            stops.append(_stop_from_now(grid, line.site, line.line, busy_until))
        states.append(line)
    return tuple(states), stops


def _next_batches(
    case: Case, grid: TimeGrid, campaigns: Mapping[str, CampaignPlan]
) -> dict[tuple[str, str], StartedBatch]:
    ahead = [batch for _, batch in planned_batches(case, campaigns) if batch.start_hour >= grid.now - INSTANT]
    by_line = grouped(ahead, lambda batch: (batch.site, batch.line))
    return {line: min(batches, key=lambda batch: batch.start_hour) for line, batches in by_line.items()}


def _after(line: Line, batches: Sequence[Made], grid: TimeGrid) -> tuple[Line, float]:
    """The line after these batches, and the hour until which one that is off its plan holds it."""
    if not batches:
        return line, 0.0
    latest = batches[-1]
    campaign = list(takewhile(lambda batch: batch.step.task == latest.step.task, reversed(batches)))
    as_planned = latest.end == latest.due
    state: dict[str, Any] = {
        "last_task": latest.step.task,
        "last_batches": len(campaign),
        "last_mode": latest.mode,
        "last_start": grid.moment(latest.start) if as_planned else None,
    }
    return line.model_copy(update=state), 0.0 if as_planned else max(batch.end for batch in batches)


def _set_up_for(line: Line, task: str) -> Line:
    return line.model_copy(update={"last_task": task, "last_batches": 0, "last_start": None, "last_mode": ""})


def _busy_units(case: Case, grid: TimeGrid, made: list[Made]) -> list[Downtime]:
    """Nothing says which unit holds a line's batch, so the one that finishes it is blocked until it ends."""
    lookup = Lookup(case)
    unit_tasks = grouped(case.unit_tasks, lambda row: row.site)
    stops = []
    for batch in made:
        site = batch.step.site
        if batch.end <= grid.now or not unit_tasks[site]:
            continue
        products = lookup.outputs[batch.step.task].keys() - lookup.wastes(site).keys()
        for row in unit_tasks[site]:
            if products & lookup.outputs[row.task].keys():
                stops.append(_stop_from_now(grid, site, row.unit, batch.end))
    return stops


def _placed_downtime(case: Case, journal: Journal) -> list[Downtime]:
    """Movable downtime that has begun is fixed where the campaigns put it."""
    placed = {(row.site, row.equipment, row.kind, row.earliest): row.starts for row in journal.downtime}
    stops = []
    for row in case.downtime:
        start = placed.get(row.identity())
        stops.append(row.model_copy(update={"start": start, "latest_start": None}) if start else row)
    return stops


def _stop_from_now(grid: TimeGrid, site: str, equipment: str, until: float) -> Downtime:
    return Downtime(site=site, equipment=equipment, start=grid.moment(grid.now), hours=until - grid.now)
