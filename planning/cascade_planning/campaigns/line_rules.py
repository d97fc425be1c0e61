"""The campaign model's rules for lines and resources."""

import math
from collections import Counter

from cascade_planning.campaigns.data.line import Line
from cascade_planning.campaigns.variables import CampaignModel
from cascade_planning.solver.model import Term, total


def set_ups_carry_over(model: CampaignModel) -> None:
    for line in model.sequenced():
        model.require(total(model.set_up[line.name, model.site.first - 1].values()) == 1)
        for interval in model.site.intervals:
            changes = model.changes[line.name, interval]
            for task, after in model.set_up[line.name, interval].items():
                away = total(change for (before, _), change in changes.items() if before == task)
                before = model.set_up[line.name, interval - 1][task]
                model.require(before + model.into(line, interval, task) == away + after)
            model.count(
                "costs", total(line.changeover(*pair)[1] * change for pair, change in changes.items())
            )


def batches_need_their_set_up(model: CampaignModel) -> None:
    for line in model.sequenced():
        for interval in model.site.intervals:
            for task, batches in model.batches[line.name, interval].items():
                entered = model.into(line, interval, task)
                ready = model.set_up[line.name, interval - 1][task] + entered
                model.require(batches <= model.most[line.name, interval] * ready)
                model.require(batches >= entered)


def changeovers_form_one_sequence(model: CampaignModel) -> None:
    """A token leaves the opening set-up for each campaign, which rules out a loop that is never entered."""
    for line in model.sequenced():
        for interval in model.site.intervals:
            most, opening = model.most[line.name, interval], model.set_up[line.name, interval - 1]
            if most < 2 or len(opening) < 3:
                continue
            changes = model.changes[line.name, interval]
            most = min(most, len(line.steps)) if model.buffer else most
            tokens = {pair: model.variable(interval) for pair in changes}
            for pair, change in changes.items():
                model.require(tokens[pair] <= most * change)
            for task in line.steps:
                kept = total(t if pair[1] == task else -t for pair, t in tokens.items() if task in pair)
                model.require(kept + most * opening[task] >= model.into(line, interval, task))
                if model.buffer:
                    model.require(model.into(line, interval, task) <= 1)


def a_lone_batch_leaves_its_set_up(model: CampaignModel) -> None:
    """True of every plan already, where an interval has room for one batch. It tightens the relaxation."""
    for line in model.sequenced():
        for interval in (t for t in model.site.intervals if model.most[line.name, t] == 1):
            for task, batches in model.batches[line.name, interval].items():
                model.require(batches <= model.set_up[line.name, interval][task])


def campaigns_reach_their_minimum(model: CampaignModel) -> None:
    for line in model.sequenced():
        for task, step in line.steps.items():
            if (least := step.row.min_batches) <= 1:
                continue
            says = f"a campaign of {task} on {line.name} has at least {least} batches"
            owed = 0.0 if line.last_task else least * model.set_up[line.name, model.site.first - 1][task]
            for interval in model.site.intervals:
                due = (
                    owed + least * model.into(line, interval, task) - model.batches[line.name, interval][task]
                )
                owed = model.variable(interval)
                model.require(owed >= due, says)
                model.require(owed <= least * model.set_up[line.name, interval][task])


def work_fits_the_line(model: CampaignModel) -> None:
    """The first batch to end in an interval, and its changeover, may have begun in an earlier one."""
    site = model.site
    finish = model.variable(site.count) if site.aim == "earliest_finish" else None
    model.count("finish", 0.0 if finish is None else finish)
    for line in site.lines:
        longest = max(max(step.processing, step.row.cycle_hours) for step in line.ways.values())
        longest += max((hours for hours, _ in line.changeovers.values()), default=0.0)
        begun: Term = 0.0
        for interval in site.intervals:
            free, batches = model.free_hours(line, interval), model.batches[line.name, interval]
            inside = model.buffer == 1 and 2 * longest <= site.calendar.hours(interval)
            ahead = 0.0 if inside or interval == site.count else model.variable(interval, high=longest)
            day = site.calendar.last_day(interval)
            says = f"line {line.name} has {free:g} hours, for batches and changeovers, "
            says += f"in the interval ending {day}"
            model.require(_work(model, line, interval) - begun + ahead <= free, says)
            model.require(total(batches.values()) <= model.most[line.name, interval], says)
            for step, count in model.made(line, interval):
                model.count("costs", step.cost * count)
                model.count("busy", step.row.cycle_hours * count)
            if finish is not None:
                model.require(
                    total(batches.values())
                    <= model.most[line.name, interval] * (used := model.binary(interval))
                )
                model.require(
                    finish >= site.calendar.start(interval) * used + _work(model, line, interval) - begun
                )
            begun = ahead


def batches_stay_under_their_limit(model: CampaignModel) -> None:
    for line in model.site.lines:
        for task, step in line.steps.items():
            for interval in model.site.intervals if step.row.max_batches is not None else ():
                says = f"line {line.name} has max_batches {step.row.max_batches} for {task}"
                model.require(model.batches[line.name, interval][task] <= step.row.max_batches, says)


def each_batch_has_one_mode(model: CampaignModel) -> None:
    for (line, interval, task), modes in model.in_mode.items():
        if modes:
            model.require(total(modes.values()) <= model.batches[line, interval][task])


def pinned_batches_are_made(model: CampaignModel) -> None:
    calendar = model.site.calendar
    for line in model.site.lines:
        pins = Counter(
            (s.row.task, s.mode, calendar.first_ending_from(at + s.processing)) for s, at in line.pinned()
        )
        for (task, mode, interval), count in pins.items():
            made = next(
                n for step, n in model.made(line, interval) if (step.row.task, step.mode) == (task, mode)
            )
            says = f"{count} batches of {task} are pinned on {line.name} by {calendar.last_day(interval)}"
            model.require(made >= count, says)


def resources_cover_the_work(model: CampaignModel) -> None:
    """On average up to each interval's end. `dispatch` holds the limit at every instant."""
    site = model.site
    for resource, limits in site.resources.items():
        load: Term = 0.0
        spans = list(zip(limits, [*(hour for hour, _ in limits[1:]), math.inf], strict=True))
        for interval in site.intervals:
            made = (pair for line in site.lines for pair in model.made(line, interval))
            work = total(
                step.renewable_use[resource] * step.processing * n
                for step, n in made
                if resource in step.renewable_use
            )
            before, load, end = load, model.variable(interval), site.calendar.end(interval)
            model.require(load == before + work)
            hours = (
                (min(end, until) - max(site.calendar.now, since), most) for (since, most), until in spans
            )
            if math.isfinite(room := sum(length * most for length, most in hours if length > 0)):
                model.require(load <= room, f"{site.name} has only so much {resource} at a time")
    for resource, row in site.bulk.items():
        made = (pair for line in site.lines for t in site.intervals for pair in model.made(line, t))
        if row.capacity is not None:
            used = total(
                step.consumable_use[resource] * n for step, n in made if resource in step.consumable_use
            )
            model.require(used <= row.capacity, f"{site.name} has {row.capacity:g} of {resource} in all")


def production_targets_are_met_or_charged(model: CampaignModel) -> None:
    for (line, task), due in model.site.target_batches.items():
        lead: Term = 0.0
        for interval in model.site.intervals:
            ahead, behind = model.variable(interval), model.variable(interval)
            model.require(ahead - behind == lead + model.batches[line, interval][task] - due.get(interval, 0))
            model.count("costs", model.site.target_penalty[line, task] * behind)
            lead = ahead - behind


def _work(model: CampaignModel, line: Line, interval: int) -> Term:
    """From one batch's end to the next is a cycle, or a changeover and the whole processing time."""
    hours = [step.row.cycle_hours * count for step, count in model.made(line, interval)]
    for (before, after), change in model.changes.get((line.name, interval), {}).items():
        fill = min(step.processing - step.row.cycle_hours for step in line.modes(after))
        hours.append((line.changeover(before, after)[0] + fill) * change)
    return total(hours)
