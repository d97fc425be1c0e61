"""The rules that the sites' feedback brings in, for the lines and intervals of `line_limits`."""

import math
from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.set_ups import set_up_hours
from cascade_planning.domain.time_grid import INSTANT, free_hours
from cascade_planning.enterprise.network import Slot
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.model import Term, total
from cascade_schemas.rows import LineTask
from cascade_schemas.site_rows import LineLimit


def lines_keep_to_their_limits(model: EnterpriseModel) -> None:
    """Campaigns run at the fastest cycle, so hours spent slowing down do not count against these."""
    network, calendar = model.network, model.calendar
    early: defaultdict[Slot, list[Term]] = defaultdict(list)
    for limit, set_ups in _limits(model):
        interval, stops = limit.interval, network.stops(limit.site, limit.line)
        opens, closes = calendar.start(interval), calendar.end(interval)
        free = max(0.0, free_hours(stops, opens, closes) - limit.lost_hours)
        work = total(row.cycle_hours * model.batches[row, interval] for row in set_ups)
        changes = _set_ups(model, interval, set_ups, free) if limit.set_ups else 0.0
        says = f"{limit.site} says that line {limit.line} can do no more by {calendar.last_day(interval)}"
        model.require(work + changes <= free, says, links=True)
        if not limit.wait_hours:
            continue
        for row in set_ups:
            batches = model.variable(interval)
            model.require(batches <= model.batches[row, interval])
            work = work - row.cycle_hours * batches
            for material, ratio in network.inputs[row.task].items():
                if network.keeps_stock(row.site, material):
                    early[row.site, material, interval].append(ratio * row.batch_size * batches)
        model.require(
            work <= max(0.0, free_hours(stops, min(opens + limit.wait_hours, closes), closes)),
            says,
            links=True,
        )
    for slot, needs in early.items():
        model.require(total(needs) <= _opening(model, slot), links=slot[1] in network.commodities)


def _limits(model: EnterpriseModel) -> Iterator[tuple[LineLimit, dict[LineTask, float]]]:
    """Each with its line's set-ups. Frozen intervals are past helping."""
    case, calendar = model.network.case, model.calendar
    tasks = grouped(case.line_tasks if case.line_limits else (), lambda row: (row.site, row.line))
    set_ups = {line: set_up_hours(case, rows) for line, rows in tasks.items()}
    frozen = case.settings.frozen_days if case.last_production else 0
    for limit in case.line_limits:
        thawed = not frozen or calendar.start(limit.interval) >= calendar.now + 24 * frozen
        if (limit.site, limit.line) in set_ups and limit.interval in calendar.intervals and thawed:
            yield limit, set_ups[limit.site, limit.line]


def _set_ups(model: EnterpriseModel, interval: int, hours: dict[LineTask, float], free: float) -> Term:
    """The hours that they take. One is free, as the line opens the interval set up for something."""
    carried, taken = min(hours.values()), []
    for row, set_up in hours.items():
        batches, fit = (
            model.batches[row, interval],
            math.floor((free + carried - set_up) / row.cycle_hours + 1e-9),
        )
        if (set_up and len(hours) > 1) or min(row.min_batches, fit) > 1:
            runs = model.set_up[row, interval] = model.binary(interval, model.network.depth[row.task])
            model.require(batches <= max(0, fit) * runs)
            says = f"a campaign of {row.task} on {row.line} has at least {row.min_batches} batches"
            model.require(batches >= max(1, min(row.min_batches, fit)) * runs, says)
            taken.append(set_up * runs)
    return total(taken) - carried if taken else 0.0


def _opening(model: EnterpriseModel, slot: Slot) -> Term:
    site, material, interval = slot
    network, calendar = model.network, model.calendar
    if interval > calendar.first:
        return total(model.held((site, material, interval - 1)))
    rows = (row for row in network.case.stock if (row.site, row.material) == (site, material))
    return sum(row.quantity for row in rows if network.hour(row.arrives) <= calendar.now + INSTANT)
