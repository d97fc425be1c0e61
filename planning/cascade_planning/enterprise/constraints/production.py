"""Lines and batches."""

from collections import Counter

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.keys import BatchKey, LineKey, StockKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.variables import Variables
from cascade_planning.milp.model import linear, total
from cascade_planning.milp.rules import Rows, Term, constraint


def busy_hours(data: EnterpriseData, v: Variables, key: LineKey) -> Term:
    """The hours that a line works in an interval."""
    hours = []
    for row in data.lines.get((key.site, key.line), []):
        batch = key.site, key.line, row.task, key.interval
        hours += [row.cycle_hours * v.batches[batch], v.slowing.get(batch, 0.0)]
    return total(hours)


def firm_counts(data: Network) -> Counter[BatchKey]:
    """The batches that must be made, because they are firm or belong to a pinned campaign."""
    firm, pinned = Counter[BatchKey](), Counter[BatchKey]()
    for row in data.case.firm_batches:
        firm[BatchKey(row.site, row.line, row.task, data.grid.containing(row.date))] += row.batches
    for pin in data.case.pinned_campaigns:
        way = data.ways[pin.site, pin.line, pin.task, pin.mode]
        for number in range(pin.batches):
            start = data.grid.hour(pin.start) + number * way.cycle_hours
            ends = data.grid.first_ending_from(start + (way.processing_hours or way.cycle_hours))
            pinned[BatchKey(pin.site, pin.line, pin.task, ends)] += start + INSTANT >= data.grid.now
    counts = Counter[BatchKey]()
    for key in [*firm, *pinned]:
        if key[:3] in data.line_tasks and key.interval in data.grid.intervals:
            # A campaign that straddles intervals, or runs in a fast mode, can end more than the hours hold.
            most = data.most_batches(data.line_tasks[key[:3]], key.interval)
            counts[key] = max(firm[key], min(pinned[key], most))
    return +counts


def _explain_hours(data: EnterpriseData, key: LineKey) -> str:
    day = data.grid.last_day(key.interval)
    return f"line {key.line} at {key.site} has {data.hours[key]:g} hours in the interval ending {day}"


@constraint(_explain_hours, can_soften=True)
def line_hours(data: EnterpriseData, v: Variables) -> Rows:
    """A line's batches fit the hours that downtime, shutdowns and shifts leave it.

    sum(cycle_hours[s,l,k] * batches[s,l,k,t] + slowing[s,l,k,t] for k) <= hours[s,l,t]
    """
    for key, hours in data.hours.items():
        yield key, busy_hours(data, v, key) <= hours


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
    most = data.line_tasks[key[:3]].max_batches
    return f"line {key.line} at {key.site} has max_batches {most} for {key.task}"


@constraint(_explain_limit, can_soften=True)
def batch_limit(data: EnterpriseData, v: Variables) -> Rows:
    """A task runs no more batches in an interval than its limit.

    batches[s,l,k,t] <= max_batches[s,l,k]
    """
    for key, batches in v.batches.items():
        most = data.line_tasks[key[:3]].max_batches
        if most is not None:
            yield key, batches <= most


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


def _explain_firm(data: EnterpriseData, key: BatchKey) -> str:
    day = data.grid.last_day(key.interval)
    return f"{firm_counts(data)[key]} batches of {key.task} at {key.site} by {day} are firm"


@constraint(_explain_firm)
def firm_batches(data: EnterpriseData, v: Variables) -> Rows:
    """Firm batches, and those of pinned campaigns, are made.

    batches[s,l,k,t] >= firm[s,l,k,t]
    """
    for key, count in firm_counts(data).items():
        yield key, v.batches[key] >= count
