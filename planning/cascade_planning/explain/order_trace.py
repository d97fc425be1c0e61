"""Follow a delivery of a dated plan back through its orders."""

from collections.abc import Sequence

from cascade_planning.domain.faults import InputError
from cascade_planning.domain.lookup import grouped
from cascade_planning.explain.pegging import Peg, Pegging
from cascade_planning.explain.words import counted, moment
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.explanations import Step
from cascade_schemas.orders import Order
from cascade_schemas.rows import Stock

DEEPEST = 24
MOST_STEPS = 400
"""Once a trace is this deep or this large, it follows nothing further back."""
MOST_SOURCES = 6
"""Of one step and material. The smaller ones are summed."""


def trace_orders(case: Case, plan: EnterprisePlan, site: str, material: str, interval: int) -> Step:
    """The deliveries that arrive in that interval, and their sources. Raises `InputError` if none does."""
    pegging = Pegging(case, plan.orders)
    calendar, pegs = pegging.calendar, []
    for order, move in pegging.deliveries:
        arrives = calendar.grid.hour(order.end)
        if (order.destination, order.material, calendar.interval(arrives)) == (site, material, interval):
            pegs.append(Peg(move, material, order.quantity, arrives))
    if not pegs:
        raise InputError.at("the plan", f"nothing of {material} reaches {site} in interval {interval}")
    amount = pegging.lookup.amount(sum(peg.quantity for peg in pegs), material)
    says = f"{site} gets {amount} by {calendar.grid.last_day(interval)}"
    return Step(kind="delivery", says=says, sources=tuple(_Tracer(pegging).steps(pegs, 0)))


class _Tracer:
    def __init__(self, pegging: Pegging) -> None:
        self._lookup, self._steps = pegging.lookup, 0

    def steps(self, pegs: Sequence[Peg], depth: int) -> list[Step]:
        """One for each order that the goods come from, the largest of each material first."""
        steps = []
        for material, goods in grouped(pegs, lambda peg: peg.material).items():
            by_source = grouped(goods, lambda peg: id(peg.move.source)).values()
            largest = sorted(by_source, key=lambda same: -_total(same))
            steps += [self._step(same, depth) for same in largest[:MOST_SOURCES]]
            rest = sum(map(_total, largest[MOST_SOURCES:]))
            if rest:
                steps.append(
                    Step(kind="more", says=f"and {self._lookup.amount(rest, material)} in other orders")
                )
        return steps

    def _step(self, pegs: Sequence[Peg], depth: int) -> Step:
        self._steps += 1
        source, amount = pegs[0].move.source, self._lookup.amount(_total(pegs), pegs[0].material)
        if isinstance(source, Stock):
            due = f", which reaches {source.site} on {moment(source.arrives)}" if source.arrives else ""
            return Step(kind="stock", says=f"{amount} from opening stock{due}")
        inputs = self._inputs(source, pegs)
        if inputs and (depth >= DEEPEST or self._steps >= MOST_STEPS):
            earlier = [Step(kind="more", says="and so on, further back")]
        else:
            earlier = self.steps(inputs, depth + 1)
        says = f"{amount} {order_words(source)}"
        return Step(
            kind="batches" if source.kind == "make" else "shipment", says=says, sources=tuple(earlier)
        )

    def _inputs(self, order: Order, pegs: Sequence[Peg]) -> list[Peg]:
        """The share of each batch's or shipment's inputs that these goods stand for."""
        whole = order.quantity
        if order.kind == "make":
            way = self._lookup.ways[order.origin, order.line, order.task, order.mode]
            whole = self._lookup.made_by(way)[pegs[0].material]
        inputs = []
        for move, same in grouped(pegs, lambda peg: peg.move).items():
            share = _total(same) / whole
            inputs += [peg._replace(quantity=share * peg.quantity) for peg in move.inputs]
        return inputs


def order_words(order: Order) -> str:
    """What an order does to its goods, and when."""
    start, end = moment(order.start), moment(order.end)
    if order.kind == "make":
        batches = f"{counted(order.batches or 0, 'batch', 'batches')} of {order.task}"
        says = f"comes from {batches} on {order.line} at {order.origin}, from {start} to {end}"
    elif order.origin == order.destination:
        says = f"is sold at {order.origin} on {start}"
    else:
        says = f"leaves {order.origin or 'a contractor'} on {start}, and reaches {order.destination} on {end}"
    customer = f", for {order.customer_order}" if order.customer_order else ""
    return f"{says} (order {order.order}{customer})"


def _total(pegs: Sequence[Peg]) -> float:
    return sum(peg.quantity for peg in pegs)
