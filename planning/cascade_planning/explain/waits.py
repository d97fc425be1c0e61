"""What the orders of a dated plan show that a late delivery waited for."""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice

from cascade_planning.explain.pegging import Move, Peg, Pegging
from cascade_planning.explain.question import Question
from cascade_planning.explain.words import moment
from cascade_schemas.explanations import Cause
from cascade_schemas.orders import Order
from cascade_schemas.rows import Stock

SLACK_HOURS = 1.0
"""An order that starts this soon after something else has ended was waiting for it."""
MOST_LINKS = 6


def what_it_waited_for(question: Question) -> Cause | None:
    """The chain of waits behind the largest late delivery, if its goods were not ready in time."""
    pegging, grid = Pegging(question.case, question.plan.orders), question.calendar
    late = [pair for pair in pegging.deliveries if _is_late(question, pair[0])]
    if not late:
        return None
    order, move = max(late, key=lambda pair: pair[0].quantity)
    assert order.due is not None
    last = max(move.inputs, key=lambda peg: peg.released, default=None)
    if last is None or last.released <= grid.hour(order.due - (order.end - order.start)):
        return None
    links = ", which waits for ".join(islice(_waits(question, last), MOST_LINKS))
    says = f"order {order.order} arrives only on {moment(order.end)}: it waits for {links}"
    return Cause(kind="waiting", says=says, rows=((order.order,),))


def _is_late(question: Question, order: Order) -> bool:
    if (order.destination, order.material) != question.place or order.due is None or order.end <= order.due:
        return False
    due, arrives = question.calendar.hour(order.due), question.calendar.hour(order.end)
    return question.is_due_then(due) if question.is_of_due_dates else due <= question.end < arrives


def _waits(question: Question, peg: Peg | None) -> Iterator[str]:
    while peg:
        move = peg.move
        yield _goods(question, peg)
        peg = max(move.inputs, key=lambda each: each.released, default=None)
        if peg is None or peg.released < move.start - SLACK_HOURS or peg.released <= question.calendar.now:
            yield from _line(question, move)
            return


def _goods(question: Question, peg: Peg) -> str:
    source, ready = peg.move.source, moment(question.calendar.moment(peg.released))
    if isinstance(source, Stock):
        return f"the {peg.material} on its way to {source.site}, due on {ready}"
    tested = source.kind != "move" and source.origin and question.lookup.materials[peg.material].qc_days
    when = f"{'released by quality control' if tested else 'ready'} on {ready} (order {source.order})"
    if source.kind == "make":
        return f"{peg.material} from line {source.line} at {source.origin}, {when}"
    return f"{peg.material} from {source.origin or 'a contractor'} to {source.destination}, {when}"


def _line(question: Question, move: Move) -> Iterator[str]:
    """What the line did until a campaign could start."""
    order = move.source
    if not isinstance(order, Order) or order.kind != "make":
        return
    grid, line = question.calendar, f"line {order.line}"
    start = grid.hour(order.start)
    stops = question.lookup.stops(order.origin, order.line)
    if any(start - SLACK_HOURS <= end <= start and end > grid.now for _, end in stops):
        yield f"{line}, which is down or off shift until {moment(order.start)}"
        return
    same_line = (
        each for each in question.plan.orders if (each.origin, each.line) == (order.origin, order.line)
    )
    before = max((each for each in same_line if each.start < order.start), key=_end, default=None)
    if before and grid.hour(before.end) + _changeover(question, before, order) >= start - SLACK_HOURS:
        yield f"{line}, which runs {before.task} until {moment(before.end)} (order {before.order})"


def _end(order: Order) -> datetime:
    return order.end


def _changeover(question: Question, before: Order, after: Order) -> float:
    key = after.origin, after.line, before.task, after.task
    return sum(row.hours for row in question.case.changeovers if row.identity() == key)
