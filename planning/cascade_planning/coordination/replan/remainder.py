"""What is left of the last plan, once some of its work has been set in motion."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, TypeVar

from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.ledger.stores import DUST
from cascade_planning.coordination.ledger.terms import hours
from cascade_planning.coordination.replan.orders import still_to_start
from cascade_planning.domain.lookup import Lookup, grouped, tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.ledger import Work
from cascade_schemas.orders import Order

INTERVALS = ("interval", "arrival_interval", "last_interval")
Kind = TypeVar("Kind", bound=Row)


def remainder(last: InForce, started: Sequence[Work], case: Case) -> EnterprisePlan:
    """On the calendar of `case`, from its present. Under format 2 it has only the orders."""
    grid = TimeGrid(case.settings)
    if last.case.settings.dated:
        orders, now = tuple(_orders(last, started)), grid.moment(grid.now)
        if not case.settings.assume_as_planned:
            orders = tuple(_no_sooner(order, now) for order in orders)
        return EnterprisePlan(orders=still_to_start(case, orders))
    old, plan = TimeGrid(last.case.settings), last.plan
    shift = old.last_ended_by(old.hour(grid.origin)) - grid.last_ended_by(grid.hour(old.origin))
    if grid.moment(grid.end(grid.first)) != old.moment(old.end(grid.first + shift)):
        return EnterprisePlan()
    batches: Counter[tuple[object, ...]] = Counter()
    used: defaultdict[tuple[object, ...], float] = defaultdict(float)
    for work in started:
        if work.kind == "make":
            batches[work.origin, work.line, work.task] += 1
            for material, quantity in work.inputs.items():
                used[work.origin, material, "production"] += quantity
        elif work.origin == work.destination:
            used[work.origin, work.material, "demand"] += work.quantity
        else:
            used[work.origin, work.destination, work.material] += work.quantity
    tables: dict[str, Any] = {
        "production": _less(
            plan.production, ("site", "line", "task"), batches, ("batches", "hours", "quantity", "cost")
        ),
        "shipments": _less(plan.shipments, ("origin", "destination", "material"), used, ("quantity",)),
        "lot_use": _less(plan.lot_use, ("site", "material", "purpose"), used, ("quantity",)),
    }
    tables = {name: tuple(_within(grid, rows, shift)) for name, rows in tables.items()}
    periods = old.period(shift + 1) - 1 if shift >= 0 else -grid.period(-shift)
    prices = (row.model_copy(update={"period": row.period - periods}) for row in plan.transfer_prices)
    return EnterprisePlan(
        transfer_prices=tuple(row for row in prices if row.period in grid.periods), **tables
    )


def _less(
    rows: Sequence[Kind], key: tuple[str, ...], done: dict[Any, Any], amounts: tuple[str, ...]
) -> Iterator[Kind]:
    """What has been done comes off the earliest rows."""
    for row in sorted(rows, key=lambda row: vars(row)["interval"]):
        name, whole = tuple(getattr(row, column) for column in key), getattr(row, amounts[0])
        part = min(whole, done.get(name, 0))
        if not part:
            yield row
            continue
        done[name] -= part
        left = {column: tidy(getattr(row, column) * (1 - part / whole)) for column in amounts[1:]}
        if whole - part > DUST or amounts[0] == "batches":
            yield row.model_copy(update=left | {amounts[0]: whole - part})


def _within(grid: TimeGrid, rows: Iterator[Kind], shift: int) -> Iterator[Kind]:
    for row in rows:
        cells = {name: value - shift for name in INTERVALS if (value := getattr(row, name, None)) is not None}
        if cells["interval"] in grid.intervals and cells.get("arrival_interval", 0) <= grid.count:
            yield row.model_copy(update=cells) if shift else row


def _orders(last: InForce, started: Sequence[Work]) -> Iterator[Order]:
    ways, done = Lookup(last.case).ways, grouped(started, lambda work: work.order)
    for order in last.plan.orders:
        if order.kind == "make" and done[order.order]:
            batches, begun = order.batches or 0, len(done[order.order])
            cycle = ways[order.origin, order.line, order.task, order.mode].cycle_hours
            rest = {
                "start": order.start + hours(begun * cycle),
                "batches": batches - begun,
                "status": "started",
            }
            order = order.model_copy(
                update=rest | {"quantity": tidy(order.quantity * (batches - begun) / batches)}
            )
            if begun >= batches:
                continue
        elif done[order.order]:
            unsent = order.quantity - sum(work.quantity for work in done[order.order])
            if unsent <= 1e-6 * max(1.0, order.quantity):
                continue
            order = order.model_copy(update={"quantity": tidy(unsent)})
        yield order


def _no_sooner(order: Order, now: datetime) -> Order:
    """Work that should have started and has not is to start at once."""
    late = now - order.start
    return order.model_copy(update={"start": now, "end": order.end + late}) if order.start < now else order
