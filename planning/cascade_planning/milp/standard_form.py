"""From a Pyomo model to a `Matrix`, through Pyomo's standard form compiler."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.milp.matrix import Matrix
from cascade_planning.milp.rules import Key, Rule


class Column(NamedTuple):
    """A Pyomo variable, with what the searches need to know of it."""

    variable: Any
    name: str
    key: Key
    lower: float
    upper: float
    integer: bool
    stage: int
    group: int


class RowName(NamedTuple):
    """Which rule made a row, under which key and from which data."""

    rule: Rule
    key: Key
    data: Any


def standard_form(
    pyomo: Any, columns: Sequence[Column], rows: Sequence[tuple[Any, RowName]]
) -> tuple[Matrix, list[RowName]]:
    """The matrix, and the name of each of its rows."""
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

    form = LinearStandardFormCompiler().write(
        pyomo, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
    )

    # The compiler sorts the rows by key, and drops those whose terms cancel.
    number_of = {id(row): number for number, (row, _) in enumerate(rows)}
    numbers = np.array([number_of[id(row.constraint)] for row in form.rows], dtype=np.int64)
    order = np.argsort(numbers)
    names = [rows[number][1] for number in numbers[order]]

    # The compiler drops the variables that nothing uses. Here every variable keeps its column.
    position = {id(column.variable): index for index, column in enumerate(columns)}
    kept = np.array([position[id(variable)] for variable in form.columns], dtype=np.int64)
    entries = sparse.coo_array(form.A, dtype=float)
    coefficients = sparse.csr_array(
        (entries.data, (entries.row, kept[entries.col])), shape=(len(names), len(columns))
    )[order]
    coefficients.eliminate_zeros()
    objective = np.zeros(len(columns))
    objective[kept] = form.c.toarray()[0]

    side = np.array([row.bound_type for row in form.rows])[order]
    limit = np.array(form.rhs, dtype=float)[order]
    matrix = Matrix(
        objective=objective,
        offset=float(form.c_offset[0]),
        rows=coefficients,
        row_lower=np.where(side <= 0, limit, -np.inf),
        row_upper=np.where(side >= 0, limit, np.inf),
        lower=np.array([column.lower for column in columns], dtype=float),
        upper=np.array([column.upper for column in columns], dtype=float),
        integer=np.array([column.integer for column in columns], dtype=bool),
        stage=np.array([column.stage for column in columns], dtype=np.int64),
        group=np.array([column.group for column in columns], dtype=np.int64),
    )
    return matrix, names
