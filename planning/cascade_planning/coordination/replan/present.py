"""The last plan as tables of a case, for a replan to keep to."""

from collections.abc import Iterator
from typing import Any

from cascade_planning.campaigns.data.site import Site
from cascade_planning.coordination.replan import orders
from cascade_planning.domain.lookup import Lookup, grouped, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import FrozenCampaign, LastProduction, LastShipment

STATE_TABLES = ("stock", "lines", "running_batches")
"""The tables that give a site's state, and which so change whenever the present does."""


def frozen_campaigns(case: Case, site: str, last: CampaignPlan) -> tuple[FrozenCampaign, ...]:
    """What is left of the campaigns under way, and the batches that start within `frozen_days`."""
    grid = TimeGrid(case.settings)
    now, thaws = grid.now - INSTANT, grid.now + 24 * case.settings.frozen_days
    pinned, ways, frozen = _pinned_starts(case, site), Lookup(case).ways, []
    for row in last.campaigns:
        way = ways.get((row.site, row.line, row.task, row.mode))
        starts = (
            [_start(grid, row) + number * way.cycle_hours for number in range(row.batches)] if way else []
        )
        starts = [start for start in starts if (row.line, round(start, 3)) not in pinned]
        left = [start for start in starts if now <= start and (starts[0] < now or start < thaws)]
        if left:
            cells = row.model_dump(include={"site", "line", "task", "mode"})
            frozen.append(FrozenCampaign(start=grid.moment(left[0]), batches=len(left), **cells))
    return tuple(frozen)


def kept_to(case: Case, last: EnterprisePlan | None) -> dict[str, Any]:
    """The last plan as tables of the case."""
    if last is None:
        return {}
    if case.settings.dated:
        return {"last_orders": orders.still_to_start(case, last.orders)}
    grid = TimeGrid(case.settings)
    return {
        "last_production": tuple(_last_production(case, grid, last)),
        "last_shipments": _last_shipments(case, grid, last),
    }


def _start(grid: TimeGrid, row: Campaign) -> float:
    """Its hour is more exact than its date, but counts from the start that the case had then."""
    hour = grid.hour(row.starts)
    return row.start_hour if abs(row.start_hour - hour) < 1 else hour


def _pinned_starts(case: Case, site: str) -> set[tuple[str, float]]:
    starts = set()
    for line in Site(case, site, None).lines:
        starts |= {(line.name, round(start, 3)) for _, start in line.pinned()}
    return starts


def _last_production(case: Case, grid: TimeGrid, last: EnterprisePlan) -> Iterator[LastProduction]:
    possible = {row.identity() for row in case.line_tasks}
    for row in sorted(last.production, key=lambda row: row.interval):
        if (row.site, row.line, row.task) in possible and row.interval in grid.intervals:
            yield LastProduction(
                site=row.site, line=row.line, task=row.task, interval=row.interval, batches=row.batches
            )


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
