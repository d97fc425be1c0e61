"""The one place that imports Pyomo. The rules build a `Model`, which compiles to a `Matrix`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from cascade_planning.solver.matrix import SHARED, Matrix, Vector

Term = Any
"""A number, a Pyomo variable, or a linear expression."""


def total(terms: Iterable[Term]) -> Term:
    return sum(terms)


LARGEST = {"rows": 0, "columns": 0, "integers": 0}
"""Of the models that this process has compiled for its present job."""


class Model:
    def __init__(self) -> None:
        # Pyomo takes a second to import, which only the solver processes should pay.
        import pyomo.core as pyo

        self._pyo = pyo
        self._pyomo = pyo.ConcreteModel()
        self._pyomo.columns = pyo.VarList()
        self._pyomo.rules = pyo.ConstraintList()
        self._tags: dict[int, tuple[int, int]] = {}
        self._says: dict[int, str] = {}
        self._links: set[int] = set()
        self._position: dict[int, int] = {}
        self._gains: list[Term] = []
        # Keeps a rule with no variables, and a model with no rules, visible to the solver.
        self._zero = self.variable(0, high=0)
        self.require(self._zero <= 0)

    def variable(
        self, stage: int, group: int = SHARED, high: float | None = None, integer: bool = False
    ) -> Term:
        """A new variable, from zero up to `high`."""
        variable = self._pyomo.columns.add()
        variable.lower, variable.upper = 0, None if high == float("inf") else high
        if integer:
            variable.domain = self._pyo.Integers
        self._tags[id(variable)] = stage, group
        return variable

    def binary(self, stage: int, group: int = SHARED) -> Term:
        return self.variable(stage, group, 1, integer=True)

    def require(self, relation: Any, says: str = "", links: bool = False) -> None:
        """`says` is the rule in the user's terms, should it be part of a conflict.

        A rule that `links` ties together parts of the model that are otherwise independent.
        """
        if relation is not True:
            rule = self._pyomo.rules.add(self._zero >= 1 if relation is False else relation)
            if says:
                self._says[id(rule)] = says
            if links:
                self._links.add(id(rule))

    def earn(self, term: Term) -> None:
        self._gains.append(term)

    def pay(self, term: Term) -> None:
        self._gains.append(-term)

    def compile(self) -> Matrix:
        from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

        pyo = self._pyo
        self._pyomo.objective = pyo.Objective(expr=total([self._zero, *self._gains]), sense=pyo.maximize)
        shape = StandardFormFormat.MIXED_STANDARD_FORM
        form = LinearStandardFormCompiler().write(self._pyomo, format=shape, set_sense=None)
        self._position = {id(column): index for index, column in enumerate(form.columns)}
        side = np.array([row.bound_type for row in form.rows])
        limit = np.array(form.rhs, dtype=float)
        tags = np.array([self._tags[id(column)] for column in form.columns], dtype=np.int64)
        named = ((index, self._says.get(id(row.constraint))) for index, row in enumerate(form.rows))
        integer = np.array([column.is_integer() for column in form.columns])
        if len(integer) > LARGEST["columns"]:
            LARGEST.update(rows=len(limit), columns=len(integer), integers=int(integer.sum()))
        return Matrix(
            gain=form.c.toarray()[0].astype(float),
            offset=float(form.c_offset[0]),
            rows=sparse.csr_array(form.A, dtype=float),
            row_low=np.where(side <= 0, limit, -np.inf),
            row_high=np.where(side >= 0, limit, np.inf),
            low=np.zeros(len(form.columns)),
            high=np.array([np.inf if column.ub is None else column.ub for column in form.columns], float),
            integer=integer,
            stage=tags[:, 0],
            group=tags[:, 1],
            says={index: text for index, text in named if text},
            links=tuple(index for index, row in enumerate(form.rows) if id(row.constraint) in self._links),
        )

    def column(self, variable: Term) -> int:
        return self._position[id(variable)]

    def value(self, variable: Term, x: Vector) -> float:
        """The compiler drops a variable that no rule uses, which is then zero."""
        if isinstance(variable, int | float):
            return float(variable)
        if (index := self._position.get(id(variable))) is not None or id(variable) in self._tags:
            return 0.0 if index is None else float(x[index])
        from pyomo.repn import generate_standard_repn

        terms = generate_standard_repn(variable)
        pairs = zip(terms.linear_coefs, terms.linear_vars, strict=True)
        return float(terms.constant + sum(rate * self.value(term, x) for rate, term in pairs))
