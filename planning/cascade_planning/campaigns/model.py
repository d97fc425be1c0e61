"""The campaign model: lot sizes and their order, by interval. `dispatch` puts them on the clock."""

import math
from collections import defaultdict

from cascade_planning.campaigns.site import Line, Site
from cascade_planning.campaigns.variables import CampaignModel
from cascade_planning.solver.model import Term, total

LOOK_AHEAD = 10


def set_ups_carry_over(model: CampaignModel) -> None:
    for line in model.sequenced():
        model.require(total(model.set_up[line.name, model.site.first - 1].values()) == 1)
        for interval in model.site.intervals:
            changes = model.changes[line.name, interval]
            for task, after in model.set_up[line.name, interval].items():
                away = total(change for (before, _), change in changes.items() if before == task)
                before = model.set_up[line.name, interval - 1][task]
                model.require(before + model.into(line, interval, task) == away + after)
            model.pay(total(line.changeover(*pair)[1] * change for pair, change in changes.items()))


def batches_need_their_set_up(model: CampaignModel) -> None:
    for line in model.sequenced():
        for interval in model.site.intervals:
            for task, batches in model.batches[line.name, interval].items():
                entered = model.into(line, interval, task)
                ready = model.set_up[line.name, interval - 1][task] + entered
                model.require(batches <= model.most[line.name, interval] * ready)
                model.require(batches >= entered)


def changeovers_form_one_sequence(model: CampaignModel) -> None:
    """A token leaves the opening set-up for each campaign, which rules out a loop that is never entered."""
    for line in model.sequenced():
        for interval in model.site.intervals:
            most, opening = model.most[line.name, interval], model.set_up[line.name, interval - 1]
            if most < 2 or len(opening) < 3:
                continue
            changes = model.changes[line.name, interval]
            most = min(most, len(line.steps)) if model.buffer else most
            tokens = {pair: model.variable(interval) for pair in changes}
            for pair, change in changes.items():
                model.require(tokens[pair] <= most * change)
            for task in line.steps:
                kept = total(t if pair[1] == task else -t for pair, t in tokens.items() if task in pair)
                model.require(kept + most * opening[task] >= model.into(line, interval, task))
                if model.buffer:
                    model.require(model.into(line, interval, task) <= 1)


def campaigns_reach_their_minimum(model: CampaignModel) -> None:
    for line in model.sequenced():
        for task, step in line.steps.items():
            if (least := step.row.min_batches) <= 1:
                continue
            says = f"a campaign of {task} on {line.name} has at least {least} batches"
            owed = 0.0 if line.last_task else least * model.set_up[line.name, model.site.first - 1][task]
            for interval in model.site.intervals:
                due = (
                    owed + least * model.into(line, interval, task) - model.batches[line.name, interval][task]
                )
                owed = model.variable(interval)
                model.require(owed >= due, says)
                model.require(owed <= least * model.set_up[line.name, interval][task])


def work_fits_the_line(model: CampaignModel) -> None:
    """The first batch to end in an interval, and its changeover, may have begun in an earlier one."""
    site = model.site
    for line in site.lines:
        longest = max(max(step.processing, step.row.cycle_hours) for step in line.steps.values())
        longest += max((hours for hours, _ in line.changeovers.values()), default=0.0)
        begun: Term = 0.0
        for interval in site.intervals:
            free, batches = model.free_hours(line, interval), model.batches[line.name, interval]
            inside = model.buffer == 1 and 2 * longest <= site.calendar.hours(interval)
            ahead = 0.0 if inside or interval == site.count else model.variable(interval, high=longest)
            day = site.calendar.last_day(interval)
            says = f"line {line.name} has {free:g} hours, for batches and changeovers, "
            says += f"in the interval ending {day}"
            model.require(_work(model, line, interval) - begun + ahead <= free, says)
            model.require(total(batches.values()) <= model.most[line.name, interval], says)
            model.pay(total(line.steps[task].row.batch_cost * count for task, count in batches.items()))
            begun = ahead


def batches_stay_under_their_limit(model: CampaignModel) -> None:
    for line in model.site.lines:
        for task, step in line.steps.items():
            for interval in model.site.intervals if step.row.max_batches is not None else ():
                says = f"line {line.name} has max_batches {step.row.max_batches} for {task}"
                model.require(model.batches[line.name, interval][task] <= step.row.max_batches, says)


def resources_cover_the_work(model: CampaignModel) -> None:
    """On average up to each interval's end. `dispatch` holds the limit at every instant."""
    site = model.site
    for resource, capacity in site.resources.items():
        load: Term = 0.0
        for interval in site.intervals if math.isfinite(capacity) else ():
            work = total(
                step.holds[resource] * step.processing * model.batches[line.name, interval][task]
                for line in site.lines
                for task, step in line.steps.items()
                if step.holds.get(resource)
            )
            before, load = load, model.variable(interval)
            model.require(load == before + work)
            room = capacity * site.calendar.end(interval)
            model.require(load <= room, f"{site.name} has {capacity:g} of {resource}")


def orders_are_met_or_charged(model: CampaignModel) -> None:
    site = model.site
    for material, classes in site.orders.items():
        for penalty, due in classes.items():
            backlog: Term = 0.0
            for interval in range(min(due), site.count + 1):
                if site.policy != "backlog" and interval not in due:
                    continue
                sent, wanted = model.variable(interval), due.get(interval, 0.0) + backlog
                model.leaving[material, interval].append(sent)
                model.earn(site.price(material) * sent)
                if site.policy == "forbid":
                    what = f"{site.amount(wanted, material)} by {site.calendar.last_day(interval)}"
                    model.require(sent == wanted, f"{site.name} must deliver {what} (unmet_demand is forbid)")
                    continue
                short = model.variable(interval)
                model.short[material, interval].append(short)
                model.require(sent + short == wanted)
                model.pay(penalty * short)
                backlog = short if site.policy == "backlog" else 0.0


def production_targets_are_met_or_charged(model: CampaignModel) -> None:
    for (line, task), due in model.site.goals.items():
        lead: Term = 0.0
        for interval in model.site.intervals:
            ahead, behind = model.variable(interval), model.variable(interval)
            model.require(ahead - behind == lead + model.batches[line, interval][task] - due.get(interval, 0))
            model.pay(model.site.goal_penalty[line, task] * behind)
            lead = ahead - behind


def waste_and_overflow_leave(model: CampaignModel) -> None:
    site = model.site
    for material, interval in model.stock:
        if material in site.waste_room:
            model.leaving[material, interval].append(model.variable(interval, high=site.waste_room[material]))
        if expired := site.expiring.get((material, interval)):
            model.leaving[material, interval].append(model.variable(interval, high=expired))
        if not site.alone and site.stores[material].capacity is not None:
            model.leaving[material, interval].append(overflow := model.variable(interval))
            model.pay(site.overflow_penalty * overflow)


def materials_balance(model: CampaignModel) -> None:
    site = model.site
    taken, moves = _consumption(model), defaultdict[tuple[str, int], list[Term]](list)
    for hour, material, quantity in site.arrivals:
        moves[material, max(site.first, site.calendar.first_ending_from(hour))].append(quantity)
    for line in site.lines:
        for interval in site.intervals:
            for task, batches in model.batches[line.name, interval].items():
                for material, quantity in line.steps[task].gives.items():
                    moves[material, interval].append(quantity * batches)
    made = {material for line in site.lines for step in line.steps.values() for material in step.gives}
    for (material, interval), stock in model.stock.items():
        key, before = (material, interval), model.stock.get((material, interval - 1), 0.0)
        supply = site.amount(sum(q for _, name, q in site.arrivals if name == material), material)
        says = f"{site.name} has {supply} beyond what it makes, and must store what it does not use"
        model.require(
            stock == before + total(moves[key]) - total(taken[key]) - total(model.leaving[key]), says
        )
        if model.buffer and interval > site.first and material in made and taken[key]:
            model.require(model.buffer * total(taken[key]) <= before)


def stock_is_limited_and_charged(model: CampaignModel) -> None:
    site = model.site
    for (material, interval), stock in model.stock.items():
        store, days = site.stores[material], site.calendar.days(interval)
        model.pay(store.holding_cost * days * stock)
        if store.capacity is not None:
            says = f"{site.name} can hold at most {site.amount(store.capacity, material)}"
            model.require(stock <= store.capacity, says)
        if store.safety_stock and store.safety_penalty:
            below = model.variable(interval)
            model.require(stock + below >= store.safety_stock)
            model.pay(store.safety_penalty * days * below)


def stock_covers_demand_until_a_set_up(model: CampaignModel) -> None:
    """True of every plan already. It stops the relaxation from making everything on a sliver of a set-up."""
    site = model.site
    arriving = {
        (material, max(site.first, site.calendar.first_ending_from(hour)))
        for hour, material, _ in site.arrivals
    }
    for material, classes in site.orders.items():
        makers = [
            (line, task) for line in site.lines for task, step in line.steps.items() if material in step.gives
        ]
        if not makers or any((line.name, model.site.first - 1) not in model.set_up for line, _ in makers):
            continue
        for first in site.intervals:
            chances = total(model.set_up[line.name, first - 1][task] for line, task in makers)
            uncovered: Term = 0.0
            for last in range(first, min(first + LOOK_AHEAD, site.count + 1)):
                if (material, last) in arriving:
                    break
                chances = chances + total(model.into(line, last, task) for line, task in makers)
                if quantity := sum(due.get(last, 0.0) for due in classes.values()):
                    uncovered = uncovered + quantity * (1 - chances) - total(model.short[material, last])
                    model.require(model.stock.get((material, first - 1), 0.0) >= uncovered)


def _work(model: CampaignModel, line: Line, interval: int) -> Term:
    """From one batch's end to the next is a cycle, or a changeover and the whole processing time."""
    steps = line.steps
    hours = [
        steps[task].row.cycle_hours * count for task, count in model.batches[line.name, interval].items()
    ]
    for (before, after), change in model.changes.get((line.name, interval), {}).items():
        fill = steps[after].processing - steps[after].row.cycle_hours
        hours.append((line.changeover(before, after)[0] + fill) * change)
    return total(hours)


def _consumption(model: CampaignModel) -> defaultdict[tuple[str, int], list[Term]]:
    """Inputs go when a batch starts, which for a few batches is an interval or more before it ends."""
    site = model.site
    taken: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
    for line in site.lines:
        for task, step in line.steps.items():
            under_way: Term = 0.0
            for interval in site.intervals if step.takes else ():
                started = model.batches[line.name, interval][task] - under_way
                under_way = 0.0
                if not model.buffer and interval < site.count:
                    under_way = model.variable(
                        interval, high=math.floor(step.processing / step.row.cycle_hours) + 1
                    )
                    last = site.calendar.first_ending_from(site.calendar.end(interval) + step.processing)
                    ending = range(interval + 1, min(last, site.count) + 1)
                    model.require(under_way <= total(model.batches[line.name, t][task] for t in ending))
                model.require(started + under_way >= 0)
                for material, quantity in step.takes.items():
                    taken[material, interval].append(quantity * (started + under_way))
    return taken


RULES = (
    set_ups_carry_over,
    batches_need_their_set_up,
    changeovers_form_one_sequence,
    campaigns_reach_their_minimum,
    work_fits_the_line,
    batches_stay_under_their_limit,
    resources_cover_the_work,
    orders_are_met_or_charged,
    production_targets_are_met_or_charged,
    waste_and_overflow_leave,
    materials_balance,
    stock_is_limited_and_charged,
    stock_covers_demand_until_a_set_up,
)


def build(site: Site, buffer: float) -> CampaignModel:
    model = CampaignModel(site, buffer)
    for rule in RULES:
        rule(model)
    return model


def admits_every_plan(site: Site) -> bool:
    """A batch that ends before its cycle does takes less of the line than the model counts."""
    return all(step.processing >= step.row.cycle_hours for line in site.lines for step in line.steps.values())
