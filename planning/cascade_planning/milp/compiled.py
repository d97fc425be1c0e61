"""A compiled model: its matrix, and the names that tie the matrix to the rules."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from cascade_planning.milp.matrix import Indices, Matrix, Vector
from cascade_planning.milp.rules import Key, Rule, Term
from cascade_planning.milp.standard_form import Column, RowName

LARGEST = {"rows": 0, "columns": 0, "integers": 0}
"""The size of the largest model that this process has used for its present job, for the summary."""


class CompiledModel:
    """It never changes, so it can be kept. A search fixes, relaxes or re-bounds copies of `matrix`."""

    def __init__(self, matrix: Matrix, columns: Sequence[Column], rows: Sequence[RowName]) -> None:
        self.matrix = matrix
        self.column_names = list(columns)
        self.row_names = rows
        self._position = {id(column.variable): index for index, column in enumerate(columns)}
        self.record_size()

    def record_size(self) -> None:
        """Count this model toward `LARGEST`."""
        rows, columns = self.matrix.rows.shape
        if columns > LARGEST["columns"]:
            LARGEST.update(rows=rows, columns=columns, integers=int(self.matrix.integer.sum()))

    def column(self, variable: Term) -> int:
        """The variable's place in a solution."""
        return self._position[id(variable)]

    def columns(self, variables: Iterable[Term]) -> Indices:
        """The variables' places in a solution, in their order."""
        return np.array([self._position[id(variable)] for variable in variables], dtype=np.int64)

    def rows_of(self, rule: Rule) -> dict[Key, int]:
        """The rows that a rule made, by key."""
        return self._rows_by_rule.get(rule.name, {})

    def explanation(self, row: int) -> str:
        """The row in a planner's words, or nothing if it has none."""
        rule, key, data = self.row_names[row]
        return rule.explain(data, key)

    def value(self, term: Term, x: Vector) -> float:
        """The value of a number, a variable or a linear expression in the solution `x`."""
        if isinstance(term, int | float):
            return float(term)
        index = self._position.get(id(term))
        if index is not None:
            return float(x[index])
        from pyomo.repn import generate_standard_repn

        linear = generate_standard_repn(term)
        return float(linear.constant + np.dot(linear.linear_coefs, x[self.columns(linear.linear_vars)]))

    @cached_property
    def _rows_by_rule(self) -> dict[str, dict[Key, int]]:
        rows: dict[str, dict[Key, int]] = {}
        for index, name in enumerate(self.row_names):
            rows.setdefault(name.rule.name, {})[name.key] = index
        return rows
