"""Where a site's campaigns miss their targets, and why, in words."""

from collections.abc import Iterator, Mapping

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case

CAUSES = {
    "changeovers": "changeovers",
    "minimum_campaign": "the minimum campaign of {}",
    "input": "waiting for {}",
    "resource": "a lack of {}",
    "downtime": "downtime",
    "units": "its units",
}


def on_time(figures: Mapping[str, float]) -> float:
    """From a campaign plan's figures: the lower of the shares of batches and of deliveries."""
    kinds = (kind for kind in ("batches", "deliveries") if figures.get(f"target_{kind}"))
    return min((1 - figures[f"late_{kind}"] / figures[f"target_{kind}"] for kind in kinds), default=1.0)


def causes(plan: CampaignPlan) -> str:
    """The three that take most hours from the lines that are behind."""
    groups = grouped(plan.hindrances, lambda row: CAUSES[row.cause].format(row.item))
    hours = sorted(((sum(row.hours for row in rows), cause) for cause, rows in groups.items()), reverse=True)
    return ", ".join(f"{lost:,.0f} hours to {cause}" for lost, cause in hours[:3])


def shortfall_warnings(case: Case, site: str, plan: CampaignPlan) -> Iterator[str]:
    """A sentence for each kind of target that the campaigns miss, and one for a lack of room."""
    overflow = [row for row in plan.deliveries if row.kind == "overflow"]
    if not plan.shortfalls and not overflow:
        return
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
        why = f"; its lines lose {causes(plan)}" if kind == "production" and plan.hindrances else ""
        yield f"{site} is behind its {kind} targets at {when}, at worst by {amount} on {worst.due}{why}"
    if overflow:
        most = max(overflow, key=lambda row: row.quantity)
        amount = lookup.amount(most.quantity, most.material)
        yield f"{site} runs out of room, at worst for {amount} in interval {most.interval}"
