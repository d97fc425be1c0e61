"""The audit of one site's campaign plan."""

from collections.abc import Iterator
from itertools import groupby

from cascade_planning.audit.campaigns import site_goods
from cascade_planning.audit.campaigns.figures import objective_and_figures
from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import Report, breaches_of, differs, later, mismatches, summed
from cascade_planning.audit.shared import timeline
from cascade_planning.audit.shared.facts import SECOND
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

MOST_BATCHES = 1_000_000


def audit_campaigns(case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan) -> Report:
    return replayed(case, site, targets, plan)[1]


def replayed(
    case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan
) -> tuple[SiteReplay, Report]:
    replay = SiteReplay(case, site, targets, plan)
    if breaches := breaches_of([known_names], replay):
        return replay, Report(breaches)
    replay.replay()
    return replay, Report(breaches_of(RULES, replay), *objective_and_figures(replay))


def known_names(replay: SiteReplay) -> Iterator[str]:
    for number, row in enumerate(replay.plan.campaigns, start=2):
        if row.site != replay.site or not replay.spec(row.site, row.line, row.task, row.mode):
            yield f"campaigns.csv, row {number}: {replay.site} has no line {row.line} that runs {row.task} so"
        if not 0 < row.batches <= MOST_BATCHES:
            yield f"campaigns.csv, row {number}: a campaign cannot have {row.batches} batches"
    bought_in = {row.material for row in replay.case.outsourcing if row.site == replay.site}
    for table in ("deliveries", "dispatches", "arrivals", "outsourced"):
        for number, sent in enumerate(getattr(replay.plan, table), start=2):
            known = sent.site == replay.site and sent.material in (
                bought_in if table == "outsourced" else replay.materials
            )
            if (
                not known
                or getattr(sent, "interval", replay.first) not in replay.intervals
                or sent.quantity < 0
            ):
                yield f"{table}.csv, row {number}: unknown site, material or interval, or a negative amount"


def campaign_length(replay: SiteReplay) -> Iterator[str]:
    for row in replay.plan.campaigns:
        spec = replay.way(row)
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
    latest = {work.equipment: work for work in replay.under_way()}
    for line, rows in replay.lines.items():
        stops, mode, straight_on = replay.stops(replay.site, line), "", None
        for index, (before, end, row) in enumerate(replay.sequence(line)):
            change = replay.changeovers.get((replay.site, line, before, row.task))
            if index:
                mode, straight_on = rows[index - 1].mode, _next_start(replay, rows[index - 1])
            elif (work := latest.get(line)) and (spec := replay.spec(replay.site, line, before, work.mode)):
                mode, straight_on, end = work.mode, work.start + spec.cycle_hours, work.end
            if straight_on is not None and before == row.task:
                # A row that carries straight on is the same campaign, written in two parts.
                same = mode == row.mode and not later(abs(row.start_hour - straight_on), 0)
                end = row.start_hour if same else max(end, straight_on)
            if not timeline.has_room(
                stops, max(end, 0), max(row.start_hour, 0), change.hours if change else 0
            ):
                yield f"{_named(row)} starts before {before or 'the line'} and its changeover are done"


def movable_downtime(replay: SiteReplay) -> Iterator[str]:
    lines = {key[1] for key in replay.line_tasks if key[0] == replay.site}
    placed = {(r.site, r.equipment, r.kind, r.earliest): r.starts for r in replay.plan.placed_downtime}
    for row in replay.case.downtime:
        if row.site == replay.site and row.equipment in lines and row.latest_start:
            latest, start = replay.hour(row.latest_start), replay.hour(placed.pop(row.identity(), row.start))
            if later(start, latest) or later(
                min(max(replay.hour(row.start), replay.now), latest), start + SECOND
            ):
                yield f"the {row.kind} of {row.equipment} must start from {row.start} to {row.latest_start}"
    yield from (f"the {key[2]} of {key[1]} from {key[3]} cannot be moved" for key in placed)


def pinned_campaigns(replay: SiteReplay) -> Iterator[str]:
    starts = {(w.equipment, w.task, w.mode, round(w.start * 100)) for w in replay.work}
    for site, pin in timeline.pinned_batches(replay):
        kept = any(
            (pin.equipment, pin.task, pin.mode, round(pin.start * 100) + d) in starts for d in (0, -1, 1)
        )
        if site == replay.site and not later(pin.end, replay.end(replay.horizon)) and not kept:
            yield f"{pin.task} is pinned on {pin.equipment} at hour {pin.start:g}"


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


def resource_limit(replay: SiteReplay) -> Iterator[str]:
    held = [work._replace(start=replay.now) for work in replay.under_way() if work.end > replay.now]
    return timeline.overloads(replay, replay.site, [*replay.work, *held])


def bulk_limit(replay: SiteReplay) -> Iterator[str]:
    return timeline.overspent(replay, replay.site, replay.work)


def site_tables(replay: SiteReplay) -> Iterator[str]:
    plan = replay.plan
    yield from mismatches(
        "stock.csv", summed(((r.material, r.interval), r.quantity) for r in plan.stock), replay.stock
    )
    sent = (row for row in plan.deliveries if row.kind == "demand")
    totals = (
        summed(((r.material, r.interval), r.quantity) for r in rows) for rows in (sent, plan.dispatches)
    )
    yield from mismatches("deliveries.csv", *totals)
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
    return row.start_hour + row.batches * replay.way(row).cycle_hours


def _cut_off(replay: SiteReplay, row: Campaign) -> bool:
    """Whether no further batch could end within the horizon."""
    spec, stops = replay.way(row), replay.stops(row.site, row.line)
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
    movable_downtime,
    pinned_campaigns,
    minimum_campaign,
    batch_limit,
    resource_limit,
    bulk_limit,
    site_goods.no_negative_stock,
    site_goods.lots_are_good_and_released,
    site_goods.expired_stock_leaves,
    site_goods.storage_capacity,
    site_goods.closing_stock,
    site_goods.deliveries_within_demand,
    site_goods.forbidden_shortfall,
    site_goods.dispatches_suit_their_lane,
    site_goods.arrivals_were_promised,
    site_goods.outsourcing_limits,
    site_goods.disposal,
    site_tables,
)
