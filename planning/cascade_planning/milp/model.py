"""A Pyomo model with named variables and rows."""

import math
from collections.abc import Iterable
from typing import Any

from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.matrix import NO_GROUP
from cascade_planning.milp.rules import Key, Rule, Term
from cascade_planning.milp.standard_form import Column, RowName, standard_form


def total(terms: Iterable[Term]) -> Term:
    """The sum of terms, which is 0 if there are none."""
    return sum(terms)


def linear(coefficients: Iterable[tuple[float, Term]]) -> Term:
    """The sum of coefficient × variable. For long sums it is several times quicker than `total`."""
    from pyomo.core.expr import LinearExpression, MonomialTermExpression

    terms = [MonomialTermExpression(pair) for pair in coefficients if pair[0]]
    return LinearExpression(terms) if terms else 0.0


class VariableFamily(dict[Any, Term]):
    """The non-negative variables of one name, by key."""

    def __init__(self, model: "Model", name: str, component: Any, integer: bool) -> None:
        super().__init__()
        self.name = name
        self._columns, self._component, self._integer = model.columns, component, integer

    def add(
        self, key: Key, stage: int, group: int = NO_GROUP, upper: float | None = None, lower: float = 0.0
    ) -> Term:
        """A new variable. The searches choose variables by `stage` (time) and `group` (unit or level)."""
        if key in self:
            raise KeyError(f"{self.name}{list(key)} is defined twice")
        variable = self[key] = self._component[tuple(key)]
        if upper is not None and upper < math.inf:
            variable.upper = upper
        if lower:
            variable.lower = lower
        limit = math.inf if upper is None else upper
        self._columns.append(Column(variable, self.name, key, lower, limit, self._integer, stage, group))
        return variable


class Model:
    """Declare the variables, apply the rules, then compile. The objective is maximised."""

    def __init__(self, name: str) -> None:
        # Pyomo takes a second to import, which only the solver processes should pay.
        import pyomo.core as pyo

        self._pyo = pyo
        self.pyomo = pyo.ConcreteModel(name)
        self.columns: list[Column] = []
        self._rows: list[tuple[Any, RowName]] = []
        self._objective: list[Term] = []
        # A row of constants that fails needs a variable, or the solver would never see it.
        self._zero = self.variables("zero").add((0,), stage=0, upper=0)

    def variables(self, name: str, integer: bool = False) -> VariableFamily:
        """An empty family, to `add` variables to. A binary is an integer with an upper bound of 1."""
        pyo = self._pyo
        domain = pyo.NonNegativeIntegers if integer else pyo.NonNegativeReals
        component = pyo.Var(pyo.Any, dense=False, domain=domain)
        self.pyomo.add_component(name, component)
        return VariableFamily(self, name, component, integer)

    def apply(self, rules: Iterable[Rule], data: Any, variables: Any) -> None:
        """Add each rule's rows, or its term of the objective, under the rule's name."""
        for rule in rules:
            if rule.kind == "objective term":
                self._objective.append(rule.function(data, variables))
            else:
                self._add_rows(rule, data, variables)

    def compile(self) -> CompiledModel:
        """The model as arrays, with columns and rows in the order in which they were added."""
        objective = total([self._zero, *self._objective])
        self.pyomo.del_component("objective")
        self.pyomo.objective = self._pyo.Objective(expr=objective, sense=self._pyo.maximize)
        matrix, row_names = standard_form(self.pyomo, self.columns, self._rows)
        return CompiledModel(matrix, self.columns, row_names)

    def _add_rows(self, rule: Rule, data: Any, variables: Any) -> None:
        component = self._pyo.Constraint(self._pyo.Any)
        self.pyomo.add_component(f"{rule.name}_rows", component)
        keys = set()
        for key, relation in rule.function(data, variables):
            if key in keys:
                raise KeyError(f"{rule.name}{list(key)} is defined twice")
            keys.add(key)
            if relation is not True:
                row = component.add(tuple(key), self._zero >= 1 if relation is False else relation)
                self._rows.append((row, RowName(rule, key, data)))
