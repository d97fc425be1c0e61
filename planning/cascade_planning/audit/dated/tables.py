"""The comparison of every cell of the tables of goods with what the replay finds."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from operator import attrgetter
from typing import Any, NamedTuple

from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.report import differs, summed
from cascade_planning.audit.shared.clock import SECOND
from cascade_planning.audit.shared.dated_facts import instant

Entry = tuple[tuple[Any, ...], tuple[float, ...]]
"""The cells of a row that say what it is about, and those that are amounts."""


class Layout(NamedTuple):
    """The columns of a table, in the order of its entries."""

    table: str
    about: tuple[str, ...]
    amounts: tuple[str, ...]


LOT_COLUMNS = ("site", "material", "interval", "date", "last_interval", "unit")
PRODUCTION = Layout(
    "production", ("site", "line", "task", "interval", "due"), ("batches", "hours", "quantity", "cost")
)
SHIPMENTS = Layout(
    "shipments",
    (
        *("order", "origin", "destination", "material", "unit"),
        *("interval", "leaves", "arrival_interval", "arrives", "last_interval", "expires"),
    ),
    ("quantity",),
)
LOT_USE = Layout("lot_use", (*LOT_COLUMNS, "purpose"), ("quantity",))
STOCK = Layout("stock", LOT_COLUMNS, ("quantity",))
WRITE_OFFS = Layout("write_offs", (*LOT_COLUMNS, "time", "cause"), ("quantity", "cost"))
SHORTFALLS = Layout(
    "shortfalls",
    ("site", "material", "interval", "due", "unit"),
    ("quantity", "penalty", "late", "days_late"),
)
NETWORK_COVER = Layout("network_cover", ("product", "material", "interval", "date", "unit"), ("quantity",))


def goods_tables(replay: OrderReplay) -> Iterator[str]:
    """The tables that follow from the orders say what the replay finds. A missing row counts as zeros."""
    rows = _Entries(replay)
    yield from _compared(replay, PRODUCTION, rows.production())
    yield from _compared(replay, SHIPMENTS, rows.shipments())
    yield from _compared(replay, LOT_USE, rows.lot_use())
    yield from _compared(replay, STOCK, rows.stock())
    yield from _compared(replay, WRITE_OFFS, rows.write_offs())
    yield from _compared(replay, SHORTFALLS, rows.shortfalls())
    yield from _compared(replay, NETWORK_COVER, rows.network_cover())
    # Other rows may be split, since their amounts add up. A mean does not.
    for (site, material, due, _), count in Counter(
        (row.site, row.material, row.due, row.interval) for row in replay.plan.shortfalls
    ).items():
        if count > 1:
            yield f"shortfalls.csv has {count} rows in one interval for the {material} due at {site} on {due}"


def _compared(replay: OrderReplay, layout: Layout, entries: Iterable[Entry]) -> Iterator[str]:
    rows, about = getattr(replay.plan, layout.table), attrgetter(*layout.about)
    keys, entries = [about(row) for row in rows], list(entries)
    for position, column in enumerate(layout.amounts):
        stated = summed(zip(keys, map(attrgetter(column), rows), strict=True))
        found = summed((key, amounts[position]) for key, amounts in entries)
        for key in {**stated, **found}:
            ours, theirs = found.get(key, 0.0), stated.get(key, 0.0)
            if differs(theirs, ours) and differs(theirs, ours, _scale(replay, layout, key)):
                row = ", ".join(
                    f"{name} {cell}" for name, cell in zip(layout.about, key, strict=True) if cell
                )
                yield f"{layout.table}.csv has {column} {theirs:,.6f} for {row}; the replay gives {ours:,.6f}"


def _scale(replay: OrderReplay, layout: Layout, key: tuple[Any, ...]) -> float:
    """What is left of large receipts and takes carries their rounding errors."""
    cells = dict(zip(layout.about, key, strict=True))
    shelf = replay.shelves.get((cells.get("site", cells.get("origin", "")), cells.get("material", "")))
    return shelf.scale / 100 if shelf else 0.0


class _Entries:
    """Each table as the replay gives it."""

    def __init__(self, replay: OrderReplay) -> None:
        self._replay = replay
        self._days = {interval: replay.last_day(interval) for interval in replay.intervals}
        self._units = {row.material: row.unit for row in replay.case.materials}
        self._last_hour = replay.hour(datetime.fromordinal(date.max.toordinal()))

    def production(self) -> Iterator[Entry]:
        replay = self._replay
        for (site, line), runs in replay.runs.items():
            for spec, _, start, _, batches in runs:
                hours = spec.processing_hours or spec.cycle_hours
                ends = Counter(
                    replay.interval_of(start + k * spec.cycle_hours + hours) for k in range(batches)
                )
                for interval, count in ends.items():
                    if interval in self._days:
                        amounts = (
                            count,
                            count * spec.cycle_hours,
                            count * spec.batch_size,
                            count * spec.batch_cost,
                        )
                        yield (site, line, spec.task, interval, self._days[interval]), amounts

    def shipments(self) -> Iterator[Entry]:
        replay = self._replay
        for order, lots in replay.carried:
            if not order.origin:
                continue
            arrives = replay.arrival(order)
            about = (
                *(order.order, order.origin, order.destination, order.material, self._units[order.material]),
                *(replay.interval_of(replay.hour(order.start)), order.start),
                *(replay.interval_of(arrives), replay.moment(arrives)),
            )
            for lot in lots:
                yield (
                    (*about, replay.last_interval(lot.expires), self._last_second(lot.expires)),
                    (lot.quantity,),
                )

    def lot_use(self) -> Iterator[Entry]:
        for site, material, hour, lot, purpose in self._replay.uses:
            yield (*self._lot(site, material, hour, lot.expires), purpose), (lot.quantity,)

    def stock(self) -> Iterator[Entry]:
        for (site, material, interval, last), quantity in self._replay.held.items():
            yield (site, material, interval, self._days[interval], last, self._units[material]), (quantity,)

    def write_offs(self) -> Iterator[Entry]:
        replay = self._replay
        for site, material, hour, lot, cause in replay.losses:
            cost = lot.quantity * replay.materials[material].disposal_cost
            yield (
                (*self._lot(site, material, hour, lot.expires), replay.moment(hour), cause),
                (lot.quantity, cost),
            )

    def shortfalls(self) -> Iterator[Entry]:
        replay, service = self._replay, self._replay.service
        parts = defaultdict(list)
        for miss in service.misses:
            need, first = miss.need, replay.interval_of(miss.need.due)
            for interval, share in service.charged(miss):
                owed = (
                    miss.quantity
                    if miss.arrives > instant(replay.end(interval)) or not service.waits
                    else 0.0
                )
                late = miss.quantity if interval == first else 0.0
                if owed or late or need.penalty:
                    part = (
                        need.due,
                        owed,
                        need.penalty * miss.quantity * share,
                        late,
                        late * service.days_late(miss),
                    )
                    parts[need.site, need.material, interval].append(part)
        for (site, material, interval), found in parts.items():
            dues, *columns = zip(*found, strict=True)
            owed, penalty, late, unit_days = map(sum, columns)
            # Demand that is due at midnight is that of the day before.
            day = replay.moment(max(replay.now, min(dues) - SECOND)).date()
            amounts = owed, penalty, late, unit_days / late if late else 0.0
            yield (site, material, interval, day, self._units[material]), amounts

    def network_cover(self) -> Iterator[Entry]:
        for (product, material, interval), quantity in self._replay.cover.counted.items():
            yield (product, material, interval, self._days[interval], self._units[material]), (quantity,)

    def _lot(self, site: str, material: str, hour: float, expires: float) -> tuple[Any, ...]:
        interval, last = self._replay.interval_of(hour), self._replay.last_interval(expires)
        return site, material, interval, self._days[interval], last, self._units[material]

    def _last_second(self, expires: float) -> datetime | None:
        if expires >= self._last_hour:
            return None
        # An instant is rounded, so a whole second may fall short by some thousandths.
        return self._replay.midnight + timedelta(seconds=math.floor(expires * 3600 + 0.01))
