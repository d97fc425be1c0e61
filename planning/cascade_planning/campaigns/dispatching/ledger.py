"""A site's deliveries and totals, kept as the dispatcher moves through time."""

import math
from typing import NamedTuple

from cascade_planning.campaigns.data.orders import Commitment, DemandClass
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.inventory import TOLERANCE, Inventory, Withdrawal
from cascade_planning.domain.time_grid import INSTANT
from cascade_schemas.rows import Storage


class Sent(NamedTuple):
    """Goods that have left. Format 2 adds the hour, and the commitment that they serve."""

    material: str
    interval: int
    destination: str
    lots: Withdrawal
    hour: float | None = None
    commitment: Commitment | None = None


class Ledger:
    """It closes the books at each interval's end, which under format 1 is when it serves the orders too."""

    inventory_type = Inventory

    def __init__(self, site: Site) -> None:
        self.site = site
        self.inventory = self.inventory_type(site)
        self.sales = self.costs = self.unmet = self.waste = self.busy = self.finish = 0.0
        """The totals that the site's `Weights` weigh."""
        self.precedence = 0.0
        """Format 2: what the plan costs the search beyond money, as for late demand with no penalty."""
        self.violation = 0.0
        """How far the hard limits are missed: forbidden shortfalls, stock with no room, pins not kept."""
        self.finished: dict[tuple[str, str, int], int] = {}
        """Batches by line, task and the interval in which they end."""
        self.stock: list[tuple[str, int, float]] = []
        """Material, interval and closing stock."""
        self.outflows: list[tuple[str, int, str, float]] = []
        """Material, interval, kind and quantity."""
        self.dispatches: list[Sent] = []
        self.shortfalls: list[tuple[str, str, int, float]] = []
        """Kind, material or task, interval and quantity."""
        self.waits: dict[tuple[str, int], tuple[float, float]] = {}
        """Format 2: by material and interval, the first due hour of what is short, and the longest wait."""
        self.lagging: set[tuple[str, int]] = set()
        """Lines, and the intervals that they end behind their targets."""
        self.slips: set[int] = set()
        """The intervals in which any line falls further behind."""
        self._stores = [(material, store) for material, store in site.stores.items() if not store.on_demand]
        self._backlogs = {material: [0.0] * len(classes) for material, classes in site.orders.items()}
        self._behind = dict.fromkeys(site.target_batches, 0)
        self._grid_end = site.calendar.end(site.calendar.count)

    @property
    def profit(self) -> float:
        """Sales less costs and penalties."""
        return self.sales - self.costs

    @property
    def score(self) -> float:
        """The site's objective, signed so that higher is better, less what comes before money."""
        totals = self.sales, self.costs, self.unmet, self.waste, self.busy, self.finish
        weighed = sum(weight * total for weight, total in zip(self.site.weights, totals, strict=True))
        return float(weighed) - self.precedence

    @property
    def penalised(self) -> float:
        """The score, less a prohibitive charge for missing a hard limit."""
        return self.score - self.site.violation_weight * self.violation

    def delivery_times(self) -> list[tuple[float, int]]:
        """The hours at which `deliver` is to be called, each with its argument."""
        return [(self.site.grid.end(interval), interval) for interval in self.site.closings]

    def deliver(self, interval: int, /) -> None:
        """Serve the orders that are due or waiting as the interval ends."""
        site, now = self.site, self.site.calendar.end(interval)
        for material, classes in site.orders.items():
            backlogs, delivered, short = self._backlogs[material], 0.0, 0.0
            for number, demand in enumerate(classes):
                wanted = demand.due.get(interval, 0.0) + backlogs[number]
                if not wanted:
                    continue
                sent = self._send(material, interval, now, demand, wanted)
                missing = wanted - sent if wanted - sent > TOLERANCE else 0.0
                delivered += sent
                short += missing
                self.costs += demand.penalty * missing
                backlogs[number] = missing if demand.backlogs else 0.0
            if delivered > 0:
                self.outflows.append((material, interval, "demand", delivered))
                self.sales += site.price(material) * delivered
            if short:
                self.shortfalls.append(("delivery", material, interval, short))
                self.unmet += short
                self.violation += short * classes[0].required

    def close(self, interval: int) -> None:
        """Write off and dispose of stock, and charge for what is held and what is late."""
        site, level = self.site, self.inventory.level
        days = site.grid.days(interval)
        for material, store in self._stores:
            if material in site.lot_tracked:
                self._write_off(material, interval)
            if material in site.capped or material in site.waste_capacity:
                self._dispose(material, store, interval)
            held = level[material]
            if not site.dated:
                daily_cost = store.holding_cost * held
                if held < store.safety_stock:
                    daily_cost += store.safety_penalty * (store.safety_stock - held)
                self.costs += days * daily_cost
            if held > TOLERANCE:
                self.stock.append((material, interval, held))
        if site.has_closing_stock and interval == site.reported:
            self._charge_closing_stock()
        self._charge_late_batches(interval)

    def _send(self, material: str, interval: int, now: float, demand: DemandClass, wanted: float) -> float:
        site, store = self.site, self.site.stores[material]
        if now + demand.lead_hours > self._grid_end + INSTANT:
            return 0.0
        if interval == site.last and self._keeps_back(material, demand):
            wanted = min(wanted, max(0.0, self.inventory.level[material] - store.closing_stock))
        wanted = min(wanted, demand.lane_capacity)
        if store.on_demand:
            lots = [(now + site.life(material), wanted)]
        else:
            lots = self.inventory.take(material, wanted, now, now + demand.lead_hours + demand.life_hours)
        self.dispatches.append(Sent(material, interval, demand.destination, lots))
        sent = 0.0
        for _, quantity in lots:
            sent += quantity
        return sent

    def _keeps_back(self, material: str, demand: DemandClass) -> bool:
        """Whether the closing stock is worth more than these orders."""
        store = self.site.stores[material]
        if not self.site.has_closing_stock or not store.closing_stock or store.on_demand:
            return False
        worth = self.site.price(material) + demand.penalty + demand.weight
        return store.closing_penalty is None or store.closing_penalty > worth

    def _write_off(self, material: str, interval: int) -> None:
        expired = self.inventory.write_off(material, self.site.grid.end(interval))
        if expired > TOLERANCE:
            self._lose(material, interval, "expired", expired)
            self.costs += self.site.materials[material].disposal_cost * expired

    def _dispose(self, material: str, store: Storage, interval: int) -> None:
        """What has no use or no room goes to waste sites. What still has no room overflows."""
        site, level = self.site, self.inventory.level
        room = site.capacity(material, interval) if interval <= site.reported else math.inf
        useful = material in site.inputs_here or material in site.orders or material in site.safety
        keep = room if useful else min(room, max(store.safety_stock, store.closing_stock))
        waste = min(level[material] - keep, site.waste_capacity.get(material, 0.0))
        if waste > TOLERANCE:
            self.inventory.take(material, waste, math.inf, 0)
            self._lose(material, interval, "waste", waste)
        overflow = level[material] - room
        if overflow <= TOLERANCE:
            return
        if site.alone:
            self.violation += overflow
        else:
            self.inventory.take(material, overflow, math.inf, 0)
            self._lose(material, interval, "overflow", overflow)
            self.costs += site.overflow_penalty * overflow

    def _lose(self, material: str, interval: int, kind: str, quantity: float) -> None:
        self.waste += quantity
        self.outflows.append((material, interval, kind, quantity))

    def _charge_closing_stock(self) -> None:
        for material, store in self._stores:
            below = store.closing_stock - self.inventory.level[material]
            if below <= TOLERANCE:
                continue
            if store.closing_penalty is None:
                self.violation += below
            else:
                self.costs += store.closing_penalty * below

    def _charge_late_batches(self, interval: int) -> None:
        for key, due in self.site.target_batches.items():
            line, task = key
            before = self._behind[key]
            behind = before + due.get(interval, 0) - self.finished.get((line, task, interval), 0)
            self._behind[key] = behind
            if behind > 0:
                self.costs += self.site.target_penalty[key] * behind
                self.shortfalls.append(("production", task, interval, behind))
                self.lagging.add((line, interval))
                if behind > before:
                    self.slips.add(interval)
