"""The campaign model: lot sizes and their sequence, by interval. The dispatcher times them."""

from typing import NamedTuple

from cascade_planning.campaigns import objective
from cascade_planning.campaigns.constraints import capacity, demand, inventory, sequencing
from cascade_planning.campaigns.data.formulation import CampaignData
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.variables import Variables
from cascade_planning.milp.compiled import CompiledModel
from cascade_planning.milp.matrix import Vector
from cascade_planning.milp.model import Model
from cascade_planning.milp.rules import Rule, Term
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

RULES: tuple[Rule, ...] = (
    sequencing.changeover,
    sequencing.campaign_sequence,
    sequencing.minimum_campaign,
    capacity.downtime,
    capacity.finish_hour,
    capacity.batch_limit,
    capacity.pinned_campaigns,
    capacity.resource_limit,
    capacity.bulk_limit,
    demand.production_targets,
    demand.deliveries_within_demand,
    demand.forbidden_shortfall,
    demand.outsourcing_limits,
    inventory.no_negative_stock,
    inventory.expired_stock_leaves,
    inventory.lots_are_good_and_released,
    inventory.storage_capacity,
    inventory.safety_stock,
    inventory.closing_stock,
    sequencing.lone_batch_keeps_set_up,
    demand.stock_covers_demand_until_set_up,
    objective.sales,
    objective.production_costs,
    objective.inventory_costs,
    objective.penalties,
    objective.precedence,
    objective.unmet_demand,
    objective.waste,
    objective.busy_hours,
    objective.makespan,
)
"""Every rule of every variant. The thesis's slots are a form of `campaign_sequence`."""


class CampaignModel(NamedTuple):
    """A compiled model, with the data and variables that give its solutions a meaning."""

    data: CampaignData
    variables: Variables
    compiled: CompiledModel

    def value(self, term: Term, x: Vector) -> float:
        """The value of a number, a variable or a sum of variables in the solution `x`."""
        return self.compiled.value(term, x)


def build(data: CampaignData) -> CampaignModel:
    """Build and compile the model. The slot variant has no valid inequalities, as the thesis has none."""
    model = Model("campaigns")
    variables = Variables(model, data)
    rules = [rule for rule in RULES if data.sequencing != "slots" or rule.kind != "valid inequality"]
    model.apply(rules, data, variables)
    return CampaignModel(data, variables, model.compile())


def export_model(case: Case, site: str, targets: SiteTargets | None = None) -> CompiledModel:
    """The model that the search takes its bound from, for the site's targets or its own demand."""
    return build(CampaignData(Site(case, site, targets))).compiled
