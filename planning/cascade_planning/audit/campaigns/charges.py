"""The rules that a plan cannot break, because they only measure it: penalties, and when it finishes."""

from cascade_planning.audit.campaigns.materials import closing_deficits
from cascade_planning.audit.campaigns.replay import SiteReplay


def late_orders(replay: SiteReplay) -> float:
    """The penalties for orders that are late or lost."""
    return sum(replay.service.penalties.values())


def safety_stock(replay: SiteReplay) -> float:
    """The penalties for each day that stock is below its safety level."""
    charge = 0.0
    for store in replay.case.storage:
        if store.site == replay.site and store.safety_penalty and not store.on_demand:
            charge += store.safety_penalty * replay.unit_days_below_safety(store.material)
    return charge


def below_closing_stock(replay: SiteReplay) -> float:
    """The penalties for ending below a closing stock."""
    return sum((store.closing_penalty or 0) * below for store, below in closing_deficits(replay))


def production_targets(replay: SiteReplay) -> float:
    """The penalties for each interval that a batch is late, at the highest rate of its task's targets."""
    rates: dict[tuple[str, str], float] = {}
    for row in replay.production_targets():
        rates[row.line, row.task] = max(row.late_penalty, rates.get((row.line, row.task), 0.0))
    return sum(rates[line, task] * batches for (line, task, _), batches in replay.behind.items())


def overflow(replay: SiteReplay) -> float:
    """The penalty for arrivals that find no room, at twice the dearest order's rate."""
    quantity = sum(row.quantity for row in replay.plan.deliveries if row.kind == "overflow")
    return quantity * 2 * max((penalty for *_, penalty in replay.orders()), default=1.0)


def finish_hour(replay: SiteReplay) -> float:
    """When the last batch ends."""
    return max((work.end for work in replay.work), default=0.0)


PENALTIES = (late_orders, safety_stock, below_closing_stock, production_targets, overflow)
