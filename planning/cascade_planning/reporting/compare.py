"""Two plans side by side: what changed, and what it costs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from cascade_planning.reporting.figures import MONEY, SHARES
from cascade_planning.reporting.json_data import Json
from cascade_schemas.base import Tables
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import Order, OrderList
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary

Side = tuple[Summary, Iterable[Tables]]
"""A plan's summary, and its tables at every level."""
Batches = Counter[tuple[str, str, str, str]]
"""By day, site, line and task."""

LABELS = MONEY | {"write_offs": "Write-offs", "objective": "Objective"} | SHARES


def compare(first: Side, second: Side) -> Json:
    """The figures and the sites' profits of both plans, and the batches and orders in which they differ."""
    summary_before, plans_before = first[0], list(first[1])
    summary_after, plans_after = second[0], list(second[1])
    orders_before, orders_after = _orders(plans_before), _orders(plans_after)
    dated = {"orders": _changed_orders(orders_before, orders_after)} if orders_before or orders_after else {}
    return dated | {
        "currencies": [summary_before.currency, summary_after.currency],
        "figures": _common_figures(_figures(summary_before), _figures(summary_after)),
        "sites": _site_profits(_profits(plans_before), _profits(plans_after)),
        "batches": _changed_batches(_batches(plans_before), _batches(plans_after)),
    }


def _figures(summary: Summary) -> dict[str, float]:
    if summary.objective is None:
        return summary.figures
    return summary.figures | {"objective": summary.objective}


def _common_figures(before: dict[str, float], after: dict[str, float]) -> list[Json]:
    return [
        {"label": label, "share": name in SHARES, "before": before[name], "after": after[name]}
        for name, label in LABELS.items()
        if name in before and name in after
    ]


def _profits(plans: list[Tables]) -> dict[str, float]:
    profits: dict[str, float] = defaultdict(float)
    for plan in plans:
        if isinstance(plan, EnterprisePlan):
            for row in plan.income:
                profits[row.site] += row.profit
    return profits


def _site_profits(before: dict[str, float], after: dict[str, float]) -> list[Json]:
    return [
        {"site": site, "before": before.get(site, 0.0), "after": after.get(site, 0.0)}
        for site in before | after
    ]


def _orders(plans: list[Tables]) -> dict[str, Order]:
    """As the sites will run them, if that is known."""
    lists = [plan for plan in plans if isinstance(plan, OrderList)]
    known: Sequence[OrderList | EnterprisePlan] = lists or [
        plan for plan in plans if isinstance(plan, EnterprisePlan)
    ]
    return {order.order: order for order in known[-1].orders} if known else {}


def _changed_orders(before: dict[str, Order], after: dict[str, Order]) -> Json:
    """How many there are of each fate. An order keeps its id while it stays the same order."""
    kept = before.keys() & after.keys()
    changed = sum(_terms(before[name]) != _terms(after[name]) for name in kept)
    return {
        "added": len(after) - len(kept),
        "dropped": len(before) - len(kept),
        "changed": changed,
        "same": len(kept) - changed,
    }


def _terms(order: Order) -> tuple[object, ...]:
    return order.origin, order.destination, order.line, order.start, order.end, round(order.quantity, 6)


def _batches(plans: list[Tables]) -> Batches:
    """At the highest level that has any, by the day on which they are due, or they or their campaign end."""
    planned: Batches = Counter()
    in_campaigns: Batches = Counter()
    scheduled: Batches = Counter()
    for plan in plans:
        if isinstance(plan, EnterprisePlan):
            for row in plan.production:
                planned[str(row.due), row.site, row.line, row.task] += row.batches
        elif isinstance(plan, CampaignPlan):
            for run in plan.campaigns:
                in_campaigns[str(run.ends.date()), run.site, run.line, run.task] += run.batches
        elif isinstance(plan, Schedule):
            for batch in plan.batches:
                day = str(batch.ends.date()) if batch.ends else ""
                scheduled[day, batch.site, batch.unit, batch.task] += 1
    return planned or in_campaigns or scheduled


def _changed_batches(before: Batches, after: Batches) -> list[Json]:
    changes = []
    for key in sorted(before | after):
        if before[key] != after[key]:
            due, site, line, task = key
            changes.append(
                {
                    "due": due,
                    "site": site,
                    "line": line,
                    "task": task,
                    "before": before[key],
                    "after": after[key],
                }
            )
    return changes
