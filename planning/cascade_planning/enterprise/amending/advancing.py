"""Cover a shortage by bringing later supply forward, along its chain and on its lines.

A plan that is just in time has no stock to spare. Where batches are large, a new one for a small need would
leave nearly all of itself in stock for good, and it is cheaper to run the later ones a little sooner.
"""

from collections.abc import Callable, Iterator

from cascade_planning.domain.time_grid import INSTANT, last_gap
from cascade_planning.enterprise.amending.board import Board
from cascade_planning.enterprise.amending.campaigns import campaign_cells
from cascade_planning.enterprise.amending.timeline import RECEIVE, Event
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.enterprise.dating.timetable import last_second
from cascade_schemas.orders import Order

LEAST = 1e-5
DEEPEST = 60


class Advancer:
    """`add` brings new supply for a take and a quantity where no later supply is left, and says how much.

    It gives up when `moves` has run out.
    """

    def __init__(
        self, board: Board, add: Callable[[Place, Event, float], float], moves: Iterator[int]
    ) -> None:
        self._board, self._routes, self._add, self._moves = board, board.routes, add, moves
        self._depth = 0

    def cover(self, place: Place) -> bool:
        """Whether no take at the place lacks anything any more. If not, the caller undoes what was tried."""
        if not self._routes.keeps_stock(*place):
            return True
        timeline = self._board.timeline(place)
        while (short := timeline.levels().short)[-1] > LEAST:
            if self._depth > DEEPEST:
                return False
            index = int((short > LEAST).argmax())
            take = timeline.events[index]
            later = (each for each in timeline.events[index:] if each.step == RECEIVE and each.order)
            receipt = next(later, None)
            if receipt is None:
                if not self._add(place, take, float(short[-1])):
                    return False
            elif not self._advance(self._board.orders[receipt.order], receipt.hour - take.hour):
                return False
        return timeline.has_room(None)

    def _advance(self, order: Order, hours: float) -> bool:
        start = last_second(self._routes.hour(order.start) - max(hours, 1 / 3600))
        is_spent = next(self._moves, None) is None
        if is_spent or order.status != "proposed" or start < self._routes.now - INSTANT:
            return False
        self._depth += 1
        is_done = self._run_sooner(order, start) if order.kind == "make" else self._send_sooner(order, start)
        self._depth -= 1
        return is_done

    def _send_sooner(self, order: Order, leaves: float) -> bool:
        board, lane, moment = self._board, self._board.lane(order), self._routes.calendar.moment
        moved = order.model_copy(
            update={"start": moment(leaves), "end": moment(leaves + 24 * lane.lead_days)}
        )
        origin, take = (order.origin, order.material), board.take_of(moved)
        board.remove(order)
        if board.lanes.room(lane, leaves) < order.quantity - LEAST:
            return False
        if self._routes.keeps_stock(*origin):
            board.hold(origin, take)
            if not self.cover(origin):
                return False
            board.release(origin, take)
        board.add(moved)
        return True

    def _run_sooner(self, order: Order, start: float) -> bool:
        board, routes, block = self._board, self._routes, self._board.block(order)
        way, line = block.way, board.lines[order.origin, order.line]
        start = last_second(last_gap(routes.line_stops(way.site, way.line), start, block.end - block.start))
        earlier = line.in_the_way(block, start)
        if start < routes.frozen_until - INSTANT:
            return False
        if earlier and not self._advance(board.orders[earlier[0]], earlier[1]):
            return False
        if board.orders[order.order] is not order:
            # Making way has moved it too, since it supplies the campaign before it.
            return True
        if line.first_start(block) > start + INSTANT:
            return False
        board.remove(order)
        starts = (start + number * way.cycle_hours for number in range(block.batches))
        if any(board.equipment.first_start(way, order.mode, each) != each for each in starts):
            return False
        board.add(order.model_copy(update=campaign_cells(board, way, start, block.batches)))
        outputs = [(way.site, material) for material in routes.outputs[way.task]]
        has_room = all(
            board.timeline(place).has_room(None) for place in outputs if routes.keeps_stock(*place)
        )
        return has_room and all(self.cover((way.site, material)) for material in routes.inputs[way.task])
