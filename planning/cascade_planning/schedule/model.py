"""The unit-slot model's objectives and its contents page."""

from cascade_planning.schedule import resources, tanks, units
from cascade_planning.schedule.data import Plant, Unit
from cascade_planning.schedule.variables import Kind, SlotModel
from cascade_planning.solver.model import total


def worth(plant: Plant, unit: Unit, task: str) -> float:
    """What one unit of batch size adds to revenue or profit."""
    made, used = (
        sum(plant.materials[material].price * ratio for material, ratio in side.items())
        for side in (plant.gives(unit, task), plant.inputs[task])
    )
    return made - used if plant.aim == "profit" else made


def output_earns_its_price(model: SlotModel) -> None:
    plant = model.plant
    for unit in model.units if plant.aim != "makespan" else ():
        model.earn(
            total(
                worth(plant, unit.unit, task) * size for sizes in unit.size_in for task, size in sizes.items()
            )
        )
        if running := unit.unit.running:
            outputs = plant.outputs[running.task].items()
            model.earn(
                running.size * sum(plant.materials[material].price * ratio for material, ratio in outputs)
            )


def the_makespan_covers_demand(model: SlotModel) -> None:
    plant = model.plant
    if plant.aim != "makespan":
        return
    model.pay(model.end)
    made = {m: total(model.given(m, event) for event in range(1, model.slots + 1)) for m in plant.targets}
    closing = {material: levels[-1] for material, levels in model.levels.items()}
    for wanted, there in ((plant.demand, closing), (plant.targets, made)):
        for material, quantity in wanted.items():
            model.require(there[material] + quantity * model.miss(model.horizon) >= quantity)


RULES = (
    units.each_slot_has_one_use,
    units.a_single_grid_times_every_unit,
    units.batches_continue_or_end,
    units.sizes_stay_in_their_range,
    units.processing_takes_its_time,
    units.waits_come_only_between_batches,
    units.batches_end_within_the_horizon,
    units.changeovers_take_their_time,
    units.batches_avoid_downtime,
    tanks.tanks_stay_within_their_limits,
    tanks.shared_tanks_hold_one_material,
    tanks.transfers_meet_their_tanks,
    tanks.outputs_wait_no_longer_than_allowed,
    resources.resources_stay_within_their_limits,
    resources.bulk_resources_are_limited_and_paid_for,
    output_earns_its_price,
    the_makespan_covers_demand,
)


def build(plant: Plant, slots: int, kind: Kind = "slk2") -> SlotModel:
    model = SlotModel(plant, slots, kind)
    for rule in RULES:
        rule(model)
    return model
