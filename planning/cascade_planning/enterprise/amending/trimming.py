"""Cut back the supply of goods that nothing needs any more, upstream along the chain."""

import math
from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.campaigns import campaign_cells
from cascade_planning.enterprise.amending.timeline import DUST, RECEIVE
from cascade_planning.enterprise.data.keys import Place
from cascade_schemas.orders import Order

LEAST = 1e-4
"""Less than this is not worth changing an order for."""


class Freed(NamedTuple):
    """So much more than a place needs, from an hour on."""

    place: Place
    hour: float
    quantity: float


class Trimmer:
    """It takes out no more than it is told has been freed, so stock that was planned for stays."""

    def __init__(self, board: Board) -> None:
        self._board, self._routes = board, board.routes
        self._freed: defaultdict[Place, list[tuple[float, float]]] = defaultdict(list)
        case = board.routes.case
        self._firm = {(row.site, row.line, row.task) for row in case.firm_batches}

    def free(self, place: Place, hour: float, quantity: float) -> None:
        """Note that a place has so much more than it needs from an hour on. It may be negative."""
        if self._routes.keeps_stock(*place):
            self._freed[place].append((hour, quantity))

    def run(self) -> None:
        """Trim until nothing is left that can go."""
        rank = {node: number for number, node in enumerate(self._routes.downstream_first)}
        while self._freed:
            place = min(self._freed, key=lambda each: (rank.get(each, -1), each))
            self._trim(place, sorted(self._freed.pop(place)))

    def _trim(self, place: Place, freed: list[tuple[float, float]]) -> None:
        """The supplies just before each need go first. What whole batches leave comes off later ones."""
        total = sum(quantity for _, quantity in freed)
        if total <= LEAST:
            return
        events = [each for each in self._board.timeline(place).events if each.step == RECEIVE and each.order]
        firsts = {event.order: event.hour for event in reversed(events)}
        names = sorted(firsts, key=firsts.__getitem__)
        left, passed = 0.0, 0
        for hour, quantity in freed:
            left, passed = left + quantity, bisect_right(names, hour + INSTANT, key=firsts.__getitem__)
            for name in reversed(names[:passed]):
                if min(left, total) <= LEAST:
                    break
                gone = self._shrink(name, place, min(left, total))
                left, total = left - gone, total - gone
                if name in self._board.orders and name in self._board.first:
                    break
        for name in names[passed:]:
            if total > LEAST:
                total -= self._shrink(name, place, total)

    def _shrink(self, name: str, place: Place, most: float) -> float:
        order = self._board.orders.get(name)
        if order is None or order.status != "proposed":
            return 0.0
        return (self._shrink_campaign if order.kind == "make" else self._shrink_shipment)(order, place, most)

    def _shrink_shipment(self, order: Order, place: Place, most: float) -> float:
        board, least = self._board, self._board.lane(order).min_quantity
        needed = board.timeline(place).harm_without(board.receipts(order, place))
        kept = max(needed, order.quantity - most)
        kept = max(kept, least) if kept > DUST else 0.0
        if order.quantity - kept <= LEAST:
            return 0.0
        mark, short = board.mark(), board.timeline(place).levels().short[-1]
        board.remove(order)
        if kept:
            board.add(order.model_copy(update={"quantity": tidy(kept)}))
        # A smaller load holds only the older lots, which may not do.
        if board.timeline(place).levels().short[-1] > short + 10 * DUST:
            board.undo(mark)
            return 0.0
        self.free((order.origin, order.material), self._routes.hour(order.start), order.quantity - kept)
        return order.quantity - kept

    def _shrink_campaign(self, order: Order, place: Place, most: float) -> float:
        board, block = self._board, self._board.block(order)
        way, size = block.way, self._routes.made_by(block.way)[place[1]]
        is_fixed = way.identity() in self._firm or block.start < self._routes.frozen_until - INSTANT
        if is_fixed or (self._routes.main_output(way.task) != place[1] and most < size):
            return 0.0
        counts = range(min(block.batches, math.ceil(most / size - DUST)), 0, -1)
        line = board.lines[way.site, way.line]
        # Nearly always not even one can go, and asking costs a replay of the store.
        counts = counts if len(counts) < 2 or self._can_spare(order, 1) else range(0)
        batches = next((n for n in counts if line.may_drop(block, n) and self._can_spare(order, n)), 0)
        if not batches:
            return 0.0
        board.remove(order)
        if batches < block.batches:
            cells = campaign_cells(board, way, block.start, block.batches - batches)
            board.add(order.model_copy(update=cells))
        for material, ratio in self._routes.inputs[way.task].items():
            for number in range(block.batches - batches, block.batches):
                self.free(
                    (way.site, material), block.start + number * way.cycle_hours, ratio * way.batch_size
                )
        return batches * size

    def _can_spare(self, order: Order, batches: int) -> bool:
        """Whether nothing needs any output of a campaign's last batches, but for its own recycle."""
        board, routes = self._board, self._routes
        for material in routes.outputs[order.task].keys() - routes.inputs[order.task].keys():
            place = order.origin, material
            if routes.keeps_stock(*place):
                lots = board.receipts(order, place)[-batches:]
                if board.timeline(place).harm_without(lots) > DUST:
                    return False
        return True
