"""The real enterprise model of a product's family, with the rows of its limits softened.

A small model is solved in whole batches. A large one keeps the plan's batches, and may add parts of more.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.domain.time_grid import Span, free_hours
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.dating.execution import dated_orders
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.model import RULES, build
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.enterprise.solution.guide import guide_from
from cascade_planning.explain.buckets import shortage_in, span_of
from cascade_planning.explain.limits import LINE_HOURS, LINE_LIMITS, WORDINGS, Limit, hours_by_task
from cascade_planning.explain.question import Question
from cascade_planning.milp import work
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Meter
from cascade_schemas.case import Case

TOKEN_COST = 1e-5
"""So that a limit is gone over only where that helps."""
TIE_BREAK = 1e-3
"""A reward for each unit short, so that a limit is blamed only if lifting it makes delivering pay."""
TOLERANCE = 1e-6
BUSY = 0.5
"""The share of its hours above which a line of a dated plan may be short of them."""
MOST_WORK = 1.0
"""For one solve in whole numbers."""


class SoftRow(NamedTuple):
    """One row of a limit."""

    limit: Limit
    row: int
    span: Span


@dataclass(frozen=True)
class Result:
    """What is still short, and the objective. Both are infinite if there is no solution."""

    short: float = math.inf
    value: float = -math.inf
    finished: bool = False
    over: dict[Limit, list[SoftRow]] = field(default_factory=dict)
    """The rows of each lifted limit that are gone over."""
    activity: Vector = field(default_factory=lambda: np.zeros(0))
    """The left-hand side of each row, but for its softening."""
    batches: dict[BatchKey, float] = field(default_factory=dict)
    dated: float | None = None
    """Format 2: what is short once the solution is turned into orders, where it can be."""


class Trial:
    """One model, which can be solved with any of its `limits` lifted."""

    def __init__(self, question: Question, case: Case, meter: Meter, whole_batches: bool) -> None:
        """`case` is the question's family, perhaps with some facts lifted."""
        self._question, self._meter, self._whole_batches = question, meter, whole_batches
        self._model = build(EnterpriseData(case))
        instance = self._instance = Instance(self._model, self._model.data)
        meter.spend(work.building(instance.matrix.rows.nnz))
        self._keys = list(instance.variables.batches)
        self._batches = instance.columns(instance.variables.batches)
        self._short = shortage_in(self._model, question)
        self._plain, self._planned = instance.matrix, self._planned_batches(instance)
        self._stops = cache(lambda line: question.lookup.stops(*line))
        self._soft = self._soft_rows()
        self._matrix = self._softened()
        self._lp: Lp | None = None
        self.limits = list(dict.fromkeys(each.limit for each in self._soft))

    def run(
        self, lifted: Collection[Limit] = (), at_most: float = math.inf, divisible: bool = False
    ) -> Result:
        """`at_most` is forced on the shortfall, whatever it costs."""
        matrix = self._bounded(set(lifted), at_most)
        solution = self._solve(matrix.relaxed() if divisible else matrix)
        result = self._result(solution)
        is_a_plan = self._whole_batches and not (lifted or divisible) and at_most == math.inf
        if is_a_plan and self._model.data.dated and solution.x is not None:
            return replace(result, dated=self._dated_shortfall(solution.x[: len(self._plain.objective)]))
        return result

    def _dated_shortfall(self, x: Vector) -> float:
        """Dating can make late what the model has on time, so it has the last word."""
        case = self._model.data.case
        orders = dated_orders(case, guide_from(self._instance, x))
        return self._question.missed_by(plan_of_orders(case, orders))

    def rounded(self, result: Result) -> Result:
        """The best plan whose batch counts are those of a result, each rounded up or down."""
        matrix, counts = (
            self._bounded(set(), math.inf),
            np.array([result.batches.get(k, 0.0) for k in self._keys]),
        )
        lower, upper, integer = matrix.lower.copy(), matrix.upper.copy(), matrix.integer.copy()
        lower[self._batches] = np.floor(counts + TOLERANCE)
        upper[self._batches] = np.ceil(counts - TOLERANCE)
        integer[self._batches] = True
        found = self._result(self._solve(replace(matrix, lower=lower, upper=upper, integer=integer)))
        return found if math.isfinite(found.short) else result

    def _result(self, solution: Solution) -> Result:
        if solution.x is None:
            return Result(finished=solution.finished)
        x, excess = np.split(solution.x, [len(self._plain.objective)])
        over = defaultdict(list)
        for index in np.flatnonzero(excess > TOLERANCE):
            over[self._soft[index].limit].append(self._soft[index])
        counts = zip(self._keys, x[self._batches].tolist(), strict=True)
        return Result(
            short=self._short.of(x),
            value=self._plain.value(x),
            finished=solution.finished,
            over={limit: self._with_the_rows_before(rows) for limit, rows in over.items()},
            activity=self._plain.rows @ x,
            batches={key: count for key, count in counts if count > TOLERANCE},
        )

    def _with_the_rows_before(self, over: list[SoftRow]) -> list[SoftRow]:
        """Format 2 passes a line's hours on from bucket to bucket, so the whole busy spell is in the way."""
        if self._model.data.dated and over[0].limit.rule == LINE_HOURS:
            for each in reversed(self._soft):
                if each.limit == over[0].limit and each.span[1] == over[0].span[0]:
                    over = [each, *over]
        return over

    def _solve(self, matrix: Matrix) -> Solution:
        if matrix.integer.any():
            return solve_mip(matrix, self._meter, MOST_WORK, gap=0.0, small=True)
        if self._lp is None:
            self._lp = Lp(matrix)
            return self._lp.solve_cold(self._meter)
        self._lp.rebind(matrix)
        return self._lp.solve(self._meter)

    def _planned_batches(self, instance: Instance) -> Vector:
        """A vector with the plan's batches and set-ups. A dated plan's do not lie in the model's buckets."""
        x, v = np.zeros_like(instance.matrix.objective), instance.variables
        if not self._question.case.settings.dated:
            counts = {(r.site, r.line, r.task, r.interval): r.batches for r in self._question.plan.production}
            x[self._batches] = [counts.get(key, 0) for key in self._keys]
            x[instance.columns(v.runs)] = [key in counts for key in v.runs]
        return np.minimum(x, instance.matrix.upper)

    def _soft_rows(self) -> list[SoftRow]:
        question, rows = self._question, []
        for rule in (rule for rule in RULES if rule.can_soften):
            wording = WORDINGS[rule.name]
            for key, row in self._model.compiled.rows_of(rule).items():
                if wording.bears_on(question, key):
                    limit = Limit(rule.name, tuple(getattr(key, name) for name in wording.names))
                    rows.append(SoftRow(limit, row, span_of(self._model, rule.name, key)))
        return [each for each in rows if self._may_bind(each)]

    def _may_bind(self, soft: SoftRow) -> bool:
        """Capacity after the shortfall cannot lessen it, and an idle line is not short of hours."""
        if soft.span[0] >= self._question.end and not WORDINGS[soft.limit.rule].looks_ahead:
            return False
        if soft.limit.rule != LINE_HOURS:
            return True
        question = self._question
        busy = sum(hours_by_task(question, soft.limit.row, soft.span).values())
        # A dated plan's orders lie only roughly where the model had its batches.
        least = (
            BUSY * free_hours(self._stops(soft.limit.row), *soft.span) if question.case.settings.dated else 0
        )
        return busy > least

    def _softened(self) -> Matrix:
        """With a column for each soft row's excess, and a last row that is the shortfall."""
        plain, rows = self._plain, [each.row for each in self._soft]
        signs = np.where(np.isfinite(plain.row_upper[rows]), -1.0, 1.0)
        excess = sparse.csr_array((signs, (rows, range(len(rows)))), shape=(len(plain.row_lower), len(rows)))
        matrix = plain.with_columns(excess, np.full(len(rows), -TOKEN_COST))
        shortfall, integer = np.zeros_like(matrix.objective), matrix.integer.copy()
        shortfall[self._short.columns] = 1
        if not self._whole_batches:
            # Whether to place a minimum order stays a choice, or the minimum would vanish.
            integer[:] = False
            integer[self._model.columns_of(self._model.variables.ordered)] = True
        matrix = replace(matrix, objective=matrix.objective + TIE_BREAK * shortfall, integer=integer)
        return matrix.with_rows(sparse.csr_array([shortfall]), np.array([-np.inf]), np.array([np.inf]))

    def _bounded(self, lifted: set[Limit], at_most: float) -> Matrix:
        matrix, size = self._matrix, len(self._plain.objective)
        lower, upper, row_upper = matrix.lower.copy(), matrix.upper.copy(), matrix.row_upper.copy()
        upper[size:] = [math.inf if each.limit in lifted else 0.0 for each in self._soft]
        row_upper[-1] = at_most + self._short.later.sum()
        # The count's own bound is as many as the hours hold. A batch that fits no interval stays out.
        longer = np.array([Limit(LINE_HOURS, key[:2]) in lifted for key in self._keys], dtype=bool)
        upper[self._batches[longer & (lower < upper)[self._batches]]] *= 2
        planned = self._planned[self._batches]
        if not self._whole_batches and not self._question.case.settings.dated:
            lower[:size] = np.maximum(lower[:size], self._planned)
            upper[self._batches] = np.minimum(upper[self._batches], planned + self._room(lifted))
        held = np.array([key.task in self._question.family.held for key in self._keys], dtype=bool)
        lower[self._batches[held]] = upper[self._batches[held]] = planned[held]
        return replace(matrix, lower=lower, upper=upper, row_upper=row_upper)

    def _room(self, lifted: set[Limit]) -> Vector:
        """How many more whole batches each count's line has hours for. A part of one is of no use."""
        plain, compiled = self._plain, self._model.compiled
        rows = {row for rule in RULES if rule.name == LINE_HOURS for row in compiled.rows_of(rule).values()}
        for rule in (rule for rule in RULES if rule.name == LINE_LIMITS):
            rows |= {
                row for key, row in compiled.rows_of(rule).items() if getattr(key, "part", "") == "hours"
            }
        binding = sorted(rows - {each.row for each in self._soft if each.limit in lifted})
        spare = np.maximum(0.0, plain.row_upper[binding] - plain.rows[binding] @ self._planned)
        hours = plain.rows[binding][:, self._batches].tocoo()
        room = np.full(len(self._batches), np.inf)
        np.minimum.at(room, hours.col, np.floor(spare[hours.row] / hours.data + TOLERANCE))
        return room
