"""A site's limits under format 2: a line that falls behind is held to what it achieved.

The enterprise plan already allows for set-ups, stops, resources and the times at which goods come. A site
falls behind only for what that plan cannot see, so there is nothing to estimate.
"""

from collections import defaultdict
from collections.abc import Iterable

from cascade_planning.coordination.feedback.limits import Limits
from cascade_planning.coordination.targets.subproblems import Subproblem
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import TimeGrid, free_hours
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.site_rows import LineLimit

Hours = defaultdict[tuple[str, int], float]
"""By line and interval."""


def achieved_limits(problem: Subproblem, plan: CampaignPlan, last_interval: int) -> Limits:
    """The hours that each line lost where it fell behind, and smaller losses where it beat its limit."""
    lookup, grid = Lookup(problem.case), TimeGrid(problem.case.settings)
    worked, set_ups = _hours_worked(lookup, grid, plan.campaigns)
    asked: Hours = defaultdict(float)
    for row in problem.targets.production_targets:
        cycle = lookup.ways[row.site, row.line, row.task, ""].cycle_hours
        asked[row.line, row.interval] += row.batches * cycle
    known = {(row.line, row.interval): row for row in problem.case.line_limits}
    limits = []
    for line in dict.fromkeys(row.line for row in problem.case.line_tasks):
        delay = max((row.delay_hours for row in known.values() if row.line == line), default=0.0)
        stops, behind = lookup.stops(problem.site, line), 0.0
        for interval in range(grid.first, last_interval + 1):
            key, before = (line, interval), max(0.0, behind)
            behind += asked[key] - worked[key]
            opens = min(max(grid.start(interval), grid.now + delay), grid.end(interval))
            unused = free_hours(stops, opens, grid.end(interval)) - worked[key] - set_ups[key]
            lost = round(max(0.0, unused), 3)
            if (lost and behind > before + 1e-6) or (key in known and lost < known[key].lost_hours):
                limits.append(LineLimit(site=problem.site, line=line, interval=interval, lost_hours=lost))
    return tuple(limits)


def _hours_worked(lookup: Lookup, grid: TimeGrid, campaigns: Iterable[Campaign]) -> tuple[Hours, Hours]:
    """A plain cycle for each batch, in the interval in which it ends, and apart from that the changeovers."""
    changeovers = {row.identity(): row.hours for row in lookup.case.changeovers}
    last_tasks = {row.line: row.last_task for row in lookup.case.lines}
    worked: Hours = defaultdict(float)
    set_ups: Hours = defaultdict(float)
    for line, rows in grouped(campaigns, lambda row: row.line).items():
        last = last_tasks.get(line, "")
        for row in sorted(rows, key=lambda row: row.start_hour):
            way, plain = (lookup.ways[row.site, line, row.task, mode] for mode in (row.mode, ""))
            first_end = row.start_hour + (way.processing_hours or way.cycle_hours)
            for number in range(row.batches):
                interval = grid.first_ending_from(first_end + number * way.cycle_hours)
                worked[line, interval] += plain.cycle_hours
            hours = changeovers.get((row.site, line, last, row.task), 0.0)
            set_ups[line, grid.first_ending_from(row.start_hour)] += hours
            last = row.task
    return worked, set_ups
