"""The facts of demand itself: other demand that takes the goods, and lateness that costs nothing."""

import math
from collections.abc import Iterator, Sequence

from cascade_planning.domain.demand import LAST_PRIORITY
from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.trade import Trade
from cascade_planning.explain.facts import Fact, fact
from cascade_planning.explain.question import Question
from cascade_planning.explain.words import number
from cascade_schemas.rows import Demand

TOKEN_PENALTY = 0.01
HIGH_PENALTY = 100
"""Times the highest in the case."""


def higher_priorities(question: Question) -> Iterator[Fact]:
    """Format 2: demand that is served first whatever the money, from the same goods or the same lines."""
    own = _own_rows(question)
    ours = _rank(question, own)
    for place, rows in _rivals(question).items():
        first = [row for row in rows if _rank(question, [row]) < ours]
        if first:
            here = "none" if ours == LAST_PRIORITY else ours
            says = f"{_demand_words(question, place, first)} comes first: it has priority"
            says += f" {_rank(question, first)}, and this demand has {here}"
            yield fact("priority", says, "demand", first, quantity=0.0)
        unpriced = [
            row for row in rows if _rank(question, [row]) == ours and _goes_before(question, row, own)
        ]
        if unpriced:
            says = f"{_demand_words(question, place, unpriced)} comes first: demand with no penalty is served"
            yield fact("priority", f"{says} before demand that has one", "demand", unpriced, quantity=0.0)


def _goes_before(question: Question, row: Demand, own: Sequence[Demand]) -> bool:
    settings = question.case.settings
    return settings.dated and settings.service_first and not row.penalty and all(each.penalty for each in own)


def other_demand(question: Question) -> Iterator[Fact]:
    """Demand of the same priority that competes for the goods, or for what they are made of."""
    own = _own_rows(question)
    for place, rows in _rivals(question).items():
        equal = [row for row in rows if _rank(question, [row]) == _rank(question, own)]
        equal = [row for row in equal if not _goes_before(question, row, own)]
        if place == question.place:
            equal = [row for row in equal if row.penalty > max((each.penalty for each in own), default=0)]
        if equal and place[1] in question.family.materials:
            goods = "the goods" if place[1] == question.target.material else "the same materials"
            says = f"{_demand_words(question, place, equal)} takes {goods}"
            if place[1] == question.target.material:
                says += f": a unit has {_worth(question, place, equal)} there,"
                says += f" and {_worth(question, question.place, own)} here"
            yield fact("other_demand", says, "demand", equal, quantity=0.0)


def low_penalty(question: Question) -> Fact:
    """Lifting it makes the demand worth more than anything else that is priced."""
    rows = _own_rows(question)
    penalty = HIGH_PENALTY * max(100.0, *(row.penalty for row in question.case.demand))
    return fact("does_not_pay", "", "demand", rows, penalty=penalty)


def no_penalty(question: Question) -> Iterator[Fact]:
    """Where service does not come first, a backlog with no penalty may as well be served later."""
    settings = question.case.settings
    free = [row for row in _own_rows(question) if not row.penalty]
    if free and settings.unmet_demand == "backlog" and not (settings.dated and settings.service_first):
        says = "the demand has no penalty, so delivering it later costs nothing"
        yield fact("no_penalty", says, "demand", free, penalty=TOKEN_PENALTY)


def _own_rows(question: Question) -> list[Demand]:
    """Those that can be part of the shortfall: the ones that are served last, if they are enough for it."""
    here = (row for row in question.case.demand if (row.site, row.material) == question.place)
    rows = [row for row in here if row.quantity and _is_own(question, row)]
    by_standing = grouped(rows, lambda row: (_rank(question, [row]), _lowness(question, row)))
    last = by_standing[max(by_standing)] if rows else []
    return last if sum(row.quantity for row in last) >= question.quantity else rows


def _lowness(question: Question, row: Demand) -> float:
    settings = question.case.settings
    return -math.inf if settings.dated and settings.service_first and not row.penalty else -row.penalty


def _is_own(question: Question, row: Demand) -> bool:
    assert row.date is not None
    grid, interval = question.calendar, question.target.interval
    if question.case.settings.unmet_demand == "backlog":
        return grid.containing(row.date) <= interval
    last = row.until if question.case.settings.dated and row.until else row.date.date()
    opens = grid.moment(grid.start(interval)).date()
    return grid.containing(row.date) <= interval and last >= opens


def _rivals(question: Question) -> dict[Place, list[Demand]]:
    """The family's other demand, at the places that the plan delivers to."""
    plan, own = question.plan, set(_own_rows(question))
    served = {(row.destination, row.material) for row in plan.shipments}
    served |= {(row.site, row.material) for row in plan.lot_use if row.purpose == "demand"}
    rows = [
        row
        for row in question.family.case.demand
        if row.quantity and (row.site, row.material) in served
        if row not in own
    ]
    rows.sort(key=lambda row: row.material != question.target.material)
    return grouped(rows, lambda row: (row.site, row.material))


def _rank(question: Question, rows: Sequence[Demand]) -> int:
    """The last priority among the rows, since that is the demand which goes short."""
    if not question.case.settings.dated:
        return LAST_PRIORITY
    return max(
        (LAST_PRIORITY if row.priority is None else row.priority for row in rows), default=LAST_PRIORITY
    )


def _demand_words(question: Question, place: Place, rows: Sequence[Demand]) -> str:
    days = sorted(row.date.date() for row in rows if row.date)
    when = f"on {days[0]}" if days[0] == days[-1] else f"from {days[0]} to {days[-1]}"
    if len(rows) > 1:
        return f"the demand for {place[1]} at {place[0]} {when}"
    name = f"order {rows[0].order}" if rows[0].order else "the demand"
    return f"{name} for {question.lookup.amount(rows[0].quantity, place[1])} at {place[0]} {when}"


def _worth(question: Question, place: Place, rows: Sequence[Demand]) -> str:
    lookup, grid = question.lookup, question.calendar
    price = lookup.materials[place[1]].price
    if not lookup.sites[place[0]].own:
        trade, period = Trade(lookup, grid), grid.period(question.target.interval)
        lanes = (lane for lane in question.case.lanes if (lane.destination, lane.material) == place)
        price = max((trade.terms(lane.origin, *place, period).high for lane in lanes), default=0.0)
    penalty = max((row.penalty for row in rows), default=0.0)
    return f"a price of {number(price)} and {f'a penalty of {number(penalty)}' if penalty else 'no penalty'}"
