"""Carry the ledger's balance forward to the present, by the clock."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import count
from typing import NamedTuple

from cascade_planning.coordination.ledger.happenings import Happening
from cascade_planning.coordination.ledger.stores import (
    DUST,
    Counted,
    Lot,
    Place,
    Stores,
    drawn,
    rows_of,
    total,
    value,
)
from cascade_planning.coordination.ledger.terms import Terms, hours
from cascade_planning.domain.lookup import grouped
from cascade_schemas.actuals import Actuals, ReceivedGoods
from cascade_schemas.ledger import Delivered, Ledger, Overflow, Posting, StockLot

CLOSE_LEDGER, RECEIVE, END_INTERVAL, COUNT, BUY, MOVE, DELIVER, MAKE, REJECT, SCRAP = range(10)
"""The order of what happens at one instant. A count is of what there is before anything leaves."""
STEPS = {"buy": BUY, "move": MOVE, "deliver": DELIVER, "make": MAKE}


class Closing(NamedTuple):
    """The state at the moment at which the ledger is closed."""

    lots: tuple[StockLot, ...]
    carried: dict[Happening, list[Lot]]
    spent: dict[Happening, float]
    postings: int
    """How many came before it."""


class Replay:
    """Goods change hands, and cost, as they leave."""

    def __init__(self, terms: Terms, ledger: Ledger, present: datetime) -> None:
        self._terms, self._ledger, self._present = terms, ledger, present
        self.stores = Stores(ledger.balance.lots)
        self.carried: dict[Happening, list[Lot]] = {}
        """By each shipment that has left and has not come."""
        self.spent: dict[Happening, float] = {}
        """On each batch under way."""
        self.delivered: list[Delivered] = []
        self.overflows: list[Overflow] = []
        self.closing = Closing(ledger.balance.lots, {}, {}, 0)
        self._agenda: list[tuple[datetime, int, int, Callable[[datetime], object]]] = []
        self._serial = count()

    def run(
        self, happenings: Sequence[Happening], actuals: Actuals, limits: Iterable[Overflow], close: datetime
    ) -> None:
        """`close` is the moment for which `closing` is wanted."""
        self._at(close, CLOSE_LEDGER, self._close)
        at_interval_ends = grouped(
            (each for each in happenings if _ends_an_interval(each)), lambda each: each.start
        )
        for moment, together in at_interval_ends.items():
            self._at(moment, END_INTERVAL, partial(self._send_together, together))
        for each in happenings:
            self._enter(each)
        self._enter_counts(actuals)
        for row in (row for row in actuals.finished_batches if row.rejected):
            self._at(row.until(), REJECT, partial(self._reject, (row.site, row.line, f"batch {row.batch}")))
        for limit in limits:
            self._at(limit.time, SCRAP, partial(self._scrap, limit))
        while self._agenda:
            moment, _, _, happen = heapq.heappop(self._agenda)
            happen(moment)
        self.stores.expire_all(self._present)

    def coming(self) -> Iterator[tuple[Place, Lot]]:
        """The goods in transit and in batches, each released when it is expected to be."""
        for each in (*self.carried, *self.spent):
            for place, lots in self._outputs(each, each.end):
                self.stores.postings.append(Posting(each.end, *place, total(lots), "received", each.work))
                yield from ((place, lot) for lot in lots)

    def _at(self, moment: datetime, step: int, happen: Callable[[datetime], object]) -> None:
        if moment <= self._present:
            heapq.heappush(
                self._agenda, (max(moment, self._ledger.balance.time), step, next(self._serial), happen)
            )

    def _enter(self, each: Happening) -> None:
        work = each.work
        if work.begun and work.kind == "make":
            self.spent[each] = work.cost
            self._await(each)
        elif work.begun:
            self.carried[each] = [Lot.of(row) for row in work.goods]
            self._await(each)
        elif not work.at_interval_end or each.is_reported:
            self._at(
                each.start, STEPS[work.kind], partial(self._make if work.kind == "make" else self._send, each)
            )

    def _enter_counts(self, actuals: Actuals) -> None:
        terms = self._terms
        for row in self._ledger.restated:
            lots = [
                Counted(
                    lot.quantity,
                    terms.expiry_on(lot.expires, lot.expiry_hour),
                    lot.unit_cost or None,
                )
                for lot in row.rows
            ]
            self._at(row.time, COUNT, partial(self._count, (row.site, row.material), lots))
        for moment, rows in grouped(actuals.snapshot_stock, lambda row: row.as_of).items():
            there = grouped(
                (row for row in rows if (row.arrives or moment) <= moment),
                lambda row: (row.site, row.material),
            )
            counts = {
                place: [Counted(r.quantity, terms.expiry_on(r.expires), r.unit_cost) for r in same]
                for place, same in there.items()
            }
            self._at(moment, COUNT, partial(self._count_all, counts))
        for (*place, moment), same in grouped(
            actuals.stock_counts, lambda r: (r.site, r.material, r.time)
        ).items():
            lots = [Counted(row.quantity, terms.expiry_on(row.expires)) for row in same]
            self._at(moment, COUNT, partial(self._count, (place[0], place[1]), lots))

    def _await(self, each: Happening) -> None:
        for row in each.receipts:
            self._at(row.received, RECEIVE, partial(self._receive, each, row))
        if not each.receipts:
            self._at(each.end, RECEIVE, partial(self._finish, each))

    def _make(self, each: Happening, moment: datetime) -> None:
        work = each.work
        taken = (
            self.stores.take((work.origin, material), quantity, moment, work, each.is_reported)
            for material, quantity in work.inputs.items()
        )
        self.spent[each] = work.cost + sum(map(value, taken))
        self._await(each)

    def _send_together(self, shipments: list[Happening], moment: datetime) -> None:
        """One may bring the goods for another, so those that lack nothing go first."""
        waiting = sorted(shipments, key=lambda each: each.work.kind == "deliver")
        while waiting:
            each = next((each for each in waiting if self._is_covered(each, moment)), waiting[0])
            waiting.remove(each)
            rest = each.quantity - self._send(each, moment)
            if each.again and rest > DUST:
                later = replace(each, start=each.again, end=each.work.end, quantity=rest, again=None)
                self._at(each.again, END_INTERVAL, partial(self._send, later))
            if each in self.carried and each.end <= moment and not each.receipts:
                self._finish(each, moment)

    def _is_covered(self, each: Happening, moment: datetime) -> bool:
        work = each.work
        return (
            not work.inputs
            or total(self.stores.usable((work.origin, work.material), moment, work)) >= each.quantity - DUST
        )

    def _send(self, each: Happening, moment: datetime) -> float:
        work, lots = each.work, []
        if work.inputs:
            lots = self.stores.take(
                (work.origin, work.material), each.quantity, moment, work, each.is_reported
            )
        if each.is_reported or not work.inputs:
            life = work.outputs[0].life_hours if work.outputs else None
            expires = datetime.max if life is None else each.start + hours(life)
            lots.append(Lot(max(0.0, each.quantity - total(lots)), 0.0, expires))
        quantity = total(lots)
        if work.price is not None:
            self.stores.earn(work.origin, moment, work.price * quantity - value(lots))
        for lot in lots:
            lot.unit_cost = work.cost + (lot.unit_cost if work.price is None else work.price)
        if work.outputs:
            self.carried[each] = [lot for lot in lots if lot.quantity > 0]
            self._await(each)
        elif work.kind == "buy" or work.price is None:
            self.stores.earn(work.destination, moment, -value(lots))
        else:
            self.stores.earn(work.origin, moment, -work.cost * quantity)
        if work.kind == "deliver" and quantity > DUST:
            place = {"site": work.destination, "material": work.material, "order": each.customer_order}
            times = {"left": moment, "arrives": each.end, "due": work.due}
            self.delivered.append(
                Delivered(quantity=quantity, sold=work.report.startswith("sales"), **place, **times)
            )
        return quantity

    def _outputs(self, each: Happening, moment: datetime) -> Iterator[tuple[Place, list[Lot]]]:
        work = each.work
        for output in work.outputs:
            place, released = (work.destination, output.material), moment + hours(output.testing_hours)
            if work.kind != "make":
                yield place, [replace(lot, released=released) for lot in self.carried[each]]
            elif quantity := output.ratio * each.quantity:
                cost = self.spent[each] / quantity if output.material == work.material else 0.0
                expires = datetime.max if output.life_hours is None else moment + hours(output.life_hours)
                yield place, [Lot(quantity, cost, expires, released, _label(each))]

    def _finish(self, each: Happening, moment: datetime) -> None:
        if each not in self.carried and each not in self.spent:
            return
        for place, lots in self._outputs(each, moment):
            self.stores.put(place, lots, moment, each.work)
        self.carried.pop(each, None)
        spent = self.spent.pop(each, 0.0)
        if not each.quantity:
            self.stores.earn(each.work.origin, moment, -spent)

    def _receive(self, each: Happening, row: ReceivedGoods, moment: datetime) -> None:
        work, goods = each.work, self.carried.get(each, [])
        like = goods[-1] if goods else Lot(0.0, work.cost + (work.price or 0.0))
        lots = drawn(goods, row.quantity)
        lots.append(replace(like, quantity=max(0.0, row.quantity - total(lots))))
        for lot in lots:
            lot.released = moment + hours(work.outputs[0].testing_hours)
            lot.expires = self._terms.end_of(row.expires) if row.expires else lot.expires
        self.stores.put((row.site, row.material), lots, moment, work)
        if not row.more_to_come:
            self.stores.earn(row.site, moment, -value(self.carried.pop(each, [])))

    def _reject(self, batch: tuple[str, ...], moment: datetime) -> None:
        for place, lots in self.stores.lots.items():
            self.stores.write_off(place, [lot for lot in lots if lot.batch == batch], moment, "rejected")
        for each, lots in self.carried.items():
            self.stores.earn(each.work.destination, moment, -value(lot for lot in lots if lot.batch == batch))
            lots[:] = [lot for lot in lots if lot.batch != batch]

    def _count(self, place: Place, rows: list[Counted], moment: datetime) -> None:
        if self._terms.keeps_stock(*place) and place[1] in self._terms.materials:
            self.stores.count(place, rows, moment, self._terms.expiry(place[1], moment))

    def _count_all(self, counts: dict[Place, list[Counted]], moment: datetime) -> None:
        for place in [*dict.fromkeys([*self.stores.lots, *counts])]:
            self._count(place, counts.get(place, []), moment)

    def _scrap(self, limit: Overflow, moment: datetime) -> None:
        place = limit.site, limit.material
        lots = sorted(self.stores.at(place, moment), key=lambda lot: lot.expires)
        if total(lots) > limit.capacity + 1e-6:
            self.stores.write_off(place, lots, moment, "no room", total(lots) - limit.capacity)
            self.overflows.append(limit)

    def _close(self, moment: datetime) -> None:
        places = list(self.stores.lots)
        lots = tuple(row for place in places for row in rows_of(place, self.stores.at(place, moment), moment))
        carried = {each: [replace(lot) for lot in goods] for each, goods in self.carried.items()}
        self.closing = Closing(lots, carried, dict(self.spent), len(self.stores.postings))


def _ends_an_interval(each: Happening) -> bool:
    return each.work.at_interval_end and not each.is_reported and not each.work.begun


def _label(each: Happening) -> tuple[str, ...]:
    work = each.work
    return (work.origin, work.line, work.report) if work.report else ()
