"""How far the sites' campaigns meet their targets, in a figure and in words."""

from collections.abc import Iterator, Sequence

from cascade_planning.lookup import Lookup, grouped
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.summary import Summary


def attainment(campaigns: Sequence[Summary]) -> dict[str, float]:
    """The share of target batches that are made by the end of the campaign horizon."""
    due, unmade = (
        sum(s.figures.get(name, 0) for s in campaigns) for name in ("target_batches", "unmade_batches")
    )
    return {"target_attainment": 1 - unmade / due if due else 1.0}


def shortfall_warnings(case: Case, site: str, plan: CampaignPlan) -> Iterator[str]:
    lookup = Lookup(case)
    for kind, rows in grouped(plan.shortfalls, lambda row: row.kind).items():
        worst = max(rows, key=lambda row: row.quantity)
        amount = (
            lookup.amount(worst.quantity, worst.item)
            if kind == "delivery"
            else f"{worst.quantity:g} × {worst.item}"
        )
        count = len({row.interval for row in rows})
        when = f"{count} interval ends" if count > 1 else "one interval's end"
        yield f"{site} is behind its {kind} targets at {when}, at worst by {amount} on {worst.due}"
    if overflow := [row for row in plan.deliveries if row.kind == "overflow"]:
        most = max(overflow, key=lambda row: row.quantity)
        amount = lookup.amount(most.quantity, most.material)
        yield f"{site} runs out of room, at worst for {amount} in interval {most.interval}"
