"""Keep a format 1 site's new campaigns close to those in force. Under format 2 its orders do that."""

from collections import Counter
from collections.abc import Iterable, Sequence

from cascade_planning.campaigns.data.line import FixedCampaign, Line
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, timed_runs
from cascade_planning.domain.time_grid import INSTANT
from cascade_schemas.campaigns import Campaign

EARLIEST = 2
"""The intervals by which a batch in force may precede a target, and still be taken to be for it."""
LEAST_CHARGE = 0.01


def amended_agenda(site: Site, in_force: Sequence[Campaign]) -> Agenda:
    """The campaigns at their times, without the batches that no target wants and with those that are new."""
    lines = []
    for line in site.lines:
        kept, missing = _matched(site, line, _batches(site, line, in_force))
        campaigns = _joined(line, kept)
        for (task, interval), batches in sorted(missing.items(), key=lambda pair: pair[0][1]):
            _add(site, line, campaigns, task, interval, batches)
        lines.append(timed_runs(site, line, campaigns))
    return Agenda(tuple(lines))


def cost_of_changes(site: Site, before: Sequence[Campaign], after: Sequence[Campaign]) -> float:
    """`change_penalty` on the cost of each batch that no longer starts when it did."""
    cost = 0.0
    for line in site.lines:
        gone = Counter(_batches(site, line, before)) - Counter(_batches(site, line, after))
        cost += sum(max(line.ways[batch.task, batch.mode].cost, LEAST_CHARGE) for batch in gone)
    return site.case.settings.change_penalty * cost


def _batches(site: Site, line: Line, campaigns: Iterable[Campaign]) -> list[FixedCampaign]:
    """Those that have yet to start, one by one and in order."""
    batches = []
    for row in campaigns:
        step = line.ways.get((row.task, row.mode))
        if step and row.line == line.name:
            starts = (round(row.start_hour + number * step.cycle, 9) for number in range(row.batches))
            batches += [FixedCampaign(start, row.task, row.mode, 1) for start in starts]
    return sorted(batch for batch in batches if batch.start >= site.calendar.now - INSTANT)


def _interval(site: Site, line: Line, batch: FixedCampaign) -> int:
    return site.calendar.first_ending_from(batch.start + line.ways[batch.task, batch.mode].processing)


def _matched(
    site: Site, line: Line, batches: list[FixedCampaign]
) -> tuple[list[FixedCampaign], Counter[tuple[str, int]]]:
    """The batches that a target wants, and by task and interval the targets that have none."""
    missing: Counter[tuple[str, int]] = Counter()
    for task in line.steps:
        for interval, count in site.target_batches.get((line.name, task), {}).items():
            missing[task, interval] = count
    kept, left = [], batches
    for early in range(EARLIEST + 1):
        unwanted = []
        for batch in left:
            target = batch.task, _interval(site, line, batch) + early
            if missing[target]:
                missing[target] -= 1
                kept.append(batch)
            else:
                unwanted.append(batch)
        left = unwanted
    return sorted(kept), +missing


def _joined(line: Line, batches: list[FixedCampaign]) -> list[FixedCampaign]:
    campaigns: list[FixedCampaign] = []
    for batch in batches:
        last = campaigns[-1] if campaigns else None
        if last and last[1:3] == batch[1:3] and abs(_next_start(line, last) - batch.start) < INSTANT:
            campaigns[-1] = last._replace(batches=last.batches + 1)
        else:
            campaigns.append(batch)
    return campaigns


def _add(
    site: Site, line: Line, campaigns: list[FixedCampaign], task: str, interval: int, batches: int
) -> None:
    """They lengthen a campaign of their task in the interval, or else follow its last campaign."""
    opens, closes = site.calendar.start(interval), site.calendar.end(interval)
    before = [index for index, each in enumerate(campaigns) if each.start < closes - INSTANT]
    for index in reversed(before):
        if campaigns[index].task == task and _next_start(line, campaigns[index]) > opens:
            campaigns[index] = campaigns[index]._replace(batches=campaigns[index].batches + batches)
            return
    start = max(opens, campaigns[before[-1]].start) if before else opens
    campaigns.insert(len(before), FixedCampaign(start, task, "", batches))


def _next_start(line: Line, campaign: FixedCampaign) -> float:
    return campaign.start + campaign.batches * line.ways[campaign.task, campaign.mode].cycle
