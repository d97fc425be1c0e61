"""The checks of stock, tanks and what is made in all."""

from collections.abc import Iterator
from itertools import pairwise

from cascade_planning.audit.report import exceeds, later, mismatches, summed
from cascade_planning.audit.schedule.replay import ScheduleReplay
from cascade_planning.audit.shared import timeline


def no_negative_stock(replay: ScheduleReplay) -> Iterator[str]:
    """Nothing is taken before it is there and released. Due orders leave whether or not it is."""
    for material, moves in replay.usable.items():
        if not replay.store(replay.site, material).on_demand:
            yield from timeline.shortages(replay.site, material, moves)


def storage_capacity(replay: ScheduleReplay) -> Iterator[str]:
    """Until the last instant, stock fits its own tank and the shared tanks that it is given."""
    rooms = {(row.tank, row.material): row.capacity for row in replay.case.tanks if row.site == replay.site}
    sharing, in_warehouse = {material for _, material in rooms}, _in_warehouse(replay)
    for material, moves in replay.moves.items():
        store = replay.store(replay.site, material)
        exempt = store.on_demand or replay.is_waste(material) or replay.materials[material].qc_days
        if exempt or material in in_warehouse or (store.capacity is None and material not in sharing):
            continue
        capacity = store.capacity or 0
        for hour, level in timeline.levels(moves + _shared_room(replay, material, rooms)):
            if later(replay.last_instant, hour) and exceeds(level, capacity):
                yield f"{replay.site} has no room for {level - capacity:g} of {material} at hour {hour:g}"
                break


def _in_warehouse(replay: ScheduleReplay) -> set[str]:
    """The materials whose room the campaigns have seen to."""
    if not replay.follows_campaigns:
        return set()
    materials = set(replay.delivered)
    for _, task in replay.own_line_tasks:
        materials.update(material for material, _ in replay.recipes[task])
    return materials


def _shared_room(
    replay: ScheduleReplay, material: str, rooms: dict[tuple[str, str], float]
) -> list[timeline.Move]:
    """While a material has a shared tank, that much less of it is in its own."""
    moves = []
    for row in replay.plan.tank_use:
        if row.material == material:
            room = rooms.get((row.tank, material), 0.0)
            moves += [(row.start_hour, -room), (row.end_hour, room)]
    return moves


def one_material_in_a_tank(replay: ScheduleReplay) -> Iterator[str]:
    """A shared tank is given back before it is given to another material."""
    rows = sorted(replay.plan.tank_use, key=lambda row: (row.tank, row.start_hour))
    for before, row in pairwise(rows):
        if before.tank == row.tank and later(before.end_hour, row.start_hour):
            given = f"{row.tank} is given to {row.material} at hour {row.start_hour:g}"
            yield f"{given}, while it has {before.material}"
    for row in rows:
        if later(row.start_hour, row.end_hour):
            yield f"{row.tank} is given back before it is taken"


def demand_is_covered(replay: ScheduleReplay) -> Iterator[str]:
    """At the makespan, stock covers demand."""
    for material, wanted in replay.demand().items():
        stock = replay.stock_at(material, replay.makespan)
        if exceeds(wanted, stock):
            yield f"{replay.site} ends with {stock:g} of {material}, and {wanted:g} are wanted"


def campaigns_are_followed(replay: ScheduleReplay) -> Iterator[str]:
    """Whatever the campaigns count on is either made or listed as unscheduled."""
    outputs = []
    for batch in replay.plan.batches:
        outputs += replay.useful_output(batch.unit, batch.task, batch.size * replay.work(batch).good)
    made = summed(outputs)
    missing = {m: max(0.0, quantity - made.get(m, 0.0)) for m, quantity in replay.expected.items()}
    admitted = summed((row.material, row.quantity) for row in replay.plan.unscheduled)
    return mismatches("unscheduled.csv", admitted, missing)
