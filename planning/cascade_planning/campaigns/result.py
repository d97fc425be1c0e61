"""A timetable as a campaign plan."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cascade_planning.campaigns.dispatch import Timetable
from cascade_planning.lookup import tidy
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
        }
    )


def _campaigns(timetable: Timetable) -> Iterator[rows.Campaign]:
    site = timetable.site
    for track in timetable.tracks:
        for stretch in track.stretches:
            yield rows.Campaign(
                site=site.name,
                line=track.line.name,
                task=stretch.task,
                start_hour=tidy(stretch.start),
                end_hour=tidy(stretch.end),
                batches=stretch.batches,
                quantity=tidy(stretch.batches * track.line.steps[stretch.task].row.batch_size),
                starts=site.calendar.moment(stretch.start),
                ends=site.calendar.moment(stretch.end),
            )


def _loads(timetable: Timetable, resource: str) -> Iterator[rows.ResourceLoad]:
    changes: defaultdict[float, float] = defaultdict(float)
    for track in timetable.tracks:
        for stretch in track.stretches:
            step = track.line.steps[stretch.task]
            for batch in range(stretch.batches if resource in step.holds else 0):
                start = stretch.start + batch * step.row.cycle_hours
                changes[round(start, 6)] += step.holds[resource]
                changes[round(start + step.processing, 6)] -= step.holds[resource]
    used = 0.0
    for start, end in pairwise(sorted(hour for hour, change in changes.items() if tidy(change))):
        if used := tidy(used + changes[start]):
            yield rows.ResourceLoad(
                site=timetable.site.name, resource=resource, start_hour=start, end_hour=end, used=used
            )
