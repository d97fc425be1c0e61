"""The enterprise model: its rules, and how it is built."""

from functools import cached_property

import numpy as np

from cascade_planning.enterprise import objective
from cascade_planning.enterprise.constraints import (
    distribution,
    finance,
    inventory,
    production,
    sharing,
    site_limits,
)
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.variables import Variables
from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.matrix import Indices
from cascade_planning.milp.model import Model, VariableFamily
from cascade_schemas.case import Case

RULES = (
    production.line_hours,
    production.cycle_range,
    production.batch_limit,
    production.recipe_inputs,
    production.firm_batches,
    sharing.changeovers,
    sharing.minimum_campaign,
    sharing.resource_limit,
    sharing.bulk_limit,
    inventory.no_negative_stock,
    inventory.storage_capacity,
    inventory.safety_stock,
    inventory.network_safety_stock,
    inventory.network_cover,
    inventory.closing_stock,
    inventory.quality_control,
    distribution.deliveries_within_demand,
    distribution.lane_capacity,
    distribution.contractor_limit,
    distribution.minimum_order,
    site_limits.line_limits,
    finance.price_band,
    finance.duty_drawback,
    finance.entity_tax,
    finance.operating_margin,
    objective.profit_after_tax,
    objective.unmet_demand_penalty,
    objective.idle_penalty,
    objective.stock_penalties,
    objective.priority_penalty,
    objective.nothing_for_tax_alone,
)


NO_TAG = -1


class EnterpriseModel:
    """The compiled rules, with the data and the variables that they were built from."""

    def __init__(self, data: EnterpriseData, variables: Variables, compiled: CompiledModel) -> None:
        self.data, self.variables, self.compiled = data, variables, compiled
        self._columns: dict[str, Indices] = {}

    def columns_of(self, family: VariableFamily) -> Indices:
        """The columns of a family of variables, in its order."""
        if family.name not in self._columns:
            self._columns[family.name] = self.compiled.columns(family.values())
        return self._columns[family.name]

    @cached_property
    def material_of_columns(self) -> Indices:
        """The number of the material that each column moves, holds or prices, or `NO_TAG`."""
        numbers = {material: number for number, material in enumerate(self.data.materials)}
        keys = (column.key for column in self.compiled.column_names)
        return np.array([numbers.get(getattr(key, "material", ""), NO_TAG) for key in keys], dtype=np.int64)

    @cached_property
    def lane_of_columns(self) -> Indices:
        """The number of the lane that each column ships on, or `NO_TAG`."""
        numbers = {key: number for number, key in enumerate(self.data.lanes)}
        tags = np.full(len(self.compiled.column_names), NO_TAG, dtype=np.int64)
        tags[self.columns_of(self.variables.sent)] = [numbers[key[:3]] for key in self.variables.sent]
        return tags

    @cached_property
    def line_of_columns(self) -> Indices:
        """The number of the line whose set-ups or spare hours each column follows, or `NO_TAG`."""
        numbers, v = {key: number for number, key in enumerate(self.data.lines)}, self.variables
        tags = np.full(len(self.compiled.column_names), NO_TAG, dtype=np.int64)
        for family in (v.set_up, v.set_for, v.owed, v.changed, v.spare):
            tags[self.columns_of(family)] = [numbers[key[:2]] for key in family]
        return tags

    @cached_property
    def line_task_of_columns(self) -> Indices:
        """The number of the line task that each column plans, or `NO_TAG`."""
        numbers = {key: number for number, key in enumerate(self.data.line_tasks)}
        keys = (column.key for column in self.compiled.column_names)
        tags = [numbers[key[:3]] if isinstance(key, BatchKey) else NO_TAG for key in keys]
        return np.array(tags, dtype=np.int64)


def build(data: EnterpriseData) -> EnterpriseModel:
    """Apply every rule, and compile."""
    model = Model("enterprise")
    variables = Variables(model, data)
    model.apply(RULES, data, variables)
    return EnterpriseModel(data, variables, model.compile())


def export_model(case: Case) -> CompiledModel:
    """The model of a case, for `cascade export`."""
    return build(EnterpriseData(case)).compiled
