"""A solution of the enterprise model as a guide to the dating pass, under format 2."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, TypeVar

from cascade_planning.domain.demand import DemandLine
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.lots import Lot
from cascade_planning.enterprise.data.firm import firm_groups
from cascade_planning.enterprise.data.keys import BatchKey, DemandKey, Place, StockKey
from cascade_planning.enterprise.data.timing import DemandClass
from cascade_planning.enterprise.dating.guide import (
    TOLERANCE,
    Guide,
    Holding,
    Piece,
    Run,
    StockTarget,
    Transport,
)
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.solution.values import Values
from cascade_planning.milp.matrix import Vector
from cascade_schemas.rows import Lane

Item = TypeVar("Item")


def guide_from(instance: Instance, x: Vector) -> Guide:
    """It names hours and rows of the case, so it can be dated without the model."""
    return _Reader(instance, Values(instance, x)).guide


class _Queue(Generic[Item]):
    """Amounts of things, given out first in, first out."""

    def __init__(self) -> None:
        self._items: deque[tuple[Item, float]] = deque()

    def add(self, item: Item, quantity: float) -> None:
        self._items.append((item, quantity))

    def take(self, quantity: float) -> Iterator[tuple[Item, float]]:
        while self._items and quantity > TOLERANCE:
            item, there = self._items.popleft()
            if there - quantity > TOLERANCE:
                self._items.appendleft((item, there - quantity))
            yield item, min(there, quantity)
            quantity -= there


class _Reader:
    def __init__(self, instance: Instance, values: Values) -> None:
        assert instance.data.dated
        self._data, self._timing, self._v = instance.data, instance.data.dated, instance.variables
        self._lots, self._trips, self._values = instance.model.data.lots, instance.model.data.trips, values
        self._to_customers: defaultdict[StockKey, _Queue[Transport]] = defaultdict(_Queue)
        self.guide = Guide()
        self._read_opening()
        self._read_runs()
        self._read_trips()
        self._read_deliveries()
        self._read_targets()

    def _read_opening(self) -> None:
        """Without what expires before it can be used, or finds no room."""
        lost: defaultdict[Holding, float] = defaultdict(float)
        for key, quantity in self._values.of(self._v.discarded).items():
            lost[Holding(key.site, key.material, key.lot)] += quantity
        for (site, material, bucket), lots in self._data.opening.items():
            for lot, quantity in lots.items():
                holding = Holding(site, material, lot)
                gone = min(quantity, lost[holding])
                lost[holding] -= gone
                if lot.expiry >= bucket and quantity > gone:
                    self.guide.opening.append(Piece(holding, bucket, quantity - gone))

    def _read_runs(self) -> None:
        data, v, values = self._data, self._v, self._values
        used: defaultdict[StockKey, _Queue[Lot]] = defaultdict(_Queue)
        for key, quantity in values.of(v.used).items():
            used[key[:3]].add(key.lot, quantity)
        set_ups, set_for = values.of(v.set_up), values.of(v.set_for)
        owed, runs = values.of(v.owed), {}
        for key, count in values.of(v.batches).items():
            if round(count):
                run = runs[key] = self._run(key, round(count), used)
                run.goes_last = set_for.get(key, 0.0) > 0.5
                is_first = not self.guide.runs or self.guide.runs[-1].way is not run.way
                if set_ups.get(key, 0.0) > 0.5 or is_first or (key in v.runs and key not in v.set_up):
                    run.least = max(1, min(run.batches, run.way.min_batches))
                run.firm = min(run.batches, math.ceil(owed.get((*key[:3], key.interval - 1), 0.0) - 1e-6))
                self.guide.runs.append(run)
        for task, intervals, batches in firm_groups(data):
            for run in filter(None, (runs.get(BatchKey(*task, interval)) for interval in intervals)):
                run.firm = max(run.firm, min(run.batches, batches))
                batches -= run.firm

    def _run(self, key: BatchKey, batches: int, used: defaultdict[StockKey, _Queue[Lot]]) -> Run:
        data, timing, row = self._data, self._timing, self._data.line_tasks[key[:3]]
        run = Run(row, [timing.at(key[:3], key.interval)] * batches, {}, {})
        for material, ratio in data.inputs[key.task].items():
            stock = StockKey(key.site, material, timing.taken(row, material, key.interval))
            quantity, lots = ratio * row.batch_size * batches, self._lots.get(stock, [])
            taken = [(lots[0], quantity)] if len(lots) == 1 else used[stock].take(quantity)
            run.inputs[material] = [
                Piece(Holding(*stock[:2], lot), stock.interval, each) for lot, each in taken
            ]
        for material, quantity in data.made_by(row).items():
            holding = Holding(key.site, material, timing.made_lot(row, material, key.interval))
            run.outputs[material] = [
                Piece(holding, timing.stocked(row, material, key.interval), quantity * batches)
            ]
        return run

    def _read_trips(self) -> None:
        data, guide = self._data, self.guide
        for key, quantity in self._values.of(self._v.sent).items():
            trip, kind = self._trips[key[:4]], data.sites[key.destination].kind
            source = self._holding(key.origin, key.material, key.lot, trip.departure)
            target = self._holding(key.destination, key.material, key.lot, trip.arrival)
            transport = Transport(
                trip.lane, quantity, self._timing.arrives(trip.lane, trip.arrival), source, target
            )
            if kind == "market":
                self._to_customers[StockKey(key.destination, key.material, trip.arrival)].add(
                    transport, quantity
                )
            elif kind != "waste":
                guide.transports.append(transport)
            elif key.material not in data.wanted:
                guide.clear_outs.append(
                    (trip.lane, self._timing.at((key.origin, key.material), trip.departure))
                )
        for key, quantity in self._values.of(self._v.sold).items():
            lane = Lane(origin=key.site, destination=key.site, material=key.material)
            source, hour = (
                self._holding(key.site, key.material, key.lot, key.interval),
                self._timing.at(key[:2], key.interval),
            )
            self._to_customers[key[:3]].add(Transport(lane, quantity, hour, source, None), quantity)

    def _holding(self, site: str, material: str, lot: Lot, bucket: int) -> tuple[Holding, int] | None:
        return (Holding(site, material, lot), bucket) if self._data.keeps_stock(site, material) else None

    def _read_deliveries(self) -> None:
        """Within a class of demand, the line that is due first is served first."""
        data, timing, short = self._data, self._timing, self._values.of(self._v.short)
        backlog = data.case.settings.unmet_demand == "backlog"

        def key_of(line: DemandLine) -> DemandKey:
            number = data.classes[line[:2]].index(DemandClass(line.priority, line.penalty))
            return DemandKey(*timing.due(line), number)

        lines = grouped(timing.demand_lines(), key_of)
        waiting: defaultdict[tuple[Place, int], _Queue[DemandLine]] = defaultdict(_Queue)
        for key in sorted(self._v.short or self._v.due):
            queue = waiting[key[:2], key.penalty_class] if backlog else _Queue[DemandLine]()
            for line in lines.get(key, ()):
                queue.add(line, line.quantity)
            owed = short.get(key._replace(interval=key.interval - 1), 0.0) if backlog else 0.0
            for line, quantity in queue.take(data.demand.get(key, 0.0) + owed - short.get(key, 0.0)):
                for transport, part in self._to_customers[key[:3]].take(quantity):
                    self.guide.transports.append(replace(transport, quantity=part, demand=line))

    def _read_targets(self) -> None:
        """The freshest lots count as a place's safety stock."""
        timing = self._timing
        held: defaultdict[StockKey, list[tuple[Lot, float]]] = defaultdict(list)
        for key, quantity in self._values.of(self._v.inventory).items():
            if key.lot.expiry > key.interval:
                held[key[:3]].insert(0, (key.lot, quantity))
        cover: defaultdict[tuple[str, int], float] = defaultdict(float)
        for key, quantity in self._values.of(self._v.cover).items():
            cover[key.material, key.interval] += quantity
        below = self._values.of(self._v.below_safety)
        own = {
            key: min(sum(each for _, each in lots), self._target(StockKey(*key)))
            for key, lots in held.items()
        }
        for (_, material, bucket), quantity in own.items():
            cover[material, bucket] -= quantity
        for (site, material, bucket), lots in held.items():
            spare = sum(quantity for _, quantity in lots) - own[StockKey(site, material, bucket)]
            shared = max(0.0, min(spare, cover[material, bucket]))
            cover[material, bucket] -= shared
            left, hour = own[StockKey(site, material, bucket)] + shared, timing.at((site, material), bucket)
            since = timing.at((site, material), bucket - 1) if (site, material, bucket - 1) in below else hour
            for lot, quantity in lots:
                if left > TOLERANCE:
                    targets = self.guide.targets.setdefault(Holding(site, material, lot), {})
                    targets[bucket] = StockTarget(min(left, quantity), hour, since)
                left -= quantity

    def _target(self, key: StockKey) -> float:
        closing = self._data.storage(*key[:2]).closing_stock if key.interval == self._timing.closing else 0.0
        return max(closing, self._data.weights.safety_stock(key) if key in self._v.below_safety else 0.0)
