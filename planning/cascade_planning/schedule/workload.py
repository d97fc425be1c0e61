"""The workload bound, which holds for any number of slots: count batches and hours, and forget their order.

Each constraint relaxes the slot model's of the same name, and can say in a planner's words why a case has no
schedule.
"""

import numpy as np

from cascade_planning.domain.time_grid import free_hours
from cascade_planning.milp import work
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.model import Model, total
from cascade_planning.milp.rules import Key, Rows, Term, constraint, objective_term
from cascade_planning.milp.work import Meter
from cascade_planning.schedule.data import SMALLEST_SHARE, Plant, Unit
from cascade_planning.schedule.params import PARAMS
from cascade_planning.schedule.variables import ByTask, amount


class WorkloadVariables:
    """The number of batches of each task on each unit and their total size, by unit and then by task."""

    def __init__(self, model: Model, plant: Plant) -> None:
        self._plant = plant
        self.end = model.variables("end").add((0,), 0) if plant.minimises_makespan else plant.horizon
        amounts, batches = model.variables("amount"), model.variables("batches", integer=True)
        self.amount: dict[str, ByTask] = {}
        self.batches: dict[str, ByTask] = {}
        for unit in plant.units:
            self.amount[unit.name] = {task: amounts.add((unit.name, task), 0) for task in unit.operations}
            self.batches[unit.name] = {task: batches.add((unit.name, task), 0) for task in unit.operations}

    def busy_hours(self, unit: Unit) -> Term:
        """Processing and transfers, with what is left of the running batch."""
        hours = [unit.running.remaining_hours if unit.running else 0.0]
        for task, operation in unit.operations.items():
            for rate in (operation.processing, operation.loading, operation.unloading):
                hours.append(amount({task: rate}, self.batches[unit.name], self.amount[unit.name]))
        return total(hours)

    def net_output(self, material: str) -> Term:
        """What all batches give, the running ones too, less what they take."""
        plant, terms = self._plant, []
        for unit in plant.units:
            if unit.running:
                terms.append(
                    plant.outputs_in(unit.name, unit.running.task).get(material, 0.0) * unit.running.size
                )
            for task, size in self.amount[unit.name].items():
                made, used = plant.yields(unit, task), plant.inputs_in(unit.name, task)
                ratio = made.get(material, 0.0) - used.get(material, 0.0)
                if ratio:
                    terms.append(ratio * size)
        return total(terms)

    def used_up(self, resource: str) -> Term:
        """What all the batches take of a consumable resource."""
        return total(
            amount(unit.consumable_use.get(resource, {}), self.batches[unit.name], self.amount[unit.name])
            for unit in self._plant.units
        )


@constraint(lambda plant, key: f"schedule_hours is {plant.horizon:g}")
def inside_the_horizon(plant: Plant, v: WorkloadVariables) -> Rows:
    """In the workload bound, the makespan is within the horizon.

    end <= H
    """
    yield (0,), v.end <= plant.horizon


@constraint()
def batch_size(plant: Plant, v: WorkloadVariables) -> Rows:
    """In the workload bound, a task's total size fits a whole number of batches.

    min_size[j, i] * batches[j, i] <= amount[j, i] <= max_size[j, i] * batches[j, i]
    """
    for unit in plant.units:
        for task, operation in unit.operations.items():
            size, batches = v.amount[unit.name][task], v.batches[unit.name][task]
            yield ("most", unit.name, task), size <= operation.max_size * batches
            # The slot model's floor on sizes between changeovers is not a rule of the case.
            if operation.min_size > operation.max_size * SMALLEST_SHARE:
                yield ("least", unit.name, task), size >= operation.min_size * batches


def _free_hours(plant: Plant, unit: Unit) -> float:
    return max(0.0, free_hours(unit.downtime, 0.0, plant.horizon))


def _explain_hours(plant: Plant, key: Key) -> str:
    unit = next(unit for unit in plant.units if unit.name == key[1])
    busy = f", and its running batch needs {unit.running.remaining_hours:g}" if unit.running else ""
    return f"{unit.name} has {_free_hours(plant, unit):g} hours within schedule_hours{busy}"


@constraint(_explain_hours)
def one_batch_at_a_time(plant: Plant, v: WorkloadVariables) -> Rows:
    """In the workload bound, a unit's processing and transfers fit its free hours and the makespan.

    remaining[j] + sum(fixed_hours[j, i] * batches[j, i] + hours_per_unit[j, i] * amount[j, i] for i)
        <= min(free_hours[j], end)
    """
    for unit in plant.units:
        hours = v.busy_hours(unit)
        yield ("free_hours", unit.name), hours <= _free_hours(plant, unit)
        yield ("end", unit.name), hours <= v.end


def _explain_bulk(plant: Plant, key: Key) -> str:
    return f"{plant.site} has {plant.consumable_limits[key[0]]:g} of {key[0]} in all"


@constraint(_explain_bulk)
def bulk_limit(plant: Plant, v: WorkloadVariables) -> Rows:
    """In the workload bound, the batches use up no more of a consumable resource than there is.

    sum(fixed[j, i, r] * batches[j, i] + per_unit[j, i, r] * amount[j, i] for j, i) <= limit[r]
    """
    for resource, limit in plant.consumable_limits.items():
        yield (resource,), v.used_up(resource) <= limit


def _supply(plant: Plant, material: str) -> float:
    tank = plant.tanks[material]
    return tank.opening + sum(quantity for hour, quantity in tank.arrivals if hour <= plant.horizon)


def _ordered(plant: Plant, material: str) -> float:
    return sum(quantity for _, quantity in plant.tanks[material].orders)


def _wanted(plant: Plant, material: str) -> float:
    return max(plant.demand.get(material, 0.0), _ordered(plant, material))


def _explain_stock(plant: Plant, key: Key) -> str:
    material = key[0]
    starts = f"{plant.site} starts with {plant.amount(_supply(plant, material), material)}"
    wanted = _wanted(plant, material)
    return f"{starts} and must end with {plant.amount(wanted, material)}" if wanted else starts


@constraint(_explain_stock)
def no_negative_stock(plant: Plant, v: WorkloadVariables) -> Rows:
    """In the workload bound, each material balances over the whole horizon.

    opening[m] + deliveries[m] + net_output[m] >= max(demand[m], orders[m])
    """
    for material in plant.tanks:
        yield (material,), _supply(plant, material) + v.net_output(material) >= _wanted(plant, material)


def _explain_room(plant: Plant, key: Key) -> str:
    tank = plant.tanks[key[1]]
    return f"{plant.site} starts with {plant.amount(tank.opening, key[1])} and has room for {tank.capacity:g}"


@constraint(_explain_room)
def storage_capacity(plant: Plant, v: WorkloadVariables) -> Rows:
    """In the workload bound, opening stock fits once every unit is loaded, and closing stock fits the tank
    and one batch in each unit. The second holds where there are no orders, lines or running batches.

        opening[m] - orders[m] - sum(largest_input[j, m] for j) <= capacity[m]
        opening[m] + net_output[m] <= max(capacity[m], opening[m]) + sum(largest_output[j, m] for j)
    """
    only_idle_units = not any(unit.running or unit.is_line for unit in plant.units)
    for material, tank in plant.tanks.items():
        if tank.capacity is None:
            continue
        loaded, kept = _room_in_units(plant, material)
        yield ("opening", material), tank.opening - loaded - _ordered(plant, material) <= tank.capacity
        if only_idle_units and not tank.orders:
            room = max(tank.capacity, tank.opening) + kept
            yield ("closing", material), tank.opening + v.net_output(material) <= room


def _room_in_units(plant: Plant, material: str) -> tuple[float, float]:
    """The most of a material that the units can hold at once as an input, and as an output."""
    as_input = as_output = 0.0
    for unit in plant.units:
        operations = unit.operations.items()
        as_input += max(
            plant.inputs_in(unit.name, task).get(material, 0) * op.max_size for task, op in operations
        )
        as_output += max(plant.yields(unit, task).get(material, 0) * op.max_size for task, op in operations)
    return as_input, as_output


@objective_term
def workload_objective(plant: Plant, v: WorkloadVariables) -> Term:
    """The workload bound has the slot model's objective, with no shortfalls.

    makespan:  - end
    revenue:   + sum(margin[j, i] * amount[j, i] for j, i) + value of the running batches' outputs
    profit:    the same - sum(cost[r] * used_up[r] for r)
    """
    if plant.minimises_makespan:
        return -v.end
    terms = [plant.running_value()]
    for unit in plant.units:
        terms += [plant.margin(unit, task) * size for task, size in v.amount[unit.name].items()]
    if plant.objective == "profit":
        terms += [-cost * v.used_up(resource) for resource, cost in plant.consumable_costs.items()]
    return total(terms)


WORKLOAD_RULES = (
    inside_the_horizon,
    batch_size,
    one_batch_at_a_time,
    bulk_limit,
    no_negative_stock,
    storage_capacity,
    workload_objective,
)


class WorkloadModel:
    """The workload bound of one plant, compiled."""

    def __init__(self, plant: Plant, meter: Meter) -> None:
        model = Model("workload")
        self.variables = WorkloadVariables(model, plant)
        model.apply(WORKLOAD_RULES, plant, self.variables)
        self.compiled = model.compile()
        self.matrix = self.compiled.matrix
        meter.spend(work.building(self.matrix.rows.nnz))

    def least_amounts(self, x: Vector, meter: Meter) -> dict[tuple[str, str], float]:
        """The least total sizes that do as well as `x`, by unit and task."""
        columns: dict[tuple[str, str], int] = {}
        for unit, amounts in self.variables.amount.items():
            columns |= {(unit, task): self.compiled.column(size) for task, size in amounts.items()}
        objective = np.zeros(len(x))
        objective[list(columns.values())] = -1.0
        ties = self.matrix.tie_break(x, objective)
        least = solve_mip(ties, meter, PARAMS.mip_limit(PARAMS.tidy_work), start=x, gap=1e-3, small=True).x
        return {key: float((x if least is None else least)[column]) for key, column in columns.items()}
