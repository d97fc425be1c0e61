"""The unit-slot rules that tie units together: tanks, waits and resources."""

from cascade_planning.schedule.plant import Tank
from cascade_planning.schedule.variables import SlotModel, UnitSlots
from cascade_planning.solver.model import Term, total


def tanks_stay_within_their_limits(model: SlotModel) -> None:
    """The last event is exempt from capacity: what is finished by then may stay in its unit."""
    plant = model.plant
    tasks = {task for unit in plant.units for task in unit.operations}
    for material, tank in plant.tanks.items():
        taken, given = (
            any(material in side[task] for task in tasks) for side in (plant.inputs, plant.outputs)
        )
        if not (taken or given or material in plant.demand or tank.capacity is not None):
            continue
        overfull = tank.capacity is not None and tank.opening > tank.capacity
        if tank.arrivals or overfull or (given and (taken or tank.capacity is not None)):
            model.tank_times[material] = model.clock()
        if overfull:
            model.require(model.tank_times[material][0] <= 0)
        arrived = _arrivals(model, material, tank)
        level: Term = tank.opening
        for k in range(model.slots + 1):
            before, level = level, model.variable(k, high=tank.capacity if k < model.slots else None)
            model.require(level == before + arrived[k] + model.given(material, k) - model.taken(material, k))
        model.closing[material] = level


def transfers_meet_their_tanks(model: SlotModel) -> None:
    """A tank with no limit need only be filled before it is drawn on, so it is spared half the rows."""
    plant = model.plant
    for material, times in model.tank_times.items():
        limited = plant.tanks[material].capacity is not None
        for unit in model.units:
            takers = [task for task in unit.unit.operations if material in plant.inputs[task]]
            givers = [task for task in unit.unit.operations if material in plant.outputs[task]]
            for k in range(model.slots):
                if takers:
                    earliest, latest = unit.intake(k)
                    slack = _slack(model, unit.starts[k], takers)
                    model.require(times[k] <= latest + slack)
                    if limited:
                        model.require(times[k] >= earliest - slack)
                if givers:
                    earliest, latest = unit.outflow(k + 1)
                    slack = _slack(model, unit.ends[k + 1], givers)
                    model.require(times[k + 1] >= earliest - slack)
                    if limited:
                        model.require(times[k + 1] <= latest + slack)


def outputs_wait_no_longer_than_allowed(model: SlotModel) -> None:
    plant = model.plant
    for unit in (unit for unit in model.units if not unit.unit.is_line):
        for material in sorted({m for task in unit.unit.operations for m in plant.outputs[task]}):
            if (wait := plant.max_wait(material)) is not None:
                givers = [task for task in unit.unit.operations if material in plant.outputs[task]]
                for event in range(1, model.slots + 1):
                    slack = _slack(model, unit.ends[event], givers)
                    model.require(
                        out_time(model, unit, material, event) <= unit.finishes[event] + wait + slack
                    )


def resources_stay_within_their_limits(model: SlotModel) -> None:
    """A resource is a tank that batches draw on as they begin, and refill as they finish."""
    for resource, capacity in model.plant.resources.items():
        users = [(u, [t for t in u.unit.operations if (resource, t) in u.unit.holds]) for u in model.units]
        if not (users := [(unit, tasks) for unit, tasks in users if tasks]):
            continue
        times = model.clock()
        used = total(
            _held(unit, resource, tasks, unit.continues[0], unit.size_on[0]) for unit, tasks in users
        )
        for k in range(model.slots):
            for unit, tasks in users:
                used = used + _held(unit, resource, tasks, unit.starts[k], unit.size_in[k])
                used = used - _held(unit, resource, tasks, unit.ends[k], unit.size_out[k])
                model.require(times[k] <= unit.begins[k] + _slack(model, unit.starts[k], tasks))
                done = unit.finishes[k + 1] + unit.tail(k + 1)
                model.require(times[k + 1] >= done - _slack(model, unit.ends[k + 1], tasks))
            before, used = used, model.variable(k, high=capacity)
            model.require(used == before)


def in_time(model: SlotModel, unit: UnitSlots, material: str, slot: int) -> Term:
    return model.tank_times[material][slot] if _on_the_tanks_clock(model, material) else unit.intake(slot)[1]


def out_time(model: SlotModel, unit: UnitSlots, material: str, event: int) -> Term:
    if _on_the_tanks_clock(model, material):
        return model.tank_times[material][event]
    return unit.outflow(event)[0]


def _on_the_tanks_clock(model: SlotModel, material: str) -> bool:
    return material in model.tank_times and model.plant.tanks[material].capacity is not None


def _slack(model: SlotModel, flags: dict[str, Term], tasks: list[str]) -> Term:
    return model.horizon * (1 - total(flags[task] for task in tasks))


def _held(
    unit: UnitSlots, resource: str, tasks: list[str], flags: dict[str, Term], sizes: dict[str, Term]
) -> Term:
    holds = ((task, *unit.unit.holds[resource, task]) for task in tasks)
    return total(fixed * flags[task] + per_unit * sizes[task] for task, fixed, per_unit in holds)


def _arrivals(model: SlotModel, material: str, tank: Tank) -> list[Term]:
    """What comes in at each event. A limited tank must count a delivery at the very hour that it comes."""
    arrived: list[Term] = [0.0] * (model.slots + 1)
    for hour, quantity in (arrival for arrival in tank.arrivals if arrival[0] <= model.horizon):
        earlier: Term = 0.0
        for k, time in enumerate(model.tank_times[material]):
            counted = model.binary(k)
            model.require(counted >= earlier)
            model.require(time >= hour * counted)
            if tank.capacity is not None:
                model.require(time <= hour + model.horizon * earlier)
            arrived[k] = arrived[k] + quantity * (counted - earlier)
            earlier = counted
    return arrived
