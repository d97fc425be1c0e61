"""Capable to promise: what a new order could have, with no harm to the orders that there are."""

import hashlib
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from itertools import count
from typing import NamedTuple

from cascade_planning.coordination.replan.amended import audited, past_of
from cascade_planning.coordination.replan.changes import changes_from, delivered
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.domain.collector import collector_paused
from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.faults import InputError, suggestion
from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.amending.amendment import amended
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.replanning import repair_keeping_service
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import Changes
from cascade_schemas.orders import Order
from cascade_schemas.promises import Enquiry, Promise
from cascade_schemas.rows import Demand

LEAST = 1e-4
BINDING = 100.0
"""A format 1 promise has a penalty of this many times the highest price or penalty."""


class Part(NamedTuple):
    """So much by a day."""

    day: date
    quantity: float


class Answer(NamedTuple):
    """Some parts, and the plan that delivers them."""

    parts: list[Part]
    outcome: Outcome[EnterprisePlan]


@collector_paused()
def promise(case: Case, last: Outcome[EnterprisePlan], enquiry: Enquiry, options: SearchOptions) -> Promise:
    """`last` is the plan of `case`. Raises `InputError` for an enquiry that the case cannot have."""
    assert last.plan is not None
    _check(case, enquiry)
    enquiry = enquiry.model_copy(update={"order": enquiry.order or _new_id(case, enquiry)})
    case = case.model_copy(update=kept_to(case, last.plan))
    answer = (
        _by_orders(case, last, enquiry) if case.settings.dated else _by_model(case, last, enquiry, options)
    )
    parts = [part for part in answer.parts if part.quantity > LEAST]
    later = [part for part in parts if part.day > enquiry.date]
    changes = changes_from(last, answer.outcome, case) if parts else Changes()
    rows = _rows(case, enquiry, parts)
    return Promise(
        enquiry=enquiry,
        on_time=tidy(sum(part.quantity for part in parts if part not in later)),
        later=tidy(sum(part.quantity for part in later)),
        later_date=max((part.day for part in later), default=None),
        unavailable=max(0.0, round(enquiry.quantity - sum(part.quantity for part in parts), 6)),
        from_forecast=_forecast_consumed(case, rows) if case.settings.dated else 0.0,
        profit=changes.figures.get("profit", 0.0),
        currency=case.settings.currency,
        changes=changes,
        demand=rows,
    )


def _check(case: Case, enquiry: Enquiry) -> None:
    grid, site, material = TimeGrid(case.settings), enquiry.site, enquiry.material
    names = {"site": [row.site for row in case.sites], "material": [row.material for row in case.materials]}
    for column, name in (("site", site), ("material", material)):
        if name not in names[column]:
            raise InputError.at(column, f"the case has no {column} {name!r}{suggestion(name, names[column])}")
    markets = {row.site for row in case.sites if row.kind == "market"}
    is_served = any((lane.destination, lane.material) == (site, material) for lane in case.lanes)
    if site not in case.own_sites() and not (site in markets and is_served):
        raise InputError.at("site", f"no lane delivers {material} to a market {site}")
    first, last = grid.moment(grid.now).date(), grid.last_day(grid.count)
    if not first <= enquiry.date <= last:
        raise InputError.at("date", f"{enquiry.date} is outside the plan, which runs from {first} to {last}")
    if enquiry.order and (enquiry.order, material) in {(row.order, row.material) for row in case.demand}:
        raise InputError.at("order", f"{enquiry.order} already has a row for {material}")


def _new_id(case: Case, enquiry: Enquiry) -> str:
    """Asking twice gives the same id, until it is booked."""
    taken = {row.order for row in case.demand}
    digests = (hashlib.blake2b(f"{enquiry!r}{n}".encode(), digest_size=4).hexdigest() for n in count())
    return next(name for digest in digests if (name := f"P-{digest}") not in taken)


def _rows(case: Case, enquiry: Enquiry, parts: list[Part]) -> tuple[Demand, ...]:
    """Their terms put them before money, so that later plans keep them."""
    place = {"site": enquiry.site, "material": enquiry.material}
    if not case.settings.dated:
        return tuple(_interval_row(case, place, part) for part in parts)
    ranks = [row.priority for row in case.demand if row.priority is not None]
    priority = None if case.settings.service_first else max(ranks, default=0) + 1
    names = enquiry.order, f"{enquiry.order}-rest"
    return tuple(
        Demand(**place, date=datetime.combine(day, time()), quantity=quantity, order=name, priority=priority)
        for name, (day, quantity) in zip(names, parts, strict=False)
    )


def _interval_row(case: Case, place: dict[str, str], part: Part) -> Demand:
    """A format 1 row is known by its date, so it takes a minute of its day that no other row has."""
    worths = [max(row.low, row.high or 0.0) for row in case.prices] + [row.price for row in case.materials]
    worths += [row.penalty for row in case.demand if row.date and row.date.time() == time()]
    taken = {row.date for row in case.demand if (row.site, row.material) == tuple(place.values())}
    moments = (datetime.combine(part.day, time()) + timedelta(minutes=minute) for minute in count(1))
    when = next(moment for moment in moments if moment not in taken)
    return Demand(**place, date=when, quantity=part.quantity, penalty=BINDING * max(1.0, *worths))


def _forecast_consumed(case: Case, rows: tuple[Demand, ...]) -> float:
    places = {(row.site, row.material) for row in rows}
    own = case.model_copy(update={"demand": tuple(r for r in case.demand if (r.site, r.material) in places)})
    before, after = (
        sum(line.quantity for line in demand_lines(each) if not line.order)
        for each in (own, _with(own, rows))
    )
    return tidy(before - after)


def _with(case: Case, rows: tuple[Demand, ...]) -> Case:
    return case.model_copy(update={"demand": (*case.demand, *rows)})


def _by_orders(case: Case, last: Outcome[EnterprisePlan], enquiry: Enquiry) -> Answer:
    """The answer is that of the amendment which booking it would bring about."""
    assert last.plan is not None
    orders = [Order.model_construct(**vars(order)) for order in case.last_orders]
    past, parts = past_of(Routes(case), case, last.plan), [Part(enquiry.date, enquiry.quantity)]
    for _ in range(2):
        rows = _rows(case, enquiry, parts)
        booked = _with(case, rows)
        new = amended(Routes(booked), orders, past, promised={row.order for row in rows}).orders
        asked, parts = parts, _parts(new, rows, enquiry.date)
        if parts == asked or not parts:
            break
    outcome = audited(_with(case, _rows(case, enquiry, parts)), new) if parts else None
    if outcome is None or outcome.plan is None:
        return Answer([], last)
    return Answer(_parts(outcome.plan.orders, rows, enquiry.date), outcome)


def _parts(orders: tuple[Order, ...], rows: tuple[Demand, ...], asked: date) -> list[Part]:
    """What is there by the day that was asked for, and the rest."""
    names = {(row.order, row.material) for row in rows}
    ours = [order for order in orders if (order.customer_order, order.material) in names]
    days = [((order.end - timedelta(seconds=1)).date(), order.quantity) for order in ours]
    late = [(day, quantity) for day, quantity in days if day > asked]
    parts = [Part(asked, round(sum(quantity for day, quantity in days if day <= asked), 6))]
    parts += [Part(max(late)[0], round(sum(quantity for _, quantity in late), 6))] if late else []
    return [part for part in parts if part.quantity > LEAST]


def _by_model(case: Case, last: Outcome[EnterprisePlan], enquiry: Enquiry, options: SearchOptions) -> Answer:
    """Each try is a repair in which no other demand may get less than it has."""
    grid, plan = TimeGrid(case.settings), last.plan
    assert plan is not None
    asked, place = grid.containing(datetime.combine(enquiry.date, time())), (enquiry.site, enquiry.material)

    def tried(kept: list[Part], interval: int, quantity: float) -> Answer:
        day = enquiry.date if interval == asked else grid.last_day(interval)
        rows = _rows(case, enquiry, [*kept, Part(day, quantity)])
        outcome = repair_keeping_service(case, rows, plan, options)
        if outcome.plan is None:
            return Answer(kept, last)
        before, after = delivered(case, plan), delivered(case, outcome.plan)
        gained = sum(after[(*place, t)] - before[(*place, t)] for t in range(grid.first, interval + 1))
        gained -= sum(part.quantity for part in kept)
        return Answer([*kept, Part(day, round(min(quantity, max(0.0, gained)), 6))], outcome)

    answer = tried([], asked, enquiry.quantity)
    kept = [part for part in answer.parts if part.quantity > LEAST]
    rest = enquiry.quantity - sum(part.quantity for part in kept)
    if rest > LEAST:
        later = _soonest(lambda interval: tried(kept, interval, rest), asked, grid.count, enquiry.quantity)
        if later and _total(later) > _total(answer) + LEAST:
            return later
        answer = tried([], asked, _total(answer)) if kept else answer
    return answer


def _soonest(attempt: Callable[[int], Answer], after: int, last: int, quantity: float) -> Answer | None:
    """The first interval that gets the most, by doubling the step and then halving it."""
    best, low, high, interval, step = None, after, after, after, 1
    while interval < last and (best is None or _total(best) < quantity - LEAST):
        earlier, interval, step = interval, min(interval + step, last), 2 * step
        answer = attempt(interval)
        if best is None or _total(answer) > _total(best) + LEAST:
            best, low, high = answer, earlier, interval
    while best and high - low > 1:
        middle = (low + high) // 2
        answer = attempt(middle)
        if _total(answer) >= _total(best) - LEAST:
            best, high = answer, middle
        else:
            low = middle
    return best


def _total(answer: Answer) -> float:
    return sum(part.quantity for part in answer.parts)
