"""The audit of one site's campaign plan."""

from collections.abc import Iterator
from itertools import groupby

from cascade_planning.audit import timeline
from cascade_planning.audit.report import Report, breaches_of, differs, exceeds, later, mismatches, summed
from cascade_planning.audit.site_replay import SiteReplay
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

MOST_BATCHES = 1_000_000


def audit_campaigns(case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan) -> Report:
    replay = SiteReplay(case, site, targets, plan)
    if breaches := breaches_of([known_names], replay):
        return Report(breaches)
    replay.replay()
    costs = _costs(replay)
    sold = (row for row in plan.deliveries if row.kind == "demand" and targets is None)
    sales = sum(replay.materials[row.material].price * row.quantity for row in sold)
    figures = {"sales": sales, **costs, "service_level": replay.service.level}
    if targets is not None:
        due = sum(row.batches for row in targets.production_targets if row.interval in replay.intervals)
        unmade = sum(batches for key, batches in replay.behind.items() if key[2] == replay.horizon)
        overflow = sum(row.quantity for row in plan.deliveries if row.kind == "overflow")
        figures |= {"target_batches": due, "unmade_batches": unmade, "overflow": overflow}
    if any(row.site == site for row in case.frozen_campaigns):
        figures["frozen_batches_moved"] = _frozen_batches_moved(replay)
    return Report(breaches_of(RULES, replay), sales - sum(costs.values()), figures)


def _costs(replay: SiteReplay) -> dict[str, float]:
    site, plan = replay.site, replay.plan
    changes = (
        replay.changeovers.get((site, line, before, row.task))
        for line in replay.lines
        for before, _, row in replay.sequence(line)
    )
    stores = [store for store in replay.case.storage if store.site == site and not store.on_demand]
    held = [
        (s, replay.days(t), replay.stock.get((s.material, t), 0.0)) for s in stores for t in replay.intervals
    ]
    goals = (
        [row for row in replay.targets.production_targets if row.interval in replay.intervals]
        if replay.targets
        else []
    )
    weights = {
        (row.line, row.task): row.late_penalty for row in sorted(goals, key=lambda row: row.late_penalty)
    }
    overflow = sum(row.quantity for row in plan.deliveries if row.kind == "overflow")
    return {
        "batch_costs": sum(
            replay.line_tasks[site, r.line, r.task].batch_cost * r.batches for r in plan.campaigns
        ),
        "changeover_costs": sum(change.cost for change in changes if change),
        "holding": sum(store.holding_cost * days * level for store, days, level in held),
        "penalties": sum(replay.service.penalties.values())
        + sum(s.safety_penalty * days * max(0.0, s.safety_stock - level) for s, days, level in held)
        + sum(weights[key[:2]] * batches for key, batches in replay.behind.items())
        + overflow * 2 * max((order[4] for order in replay.orders()), default=1.0),
    }


def _frozen_batches_moved(replay: SiteReplay) -> int:
    """A figure and not a rule, because a late delivery or a breakdown is a good reason to move."""
    moved = 0
    for row in (row for row in replay.case.frozen_campaigns if row.site == replay.site):
        cycle = replay.line_tasks[row.site, row.line, row.task].cycle_hours
        starts = [work[3] for work in replay.work if work[:2] == (row.line, row.task)]
        due = (replay.hour(row.start) + k * cycle for k in range(row.batches))
        moved += sum(not any(abs(start - hour) < 0.01 for start in starts) for hour in due)
    return moved


def known_names(replay: SiteReplay) -> Iterator[str]:
    for number, row in enumerate(replay.plan.campaigns, start=2):
        if row.site != replay.site or (row.site, row.line, row.task) not in replay.line_tasks:
            yield f"campaigns.csv, row {number}: {replay.site} has no line {row.line} that runs {row.task}"
        if not 0 < row.batches <= MOST_BATCHES:
            yield f"campaigns.csv, row {number}: a campaign cannot have {row.batches} batches"
    for number, sent in enumerate(replay.plan.deliveries, start=2):
        known = sent.site == replay.site and sent.material in replay.materials
        if not known or sent.interval not in replay.intervals or sent.quantity < 0:
            yield f"deliveries.csv, row {number}: unknown site, material or interval, or a negative amount"


def campaign_length(replay: SiteReplay) -> Iterator[str]:
    for row in replay.plan.campaigns:
        spec = replay.line_tasks[row.site, row.line, row.task]
        end = (
            row.start_hour
            + (row.batches - 1) * spec.cycle_hours
            + (spec.processing_hours or spec.cycle_hours)
        )
        dates = replay.misdated(row.starts, row.start_hour) or replay.misdated(row.ends, row.end_hour)
        if later(abs(end - row.end_hour), 0) or dates or differs(row.quantity, row.batches * spec.batch_size):
            yield f"{_named(row)} ends at hour {end:g}; its end, dates or quantity say otherwise"


def inside_the_horizon(replay: SiteReplay) -> Iterator[str]:
    for row in replay.plan.campaigns:
        if later(0, row.start_hour) or later(row.end_hour, replay.end(replay.horizon)):
            yield f"{_named(row)} is not within hours 0 to {replay.end(replay.horizon):g}"


def changeover(replay: SiteReplay) -> Iterator[str]:
    latest = {work[0]: work for work in reversed(replay.under_way())}
    for line, rows in replay.lines.items():
        stops = replay.stops(replay.site, line)
        for index, (before, end, row) in enumerate(replay.sequence(line)):
            change = replay.changeovers.get((replay.site, line, before, row.task))
            straight_on = _next_start(replay, rows[index - 1]) if index else None
            if not index and line in latest:
                end = latest[line][4]
                straight_on = latest[line][3] + replay.line_tasks[replay.site, line, before].cycle_hours
            if straight_on is not None and before == row.task:
                # A row that carries straight on is the same campaign, written in two parts.
                end = max(end, straight_on) if later(abs(row.start_hour - straight_on), 0) else row.start_hour
            if not timeline.has_room(
                stops, max(end, 0), max(row.start_hour, 0), change.hours if change else 0
            ):
                yield f"{_named(row)} starts before {before or 'the line'} and its changeover are done"


def downtime(replay: SiteReplay) -> Iterator[str]:
    for line, rows in replay.lines.items():
        stops = replay.stops(replay.site, line)
        yield from (
            f"{_named(r)} overlaps downtime"
            for r in rows
            if timeline.clashes(stops, r.start_hour, r.end_hour)
        )


def minimum_campaign(replay: SiteReplay) -> Iterator[str]:
    earlier = {(row.site, row.line, row.last_task): row.last_batches for row in replay.case.lines}
    for line, rows in replay.lines.items():
        for task, group in groupby(rows, lambda row: row.task):
            campaign, spec = list(group), replay.line_tasks[replay.site, line, task]
            batches = sum(row.batches for row in campaign)
            batches += earlier.get((replay.site, line, task), 0) if campaign[0] is rows[0] else 0
            if batches < spec.min_batches and not (campaign[-1] is rows[-1] and _cut_off(replay, rows[-1])):
                yield f"{_named(campaign[0])} has {batches} batches, under its minimum of {spec.min_batches}"


def batch_limit(replay: SiteReplay) -> Iterator[str]:
    for (line, task, interval), batches in replay.finished.items():
        if (most := replay.line_tasks[replay.site, line, task].max_batches) is not None and batches > most:
            yield f"{line} finishes {batches:g} batches of {task} in interval {interval}, over {most}"


def no_negative_stock(replay: SiteReplay) -> Iterator[str]:
    for material, moves in replay.moves.items():
        yield from timeline.shortages(replay.site, material, moves)


def storage_capacity(replay: SiteReplay) -> Iterator[str]:
    for (material, interval), level in replay.stock.items():
        if (most := replay.store(replay.site, material).capacity) is not None and exceeds(level, most):
            yield f"{replay.site} holds {level:g} of {material} after interval {interval}, over {most:g}"


def resource_limit(replay: SiteReplay) -> Iterator[str]:
    held = [(*work[:3], replay.now, work[4]) for work in replay.under_way() if work[4] > replay.now]
    return timeline.overloads(replay, replay.site, [*replay.work, *held])


def deliveries_within_demand(replay: SiteReplay) -> Iterator[str]:
    for (site, material, interval), quantity in replay.service.excess.items():
        yield f"{site} delivers {quantity:g} more {material} than is wanted in interval {interval}"


def forbidden_shortfall(replay: SiteReplay) -> Iterator[str]:
    for (site, material, interval), quantity in replay.service.short.items():
        if replay.targets is None and replay.settings.unmet_demand == "forbid" and exceeds(quantity, 0):
            yield f"{site} is {quantity:g} short of {material} in interval {interval}"


def disposal(replay: SiteReplay) -> Iterator[str]:
    gone = summed(((row.material, row.interval, row.kind), row.quantity) for row in replay.plan.deliveries)
    for (material, interval, kind), quantity in gone.items():
        if kind == "waste" and exceeds(quantity, replay.waste_room(replay.site, material)):
            yield f"no waste lane has room for {quantity:g} of {material} in interval {interval}"
        room = replay.store(replay.site, material).capacity
        full = room is not None and not exceeds(room, replay.stock.get((material, interval), 0.0))
        if kind == "overflow" and (replay.targets is None or not full):
            yield f"{material} overflows in interval {interval}, which only a full store under targets may"


def expired_stock_leaves(replay: SiteReplay) -> Iterator[str]:
    """As much as the enterprise plan writes off, or all that the site has."""
    rows = replay.targets.expiries if replay.targets else ()
    due = summed(((row.material, row.interval), row.quantity) for row in rows)
    gone = summed(
        ((r.material, r.interval), r.quantity) for r in replay.plan.deliveries if r.kind == "expired"
    )
    for key in {**due, **gone}:
        kept = min(due.get(key, 0.0) - gone.get(key, 0.0), replay.stock.get(key, 0.0))
        if exceeds(gone.get(key, 0.0), due.get(key, 0.0)) or exceeds(kept, 0):
            yield f"{due.get(key, 0.0):g} of {key[0]} expire in interval {key[1]}, not {gone.get(key, 0.0):g}"


def site_tables(replay: SiteReplay) -> Iterator[str]:
    plan = replay.plan
    yield from mismatches(
        "stock.csv", summed(((r.material, r.interval), r.quantity) for r in plan.stock), replay.stock
    )
    short = [
        (("delivery", material, interval), q) for (_, material, interval), q in replay.service.short.items()
    ]
    short += [(("production", task, interval), q) for (_, task, interval), q in replay.behind.items()]
    written = summed(((str(row.kind), row.item, row.interval), row.quantity) for row in plan.shortfalls)
    yield from mismatches("shortfalls.csv", written, summed(short))
    loads = timeline.resource_moves(replay, replay.site, replay.work)
    for row in plan.resource_use:
        loads.setdefault(row.resource, []).extend([(row.start_hour, -row.used), (row.end_hour, row.used)])
    for resource, moves in loads.items():
        if wrong := [hour for hour, unexplained in timeline.levels(moves) if differs(unexplained, 0)]:
            yield f"resource_use.csv is wrong for {resource} from hour {wrong[0]:g}"


def _named(row: Campaign) -> str:
    return f"{row.task} on {row.line} from hour {row.start_hour:g}"


def _next_start(replay: SiteReplay, row: Campaign) -> float:
    return row.start_hour + row.batches * replay.line_tasks[row.site, row.line, row.task].cycle_hours


def _cut_off(replay: SiteReplay, row: Campaign) -> bool:
    """Whether no further batch could end within the horizon."""
    spec, stops = replay.line_tasks[row.site, row.line, row.task], replay.stops(row.site, row.line)
    hours, straight_on = spec.processing_hours or spec.cycle_hours, _next_start(replay, row)
    rested = max(straight_on, row.end_hour)
    for interval in replay.intervals:
        if (
            spec.max_batches is None
            or replay.finished.get((row.line, row.task, interval), 0) < spec.max_batches
        ):
            opens, closes = replay.end(interval - 1), replay.end(interval)
            follows = opens < straight_on + hours <= closes
            if follows and not timeline.clashes(stops, straight_on, straight_on + hours):
                return False
            # Half an hour inside the interval, so that the batch plainly ends in it.
            if timeline.has_room(stops, max(rested, opens + 0.5 - hours), closes - 1e-4, hours):
                return False
    return True


RULES = (
    campaign_length,
    inside_the_horizon,
    changeover,
    downtime,
    minimum_campaign,
    batch_limit,
    no_negative_stock,
    storage_capacity,
    resource_limit,
    deliveries_within_demand,
    forbidden_shortfall,
    disposal,
    expired_stock_leaves,
    site_tables,
)
