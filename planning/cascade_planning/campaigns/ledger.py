"""A site's stock and money, kept as the dispatcher moves through time."""

from cascade_planning.campaigns.site import Site

DUST = 1e-7


class Ledger:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.stock = dict.fromkeys(site.stores, 0.0)
        self.money = 0.0
        self.broken = 0.0
        """How far the hard limits are missed: forbidden shortfalls, and stock with no room."""
        self.finished: dict[tuple[str, str, int], int] = {}
        """Batches by line, task and the interval in which they end."""
        self.held: list[tuple[str, int, float]] = []
        self.left: list[tuple[str, int, str, float]] = []
        self.short: list[tuple[str, str, int, float]] = []
        self._waiting = {material: dict.fromkeys(classes, 0.0) for material, classes in site.orders.items()}
        self._behind = dict.fromkeys(site.goals, 0)

    def deliver(self, interval: int) -> None:
        site = self.site
        for material, classes in site.orders.items():
            waiting, sent, short = self._waiting[material], 0.0, 0.0
            there = float("inf") if site.stores[material].on_demand else max(0.0, self.stock[material])
            for penalty, due in classes.items():
                wanted = due.get(interval, 0.0) + waiting[penalty]
                missing = max(0.0, wanted - (there - sent))
                sent += wanted - missing
                if missing > DUST:
                    short += missing
                    self.money -= penalty * missing
                waiting[penalty] = missing if missing > DUST and site.policy != "lose" else 0.0
            if sent > 0:
                self._send(material, interval, "demand", sent)
                self.money += site.price(material) * sent
            if short:
                self.short.append(("delivery", material, interval, short))
                self.broken += short if site.policy == "forbid" else 0.0

    def close(self, interval: int) -> None:
        site = self.site
        days = site.calendar.days(interval)
        for material, store in site.stores.items():
            if store.on_demand:
                continue
            if (expired := min(site.expiring.get((material, interval), 0.0), self.stock[material])) > DUST:
                self._send(material, interval, "expired", expired)
            if store.capacity is not None or material in site.waste_room:
                self._clear(material, interval)
            level = self.stock[material]
            self.money -= days * (
                store.holding_cost * level + store.safety_penalty * max(0, store.safety_stock - level)
            )
            if level > DUST:
                self.held.append((material, interval, level))
        for (line, task), due in site.goals.items():
            self._behind[line, task] += due.get(interval, 0) - self.finished.get((line, task, interval), 0)
            if (behind := self._behind[line, task]) > 0:
                self.money -= site.goal_penalty[line, task] * behind
                self.short.append(("production", task, interval, behind))

    def _clear(self, material: str, interval: int) -> None:
        site, store = self.site, self.site.stores[material]
        room = float("inf") if store.capacity is None else store.capacity
        useful = material in site.inputs_here or material in site.orders
        keep = room if useful else min(room, store.safety_stock)
        if (waste := min(self.stock[material] - keep, site.waste_room.get(material, 0.0))) > DUST:
            self._send(material, interval, "waste", waste)
        if (over := self.stock[material] - room) > DUST:
            if site.alone:
                self.broken += over
            else:
                self._send(material, interval, "overflow", over)
                self.money -= site.overflow_penalty * over

    def _send(self, material: str, interval: int, kind: str, quantity: float) -> None:
        self.stock[material] -= quantity
        self.left.append((material, interval, kind, quantity))
