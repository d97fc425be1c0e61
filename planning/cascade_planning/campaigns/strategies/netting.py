"""A move that nets a task's lots against the stock that the dispatcher found them to leave.

Proposals are made interval by interval, and the dispatcher then delays some batches. What was made for
those waits in stock. Random moves would find such batches one at a time, and this move finds many at once.
"""

import math
from random import Random

from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run
from cascade_planning.campaigns.dispatching.timetable import Timetable


def net_lots(timetable: Timetable, random: Random) -> Agenda:
    """Along some consecutive runs of one task, pass each run's surplus batches on to the next.

    The task makes a material that is drawn by its holding cost. The last run's surplus is dropped.
    """
    site, agenda, stock = timetable.site, timetable.agenda, timetable.ledger.stock
    costs = [site.stores[material].holding_cost * quantity for material, _, quantity in stock]
    if not any(costs):
        return agenda
    ((material, interval, _),) = random.choices(stock, costs)
    interval = site.calendar.first_ending_from(site.grid.end(interval))
    makers = [
        (number, step)
        for number, line in enumerate(site.lines)
        for step in line.steps.values()
        if material in step.outputs
    ]
    if not makers:
        return agenda
    number, step = random.choice(makers)
    runs = list(agenda.lines[number])
    own = [index for index, run in enumerate(runs) if run.task == step.task]
    spare = _spare_batches(timetable, step, material, random.choice((0.0, 0.0, 0.5, -1.0)))
    _pass_on(runs, own, _window(runs, own, interval, random), spare)
    netted = tuple(run for run in runs if run.batches > 0)
    return agenda._replace(lines=(*agenda.lines[:number], netted, *agenda.lines[number + 1 :]))


def _spare_batches(timetable: Timetable, step: Step, material: str, daring: float) -> list[int]:
    """By interval, the whole batches in stock above the safety level, rounded up by `daring` of a batch."""
    site = timetable.site
    spare = [0] * (site.closings[-1] + 1)
    for held, interval, quantity in timetable.ledger.stock:
        if held == material:
            surplus = quantity - site.stores[material].safety_stock
            spare[interval] = max(0, math.floor(surplus / step.outputs[material] + daring + 1e-9))
    if site.calendar is site.grid:
        return spare
    return [spare[site.interval_of(bucket)] for bucket in range(site.last + 1)]


def _window(runs: list[Run], own: list[int], interval: int, random: Random) -> range:
    """Places in `own` around the last run to be released by `interval`. Short and long are equally likely."""
    centre = sum(runs[index].interval <= interval for index in own) - 1
    length = round((1 + len(own)) ** random.random())
    first = centre - random.randrange(length)
    return range(max(0, first), len(own) if random.random() < 0.3 else min(len(own), first + length))


def _pass_on(runs: list[Run], own: list[int], window: range, spare: list[int]) -> None:
    """A batch can wait for the task's next run if it is spare in every interval until then."""
    for place in window:
        run = runs[own[place]]
        is_last = place + 1 == len(own)
        until = len(spare) if is_last else runs[own[place + 1]].interval
        passed = min(run.batches, min(spare[run.interval : until], default=0))
        runs[own[place]] = run._replace(batches=run.batches - passed)
        if not is_last:
            following = runs[own[place + 1]]
            runs[own[place + 1]] = following._replace(batches=following.batches + passed)
