"""The checks of what runs on a site's lines, and when."""

from collections.abc import Iterator
from itertools import groupby

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import differs, later
from cascade_planning.audit.shared import sequences, timeline
from cascade_planning.audit.shared.clock import SECOND
from cascade_planning.audit.shared.sequences import Run
from cascade_schemas.campaigns import Campaign


def campaign_length(replay: SiteReplay) -> Iterator[str]:
    """A campaign's end, dates and quantity follow from its start and its batches."""
    for row in replay.plan.campaigns:
        spec = replay.spec_of(row)
        last_start = row.start_hour + (row.batches - 1) * spec.cycle_hours
        end = last_start + (spec.processing_hours or spec.cycle_hours)
        misdated = replay.misdated(row.starts, row.start_hour) or replay.misdated(row.ends, row.end_hour)
        miscounted = differs(row.quantity, row.batches * spec.batch_size)
        if later(abs(end - row.end_hour), 0) or misdated or miscounted:
            yield f"{_named(row)} ends at hour {end:g}; its end, dates or quantity say otherwise"


def inside_the_horizon(replay: SiteReplay) -> Iterator[str]:
    """Every campaign lies within the intervals that the site plans. Under format 2 a batch may end later."""
    end = replay.end(replay.horizon)
    for row in replay.plan.campaigns:
        last_start = row.start_hour + (row.batches - 1) * replay.spec_of(row).cycle_hours
        if later(0, row.start_hour) or later(last_start if replay.settings.dated else row.end_hour, end):
            yield f"{_named(row)} is not within hours 0 to {end:g}"


def campaign_sequence(replay: SiteReplay) -> Iterator[str]:
    """A line's campaigns form one sequence, so that two tasks never run on it at once."""
    for rows in replay.lines.values():
        for run, other in sequences.overlaps(_run_of(replay, row) for row in rows):
            yield f"{_run_named(run)} runs at the same time as {_run_named(other)}"


def changeover(replay: SiteReplay) -> Iterator[str]:
    """A campaign waits for the batch before it, and for a changeover that no downtime interrupts."""
    for line, rows in replay.lines.items():
        runs = [_run_of(replay, row) for row in rows]
        for run, before in sequences.early_starts(replay, replay.site, line, runs):
            yield f"{_run_named(run)} starts before {before or 'the line'} and its changeover are done"


def downtime(replay: SiteReplay) -> Iterator[str]:
    """No campaign overlaps downtime, a shutdown, the hours off shift or the past."""
    for line, rows in replay.lines.items():
        stops = replay.stops(replay.site, line)
        for row in rows:
            if timeline.clashes(stops, row.start_hour, row.end_hour):
                yield f"{_named(row)} overlaps downtime"


def movable_downtime(replay: SiteReplay) -> Iterator[str]:
    """Only downtime that has a window is moved, and it starts within its window."""
    placed = {(r.site, r.equipment, r.kind, r.earliest): r.starts for r in replay.plan.placed_downtime}
    for row in replay.case.downtime:
        if row.site != replay.site or row.equipment not in replay.line_names or not row.latest_start:
            continue
        start, latest = replay.hour(placed.pop(row.identity(), row.start)), replay.hour(row.latest_start)
        earliest = min(max(replay.hour(row.start), replay.now), latest)
        if later(start, latest) or later(earliest, start + SECOND):
            yield f"the {row.kind} of {row.equipment} must start from {row.start} to {row.latest_start}"
    for _, equipment, kind, earliest_start in placed:
        yield f"the {kind} of {equipment} from {earliest_start} cannot be moved"


def pinned_campaigns(replay: SiteReplay) -> Iterator[str]:
    """Every pinned batch within the horizon starts when it is pinned, to a hundredth of an hour."""
    starts = {(work.equipment, work.task, work.mode, round(work.start * 100)) for work in replay.work}
    for site, pin in timeline.pinned_batches(replay):
        if site != replay.site or later(pin.end, replay.end(replay.horizon)):
            continue
        near = {(pin.equipment, pin.task, pin.mode, round(pin.start * 100) + step) for step in (-1, 0, 1)}
        if near.isdisjoint(starts):
            yield f"{pin.task} is pinned on {pin.equipment} at hour {pin.start:g}"


def minimum_campaign(replay: SiteReplay) -> Iterator[str]:
    """A campaign has its minimum of batches, unless the horizon cuts it off."""
    earlier = {(row.site, row.line, row.last_task): row.last_batches for row in replay.case.lines}
    for line, rows in replay.lines.items():
        for task, group in groupby(rows, lambda row: row.task):
            campaign, least = list(group), replay.line_tasks[replay.site, line, task].min_batches
            batches = sum(row.batches for row in campaign)
            if campaign[0] is rows[0]:
                batches += earlier.get((replay.site, line, task), 0)
            is_first, is_last = campaign[0] is rows[0], campaign[-1] is rows[-1]
            if batches >= least or replay.minimum_is_waived(line, task, is_first, is_last):
                continue
            if not is_last or _has_room_for_more(replay, rows[-1]):
                yield f"{_named(campaign[0])} has {batches} batches, under its minimum of {least}"


def _has_room_for_more(replay: SiteReplay, row: Campaign) -> bool:
    """Whether a further batch could end within the horizon."""
    not_full = (
        interval
        for interval in replay.intervals
        if replay.finished.get((row.line, row.task, interval), 0)
        < replay.max_batches(row.line, row.task, interval)
    )
    return sequences.has_room_for_more(replay, _run_of(replay, row), not_full)


def batch_limit(replay: SiteReplay) -> Iterator[str]:
    """No more of a task's batches end in an interval than its `max_batches`."""
    for (line, task, interval), batches in replay.finished.items():
        most = replay.max_batches(line, task, interval)
        if interval <= replay.horizon and batches > most:
            yield f"{line} finishes {batches:g} batches of {task} in interval {interval}, over {most}"


def resource_limit(replay: SiteReplay) -> Iterator[str]:
    """No renewable resource is used beyond its capacity at any instant, counting the batches under way."""
    held = [work._replace(start=replay.now) for work in replay.under_way() if work.end > replay.now]
    if replay.settings.dated:
        return timeline.overloads(replay, replay.site, replay.work, held)
    return timeline.overloads(replay, replay.site, [*replay.work, *held])


def bulk_limit(replay: SiteReplay) -> Iterator[str]:
    """The batches use up no more of a consumable resource than there is."""
    return timeline.overspent(replay, replay.site, replay.work)


def _run_of(replay: SiteReplay, row: Campaign) -> Run:
    return Run(replay.spec_of(row), row.mode, row.start_hour, row.end_hour, row.batches)


def _run_named(run: Run) -> str:
    return f"{run.spec.task} on {run.spec.line} from hour {run.start:g}"


def _named(row: Campaign) -> str:
    return f"{row.task} on {row.line} from hour {row.start_hour:g}"
