"""What tasks share under format 2: a line's set-up, and a site's resources."""

from typing import NamedTuple

from cascade_planning.enterprise.data.keys import BatchKey, ResourceKey, TaskKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.variables import Variables
from cascade_planning.milp.model import linear, total
from cascade_planning.milp.rules import Rows, constraint


class BulkKey(NamedTuple):
    """A resource that is used up."""

    site: str
    resource: str


@constraint()
def changeovers(data: EnterpriseData, v: Variables) -> Rows:
    """A task runs only on a line that is set up for it, and standing idle keeps the set-up.

    A changeover takes the mean hours and cost of those into the task. A large model has the first row alone,
    so each run pays for its own set-up.

        batches[s,l,k,t] <= most[s,l,k,t] * runs[s,l,k,t]
        runs[s,l,k,t] <= set_up[s,l,k,t] + set_for[s,l,k,t-1]
        set_for[s,l,k,t] <= set_up[s,l,k,t] + set_for[s,l,k,t-1]
        set_up[s,l,k,t] <= changed[s,l,t] <= 1 + set_up[s,l,k,t] - set_for[s,l,k,t]
        sum(set_for[s,l,k,t] for k) <= 1
    """
    for key in (BatchKey(*task, interval) for task in data.set_ups for interval in data.grid.intervals):
        most = data.most_batches(data.line_tasks[key[:3]], key.interval)
        yield ("most", *key), v.batches[key] <= most * v.runs[key]
    for key, set_up in v.set_up.items():
        ready, changed = set_up + v.set_for[(*key[:3], key.interval - 1)], v.changed[(*key[:2], key.interval)]
        yield ("runs", *key), v.runs[key] <= ready
        yield ("stays", *key), v.set_for[key] <= ready
        yield ("changes", *key), set_up <= changed
        yield ("is lost", *key), changed + v.set_for[key] <= 1 + set_up
    for site, line, interval in dict.fromkeys((key.site, key.line, key.interval) for key in v.set_for):
        set_for = [v.set_for[site, line, row.task, interval] for row in data.lines[site, line]]
        yield ("one", site, line, interval), total(set_for) <= 1


def _explain_minimum(data: EnterpriseData, key: tuple[str, str, str]) -> str:
    return f"a campaign of {key[2]} on {key[1]} has at least {data.set_ups[key[:3]].least} batches"


@constraint(_explain_minimum)
def minimum_campaign(data: EnterpriseData, v: Variables) -> Rows:
    """A campaign makes its minimum of batches in the bucket that it is set up for.

    Where `max_batches` is less than that, the line stays set up until it has made the rest.

        batches[s,l,k,t] >= max(1, min(min_batches[s,l,k], max_batches[s,l,k])) * set_up[s,l,k,t]
        owed[s,l,k,t] >= owed[s,l,k,t-1] + min_batches[s,l,k] * set_up[s,l,k,t] - batches[s,l,k,t]
        owed[s,l,k,t] <= min_batches[s,l,k] * set_for[s,l,k,t]
        min_batches[s,l,k] * (the batches of one of the case's intervals) >= owed[s,l,k] as it opens
    """
    for key in (BatchKey(*task, interval) for task in data.set_ups for interval in data.grid.intervals):
        yield key, v.batches[key] >= data.set_ups[key[:3]].at_once * v.changeover(key)
    for key, owed in v.owed.items():
        least, before = data.set_ups[key[:3]].least, v.owed.get((*key[:3], key.interval - 1), 0.0)
        yield (*key, "owed"), owed >= before + least * v.set_up[key] - v.batches[key]
        yield (*key, "stays"), owed <= least * v.set_for[key]
        intervals = data.by_report[data.timing.reported(key.interval)]
        if key.interval == intervals[-1] and _can_run(data, key[:3], intervals):
            earlier = v.owed.get((*key[:3], intervals[0] - 1), 0.0)
            yield (*key, "goes on"), least * total(v.batches[(*key[:3], t)] for t in intervals) >= earlier


def _can_run(data: EnterpriseData, task: TaskKey, intervals: list[int]) -> bool:
    row = data.line_tasks[task]
    is_allowed = data.limits.max_batches(row, data.timing.reported(intervals[0])) > 0
    return is_allowed and any(data.most_batches(row, interval) for interval in intervals)


def _explain_resource(data: EnterpriseData, key: ResourceKey) -> str:
    return f"{key.site} has no more of {key.resource} by {data.grid.last_day(key.interval)}"


@constraint(_explain_resource, can_soften=True)
def resource_limit(data: EnterpriseData, v: Variables) -> Rows:
    """The batches of a site's lines fit the hours of a resource that they share.

    sum(use[s,l,k,r] * processing_hours[s,l,k] * batches[s,l,k,t] for l, k)
        + spare_resource[s,r,t] - spare_resource[s,r,t-1] <= capacity[s,r] * hours[t]
    """
    for names, pool in data.resource_pools.items():
        for interval in data.grid.intervals:
            key = ResourceKey(*names, interval)
            used = linear((hours, v.batches[(*task, interval)]) for task, hours in pool.use.items())
            spare = v.spare_resource.get(key, 0.0) - v.spare_resource.get((*names, interval - 1), 0.0)
            yield key, used + spare <= pool.hours[interval]


@constraint("{site} has no more of {resource}", can_soften=True)
def bulk_limit(data: EnterpriseData, v: Variables) -> Rows:
    """All the batches together use up no more of a bulk resource than there is.

    sum(use[s,l,k,r] * batches[s,l,k,t] for l, k, t) <= capacity[s,r]
    """
    for (site, name), resource in data.resources.items() if data.dated else ():
        if resource.kind == "bulk" and resource.capacity is not None:
            tasks = {key: row for key, row in data.line_tasks.items() if row.site == site}
            use = {key: data.resource_use(row, "bulk").get(name, 0.0) for key, row in tasks.items()}
            used = linear((use[key], v.batches[(*key, t)]) for key in use for t in data.grid.intervals)
            yield BulkKey(site, name), used <= resource.capacity
