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


@dataclass(frozen=True)
class LineBatch:
    line: str
    task: str
    size: float
    start: float
    end: float
    mode: str
    good: float


def follow(case: Case, site: str, campaigns: CampaignPlan) -> tuple[Plant, list[LineBatch]]:
    """The plant to schedule, and the batches that stay as they are."""
    placed = {
        (row.site, row.equipment, row.kind, row.earliest): row.starts for row in campaigns.placed_downtime
    }
    downtime = (
        row.model_copy(update={"start": placed.get(row.identity(), row.start)}) for row in case.downtime
    )
    case = case.model_copy(update={"downtime": tuple(downtime), "due_orders": ()})
    latest_first = sorted(campaigns.campaigns, key=lambda row: -row.start_hour)
    plant = Plant(case, site, {(row.line, row.task): row.mode for row in latest_first})
    batches = _near_term(plant, campaigns)
    plant.horizon = max([plant.horizon, *(batch.end for batch in batches), *_running(plant)])
    plant.aim, plant.demand = "makespan", {}
    plant.units = _joined(plant, batches)
    moving = {unit.name for unit in plant.units}
    fixed = [batch for batch in batches if batch.line not in moving and not plant.in_units(batch.task)]
    for batch in set(batches) - set(fixed):
        for material, ratio in plant.outputs[batch.task].items():
            if material not in plant.waste:
                plant.targets[material] = plant.targets.get(material, 0.0) + ratio * batch.size * batch.good
    _reserve(plant, fixed, campaigns)
    return plant, fixed


def _running(plant: Plant) -> list[float]:
    return [unit.running.remaining_hours for unit in plant.units if unit.running]


def _near_term(plant: Plant, campaigns: CampaignPlan) -> list[LineBatch]:
    batches = []
    for row in campaigns.campaigns:
        spec = plant.ways[row.site, row.line, row.task, row.mode]
        for start in (row.start_hour - plant.now + k * spec.cycle_hours for k in range(row.batches)):
            if start < plant.horizon - INSTANT:
                end = start + (spec.processing_hours or spec.cycle_hours)
                batches.append(
                    LineBatch(row.line, row.task, spec.batch_size, start, end, row.mode, spec.yield_rate)
                )
    return batches


def _joined(plant: Plant, batches: list[LineBatch]) -> list[Unit]:
    split = {batch.line for batch in batches if plant.in_units(batch.task)}
    joined = [unit for unit in plant.units if not unit.is_line]
    if not split and not _running(plant):
        return []
    lines = [unit for unit in plant.units if unit.is_line]
    for line in lines:
        due = {batch.task for batch in batches if batch.line == line.name}
        line.operations = {task: operation for task, operation in line.operations.items() if task in due}
    while True:
        made = {m for unit in joined for task in unit.operations for m in plant.outputs[task]}
        held = {resource for unit in joined for resource, _ in unit.holds}
        tied = [
            line
            for line in lines
            if line.operations and line not in joined
            if line.name in split
            or any(resource in held for resource, _ in line.holds)
            or any(not made.isdisjoint(plant.inputs[task]) for task in line.operations)
        ]
        if not tied:
            return joined
        joined += tied


def _reserve(plant: Plant, fixed: list[LineBatch], campaigns: CampaignPlan) -> None:
    """Leave the units only what the fixed batches will never need."""
    moves: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in campaigns.arrivals:
        moves[row.material].append((max(0.0, plant.hour(row.released)), row.quantity))
    for bought in campaigns.outsourced:
        moves[bought.material].append((max(0.0, plant.hour(bought.arrives)), bought.quantity))
    for batch in fixed:
        for use in plant.uses(plant.site, batch.line, batch.task, batch.mode):
            if use.resource in plant.bulk_left:
                plant.bulk_left[use.resource] -= use.fixed + use.per_unit * batch.size
        for material, ratio in plant.inputs[batch.task].items():
            moves[material].append((batch.start, -ratio * batch.size))
        for material, ratio in plant.outputs[batch.task].items():
            moves[material].append(
                (batch.end + 24 * plant.materials[material].qc_days, ratio * batch.size * batch.good)
            )
    tasks = {row.task for row in plant.case.line_tasks if row.site == plant.site}
    stored = {material for task in tasks for material in (*plant.inputs[task], *plant.outputs[task])}
    for material, tank in plant.tanks.items():
        if material in stored or moves[material]:
            # A warehouse's capacity is a matter for interval ends, which the campaigns have seen to.
            plant.tanks[material] = _spare([(0.0, tank.opening), *tank.arrivals, *moves[material]])


def _spare(moves: list[tuple[float, float]]) -> Tank:
    net: defaultdict[float, float] = defaultdict(float)
    for hour, quantity in moves:
        net[round(hour, 7)] += quantity
    hours = sorted(net)
    levels = list(accumulate(net[hour] for hour in hours))
    floors = [max(0.0, level) for level in accumulate(reversed(levels), min)][::-1]
    steps = zip(hours[1:], floors, floors[1:], strict=False)
    return Tank(
        None, floors[0], [(hour, after - before) for hour, before, after in steps if after - before > 1e-9]
    )
