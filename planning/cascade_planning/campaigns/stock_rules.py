"""The campaign model's rules for materials and orders."""

import math
from collections import defaultdict

from cascade_planning.campaigns.variables import CampaignModel
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.solver.model import Term, total

LOOK_AHEAD = 10


def orders_are_met_or_charged(model: CampaignModel) -> None:
    site = model.site
    for material, orders in ((m, orders) for m, classes in site.orders.items() for orders in classes):
        backlog: Term = 0.0
        waits = orders.waits and not site.forbids
        for interval in (t for t in range(min(orders.due), site.count + 1) if waits or t in orders.due):
            sent, wanted = model.variable(interval, high=orders.room), orders.due.get(interval, 0.0) + backlog
            model.leaving[material, interval].append(sent)
            model.count("sales", site.price(material) * sent)
            if site.forbids:
                what = f"{site.amount(wanted, material)} by {site.calendar.last_day(interval)}"
                model.require(sent == wanted, f"{site.name} must deliver {what} (unmet_demand is forbid)")
                continue
            short = model.variable(interval)
            model.short[material, interval].append(short)
            model.require(sent + short == wanted)
            model.count("costs", orders.penalty * short)
            model.count("unmet", short)
            backlog = short if waits else 0.0


def contractors_keep_to_their_limits(model: CampaignModel) -> None:
    site = model.site
    for material, row in site.contractors.items():
        bought = {
            t: model.variable(t, high=most) for t in site.intervals if (most := site.may_buy(material, t))
        }
        model.bought |= {(material, interval): quantity for interval, quantity in bought.items()}
        model.count("costs", row.cost * total(bought.values()))
        if row.total is not None:
            says = f"{site.name} can buy in at most {site.amount(row.total, material)}"
            model.require(total(bought.values()) <= row.total, says)


def waste_and_overflow_leave(model: CampaignModel) -> None:
    site = model.site
    for material, interval in model.stock:
        ways = [(site.waste_room[material], 0.0)] if material in site.waste_room else []
        if not site.alone and site.stores[material].capacity is not None:
            ways.append((math.inf, site.overflow_penalty))
        if _expiring(model, material, interval):
            ways.append((math.inf, site.materials[material].disposal_cost))
        for most, cost in ways:
            model.leaving[material, interval].append(gone := model.variable(interval, high=most))
            model.count("costs", cost * gone)
            model.count("waste", gone)


def materials_balance(model: CampaignModel) -> None:
    site = model.site
    taken, moves = _consumption(model), defaultdict[tuple[str, int], list[Term]](list)
    for supply in site.supplies:
        moves[supply.material, max(site.first, site.calendar.first_ending_from(supply.hour))].append(
            supply.quantity
        )
    made = _output(model)
    for (material, interval), stock in model.stock.items():
        key, before = (material, interval), model.stock.get((material, interval - 1), 0.0)
        there = site.amount(sum(s.quantity for s in site.supplies if s.material == material), material)
        says = f"{site.name} has {there} beyond what it makes, and must store what it does not use"
        gained = total([*moves[key], *made[key], model.bought.get(key, 0.0)])
        model.require(stock == before + gained - total(taken[key]) - total(model.leaving[key]), says)
        if model.buffer and interval > site.first and made[key] and taken[key]:
            model.require(model.buffer * total(taken[key]) <= before)


def stock_is_within_its_life(model: CampaignModel) -> None:
    """No more is held than could still be good, and no less than must still await release."""
    site, calendar, made = model.site, model.site.calendar, _output(model)
    for (material, interval), stock in model.stock.items():
        if material not in site.in_lots:
            continue
        now, past = calendar.end(interval) + INSTANT, range(site.first, interval + 1)
        supplies = [s for s in site.supplies if s.material == material and s.hour <= now < s.expires]
        life, wait = site.life(material), 24 * site.materials[material].qc_days
        if any(_expiring(model, material, t) for t in past):
            good = [n for t in past if calendar.end(t) + life > now for n in made[material, t]]
            good += [model.bought.get((material, t), 0.0) for t in past if site.opens(t) + life > now]
            says = f"{material} keeps for {life / 24:g} days" if life < math.inf else f"{material} expires"
            model.require(stock <= total(good) + sum(supply.quantity for supply in supplies), says)
        if material not in site.waste_room and site.alone:
            new = [t for t in past if calendar.start(t) + min(wait, life) >= now - INSTANT]
            waiting = total(n for t in new for n in made[material, t])
            says = f"new {material} waits {wait / 24:g} days for quality control"
            model.require(stock >= waiting + sum(s.quantity for s in supplies if s.released > now), says)


def stock_is_limited_and_charged(model: CampaignModel) -> None:
    site = model.site
    for (material, interval), stock in model.stock.items():
        store, days = site.stores[material], site.calendar.days(interval)
        model.count("costs", store.holding_cost * days * stock)
        if store.capacity is not None:
            says = f"{site.name} can hold at most {site.amount(store.capacity, material)}"
            model.require(stock <= store.capacity, says)
        if store.safety_stock and store.safety_penalty:
            model.require(stock + (below := model.variable(interval)) >= store.safety_stock)
            model.count("costs", store.safety_penalty * days * below)
        if store.closing_stock and site.closes and interval == site.count:
            below = 0.0 if store.closing_penalty is None else model.variable(interval)
            says = f"{site.name} must close with {site.amount(store.closing_stock, material)}"
            model.require(stock + below >= store.closing_stock, says)
            model.count("costs", (store.closing_penalty or 0) * below)


def stock_covers_demand_until_a_set_up(model: CampaignModel) -> None:
    """True of every plan already. It stops the relaxation from making everything on a sliver of a set-up."""
    site = model.site
    arriving = {
        (supply.material, max(site.first, site.calendar.first_ending_from(supply.hour)))
        for supply in site.supplies
    } | model.bought.keys()
    for material, classes in site.orders.items():
        makers = [
            (line, task)
            for line in site.lines
            for task, step in line.steps.items()
            if material in step.outputs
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
                if quantity := sum(orders.due.get(last, 0.0) for orders in classes):
                    uncovered = uncovered + quantity * (1 - chances) - total(model.short[material, last])
                    model.require(model.stock.get((material, first - 1), 0.0) >= uncovered)


def _expiring(model: CampaignModel, material: str, interval: int) -> bool:
    """Whether any lot could be written off as the interval ends."""
    site, end = model.site, model.site.calendar.end(interval) + INSTANT
    return material in site.in_lots and (
        site.calendar.now + site.life(material) <= end
        or any(supply.material == material and supply.expires <= end for supply in site.supplies)
    )


def _output(model: CampaignModel) -> defaultdict[tuple[str, int], list[Term]]:
    made: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
    for line in model.site.lines:
        for interval in model.site.intervals:
            for step, batches in model.made(line, interval):
                for material, quantity in step.outputs.items():
                    made[material, interval].append(quantity * batches)
    return made


def _consumption(model: CampaignModel) -> defaultdict[tuple[str, int], list[Term]]:
    """Inputs go when a batch starts, which for a few batches is an interval or more before it ends."""
    site = model.site
    taken: defaultdict[tuple[str, int], list[Term]] = defaultdict(list)
    for line in site.lines:
        for task, step in line.steps.items():
            under_way: Term = 0.0
            longest = max(way.processing for way in line.modes(task))
            most = max(math.floor(way.processing / way.row.cycle_hours) + 1 for way in line.modes(task))
            for interval in site.intervals if step.inputs else ():
                started = model.batches[line.name, interval][task] - under_way
                under_way = 0.0
                if not model.buffer and interval < site.count:
                    under_way = model.variable(interval, high=most)
                    last = site.calendar.first_ending_from(site.calendar.end(interval) + longest)
                    ending = range(interval + 1, min(last, site.count) + 1)
                    model.require(under_way <= total(model.batches[line.name, t][task] for t in ending))
                model.require(started + under_way >= 0)
                for material, quantity in step.inputs.items():
                    taken[material, interval].append(quantity * (started + under_way))
    return taken
