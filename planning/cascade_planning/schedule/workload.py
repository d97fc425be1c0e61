"""A bound that holds for any number of slots: count batches and hours, and forget their order."""

from collections import defaultdict

import numpy as np

from cascade_planning.domain.time_grid import free_hours
from cascade_planning.schedule.data import Plant, Unit
from cascade_planning.schedule.model import worth
from cascade_planning.solver.highs import solve_mip
from cascade_planning.solver.matrix import Matrix, Vector
from cascade_planning.solver.model import Model, Term, total

Terms = defaultdict[str, list[Term]]


def workload(plant: Plant) -> tuple[Matrix, dict[str, list[int]]]:
    """With the columns that hold each task's amounts."""
    model = Model()
    end = model.variable(0) if plant.aim == "makespan" else plant.horizon
    if plant.aim == "makespan":
        model.require(end <= plant.horizon, f"schedule_hours is {plant.horizon:g}")
        model.pay(end)
    net, burnt, amounts = Terms(list), Terms(list), Terms(list)
    for unit in plant.units:
        for task, amount in _load_unit(model, plant, unit, end, net, burnt).items():
            amounts[task].append(amount)
    for resource, row in plant.bulk.items():
        model.pay(row.cost * (plant.aim == "profit") * total(burnt[resource]))
        if row.capacity is not None:
            model.require(
                total(burnt[resource]) <= row.capacity,
                f"{plant.site} has {row.capacity:g} of {resource} in all",
            )
    for material, tank in plant.tanks.items():
        supply = tank.opening + sum(quantity for hour, quantity in tank.arrivals if hour <= plant.horizon)
        wanted = max(plant.demand.get(material, 0.0), sum(quantity for _, quantity in tank.orders))
        says = f"{plant.site} starts with {plant.amount(supply, material)}"
        says += f" and must end with {plant.amount(wanted, material)}" if wanted else ""
        model.require(supply + total(net[material]) >= wanted, says)
        if tank.capacity is not None:
            loads = (
                [plant.inputs[t].get(material, 0) * op.most for t, op in u.operations.items()]
                for u in plant.units
            )
            opening = plant.amount(tank.opening, material)
            says = f"{plant.site} starts with {opening} and has room for {tank.capacity:g}"
            model.require(
                tank.opening - sum(map(max, loads)) - sum(q for _, q in tank.orders) <= tank.capacity, says
            )
            if not tank.orders and not any(unit.running or unit.is_line for unit in plant.units):
                held = sum(
                    max(plant.gives(u, t).get(material, 0) * op.most for t, op in u.operations.items())
                    for u in plant.units
                )
                room = max(tank.capacity, tank.opening) + held
                model.require(tank.opening + total(net[material]) <= room, says)
    return model.compile(), {task: [*map(model.column, terms)] for task, terms in amounts.items()}


def _load_unit(
    model: Model, plant: Plant, unit: Unit, end: Term, net: Terms, burnt: Terms
) -> dict[str, Term]:
    amounts = {task: model.variable(0) for task in unit.operations}
    hours: list[Term] = []
    if running := unit.running:
        hours.append(running.remaining_hours)
        for material, ratio in plant.outputs[running.task].items():
            net[material].append(ratio * running.size)
            if plant.aim != "makespan":
                model.earn(plant.materials[material].price * ratio * running.size)
    for task, operation in unit.operations.items():
        batches, amount = model.variable(0, integer=True), amounts[task]
        model.require(amount <= operation.most * batches)
        # The slot model's floor on sizes between changeovers is not a rule of the case.
        model.require(amount >= (operation.least if operation.least > operation.most / 1000 else 0) * batches)
        hours.append(operation.fixed_hours * batches + operation.hours_per_unit * amount)
        for fixed, per_unit in (operation.load, operation.unload):
            hours.append(fixed * batches + per_unit * amount)
        for (resource, burner), (fixed, per_unit) in unit.burns.items():
            if burner == task:
                burnt[resource].append(fixed * batches + per_unit * amount)
        for side, sign in ((plant.inputs[task], -1), (plant.gives(unit, task), 1)):
            for material, ratio in side.items():
                net[material].append(sign * ratio * amount)
        if plant.aim != "makespan":
            model.earn(worth(plant, unit, task) * amount)
    free = max(0.0, free_hours(unit.stops, 0.0, plant.horizon))
    busy = f", and its running batch needs {running.remaining_hours:g}" if running else ""
    says = f"{unit.name} has {free:g} hours within schedule_hours{busy}"
    model.require(total(hours) <= free, says)
    model.require(total(hours) <= end, says)
    return amounts


def quotas(matrix: Matrix, amounts: dict[str, list[int]], x: Vector) -> dict[str, float]:
    """The least of each task that does as well as `x`."""
    least = np.where(
        np.isin(np.arange(len(x)), [c for columns in amounts.values() for c in columns]), -1.0, 0.0
    )
    found = solve_mip(matrix.tie_break(x, least), 0.5, x, gap=1e-3, small=True).x
    return {task: float((x if found is None else found)[columns].sum()) for task, columns in amounts.items()}
