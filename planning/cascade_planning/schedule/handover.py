"""Turn the near term of a campaign plan into a scheduling problem.

Batches that the site's units describe become targets for those units. A line that waits on the units, or
shares a resource with them, is scheduled with them. Every other line keeps its campaigns' times.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.schedule.data import Plant, Tank, Unit
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case

Movements = list[tuple[float, float]]
"""The hours at which a material's stock changes, and by how much."""


@dataclass(frozen=True)
class LineBatch:
    """One batch of a campaign, in hours from the present."""

    line: str
    task: str
    size: float
    start: float
    end: float
    mode: str
    yield_rate: float


def follow(case: Case, site: str, campaigns: CampaignPlan) -> tuple[Plant, list[LineBatch]]:
    """The plant to schedule, and the batches that stay as they are."""
    latest_first = sorted(campaigns.campaigns, key=lambda row: -row.start_hour)
    first_modes = {(row.line, row.task): row.mode for row in latest_first}
    plant = Plant(_as_planned(case, campaigns), site, first_modes)
    batches = _near_term(plant, campaigns)
    running = [unit.running.remaining_hours for unit in plant.units if unit.running]
    plant.horizon = max([plant.horizon, *running, *(batch.end for batch in batches)])
    plant.objective, plant.demand = "makespan", {}
    plant.units = _units_to_schedule(plant, batches)
    scheduled = {unit.name for unit in plant.units}
    fixed = []
    for batch in batches:
        if batch.line in scheduled or plant.in_units(batch.task):
            _add_to_targets(plant, batch)
        else:
            fixed.append(batch)
    _reserve_consumables(plant, fixed)
    _reserve_stock(plant, _movements(plant, fixed, campaigns))
    return plant, fixed


def _as_planned(case: Case, campaigns: CampaignPlan) -> Case:
    """With downtime where the campaigns put it, and without the orders, which they have seen to."""
    placed = {
        (row.site, row.equipment, row.kind, row.earliest): row.starts for row in campaigns.placed_downtime
    }
    downtime = [
        row.model_copy(update={"start": placed.get(row.identity(), row.start)}) for row in case.downtime
    ]
    return case.model_copy(update={"downtime": tuple(downtime), "due_orders": ()})


def _near_term(plant: Plant, campaigns: CampaignPlan) -> list[LineBatch]:
    batches = []
    for row in campaigns.campaigns:
        spec = plant.ways[row.site, row.line, row.task, row.mode]
        for earlier in range(row.batches):
            start = row.start_hour - plant.now + earlier * spec.cycle_hours
            if start < plant.horizon - INSTANT:
                end = start + (spec.processing_hours or spec.cycle_hours)
                batches.append(
                    LineBatch(row.line, row.task, spec.batch_size, start, end, row.mode, spec.yield_rate)
                )
    return batches


def _add_to_targets(plant: Plant, batch: LineBatch) -> None:
    for material, ratio in plant.outputs[batch.task].items():
        if material not in plant.waste:
            made = ratio * batch.size * batch.yield_rate
            plant.targets[material] = plant.targets.get(material, 0.0) + made


def _units_to_schedule(plant: Plant, batches: list[LineBatch]) -> list[Unit]:
    """The units, and every line that is tied to them directly or through other lines."""
    partly_in_units = {batch.line for batch in batches if plant.in_units(batch.task)}
    if not partly_in_units and not any(unit.running for unit in plant.units):
        return []
    scheduled = [unit for unit in plant.units if not unit.is_line]
    others = _busy_lines(plant, batches)
    while True:
        tied = [line for line in others if line.name in partly_in_units or _is_tied(plant, line, scheduled)]
        if not tied:
            return scheduled
        scheduled += tied
        others = [line for line in others if line not in tied]


def _busy_lines(plant: Plant, batches: list[LineBatch]) -> list[Unit]:
    """The lines that have work in the near term, each cut down to the tasks that it has."""
    due = {(batch.line, batch.task) for batch in batches}
    lines = [unit for unit in plant.units if unit.is_line]
    for line in lines:
        line.operations = {task: op for task, op in line.operations.items() if (line.name, task) in due}
    return [line for line in lines if line.operations]


def _is_tied(plant: Plant, line: Unit, units: list[Unit]) -> bool:
    """Whether the line shares a renewable resource with these units, or takes what they make."""
    inputs = {material for task in line.operations for material in plant.inputs[task]}
    for unit in units:
        if line.renewable_use.keys() & unit.renewable_use.keys():
            return True
        if any(inputs & plant.outputs[task].keys() for task in unit.operations):
            return True
    return False


def _reserve_consumables(plant: Plant, fixed: list[LineBatch]) -> None:
    for batch in fixed:
        for use in plant.uses(plant.site, batch.line, batch.task, batch.mode):
            if use.resource in plant.consumable_limits:
                plant.consumable_limits[use.resource] -= use.fixed + use.per_unit * batch.size


def _movements(plant: Plant, fixed: list[LineBatch], campaigns: CampaignPlan) -> defaultdict[str, Movements]:
    """Deliveries, and what the fixed batches take and make, by material."""
    movements: defaultdict[str, Movements] = defaultdict(list)
    for row in campaigns.arrivals:
        movements[row.material].append((max(0.0, plant.hour(row.released)), row.quantity))
    for bought in campaigns.outsourced:
        movements[bought.material].append((max(0.0, plant.hour(bought.arrives)), bought.quantity))
    for batch in fixed:
        for material, ratio in plant.inputs[batch.task].items():
            movements[material].append((batch.start, -ratio * batch.size))
        for material, ratio in plant.outputs[batch.task].items():
            released = batch.end + 24 * plant.materials[material].qc_days
            movements[material].append((released, ratio * batch.size * batch.yield_rate))
    return movements


def _reserve_stock(plant: Plant, movements: defaultdict[str, Movements]) -> None:
    """Leave the units only what the fixed batches will never need."""
    in_warehouse: set[str] = set()
    for row in plant.case.line_tasks:
        if row.site == plant.site:
            in_warehouse.update(plant.inputs[row.task], plant.outputs[row.task])
    for material, tank in plant.tanks.items():
        if material in in_warehouse or movements[material]:
            # A warehouse's capacity is a matter for interval ends, which the campaigns have seen to.
            plant.tanks[material] = _spare_stock([(0.0, tank.opening), *tank.arrivals, *movements[material]])


def _spare_stock(movements: Movements) -> Tank:
    """An unlimited tank that holds, at each hour, the lowest stock from that hour on."""
    net: defaultdict[float, float] = defaultdict(float)
    for hour, quantity in movements:
        net[round(hour, 7)] += quantity
    hours = sorted(net)
    levels = list(accumulate(net[hour] for hour in hours))
    spare = [max(0.0, level) for level in accumulate(reversed(levels), min)][::-1]
    tank = Tank(None, opening=spare[0])
    for hour, before, after in zip(hours[1:], spare, spare[1:], strict=False):
        if after - before > 1e-9:
            tank.arrivals.append((hour, after - before))
    return tank
