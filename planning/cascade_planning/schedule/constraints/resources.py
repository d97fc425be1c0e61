"""Renewable resources, such as operators and steam, and consumable ones."""

from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, constraint
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.variables import ResourceVariables, Variables, amount


@constraint()
def resource_limit(plant: Plant, v: Variables) -> Rows:
    """A renewable resource is a tank that batches draw on as they begin, and refill as they finish.
    A slot has the lowest capacity of the spells d that it touches.

        in_use[r, k] = in_use[r, k - 1] + use of the batches that start at k - use of those that end at k
        in_use[r, k] + withdrawn[r, k] <= capacity[r]
        resource_time[r, k] <= resource_time[r, k + 1]
        resource_time[r, k] <= begin_time[j, k]             if j starts a batch that holds r at event k
        resource_time[r, k] >= finish_time[j, k] + tail     if j ends one
        before_dip[r, d, k] + after_dip[r, d, k] <= 1
        resource_time[r, k + 1] <= dip_start[d] + H * (1 - before_dip[r, d, k])
        resource_time[r, k] >= dip_end[d] * after_dip[r, d, k]
        withdrawn[r, k] >= (capacity[r] - capacity[d]) * (1 - before_dip[r, d, k] - after_dip[r, d, k])
    """
    for resource in v.resources:
        yield from _balance(v, resource)
        yield from _timing(v, resource)
        yield from _dips(v, resource)


def _balance(v: Variables, resource: ResourceVariables) -> Rows:
    users = [(unit, unit.data.renewable_use[resource.name]) for unit, _ in v.users_of(resource.name)]
    before = total(amount(rates, unit.continues[0], unit.size_on[0]) for unit, rates in users)
    for k, in_use in enumerate(resource.in_use):
        taken = total(amount(rates, unit.starts[k], unit.size_in[k]) for unit, rates in users)
        returned = total(amount(rates, unit.ends[k], unit.size_out[k]) for unit, rates in users)
        yield ("balance", resource.name, k), in_use == before + taken - returned
        yield ("capacity", resource.name, k), in_use + resource.withdrawn[k] <= resource.capacity
        before = in_use


def _timing(v: Variables, resource: ResourceVariables) -> Rows:
    name, time = resource.name, resource.time
    if not v.grid:
        for k in range(v.slots):
            yield ("events", name, k), time[k] <= time[k + 1]
    for unit, tasks in v.users_of(name):
        for k in range(v.slots):
            begins = unit.begin_time[k] + v.unless(unit.starts[k], tasks)
            yield ("taken", name, unit.name, k), time[k] <= begins
            finishes = unit.finish_time[k + 1] + unit.tail(k + 1) - v.unless(unit.ends[k + 1], tasks)
            yield ("returned", name, unit.name, k + 1), time[k + 1] >= finishes


def _dips(v: Variables, resource: ResourceVariables) -> Rows:
    horizon, time = v.plant.horizon, resource.time
    for d, dip in enumerate(resource.dips):
        for k in range(v.slots):
            key = resource.name, d, k
            before, after = resource.before_dip[d][k], resource.after_dip[d][k]
            yield ("one_side", *key), before + after <= 1
            yield ("before_dip", *key), time[k + 1] <= dip.start + horizon * (1 - before)
            yield ("after_dip", *key), time[k] >= min(dip.end, 2 * horizon) * after
            lost = (resource.capacity - dip.capacity) * (1 - before - after)
            yield ("withdrawn", *key), resource.withdrawn[k] >= lost


@constraint()
def bulk_limit(plant: Plant, v: Variables) -> Rows:
    """The batches use up no more of a consumable resource than there is.

    sum(fixed[j, i, r] * starts[j, i, k] + per_unit[j, i, r] * size_in[j, i, k] for j, i, k) <= limit[r]
    """
    for resource, limit in plant.consumable_limits.items():
        yield (resource,), v.used_up(resource) <= max(0.0, limit)
