"""A site's deliveries and totals, kept as the dispatcher moves through time."""

import math

from cascade_planning.campaigns.data.orders import DemandClass
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.inventory import TOLERANCE, Inventory, Withdrawal
from cascade_planning.domain.time_grid import INSTANT
from cascade_schemas.rows import Storage


class Ledger:
    """It serves the orders and closes the books at each interval's end."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.inventory = Inventory(site)
        self.sales = self.costs = self.unmet = self.waste = self.busy = self.finish = 0.0
        """The totals that the site's `Weights` weigh."""
        self.violation = 0.0
        """How far the hard limits are missed: forbidden shortfalls, stock with no room, pins not kept."""
        self.finished: dict[tuple[str, str, int], int] = {}
        """Batches by line, task and the interval in which they end."""
        self.stock: list[tuple[str, int, float]] = []
        """Material, interval and closing stock."""
        self.outflows: list[tuple[str, int, str, float]] = []
        """Material, interval, kind and quantity."""
        self.dispatches: list[tuple[str, int, str, Withdrawal]] = []
        """Material, interval, destination and lots."""
        self.shortfalls: list[tuple[str, str, int, float]] = []
        """Kind, material or task, interval and quantity."""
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
        """The site's objective, signed so that higher is better."""
        totals = self.sales, self.costs, self.unmet, self.waste, self.busy, self.finish
        return float(sum(weight * total for weight, total in zip(self.site.weights, totals, strict=True)))

    def deliver(self, interval: int) -> None:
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
                self.violation += short * site.forbids_shortfall

    def close(self, interval: int) -> None:
        """Write off and dispose of stock, and charge for what is held and what is late."""
        site, level = self.site, self.inventory.level
        days = site.calendar.days(interval)
        for material, store in self._stores:
            if material in site.lot_tracked:
                self._write_off(material, interval)
            if store.capacity is not None or material in site.waste_capacity:
                self._dispose(material, store, interval)
            held = level[material]
            daily_cost = store.holding_cost * held
            if held < store.safety_stock:
                daily_cost += store.safety_penalty * (store.safety_stock - held)
            self.costs += days * daily_cost
            if held > TOLERANCE:
                self.stock.append((material, interval, held))
        if site.has_closing_stock and interval == site.last:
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
        self.dispatches.append((material, interval, demand.destination, lots))
        sent = 0.0
        for _, quantity in lots:
            sent += quantity
        return sent

    def _keeps_back(self, material: str, demand: DemandClass) -> bool:
        """Whether the closing stock is worth more than these orders."""
        store = self.site.stores[material]
        if not self.site.has_closing_stock or not store.closing_stock or store.on_demand:
            return False
        worth = self.site.price(material) + demand.penalty
        return store.closing_penalty is None or store.closing_penalty > worth

    def _write_off(self, material: str, interval: int) -> None:
        expired = self.inventory.write_off(material, self.site.calendar.end(interval))
        if expired > TOLERANCE:
            self._lose(material, interval, "expired", expired)
            self.costs += self.site.materials[material].disposal_cost * expired

    def _dispose(self, material: str, store: Storage, interval: int) -> None:
        """What has no use or no room goes to waste sites. What still has no room overflows."""
        site, level = self.site, self.inventory.level
        room = math.inf if store.capacity is None else store.capacity
        useful = material in site.inputs_here or material in site.orders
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
