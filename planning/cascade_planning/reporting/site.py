"""One site: its campaigns and batches in time, its stock, its resources, and its targets against its plan."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from cascade_planning.coordination.targets.attainment import shortfall_warnings
from cascade_planning.domain.dated_limits import DatedLimits
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting import gantt
from cascade_planning.reporting.json_data import Json
from cascade_planning.reporting.safety_stocks import SafetyStocks
from cascade_schemas.campaigns import CampaignPlan, SiteStock
from cascade_schemas.enterprise import LotQuantity
from cascade_schemas.schedule import Schedule

BATCH_FIELDS = {"unit", "task", "size", "start_hour", "end_hour"}
YEAR_HOURS = 366 * 24
SECOND = 1 / 3600


def site_view(view: PlanView, site: str) -> Json:
    """All that the site's page draws. Times are hours from `start`."""
    plan = view.campaigns.get(site, CampaignPlan())
    schedule = view.schedules.get(site, Schedule())
    start = view.case.settings.start
    campaigns = gantt.campaign_bars(view, site, plan)
    return {
        "site": site,
        "start": start.isoformat() if start else None,
        "days": view.days,
        "planned": site in view.campaigns or site in view.schedules,
        "warnings": list(shortfall_warnings(view.case, site, plan)),
        "lines": gantt.lines_of(view, site),
        "campaigns": campaigns,
        "stops": gantt.stop_bars(view, site, plan),
        "batches": [batch.model_dump(include=BATCH_FIELDS) for batch in schedule.batches],
        "stock": list(_stock(view, site, plan)),
        "resources": list(_resources(view, site, plan)),
        "targets": list(_targets(view, site, campaigns)),
    }


def _stock(view: PlanView, site: str, plan: CampaignPlan) -> Iterator[Json]:
    """Each material's stock at both levels, and its expiries. Those with a safety stock come first."""
    held = _by_material(view.stock_at.get(site, []) if view.has_enterprise_plan else [])
    in_campaigns = _by_material(plan.stock)
    expires = _by_material(view.write_offs_at.get(site, []))
    with_safety_stock = {row.material for row in view.case.storage if row.site == site and row.safety_stock}
    dated = _dated_limits(view, site) if view.case.settings.dated and view.days else {}
    with_safety_stock |= {
        material for material, limits in dated.items() if any(limits["safety_stocks"].values())
    }
    materials = with_safety_stock.union(held, in_campaigns, expires) & view.lookup.materials.keys()
    for material in sorted(materials, key=lambda name: (name not in with_safety_stock, name)):
        store = view.lookup.storage(site, material)
        yield {
            "material": material,
            "unit": view.lookup.materials[material].unit,
            "safety_stock": store.safety_stock,
            "capacity": store.capacity,
            "held": held.get(material, {}),
            "campaigns": in_campaigns.get(material, {}),
            "expires": expires.get(material, {}),
        } | dated.get(material, {})


def _dated_limits(view: PlanView, site: str) -> dict[str, Json]:
    """For the materials whose safety stock or capacity varies by date, both as at each interval's end."""
    case, grid = view.case, view.calendar
    varying = {row.material for row in case.storage_limits if row.site == site}
    varying |= {row.material for row in case.storage if row.site == site and row.safety_days}
    if not varying:
        return {}
    limits, safety, found = DatedLimits(view.lookup, grid), SafetyStocks(view.lookup, grid), {}
    for material in varying:
        store = view.lookup.storage(site, material)
        most = {interval: limits.capacity(site, material, interval) for interval in view.days}
        found[material] = {
            "safety_stocks": {
                interval: safety.at(store, grid.end(interval) - SECOND) for interval in view.days
            },
            "capacities": {
                interval: room if math.isfinite(room) else None for interval, room in most.items()
            },
        }
    return found


def _by_material(rows: Iterable[LotQuantity | SiteStock]) -> dict[str, dict[int, float]]:
    """Quantities by material and then interval."""
    totals: dict[str, dict[int, float]] = {}
    for row in rows:
        by_interval = totals.setdefault(row.material, {})
        by_interval[row.interval] = by_interval.get(row.interval, 0.0) + row.quantity
    return totals


def _resources(view: PlanView, site: str, plan: CampaignPlan) -> Iterator[Json]:
    """The load on each renewable resource that is used, and the steps of its capacity."""
    loads = grouped(plan.resource_use, lambda row: row.resource)
    for row in view.case.resources:
        if row.site != site or row.kind != "rate" or not loads[row.resource]:
            continue
        limit = []
        for hour, capacity in view.lookup.availability(site, row.resource):
            limit.append([max(0.0, hour), capacity if math.isfinite(capacity) else None])
        used = [[load.start_hour, load.end_hour, load.used] for load in loads[row.resource]]
        yield {"resource": row.resource, "used": used, "limit": limit}


def _targets(view: PlanView, site: str, campaigns: list[Json]) -> Iterator[Json]:
    """The batches asked for and planned, over the intervals for which the site plans campaigns."""
    if site not in view.targets:
        return
    planned: Counter[tuple[str, int]] = Counter()
    for campaign in campaigns:
        for cycles_before_end in range(campaign["batches"]):
            end_hour = campaign["end_hour"] - cycles_before_end * campaign["cycle_hours"]
            planned[campaign["task"], view.calendar.first_ending_from(end_hour)] += 1

    asked: Counter[tuple[str, int]] = Counter()
    last = _last_campaign_interval(view)
    for target in view.targets[site].production_targets:
        if target.interval <= last:
            asked[target.task, target.interval] += target.batches

    for task, interval in sorted(asked | planned):
        key = task, interval
        yield {"task": task, "interval": interval, "target": asked[key], "planned": planned[key]}


def _last_campaign_interval(view: PlanView) -> int:
    """Campaigns are planned for as many intervals as the settings ask for, or else for a year."""
    calendar = view.calendar
    if view.case.settings.campaign_intervals:
        return calendar.first - 1 + view.case.settings.campaign_intervals
    return max(calendar.first, calendar.last_ended_by(calendar.start(calendar.first) + YEAR_HOURS))
