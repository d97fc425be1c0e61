"""Deliveries replayed against demand. The orders with the highest penalty are served first."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping

from cascade_planning.audit.report import exceeds

Slot = tuple[str, str, int]
"""A site, a material and an interval."""
Order = tuple[str, str, int, float, float]
"""A site, a material, an interval, a quantity and a penalty."""


class Service:
    """What is short, what that costs, and what was delivered unasked, in each interval up to `last`.

    `waiting_at` are the sites whose unmet demand becomes a backlog. Elsewhere it is lost.
    `overdue` is the part of the orders that was due in an interval which is over.
    """

    def __init__(
        self,
        orders: Iterable[Order],
        delivered: Mapping[Slot, float],
        last: int,
        waiting_at: Container[str],
        overdue: Mapping[Slot, float] | None = None,
    ) -> None:
        self._overdue = overdue or {}
        self.short: dict[Slot, float] = {}
        self.penalties: dict[Slot, float] = {}
        self.excess: dict[Slot, float] = {}
        self._ordered = 0.0
        self._on_time = 0.0

        due: defaultdict[Slot, list[tuple[float, float]]] = defaultdict(list)
        for site, material, interval, quantity, penalty in orders:
            due[site, material, interval].append((penalty, quantity))

        places = dict.fromkeys(slot[:2] for slot in (*due, *delivered))
        for site, material in places:
            backlog: dict[float, float] = {}
            for interval in range(1, last + 1):
                if site not in waiting_at:
                    backlog.clear()
                slot = site, material, interval
                if backlog or slot in due or slot in delivered:
                    self._serve(slot, backlog, due.get(slot, []), delivered.get(slot, 0.0))

    @property
    def level(self) -> float:
        """The share of demand, by quantity, that is met in its own interval."""
        return self._on_time / self._ordered if self._ordered else 1.0

    def _serve(
        self, slot: Slot, backlog: dict[float, float], due: list[tuple[float, float]], delivered: float
    ) -> None:
        """Add what is due to `backlog`, which holds quantities by penalty, and take the delivery off it."""
        for penalty, quantity in due:
            backlog[penalty] = backlog.get(penalty, 0.0) + quantity
        owed = sum(backlog.values())
        if exceeds(delivered, owed):
            self.excess[slot] = delivered - owed

        left = delivered
        for penalty in sorted(backlog, reverse=True):
            served = min(left, backlog[penalty])
            backlog[penalty] -= served
            left -= served

        ordered = sum(quantity for _, quantity in due)
        short = sum(backlog.values())
        self._ordered += ordered
        self._on_time += max(0.0, ordered - self._overdue.get(slot, 0.0) - short)
        if short > 1e-9 * owed:
            self.short[slot] = short
            self.penalties[slot] = sum(penalty * quantity for penalty, quantity in backlog.items())
