"""An LP that keeps the plan's batches, may add more, and can have any of its limits lifted.

It is the real enterprise model of one product family, with the rows of the rules that `can_soften` softened.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.set_ups import set_up_hours
from cascade_planning.enterprise.constraints.production import line_hours
from cascade_planning.enterprise.data.keys import LineKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.model import RULES, build
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Matrix, Vector
from cascade_planning.milp.work import Meter
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Shortfall

TOKEN_COST = 1e-5
"""So that a limit is gone over only where that helps."""
TOLERANCE = 1e-6


class Limit(NamedTuple):
    """A rule's name, and the key of the case's row that sets the limit."""

    rule: str
    row: tuple[str, ...]


FROZEN = Limit("frozen_horizon", ())


@dataclass(frozen=True)
class Result:
    """What is still short, and the objective."""

    short: float = math.inf
    value: float = -math.inf
    over: dict[Limit, dict[int, float]] = field(default_factory=dict)
    """How far each lifted limit is gone over, by interval."""


class Trial:
    """Nothing after the shortfall can lessen it, so only the limits up to its interval are lifted."""

    def __init__(
        self, whole: Network, family: Case, plan: EnterprisePlan, target: Shortfall, meter: Meter
    ) -> None:
        """`whole` gives the lines' hours, which other families use too."""
        self._model, self._meter, self._last = build(EnterpriseData(family)), meter, target.interval
        compiled, v = self._model.compiled, self._model.variables
        planned = {(row.site, row.line, row.task, row.interval): row.batches for row in plan.production}
        self._keys, self._batches = list(v.batches), self._model.columns_of(v.batches)
        self._planned = np.array([planned.get(key, 0) for key in self._keys], dtype=float)
        self._frozen = np.array([whole.is_frozen(key.interval) for key in self._keys], dtype=bool)
        spare = spare_hours(whole, plan)
        self._cycles = np.array([whole.line_tasks[key[:3]].cycle_hours for key in self._keys])
        self._fit = np.floor(
            [spare[key.site, key.line, key.interval] for key in self._keys] / self._cycles + 1e-9
        )
        self._short = compiled.columns(term for key, term in v.short.items() if key[:3] == _place_of(target))
        self._excesses: defaultdict[Limit, dict[int, int]] = defaultdict(dict)
        matrix = self._softened(self._with_the_hours_left(spare))
        shortfall = np.zeros((1, len(matrix.objective)))
        shortfall[0, self._short] = 1
        self._shortfall_row = len(matrix.row_lower)
        self._lp = Lp(matrix.with_rows(sparse.csr_array(shortfall), np.array([0.0]), np.array([np.inf])))
        self._solved = False
        self.limits = [*self._excesses, *([FROZEN] if self._frozen.any() else [])]

    def run(self, lifted: Collection[Limit] = (), at_most: float = math.inf) -> Result:
        """`at_most` is forced on the shortfall, whatever it costs."""
        lifted = dict.fromkeys(lifted)
        for limit, excesses in self._excesses.items():
            for interval, column in excesses.items():
                room = self._model.data.grid.hours(interval) if limit.rule == line_hours.name else math.inf
                self._lp.set_bounds(column, 0, room if limit in lifted else 0)
        self._lp.set_all_bounds(self._batches, self._planned, self._most_batches(lifted))
        self._lp.set_row_bounds(self._shortfall_row, 0, at_most)
        solution = self._lp.solve(self._meter) if self._solved else self._lp.solve_cold(self._meter)
        self._solved = True
        if solution.x is None:
            return Result()
        over = {limit: self._over(limit, solution.x) for limit in lifted}
        short = float(solution.x[self._short].sum())
        return Result(short, solution.value, {limit: used for limit, used in over.items() if used})

    def _with_the_hours_left(self, spare: dict[tuple[str, str, int], float]) -> Matrix:
        """Spare hours in which no whole batch fits are of no use."""
        planned: defaultdict[LineKey, float] = defaultdict(float)
        usable: defaultdict[LineKey, float] = defaultdict(float)
        for key, count, fit, cycle in zip(self._keys, self._planned, self._fit, self._cycles, strict=True):
            planned[LineKey(key.site, key.line, key.interval)] += count * cycle
            usable[LineKey(key.site, key.line, key.interval)] += fit * cycle
        matrix = self._model.compiled.matrix
        limits = matrix.row_upper.copy()
        for (site, line, interval), row in self._model.compiled.rows_of(line_hours).items():
            line_key = LineKey(site, line, interval)
            limits[row] = planned[line_key] + min(spare[line_key], usable[line_key])
        return replace(matrix, row_upper=limits)

    def _softened(self, matrix: Matrix) -> Matrix:
        rows: list[int] = []
        for rule in (rule for rule in RULES if rule.can_soften):
            for (*names, interval), row in self._model.compiled.rows_of(rule).items():
                if interval <= self._last:
                    self._excesses[Limit(rule.name, tuple(names))][interval] = len(matrix.objective) + len(
                        rows
                    )
                    rows.append(row)
        costs = np.full(len(rows), TOKEN_COST)
        return matrix.softened(np.array(rows, dtype=np.int64), costs, costs)

    def _most_batches(self, lifted: Collection[Limit]) -> Vector:
        in_time = np.array([key.interval <= self._last for key in self._keys], dtype=bool)
        on_lifted_line = np.array(
            [Limit(line_hours.name, key[:2]) in lifted for key in self._keys], dtype=bool
        )
        added = np.where(in_time & on_lifted_line, np.inf, self._fit)
        thawed = in_time if FROZEN in lifted else np.zeros_like(in_time)
        return np.asarray(self._planned + np.where(self._frozen & ~thawed, 0.0, added))

    def _over(self, limit: Limit, x: Vector) -> dict[int, float]:
        used: defaultdict[int, float] = defaultdict(float)
        if limit == FROZEN:
            for index in np.flatnonzero(self._frozen):
                used[self._keys[index].interval] += x[self._batches[index]] - self._planned[index]
        for interval, column in self._excesses.get(limit, {}).items():
            used[interval] = x[column]
        return {interval: float(amount) for interval, amount in used.items() if amount > TOLERANCE}


def spare_hours(whole: Network, plan: EnterprisePlan) -> dict[tuple[str, str, int], float]:
    """By site, line and interval, less what the site has said that it loses."""
    limits = {row.identity(): row for row in whole.case.line_limits}
    made = grouped(plan.production, lambda row: (row.site, row.line, row.interval))
    spare = {}
    for (site, line), tasks in whole.lines.items():
        set_up = max(set_up_hours(whole.case, tasks).values())
        for interval in whole.grid.intervals:
            rows, limit = made[site, line, interval], limits.get((site, line, interval))
            hours = whole.hours[LineKey(site, line, interval)]
            hours -= sum(row.batches * whole.line_tasks[site, line, row.task].cycle_hours for row in rows)
            if limit:
                hours -= limit.lost_hours + limit.wait_hours + limit.set_ups * set_up * len(rows)
            spare[site, line, interval] = max(0.0, hours)
    return spare


def _place_of(target: Shortfall) -> tuple[str, str, int]:
    return target.site, target.material, target.interval
