"""A solution's values by the keys of the variables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cascade_planning.enterprise.instance import Instance
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.model import VariableFamily
from cascade_planning.milp.rules import Term

TOLERANCE = 1e-8


class Values:
    """One solution of one instance."""

    def __init__(self, instance: Instance, x: Vector) -> None:
        self._instance, self._x = instance, x
        self._list: list[float] = x.tolist()
        self._column = instance.model.compiled.column

    def of(self, family: VariableFamily) -> dict[Any, float]:
        """Those that are not zero, in the family's order."""
        values, keys = self._x[self._instance.columns(family)], list(family)
        return {keys[index]: float(values[index]) for index in np.flatnonzero(values > TOLERANCE)}

    def total(self, variables: Iterable[Term]) -> float:
        """The sum of some variables."""
        return sum(self._list[self._column(variable)] for variable in variables)
