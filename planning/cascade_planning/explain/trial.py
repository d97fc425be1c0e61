"""The real enterprise model of a product's family, with the rows of its limits softened.

A small model is solved in whole batches. A large one keeps the plan's batches, and may add parts of more.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.domain.time_grid import Span
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.model import RULES, build
from cascade_planning.explain.buckets import shortfall_columns, span_of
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


class Trial:
    """One model, which can be solved with any of its `limits` lifted."""

    def __init__(self, question: Question, case: Case, meter: Meter, whole_batches: bool) -> None:
        """`case` is the question's family, perhaps with some facts lifted."""
        self._question, self._meter, self._whole_batches = question, meter, whole_batches
        self._model = build(EnterpriseData(case))
        instance = Instance(self._model, self._model.data)
        meter.spend(work.building(instance.matrix.rows.nnz))
        self._keys = list(instance.variables.batches)
        self._batches = instance.columns(instance.variables.batches)
        self._short = shortfall_columns(self._model, question)
        self._plain, self._planned = instance.matrix, self._planned_batches(instance)
        self._soft = self._soft_rows()
        self._matrix = self._softened()
        self._lp: Lp | None = None
        self.limits = list(dict.fromkeys(each.limit for each in self._soft))

    def run(
        self, lifted: Collection[Limit] = (), at_most: float = math.inf, divisible: bool = False
    ) -> Result:
        """`at_most` is forced on the shortfall, whatever it costs."""
        matrix = self._bounded(set(lifted), at_most)
        return self._result(self._solve(matrix.relaxed() if divisible else matrix))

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
            short=float(x[self._short].sum()),
            value=self._plain.value(x),
            finished=solution.finished,
            over=dict(over),
            activity=self._plain.rows @ x,
            batches={key: count for key, count in counts if count > TOLERANCE},
        )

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
        for rule in (rule for rule in RULES if rule.name in WORDINGS):
            wording = WORDINGS[rule.name]
            for key, row in self._model.compiled.rows_of(rule).items():
                if wording.bears_on(question, key):
                    limit = Limit(rule.name, tuple(getattr(key, name) for name in wording.names))
                    rows.append(SoftRow(limit, row, span_of(self._model, key)))
        return [each for each in rows if self._may_bind(each)]

    def _may_bind(self, soft: SoftRow) -> bool:
        """Capacity after the shortfall cannot lessen it, and an idle line is not short of hours."""
        if soft.span[0] >= self._question.end and not WORDINGS[soft.limit.rule].looks_ahead:
            return False
        return soft.limit.rule != LINE_HOURS or bool(hours_by_task(self._question, soft.limit.row, soft.span))

    def _softened(self) -> Matrix:
        """With a column for each soft row's excess, and a last row that is the shortfall."""
        plain, rows = self._plain, [each.row for each in self._soft]
        signs = np.where(np.isfinite(plain.row_upper[rows]), -1.0, 1.0)
        excess = sparse.csr_array((signs, (rows, range(len(rows)))), shape=(len(plain.row_lower), len(rows)))
        matrix = plain.with_columns(excess, np.full(len(rows), -TOKEN_COST))
        shortfall, integer = np.zeros_like(matrix.objective), matrix.integer.copy()
        shortfall[self._short] = 1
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
        row_upper[-1] = at_most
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
