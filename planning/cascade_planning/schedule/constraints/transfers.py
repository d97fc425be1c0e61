"""When material moves between units and tanks."""

from cascade_planning.milp.rules import Rows, Term, constraint
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.variables import TankVariables, UnitVariables, Variables


@constraint()
def transfer_time(plant: Plant, v: Variables) -> Rows:
    """Loading comes before processing and unloading after it, and each takes its hours.

    load_time[j, k] + loading_hours[j, k] <= begin_time[j, k]
    finish_time[j, k] + unloading_hours[j, k] <= release_time[j, k]
    """
    for unit in v.units:
        for k in range(v.slots):
            if unit.loads_early:
                yield ("loading", unit.name, k), unit.load_time[k] + unit.loading(k) <= unit.begin_time[k]
            if not unit.data.is_line:
                unloaded = unit.finish_time[k + 1] + unit.unloading(k + 1)
                yield ("unloading", unit.name, k + 1), unloaded <= unit.release_time[k + 1]


@constraint()
def transfer_order(plant: Plant, v: Variables) -> Rows:
    """A tank's events are in order, and each lies in the window in which a unit can load or unload.
    The window is one instant unless transfers are staggered. An unlimited tank need only be filled before
    it is drawn on, so it is spared the second row of each pair.

        tank_time[m, k] <= tank_time[m, k + 1]
        if j starts a batch that takes m at event k:
            tank_time[m, k] <= latest_input[j, k]
            tank_time[m, k] >= earliest_input[j, k]
        if j ends a batch that gives m at event k:
            tank_time[m, k] >= earliest_output[j, k] + quality_control_hours[m]
            tank_time[m, k] <= latest_output[j, k]
    """
    for k in range(len(v.grid) - 1):
        yield ("grid", k), v.grid[k] <= v.grid[k + 1]
    for tank in v.tanks.values():
        if not tank.time:
            continue
        if not v.grid:
            for k in range(v.slots):
                yield ("events", tank.material, k), tank.time[k] <= tank.time[k + 1]
        for unit in v.units:
            yield from _inputs_meet(v, unit, tank)
            yield from _outputs_meet(v, unit, tank)


def _inputs_meet(v: Variables, unit: UnitVariables, tank: TankVariables) -> Rows:
    tasks = unit.consumers(tank.material)
    if not tasks:
        return
    for k in range(v.slots):
        key = tank.material, unit.name, k
        earliest, latest = unit.input_window(k)
        slack = v.unless(unit.starts[k], tasks)
        yield ("input_by", *key), tank.time[k] <= latest + slack
        if tank.data.limited:
            yield ("input_from", *key), tank.time[k] >= earliest - slack


def _outputs_meet(v: Variables, unit: UnitVariables, tank: TankVariables) -> Rows:
    tasks = unit.producers(tank.material)
    if not tasks:
        return
    for event in range(1, v.slots + 1):
        key = tank.material, unit.name, event
        earliest, latest = unit.output_window(event)
        slack = v.unless(unit.ends[event], tasks)
        # At the last event nothing is taken any more, so only an order needs its goods released.
        needed = event < v.slots or tank.data.orders
        held = 24 * v.plant.materials[tank.material].qc_days if needed else 0.0
        yield (
            ("output_from", *key),
            tank.time[event] >= earliest + held - slack * (1 + held / v.plant.horizon),
        )
        if tank.data.limited:
            yield ("output_by", *key), tank.time[event] <= latest + slack


@constraint()
def wait_limit(plant: Plant, v: Variables) -> Rows:
    """An unstable output begins to leave its unit soon enough after processing.

    if j ends a batch that gives m at event k:
        output_time[j, m, k] - unloading_hours[j, k] <= finish_time[j, k] + max_wait[m]
    """
    for unit in v.units:
        for material in plant.materials:
            wait, tasks = plant.max_wait(material), unit.producers(material)
            if wait is None or not tasks or unit.data.is_line:
                continue
            for event in range(1, v.slots + 1):
                leaves = output_time(v, unit, material, event) - unit.unloading(event)
                latest = unit.finish_time[event] + wait + v.unless(unit.ends[event], tasks)
                yield (material, unit.name, event), leaves <= latest


def input_time(v: Variables, unit: UnitVariables, material: str, slot: int) -> Term:
    """When an input begins to move: at its tank's time, or else as late as it can."""
    tank = v.tanks.get(material)
    return tank.time[slot] if tank and tank.times_transfers else unit.input_window(slot)[1]


def output_time(v: Variables, unit: UnitVariables, material: str, event: int) -> Term:
    """When an output has moved: at its tank's time, or else as early as it can."""
    tank = v.tanks.get(material)
    return tank.time[event] if tank and tank.times_transfers else unit.output_window(event)[0]
