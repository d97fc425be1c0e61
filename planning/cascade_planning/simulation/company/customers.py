"""What the customers really want, and when the company hears of it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time

from cascade_planning.simulation.company.calendar import DAY, SLACK, Calendar
from cascade_planning.simulation.company.luck import Luck
from cascade_schemas.case import Case
from cascade_schemas.rows import Demand


@dataclass(eq=False)
class Need:
    """A line of real demand."""

    site: str
    material: str
    due: int
    order: str
    rank: tuple[float, float]
    quantity: float
    sent: float = 0.0
    on_time: float = 0.0

    @property
    def open(self) -> float:
        """What has yet to be sent."""
        return max(0.0, self.quantity - self.sent)


class Customers:
    """A forecast turns into its real quantity `notice_days` before its date. Orders are certain.

    With a `history`, its rows come as orders with that notice, and the forecasts that it covers fall to 0.
    """

    def __init__(self, case: Case, calendar: Calendar, luck: Luck, history: Sequence[Demand]) -> None:
        self._case, self._calendar = case, calendar
        self._real = (
            list(_from_history(case, history))
            if history
            else [
                row if row.order else row.model_copy(update={"quantity": luck.demand(row)})
                for row in case.demand
            ]
        )
        lose = case.settings.unmet_demand == "lose"
        self.needs = [need for need in self._netted() if need.due > calendar.opens or not lose]
        self.needs.sort(key=lambda need: (need.due, need.rank))

    def known_at(self, now: int) -> tuple[Demand, ...]:
        """The demand table as the company has it then."""
        rows, heard = (
            {row.identity(): row for row in self._case.demand},
            now + self._case.settings.notice_days * DAY,
        )
        rows |= {row.identity(): row for row in self._real if self._due(row) <= heard}
        return tuple(rows.values())

    def service_level(self, now: int) -> float:
        """The share of the demand so far that came on time."""
        due = [need for need in self.needs if need.due <= now]
        wanted = sum(need.quantity for need in due)
        return sum(need.on_time for need in due) / wanted if wanted else 1.0

    def serve(self, need: Need, quantity: float, arrives: int) -> None:
        """Note a delivery."""
        need.sent += quantity
        need.on_time += quantity if arrives <= need.due + SLACK else 0.0

    def _due(self, row: Demand) -> int:
        date = row.date or datetime.min
        return self._calendar.second(date) + DAY * (date.time() == time())

    def _netted(self) -> list[Need]:
        """Orders use up the forecasts of their interval."""
        calendar, groups = self._calendar, defaultdict[tuple[str, str, int], list[Need]](list)
        for row in (row for row in self._real if row.quantity):
            days = (row.until - row.date.date()).days + 1 if row.until and row.date and not row.order else 1
            rank = float("inf") if row.priority is None else row.priority, -row.penalty
            for due in range(self._due(row), self._due(row) + days * DAY, DAY):
                need = Need(
                    row.site, row.material, max(due, calendar.opens), row.order, rank, row.quantity / days
                )
                groups[row.site, row.material, calendar.interval(due) if due > 0 else 0].append(need)
        for needs in groups.values():
            ordered, forecasts = sum(n.quantity for n in needs if n.order), [n for n in needs if not n.order]
            left = max(0.0, 1 - ordered / sum(need.quantity for need in forecasts)) if forecasts else 0.0
            for need in forecasts:
                need.quantity *= left
        return [need for needs in groups.values() for need in needs if need.quantity > 0]


def _from_history(case: Case, history: Sequence[Demand]) -> Iterator[Demand]:
    last = max(row.date or datetime.min for row in history)
    penalties = {(row.site, row.material): row.penalty for row in case.demand}
    for row in case.demand:
        yield row.model_copy(update={"quantity": 0.0}) if (row.date or last) <= last else row
    for number, row in enumerate(history, start=1):
        penalty = row.penalty or penalties.get((row.site, row.material), 0.0)
        yield row.model_copy(
            update={"order": row.order or f"history-{number}", "penalty": penalty, "until": None}
        )
