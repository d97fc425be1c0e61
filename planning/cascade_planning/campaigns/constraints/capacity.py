"""The hours of lines, the limits on batches, and resources."""

import math
from collections import Counter

from cascade_planning.campaigns.constraints.keys import LineKey, PinKey, ResourceKey, TaskKey
from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.variables import Variables
from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, Term, constraint


def _explain_hours(data: CampaignData, key: LineKey) -> str:
    hours, day = data.free_hours[key.line, key.interval], data.site.calendar.last_day(key.interval)
    return f"line {key.line} has {hours:g} hours, for batches and changeovers, in the interval ending {day}"


@constraint(_explain_hours)
def downtime(data: CampaignData, v: Variables) -> Rows:
    """Batches and changeovers fit the hours that downtime leaves. The first batch to end in an interval, and
    its changeover, may have begun in an earlier one.

        hours[l, t] = sum(cycle[l, i, o] * batches[l, t, i, o] for i, o)
            + sum(lost[l, i, j] * changeovers[l, t, i, j] for i, j)
        lost[l, i, j] = changeover_hours[l, i, j] + min(processing[l, j, o] - cycle[l, j, o] for o)
        hours[l, t] - head_start[l, t-1] + head_start[l, t] <= free_hours[l, t]
        sum(batches[l, t, i] for i) <= most[l, t]
    """
    for line in data.site.lines:
        for t in data.site.intervals:
            before, after = v.head_start.get((line.name, t - 1), 0.0), v.head_start.get((line.name, t), 0.0)
            hours = v.hours(line, t) - before + after
            yield LineKey("hours", line.name, t), hours <= data.free_hours[line.name, t]
            batches = total(batches for _, batches in v.made(line, t))
            yield LineKey("count", line.name, t), batches <= data.most_batches[line.name, t]


@constraint()
def finish_hour(data: CampaignData, v: Variables) -> Rows:
    """Under the objective `earliest_finish`, the plan ends no sooner than the work of any interval in use.

    sum(batches[l, t, i] for i) <= most[l, t] * line_used[l, t]
    finish >= start[t] * line_used[l, t] + hours[l, t] - head_start[l, t-1]
    """
    site = data.site
    if not v.finish:
        return
    for line in site.lines:
        for t in site.intervals:
            used, batches = v.line_used[line.name, t], total(batches for _, batches in v.made(line, t))
            yield LineKey("used", line.name, t), batches <= data.most_batches[line.name, t] * used
            hours = v.hours(line, t) - v.head_start.get((line.name, t - 1), 0.0)
            yield LineKey("end", line.name, t), v.finish[site.name,] >= site.calendar.start(t) * used + hours


def _explain_batch_limit(data: CampaignData, key: TaskKey) -> str:
    site = data.site
    most = site.limits.max_batches(
        site.ways[site.name, key.line, key.task, ""], site.interval_of(key.interval)
    )
    return f"line {key.line} has max_batches {most} for {key.task}"


@constraint(_explain_batch_limit)
def batch_limit(data: CampaignData, v: Variables) -> Rows:
    """A task may have a limit on the batches that end in one interval.

    sum(batches[l, t, i] for t in T) <= max_batches[l, T, i]
    """
    for line in data.site.lines:
        for task, step in line.steps.items():
            if not step.limited:
                continue
            for interval, buckets in data.buckets_of.items():
                most = data.site.limits.max_batches(step.row, interval)
                if most < math.inf:
                    batches = total(v.task_batches(line, t, task) for t in buckets)
                    yield TaskKey("most", line.name, buckets[-1], task), batches <= most


def _pinned_batches(site: Site) -> Counter[PinKey]:
    counts = Counter[PinKey]()
    for line in site.lines:
        for step, start in line.pinned():
            interval = site.calendar.first_ending_from(start + step.processing)
            counts[PinKey(line.name, interval, step.task, step.mode)] += 1
    return counts


def _explain_pins(data: CampaignData, key: PinKey) -> str:
    count, day = _pinned_batches(data.site)[key], data.site.calendar.last_day(key.interval)
    return f"{count} batches of {key.task} are pinned on {key.line} by {day}"


@constraint(_explain_pins)
def pinned_campaigns(data: CampaignData, v: Variables) -> Rows:
    """Pinned batches are made, each in the interval in which it ends.

    batches[l, t, i, o] >= pinned[l, t, i, o]
    """
    for key, count in _pinned_batches(data.site).items():
        yield key, v.batches[key] >= count


def _explain_renewable(data: CampaignData, key: ResourceKey) -> str:
    return f"{data.site.name} has only so much {key.resource} at a time" if key.kind == "limit" else ""


@constraint(_explain_renewable)
def resource_limit(data: CampaignData, v: Variables) -> Rows:
    """A renewable resource covers the work on average, up to each interval's end. The dispatcher holds the
    limit at every instant.

        resource_hours[r, t] == resource_hours[r, t-1]
            + sum(use[r, l, i, o] * processing[l, i, o] * batches[l, t, i, o] for l, i, o)
        resource_hours[r, t] <= the integral of capacity[r] from the present to the end of t
    """
    site = data.site
    for resource in site.renewables:
        for t in site.intervals:
            added = total(
                step.renewable_use[resource] * step.processing * batches
                for line in site.lines
                for step, batches in v.made(line, t)
                if resource in step.renewable_use
            )
            so_far, before = v.resource_hours[resource, t], v.resource_hours.get((resource, t - 1), 0.0)
            yield ResourceKey("total", resource, t), so_far == before + added
            available = _available_hours(site, resource, site.calendar.end(t))
            if math.isfinite(available):
                yield ResourceKey("limit", resource, t), so_far <= available


def _available_hours(site: Site, resource: str, end: float) -> float:
    capacities, available = site.renewables[resource], 0.0
    untils = [*(hour for hour, _ in capacities[1:]), math.inf]
    for (since, capacity), until in zip(capacities, untils, strict=True):
        hours = min(end, until) - max(site.calendar.now, since)
        if hours > 0:
            available += hours * capacity
    return available


def _explain_consumable(data: CampaignData, key: ResourceKey) -> str:
    return f"{data.site.name} has {data.site.consumables[key.resource].capacity:g} of {key.resource} in all"


@constraint(_explain_consumable)
def bulk_limit(data: CampaignData, v: Variables) -> Rows:
    """A consumable resource lasts the whole horizon.

    sum(use[r, l, i, o] * batches[l, t, i, o] for l, t, i, o) <= capacity[r]
    """
    site = data.site
    for resource, row in site.consumables.items():
        if row.capacity is None:
            continue
        used: list[Term] = []
        for line in site.lines:
            for t in site.intervals:
                made = v.made(line, t)
                used += [s.consumable_use[resource] * n for s, n in made if resource in s.consumable_use]
        yield ResourceKey("limit", resource, site.last), total(used) <= row.capacity
