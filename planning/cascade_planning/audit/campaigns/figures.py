"""A campaign plan's objective and figures."""

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.campaigns.site_goods import below_closing_stock
from cascade_planning.audit.report import summed
from cascade_planning.audit.shared import timeline


def objective_and_figures(replay: SiteReplay) -> tuple[float, dict[str, float]]:
    plan, alone, costs = (
        replay.plan,
        replay.targets is None,
        real_costs(replay) | {"penalties": _penalties(replay)},
    )
    sales = sum(replay.materials[row.material].price * row.quantity for row in plan.dispatches if alone)
    busy = sum(replay.way(row).cycle_hours * row.batches for row in plan.campaigns)
    lines = {key[1] for key in replay.line_tasks if key[0] == replay.site}
    hours = sum(
        timeline.open_hours(replay.stops(replay.site, line), replay.now, replay.end(replay.horizon))
        for line in lines
    )
    unmet, finish = sum(replay.service.short.values()), max((work.end for work in replay.work), default=0.0)
    waste = sum(row.quantity for row in plan.deliveries if row.kind != "demand")
    figures = {"sales": sales, **costs, "service_level": replay.service.level, "unmet": unmet, "waste": waste}
    figures |= {"utilisation": busy / hours if hours else 0.0, "finish_hour": finish}
    if not alone:
        figures |= _against_targets(replay)
    if any(row.site == replay.site for row in replay.case.frozen_campaigns):
        figures["frozen_batches_moved"] = _frozen_batches_moved(replay)
    # Dust would count for much at a million a unit.
    unserved = 1e6 * sum(short for short in replay.service.short.values() if short > 1e-7)
    objectives = {
        "profit": sales - sum(costs.values()),
        "revenue": sales,
        "cost": sum(costs.values()) + unserved,
        "fulfilment": unmet,
        "waste": waste + unserved,
        "utilisation": busy - unserved,
        "earliest_finish": finish + unserved,
    }
    return objectives[replay.settings.campaign_objective if alone else "profit"], figures


def spending(replay: SiteReplay) -> list[tuple[str, int, float]]:
    """Each real cost, with its kind and interval."""
    site, plan = replay.site, replay.plan
    bulk = {
        row.resource: row.cost for row in replay.case.resources if row.site == site and row.kind == "bulk"
    }
    fees = {row.material: row.cost for row in replay.case.outsourcing if row.site == site}
    spent = [("outsourcing", row.interval, fees[row.material] * row.quantity) for row in plan.outsourced]
    for line in replay.lines:
        for before, _, row in replay.sequence(line):
            spec, needs = (
                replay.way(row),
                replay.needs(site, line, row.task, row.mode, replay.way(row).batch_size),
            )
            cost = spec.batch_cost + sum(bulk.get(resource, 0) * amount for resource, amount in needs.items())
            batches = timeline.in_a_row(spec, row.mode, row.start_hour, row.batches)
            spent += [("batch_costs", replay.closing(work.end), cost) for work in batches]
            if change := replay.changeovers.get((site, line, before, row.task)):
                spent.append(("changeover_costs", replay.closing(row.start_hour), change.cost))
    for (material, interval), level in replay.stock.items():
        spent.append(
            ("holding", interval, replay.store(site, material).holding_cost * replay.days(interval) * level)
        )
    for gone in (gone for gone in plan.deliveries if gone.kind == "expired"):
        spent.append(
            ("write_offs", gone.interval, replay.materials[gone.material].disposal_cost * gone.quantity)
        )
    return spent


def real_costs(replay: SiteReplay) -> dict[str, float]:
    kinds = dict.fromkeys(("batch_costs", "changeover_costs", "holding", "write_offs", "outsourcing"), 0.0)
    return kinds | summed((kind, money) for kind, _, money in spending(replay))


def _penalties(replay: SiteReplay) -> float:
    stores = [s for s in replay.case.storage if s.site == replay.site and not s.on_demand]
    goals = [
        row
        for row in (replay.targets.production_targets if replay.targets else ())
        if row.interval in replay.intervals
    ]
    weights = {
        (row.line, row.task): row.late_penalty for row in sorted(goals, key=lambda row: row.late_penalty)
    }
    overflow = sum(row.quantity for row in replay.plan.deliveries if row.kind == "overflow")
    return (
        sum(replay.service.penalties.values())
        + sum(
            s.safety_penalty
            * replay.days(t)
            * max(0.0, s.safety_stock - replay.stock.get((s.material, t), 0.0))
            for s in stores
            for t in replay.intervals
        )
        + sum((penalty or 0) * below for _, below, penalty in below_closing_stock(replay))
        + sum(weights[key[:2]] * batches for key, batches in replay.behind.items())
        + overflow * 2 * max((order[4] for order in replay.orders()), default=1.0)
    )


def _against_targets(replay: SiteReplay) -> dict[str, float]:
    """A backlog counts against the next interval's targets too. Deliveries are weighed by their penalty."""
    assert replay.targets is not None
    rows = (row for row in replay.targets.production_targets if row.interval in replay.intervals)
    due = summed(((row.line, row.task, row.interval), row.batches) for row in rows)
    wanted = summed((order[:3], order[3] * order[4]) for order in replay.orders())
    return {
        "target_batches": sum(due.values()),
        "late_batches": sum(min(batches, replay.behind.get(key, 0.0)) for key, batches in due.items()),
        "unmade_batches": sum(batches for key, batches in replay.behind.items() if key[2] == replay.horizon),
        "target_deliveries": sum(wanted.values()),
        "late_deliveries": sum(
            min(weight, replay.service.penalties.get(key, 0.0)) for key, weight in wanted.items()
        ),
        "overflow": sum(row.quantity for row in replay.plan.deliveries if row.kind == "overflow"),
    }


def _frozen_batches_moved(replay: SiteReplay) -> int:
    """A figure and not a rule, because a late delivery or a breakdown is a good reason to move."""
    moved = 0
    for row in (row for row in replay.case.frozen_campaigns if row.site == replay.site):
        if spec := replay.spec(row.site, row.line, row.task, row.mode):
            starts = [
                work.start for work in replay.work if (work.equipment, work.task) == (row.line, row.task)
            ]
            due = timeline.in_a_row(spec, row.mode, replay.hour(row.start), row.batches)
            moved += sum(not any(abs(start - work.start) < 0.01 for start in starts) for work in due)
    return moved
