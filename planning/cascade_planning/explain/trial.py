"""An LP that keeps the plan's batches, may add more, and can have any of its limits lifted."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.set_ups import set_up_hours
from cascade_planning.domain.time_grid import TimeGrid, free_hours
from cascade_planning.enterprise.model import build
from cascade_planning.explain.family import unlimited
from cascade_planning.solver.highs import Answer, Lp
from cascade_planning.solver.model import Term, total
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Shortfall

SECONDS_EACH = 60.0
TOKEN_COST = 1e-5
"""So that a limit is gone over only where that helps."""


class Limit(NamedTuple):
    kind: str
    row: tuple[str, ...]
    """The key of the case's row that sets it."""


@dataclass(frozen=True)
class Result:
    short: float = math.inf
    value: float = -math.inf
    over: dict[Limit, dict[int, float]] = field(default_factory=dict)
    """How far each lifted limit is gone over, by interval."""


class Trial:
    def __init__(self, whole: Case, family: Case, plan: EnterprisePlan, target: Shortfall) -> None:
        """`whole` gives the lines' hours, which other families use too."""
        self._model, self._last = build(unlimited(family)), target.interval
        self._slack: defaultdict[Limit, dict[int, tuple[Term, float]]] = defaultdict(dict)
        self._limit_lines(whole, family, plan)
        self._limit_goods(family)
        model, self._short = self._model, self._model.variable(target.interval)
        model.require(
            self._short == total(s for _, s in model.short[target.site, target.material, target.interval])
        )
        matrix = model.compile()
        high = matrix.high.copy()
        high[[model.column(slack) for slacks in self._slack.values() for slack, _ in slacks.values()]] = 0
        self._lp, self._big = Lp(replace(matrix, high=high)), len(matrix.row_low) > 5_000
        self.limits = list(self._slack)

    def run(self, lifted: Collection[Limit] = (), at_most: float = math.inf) -> Result:
        """`at_most` is forced on the shortfall, whatever it costs."""
        model = self._model
        for limit, slacks in self._slack.items():
            for slack, room in slacks.values():
                self._lp.limit(model.column(slack), 0, room if limit in lifted else 0)
        self._lp.limit(model.column(self._short), 0, at_most)
        answer: Answer = self._lp.solve(SECONDS_EACH, interior=self._big)
        answer, self._big = answer if answer.finished else self._lp.solve(SECONDS_EACH), False
        if (x := answer.x) is None:
            return Result()
        over = {
            limit: {
                t: used
                for t, (slack, _) in self._slack[limit].items()
                if (used := model.value(slack, x)) > 1e-6
            }
            for limit in lifted
        }
        return Result(model.value(self._short, x), answer.value, {k: v for k, v in over.items() if v})

    def _over(self, limit: Limit, interval: int, room: float = math.inf) -> Term:
        """Nothing after the shortfall can lessen it."""
        if interval > self._last:
            return 0.0
        if interval not in self._slack[limit]:
            self._slack[limit][interval] = (slack := self._model.variable(interval)), room
            self._model.pay(TOKEN_COST * slack)
        return self._slack[limit][interval][0]

    def _limit_lines(self, whole: Case, family: Case, plan: EnterprisePlan) -> None:
        model, spare = self._model, spare_hours(whole, plan, self._model.calendar)
        real = {row.identity(): row for row in family.line_tasks}
        planned = {(row.site, row.line, row.task, row.interval): row.batches for row in plan.production}
        thaws = model.calendar.now + 24 * whole.settings.frozen_days if whole.last_production else 0
        added: defaultdict[tuple[str, str, int], list[Term]] = defaultdict(list)
        for (step, t), batches in model.batches.items():
            row, count = real[step.identity()], planned.get((step.site, step.line, step.task, t), 0)
            extra = self._over(Limit("line_hours", (row.site, row.line)), t, model.calendar.hours(t))
            fit = math.floor(spare[row.site, row.line, t] / row.cycle_hours + 1e-9)
            model.require(batches >= count)
            model.require(batches <= count + fit + extra / row.cycle_hours)
            added[row.site, row.line, t].append(row.cycle_hours * (batches - count))
            if row.max_batches is not None:
                model.require(
                    batches <= row.max_batches + self._over(Limit("max_batches", row.identity()), t)
                )
            if whole.settings.frozen_days and model.calendar.start(t) < thaws:
                model.require(batches <= count + self._over(Limit("frozen", ()), t))
        for (site, line, t), hours in added.items():
            model.require(
                total(hours) <= spare[site, line, t] + self._over(Limit("line_hours", (site, line)), t)
            )

    def _limit_goods(self, family: Case) -> None:
        model = self._model
        capacities = {lane.identity(): lane.capacity for lane in family.lanes if lane.capacity is not None}
        for trip, lots in model.sent:
            if (key := trip.lane.identity()) in capacities:
                model.require(
                    total(lots.values())
                    <= capacities[key] + self._over(Limit("lane_capacity", key), trip.interval)
                )
        for store in (store for store in family.storage if store.capacity is not None):
            for t in model.calendar.intervals:
                if held := model.held((store.site, store.material, t)):
                    model.require(
                        total(held) <= store.capacity + self._over(Limit("storage", store.identity()), t)
                    )


def spare_hours(case: Case, plan: EnterprisePlan, calendar: TimeGrid) -> dict[tuple[str, str, int], float]:
    """By site, line and interval, less what the site has said that it loses."""
    lookup, spare = Lookup(case), {}
    limits = {row.identity(): row for row in case.line_limits}
    made = grouped(plan.production, lambda row: (row.site, row.line, row.interval))
    for line, steps in grouped(case.line_tasks, lambda row: (row.site, row.line)).items():
        stops, set_up = lookup.stops(*line), max(set_up_hours(case, steps).values())
        for t in calendar.intervals:
            rows = made[*line, t]
            hours = free_hours(stops, calendar.start(t), calendar.end(t))
            hours -= sum(row.batches * lookup.ways[*line, row.task, ""].cycle_hours for row in rows)
            if limit := limits.get((*line, t)):
                hours -= limit.lost_hours + limit.wait_hours + limit.set_ups * set_up * len(rows)
            spare[*line, t] = max(0.0, hours)
    return spare
