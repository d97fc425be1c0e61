"""Lines and batches."""

import math

from cascade_planning.enterprise.data.firm import FirmKey, firm_groups
from cascade_planning.enterprise.data.keys import BatchKey, LineKey, StockKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.variables import Variables
from cascade_planning.milp.model import linear, total
from cascade_planning.milp.rules import Rows, Term, constraint


def busy_hours(data: EnterpriseData, v: Variables, key: LineKey) -> Term:
    """The hours that a line works in an interval."""
    hours = []
    for row in data.lines.get((key.site, key.line), []):
        batch = BatchKey(key.site, key.line, row.task, key.interval)
        hours += [data.batch_hours(row) * v.batches[batch], v.slowing.get(batch, 0.0)]
    return total(hours)


def _explain_hours(data: EnterpriseData, key: LineKey) -> str:
    day = data.grid.last_day(key.interval)
    if data.dated:
        return f"line {key.line} at {key.site} has no more hours by {day}"
    return f"line {key.line} at {key.site} has {data.hours[key]:g} hours in the interval ending {day}"


@constraint(_explain_hours, can_soften=True)
def line_hours(data: EnterpriseData, v: Variables) -> Rows:
    """A line's batches fit the hours that downtime, shutdowns and shifts leave it.

    Under format 2 changeovers count too, and spare hours begin a batch or a campaign that ends later.

        sum(cycle_hours[s,l,k] * batches[s,l,k,t] + slowing[s,l,k,t] for k)
            + sum(set_up_hours[s,l,k] * set_up[s,l,k,t] for k) + spare[s,l,t] - spare[s,l,t-1] <= hours[s,l,t]
    """
    for key, hours in data.hours.items():
        work = busy_hours(data, v, key)
        if data.dated:
            tasks = [(*key[:2], row.task) for row in data.lines[key[:2]] if row.identity() in data.set_ups]
            work += total(
                data.set_ups[task].hours * v.changeover(BatchKey(*task, key.interval)) for task in tasks
            )
            work += v.spare.get(key, 0.0) - v.spare.get((key.site, key.line, key.interval - 1), 0.0)
        yield key, work <= hours


@constraint()
def cycle_range(data: EnterpriseData, v: Variables) -> Rows:
    """A batch may be slowed down as far as its slow cycle.

    slowing[s,l,k,t] <= (slow_cycle_hours[s,l,k] - cycle_hours[s,l,k]) * batches[s,l,k,t]
    """
    for key, slowing in v.slowing.items():
        row = data.line_tasks[key[:3]]
        assert row.slow_cycle_hours is not None
        yield key, slowing <= (row.slow_cycle_hours - row.cycle_hours) * v.batches[key]


def _explain_limit(data: EnterpriseData, key: BatchKey) -> str:
    most = data.limits.max_batches(data.line_tasks[key[:3]], data.timing.reported(key.interval))
    return f"line {key.line} at {key.site} has max_batches {most:.0f} for {key.task}"


@constraint(_explain_limit, can_soften=True)
def batch_limit(data: EnterpriseData, v: Variables) -> Rows:
    """A task runs no more batches in an interval than its limit.

    batches[s,l,k,t] <= max_batches[s,l,k]
    """
    for key, row in data.line_tasks.items():
        for reported, intervals in data.by_report.items():
            most = data.limits.max_batches(row, reported) * data.spanned(reported)
            if most < math.inf:
                yield BatchKey(*key, intervals[-1]), total(v.batches[(*key, t)] for t in intervals) <= most


def _explain_inputs(data: EnterpriseData, key: StockKey) -> str:
    if key in data.lots:
        return ""
    return f"{key.site} can have no {key.material} by {data.grid.last_day(key.interval)}"


@constraint(_explain_inputs)
def recipe_inputs(data: EnterpriseData, v: Variables) -> Rows:
    """Batches take their inputs from the lots in stock.

    Where only one lot can be there, the right-hand side stands for `used` in its balance, with no row here.

        sum(used[s,m,t,e] for e) = sum(input[k,m] * batch_size[s,l,k] * batches[s,l,k,t] for l, k)
    """
    for key, needs in v.needs.items():
        lots = data.lots.get(key, [])
        if len(lots) != 1:
            yield key, total(v.used[(*key, lot)] for lot in lots) == linear(needs)


def _explain_firm(data: EnterpriseData, key: FirmKey) -> str:
    day = data.grid.last_day(key.interval)
    count = next(group.batches for group in firm_groups(data) if group.key() == key)
    return f"{count} batches of {key.task} at {key.site} by {day} are firm"


@constraint(_explain_firm)
def firm_batches(data: EnterpriseData, v: Variables) -> Rows:
    """Firm batches, and those of pinned campaigns, are made.

    batches[s,l,k,t] >= firm[s,l,k,t]
    """
    for group in firm_groups(data):
        yield group.key(), total(v.batches[(*group.task, t)] for t in group.intervals) >= group.batches
