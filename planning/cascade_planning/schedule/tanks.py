"""The unit-slot rules that tie units together: tanks, orders and waits."""

from cascade_planning.domain.lookup import grouped
from cascade_planning.schedule.data import Tank
from cascade_planning.schedule.variables import SlotModel, UnitSlots
from cascade_planning.solver.model import Term, total


def tanks_stay_within_their_limits(model: SlotModel) -> None:
    """The last event is exempt from capacity: what is finished by then may stay in its unit."""
    plant = model.plant
    tasks = {task for unit in plant.units for task in unit.operations}
    shared_clock: list[Term] = []
    for material, tank in plant.tanks.items():
        taken, given = (
            any(material in side[task] for task in tasks) for side in (plant.inputs, plant.outputs)
        )
        if not (taken or given or material in plant.demand or tank.capacity is not None or tank.orders):
            continue
        overfull = tank.capacity is not None and tank.opening > tank.capacity - sum(tank.shared.values())
        if tank.shared:
            model.tank_times[material] = shared_clock = shared_clock or model.clock()
        elif tank.arrivals or tank.orders or overfull or (given and (taken or tank.capacity is not None)):
            model.tank_times[material] = model.clock()
        if overfull:
            model.require(model.tank_times[material][0] <= 0)
        arrived, left = _arrivals(model, material, tank), _orders(model, material, tank)
        level: Term = tank.opening
        for k in range(model.slots + 1):
            before, level = level, model.variable(k, high=tank.capacity if k < model.slots else None)
            moved = arrived[k] - left[k] + model.given(material, k) - model.taken(material, k)
            model.require(level == before + moved)
            model.levels.setdefault(material, []).append(level)


def shared_tanks_hold_one_material(model: SlotModel) -> None:
    sharing = {material: tank for material, tank in model.plant.tanks.items() if tank.shared}
    for material, tank in sharing.items():
        for name in tank.shared:
            model.given_to[name, material] = [model.binary(k) for k in range(model.slots)]
        for k in range(model.slots):
            lacking = total(
                room * (1 - model.given_to[name, material][k]) for name, room in tank.shared.items()
            )
            model.require(model.levels[material][k] <= tank.capacity - lacking)
    for keys in grouped(model.given_to, lambda key: key[0]).values():
        for k in range(model.slots):
            model.require(total(model.given_to[key][k] for key in keys) <= 1)


def transfers_meet_their_tanks(model: SlotModel) -> None:
    """A tank with no limit need only be filled before it is drawn on, so it is spared half the rows."""
    plant = model.plant
    for material, times in model.tank_times.items():
        limited = plant.tanks[material].capacity is not None
        # At the last event nothing is taken any more, so only an order needs its goods released.
        waits = [24 * plant.materials[material].qc_days] * model.slots
        waits[-1] *= bool(plant.tanks[material].orders)
        for unit in model.units:
            takers = [task for task in unit.unit.operations if material in plant.inputs[task]]
            givers = [task for task in unit.unit.operations if material in plant.outputs[task]]
            for k in range(model.slots):
                if takers:
                    earliest, latest = unit.intake(k)
                    slack = slack_unless(model, unit.starts[k], takers)
                    model.require(times[k] <= latest + slack)
                    if limited:
                        model.require(times[k] >= earliest - slack)
                if givers:
                    earliest, latest = unit.outflow(k + 1)
                    slack = slack_unless(model, unit.ends[k + 1], givers)
                    model.require(
                        times[k + 1] >= earliest + waits[k] - slack * (1 + waits[k] / model.horizon)
                    )
                    if limited:
                        model.require(times[k + 1] <= latest + slack)


def outputs_wait_no_longer_than_allowed(model: SlotModel) -> None:
    plant = model.plant
    for unit in (unit for unit in model.units if not unit.unit.is_line):
        for material in sorted({m for task in unit.unit.operations for m in plant.outputs[task]}):
            if (wait := plant.max_wait(material)) is not None:
                givers = [task for task in unit.unit.operations if material in plant.outputs[task]]
                for event in range(1, model.slots + 1):
                    slack = slack_unless(model, unit.ends[event], givers)
                    model.require(
                        out_time(model, unit, material, event) - unit.unloading(event)
                        <= unit.finishes[event] + wait + slack
                    )


def in_time(model: SlotModel, unit: UnitSlots, material: str, slot: int) -> Term:
    return model.tank_times[material][slot] if _on_the_tanks_clock(model, material) else unit.intake(slot)[1]


def out_time(model: SlotModel, unit: UnitSlots, material: str, event: int) -> Term:
    if _on_the_tanks_clock(model, material):
        return model.tank_times[material][event]
    return unit.outflow(event)[0]


def _on_the_tanks_clock(model: SlotModel, material: str) -> bool:
    return material in model.tank_times and model.plant.tanks[material].capacity is not None


def slack_unless(model: SlotModel, flags: dict[str, Term], tasks: list[str]) -> Term:
    return model.horizon * (1 - total(flags[task] for task in tasks))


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


def _orders(model: SlotModel, material: str, tank: Tank) -> list[Term]:
    """What leaves at each event. A limited tank has the room back only from the order's own hour."""
    left: list[Term] = [0.0] * (model.slots + 1)
    plant = model.plant
    sizes = (
        op.most * sum(plant.outputs[task].values())
        for unit in plant.units
        for task, op in unit.operations.items()
    )
    scale = (
        model.horizon
        if plant.aim == "makespan"
        else 1 + max(sizes) * max(m.price for m in plant.materials.values())
    )
    for hour, quantity in tank.orders:
        earlier: Term = 0.0
        shares = [model.variable(k) for k in range(model.slots + 1)]
        for k, time in enumerate(model.tank_times[material]):
            gone = model.binary(k)
            model.require(time <= hour + model.horizon * (1 - gone + earlier))
            model.require(shares[k] <= gone - earlier)
            if tank.capacity is not None and k < model.slots:
                model.require(time >= hour * gone)
            left[k], earlier = left[k] + quantity * shares[k], gone
        model.require(total(shares) + model.miss(scale) == 1)
    return left
