"""The lots of every place, with a posting for each change."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from cascade_planning.domain.lookup import grouped, tidy
from cascade_schemas.ledger import Earned, Posting, StockLot, Work

Place = tuple[str, str]
DUST = 1e-7


@dataclass(slots=True)
class Lot:
    """Goods in a store or on their way."""

    quantity: float
    unit_cost: float = 0.0
    expires: datetime = datetime.max
    released: datetime = datetime.min
    batch: tuple[str, ...] = ()

    @classmethod
    def of(cls, row: StockLot) -> "Lot":
        """From the ledger."""
        return cls(
            row.quantity, row.unit_cost, row.expires or datetime.max, row.released or datetime.min, row.batch
        )


class Counted(NamedTuple):
    """One row of a count."""

    quantity: float
    expires: datetime | None
    unit_cost: float | None = None


def total(lots: Iterable[Lot]) -> float:
    """Their quantity."""
    return sum(lot.quantity for lot in lots)


def value(lots: Iterable[Lot]) -> float:
    """Their cost."""
    return sum(lot.quantity * lot.unit_cost for lot in lots)


def drawn(lots: Iterable[Lot], quantity: float) -> list[Lot]:
    """Take up to a quantity out of these lots, in their order."""
    taken = []
    for lot in lots:
        if quantity > DUST and lot.quantity > 0:
            taken.append(replace(lot, quantity=min(lot.quantity, quantity)))
            lot.quantity -= taken[-1].quantity
            quantity -= taken[-1].quantity
    return taken


def rows_of(place: Place, lots: Iterable[Lot], moment: datetime) -> Iterator[StockLot]:
    """For the ledger. Lots that nothing tells apart become one."""

    def kind(lot: Lot) -> tuple[Any, ...]:
        expires = None if lot.expires == datetime.max else lot.expires
        return expires, lot.released if lot.released > moment else None, lot.batch, round(lot.unit_cost, 9)

    for (expires, released, batch, cost), same in grouped(lots, kind).items():
        if (quantity := total(same)) > DUST:
            times = {"expires": expires, "released": released}
            yield StockLot(
                site=place[0],
                material=place[1],
                quantity=tidy(quantity),
                unit_cost=cost,
                batch=batch,
                **times,
            )


class Stores:
    """They must be asked in order of time. First expired is first out."""

    def __init__(self, lots: Iterable[StockLot]) -> None:
        self.lots: defaultdict[Place, list[Lot]] = defaultdict(list)
        for row in lots:
            self.lots[row.site, row.material].append(Lot.of(row))
        self.postings: list[Posting] = []
        self.income: list[tuple[str, datetime, float]] = []

    def at(self, place: Place, moment: datetime) -> list[Lot]:
        """The lots that are still good, once the others have been written off."""
        lots = self.lots[place]
        for lot in sorted((lot for lot in lots if lot.expires < moment), key=lambda lot: lot.expires):
            self.expire(place, lot, moment)
        lots[:] = [lot for lot in lots if lot.quantity > 0]
        return lots

    def expire(self, place: Place, lot: Lot, moment: datetime) -> None:
        """Write a lot off as of its expiry, or of its receipt if that was later."""
        self.write_off(place, [lot], max(lot.expires, min(lot.released, moment)), "expired")

    def expire_all(self, moment: datetime) -> None:
        """With the lots whose life ends at that very moment."""
        for place, lots in self.lots.items():
            for lot in (lot for lot in lots if lot.expires <= moment):
                self.expire(place, lot, moment)

    def put(self, place: Place, lots: list[Lot], moment: datetime, work: Work) -> None:
        """A receipt."""
        self.at(place, moment).extend(lots)
        self.postings.append(Posting(moment, *place, total(lots), "received", work))

    def usable(self, place: Place, moment: datetime, work: Work, any_lot: bool = False) -> list[Lot]:
        """In the order of use. With `any_lot`, those in quarantine or with too little life come last."""
        until, planned = work.good_until or moment, work.planned_expiry or datetime.min
        ranked = sorted(self.at(place, moment), key=lambda lot: (lot.expires < planned, lot.expires))
        fit = [lot for lot in ranked if lot.released <= moment and lot.expires >= until]
        return fit + [lot for lot in ranked if any_lot and (lot.released > moment or lot.expires < until)]

    def take(self, place: Place, quantity: float, moment: datetime, work: Work, any_lot: bool) -> list[Lot]:
        """What is not there is not taken."""
        taken = drawn(self.usable(place, moment, work, any_lot), quantity)
        self.postings.append(Posting(moment, *place, -total(taken), "taken", work))
        return taken

    def write_off(
        self, place: Place, lots: list[Lot], moment: datetime, cause: Any, most: float = float("inf")
    ) -> None:
        """Up to a quantity of some of the place's lots."""
        gone = drawn(lots, most)
        if gone:
            self.postings.append(Posting(moment, *place, -total(gone), cause))
            self.earn(place[0], moment, -value(gone))

    def earn(self, site: str, moment: datetime, amount: float) -> None:
        """Note income, or an expense."""
        if amount:
            self.income.append((site, moment, amount))

    def earned(self) -> list[Earned]:
        """All that has been noted."""
        return [Earned(site=site, time=moment, amount=amount) for site, moment, amount in self.income]

    def count(self, place: Place, rows: list[Counted], moment: datetime, fresh: datetime | None) -> None:
        """The counted goods take the place of those on the books, and keep what is known of them."""
        booked = self.at(place, moment)
        had, worth = total(booked), value(booked)
        self.lots[place] = lots = as_counted(booked, rows, fresh)
        self.postings.append(Posting(moment, *place, total(lots) - had, "counted"))
        self.earn(place[0], moment, value(lots) - worth)


def as_counted(booked: list[Lot], rows: list[Counted], fresh: datetime | None) -> list[Lot]:
    """It uses `booked` up. The oldest lots are taken to be what is missing."""
    mean_cost = value(booked) / (total(booked) or 1.0)
    freshest = max((lot.expires for lot in booked), default=fresh or datetime.max)
    newest_first, lots = sorted(booked, key=lambda lot: (lot.expires, lot.released), reverse=True), []
    for row in sorted(rows, key=lambda row: row.expires is None):
        same_day = [
            lot for lot in newest_first if not row.expires or 0 <= (row.expires - lot.expires).days < 1
        ]
        found = drawn(same_day, row.quantity)
        found.append(Lot(max(0.0, row.quantity - total(found)), mean_cost, row.expires or freshest))
        lots += [lot if row.unit_cost is None else replace(lot, unit_cost=row.unit_cost) for lot in found]
    return [lot for lot in lots if lot.quantity > 0]
