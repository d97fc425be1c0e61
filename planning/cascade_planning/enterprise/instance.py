"""A compiled model with today's demand and last plan, and what the strategies know of its columns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from cascade_planning.enterprise.constraints.finance import entity_tax
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.model import EnterpriseModel
from cascade_planning.enterprise.stability import with_change_penalties, with_frozen_batches
from cascade_planning.milp.matrix import Indices, Mask, Matrix, Vector
from cascade_planning.milp.model import VariableFamily


class Instance:
    """`data` may differ from the model's own in its demand and its last plan, which change no rule."""

    def __init__(self, model: EnterpriseModel, data: Network) -> None:
        self.model, self.data, self.variables = model, data, model.variables
        v = model.variables
        self.line_tasks = list(data.line_tasks.values())
        self.batches = self.columns(v.batches).reshape(len(self.line_tasks), len(data.grid.intervals))
        """The columns of the batch counts, by line task and interval."""
        demand = np.array([data.demand[key] for key in v.due])
        lower, upper = model.compiled.matrix.lower.copy(), model.compiled.matrix.upper.copy()
        lower[self.columns(v.due)] = upper[self.columns(v.due)] = demand
        matrix = with_frozen_batches(model, data, replace(model.compiled.matrix, lower=lower, upper=upper))
        self.matrix: Matrix
        self.matrix, self._follows = with_change_penalties(model, data, matrix)

    def columns(self, family: VariableFamily) -> Indices:
        """The columns of a family of variables, in its order."""
        return self.model.columns_of(family)

    def mask(self, *families: VariableFamily) -> Mask:
        """The columns of these families."""
        mask = np.zeros_like(self.matrix.integer)
        for family in families:
            mask[self.columns(family)] = True
        return mask

    def with_counts(self, counts: Mapping[BatchKey, int]) -> Vector:
        """A vector that has these batch counts, as far as their bounds allow, and nothing else."""
        x = np.zeros_like(self.matrix.objective)
        x[self.batches.ravel()] = [counts.get(key, 0) for key in self.variables.batches]
        return np.clip(x, self.matrix.lower, self.matrix.upper)

    def counts_of(self, x: Vector) -> dict[BatchKey, int]:
        """The batch counts of a vector, rounded."""
        counts = zip(self.variables.batches, x[self.batches.ravel()].round().tolist(), strict=True)
        return {key: int(count) for key, count in counts if count}

    @cached_property
    def tax_rows(self) -> Mask:
        """They are the only rows that tie all the materials together."""
        rows = np.zeros(len(self.matrix.row_lower), dtype=bool)
        rows[list(self.model.compiled.rows_of(entity_tax).values())] = True
        return rows

    @cached_property
    def tax_columns(self) -> Mask:
        """Those that appear in the tax rows alone."""
        return self.mask(self.variables.taxable, self.variables.losses, self.variables.in_profit)

    @cached_property
    def material(self) -> Indices:
        """For each column, the number of the material that it moves, holds or prices, or `NO_TAG`."""
        return self._extended(self.model.material_of_columns)

    @cached_property
    def line_task(self) -> Indices:
        """For each column, the number of the line task that it plans, or `NO_TAG`."""
        return self._extended(self.model.line_task_of_columns)

    @cached_property
    def lane(self) -> Indices:
        """For each column, the number of the lane that it ships on, or `NO_TAG`."""
        return self._extended(self.model.lane_of_columns)

    def line_states(self, tasks: Indices) -> Mask:
        """The set-ups and spare hours of these line tasks' lines, and the spare hours of all resources."""
        numbers = {key: number for number, key in enumerate(self.data.lines)}
        lines = [numbers[self.line_tasks[task].site, self.line_tasks[task].line] for task in tasks]
        return np.isin(self._line, lines) | self.mask(self.variables.spare_resource)

    @cached_property
    def _line(self) -> Indices:
        return self._extended(self.model.line_of_columns)

    def _extended(self, tags: Indices) -> Indices:
        return np.concatenate([tags, tags[self._follows]])
