"""The thesis's way to order campaigns: each interval of a line is a row of slots, with one task each."""

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.variables import CampaignModel
from cascade_planning.solver.model import Term, total


def campaigns_fill_slots(model: CampaignModel) -> None:
    for line in model.sequenced():
        for interval in model.site.intervals:
            _fill(model, line, interval)


def _fill(model: CampaignModel, line: Line, interval: int) -> None:
    """A task has one campaign an interval, and only the last campaign may take up spare slots."""
    held = model.set_up[line.name, interval - 1]
    slots: list[dict[tuple[str, str], Term]] = []
    for slot in range(max(1, min(len(line.steps), model.most[line.name, interval]))):
        chosen = {task: model.binary(interval) for task in held}
        pairs = {
            (a, b): model.variable(interval, high=1) for a in held for b in held if b in line.steps or a == b
        }
        for task in held:
            model.require(total(y for (a, _), y in pairs.items() if a == task) == held[task])
            model.require(total(y for (_, b), y in pairs.items() if b == task) == chosen[task])
            if slot > 1:
                model.require(pairs[task, task] >= slots[-1][task, task])
        slots.append(pairs)
        held = chosen
    for pair, change in model.changes[line.name, interval].items():
        model.require(change == total(pairs[pair] for pairs in slots))
    for task in line.steps:
        model.require(model.into(line, interval, task) + slots[0][task, task] <= 1)
