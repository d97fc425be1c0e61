"""One site: its campaigns and batches in time, its stock, its resources, and its targets against its plan."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from cascade_planning.coordination.targets.attainment import shortfall_warnings
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.schedule import Schedule


def site_view(shown: PlanView, site: str) -> Json:
    """Times are hours from `start`."""
    plan, schedule = shown.campaigns.get(site, CampaignPlan()), shown.schedules.get(site, Schedule())
    start = shown.case.settings.start
    return {
        "site": site,
        "start": start and start.isoformat(),
        "days": shown.days,
        "planned": site in shown.campaigns or site in shown.schedules,
        "warnings": list(shortfall_warnings(shown.case, site, plan)),
        "lines": sorted({row.line for row in shown.case.line_tasks if row.site == site}),
        "campaigns": list(_campaigns(shown, site, plan)),
        "stops": list(_stops(shown, site, plan)) if plan.campaigns else [],
        "batches": [
            b.model_dump(include={"unit", "task", "size", "start_hour", "end_hour"}) for b in schedule.batches
        ],
        "stock": list(_stock(shown, site, plan)),
        "resources": list(_resources(shown, site, plan)),
        "targets": list(_targets(shown, site, plan)),
    }


def _campaigns(shown: PlanView, site: str, plan: CampaignPlan) -> Iterator[Json]:
    pins = {(r.line, r.start) for r in shown.case.pinned_campaigns if r.site == site}
    for row in sorted(plan.campaigns, key=lambda row: row.start_hour):
        way = shown.lookup.ways.get((site, row.line, row.task, row.mode))
        cycle = way.cycle_hours if way else (row.end_hour - row.start_hour) / row.batches
        cells = row.model_dump(mode="json", exclude={"site", "ends"})
        yield cells | {
            "cycle_hours": cycle,
            "batch_hours": (way and way.processing_hours) or cycle,
            "pinned": (row.line, row.starts) in pins,
        }


def _stops(shown: PlanView, site: str, plan: CampaignPlan) -> Iterator[Json]:
    case, hour, last = shown.case, shown.lookup.hour, max(row.end_hour for row in plan.campaigns)
    placed = {(row.equipment, row.kind, row.earliest): row.starts for row in plan.placed_downtime}
    stops: list[tuple[str, str, float, float]] = [
        (
            row.equipment,
            row.kind,
            hour(placed.get((row.equipment, row.kind, row.start), row.start)),
            row.hours,
        )
        for row in case.downtime
        if row.site == site
    ]
    lines = {row.line for row in case.line_tasks if row.site == site}
    stops += [
        (line, "maintenance", hour(r.start), r.hours)
        for r in case.shutdowns
        if r.site == site
        for line in lines
    ]
    changes = {row.identity()[1:]: row.hours for row in case.changeovers if row.site == site}
    for line, rows in grouped(
        sorted(plan.campaigns, key=lambda row: row.start_hour), lambda row: row.line
    ).items():
        blocked = sorted((start, start + hours) for name, _, start, hours in stops if name == line)
        for before, after in pairwise(rows):
            if before.task != after.task and (hours := changes.get((line, before.task, after.task))):
                start = before.end_hour
                for opens, closes in blocked:
                    start = closes if opens < start + hours and start < closes else start
                stops.append((line, "changeover", min(start, after.start_hour - hours), hours))
    for line, kind, start, hours in stops:
        if line in lines and start < last:
            yield {"line": line, "kind": kind, "start_hour": start, "end_hour": start + hours}


def _stock(shown: PlanView, site: str, plan: CampaignPlan) -> Iterator[Json]:
    enterprise = shown.enterprise
    series = {
        "held": grouped(
            (
                (r.material, r.interval, r.quantity)
                for r in (enterprise.stock if enterprise.income else ())
                if r.site == site
            ),
            lambda r: r[0],
        ),
        "campaigns": grouped(((r.material, r.interval, r.quantity) for r in plan.stock), lambda r: r[0]),
        "expires": grouped(
            ((r.material, r.interval, r.quantity) for r in enterprise.write_offs if r.site == site),
            lambda r: r[0],
        ),
    }
    wanted = {row.material for row in shown.case.storage if row.site == site and row.safety_stock}
    for material in sorted(
        wanted.union(*series.values()) & shown.lookup.materials.keys(), key=lambda m: (m not in wanted, m)
    ):
        store, totals = shown.lookup.storage(site, material), {name: dict[int, float]() for name in series}
        for name, rows in series.items():
            for _, interval, quantity in rows.get(material, ()):
                totals[name][interval] = totals[name].get(interval, 0.0) + quantity
        limits = {"safety_stock": store.safety_stock, "capacity": store.capacity}
        yield {"material": material, "unit": shown.lookup.materials[material].unit, **limits, **totals}


def _resources(shown: PlanView, site: str, plan: CampaignPlan) -> Iterator[Json]:
    loads = grouped(plan.resource_use, lambda row: row.resource)
    for row in (
        row for row in shown.case.resources if row.site == site and row.kind == "rate" and loads[row.resource]
    ):
        limits = shown.lookup.availability(site, row.resource)
        yield {
            "resource": row.resource,
            "used": [[load.start_hour, load.end_hour, load.used] for load in loads[row.resource]],
            "limit": [[max(0.0, hour), most if math.isfinite(most) else None] for hour, most in limits],
        }


def _targets(shown: PlanView, site: str, plan: CampaignPlan) -> Iterator[Json]:
    """Over the intervals for which the site plans campaigns."""
    if site not in shown.targets:
        return
    calendar, made = shown.calendar, Counter[tuple[str, int]]()
    for row in _campaigns(shown, site, plan):
        for k in range(row["batches"]):
            made[row["task"], calendar.first_ending_from(row["end_hour"] - k * row["cycle_hours"])] += 1
    year = calendar.last_ended_by(calendar.start(calendar.first) + 366 * 24) - calendar.first + 1
    last = calendar.first - 1 + (shown.case.settings.campaign_intervals or max(1, year))
    asked = Counter[tuple[str, int]]()
    for target in shown.targets[site].production_targets:
        asked[target.task, target.interval] += target.batches if target.interval <= last else 0
    for task, interval in sorted(+asked | made):
        yield {
            "task": task,
            "interval": interval,
            "target": asked[task, interval],
            "planned": made[task, interval],
        }
