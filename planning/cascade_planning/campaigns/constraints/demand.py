"""Orders, production targets and contractors."""

import math

from cascade_planning.campaigns.constraints.keys import DemandKey, StockKey, TaskKey, WindowKey
from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.variables import Variables
from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, Term, constraint, valid_inequality


@constraint()
def deliveries_within_demand(data: CampaignData, v: Variables) -> Rows:
    """What is wanted is delivered or counted short. Where orders may be late, a shortfall is wanted again.

    sent[m, c, t] + short[m, c, t] == due[m, c, t] + (short[m, c, t-1] if c backlogs else 0)
    """
    for (material, number, t), short in v.short.items():
        demand = data.site.orders[material][number]
        backlog = v.short.get((material, number, t - 1), 0.0) if demand.backlogs else 0.0
        wanted = demand.due.get(t, 0.0) + backlog
        yield DemandKey(material, number, t), v.sent[material, number, t] + short == wanted


def _explain_order(data: CampaignData, key: DemandKey) -> str:
    site = data.site
    amount = site.amount(site.orders[key.material][key.demand_class].due[key.interval], key.material)
    day = site.calendar.last_day(key.interval)
    return f"{site.name} must deliver {amount} by {day} (unmet_demand is forbid)"


@constraint(_explain_order)
def forbidden_shortfall(data: CampaignData, v: Variables) -> Rows:
    """Where `unmet_demand` is `forbid`, every order is delivered on time.

    sent[m, c, t] == due[m, c, t]
    """
    for (material, number, t), sent in v.sent.items():
        demand = data.site.orders[material][number]
        if demand.required:
            yield DemandKey(material, number, t), sent == demand.due[t]


@constraint()
def production_targets(data: CampaignData, v: Variables) -> Rows:
    """A line's lead over its targets, or its lag, is carried from one interval to the next.

    ahead[l, t, i] - behind[l, t, i]
        == ahead[l, t-1, i] - behind[l, t-1, i] + batches[l, t, i] - target[l, t, i]
    """
    lines = {line.name: line for line in data.site.lines}
    for (name, task), due in data.site.target_batches.items():
        before: Term = 0.0
        for t in data.site.intervals:
            lead = v.ahead[name, t, task] - v.behind[name, t, task]
            gained = v.task_batches(lines[name], t, task) - due.get(t, 0)
            yield TaskKey("lead", name, t, task), lead == before + gained
            before = lead


def _explain_contract(data: CampaignData, key: StockKey) -> str:
    site = data.site
    if key.kind == "interval":
        interval = site.interval_of(key.interval)
        amount = site.amount(site.limits.outsourcing(site.contractors[key.material], interval), key.material)
        return (
            f"{site.name} can buy in at most {amount} in the interval ending {site.grid.last_day(interval)}"
        )
    most = site.contractors[key.material].total or 0
    return f"{site.name} can buy in at most {site.amount(most, key.material)}"


@constraint(_explain_contract)
def outsourcing_limits(data: CampaignData, v: Variables) -> Rows:
    """A contractor may have a limit over the whole horizon, and one for each of the case's intervals.

    sum(bought[m, t] for t) <= total[m]
    sum(bought[m, t] for t in T) <= capacity[m, T]
    """
    site = data.site
    for material, row in site.contractors.items():
        if row.total is not None:
            bought = total(v.bought.get((material, t), 0.0) for t in site.intervals)
            yield StockKey("total", material, site.last), bought <= row.total
        for interval, buckets in data.buckets_of.items():
            most = site.limits.outsourcing(row, interval)
            if len(buckets) > 1 and most < math.inf:
                bought = total(v.bought.get((material, t), 0.0) for t in buckets)
                yield StockKey("interval", material, buckets[-1]), bought <= most


@valid_inequality
def stock_covers_demand_until_set_up(data: CampaignData, v: Variables) -> Rows:
    """Demand that falls before the next set-up for a material comes from stock, or is short. This stops the
    relaxation from making everything on a sliver of a set-up. The tasks i are those that make m, and the
    window from a to b has no arrivals.

        chances[a, t] = sum(set_up[l, a-1, i] + sum(entries[l, u, i] for u from a to t) for l, i)
        inventory[m, a-1] >= sum(due[m, t] * (1 - chances[a, t]) - short[m, t] for t from a to b)
    """
    site, sequenced = data.site, {line.name for line in data.sequenced_lines}
    for material in site.orders:
        makers = [
            (line, task)
            for line in site.lines
            for task, step in line.steps.items()
            if material in step.outputs
        ]
        if makers and all(line.name in sequenced for line, _ in makers):
            for first in site.intervals:
                yield from _cover_rows(data, v, material, makers, first)


def _cover_rows(
    data: CampaignData, v: Variables, material: str, makers: list[tuple[Line, str]], first: int
) -> Rows:
    classes, stock = data.site.orders[material], v.inventory.get((material, first - 1), 0.0)
    chances = total(v.opening(line, first, task) for line, task in makers)
    uncovered: Term = 0.0
    for last in range(first, min(first + PARAMS.cover_intervals, data.site.last + 1)):
        if (material, last) in data.supplied or (material, last) in v.bought:
            return
        chances = chances + total(v.entries(line, last, task) for line, task in makers)
        due = sum(demand.due.get(last, 0.0) for demand in classes)
        if due:
            short = total(v.short.get((material, number, last), 0) for number in range(len(classes)))
            uncovered = uncovered + due * (1 - chances) - short
            yield WindowKey(material, first, last), stock >= uncovered
