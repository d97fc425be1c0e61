"""The case to replan from: the facts, moved on to the present, with the last plan to keep to."""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

from cascade_planning.campaigns.data.site import Site
from cascade_planning.coordination.replan.history import Made, batches_made, extended, planned_batches
from cascade_planning.coordination.replan.stores import Stores
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas import rows
from cascade_schemas.actuals import Actuals, Journal
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan


def at_present(
    facts: Case,
    actuals: Actuals,
    journal: Journal,
    last: EnterprisePlan | None,
    campaigns: Mapping[str, CampaignPlan],
) -> tuple[Case, Journal]:
    """`journal` is the one that came with `last`. The present is the time of the latest actual."""
    times = [row.time for table in actuals.tables() for row in getattr(actuals, table)]
    now = max([*times, *filter(None, [facts.settings.now])], default=None)
    case = facts.model_copy(update={"settings": facts.settings.model_copy(update={"now": now})})
    case = case.model_copy(update={"demand": _pooled_demand(facts)})
    calendar, before = TimeGrid(case.settings), journal.hour
    journal = extended(journal, case, last, campaigns)
    made = batches_made(case, journal, actuals)
    changes: dict[str, Any] = kept_to(case, last, [b for b in made if b.start >= before - INSTANT])
    if times or calendar.now:
        stores = Stores(case, journal, actuals, made)
        lines, stops = _lines(case, calendar, made, campaigns)
        stops += [
            rows.Downtime(site=o.site, equipment=o.equipment, start=o.time, hours=o.hours)
            for o in actuals.outages
        ]
        changes |= {
            "stock": stores.stock(),
            "demand": tuple(_open_demand(case, calendar, stores)),
            "lines": lines,
            "downtime": _distinct(
                [*_begun(case, journal), *stops, *_busy_units(case, calendar, made, stores)]
            ),
            "running_batches": () if calendar.now else case.running_batches,
            "firm_batches": tuple(_still_firm(case, calendar, made)),
        }
    return case.model_copy(update=changes), journal


def frozen_campaigns(case: Case, site: str, last: CampaignPlan) -> tuple[rows.FrozenCampaign, ...]:
    """What is left of the campaigns under way, and the batches that start within `frozen_days`."""
    calendar = TimeGrid(case.settings)
    thaws, frozen = calendar.now + 24 * case.settings.frozen_days, []
    pinned = {
        (line.name, round(start, 3)) for line in Site(case, site, None).lines for _, start in line.pinned()
    }
    free = (
        pair
        for pair in planned_batches(case, {site: last})
        if (pair[1].line, round(pair[1].start_hour, 3)) not in pinned
    )
    for pairs in grouped(free, lambda pair: pair[0]).values():
        batches = [batch for _, batch in pairs]
        begun = batches[0].start_hour < calendar.now - INSTANT
        if left := [
            b for b in batches if calendar.now - INSTANT <= b.start_hour and (begun or b.start_hour < thaws)
        ]:
            start = calendar.moment(left[0].start_hour)
            frozen.append(
                rows.FrozenCampaign(
                    site=site,
                    line=left[0].line,
                    task=left[0].task,
                    start=start,
                    batches=len(left),
                    mode=left[0].mode,
                )
            )
    return tuple(frozen)


def kept_to(case: Case, last: EnterprisePlan | None, started: Sequence[Made] = ()) -> dict[str, Any]:
    """The last plan as tables of the case. Batches started since then come off its earliest targets."""
    if last is None:
        return {}
    calendar = TimeGrid(case.settings)
    able, lanes = {row.identity() for row in case.line_tasks}, {lane.identity() for lane in case.lanes}
    done, production = Counter(batch.step.identity() for batch in started), []
    for row in sorted(last.production, key=lambda row: row.interval):
        key = row.site, row.line, row.task
        left, done[key] = max(0, row.batches - done[key]), max(0, done[key] - row.batches)
        if key in able and row.interval in calendar.intervals:
            production.append(
                rows.LastProduction(
                    site=row.site, line=row.line, task=row.task, interval=row.interval, batches=left
                )
            )
    sent = grouped(last.shipments, lambda row: (row.origin, row.destination, row.material, row.interval))
    shipments = (
        rows.LastShipment(
            origin=key[0],
            destination=key[1],
            material=key[2],
            interval=key[3],
            quantity=tidy(sum(r.quantity for r in lots)),
        )
        for key, lots in sent.items()
        if key[:3] in lanes and key[3] in calendar.intervals
    )
    return {"last_production": tuple(production), "last_shipments": tuple(shipments)}


def _pooled_demand(facts: Case) -> tuple[rows.Demand, ...]:
    """Orders that no rule can tell apart become one, so a plan's size does not grow with the order book."""
    calendar = TimeGrid(facts.settings)
    ends = [calendar.origin + timedelta(hours=calendar.end(t)) for t in range(calendar.count + 1)]
    pools = grouped(
        facts.demand, lambda row: (row.site, row.material, row.penalty, row.date and bisect(ends, row.date))
    )
    return tuple(
        orders[0].model_copy(update={"quantity": sum(row.quantity for row in orders)})
        for key, orders in pools.items()
        if key[3] and key[3] in calendar.intervals
    )


def _open_demand(case: Case, calendar: TimeGrid, stores: Stores) -> Iterator[rows.Demand]:
    """Less what has been delivered or is on its way. A backlog falls due now."""
    backlog = case.settings.unmet_demand == "backlog"
    for place, orders in grouped(case.demand, lambda row: (row.site, row.material)).items():
        sent = defaultdict[int, float](float)
        for interval, quantity in stores.delivered[place]:
            sent[0 if backlog else interval] += quantity
        late: dict[float, float] = {}
        dated = ((calendar.containing(row.date or datetime.min), row) for row in orders)
        for interval, row in sorted(dated, key=lambda pair: (pair[0], -pair[1].penalty)):
            met = min(row.quantity, sent[key := 0 if backlog else interval]) if interval else row.quantity
            sent[key] -= met if interval else 0
            if interval >= calendar.first:
                yield row.model_copy(update={"quantity": tidy(row.quantity - met)}) if met else row
            elif backlog and row.quantity - met > 1e-7:
                late[row.penalty] = late.get(row.penalty, 0.0) + row.quantity - met
        for number, (penalty, quantity) in enumerate(late.items(), start=1):
            # A few microseconds past the second, which keeps these apart from every real order's key.
            due = calendar.moment(calendar.now).replace(microsecond=number)
            yield rows.Demand(
                site=place[0], material=place[1], date=due, quantity=tidy(quantity), penalty=penalty
            )


def _lines(
    case: Case, calendar: TimeGrid, made: list[Made], campaigns: Mapping[str, CampaignPlan]
) -> tuple[tuple[rows.Line, ...], list[rows.Downtime]]:
    """Each line's set-up, and the rest of any changeover or held-up batch as downtime."""
    lines = {(r.site, r.line): rows.Line(site=r.site, line=r.line) for r in case.line_tasks}
    lines |= {(row.site, row.line): row for row in case.lines}
    ran = grouped(made, lambda batch: (batch.step.site, batch.step.line))
    ahead = grouped(
        (b for _, b in planned_batches(case, campaigns) if b.start_hour >= calendar.now - INSTANT),
        lambda b: (b.site, b.line),
    )
    hours = {row.identity(): row.hours for row in case.changeovers}
    stops = []
    for key, line in lines.items():
        state: dict[str, Any] = {}
        busy = 0.0
        if batches := ran[key]:
            task, latest = batches[-1].step.task, batches[-1]
            length = len(list(next(groupby(reversed(batches), lambda batch: batch.step.task))[1]))
            on_time = latest.end == latest.due
            state = {
                "last_task": task,
                "last_batches": length,
                "last_mode": latest.mode,
                "last_start": calendar.moment(latest.start) if on_time else None,
            }
            busy = 0.0 if on_time else max(batch.end for batch in batches)
        following = min(ahead[key], key=lambda batch: batch.start_hour, default=None)
        change = following and hours.get((*key, state.get("last_task", line.last_task), following.task))
        if (
            following
            and change
            and max([following.start_hour - change, *(b.end for b in batches)]) < calendar.now
        ):
            state, busy = (
                {"last_task": following.task, "last_batches": 0, "last_start": None, "last_mode": ""},
                following.start_hour,
            )
        if busy > calendar.now:
            stops.append(
                rows.Downtime(
                    site=key[0],
                    equipment=key[1],
                    start=calendar.moment(calendar.now),
                    hours=busy - calendar.now,
                )
            )
        lines[key] = line.model_copy(update=state)
    return tuple(lines.values()), stops


def _busy_units(case: Case, calendar: TimeGrid, made: list[Made], stores: Stores) -> Iterator[rows.Downtime]:
    """Nothing says which unit holds a line's batch, so the one that finishes it is blocked until it ends."""
    for batch in (batch for batch in made if batch.end > calendar.now):
        products = stores.outputs[batch.step.task].keys() - stores.wastes(batch.step.site).keys()
        for step in case.unit_tasks:
            if step.site == batch.step.site and products & stores.outputs[step.task].keys():
                now = calendar.moment(calendar.now)
                yield rows.Downtime(
                    site=step.site, equipment=step.unit, start=now, hours=batch.end - calendar.now
                )


def _begun(case: Case, journal: Journal) -> Iterator[rows.Downtime]:
    """Movable downtime that has begun is fixed where the campaigns put it."""
    placed = {(row.site, row.equipment, row.kind, row.earliest): row.starts for row in journal.downtime}
    for row in case.downtime:
        start = placed.get(row.identity())
        yield row.model_copy(update={"start": start, "latest_start": None}) if start else row


def _distinct(stops: list[rows.Downtime]) -> tuple[rows.Downtime, ...]:
    return tuple({row.identity(): row for row in sorted(stops, key=lambda row: row.hours)}.values())


def _still_firm(case: Case, calendar: TimeGrid, made: list[Made]) -> Iterator[rows.FirmBatches]:
    done = Counter((*batch.step.identity(), calendar.first_ending_from(batch.end)) for batch in made)
    for row in case.firm_batches:
        key = row.site, row.line, row.task, calendar.containing(row.date)
        left, done[key] = max(0, row.batches - done[key]), max(0, done[key] - row.batches)
        yield row.model_copy(update={"batches": left})
