"""The checks that only format 2 has: the times of dispatches, and the dates and units in the tables."""

from collections.abc import Iterator

from cascade_planning.audit.campaigns.dated_replay import DatedSiteReplay
from cascade_planning.audit.report import differs, later
from cascade_planning.audit.shared.clock import SECOND


def dispatch_times(replay: DatedSiteReplay) -> Iterator[str]:
    """A dispatch says when it leaves and when it is due, and its goods last as long as its order asks."""
    for number, row in enumerate(replay.plan.dispatches, start=2):
        if row.leaves is None or row.due is None or replay.closing(replay.leaves(row)) != row.interval:
            yield f"dispatches.csv, row {number}: it needs a due time, and one to leave within its interval"
    for row, claim in replay.service.served:
        if later(claim.good_until, replay.expiry(row.expires) + SECOND):
            until = replay.dated.when(claim.good_until)
            yield f"order {row.order} takes only {row.material} that is good until {until}"


def dates_and_units(replay: DatedSiteReplay) -> Iterator[str]:
    """The columns that are there for people agree with the case and the replay."""
    plan = replay.plan
    yield from _wrong_units(replay)
    for table in ("stock", "deliveries", "hindrances"):
        for number, row in enumerate(getattr(plan, table), start=2):
            if row.interval not in replay.intervals or row.date != replay.last_day(row.interval):
                yield f"{table}.csv, row {number}: {row.date} is not the last day of interval {row.interval}"
    for number, load in enumerate(plan.resource_use, start=2):
        if replay.misdated(load.starts, load.start_hour) or replay.misdated(load.ends, load.end_hour):
            yield f"resource_use.csv, row {number}: its dates and its hours differ"
    yield from _wrong_waits(replay)


def _wrong_units(replay: DatedSiteReplay) -> Iterator[str]:
    for table in ("stock", "deliveries", "dispatches", "arrivals", "outsourced"):
        for number, row in enumerate(getattr(replay.plan, table), start=2):
            material = replay.materials.get(row.material)
            if material is None or row.unit != material.unit:
                yield f"{table}.csv, row {number}: {row.unit or 'a blank'} is not the unit of {row.material}"


def _wrong_waits(replay: DatedSiteReplay) -> Iterator[str]:
    for number, row in enumerate(replay.plan.shortfalls, start=2):
        if row.kind != "delivery" or (row.item, row.interval) not in replay.service.waits:
            continue
        due, wait = replay.service.waits[row.item, row.interval]
        day, unit = replay.dated.moment(max(replay.now, due - SECOND)).date(), replay.materials[row.item].unit
        if (row.due, row.unit) != (day, unit) or differs(row.days_late, wait / 24):
            yield f"shortfalls.csv, row {number}: it was due on {day}, and has waited {wait / 24:g} days"


CHECKS = (dispatch_times, dates_and_units)
