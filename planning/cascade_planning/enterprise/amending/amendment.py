"""The last plan's orders, changed no more than new facts ask."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from cascade_planning.domain.demand import DemandLine
from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.campaigns import campaign_cells
from cascade_planning.enterprise.amending.deliveries import (
    Deliverer,
    Name,
    beyond,
    by_name,
    deliveries_by_name,
    on_time,
)
from cascade_planning.enterprise.amending.margins import buy_early
from cascade_planning.enterprise.amending.stores import LEAST, buy_together, clear_waste, refill, replenish
from cascade_planning.enterprise.amending.suppliers import change_suppliers
from cascade_planning.enterprise.amending.supply import Sources
from cascade_planning.enterprise.amending.timeline import RECEIVE
from cascade_planning.enterprise.amending.trimming import Freed, Trimmer
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.dating.orders import KINDS
from cascade_schemas.orders import Order

LATE_SHARE = 0.5
"""What a late delivery counts for, beside one on time."""
MOST_LINES = 1_000
"""Of demand that one amendment serves, the soonest first. More are for a search of the model."""
CHEAP = 0.4
"""The share of what new deliveries earn that their leftovers may cost before other ways are tried."""


class Past(NamedTuple):
    """What the last plan achieved, which an amendment keeps up but does not try to better."""

    late: Mapping[Name, float]
    """The demand that it did not serve on time."""
    held: Mapping[Place, Mapping[int, float]]
    """The stock at each interval's end."""
    hopeful: Collection[str] = ()
    """The materials whose late demand is tried again, since the new facts may help it."""
    shaken: Sequence[Place] = ()
    """The places whose stock the new facts may have lowered."""
    freed: Sequence[Freed] = ()
    """Goods that may have become spare, such as those of a delivery that can no longer be made."""
    repriced: Collection[str] = ()
    """The materials that have another price or duty."""
    on_progress: Callable[[], None] = lambda: None
    """Called for each line of demand that is served. It may raise, to end the work."""
    negligible: float = 0.0
    """Money that is not worth a second try."""


class Amended(NamedTuple):
    """New orders, and how well they answer the change."""

    orders: tuple[Order, ...]
    unserved: float
    """About what is lost on demand that is newly short or late. It is infinite if that is not priced."""
    keeps_safety: bool
    earned: float
    """About what the new deliveries earn, less what the edits add in changeovers, holding and expiry."""
    at_stake: float
    """About what the deliveries earn that were made only because they pay."""
    before_money: float
    """How much more it delivers of the demand that comes before money."""


def amended(routes: Routes, orders: Sequence[Order], past: Past, promised: Collection[str] = ()) -> Amended:
    """It must be possible to carry out the orders. A `promised` customer order may be late in any case.

    If new batches leave dear leftovers, later orders may come forward, or priced demand go without.
    """
    first = _Amendment(Board(routes, orders), past, promised)
    found = [first.run()]
    # A promise leaves every order its dates.
    if promised or not first.is_dear:
        return found[0]
    found.append(_Amendment(Board(routes, orders), past, may_advance=True).run())
    # What is given up because it does not pay is nothing that a search could serve.
    unserved = min(each.unserved for each in found)
    if found[0].at_stake and all(each.earned < 0 for each in found):
        found.append(_Amendment(Board(routes, orders), past, serve_priced=False).run())
    best = max(found, key=lambda each: (round(each.before_money, 4), each.earned))
    return best._replace(unserved=unserved)


def replenished(
    routes: Routes, orders: Iterable[Order], places: Iterable[Place]
) -> tuple[tuple[Order, ...], list[Freed]]:
    """With new supply for what the orders now lack at these places, and what they still lack in time.

    Without it the lack would pass on from each order to the next, and delay every one of them.
    """
    board = Board(routes, orders)
    sources = Sources(board)
    is_priced = not any(map(Deliverer(board, sources).comes_before_money, routes.demand_lines))
    lacked = [each for place in places if (each := replenish(board, sources, place, is_priced))]
    clear_waste(board, list(board.touched))
    return tidied(board), lacked


class _Amendment:
    def __init__(
        self,
        board: Board,
        past: Past,
        promised: Collection[str] = (),
        serve_priced: bool = True,
        may_advance: bool = False,
    ) -> None:
        self._promised, self._tries = promised, count()
        self._board, self._routes, self._past, self._serve_priced = board, board.routes, past, serve_priced
        self._sources = Sources(board, may_advance)
        self._deliverer = Deliverer(board, self._sources)
        self._lines = by_name(board.routes.calendar, board.routes.demand_lines)
        self._deliveries = deliveries_by_name(board.routes.calendar, board.first.values())
        self._unserved = self._at_stake = self._before_money = self._turnover = 0.0
        self.is_dear = False
        """Whether holding and expiry cost much of what the new deliveries earn."""

    def run(self) -> Amended:
        board, worth = self._board, self._sources.costs.cost
        for name, deliveries in self._deliveries.items():
            self._cut(name, deliveries, self._lines[name].quantity if name in self._lines else 0.0)
        for place in board.touched:
            board.timeline(place).tolerate_overflow()
        leftovers = -board.added_cost(worth)
        for name, line in sorted(self._lines.items(), key=lambda pair: self._rank(pair[1])):
            self._serve(name, line)
        leftovers += board.added_cost(worth) - board.changeover_cost
        self._trim()
        keeps_safety = self._refill()
        buy_together(board)
        buy_early(board, [order for name, order in board.orders.items() if name not in board.first])
        change_suppliers(board, self._past.repriced)
        cost = board.added_cost(worth)
        leftovers = min(leftovers, cost - board.changeover_cost)
        self.is_dear = leftovers > max(LEAST, CHEAP * self._turnover, self._past.negligible)
        clear_waste(board, list(board.touched))
        earned = self._at_stake - cost
        return Amended(
            tidied(board), self._unserved, keeps_safety, earned, self._at_stake, self._before_money
        )

    def _rank(self, line: DemandLine) -> tuple[int, bool, float, float]:
        return line.priority, not self._deliverer.comes_before_money(line), line.due, -line.penalty

    def _cut(self, name: Name, deliveries: list[Order], quantity: float) -> None:
        """Leave no more than a quantity. What is left of the list is due as its demand is."""
        board, resized = self._board, dict(beyond(deliveries, quantity))
        for order in list(deliveries):
            kept = resized.get(order, order.quantity)
            if order in resized or order.due != name.due:
                board.remove(order)
                deliveries.remove(order)
                if kept > 0 and kept >= board.lane(order).min_quantity:
                    deliveries.append(order.model_copy(update={"quantity": kept, "due": name.due}))
                    board.add(deliveries[-1])
        deliveries.sort(key=lambda order: order.end)

    def _serve(self, name: Name, line: DemandLine) -> None:
        routes, deliverer, deliveries = self._routes, self._deliverer, self._deliveries[name]
        late, known = line.quantity - on_time(name, deliveries), self._past.late.get(name, 0.0)
        is_settled = late <= (0.0 if line.material in self._past.hopeful else known) + LEAST
        if is_settled or line.due > routes.horizon + INSTANT:
            return
        is_priced = not deliverer.comes_before_money(line)
        if is_priced and not self._serve_priced:
            return
        had, may_serve = sum(order.quantity for order in deliveries), next(self._tries) < MOST_LINES
        self._past.on_progress()
        got = deliverer.by_its_due_time(line, late) if may_serve else 0.0
        self._cut(name, deliveries, line.quantity - got)
        never = line.quantity - got - sum(order.quantity for order in deliveries)
        backlog = routes.case.settings.unmet_demand == "backlog"
        may_be_late = may_serve and (backlog or line.order in self._promised)
        later = deliverer.as_soon_as_possible(line, never) if may_be_late and never > LEAST else 0.0
        more = got + later + sum(order.quantity for order in deliveries) - had
        earned = got * line.penalty + more * (deliverer.margin(line) - line.penalty)
        self._turnover += earned
        self._at_stake += earned if is_priced else 0.0
        self._before_money += 0.0 if is_priced else got + LATE_SHARE * later
        if late - got > known + LEAST:
            each = max(0.0, deliverer.margin(line)) if is_priced else float("inf")
            self._unserved += (late - got - known) * each

    def _trim(self) -> None:
        """Each place is freed of what the edits so far bring it beyond what they take."""
        board, trimmer = self._board, Trimmer(self._board)
        for freed in self._past.freed:
            trimmer.free(*freed)
        for sign, orders, others in ((1, board.orders, board.first), (-1, board.first, board.orders)):
            for order in (each for name, each in orders.items() if others.get(name) is not each):
                for place, event in board.movements(order):
                    if place[1] == order.material or event.step != RECEIVE:
                        trimmer.free(place, event.hour, sign * event.change)
        trimmer.run()

    def _refill(self) -> bool:
        board, shaken, kept = self._board, set(self._past.shaken), True
        for place in ((node[0], node[1]) for node in self._routes.downstream_first if len(node) == 2):
            if (place in shaken or place in board.touched) and board.floor(place):
                kept &= refill(board, self._sources, place, self._past.held.get(place, {}))
        return kept


def tidied(board: Board) -> tuple[Order, ...]:
    """In the order of time. A new order that goes with another, or runs in step before it, joins it."""
    position = {name: number for number, name in enumerate(board.first)}
    orders = sorted(board.orders.values(), key=lambda order: position.get(order.order, -1))
    orders.sort(key=lambda order: (order.start, KINDS.index(order.kind)))
    groups: defaultdict[tuple[object, ...], list[Order]] = defaultdict(list)
    for order in orders:
        if (order.origin, order.material) in board.touched or (
            order.destination,
            order.material,
        ) in board.touched:
            way = order.kind, order.origin, order.destination, order.material, order.line, order.task
            groups[way].append(order)
    joined = {name: order for group in groups.values() for name, order in _joined(board, group)}
    return tuple(filter(None, (joined.get(order.order, order) for order in orders)))


def _joined(board: Board, orders: list[Order]) -> Iterator[tuple[str, Order | None]]:
    last = orders[0]
    for order in orders[1:]:
        if last.order in board.first or not _can_join(board, last, order):
            last = order
        elif order.kind == "make":
            start, batches = board.routes.hour(last.start), (last.batches or 0) + (order.batches or 0)
            last = last.model_copy(update=campaign_cells(board, board.way(last), start, batches))
            yield from ((last.order, last), (order.order, None))
        else:
            yield last.order, None
            last = order.model_copy(update={"quantity": tidy(last.quantity + order.quantity)})
            yield last.order, last


def _can_join(board: Board, first: Order, second: Order) -> bool:
    if first.kind != "make":
        same_demand = first.kind != "deliver" or (first.due, first.customer_order) == (
            second.due,
            second.customer_order,
        )
        return same_demand and (first.start, first.expires) == (second.start, second.expires)
    block = board.block(first)
    in_step = (
        abs(block.start + block.batches * block.way.cycle_hours - board.routes.hour(second.start)) < INSTANT
    )
    return in_step and second.order not in board.first
