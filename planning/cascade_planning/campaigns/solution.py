"""A timetable as a campaign plan."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cascade_planning.campaigns.dispatching.agenda import from_targets, frozen_runs
from cascade_planning.campaigns.dispatching.dispatcher import Timetable
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import free_hours
from cascade_schemas import campaigns as rows


def plan_from(timetable: Timetable) -> rows.CampaignPlan:
    site, ledger = timetable.site, timetable.ledger
    short: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for kind, item, interval, quantity in ledger.short:
        short[kind, item, interval] += quantity
    return rows.CampaignPlan.model_validate(
        {
            "campaigns": list(_campaigns(timetable)),
            "stock": [
                {"site": site.name, "material": material, "interval": interval, "quantity": tidy(quantity)}
                for material, interval, quantity in sorted(ledger.held)
            ],
            "deliveries": [
                {
                    "site": site.name,
                    "material": material,
                    "interval": interval,
                    "kind": kind,
                    "quantity": tidy(sent),
                }
                for material, interval, kind, sent in sorted(ledger.left)
                if tidy(sent)
            ],
            "shortfalls": [
                {
                    "site": site.name,
                    "kind": kind,
                    "item": item,
                    "interval": interval,
                    "quantity": tidy(quantity),
                }
                | {"due": site.calendar.last_day(interval)}
                for (kind, item, interval), quantity in sorted(short.items())
            ],
            "resource_use": [load for resource in site.resources for load in _loads(timetable, resource)],
            "dispatches": list(_dispatches(timetable)),
            "arrivals": site.arrivals,
            "outsourced": list(_outsourced(timetable)),
            "placed_downtime": list(_placed(timetable)),
            "hindrances": list(_hindrances(timetable)),
        }
    )


def _campaigns(timetable: Timetable) -> Iterator[rows.Campaign]:
    site = timetable.site
    for track in timetable.tracks:
        for stretch in track.stretches:
            yield rows.Campaign(
                site=site.name,
                line=track.line.name,
                task=stretch.step.row.task,
                mode=stretch.step.mode,
                start_hour=tidy(stretch.start),
                end_hour=tidy(stretch.end),
                batches=stretch.batches,
                quantity=tidy(stretch.batches * stretch.step.row.batch_size),
                starts=site.calendar.moment(stretch.start),
                ends=site.calendar.moment(stretch.end),
            )


def _loads(timetable: Timetable, resource: str) -> Iterator[rows.ResourceLoad]:
    changes: defaultdict[float, float] = defaultdict(float)
    for track in timetable.tracks:
        for stretch in track.stretches:
            step = stretch.step
            for batch in range(stretch.batches if resource in step.renewable_use else 0):
                start = stretch.start + batch * step.row.cycle_hours
                changes[round(start, 6)] += step.renewable_use[resource]
                changes[round(start + step.processing, 6)] -= step.renewable_use[resource]
    used = 0.0
    for start, end in pairwise(sorted(hour for hour, change in changes.items() if tidy(change))):
        if used := tidy(used + changes[start]):
            yield rows.ResourceLoad(
                site=timetable.site.name, resource=resource, start_hour=start, end_hour=end, used=used
            )


def _dispatches(timetable: Timetable) -> Iterator[rows.Dispatch]:
    """Lots that expire in one interval travel as one."""
    site, calendar = timetable.site, timetable.site.calendar
    for material, interval, destination, taken in timetable.ledger.sent:
        far = calendar.end(calendar.count) + 24 * 36_500
        for lots in grouped(taken, lambda lot: calendar.last_ended_by(min(lot[0], far))).values():  # noqa: B023
            if quantity := tidy(sum(quantity for _, quantity in lots)):
                expires = calendar.moment(min(lots[0][0], far)) if lots[0][0] < math.inf else None
                yield rows.Dispatch(
                    site=site.name,
                    destination=destination,
                    material=material,
                    interval=interval,
                    quantity=quantity,
                    expires=expires,
                )


def _outsourced(timetable: Timetable) -> Iterator[rows.Outsourced]:
    site = timetable.site
    for material, interval, quantity in timetable.bought:
        arrives = site.calendar.moment(site.opens(interval))
        yield rows.Outsourced(
            site=site.name, material=material, interval=interval, arrives=arrives, quantity=tidy(quantity)
        )


def _placed(timetable: Timetable) -> Iterator[rows.PlacedDowntime]:
    for (_, (row, _, _)), start in zip(timetable.site.movables, timetable.placed, strict=True):
        starts = timetable.site.calendar.moment(start)
        yield rows.PlacedDowntime(
            site=row.site, equipment=row.equipment, kind=row.kind, earliest=row.start, starts=starts
        )


def _hindrances(timetable: Timetable) -> Iterator[rows.Hindrance]:
    site, calendar, lost = timetable.site, timetable.site.calendar, dict(timetable.lost)
    if timetable.ledger.lagging:
        # The search drops runs that cannot finish, so what stops them shows only when all are tried.
        for key, hours in Timetable(site, from_targets(site), frozen_runs(site)).lost.items():
            lost.setdefault(key, hours)
            # Which of its users goes without a resource may differ between the two.
            for user in site.lines if key[2] == "resource" else ():
                if any(
                    key[3] in step.renewable_use or key[3] in step.consumable_use
                    for step in user.ways.values()
                ):
                    lost.setdefault((user.name, *key[1:]), hours)
    for track in timetable.tracks:
        lost[track.line.name, site.first, "units", ""] = track.line.delay
        for interval in (t for t in site.intervals if (track.line.name, t) in timetable.ledger.lagging):
            opens, closes = site.opens(interval), calendar.end(interval)
            lost[track.line.name, interval, "downtime", ""] = (
                closes - opens - free_hours(track.stops, opens, closes)
            )
    for (line, interval, cause, item), hours in sorted(lost.items()):
        if (line, interval) in timetable.ledger.lagging and hours > 1e-3:
            cells = {"site": site.name, "line": line, "interval": interval, "cause": cause, "item": item}
            yield rows.Hindrance.model_validate(cells | {"hours": round(hours, 3)})
