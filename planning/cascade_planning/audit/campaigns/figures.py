"""A campaign plan's objective and figures."""

from cascade_planning.audit.campaigns.books import SiteBooks
from cascade_planning.audit.campaigns.charges import PENALTIES, finish_hour
from cascade_planning.audit.campaigns.dated_replay import DatedSiteReplay
from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.campaigns.spending import downtime_cost, spending
from cascade_planning.audit.report import summed
from cascade_planning.audit.shared import timeline

COST_KINDS = ("batch_costs", "changeover_costs", "holding", "write_offs", "outsourcing")
DEMAND_FIRST = 1e6
"""The weight of a unit of unmet demand, under an objective for which making nothing would be best."""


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
    charged = sum(costs.values())
    if isinstance(replay, DatedSiteReplay):
        figures |= _dated_figures(replay)
        unserved = DEMAND_FIRST * figures["unmet"]
        charged += figures["downtime"] - figures.get("stock_change", 0.0)
        if alone:
            figures["profit"] = sales - charged + costs["penalties"]
    objectives = {
        "profit": sales - charged,
        "revenue": sales,
        "cost": charged + unserved,
        "fulfilment": figures["unmet"],
        "waste": figures["waste"] + unserved,
        "utilisation": busy - unserved,
        "earliest_finish": figures["finish_hour"] + unserved,
    }
    return objectives[replay.settings.campaign_objective if alone else "profit"], figures


def _dated_figures(replay: DatedSiteReplay) -> dict[str, float]:
    """Only a site alone keeps books. Under targets it does not know what its inbound goods cost."""
    figures = {"downtime": downtime_cost(replay), "unmet": replay.service.unmet}
    if replay.targets is not None:
        late = sum(claim.penalty * quantity for claim, quantity in replay.service.missed)
        return figures | {"late_deliveries": late}
    books = SiteBooks(replay)
    change = books.closing_value - books.opening_value
    return figures | {"inventory_value": books.closing_value, "stock_change": change}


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
