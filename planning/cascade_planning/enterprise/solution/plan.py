"""A solution of the enterprise model as a plan."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

from cascade_planning.domain.lookup import tidy
from cascade_planning.enterprise.data.keys import LotKey, Place, StockKey
from cascade_planning.enterprise.data.lead_times import lead_time_words, soonest
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.ledger import slowing_rate
from cascade_planning.enterprise.solution.statements import drawbacks, statements, transfer_prices
from cascade_planning.enterprise.solution.values import Values
from cascade_planning.milp.matrix import Vector
from cascade_schemas import enterprise as rows


def plan_from(instance: Instance, x: Vector) -> rows.EnterprisePlan:
    """Every table, with the solver's rounding errors taken off."""
    v, values = instance.variables, Values(instance, x)
    inventory = values.of(v.inventory)
    production = tuple(_production(instance, values))
    used = values.of(v.used) | _taken_from_only_lots(instance, production)
    uses = [rows.LotUse(**_lot_cells(key, used[key]), purpose="production") for key in sorted(used)]
    uses += [rows.LotUse(**_lot_cells(*item), purpose="demand") for item in values.of(v.sold).items()]
    held = [
        rows.Held(**_lot_cells(*item)) for item in inventory.items() if item[0].lot.expiry > item[0].interval
    ]
    covers = [
        rows.NetworkCover(**key._asdict(), quantity=tidy(quantity))
        for key, quantity in values.of(v.cover).items()
    ]
    income, taxes = statements(instance, values)
    return rows.EnterprisePlan(
        production=production,
        shipments=tuple(_shipments(instance, values)),
        lot_use=tuple(uses),
        stock=tuple(held),
        write_offs=tuple(_write_offs(instance, inventory)),
        shortfalls=tuple(_shortfalls(instance, values, inventory)),
        transfer_prices=tuple(transfer_prices(instance, values)),
        network_cover=tuple(covers),
        income=income,
        taxes=taxes,
        drawbacks=tuple(drawbacks(instance, values)),
    )


def _lot_cells(key: LotKey, quantity: float) -> dict[str, Any]:
    return {
        "site": key.site,
        "material": key.material,
        "interval": key.interval,
        "last_interval": key.lot.last_interval,
        "quantity": tidy(quantity),
    }


def _production(instance: Instance, values: Values) -> Iterator[rows.Production]:
    data, slowing = instance.data, values.of(instance.variables.slowing)
    for key, count in values.of(instance.variables.batches).items():
        row, batches, hours = data.line_tasks[key[:3]], round(count), slowing.get(key, 0.0)
        if batches:
            yield rows.Production(
                **key._asdict(),
                batches=batches,
                hours=tidy(batches * row.cycle_hours + hours),
                quantity=tidy(batches * row.batch_size),
                cost=tidy(batches * row.batch_cost + hours * slowing_rate(row)),
                due=data.grid.last_day(key.interval),
            )


def _taken_from_only_lots(instance: Instance, production: tuple[rows.Production, ...]) -> dict[LotKey, float]:
    """The inputs for which there was no lot to choose, and so no variable."""
    data = instance.model.data
    taken: defaultdict[StockKey, float] = defaultdict(float)
    for made in production:
        size = data.line_tasks[made.site, made.line, made.task].batch_size
        for material, ratio in data.inputs[made.task].items():
            taken[StockKey(made.site, material, made.interval)] += ratio * size * made.batches
    single = (key for key in taken if len(data.lots.get(key, ())) == 1)
    return {LotKey(*key, data.lots[key][0]): taken[key] for key in single}


def _shipments(instance: Instance, values: Values) -> Iterator[rows.Shipment]:
    data, grid = instance.data, instance.data.grid
    moment = cache(grid.moment)
    for key, quantity in values.of(instance.variables.sent).items():
        lane, leaves = data.lanes[key[:3]], grid.end(key.interval)
        yield rows.Shipment(
            origin=key.origin,
            destination=key.destination,
            material=key.material,
            interval=key.interval,
            arrival_interval=data.arrival(lane, key.interval),
            last_interval=key.lot.last_interval,
            quantity=tidy(quantity),
            leaves=moment(leaves),
            arrives=moment(leaves + 24 * lane.lead_days),
        )


def _write_offs(instance: Instance, inventory: dict[LotKey, float]) -> Iterator[rows.WriteOff]:
    data, expired = instance.data, dict[LotKey, float]()
    for stock, lots in data.opening.items():
        expired |= {LotKey(*stock, lot): lots[lot] for lot in lots if lot.expiry < stock.interval}
    expired |= {key: quantity for key, quantity in inventory.items() if key.lot.expiry == key.interval}
    for key, quantity in expired.items():
        cost = tidy(quantity) * data.materials[key.material].disposal_cost
        yield rows.WriteOff(**_lot_cells(key, quantity), cost=tidy(cost))


def _shortfalls(
    instance: Instance, values: Values, inventory: dict[LotKey, float]
) -> Iterator[rows.Shortfall]:
    data, causes = instance.data, _LeadTimeCauses(instance, inventory)
    quantities: defaultdict[StockKey, float] = defaultdict(float)
    penalties: defaultdict[StockKey, float] = defaultdict(float)
    for key, quantity in values.of(instance.variables.short).items():
        quantities[StockKey(*key[:3])] += quantity
        penalties[StockKey(*key[:3])] += quantity * data.penalties[key[:2]][key.penalty_class]
    for stock in sorted(quantities):
        yield rows.Shortfall(
            **stock._asdict(),
            quantity=tidy(quantities[stock]),
            penalty=tidy(penalties[stock]),
            due=data.grid.last_day(stock.interval),
            cause=causes.of(stock),
        )


class _LeadTimeCauses:
    """Opening stock counts as a source for as long as any of it may be left."""

    def __init__(self, instance: Instance, inventory: dict[LotKey, float]) -> None:
        self._data = instance.data
        self._routes = cache(lambda stocked: soonest(instance.data, stocked))
        opened = {key[:2] for key in instance.data.opening}
        spare: defaultdict[int, set[Place]] = defaultdict(set)
        for key in inventory:
            if key[:2] in opened:
                spare[key.interval].add((key.site, key.material))
        self._spare = {interval: frozenset(places) for interval, places in spare.items()}

    def of(self, key: StockKey) -> str:
        place = key.site, key.material
        unhurried = self._routes(frozenset()).get(place)
        if unhurried is None or unhurried.interval <= key.interval:
            return ""
        route = self._routes(self._spare.get(key.interval, frozenset()))[place]
        return lead_time_words(self._data, route) if route.interval > key.interval and route.lanes else ""
