"""Demand in the ledger: what has fallen due, what has been sent for it, and what is still open."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from cascade_planning.coordination.ledger.happenings import SECOND
from cascade_planning.coordination.replan.demand import pooled_demand
from cascade_planning.domain.demand import LAST_PRIORITY, netted_lines
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.ledger import Delivered, Due, Ledger
from cascade_schemas.rows import Demand

TOLERANCE = 1e-6
CELLS = {"site", "material", "quantity", "penalty"}


@dataclass(eq=False)
class Wanted:
    """A line of demand, with the deliveries that are set against it."""

    line: Due
    most: float
    """Less than its quantity if the case has since lowered it."""
    served: float
    on_time: float
    has_sales: bool = False

    @property
    def open(self) -> float:
        """What has yet to be sent."""
        return max(0.0, self.most - self.served)


def interval_of(grid: TimeGrid, due: datetime) -> int:
    """An edge belongs to the interval that ends there."""
    return grid.containing(due - SECOND)


def stated(case: Case) -> list[Due]:
    """The case's demand, each line on the date on which it falls due."""
    grid = TimeGrid(case.settings)
    if case.settings.dated:
        return [
            Due(
                site=line.site,
                material=line.material,
                due=grid.moment(line.due),
                quantity=line.quantity,
                order=line.order,
                penalty=line.penalty,
                priority=None if line.priority == LAST_PRIORITY else line.priority,
            )
            for line in netted_lines(case)
        ]
    from_the_start = case.model_copy(update={"settings": case.settings.model_copy(update={"now": None})})
    return [
        Due(due=grid.moment(grid.end(grid.containing(row.date))), **row.model_dump(include=CELLS))
        for row in pooled_demand(from_the_start)
        if row.date
    ]


def with_served_orders(
    demand: Sequence[Demand], ledger: Ledger, delivered: Iterable[Delivered]
) -> list[Demand]:
    """An order that is deleted once it has been sent has still used up its forecast."""
    known = {(row.order, row.material) for row in demand if row.order}
    gone = (each for each in delivered if each.order and (each.order, each.material) not in known)
    rows = list(demand)
    for (order, material), sent in grouped(gone, lambda each: (each.order, each.material)).items():
        date, quantity = (sent[0].due or sent[0].arrives) - SECOND, sum(each.quantity for each in sent)
        quantity += sum(due.served for due in ledger.dues if (due.order, due.material) == (order, material))
        rows.append(Demand(site=sent[0].site, material=material, date=date, quantity=quantity, order=order))
    return rows


def with_fallen_due(ledger: Ledger, case: Case, lines: Sequence[Due]) -> Ledger:
    """A forecast is fixed as the present passes it. A customer order stays as the case states it."""
    grid, present, dated = TimeGrid(case.settings), ledger.present, case.settings.dated
    takes_older = dated and case.settings.unmet_demand != "lose"
    since = ledger.dues_until or (datetime.min if takes_older else ledger.opened)
    until = present if dated else grid.moment(grid.start(grid.containing(present)))
    dues = [due for due in ledger.dues if not due.order and due.due <= until]
    dues += [line for line in lines if not line.order and since < line.due <= until and line.quantity > 0]
    orders = {(due.order, due.material): due for due in ledger.dues if due.order}
    forgotten = ledger.balance.demand_until or datetime.min
    if case.settings.unmet_demand == "lose":
        forgotten = max(forgotten, ledger.opened)
    is_recent = ledger.orders_as_of is not None and ledger.orders_as_of >= ledger.balance.time
    confirmed = {(row.order, row.material) for row in ledger.snapshot_orders if is_recent}
    for line in (line for line in lines if line.order):
        known = orders.pop((line.order, line.material), None)
        if known:
            dues.append(line.model_copy(update={"served": known.served, "on_time": known.on_time}))
        elif line.due <= present and (line.due > forgotten or (line.order, line.material) in confirmed):
            dues.append(line)
    dues += [due.model_copy(update={"quantity": due.served}) for due in orders.values() if due.served]
    return ledger.model_copy(update={"dues": tuple(dues), "dues_until": until})


def settled(
    case: Case, dues: Sequence[Due], lines: Sequence[Due], delivered: Iterable[Delivered], present: datetime
) -> list[Wanted]:
    """What has fallen due and the `lines` that are still to come, each with its deliveries."""
    grid, lose = TimeGrid(case.settings), case.settings.unmet_demand != "backlog"
    now_stated: defaultdict[tuple[object, ...], float] = defaultdict(float)
    for line in lines:
        if line.due <= present and not line.order:
            now_stated[_key(line)] += line.quantity
    known = {(due.order, due.material) for due in dues if due.order}
    coming = [line for line in lines if line.due > present and (line.order, line.material) not in known]
    wanted = [
        Wanted(due, min(due.quantity, now_stated.get(_key(due), due.quantity)), due.served, due.on_time)
        for due in (*dues, *coming)
    ]
    by_place = grouped(wanted, lambda each: (each.line.site, each.line.material))
    for place, sent in grouped(delivered, lambda each: (each.site, each.material)).items():
        _serve(grid, sorted(by_place[place], key=_rank), sorted(sent, key=lambda each: each.arrives), lose)
    return wanted


def is_over(case: Case, grid: TimeGrid, wanted: Wanted, present: datetime) -> bool:
    """Whether what is left of it has lapsed, or is lost."""
    if wanted.has_sales:
        return grid.moment(grid.end(interval_of(grid, wanted.line.due))) <= present
    return wanted.line.due <= present and case.settings.unmet_demand == "lose"


def real_quantity(wanted: Wanted) -> float:
    """Where sales are reported, they show what a forecast's demand really was."""
    return wanted.served if wanted.has_sales else wanted.line.quantity


def summarised(
    case: Case, ledger: Ledger, lines: Sequence[Due], delivered: Sequence[Delivered], until: datetime
) -> Ledger:
    """With the demand up to an interval's end set against its deliveries, and dropped if it is settled."""
    grid = TimeGrid(case.settings)
    waiting = {
        (line.order, line.material) for line in (*lines, *ledger.dues) if line.order and line.due > until
    }
    is_old = [
        (each.due or each.arrives) <= until and (each.order, each.material) not in waiting
        for each in delivered
    ]
    old = [each for each, flag in zip(delivered, is_old, strict=True) if flag]
    dues, demand, on_time = [], ledger.balance.demand, ledger.balance.on_time
    for each in settled(case, [due for due in ledger.dues if due.due <= until], lines, old, datetime.max):
        if each.open <= TOLERANCE or is_over(case, grid, each, until):
            demand, on_time = demand + real_quantity(each), on_time + each.on_time
        else:
            dues.append(each.line.model_copy(update={"served": each.served, "on_time": each.on_time}))
    recent = tuple(each for each, flag in zip(delivered, is_old, strict=True) if not flag)
    totals = {"demand_until": until, "demand": demand, "on_time": on_time, "delivered": recent}
    dues += [due for due in ledger.dues if due.due > until]
    return ledger.model_copy(
        update={"dues": tuple(dues), "balance": ledger.balance.model_copy(update=totals)}
    )


def service_so_far(ledger: Ledger, wanted: Iterable[Wanted]) -> float | None:
    """The share of all that has fallen due which came on time."""
    past = [each for each in wanted if each.line.due <= ledger.present]
    demand = ledger.balance.demand + sum(map(real_quantity, past))
    return tidy((ledger.balance.on_time + sum(each.on_time for each in past)) / demand) if demand else None


def _key(line: Due) -> tuple[object, ...]:
    return line.site, line.material, line.due, line.order, line.penalty, line.priority


def _rank(wanted: Wanted) -> tuple[datetime, int, float]:
    line = wanted.line
    return line.due, LAST_PRIORITY if line.priority is None else line.priority, -line.penalty


def _serve(grid: TimeGrid, wanted: list[Wanted], delivered: list[Delivered], lose: bool) -> None:
    """First the demand that a delivery names, and then overdue forecasts or those of its interval."""
    named = grouped(wanted, lambda each: each.line.order or each.line.due)
    forecasts = [each for each in wanted if not each.line.order]
    by_interval = grouped(forecasts, lambda each: interval_of(grid, each.line.due))
    left = [(each, _give(each, each.quantity, named[each.order or each.due or ""])) for each in delivered]
    for each, quantity in left:
        if each.order or (quantity <= TOLERANCE and not each.sold):
            continue
        due = each.due or each.arrives
        same = by_interval[grid.containing(each.left) if each.sold else interval_of(grid, due)]
        for line in same if each.sold else ():
            line.has_sales = True
        if lose and not each.sold:
            same = [line for line in same if line.line.due >= each.arrives]
        overdue = [] if lose else [line for line in forecasts if line.line.due <= due and not line.has_sales]
        _give(each, quantity, same + overdue if each.sold else overdue + same)


def _give(delivery: Delivered, quantity: float, candidates: Iterable[Wanted]) -> float:
    for each in candidates:
        met = min(max(0.0, each.line.quantity - each.served), quantity)
        each.served, quantity = each.served + met, quantity - met
        each.on_time += met if delivery.arrives <= each.line.due or each.has_sales else 0.0
    return quantity


def still_open(case: Case, wanted: Iterable[Wanted], present: datetime) -> Iterator[Due]:
    """Each line with what has yet to be sent. A forecast that is being sold has until its interval's end."""
    grid = TimeGrid(case.settings)
    for each in wanted:
        line = each.line
        if is_over(case, grid, each, present):
            continue
        if each.has_sales and line.due <= present:
            line = line.model_copy(update={"due": grid.moment(grid.end(interval_of(grid, line.due)))})
        yield line if each.open == line.quantity else line.model_copy(update={"quantity": each.open})
