"""A bound that holds for any number of slots: count batches and hours, and forget their order."""

from collections import defaultdict

from cascade_planning.calendar import free_hours
from cascade_planning.schedule.model import worth
from cascade_planning.schedule.plant import Plant, Unit
from cascade_planning.solver.matrix import Matrix
from cascade_planning.solver.model import Model, Term, total

Terms = defaultdict[str, list[Term]]


def workload(plant: Plant) -> Matrix:
    model = Model()
    end = model.variable(0) if plant.aim == "makespan" else plant.horizon
    if plant.aim == "makespan":
        model.require(end <= plant.horizon, f"schedule_hours is {plant.horizon:g}")
        model.pay(end)
    net, burnt = Terms(list), Terms(list)
    for unit in plant.units:
        _load_unit(model, plant, unit, end, net, burnt)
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
    return model.compile()


def _load_unit(model: Model, plant: Plant, unit: Unit, end: Term, net: Terms, burnt: Terms) -> None:
    hours: list[Term] = []
    if running := unit.running:
        hours.append(running.remaining_hours)
        for material, ratio in plant.outputs[running.task].items():
            net[material].append(ratio * running.size)
            if plant.aim != "makespan":
                model.earn(plant.materials[material].price * ratio * running.size)
    for task, operation in unit.operations.items():
        batches, amount = model.variable(0, integer=True), model.variable(0)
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
