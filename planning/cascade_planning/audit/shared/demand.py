"""Deliveries replayed against demand, the dearest penalty served first."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping

from cascade_planning.audit.report import exceeds

Slot = tuple[str, str, int]
Order = tuple[str, str, int, float, float]
"""Site, material, interval, quantity, penalty."""


class Service:
    def __init__(
        self, orders: Iterable[Order], delivered: Mapping[Slot, float], last: int, waiting_at: Container[str]
    ) -> None:
        """`waiting_at` are the sites whose unmet demand becomes a backlog."""
        self.short: dict[Slot, float] = {}
        self.penalties: dict[Slot, float] = {}
        self.excess: dict[Slot, float] = {}
        self._wanted = self._on_time = 0.0
        due: defaultdict[Slot, list[tuple[float, float]]] = defaultdict(list)
        for site, material, interval, quantity, penalty in orders:
            due[site, material, interval].append((penalty, quantity))
        for site, material in dict.fromkeys(slot[:2] for slot in (*due, *delivered)):
            waiting: dict[float, float] = {}
            for interval in range(1, last + 1):
                slot = site, material, interval
                waiting = waiting if site in waiting_at else {}
                self._serve(slot, waiting, due.get(slot, []), delivered.get(slot, 0.0))

    @property
    def level(self) -> float:
        """The share of demand, by quantity, that is met in its own interval."""
        return self._on_time / self._wanted if self._wanted else 1.0

    def _serve(
        self, slot: Slot, waiting: dict[float, float], due: list[tuple[float, float]], sent: float
    ) -> None:
        for penalty, quantity in due:
            waiting[penalty] = waiting.get(penalty, 0.0) + quantity
        if exceeds(sent, owed := sum(waiting.values())):
            self.excess[slot] = sent - owed
        for penalty in sorted(waiting, reverse=True):
            served = min(sent, waiting[penalty])
            waiting[penalty] -= served
            sent -= served
        fresh, short = sum(quantity for _, quantity in due), sum(waiting.values())
        self._wanted += fresh
        self._on_time += max(0.0, fresh - short)
        if short > 1e-9 * owed:
            self.short[slot] = short
            self.penalties[slot] = sum(penalty * quantity for penalty, quantity in waiting.items())
