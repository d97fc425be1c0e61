"""An enterprise plan's goods, replayed lot by lot."""

import math
from collections import defaultdict
from datetime import date, datetime
from itertools import count

from cascade_planning.audit.report import exceeds, summed
from cascade_planning.audit.shared.demand import Service, Slot
from cascade_planning.audit.shared.facts import Facts
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

Lot = int | None
LotKey = tuple[str, str, int, Lot]


class InventoryReplay(Facts):
    def __init__(self, case: Case, plan: EnterprisePlan) -> None:
        super().__init__(case)
        self.plan = plan
        self.lanes = {(row.origin, row.destination, row.material): row for row in case.lanes}
        self.intervals = range(self.first, self.horizon + 1)
        self.held: dict[LotKey, float] = {}
        self.expired: dict[LotKey, float] = {}
        self.overdrawn: dict[LotKey, float] = {}
        self._fresh: dict[tuple[str, int], Lot] = {}

    def replay(self) -> None:
        """Only for a plan whose rows all name things that exist."""
        for (site, material, lot), moves in self._moves().items():
            level = scale = 0.0
            for interval in range(min(moves), self.horizon + 1):
                level += sum(moves.get(interval, ()))
                scale = max([scale, *map(abs, moves.get(interval, ()))])
                key = site, material, interval, lot
                if exceeds(0, level, scale):
                    self.overdrawn[key], level = -level, 0.0
                if lot is not None and lot <= interval:
                    self.expired[key], level = level, 0.0
                    if interval >= max(moves):
                        break
                else:
                    self.held[key] = level
        self.stock: dict[Slot, float] = summed((key[:3], quantity) for key, quantity in self.held.items())
        self.service = self._service()

    def period(self, interval: int) -> int:
        return -(-interval // self.settings.intervals_per_period)

    def first_day(self, period: int) -> date:
        return self.day(self.end((period - 1) * self.settings.intervals_per_period))

    def worth_now(self, period: int) -> float:
        """Of one unit of the period's money."""
        years = (self.first_day(period) - self.midnight.date()).days / 365
        return math.exp(-years * math.log1p(self.settings.discount_rate))

    def stocked(self, site: str, material: str) -> bool:
        return self.sites[site].own and not self.store(site, material).on_demand

    def fresh_lot(self, material: str, interval: int) -> Lot:
        if (material, interval) not in self._fresh:
            days = self.materials[material].shelf_life_days
            lot = None if days is None else self._lot(material, self.end(interval - 1) + 24 * days)
            self._fresh[material, interval] = None if lot is None else max(lot, interval)
        return self._fresh[material, interval]

    def _lot(self, material: str, expiry: float) -> Lot:
        asked = max((lane.min_life_days for lane in self.case.lanes if lane.material == material), default=0)
        for last in count():
            if last > self.horizon and self.end(last) + 1e-7 >= self.end(self.horizon) + 24 * asked:
                break
            if self.end(last + 1) > expiry + 1e-7:
                return last
        return None

    def _moves(self) -> dict[tuple[str, str, Lot], dict[int, list[float]]]:
        moves: defaultdict[tuple[str, str, Lot], dict[int, list[float]]] = defaultdict(dict)

        def move(site: str, material: str, lot: Lot, interval: int, quantity: float) -> None:
            if self.stocked(site, material) and interval <= self.horizon:
                moves[site, material, lot].setdefault(interval, []).append(quantity)

        for row in self.case.stock:
            lot = self.fresh_lot(row.material, self.first)
            if row.expires:
                lot = self._lot(row.material, self.hour(datetime.fromordinal(row.expires.toordinal())) + 24)
            move(
                row.site,
                row.material,
                lot,
                max(self.first, self.containing(self.hour(row.arrives))),
                row.quantity,
            )
        for made in self.plan.production:
            spec = self.line_tasks[made.site, made.line, made.task]
            size = made.batches * spec.batch_size * spec.yield_rate
            for material, ratio in self.recipes[made.task]:
                if ratio > 0:
                    move(
                        made.site,
                        material,
                        self.fresh_lot(material, made.interval),
                        made.interval,
                        ratio * size,
                    )
        for sent in self.plan.shipments:
            move(sent.origin, sent.material, sent.last_interval, sent.interval, -sent.quantity)
            move(sent.destination, sent.material, sent.last_interval, sent.arrival_interval, sent.quantity)
        for use in self.plan.lot_use:
            move(use.site, use.material, use.last_interval, use.interval, -use.quantity)
        return moves

    def _service(self) -> Service:
        deliveries = [
            ((row.destination, row.material, row.arrival_interval), row.quantity)
            for row in self.plan.shipments
            if self.sites[row.destination].kind == "market"
        ]
        deliveries += [
            ((u.site, u.material, u.interval), u.quantity) for u in self.plan.lot_use if u.purpose == "demand"
        ]
        orders = (
            (row.site, row.material, self.containing(self.hour(row.date)), row.quantity, row.penalty)
            for row in self.case.demand
        )
        return Service(
            (order for order in orders if order[2] >= self.first),
            summed(deliveries),
            self.horizon,
            self.sites if self.settings.unmet_demand == "backlog" else (),
        )
