"""Two plans side by side: what changed, and what it costs."""

from collections import Counter
from collections.abc import Iterable

from cascade_planning.reporting.figures import MONEY, SHARES
from cascade_planning.reporting.json_data import Json
from cascade_schemas.base import Tables
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.schedule import Schedule
from cascade_schemas.summary import Summary

Side = tuple[Summary, Iterable[Tables]]
Key = tuple[str, str, str, str]


def compare(first: Side, second: Side) -> Json:
    sides = [(summary, list(plans)) for summary, plans in (first, second)]
    figures = [
        summary.figures | ({} if summary.objective is None else {"objective": summary.objective})
        for summary, _ in sides
    ]
    labels = MONEY | {"write_offs": "Write-offs", "objective": "Objective"} | SHARES
    batches = [_batches(plans) for _, plans in sides]
    profits: list[dict[str, float]] = [{}, {}]
    for totals, (_, plans) in zip(profits, sides, strict=True):
        for row in (row for plan in plans if isinstance(plan, EnterprisePlan) for row in plan.income):
            totals[row.site] = totals.get(row.site, 0.0) + row.profit
    return {
        "currencies": [summary.currency for summary, _ in sides],
        "figures": [
            {"label": label, "share": name in SHARES, "before": figures[0][name], "after": figures[1][name]}
            for name, label in labels.items()
            if name in figures[0] and name in figures[1]
        ],
        "sites": [
            {"site": s, "before": profits[0].get(s, 0.0), "after": profits[1].get(s, 0.0)}
            for s in profits[0] | profits[1]
        ],
        "batches": [
            dict(zip(("due", "site", "line", "task"), key, strict=True))
            | {"before": batches[0][key], "after": batches[1][key]}
            for key in sorted(batches[0] | batches[1])
            if batches[0][key] != batches[1][key]
        ],
    }


def _batches(plans: list[Tables]) -> Counter[Key]:
    """At the highest level that there is, by the day on which they are due or their campaign ends."""
    levels = [Counter[Key]() for _ in range(3)]
    for plan in plans:
        for row in plan.production if isinstance(plan, EnterprisePlan) else ():
            levels[0][str(row.due), row.site, row.line, row.task] += row.batches
        for run in plan.campaigns if isinstance(plan, CampaignPlan) else ():
            levels[1][str(run.ends.date()), run.site, run.line, run.task] += run.batches
        for batch in plan.batches if isinstance(plan, Schedule) else ():
            levels[2][str(batch.ends.date()) if batch.ends else "", batch.site, batch.unit, batch.task] += 1
    return next(filter(None, levels), levels[0])
