"""Roll the ledger forward to the present, and close what has become old."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from cascade_planning.audit.ledger import Roll
from cascade_planning.coordination.ledger import dues
from cascade_planning.coordination.ledger.closing import closed
from cascade_planning.coordination.ledger.happenings import Happening, happenings
from cascade_planning.coordination.ledger.income import expenses
from cascade_planning.coordination.ledger.matching import NEAR, Matcher, with_pins
from cascade_planning.coordination.ledger.opening import with_stock_table
from cascade_planning.coordination.ledger.planned import InForce, planned_work
from cascade_planning.coordination.ledger.replay import Replay
from cascade_planning.coordination.ledger.snapshots import demand_in_force, latest_snapshot, with_snapshot
from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.domain.dated_limits import DatedLimits
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.dated_rows import StorageLimit
from cascade_schemas.ledger import Due, Ledger, Overflow, Work
from cascade_schemas.rows import Storage


@dataclass(frozen=True)
class Forward:
    """The ledger at the present, and what was worked out on the way there."""

    ledger: Ledger
    actuals: Actuals
    """Those that are not summarised."""
    happened: list[Happening]
    replay: Replay
    started: list[Work]
    """The last plan's work that has now been set in motion."""
    upcoming: list[Work]
    """Its work of the next days."""
    case: Case
    """The facts, with the customer orders that are in force."""
    stated: list[Due]
    wanted: list[dues.Wanted]
    closing: Roll | None
    """For the audit, if the ledger has been closed at a later time."""


def rolled_forward(ledger: Ledger, terms: Terms, actuals: Actuals, last: InForce | None) -> Forward:
    """To the present of the case of `terms`."""
    present = terms.calendar.moment(terms.calendar.now)
    earlier, ledger = ledger, with_stock_table(ledger, terms, present)
    actuals = with_pins(terms, actuals.since(ledger.balance.time), ledger.balance.time, present)
    planned = planned_work(last, terms.case.demand, ledger.present, present + NEAR) if last else []
    work, started = Matcher(terms, ledger.work, planned, present).match(_of_open_work(ledger, actuals))
    ledger = _with_what_has_passed(ledger, terms, last, present).model_copy(update={"work": tuple(work)})
    close = _closing_time(ledger, terms, actuals)
    ledger, happened, replay = _replayed(ledger, terms, actuals, [*_limits(terms, earlier)], close)
    taken, closing = set(map(id, started)), None
    if not terms.case.settings.assume_as_planned:
        started = _as_reported(started, happened, earlier.present)
    if close > ledger.balance.time:
        after = closed(ledger, terms, replay, happened, actuals, close)
        closing = Roll(
            ledger, actuals, replay.stores.postings[: replay.closing.postings], close, after.balance.lots
        )
        ledger, actuals = after, actuals.since(close)
    if closing or latest_snapshot(actuals):
        ledger, happened, replay = _replayed(with_snapshot(ledger, terms, actuals), terms, actuals, [], close)
    ledger, case, stated, wanted = _with_demand(ledger, terms, replay)
    upcoming = [each for each in planned if id(each) not in taken and each.start >= present]
    return Forward(ledger, actuals, happened, replay, started, upcoming, case, stated, wanted, closing)


def _as_reported(started: list[Work], happened: list[Happening], since: datetime) -> list[Work]:
    """Where all is reported, what a shipment lacks has yet to be sent."""
    sent: defaultdict[str, float] = defaultdict(float)
    for each in (each for each in happened if each.start >= since and each.work.kind != "make"):
        sent[each.work.order] += each.quantity
    return [
        work.model_copy(update={"quantity": sent[work.order]}) if work.order in sent and work.order else work
        for work in started
    ]


def _of_open_work(ledger: Ledger, actuals: Actuals) -> Actuals:
    """An older batch's row is there only for its rejection."""
    ends = tuple(row for row in actuals.finished_batches if row.time >= ledger.balance.time)
    return actuals.model_copy(update={"finished_batches": ends})


def _with_what_has_passed(ledger: Ledger, terms: Terms, last: InForce | None, present: datetime) -> Ledger:
    """If the present has gone back, because an actual was deleted, so does the ledger."""
    placed, spent = list(ledger.downtime), [each for each in ledger.expenses if each.time < present]
    if last:
        placed += [row for site in last.campaigns.values() for row in site.placed_downtime]
        spent += expenses(last.case, last.plan, ledger.present, present) if last.case.settings.dated else ()
    stated = {row.identity() for row in terms.case.downtime}
    begun = (r for r in placed if r.starts < present and (r.site, r.equipment, r.kind, r.earliest) in stated)
    moved_from = ledger.present if present > ledger.present else min(ledger.moved_from, present)
    times = {"present": present, "moved_from": moved_from}
    return ledger.model_copy(
        update=times | {"downtime": tuple(dict.fromkeys(begun)), "expenses": tuple(spent)}
    )


def _closing_time(ledger: Ledger, terms: Terms, actuals: Actuals) -> datetime:
    """A midnight, so that it is closed at most once a day; or else a snapshot's time."""
    old = ledger.moved_from - timedelta(days=terms.case.settings.open_days)
    midnight = datetime.combine(old.date(), datetime.min.time())
    return max(ledger.balance.time, midnight, latest_snapshot(actuals) or midnight)


def _limits(terms: Terms, ledger: Ledger) -> Iterator[Overflow]:
    """The stores' capacities at each interval's end that has passed since the ledger's present."""
    grid, case = terms.calendar, terms.case
    rows: list[Storage | StorageLimit] = [*case.storage, *case.storage_limits] if terms.dated else []
    places, limits = {(r.site, r.material) for r in rows if r.capacity is not None}, DatedLimits(terms, grid)
    for interval in range(max(1, grid.containing(ledger.present) - 1), grid.first):
        if ledger.present <= (end := grid.moment(grid.end(interval))) < grid.moment(grid.now):
            for site, material in sorted(places):
                if (capacity := limits.capacity(site, material, interval)) < float("inf"):
                    yield Overflow(site=site, material=material, time=end, capacity=capacity)


def _replayed(
    ledger: Ledger, terms: Terms, actuals: Actuals, limits: list[Overflow], close: datetime
) -> tuple[Ledger, list[Happening], Replay]:
    happened = happenings(terms, ledger.work, _of_open_work(ledger, actuals), ledger.present)
    replay = Replay(terms, ledger, ledger.present)
    replay.run(happened, actuals, [*ledger.overflows, *limits], close)
    work = {id(each): each for each in (*ledger.work, *(one.work for one in happened))}
    found = {"work": tuple(work.values()), "overflows": tuple(replay.overflows)}
    return ledger.model_copy(update=found), happened, replay


def _with_demand(
    ledger: Ledger, terms: Terms, replay: Replay
) -> tuple[Ledger, Case, list[Due], list[dues.Wanted]]:
    grid, balance, present = terms.calendar, ledger.balance, ledger.present
    demand = demand_in_force(ledger, terms.case.demand)
    demand = dues.with_served_orders(demand, ledger, (*balance.delivered, *replay.delivered))
    case = terms.case.model_copy(update={"demand": tuple(demand)})
    stated = dues.stated(case)
    ledger = dues.with_fallen_due(ledger, case, stated)
    edge = grid.moment(grid.start(max(1, grid.containing(balance.time))))
    if (balance.demand_until or ledger.opened) < edge <= balance.time:
        ledger = dues.summarised(case, ledger, stated, balance.delivered, edge)
    delivered = (*ledger.balance.delivered, *replay.delivered)
    return ledger, case, stated, dues.settled(case, ledger.dues, stated, delivered, present)
