"""The campaign model's objective: totals, each weighed as the `campaign_objective` says."""

from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.variables import Variables
from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Term, objective_term


@objective_term
def sales(data: CampaignData, v: Variables) -> Term:
    """Deliveries earn their price when a site plans alone. This counts toward `profit` and `revenue`.

    sum(price[m] * sent[m, c, t] for m, c, t)
    """
    site = data.site
    return site.weights.sales * total(
        site.price(material) * sent for (material, _, _), sent in v.sent.items()
    )


@objective_term
def production_costs(data: CampaignData, v: Variables) -> Term:
    """Batches, with their consumable resources, changeovers and contractors. Like all costs and penalties,
    these count toward `profit` and `cost`.

        - sum(batch_cost[l, i, o] * batches[l, t, i, o] for l, t, i, o)
        - sum(changeover_cost[l, i, j] * changeovers[l, t, i, j] for l, t, i, j)
        - sum(fee[m] * bought[m, t] for m, t)
    """
    site = data.site
    costs = [site.contractors[material].cost * bought for (material, _), bought in v.bought.items()]
    for line in site.lines:
        for t in site.intervals:
            costs += [step.cost * batches for step, batches in v.made(line, t)]
            costs += [line.changeover(*pair)[1] * count for pair, count in v.changes(line, t).items()]
    return site.weights.costs * total(costs)


@objective_term
def inventory_costs(data: CampaignData, v: Variables) -> Term:
    """Holding stock, and disposing of what expires.

    - sum(holding_cost[m] * days[t] * inventory[m, t] + disposal_cost[m] * expired[m, t] for m, t)
    """
    site, days = data.site, data.site.calendar.days
    costs = [site.stores[m].holding_cost * days(t) * stock for (m, t), stock in v.inventory.items()]
    costs += [site.materials[m].disposal_cost * expired for (m, _), expired in v.expired.items()]
    return site.weights.costs * total(costs)


@objective_term
def penalties(data: CampaignData, v: Variables) -> Term:
    """Late orders and batches, stock below its safety or closing level, and overflow.

    - sum(penalty[m, c] * short[m, c, t] for m, c, t) - sum(late_penalty[l, i] * behind[l, t, i] for l, t, i)
    - sum(safety_penalty[m] * days[t] * below_safety[m, t] + overflow_penalty * overflow[m, t] for m, t)
    - sum(closing_penalty[m] * below_closing[m] for m)
    """
    site, stores, days = data.site, data.site.stores, data.site.calendar.days
    charges = []
    for (material, number, t), short in v.short.items():
        demand = site.orders[material][number]
        charges.append(demand.penalty * data.waiting_intervals(demand, t) * short)
    charges += [site.target_penalty[line, task] * behind for (line, _, task), behind in v.behind.items()]
    charges += [stores[m].safety_penalty * days(t) * below for (m, t), below in v.below_safety.items()]
    charges += [stores[m].closing_penalty * below for (m,), below in v.below_closing.items()]
    charges += [site.overflow_penalty * overflow for overflow in v.overflow.values()]
    return site.weights.costs * total(charges)


@objective_term
def precedence(data: CampaignData, v: Variables) -> Term:
    """Under format 2, priorities, and demand and safety stock with no penalty, come before money. These
    weights steer the search, and are in no plan's objective.

        - sum(weight[m, c, t] * short[m, c, t] for m, c, t)
        - sum(safety_weight[m] * days[t] * below_safety[m, t] for m, t)
    """
    site, days = data.site, data.site.calendar.days
    if not site.dated:
        return 0.0
    charges = [data.shortfall_weight(site.orders[m][c], t) * short for (m, c, t), short in v.short.items()]
    charges += [site.safety_weights.get(m, 0.0) * days(t) * below for (m, t), below in v.below_safety.items()]
    charges += [site.tie * batches for batches in v.batches.values()]
    return -total(charges)


@objective_term
def unmet_demand(data: CampaignData, v: Variables) -> Term:
    """This is the objective `fulfilment`. Under `cost`, `waste`, `utilisation` and `earliest_finish` it has a
    weight of a million, since making nothing would otherwise be best.

        - weight * sum(short[m, c, t] for m, c, t)
    """
    return data.site.weights.unmet * total(v.short.values())


@objective_term
def waste(data: CampaignData, v: Variables) -> Term:
    """This is the objective `waste`.

    - sum(wasted[m, t] + overflow[m, t] + expired[m, t] for m, t)
    """
    return data.site.weights.waste * total([*v.wasted.values(), *v.overflow.values(), *v.expired.values()])


@objective_term
def busy_hours(data: CampaignData, v: Variables) -> Term:
    """This is the objective `utilisation`.

    sum(cycle[l, i, o] * batches[l, t, i, o] for l, t, i, o)
    """
    site, hours = data.site, []
    for line in site.lines:
        for t in site.intervals:
            hours += [step.cycle * batches for step, batches in v.made(line, t)]
    return site.weights.busy * total(hours)


@objective_term
def makespan(data: CampaignData, v: Variables) -> Term:
    """This is the objective `earliest_finish`.

    - finish
    """
    return data.site.weights.finish * total(v.finish.values())
