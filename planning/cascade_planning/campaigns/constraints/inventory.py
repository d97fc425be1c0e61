"""The balance of materials, their shelf life and release, and the limits on stock."""

import math

from cascade_planning.campaigns.constraints.keys import StockKey, TaskKey
from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.data.supplies import Supply
from cascade_planning.campaigns.variables import Variables
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, Term, constraint


def _explain_balance(data: CampaignData, key: StockKey | TaskKey) -> str:
    if not isinstance(key, StockKey) or key.kind != "balance":
        return ""
    site = data.site
    supplied = sum(supply.quantity for supply in site.supplies if supply.material == key.material)
    amount = site.amount(supplied, key.material)
    return f"{site.name} has {amount} beyond what it makes, and must store what it does not use"


@constraint(_explain_balance)
def no_negative_stock(data: CampaignData, v: Variables) -> Rows:
    """Inventory balances. A batch uses its inputs when it starts, which may be an interval or more before it
    ends. With a buffer, that share of an intermediate's use must be in stock as the interval opens.

        started[l, t, i] = batches[l, t, i] - under_way[l, t-1, i] + under_way[l, t, i] >= 0
        under_way[l, t, i] <= sum(batches[l, u, i] for u after t that a batch under way could end in)
        used[m, t] = sum(input[m, l, i] * started[l, t, i] for l, i)
        inventory[m, t] == inventory[m, t-1] + supply[m, t] + bought[m, t]
            + sum(output[m, l, i, o] * batches[l, t, i, o] for l, i, o) - used[m, t]
            - sum(sent[m, c, t] for c) - wasted[m, t] - overflow[m, t] - expired[m, t]
        buffer * used[m, t] <= inventory[m, t-1]
    """
    for line in data.site.lines:
        yield from _under_way_rows(data.site, v, line)
    for (material, t), stock in v.inventory.items():
        key, before = (material, t), v.inventory.get((material, t - 1), 0.0)
        gained = total([data.supplied.get(key, 0.0), *v.output[key], v.bought.get(key, 0.0)])
        used = total(v.consumption[key])
        yield StockKey("balance", *key), stock == before + gained - used - _outflow(data.site, v, material, t)
        if data.buffer and t > data.site.first and v.output[key] and v.consumption[key]:
            yield StockKey("buffer", *key), data.buffer * used <= before


def _under_way_rows(site: Site, v: Variables, line: Line) -> Rows:
    for task, steps in line.modes.items():
        if (line.name, site.first, task) not in v.under_way:
            continue
        longest = max(step.processing for step in steps)
        for t in site.intervals:
            yield TaskKey("started", line.name, t, task), v.started(line, t, task) >= 0
            if t < site.last:
                last = min(site.last, site.calendar.first_ending_from(site.calendar.end(t) + longest))
                ending = total(v.task_batches(line, later, task) for later in range(t + 1, last + 1))
                yield TaskKey("under_way", line.name, t, task), v.under_way[line.name, t, task] <= ending


def _outflow(site: Site, v: Variables, material: str, t: int) -> Term:
    sent = [v.sent.get((material, number, t), 0) for number in range(len(site.orders.get(material, ())))]
    lost = [family.get((material, t), 0) for family in (v.wasted, v.overflow, v.expired)]
    return total([*sent, *lost])


def _supplies_in_date(site: Site, material: str, hour: float) -> list[Supply]:
    return [s for s in site.supplies if s.material == material and s.hour <= hour < s.expires]


def _explain_life(data: CampaignData, key: StockKey) -> str:
    life = data.site.life(key.material)
    return f"{key.material} keeps for {life / 24:g} days" if life < math.inf else f"{key.material} expires"


@constraint(_explain_life)
def expired_stock_leaves(data: CampaignData, v: Variables) -> Rows:
    """No more is held than could still be in date.

    inventory[m, t] <= the supplies, output and purchases up to t that could outlast the end of t
    """
    site, calendar = data.site, data.site.calendar
    for material, t in v.expired:
        end, life = calendar.end(t) + INSTANT, site.life(material)
        in_date: list[Term] = [supply.quantity for supply in _supplies_in_date(site, material, end)]
        for earlier in range(site.first, t + 1):
            if calendar.end(earlier) + life > end:
                in_date += v.output[material, earlier]
            if (calendar.end(earlier) if site.dated else site.opens(earlier)) + life > end:
                in_date.append(v.bought.get((material, earlier), 0.0))
        yield StockKey("in_date", material, t), v.inventory[material, t] <= total(in_date)


def _explain_release(data: CampaignData, key: StockKey) -> str:
    return f"new {key.material} waits {data.site.materials[key.material].qc_days:g} days for quality control"


@constraint(_explain_release)
def lots_are_good_and_released(data: CampaignData, v: Variables) -> Rows:
    """What must still await release is still in stock. This is left out for a material that could leave
    unreleased, as waste or overflow.

        inventory[m, t] >= the supplies and output up to t that cannot be released by the end of t
    """
    site, calendar = data.site, data.site.calendar
    for (material, t), stock in v.inventory.items():
        if not site.alone or material not in site.lot_tracked or material in site.waste_capacity:
            continue
        end, wait = calendar.end(t), min(24 * site.materials[material].qc_days, site.life(material))
        supplies = _supplies_in_date(site, material, end + INSTANT)
        waiting: list[Term] = [supply.quantity for supply in supplies if supply.released > end + INSTANT]
        for earlier in range(site.first, t + 1):
            if calendar.start(earlier) + wait >= end:
                waiting += v.output[material, earlier]
        yield StockKey("unreleased", material, t), stock >= total(waiting)


def _explain_capacity(data: CampaignData, key: StockKey) -> str:
    site = data.site
    amount = site.amount(data.capacities[key.material, key.interval], key.material)
    return f"{site.name} can hold at most {amount}"


@constraint(_explain_capacity, can_soften=True)
def storage_capacity(data: CampaignData, v: Variables) -> Rows:
    """Closing stock fits the store.

    inventory[m, t] <= capacity[m, T]    where t ends T
    """
    for (material, t), capacity in data.capacities.items():
        yield StockKey("most", material, t), v.inventory[material, t] <= capacity


@constraint()
def safety_stock(data: CampaignData, v: Variables) -> Rows:
    """Stock below the safety level is a deficit, which the objective charges for.

    inventory[m, t] + below_safety[m, t] >= safety_stock[m, t]
    """
    for (material, t), below in v.below_safety.items():
        wanted = data.safety_stock(material, t)
        yield StockKey("least", material, t), v.inventory[material, t] + below >= wanted


def _explain_closing(data: CampaignData, key: StockKey) -> str:
    site = data.site
    return f"{site.name} must close with {site.amount(site.stores[key.material].closing_stock, key.material)}"


@constraint(_explain_closing)
def closing_stock(data: CampaignData, v: Variables) -> Rows:
    """A site alone ends the last interval T with its closing stock. A deficit needs a `closing_penalty`.

    inventory[m, T] + below_closing[m] >= closing_stock[m]
    """
    site = data.site
    if not site.has_closing_stock:
        return
    for material in data.stocked:
        wanted = site.stores[material].closing_stock
        if wanted:
            held = v.inventory[material, data.closing_bucket] + v.below_closing.get((material,), 0.0)
            yield StockKey("least", material, data.closing_bucket), held >= wanted
