"""The unit-slot rules for operators, utilities and bulk resources."""

import math

from cascade_planning.schedule.tanks import slack_unless
from cascade_planning.schedule.variables import SlotModel, UnitSlots
from cascade_planning.solver.model import Term, total

Needs = dict[tuple[str, str], tuple[float, float]]


def resources_stay_within_their_limits(model: SlotModel) -> None:
    """A resource is a tank that batches draw on as they begin, and refill as they finish."""
    for resource, limits in model.plant.resources.items():
        users = [(u, [t for t in u.unit.operations if (resource, t) in u.unit.holds]) for u in model.units]
        if not (users := [(unit, tasks) for unit, tasks in users if tasks]):
            continue
        times = model.clock()
        capacity, away = _availability(model, limits, times, _most_wanted(resource, users) + 1)
        used = total(_need(u.unit.holds, resource, u.continues[0], u.size_on[0]) for u, _ in users)
        for k in range(model.slots):
            for unit, tasks in users:
                used = used + _need(unit.unit.holds, resource, unit.starts[k], unit.size_in[k])
                used = used - _need(unit.unit.holds, resource, unit.ends[k], unit.size_out[k])
                model.require(times[k] <= unit.begins[k] + slack_unless(model, unit.starts[k], tasks))
                done = unit.finishes[k + 1] + unit.tail(k + 1)
                model.require(times[k + 1] >= done - slack_unless(model, unit.ends[k + 1], tasks))
            before, used = used, model.variable(k, high=capacity)
            model.require(used == before)
            if len(limits) > 1:
                model.require(used + away[k] <= capacity)


def bulk_resources_are_limited_and_paid_for(model: SlotModel) -> None:
    plant = model.plant
    for resource, row in plant.bulk.items():
        used = total(
            _need(unit.unit.burns, resource, unit.starts[k], unit.size_in[k])
            for unit in model.units
            for k in range(model.slots)
        )
        if resource in plant.bulk_left:
            model.require(used <= max(0.0, plant.bulk_left[resource]))
        if plant.aim == "profit":
            model.pay(row.cost * used)


def _availability(
    model: SlotModel, limits: list[tuple[float, float]], times: list[Term], wanted: float
) -> tuple[float, list[Term]]:
    """The highest capacity, and what is away in each slot. A slot counts every spell that it touches."""
    hours = [*(hour - model.plant.now for hour, _ in limits), math.inf]
    spells = [
        (max(0.0, begins), ends, min(most, wanted))
        for begins, ends, (_, most) in zip(hours, hours[1:], limits, strict=False)
        if ends > 0 and begins < model.horizon
    ]
    capacity = max(most for _, _, most in spells)
    dips = [spell for spell in spells if spell[2] < capacity]
    away = [model.variable(k) if dips else 0.0 for k in range(model.slots)]
    for begins, ends, most in dips:
        for k in range(model.slots):
            before, after = model.binary(k), model.binary(k)
            model.require(before + after <= 1)
            model.require(times[k + 1] <= begins + model.horizon * (1 - before))
            model.require(times[k] >= min(ends, 2 * model.horizon) * after)
            model.require(away[k] >= (capacity - most) * (1 - before - after))
    return capacity, away


def _most_wanted(resource: str, users: list[tuple[UnitSlots, list[str]]]) -> float:
    return sum(
        max(
            unit.unit.holds[resource, t][0] + unit.unit.holds[resource, t][1] * unit.unit.operations[t].most
            for t in tasks
        )
        * (1 + max(math.ceil(op.tail / (op.fixed_hours or 1)) for op in unit.unit.operations.values()))
        for unit, tasks in users
    )


def _need(needs: Needs, resource: str, flags: dict[str, Term], sizes: dict[str, Term]) -> Term:
    wanted = ((task, *needs[resource, task]) for task in flags if (resource, task) in needs)
    return total(fixed * flags[task] + per_unit * sizes[task] for task, fixed, per_unit in wanted)
