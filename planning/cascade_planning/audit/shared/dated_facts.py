"""The audit's own reading of a format 2 case: instants, periods, dated rows, and the times of an order."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TypeVar

from cascade_planning.audit.report import indexed
from cascade_planning.audit.shared.clock import INSTANT
from cascade_planning.audit.shared.facts import Facts
from cascade_planning.audit.shared.timeline import Work, in_a_row
from cascade_schemas.case import Case
from cascade_schemas.dated_rows import BatchLimit, OutsourcingLimit, StorageLimit
from cascade_schemas.money_rows import FxRate
from cascade_schemas.orders import Order
from cascade_schemas.rows import Duty, Price, TaxRate

DatedRow = TypeVar("DatedRow", Price, Duty, TaxRate, FxRate, StorageLimit, BatchLimit, OutsourcingLimit)


def instant(hour: float) -> float:
    """The hour as instants are compared: to six decimals."""
    return round(hour * 1e6) / 1e6 if math.isfinite(hour) else hour


def in_force(rows: Iterable[DatedRow], day: date) -> DatedRow | None:
    """Of the rows that cover the day, the one that starts last."""
    found = None
    for row in rows:
        first = row.valid_from or date.min
        last = getattr(row, "valid_to", None) or date.max
        if first <= day <= last and (found is None or first > (found.valid_from or date.min)):
            found = row
    return found


class DatedFacts(Facts):
    """A case by key, in real time. An interval's edge belongs to the interval that ends there."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.lanes = {(row.origin, row.destination, row.material): row for row in case.lanes}
        self.contracts = {(row.site, row.material): row for row in case.outsourcing}
        self.own = frozenset(case.own_sites())
        self._intervals: dict[float, int] = {}
        self._arrivals: dict[tuple[datetime, float], float] = {}

    @cached_property
    def last_hour(self) -> float:
        """The end of the horizon."""
        return self.end(self.horizon)

    @property
    def intervals(self) -> range:
        """Those that are not over yet."""
        return range(self.first, self.horizon + 1)

    @property
    def periods(self) -> range:
        """Those that are not over yet."""
        return range(self.period(self.first), self.period(self.horizon) + 1)

    def ending_from(self, hour: float) -> int:
        """The first interval that ends at or after `hour`. It may be past the horizon."""
        while self._ends[-1] < hour:
            self.end(len(self._ends))
        return max(1, bisect_left(self._ends, hour - INSTANT))

    def interval_of(self, hour: float) -> int:
        """The interval in which an instant is reported. The present is never in one that is over."""
        if hour not in self._intervals:
            # The margin makes up for edges, which are not rounded.
            self._intervals[hour] = max(self.first, self.ending_from(instant(hour) - 4e-7))
        return self._intervals[hour]

    def period(self, interval: int) -> int:
        """The tax period that holds the interval."""
        return (interval - 1) // self.settings.intervals_per_period + 1

    def first_day(self, period: int) -> date:
        """The day on which the period starts."""
        return self.moment(self.end((period - 1) * self.settings.intervals_per_period)).date()

    def discount_factor(self, period: int) -> float:
        """What one unit of money in the period is worth at the start."""
        years = (self.first_day(period) - self.first_day(1)).days / 365
        return float((1 + self.settings.discount_rate) ** -years)

    def moment(self, hour: float) -> datetime:
        """The hour as a date and time, to the second."""
        return self.midnight + timedelta(seconds=round(hour * 3600))

    def when(self, hour: float) -> str:
        """The hour as a date and time, for a message."""
        return self.moment(hour).isoformat(" ").removesuffix(":00")

    def during(self, interval: int) -> str:
        """The interval by its dates, for a message."""
        first, last = self.moment(self.end(interval - 1)).date(), self.last_day(interval)
        return f"in interval {interval}, on {last}" if first == last else f"from {first} through {last}"

    def batches_of(self, order: Order) -> list[Work]:
        """The batches of a `make` order, or none if the case has no such task or mode."""
        spec = self.spec(order.origin, order.line, order.task, order.mode)
        if spec is None:
            return []
        return in_a_row(spec, order.mode, self.hour(order.start), order.batches or 0)

    def lead_hours(self, order: Order) -> float:
        """The time on the way of any order but `make`. A sale at one of our sites takes none."""
        if not order.origin:
            return 24 * self.contracts[order.destination, order.material].lead_days
        if order.kind == "deliver" and order.origin == order.destination:
            return 0.0
        return 24 * self.lanes[order.origin, order.destination, order.material].lead_days

    def arrival(self, order: Order) -> float:
        """The instant at which any order but `make` arrives, by the case and not by the order's own `end`."""
        key = order.start, self.lead_hours(order)
        if key not in self._arrivals:
            self._arrivals[key] = instant(self.hour(order.start) + key[1])
        return self._arrivals[key]

    def main_output(self, task: str) -> str:
        """Of the outputs that are neither waste nor recycled, that with a ratio of 1, or else the largest."""
        recipe = self.recipes[task]
        taken = {material for material, ratio in recipe if ratio < 0}
        ranked = [
            (material in self._waste_materials, material in taken, ratio != 1, -ratio, material)
            for material, ratio in recipe
            if ratio > 0
        ]
        return min(ranked)[-1] if ranked else ""

    @cached_property
    def _waste_materials(self) -> set[str]:
        """Those that no customer asks for, and that can be sent only to waste sites."""
        case = self.case
        wanted = {row.material for row in case.demand}
        return {
            material
            for material, lanes in indexed(case.lanes, lambda lane: lane.material).items()
            if material not in wanted and all(self.sites[lane.destination].kind == "waste" for lane in lanes)
        }
