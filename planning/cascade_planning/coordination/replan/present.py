"""The case to replan from: the facts, moved on to the present, with the last plan to keep to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from cascade_planning.campaigns.data.site import Site
from cascade_planning.coordination.replan import orders
from cascade_planning.coordination.replan.dated_demand import open_dated_demand
from cascade_planning.coordination.replan.dated_inventory import DatedInventory
from cascade_planning.coordination.replan.demand import open_demand, pooled_demand
from cascade_planning.coordination.replan.equipment import equipment_at_present
from cascade_planning.coordination.replan.history import Made, batches_made, extended, planned_batches
from cascade_planning.coordination.replan.inventory import Inventory
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.actuals import Actuals, Journal
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import FirmBatches, FrozenCampaign, LastProduction, LastShipment
from cascade_schemas.site_rows import Outsourcing

STATE_TABLES = ("stock", "lines", "running_batches")
"""The tables in which `at_present` gives a site's state, and which so change whenever the present does."""


def at_present(
    facts: Case,
    actuals: Actuals,
    journal: Journal,
    last: EnterprisePlan | None,
    campaigns: Mapping[str, CampaignPlan],
) -> tuple[Case, Journal]:
    """`journal` is the one that came with `last`. The present is the time of the latest actual.

    Under format 2 the orders of `last` should be those that the sites run.
    """
    times = [row.time for table in actuals.tables() for row in getattr(actuals, table)]
    now = max([*times, *filter(None, [facts.settings.now])], default=None)
    settings = facts.settings.model_copy(update={"now": now})
    case = facts.model_copy(update={"settings": settings, "demand": pooled_demand(facts)})
    if settings.dated:
        journal = _dated_journal(case, journal, last, campaigns, TimeGrid(facts.settings).now)
        return _by_the_clock(case, actuals, journal, last, campaigns), journal
    grid, before = TimeGrid(settings), journal.hour
    journal = extended(journal, case, last, campaigns)
    made = batches_made(case, journal, actuals)
    changes = kept_to(case, last, [batch for batch in made if batch.start >= before - INSTANT])
    if times or grid.now:
        inventory = Inventory(case, journal, actuals, made)
        lines, downtime = equipment_at_present(case, actuals, journal, made, campaigns)
        changes |= {
            "stock": inventory.stock(),
            "demand": open_demand(case, inventory.delivered),
            "lines": lines,
            "downtime": downtime,
            "running_batches": () if grid.now else case.running_batches,
            "firm_batches": _still_firm(case, grid, made),
        }
    return case.model_copy(update=changes), journal


def frozen_campaigns(case: Case, site: str, last: CampaignPlan) -> tuple[FrozenCampaign, ...]:
    """What is left of the campaigns under way, and the batches that start within `frozen_days`."""
    grid = TimeGrid(case.settings)
    now, thaws = grid.now - INSTANT, grid.now + 24 * case.settings.frozen_days
    pinned = _pinned_starts(case, site)
    movable = [
        (number, batch)
        for number, batch in planned_batches(case, {site: last})
        if (batch.line, round(batch.start_hour, 3)) not in pinned
    ]
    frozen = []
    for campaign in grouped(movable, lambda pair: pair[0]).values():
        starts = [batch.start_hour for _, batch in campaign]
        under_way = starts[0] < now
        left = [start for start in starts if now <= start and (under_way or start < thaws)]
        if left:
            way = campaign[0][1].model_dump(include={"site", "line", "task", "mode"})
            frozen.append(FrozenCampaign(start=grid.moment(left[0]), batches=len(left), **way))
    return tuple(frozen)


def kept_to(case: Case, last: EnterprisePlan | None, started: Sequence[Made] = ()) -> dict[str, Any]:
    """The last plan as tables of the case. Batches started since then come off its earliest targets."""
    if last is None:
        return {}
    if case.settings.dated:
        return {"last_orders": orders.still_to_start(case, last.orders)}
    grid = TimeGrid(case.settings)
    return {
        "last_production": _last_production(case, grid, last, started),
        "last_shipments": _last_shipments(case, grid, last),
    }


def _dated_journal(
    case: Case,
    journal: Journal,
    last: EnterprisePlan | None,
    campaigns: Mapping[str, CampaignPlan],
    stated_now: float,
) -> Journal:
    """Up to the case's present. A journal with no `since` is new, or was kept by format 1 plans."""
    if last is None:
        return Journal(hour=TimeGrid(case.settings).now, since=stated_now)
    if journal.since is None:
        return orders.from_format_1(case, extended(journal, case, last, campaigns))
    grid = TimeGrid(case.settings)
    batches = extended(journal, case, None, orders.as_campaigns(grid, last.orders, campaigns))
    sent = orders.goods_sent(journal, grid, last.orders)
    return batches.model_copy(update={"orders": sent, "since": min(journal.since, stated_now)})


def _by_the_clock(
    case: Case,
    actuals: Actuals,
    journal: Journal,
    last: EnterprisePlan | None,
    campaigns: Mapping[str, CampaignPlan],
) -> Case:
    """Until something has happened, a format 2 case is planned just as it is given."""
    grid, changes = TimeGrid(case.settings), kept_to(case, last)
    has_moved_on = grid.now > (journal.since or 0.0)
    if has_moved_on or actuals != Actuals():
        made = batches_made(case, journal, actuals)
        inventory = DatedInventory(case, journal, actuals, made)
        running = orders.as_campaigns(grid, last.orders, campaigns) if last and last.orders else campaigns
        lines, downtime = equipment_at_present(case, actuals, journal, made, running)
        changes |= {
            "stock": inventory.stock(),
            "demand": open_dated_demand(case, inventory.delivered),
            "lines": lines,
            "downtime": downtime,
            "running_batches": () if has_moved_on else case.running_batches,
            "firm_batches": _still_firm(case, grid, made),
            "outsourcing": _contracts_left(case, journal),
        }
    return case.model_copy(update=changes)


def _contracts_left(case: Case, journal: Journal) -> tuple[Outsourcing, ...]:
    bought = grouped(journal.orders, lambda order: (order.origin, order.destination, order.material))
    contracts = []
    for row in case.outsourcing:
        used = sum(order.quantity for order in bought["", row.site, row.material])
        left = None if row.total is None else tidy(max(0.0, row.total - used))
        contracts.append(row.model_copy(update={"total": left}))
    return tuple(contracts)


def _pinned_starts(case: Case, site: str) -> set[tuple[str, float]]:
    starts = set()
    for line in Site(case, site, None).lines:
        starts |= {(line.name, round(start, 3)) for _, start in line.pinned()}
    return starts


def _last_production(
    case: Case, grid: TimeGrid, last: EnterprisePlan, started: Sequence[Made]
) -> tuple[LastProduction, ...]:
    possible = {row.identity() for row in case.line_tasks}
    done = Counter(batch.step.identity() for batch in started)
    production = []
    for row in sorted(last.production, key=lambda row: row.interval):
        key = row.site, row.line, row.task
        begun = min(row.batches, done[key])
        done[key] -= begun
        if key in possible and row.interval in grid.intervals:
            left = row.batches - begun
            production.append(
                LastProduction(
                    site=row.site, line=row.line, task=row.task, interval=row.interval, batches=left
                )
            )
    return tuple(production)


def _last_shipments(case: Case, grid: TimeGrid, last: EnterprisePlan) -> tuple[LastShipment, ...]:
    lanes = {lane.identity() for lane in case.lanes}
    sent = grouped(last.shipments, lambda row: (row.origin, row.destination, row.material, row.interval))
    shipments = []
    for (origin, destination, material, interval), lots in sent.items():
        if (origin, destination, material) in lanes and interval in grid.intervals:
            shipment = LastShipment(
                origin=origin,
                destination=destination,
                material=material,
                interval=interval,
                quantity=tidy(sum(lot.quantity for lot in lots)),
            )
            shipments.append(shipment)
    return tuple(shipments)


def _still_firm(case: Case, grid: TimeGrid, made: list[Made]) -> tuple[FirmBatches, ...]:
    done = Counter((*batch.step.identity(), grid.first_ending_from(batch.end)) for batch in made)
    firm = []
    for row in case.firm_batches:
        key = row.site, row.line, row.task, grid.containing(row.date)
        finished = min(row.batches, done[key])
        done[key] -= finished
        firm.append(row.model_copy(update={"batches": row.batches - finished}))
    return tuple(firm)
