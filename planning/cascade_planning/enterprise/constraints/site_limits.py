"""The capacity cuts that the sites feed back, for the lines and intervals of `line_limits`."""

from collections import defaultdict
from typing import NamedTuple

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.keys import LineKey, StockKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.data.site_limits import SiteLimit
from cascade_planning.enterprise.variables import Variables, Weighted
from cascade_planning.milp.model import linear, total
from cascade_planning.milp.rules import Rows, Term, constraint


class LimitKey(NamedTuple):
    """One row of a site's limits. `item` is the task or the material that it is about, if any."""

    part: str
    site: str
    line: str
    interval: int
    item: str = ""


def _explain(data: EnterpriseData, key: LimitKey) -> str:
    if key.part == "least":
        least = data.line_tasks[key.site, key.line, key.item].min_batches
        return f"a campaign of {key.item} on {key.line} has at least {least} batches"
    if key.part in ("hours", "wait"):
        return f"{key.site} says that line {key.line} can do no more by {data.grid.last_day(key.interval)}"
    return ""


@constraint(_explain, can_soften=True)
def line_limits(data: EnterpriseData, v: Variables) -> Rows:
    """A line keeps to what its site has said that it can do.

    Campaigns run at the fastest cycle, so slowing down does not count here. One set-up is free, because the
    line opens the interval set up for something. Only batches whose inputs are in stock can start at once.

        sum(cycle_hours * batches[s,l,k,t] + set_up[s,l,k] * runs[s,l,k,t] for k) - min(set_up[s,l,k] for k)
            <= hours[s,l,t] - lost_hours[s,l,t]
        min_batches[s,l,k] * runs[s,l,k,t] <= batches[s,l,k,t] <= most[s,l,k,t] * runs[s,l,k,t]
        early[s,l,k,t] <= batches[s,l,k,t]
        sum(cycle_hours * (batches[s,l,k,t] - early[s,l,k,t]) for k) <= the hours after wait_hours[s,l,t]
        sum(input[k,m] * batch_size[s,l,k] * early[s,l,k,t] for l, k) <= held[s,m,t-1]
    """
    for key, limit in v.limits.items():
        yield from _hours(data, v, key, limit)
    needs: defaultdict[StockKey, Weighted] = defaultdict(list)
    for key, early in v.early.items():
        yield LimitKey("early", key.site, key.line, key.interval, key.task), early <= v.batches[key]
        for material, ratio in data.inputs[key.task].items():
            if data.keeps_stock(key.site, material):
                quantity = ratio * data.line_tasks[key[:3]].batch_size
                needs[StockKey(key.site, material, key.interval)].append((quantity, early))
    for stock, taken in needs.items():
        row = LimitKey("stock", stock.site, "", stock.interval, stock.material)
        yield row, linear(taken) <= _opening_stock(data, v, stock)


def _hours(data: EnterpriseData, v: Variables, key: LineKey, limit: SiteLimit) -> Rows:
    site, line, interval = key
    cycles = {(site, line, row.task, interval): row.cycle_hours for row in data.lines[site, line]}
    work = linear((hours, v.batches[batch]) for batch, hours in cycles.items())
    set_ups = total(campaign.set_up_hours * v.runs[batch] for batch, campaign in limit.campaigns.items())
    yield LimitKey("hours", *key), work + set_ups - limit.carried <= limit.hours
    for batch, campaign in limit.campaigns.items():
        yield LimitKey("most", *key, batch.task), v.batches[batch] <= campaign.most * v.runs[batch]
        yield LimitKey("least", *key, batch.task), v.batches[batch] >= campaign.least * v.runs[batch]
    if limit.hours_after_wait is not None:
        early = linear((hours, v.early[batch]) for batch, hours in cycles.items())
        yield LimitKey("wait", *key), work - early <= limit.hours_after_wait


def _opening_stock(data: EnterpriseData, v: Variables, key: StockKey) -> Term:
    if key.interval > data.grid.first:
        return v.held(key._replace(interval=key.interval - 1))
    rows = [row for row in data.case.stock if (row.site, row.material) == key[:2]]
    return sum(row.quantity for row in rows if data.hour(row.arrives) <= data.grid.now + INSTANT)
