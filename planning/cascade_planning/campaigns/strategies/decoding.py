"""From a solution of the campaign model to an agenda."""

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.dispatching.agenda import Agenda, Purchase, Run, less_fixed
from cascade_planning.campaigns.model import CampaignModel
from cascade_planning.milp.matrix import Vector


def from_solution(model: CampaignModel, x: Vector) -> Agenda:
    """The solution's lots, in the order of its changeovers."""
    site, lines = model.data.site, []
    for line in site.lines:
        runs = []
        for interval in site.intervals:
            runs += _runs(model, x, line, interval)
        lines.append(less_fixed(site, line, runs))
    return Agenda(tuple(lines), purchases_in(model, x))


def purchases_in(model: CampaignModel, x: Vector) -> tuple[Purchase, ...]:
    """What the solution buys from contractors."""
    bought = model.variables.bought
    purchases = [Purchase(material, t, model.value(bought[material, t], x)) for material, t in bought]
    return tuple(purchase for purchase in purchases if purchase.quantity > 1e-9)


def _runs(model: CampaignModel, x: Vector, line: Line, interval: int) -> list[Run]:
    """Where a task has several campaigns, all but the first get their minimum."""
    left: dict[str, dict[str, int]] = {task: {} for task in line.steps}
    # The plain mode comes first among a line's steps, and goes last in a campaign.
    for step, batches in sorted(model.variables.made(line, interval), key=lambda made: not made[0].mode):
        left[step.task][step.mode] = round(model.value(batches, x))
    sequence = [task for task in _sequence(model, x, line, interval) if task in line.steps]
    runs = []
    for position, task in enumerate(sequence):
        reserved = max(1, line.steps[task].row.min_batches) * sequence[position + 1 :].count(task)
        wanted = sum(left[task].values()) - reserved
        for mode, available in left[task].items():
            batches = min(available, wanted)
            if batches > 0:
                runs.append(Run(task, batches, interval, mode=mode))
                left[task][mode] -= batches
                wanted -= batches
    return runs


def _sequence(model: CampaignModel, x: Vector, line: Line, interval: int) -> list[str]:
    """The Euler path from the opening set-up that takes every changeover once (Hierholzer's method)."""
    changes = model.variables.changes(line, interval)
    if not changes:
        return list(line.steps)
    exits: dict[str, list[str]] = {task: [] for task in model.data.set_up_states(line)}
    for (before, after), changeovers in changes.items():
        exits[before] += [after] * round(model.value(changeovers, x))
    opening = max(exits, key=lambda task: model.value(model.variables.opening(line, interval, task), x))
    stack, path = [opening], []
    while stack:
        if exits[stack[-1]]:
            stack.append(exits[stack[-1]].pop())
        else:
            path.append(stack.pop())
    return path[::-1]
