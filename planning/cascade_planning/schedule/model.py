"""The unit-slot model's objectives and its contents page."""

from cascade_planning.schedule import tanks, units
from cascade_planning.schedule.plant import Plant
from cascade_planning.schedule.variables import SlotModel
from cascade_planning.solver.model import total

SHORTFALL_WEIGHT = 1_000
"""In horizons, for missing the whole of one demand. It lets too few slots still show the way."""


def worth(plant: Plant, task: str) -> float:
    """What one unit of batch size adds to revenue or profit."""
    made, used = (
        sum(plant.materials[m].price * r for m, r in side[task].items())
        for side in (plant.outputs, plant.inputs)
    )
    return made - used if plant.aim == "profit" else made


def output_earns_its_price(model: SlotModel) -> None:
    plant = model.plant
    for unit in model.units if plant.aim != "makespan" else ():
        model.earn(total(worth(plant, task) * size for sizes in unit.size_in for task, size in sizes.items()))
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
    for wanted, there in ((plant.demand, model.closing), (plant.targets, made)):
        for material, quantity in wanted.items():
            model.short.append(short := model.variable(model.slots, high=1))
            model.require(there[material] + quantity * short >= quantity)
            model.pay(SHORTFALL_WEIGHT * model.horizon * short)


RULES = (
    units.each_slot_has_one_use,
    units.batches_continue_or_end,
    units.sizes_stay_in_their_range,
    units.processing_takes_its_time,
    units.waits_come_only_between_batches,
    units.batches_end_within_the_horizon,
    units.changeovers_take_their_time,
    units.batches_avoid_downtime,
    tanks.tanks_stay_within_their_limits,
    tanks.transfers_meet_their_tanks,
    tanks.outputs_wait_no_longer_than_allowed,
    tanks.resources_stay_within_their_limits,
    output_earns_its_price,
    the_makespan_covers_demand,
)


def build(plant: Plant, slots: int, slk1: bool = False) -> SlotModel:
    model = SlotModel(plant, slots, slk1)
    for rule in RULES:
        rule(model)
    return model
