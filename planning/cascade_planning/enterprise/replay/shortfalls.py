"""Deliveries set against demand, and the shortfalls that are left."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cascade_planning.domain.demand import DemandLine, demand_lines
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.enterprise.replay.calendar import instant
from cascade_planning.enterprise.replay.flows import Flows
from cascade_planning.enterprise.replay.lead_times import LeadTimes
from cascade_planning.enterprise.replay.store import DUST
from cascade_schemas.enterprise import Shortfall

SLACK_HOURS = 12
"""Goods that come within this of the soonest that they could were held up by nothing else."""


class Wait(NamedTuple):
    """A part of a demand line that is not there on time."""

    line: DemandLine
    quantity: float
    arrives: float
    """Infinite if it never does."""


@dataclass
class _Total:
    """The cells of one row."""

    quantity: float = 0.0
    penalty: float = 0.0
    late: float = 0.0
    unit_hours_late: float = 0.0
    first_due: float = math.inf
    last_due: float = 0.0
    short_until: float = 0.0

    def include(self, due: float, short_until: float) -> None:
        self.first_due, self.last_due = min(self.first_due, due), max(self.last_due, due)
        self.short_until = max(self.short_until, due, short_until)


Totals = defaultdict[tuple[str, str, int], _Total]


def shortfalls(flows: Flows) -> Iterator[Shortfall]:
    """A row for each place and interval in which demand is missed, is still owed, or costs a penalty."""
    totals: Totals = defaultdict(_Total)
    add = _add_backlog if flows.lookup.case.settings.unmet_demand == "backlog" else _add_loss
    for wait in _waits(flows):
        add(flows, wait, totals)
    lead_times = LeadTimes(flows)
    for (site, material, interval), total in sorted(totals.items()):
        yield Shortfall(
            site=site,
            material=material,
            interval=interval,
            quantity=tidy(total.quantity),
            penalty=tidy(total.penalty),
            due=flows.calendar.due_day(total.first_due),
            cause=lead_times.cause((site, material), total.last_due, total.short_until),
            late=tidy(total.late),
            days_late=tidy(total.unit_hours_late / total.late / 24) if total.late else 0.0,
            unit=flows.lookup.materials[material].unit,
        )


def _waits(flows: Flows) -> Iterator[Wait]:
    """The lines that a delivery names are served in their order, by the deliveries as they arrive."""
    grid = flows.calendar.grid
    arrivals = defaultdict(list)
    for order, _, arrives, _ in flows.trips:
        if order.kind == "deliver" and order.due:
            name = order.destination, order.material, round(grid.hour(order.due) * 3600), order.customer_order
            arrivals[name].append((arrives, order.quantity))
    lines = [line for line in demand_lines(flows.lookup.case) if instant(line.due) <= flows.calendar.horizon]
    names = grouped(lines, lambda line: (line.site, line.material, round(line.due * 3600), line.order))
    for name, named in names.items():
        coming = [(math.inf, math.inf), *sorted(arrivals.get(name, ()), reverse=True)]
        for line in named:
            yield from _serve(line, coming)


def _serve(line: DemandLine, coming: list[tuple[float, float]]) -> Iterator[Wait]:
    """Take the line off the deliveries, of which the first to arrive is the last in the list."""
    owed, dust = line.quantity, DUST + 1e-9 * line.quantity
    while owed > 0:
        arrives, quantity = coming.pop()
        part = min(owed, quantity)
        owed -= part
        if quantity > part:
            coming.append((arrives, quantity - part))
        if arrives > instant(line.due) and part > dust:
            yield Wait(line, part, arrives)


def _add_loss(flows: Flows, wait: Wait, totals: Totals) -> None:
    line, due = wait.line, instant(wait.line.due)
    total = totals[line.site, line.material, flows.calendar.interval(due)]
    total.include(due, due)
    total.quantity += wait.quantity
    total.late += wait.quantity
    total.penalty += line.penalty * wait.quantity


def _add_backlog(flows: Flows, wait: Wait, totals: Totals) -> None:
    """Lateness is charged by the hour, and counted up to the horizon."""
    calendar, line, due = flows.calendar, wait.line, instant(wait.line.due)
    first, until = calendar.interval(due), min(wait.arrives, calendar.horizon)
    for interval in range(first, calendar.interval(until) + 1):
        start, end = calendar.edges[interval - 1], calendar.edges[interval]
        if interval > first and wait.arrives <= end and not line.penalty:
            continue
        total = totals[line.site, line.material, interval]
        total.include(due, min(end, wait.arrives - SLACK_HOURS))
        total.penalty += line.penalty * wait.quantity * (min(until, end) - max(due, start)) / (end - start)
        if wait.arrives > end:
            total.quantity += wait.quantity
        if interval == first:
            total.late += wait.quantity
            total.unit_hours_late += wait.quantity * (until - due)
