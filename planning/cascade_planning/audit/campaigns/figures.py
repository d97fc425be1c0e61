"""A campaign plan's objective and figures."""

from collections.abc import Iterator

from cascade_planning.audit.campaigns.charges import PENALTIES, finish_hour
from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import summed
from cascade_planning.audit.shared import timeline

COST_KINDS = ("batch_costs", "changeover_costs", "holding", "write_offs", "outsourcing")
DEMAND_FIRST = 1e6
"""The weight of a unit of unmet demand, under an objective for which making nothing would be best."""
Spending = tuple[str, int, float]
"""A kind of cost, an interval and an amount."""


def objective_and_figures(replay: SiteReplay) -> tuple[float, dict[str, float]]:
    """The value of the site's objective, which under targets is always profit, and the summary's figures."""
    plan, alone = replay.plan, replay.targets is None
    costs = dict.fromkeys(COST_KINDS, 0.0) | summed((kind, money) for kind, _, money in spending(replay))
    costs["penalties"] = sum(penalty(replay) for penalty in PENALTIES)
    sales = sum(replay.materials[row.material].price * row.quantity for row in plan.dispatches if alone)
    busy = sum(replay.spec_of(row).cycle_hours * row.batches for row in plan.campaigns)
    open_hours = _open_hours(replay)
    figures = {
        "sales": sales,
        **costs,
        "service_level": replay.service.level,
        "unmet": sum(replay.service.short.values()),
        "waste": sum(row.quantity for row in plan.deliveries if row.kind != "demand"),
        "utilisation": busy / open_hours if open_hours else 0.0,
        "finish_hour": finish_hour(replay),
    }
    if not alone:
        figures |= _against_targets(replay)
    if any(row.site == replay.site for row in replay.case.frozen_campaigns):
        figures["frozen_batches_moved"] = _frozen_batches_moved(replay)
    # Rounding error would count for much at this weight.
    unserved = DEMAND_FIRST * sum(short for short in replay.service.short.values() if short > 1e-7)
    objectives = {
        "profit": sales - sum(costs.values()),
        "revenue": sales,
        "cost": sum(costs.values()) + unserved,
        "fulfilment": figures["unmet"],
        "waste": figures["waste"] + unserved,
        "utilisation": busy - unserved,
        "earliest_finish": figures["finish_hour"] + unserved,
    }
    return objectives[replay.settings.campaign_objective if alone else "profit"], figures


def spending(replay: SiteReplay) -> Iterator[Spending]:
    """Each real cost, as against a penalty."""
    fees = {row.material: row.cost for row in replay.case.outsourcing if row.site == replay.site}
    for bought in replay.plan.outsourced:
        yield "outsourcing", bought.interval, fees[bought.material] * bought.quantity
    for line in replay.lines:
        yield from _line_spending(replay, line)
    for (material, interval), level in replay.stock.items():
        rate = replay.store(replay.site, material).holding_cost
        yield "holding", interval, rate * replay.days(interval) * level
    for row in replay.plan.deliveries:
        if row.kind == "expired":
            yield "write_offs", row.interval, replay.materials[row.material].disposal_cost * row.quantity


def _line_spending(replay: SiteReplay, line: str) -> Iterator[Spending]:
    site = replay.site
    prices = {r.resource: r.cost for r in replay.case.resources if r.site == site and r.kind == "bulk"}
    for before, row in replay.sequence(line):
        spec = replay.spec_of(row)
        needs = replay.needs(site, line, row.task, row.mode, spec.batch_size)
        cost = spec.batch_cost + sum(prices.get(resource, 0) * amount for resource, amount in needs.items())
        for work in timeline.in_a_row(spec, row.mode, row.start_hour, row.batches):
            yield "batch_costs", replay.closing(work.end), cost
        change = replay.changeovers.get((site, line, before, row.task))
        if change:
            yield "changeover_costs", replay.closing(row.start_hour), change.cost


def _open_hours(replay: SiteReplay) -> float:
    end = replay.end(replay.horizon)
    return sum(
        timeline.open_hours(replay.stops(replay.site, line), replay.now, end) for line in replay.line_names
    )


def _against_targets(replay: SiteReplay) -> dict[str, float]:
    """A backlog counts against the next interval's targets too. Deliveries are weighed by their penalty."""
    due = summed(((row.line, row.task, row.interval), row.batches) for row in replay.production_targets())
    wanted = summed(
        ((site, material, interval), quantity * penalty)
        for site, material, interval, quantity, penalty in replay.orders()
    )
    penalties = replay.service.penalties
    return {
        "target_batches": sum(due.values()),
        "late_batches": sum(min(batches, replay.behind.get(key, 0.0)) for key, batches in due.items()),
        "unmade_batches": sum(batches for key, batches in replay.behind.items() if key[2] == replay.horizon),
        "target_deliveries": sum(wanted.values()),
        "late_deliveries": sum(min(weight, penalties.get(key, 0.0)) for key, weight in wanted.items()),
        "overflow": sum(row.quantity for row in replay.plan.deliveries if row.kind == "overflow"),
    }


def _frozen_batches_moved(replay: SiteReplay) -> int:
    """A figure and not a rule, because a late delivery or a breakdown is a good reason to move."""
    moved = 0
    for row in replay.case.frozen_campaigns:
        spec = replay.spec(row.site, row.line, row.task, row.mode)
        if row.site != replay.site or not spec:
            continue
        starts = [work.start for work in replay.work if (work.equipment, work.task) == (row.line, row.task)]
        for frozen in timeline.in_a_row(spec, row.mode, replay.hour(row.start), row.batches):
            if all(abs(start - frozen.start) >= 0.01 for start in starts):
                moved += 1
    return moved
