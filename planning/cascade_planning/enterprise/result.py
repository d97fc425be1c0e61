"""A solution of the enterprise model as a plan."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.enterprise.money import slowing_rate
from cascade_planning.enterprise.network import KEEPS, Slot
from cascade_planning.enterprise.reach import lead_time_words, soonest
from cascade_planning.enterprise.statements import statements
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.matrix import Vector
from cascade_planning.solver.model import Term
from cascade_schemas import enterprise as rows
from cascade_schemas.rows import Lane

DUST = 1e-8


def plan_from(model: EnterpriseModel, x: Vector) -> rows.EnterprisePlan:
    left = list(_lots(model, x, model.left))
    uses = [rows.LotUse(**lot, purpose="production") for lot in _lots(model, x, model.used)]
    uses += [rows.LotUse(**lot, purpose="demand") for lot in _lots(model, x, model.sold)]
    covers = ((key, tidy(model.value(cover, x))) for key, cover in model.cover.items())
    return rows.EnterprisePlan(
        production=tuple(_production(model, x)),
        shipments=tuple(_shipments(model, x)),
        lot_use=tuple(uses),
        stock=tuple(rows.Held(**lot) for lot in left if lot["last_interval"] != lot["interval"]),
        write_offs=tuple(_write_offs(model, left)),
        shortfalls=tuple(_shortfalls(model, x, left)),
        transfer_prices=tuple(_prices(model, x)),
        network_cover=tuple(
            rows.NetworkCover(product=product, material=material, interval=interval, quantity=quantity)
            for (product, material, interval), quantity in covers
            if quantity > DUST
        ),
        **statements(model, x),
    )


def _lot_row(slot: Slot, lot: int, quantity: float) -> dict[str, Any]:
    site, material, interval = slot
    last = None if lot == KEEPS else lot
    return {
        "site": site,
        "material": material,
        "interval": interval,
        "last_interval": last,
        "quantity": quantity,
    }


def _lots(model: EnterpriseModel, x: Vector, table: dict[Slot, dict[int, Term]]) -> Iterator[dict[str, Any]]:
    for slot in sorted(table):
        for lot, variable in table[slot].items():
            if (quantity := model.value(variable, x)) > DUST:
                yield _lot_row(slot, lot, tidy(quantity))


def _production(model: EnterpriseModel, x: Vector) -> Iterator[rows.Production]:
    for (row, interval), variable in model.batches.items():
        if batches := round(model.value(variable, x)):
            slowing = max(0.0, model.value(model.slowing.get((row, interval), 0.0), x))
            yield rows.Production(
                site=row.site,
                line=row.line,
                task=row.task,
                interval=interval,
                batches=batches,
                hours=tidy(batches * row.cycle_hours + slowing),
                quantity=tidy(batches * row.batch_size),
                cost=tidy(batches * row.batch_cost + slowing * slowing_rate(row)),
                due=model.calendar.last_day(interval),
            )


def _shipments(model: EnterpriseModel, x: Vector) -> Iterator[rows.Shipment]:
    calendar = model.calendar
    for trip, lots in model.sent:
        for lot, variable in lots.items():
            if (quantity := model.value(variable, x)) > DUST:
                yield rows.Shipment(
                    origin=trip.lane.origin,
                    destination=trip.lane.destination,
                    material=trip.lane.material,
                    interval=trip.interval,
                    arrival_interval=trip.arrival,
                    last_interval=None if lot == KEEPS else lot,
                    quantity=tidy(quantity),
                    leaves=calendar.moment(calendar.end(trip.interval)),
                    arrives=calendar.moment(calendar.end(trip.interval) + trip.lane.lead_days * 24),
                )


def _write_offs(model: EnterpriseModel, left: list[dict[str, Any]]) -> Iterator[rows.WriteOff]:
    expired = [
        _lot_row(slot, lot, quantity)
        for slot, lots in model.network.opening.items()
        for lot, quantity in lots.items()
        if lot < slot[2]
    ]
    for lot in expired + [lot for lot in left if lot["last_interval"] == lot["interval"]]:
        cost = lot["quantity"] * model.network.materials[lot["material"]].disposal_cost
        yield rows.WriteOff(**lot, cost=tidy(cost))


def _shortfalls(model: EnterpriseModel, x: Vector, left: list[dict[str, Any]]) -> Iterator[rows.Shortfall]:
    network = model.network
    opening = {slot[:2] for slot in network.opening}
    spare = grouped(
        (lot for lot in left if (lot["site"], lot["material"]) in opening), lambda lot: lot["interval"]
    )
    routes = cache(lambda stocked: soonest(network, stocked))
    unhurried = routes(frozenset())

    def cause(site: str, material: str, interval: int) -> str:
        """Opening stock counts as a source for as long as any of it may be left."""
        if unhurried.get((site, material), (0,))[0] <= interval:
            return ""
        route = routes(frozenset((lot["site"], lot["material"]) for lot in spare[interval]))[site, material]
        return lead_time_words(network, route) if route[0] > interval and route[1] else ""

    for (site, material, interval), classes in model.short.items():
        values = [(penalty, model.value(short, x)) for penalty, short in classes]
        if (quantity := sum(value for _, value in values)) > DUST:
            yield rows.Shortfall(
                site=site,
                material=material,
                interval=interval,
                quantity=tidy(quantity),
                penalty=tidy(sum(penalty * value for penalty, value in values)),
                due=model.calendar.last_day(interval),
                cause=cause(site, material, interval),
            )


def _prices(model: EnterpriseModel, x: Vector) -> Iterator[rows.TransferPrice]:
    quantities: defaultdict[tuple[Lane, int], float] = defaultdict(float)
    markups: defaultdict[tuple[Lane, int], float] = defaultdict(float)
    for trip, lots in model.sent:
        if sent := sum(value for term in lots.values() if (value := model.value(term, x)) > DUST):
            quantities[trip.lane, model.calendar.period(trip.arrival)] += sent
    for trip, markup in model.markups:
        if money := model.value(markup, x):
            markups[trip.lane, model.calendar.period(trip.arrival)] += money
    for (lane, period), quantity in sorted(
        quantities.items(), key=lambda item: (item[0][0].identity(), item[0][1])
    ):
        terms = model.network.terms(lane, period)
        price = min(max(tidy(terms.low + markups[lane, period] / quantity), terms.low), terms.high)
        yield rows.TransferPrice(
            origin=lane.origin,
            destination=lane.destination,
            material=lane.material,
            period=period,
            price=price,
            low=terms.low,
            high=terms.high,
            quantity=tidy(quantity),
            duty=tidy(quantity * (price * terms.duty_rate + terms.duty_per_unit)),
        )
