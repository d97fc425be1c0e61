"""A timetable as a campaign plan."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.data.seconds import ROUNDING, SECOND
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import first_agenda, frozen_runs
from cascade_planning.campaigns.dispatching.dispatcher import simulate
from cascade_planning.campaigns.dispatching.line_state import LineState, Stretch
from cascade_planning.campaigns.dispatching.timetable import Timetable
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import free_hours
from cascade_schemas import campaigns as rows

CENTURY_HOURS = 24 * 36_500
LostHours = dict[tuple[str, int, str, str], float]


def plan_from(timetable: Timetable) -> rows.CampaignPlan:
    """All the tables of the plan, up to the last interval that the site reports."""
    return rows.CampaignPlan.model_validate(
        {
            "campaigns": list(_campaigns(timetable)),
            "stock": list(_stock(timetable)),
            "deliveries": list(_deliveries(timetable)),
            "shortfalls": list(_shortfalls(timetable)),
            "resource_use": list(_resource_use(timetable)),
            "dispatches": list(_dispatches(timetable)),
            "arrivals": timetable.site.arrivals,
            "outsourced": list(_outsourced(timetable)),
            "placed_downtime": list(_placed_downtime(timetable)),
            "hindrances": list(_hindrances(timetable)),
        }
    )


def writing_work(timetable: Timetable) -> float:
    """That of `plan_from`. A plan that is behind its targets takes one more dispatch, to say why."""
    ledger = timetable.ledger
    rows = sum(len(state.stretches) for state in timetable.lines)
    rows += len(ledger.stock) + len(ledger.outflows) + len(ledger.dispatches) + len(ledger.shortfalls)
    return PARAMS.work.plan_row * rows + (timetable.work if ledger.lagging else 0.0)


def _reported(site: Site, state: LineState) -> Iterator[Stretch]:
    """The line's stretches, without the batches that were only planned to see beyond the horizon."""
    if site.reported_until == site.horizon:
        yield from state.stretches
        return
    for stretch in state.stretches:
        step = stretch.step
        batches = min(
            stretch.batches, math.ceil((site.reported_until - ROUNDING - stretch.start) / step.cycle)
        )
        if batches > 0:
            end = stretch.start + (batches - 1) * step.cycle + step.processing
            yield Stretch(step, stretch.start, end, batches)


def _unit(site: Site, material: str) -> str:
    return site.materials[material].unit if site.dated else ""


def _day(site: Site, interval: int) -> date | None:
    return site.grid.last_day(interval) if site.dated else None


def _campaigns(timetable: Timetable) -> Iterator[rows.Campaign]:
    site = timetable.site
    for state in timetable.lines:
        for stretch in _reported(site, state):
            yield rows.Campaign(
                site=site.name,
                line=state.line.name,
                task=stretch.step.task,
                mode=stretch.step.mode,
                start_hour=tidy(stretch.start),
                end_hour=tidy(stretch.end),
                batches=stretch.batches,
                quantity=tidy(stretch.batches * stretch.step.row.batch_size),
                starts=site.calendar.moment(stretch.start),
                ends=site.calendar.moment(stretch.end),
            )


def _stock(timetable: Timetable) -> Iterator[dict[str, object]]:
    site = timetable.site
    for material, interval, quantity in sorted(timetable.ledger.stock):
        if interval <= site.reported:
            yield _amount(site, material, interval, quantity)


def _amount(site: Site, material: str, interval: int, quantity: float) -> dict[str, object]:
    return {
        "site": site.name,
        "material": material,
        "interval": interval,
        "quantity": tidy(quantity),
        "unit": _unit(site, material),
        "date": _day(site, interval),
    }


def _deliveries(timetable: Timetable) -> Iterator[dict[str, object]]:
    for material, interval, kind, quantity in sorted(timetable.ledger.outflows):
        if tidy(quantity) and interval <= timetable.site.reported:
            yield _amount(timetable.site, material, interval, quantity) | {"kind": kind}


def _shortfalls(timetable: Timetable) -> Iterator[dict[str, object]]:
    site = timetable.site
    totals: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for kind, item, interval, quantity in timetable.ledger.shortfalls:
        if interval <= site.reported:
            totals[kind, item, interval] += quantity
    for (kind, item, interval), quantity in sorted(totals.items()):
        cells: dict[str, object] = {
            "site": site.name,
            "kind": kind,
            "item": item,
            "interval": interval,
            "quantity": tidy(quantity),
            "due": site.grid.last_day(interval),
        }
        if site.dated and kind == "delivery":
            due, wait = timetable.ledger.waits[item, interval]
            day = site.grid.moment(max(site.grid.now, due - SECOND)).date()
            cells |= {"due": day, "days_late": round(wait / 24, 6), "unit": _unit(site, item)}
        yield cells


def _resource_use(timetable: Timetable) -> Iterator[rows.ResourceLoad]:
    site = timetable.site
    for resource in site.renewables:
        changes, used = _load_changes(timetable, resource), 0.0
        for start, end in pairwise(sorted(hour for hour, change in changes.items() if tidy(change))):
            used = tidy(used + changes[start])
            if used:
                starts, ends = (site.moment(start), site.moment(end)) if site.dated else (None, None)
                yield rows.ResourceLoad(
                    site=site.name,
                    resource=resource,
                    start_hour=start,
                    end_hour=end,
                    used=used,
                    starts=starts,
                    ends=ends,
                )


def _load_changes(timetable: Timetable, resource: str) -> dict[float, float]:
    changes: defaultdict[float, float] = defaultdict(float)
    for state in timetable.lines:
        for stretch in _reported(timetable.site, state):
            step = stretch.step
            if resource not in step.renewable_use:
                continue
            for batch in range(stretch.batches):
                start = stretch.start + batch * step.cycle
                changes[round(start, 6)] += step.renewable_use[resource]
                changes[round(start + step.processing, 6)] -= step.renewable_use[resource]
    return changes


def _dispatches(timetable: Timetable) -> Iterator[rows.Dispatch]:
    """Lots that expire in one interval travel as one."""
    site, calendar = timetable.site, timetable.site.grid
    latest = calendar.end(calendar.count) + CENTURY_HOURS

    def expiry_interval(lot: tuple[float, float]) -> int:
        return calendar.last_ended_by(min(lot[0], latest))

    for material, interval, destination, withdrawal, hour, commitment in timetable.ledger.dispatches:
        if interval > site.reported:
            return
        for lots in grouped(withdrawal, expiry_interval).values():
            quantity, expires = tidy(sum(quantity for _, quantity in lots)), lots[0][0]
            if quantity:
                yield rows.Dispatch(
                    site=site.name,
                    destination=destination,
                    material=material,
                    interval=interval,
                    quantity=quantity,
                    expires=calendar.moment(min(expires, latest)) if expires < math.inf else None,
                    unit=_unit(site, material),
                    leaves=None if hour is None else calendar.moment(hour),
                    due=calendar.moment(commitment.due) if commitment else None,
                    order=commitment.order if commitment else "",
                )


def _outsourced(timetable: Timetable) -> Iterator[rows.Outsourced]:
    site = timetable.site
    for material, bucket, quantity in timetable.purchases:
        hour = site.purchase_hour(material, bucket)
        if site.interval_of(bucket) <= site.reported:
            yield rows.Outsourced(
                site=site.name,
                material=material,
                interval=site.interval_of(bucket),
                arrives=site.grid.moment(hour),
                quantity=tidy(quantity),
                unit=_unit(site, material),
            )


def _placed_downtime(timetable: Timetable) -> Iterator[rows.PlacedDowntime]:
    for stop, start in zip(timetable.site.movable_stops, timetable.stop_starts, strict=True):
        row, starts = stop.row, timetable.site.calendar.moment(start)
        yield rows.PlacedDowntime(
            site=row.site, equipment=row.equipment, kind=row.kind, earliest=row.start, starts=starts
        )


def _hindrances(timetable: Timetable) -> Iterator[rows.Hindrance]:
    """Where each line's hours went, in the intervals that it ends behind its targets."""
    lagging = timetable.ledger.lagging
    if not lagging:
        return
    lost = _lost_on_all_targets(timetable) | _lost_to_stops(timetable)
    for (line, interval, cause, item), hours in sorted(lost.items()):
        if (line, interval) in lagging and hours > 1e-3:
            cells = {"site": timetable.site.name, "line": line, "interval": interval, "cause": cause}
            day = _day(timetable.site, interval)
            yield rows.Hindrance.model_validate(cells | {"item": item, "hours": round(hours, 3), "date": day})


def _lost_on_all_targets(timetable: Timetable) -> LostHours:
    """The search drops runs that cannot finish, so what stops them shows only when all are tried."""
    site, lost = timetable.site, dict(timetable.lost_hours)
    trial = simulate(site, first_agenda(site), frozen_runs(site))
    for (name, interval, cause, item), hours in trial.lost_hours.items():
        lost.setdefault((name, interval, cause, item), hours)
        if cause != "resource":
            continue
        # Which of its users goes without a resource may differ between the two timetables.
        for line in site.lines:
            if _uses(line, item):
                lost.setdefault((line.name, interval, cause, item), hours)
    return lost


def _uses(line: Line, resource: str) -> bool:
    steps = line.ways.values()
    return any(resource in step.renewable_use or resource in step.consumable_use for step in steps)


def _lost_to_stops(timetable: Timetable) -> LostHours:
    site, lost = timetable.site, {}
    for state in timetable.lines:
        name = state.line.name
        lost[name, site.first, "units", ""] = state.line.delay
        for interval in site.intervals:
            if (name, interval) in timetable.ledger.lagging:
                opens, closes = site.opens(interval), site.calendar.end(interval)
                lost[name, interval, "downtime", ""] = closes - opens - free_hours(state.stops, opens, closes)
    return lost
