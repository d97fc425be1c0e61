"""A campaign plan's real costs, as against its penalties."""

from collections.abc import Iterator

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.shared import timeline
from cascade_schemas.campaigns import Campaign

Spending = tuple[str, int, float]
"""A kind of cost, an interval and an amount."""


def spending(replay: SiteReplay) -> Iterator[Spending]:
    """Each cost of what the site does."""
    fees = {row.material: row.cost for row in replay.case.outsourcing if row.site == replay.site}
    for bought in replay.plan.outsourced:
        yield "outsourcing", bought.interval, fees[bought.material] * bought.quantity
    for line in replay.lines:
        yield from _line_spending(replay, line)
    for material, interval, unit_days in replay.unit_days_held():
        yield "holding", interval, replay.store(replay.site, material).holding_cost * unit_days
    for row in replay.plan.deliveries:
        if row.kind == "expired":
            yield "write_offs", row.interval, replay.materials[row.material].disposal_cost * row.quantity


def batch_cost(replay: SiteReplay, row: Campaign) -> float:
    """That of one of the campaign's batches, with the bulk resources that it uses up."""
    site, spec = replay.site, replay.spec_of(row)
    prices = {r.resource: r.cost for r in replay.case.resources if r.site == site and r.kind == "bulk"}
    needs = replay.needs(site, row.line, row.task, row.mode, spec.batch_size)
    return spec.batch_cost + sum(prices.get(resource, 0) * amount for resource, amount in needs.items())


def changeover_cost(replay: SiteReplay, before: str, row: Campaign) -> float:
    """That of changing to the campaign from the task before it."""
    change = replay.changeovers.get((replay.site, row.line, before, row.task))
    return change.cost if change else 0.0


def downtime_cost(replay: SiteReplay) -> float:
    """Format 2: that of the site's maintenance and trials that start from the present to the horizon."""
    placed = {(r.site, r.equipment, r.kind, r.earliest): r.starts for r in replay.plan.placed_downtime}
    rows = [row for row in replay.case.downtime if row.site == replay.site]
    starts = [(replay.hour(placed.get(row.identity(), row.start)), row.cost) for row in rows]
    return sum(cost for hour, cost in starts if replay.now <= hour < replay.end(replay.horizon))


def _line_spending(replay: SiteReplay, line: str) -> Iterator[Spending]:
    for before, row in replay.sequence(line):
        cost = batch_cost(replay, row)
        for work in timeline.in_a_row(replay.spec_of(row), row.mode, row.start_hour, row.batches):
            yield "batch_costs", replay.closing(work.end), cost
        change = changeover_cost(replay, before, row)
        if change:
            yield "changeover_costs", replay.closing(row.start_hour), change
