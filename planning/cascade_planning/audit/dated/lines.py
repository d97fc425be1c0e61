"""The checks of what runs on the lines, and when."""

from collections.abc import Iterator
from itertools import groupby

from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.shared import sequences, timeline
from cascade_planning.audit.shared.clock import SECOND
from cascade_planning.audit.shared.sequences import Run


def line_hours(replay: OrderReplay) -> Iterator[str]:
    """Two tasks never run on a line at once."""
    for runs in replay.runs.values():
        for run, other in sequences.overlaps(runs):
            yield f"{_named(replay, run)} runs at the same time as {_named(replay, other)}"


def changeovers(replay: OrderReplay) -> Iterator[str]:
    """A campaign waits for the batch before it, and for a changeover that no downtime interrupts."""
    for (site, line), runs in replay.runs.items():
        # An order starts on a whole second, which a cycle need not end on.
        for run, before in sequences.early_starts(replay, site, line, runs, slack=SECOND):
            yield f"{_named(replay, run)} starts before {before or 'the line'} and its changeover are done"


def downtime(replay: OrderReplay) -> Iterator[str]:
    """No campaign overlaps downtime, a shutdown or the hours off shift."""
    for (site, line), runs in replay.runs.items():
        stops = replay.stops(site, line)
        for run in runs:
            if timeline.clashes(stops, run.start, run.end):
                yield f"{_named(replay, run)} overlaps downtime, or hours off shift"


def minimum_campaign(replay: OrderReplay) -> Iterator[str]:
    """A campaign has its minimum of batches, unless it is already under way or the horizon cuts it off."""
    begun = {
        (row.site, row.line): row.last_task for row in replay.case.lines if row.last_batches or row.last_start
    }
    for line, runs in replay.runs.items():
        campaigns = [list(group) for _, group in groupby(runs, lambda run: run.spec.task)]
        if runs[0].spec.task == begun.get(line):
            del campaigns[0]
        for campaign in campaigns:
            batches, least = sum(run.batches for run in campaign), campaign[0].spec.min_batches
            if batches < least and (campaign is not campaigns[-1] or _could_go_on(replay, runs[-1])):
                yield f"{_named(replay, campaign[0])} has {batches} batches, under its minimum of {least}"


def batch_limit(replay: OrderReplay) -> Iterator[str]:
    """No more of a task's batches end in an interval than its `max_batches` at that date."""
    for (site, line, task, interval), batches in replay.finished.items():
        most = replay.limits.max_batches(site, line, task, interval)
        if batches > most:
            what = f"{line} at {site} finishes {batches} batches of {task}"
            yield f"{what} {replay.during(interval)}, over {most:g}"


def resource_limit(replay: OrderReplay) -> Iterator[str]:
    """No renewable resource is used beyond its capacity at any instant, counting the batches under way."""
    for site, work in replay.work.items():
        begun = [batch for batch in sequences.under_way(replay, site) if batch.end > replay.now]
        yield from timeline.overloads(
            replay, site, work, [batch._replace(start=replay.now) for batch in begun]
        )


def bulk_limit(replay: OrderReplay) -> Iterator[str]:
    """The batches of the whole horizon use up no more of a consumable resource than there is."""
    for site, work in replay.work.items():
        yield from timeline.overspent(replay, site, work)


def _could_go_on(replay: OrderReplay, run: Run) -> bool:
    key = run.spec.site, run.spec.line, run.spec.task
    not_full = (
        interval
        for interval in replay.intervals
        if replay.finished.get((*key, interval), 0) < replay.limits.max_batches(*key, interval)
    )
    return sequences.has_room_for_more(replay, run, not_full)


def _named(replay: OrderReplay, run: Run) -> str:
    return f"{run.spec.task} on {run.spec.line} at {run.spec.site} from {replay.when(run.start)}"
