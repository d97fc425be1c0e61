"""The unit-slot rules that concern one unit at a time."""

from cascade_planning.schedule.variables import SlotModel, UnitSlots
from cascade_planning.solver.model import Term, total


def each_slot_has_one_use(model: SlotModel) -> None:
    """SLK1 says so directly. SLK2 says it through a flag for "the unit is handed on at this event"."""
    for unit in model.units:
        for k in range(model.slots):
            opened = unit.idle[k] + total(unit.starts[k].values())
            if model.kind != "slk2" or k == 0:
                model.require(opened + total(unit.continues[k].values()) == 1)
            else:
                handed_on = model.variable(k, unit.number, 1)
                largest = max(operation.most for operation in unit.unit.operations.values())
                model.require(handed_on == opened)
                model.require(handed_on == unit.idle[k - 1] + total(unit.ends[k].values()))
                model.require(total(unit.size_out[k].values()) <= largest * handed_on)


def a_single_grid_times_every_unit(model: SlotModel) -> None:
    """Its events are shared by all units, tanks and resources, so it needs more of them."""
    if model.kind == "single-grid":
        model.grid = model.clock()
        for unit in model.units:
            for k in range(model.slots):
                model.require(unit.loads[k] == model.grid[k])


def batches_continue_or_end(model: SlotModel) -> None:
    for unit in model.units:
        for k in range(model.slots):
            for task in unit.unit.operations:
                flags = unit.starts[k][task] + unit.continues[k][task]
                model.require(flags == unit.ends[k + 1][task] + unit.continues[k + 1][task])
                amounts = unit.size_in[k][task] + unit.size_on[k][task]
                model.require(amounts == unit.size_out[k + 1][task] + unit.size_on[k + 1][task])


def sizes_stay_in_their_range(model: SlotModel) -> None:
    for unit in model.units:
        for k in range(model.slots):
            for task, operation in unit.unit.operations.items():
                model.require(unit.size_in[k][task] <= operation.most * unit.starts[k][task])
                if operation.least:
                    model.require(unit.size_in[k][task] >= operation.least * unit.starts[k][task])
                model.require(unit.size_on[k + 1][task] <= operation.most * unit.continues[k + 1][task])
                model.require(unit.size_out[k + 1][task] <= operation.most * unit.ends[k + 1][task])


def processing_takes_its_time(model: SlotModel) -> None:
    for unit in model.units:
        for k in range(model.slots):
            work = unit.remaining[k] + _hours(unit, unit.starts[k], unit.size_in[k]) - unit.remaining[k + 1]
            model.require(unit.finishes[k + 1] == unit.begins[k] + work)
            model.require(unit.finishes[k + 1] >= unit.begins[k])
            model.require(unit.remaining[k + 1] <= _hours(unit, unit.continues[k + 1], unit.size_on[k + 1]))


def waits_come_only_between_batches(model: SlotModel) -> None:
    for unit in model.units:
        for k in range(model.slots):
            model.require(unit.released[k] <= unit.loads[k])
            if unit.loads is not unit.begins:
                model.require(unit.loads[k] + unit.loading(k) <= unit.begins[k])
            if not unit.unit.is_line:
                model.require(unit.finishes[k + 1] + unit.unloading(k + 1) <= unit.released[k + 1])
            between = 1 - total(unit.continues[k].values())
            model.require(unit.begins[k] - unit.finishes[k] <= model.horizon * between)


def batches_end_within_the_horizon(model: SlotModel) -> None:
    for unit in model.units:
        has_tails = any(operation.tail for operation in unit.unit.operations.values())
        for event in range(1 if has_tails else model.slots, model.slots + 1):
            model.require(unit.released[event] + unit.tail(event) <= model.end)


def changeovers_take_their_time(model: SlotModel) -> None:
    for unit in model.units:
        tasks = unit.unit.operations
        if not unit.unit.gaps and not any(operation.tail or operation.rest for operation in tasks.values()):
            continue
        last: dict[str, Term] = {unit.unit.last_task: 1.0} if unit.unit.last_task else {}
        ran: dict[str, Term] = {}
        for k in range(model.slots):
            unit.changeover[k] = model.variable(k, unit.number, model.horizon)
            model.require(unit.released[k] + unit.changeover[k] <= unit.loads[k])
            for before, flag in last.items():
                _require_gap(
                    model, unit, k, flag, {after: unit.unit.gaps.get((before, after), 0.0) for after in tasks}
                )
            for before, flag in ran.items():
                _require_gap(model, unit, k, flag, _gaps_after_a_batch(unit, before))
            started = total(unit.starts[k].values())
            last = {task: _at_least(model, unit, k, flag - started) for task, flag in last.items()}
            ran = {
                task: _at_least(model, unit, k, unit.starts[k][task], ran.get(task, 0) - started)
                for task in tasks
            }


def batches_avoid_downtime(model: SlotModel) -> None:
    for unit in model.units:
        for begins, ends in (stop for stop in unit.unit.stops if stop[0] < model.horizon):
            earlier: Term = 0.0
            for k in range(model.slots):
                after = model.binary(k)
                model.require(after >= earlier)
                model.require(after - earlier <= 1 - total(unit.continues[k].values()))
                model.require(unit.loads[k] - unit.changeover[k] >= ends * after)
                slack = (model.horizon + max(0.0, -begins)) * (after + unit.idle[k])
                model.require(unit.released[k + 1] + unit.tail(k + 1) <= begins + slack)
                earlier = after


def _hours(unit: UnitSlots, flags: dict[str, Term], sizes: dict[str, Term]) -> Term:
    operations = unit.unit.operations.items()
    return total(op.fixed_hours * flags[task] + op.hours_per_unit * sizes[task] for task, op in operations)


def _gaps_after_a_batch(unit: UnitSlots, before: str) -> dict[str, float]:
    operation, gaps = unit.unit.operations[before], unit.unit.gaps
    return {
        after: operation.rest if after == before else operation.tail + gaps.get((before, after), 0.0)
        for after in unit.unit.operations
    }


def _require_gap(model: SlotModel, unit: UnitSlots, slot: int, flag: Term, gaps: dict[str, float]) -> None:
    if longest := max(gaps.values()):
        needed = total(hours * unit.starts[slot][task] for task, hours in gaps.items() if hours)
        model.require(unit.changeover[slot] >= needed - longest * (1 - flag))


def _at_least(model: SlotModel, unit: UnitSlots, slot: int, *floors: Term) -> Term:
    flag = model.variable(slot, unit.number, 1)
    for floor in floors:
        model.require(flag >= floor)
    return flag
