"""A site's deliveries and totals, kept as the dispatcher moves through time."""

import math

from cascade_planning.campaigns.aims import WEIGHTS
from cascade_planning.campaigns.data.orders import Orders
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.inventory import DUST, Shelves, Taken
from cascade_planning.domain.time_grid import INSTANT


class Ledger:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.shelves = Shelves(site)
        self.sales = self.costs = self.unmet = self.waste = self.busy = self.finish = 0.0
        """The totals of `aims`. Costs include penalties."""
        self.broken = 0.0
        """How far the hard limits are missed: forbidden shortfalls, stock with no room, pins not kept."""
        self.finished: dict[tuple[str, str, int], int] = {}
        """Batches by line, task and the interval in which they end."""
        self.held: list[tuple[str, int, float]] = []
        self.left: list[tuple[str, int, str, float]] = []
        self.sent: list[tuple[str, int, str, Taken]] = []
        self.short: list[tuple[str, str, int, float]] = []
        self.lagging: set[tuple[str, int]] = set()
        """Lines, and the intervals that they end behind their targets."""
        self.slips: set[int] = set()
        """The intervals in which any line falls further behind."""
        self._waiting = {material: [0.0] * len(classes) for material, classes in site.orders.items()}
        self._behind = dict.fromkeys(site.target_batches, 0)

    @property
    def money(self) -> float:
        return self.sales - self.costs

    @property
    def value(self) -> float:
        """Of the site's objective. Higher is better."""
        return float(sum(weight * getattr(self, name) for name, weight in WEIGHTS[self.site.aim].items()))

    def deliver(self, interval: int) -> None:
        site = self.site
        for material, classes in site.orders.items():
            waiting, total, short = self._waiting[material], 0.0, 0.0
            for number, orders in enumerate(classes):
                if not (wanted := orders.due.get(interval, 0.0) + waiting[number]):
                    continue
                sent = self._send(material, interval, orders, wanted)
                missing = wanted - sent if wanted - sent > DUST else 0.0
                total, short = total + sent, short + missing
                self.costs += orders.penalty * missing
                waiting[number] = missing if orders.waits else 0.0
            if total > 0:
                self.left.append((material, interval, "demand", total))
                self.sales += site.price(material) * total
            if short:
                self.short.append(("delivery", material, interval, short))
                self.unmet += short
                self.broken += short * site.forbids

    def close(self, interval: int) -> None:
        site, level = self.site, self.shelves.level
        days, now = site.calendar.days(interval), site.calendar.end(interval)
        for material, store in site.stores.items():
            if store.on_demand:
                continue
            if material in site.in_lots and (expired := self.shelves.write_off(material, now)) > DUST:
                self._lose(material, interval, "expired", expired)
                self.costs += site.materials[material].disposal_cost * expired
            if store.capacity is not None or material in site.waste_room:
                self._clear(material, interval)
            held = level[material]
            self.costs += days * (
                store.holding_cost * held + store.safety_penalty * max(0, store.safety_stock - held)
            )
            if held > DUST:
                self.held.append((material, interval, held))
            if site.closes and interval == site.count and (below := store.closing_stock - held) > DUST:
                self.costs += (store.closing_penalty or 0) * below
                self.broken += below * (store.closing_penalty is None)
        for (line, task), due in site.target_batches.items():
            before = self._behind[line, task]
            self._behind[line, task] += due.get(interval, 0) - self.finished.get((line, task, interval), 0)
            if (behind := self._behind[line, task]) > 0:
                self.costs += site.target_penalty[line, task] * behind
                self.short.append(("production", task, interval, behind))
                self.lagging.add((line, interval))
                if behind > before:
                    self.slips.add(interval)

    def _send(self, material: str, interval: int, orders: Orders, wanted: float) -> float:
        calendar = self.site.calendar
        now = calendar.end(interval)
        if now + orders.lead_hours > calendar.end(calendar.count) + INSTANT:
            return 0.0
        store = self.site.stores[material]
        if self.site.closes and interval == self.site.count and store.closing_stock and not store.on_demand:
            worth = self.site.price(material) + orders.penalty
            if store.closing_penalty is None or store.closing_penalty > worth:
                wanted = min(wanted, max(0.0, self.shelves.level[material] - store.closing_stock))
        taken = [(now + self.site.life(material), min(wanted, orders.room))]
        if not store.on_demand:
            taken = self.shelves.take(material, taken[0][1], now, now + orders.lead_hours + orders.life_hours)
        self.sent.append((material, interval, orders.destination, taken))
        return sum(quantity for _, quantity in taken)

    def _clear(self, material: str, interval: int) -> None:
        site, store, level = self.site, self.site.stores[material], self.shelves.level
        room = math.inf if store.capacity is None else store.capacity
        useful = material in site.inputs_here or material in site.orders
        keep = room if useful else min(room, max(store.safety_stock, store.closing_stock))
        if (waste := min(level[material] - keep, site.waste_room.get(material, 0.0))) > DUST:
            self.shelves.take(material, waste, math.inf, 0)
            self._lose(material, interval, "waste", waste)
        if (over := level[material] - room) > DUST:
            if site.alone:
                self.broken += over
            else:
                self.shelves.take(material, over, math.inf, 0)
                self._lose(material, interval, "overflow", over)
                self.costs += site.overflow_penalty * over

    def _lose(self, material: str, interval: int, kind: str, quantity: float) -> None:
        self.waste += quantity
        self.left.append((material, interval, kind, quantity))
