"""Deliveries set against the demand that they name."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cascade_planning.audit.report import indexed
from cascade_planning.audit.shared.dated_demand import Need
from cascade_planning.audit.shared.dated_facts import DatedFacts, instant
from cascade_schemas.orders import Order

Name = tuple[str, str, int | None, str]
"""A site, a material, the second at which it is due, and a customer order."""


class Miss(NamedTuple):
    """Demand that falls due within the horizon and is not there on time."""

    need: Need
    quantity: float
    arrives: float
    """Infinite if it is never delivered."""


class Service:
    """Needs that share a name are served in their order, by the deliveries as they arrive."""

    def __init__(self, facts: DatedFacts, needs: Sequence[Need], orders: Iterable[Order]) -> None:
        self._facts = facts
        self._horizon = instant(facts.last_hour)
        self.waits = facts.settings.unmet_demand == "backlog"
        """Whether demand that is missed is still owed."""
        self.needs: dict[Name, list[Need]] = indexed(
            needs, lambda need: (need.site, need.material, _second(need.due), need.order)
        )
        self.deliveries = indexed((order for order in orders if order.kind == "deliver"), self._name)
        self.ordered = sum(need.quantity for need in needs if instant(need.due) <= self._horizon)
        self.misses: list[Miss] = []
        for name, named in self.needs.items():
            if instant(named[0].due) <= self._horizon:
                self.misses += self._misses(named, self.deliveries.get(name, []))

    def charged(self, miss: Miss) -> Iterator[tuple[int, float]]:
        """Each interval in which a miss is penalised, and the share of the penalty that it costs there."""
        facts, due = self._facts, instant(miss.need.due)
        if not self.waits:
            yield facts.interval_of(due), 1.0
            return
        until = min(miss.arrives, self._horizon)
        for interval in range(facts.interval_of(due), facts.interval_of(until) + 1):
            opens, closes = instant(facts.end(interval - 1)), instant(facts.end(interval))
            yield interval, (min(until, closes) - max(due, opens)) / (closes - opens)

    def days_late(self, miss: Miss) -> float:
        """Up to the horizon. Demand that is lost does not wait."""
        return (min(miss.arrives, self._horizon) - instant(miss.need.due)) / 24 if self.waits else 0.0

    def figures(self) -> dict[str, float]:
        """The shares of demand delivered on time and by the horizon, and how much was how late."""
        missed = sum(miss.quantity for miss in self.misses)
        late = sum(miss.quantity for miss in self.misses if miss.arrives <= self._horizon)
        if self._facts.settings.now:
            # What is overdue at the present is late, even if it leaves at once.
            now = instant(self._facts.now)
            overdue = sum(n.quantity for named in self.needs.values() for n in named if instant(n.due) <= now)
            at_once = overdue - sum(miss.quantity for miss in self.misses if instant(miss.need.due) <= now)
            missed, late = missed + at_once, late + at_once
        return {
            "service_level": max(0.0, 1 - missed / self.ordered) if self.ordered else 1.0,
            "fill_rate": max(0.0, 1 - (missed - late) / self.ordered) if self.ordered else 1.0,
            "late_quantity": float(late),
            "unit_days_late": float(sum(miss.quantity * self.days_late(miss) for miss in self.misses)),
        }

    def _name(self, order: Order) -> Name:
        due = None if order.due is None else _second(self._facts.hour(order.due))
        return order.destination, order.material, due, order.customer_order

    def _misses(self, needs: list[Need], deliveries: list[Order]) -> Iterator[Miss]:
        arrivals = deque(sorted([self._facts.arrival(order), order.quantity] for order in deliveries))
        arrivals.append([math.inf, math.inf])
        for need in needs:
            owed = need.quantity
            while owed > 0:
                hour, part = arrivals[0][0], min(owed, arrivals[0][1])
                owed -= part
                arrivals[0][1] -= part
                if arrivals[0][1] <= 0:
                    arrivals.popleft()
                # Less than this is left by the rounding of quantities.
                if hour > instant(need.due) and part > 1e-6 + 1e-9 * need.quantity:
                    yield Miss(need, part, hour)


def _second(hour: float) -> int:
    return round(hour * 3600)
