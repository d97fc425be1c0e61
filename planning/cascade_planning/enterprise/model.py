"""The enterprise model's contents page. Later rules use the variables that earlier ones add."""

from cascade_planning.enterprise import flows, holds, limits, money, stability, tax
from cascade_planning.enterprise.network import Network
from cascade_planning.enterprise.patch import Change, Patch
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

RULES = (
    flows.whole_batches_fit_the_line,
    flows.cycles_stay_in_their_range,
    flows.batches_stay_under_their_limit,
    flows.batches_take_their_inputs,
    flows.demand_caps_deliveries,
    flows.lots_balance,
    flows.lanes_stay_under_capacity,
    flows.stores_stay_under_capacity,
    flows.site_safety_stock_is_wanted,
    flows.network_safety_stock_is_wanted,
    holds.new_lots_wait_for_quality_control,
    holds.orders_reach_their_minimum,
    holds.closing_stock_is_wanted,
    limits.lines_keep_to_their_limits,
    stability.firm_batches_are_made,
    stability.frozen_batches_stay_put,
    stability.changes_are_charged,
    money.batches_cost_by_their_cycle,
    money.shipments_are_booked_on_arrival,
    money.own_customers_pay_the_list_price,
    money.stock_costs_to_hold_or_write_off,
    money.the_objective_adds_its_weights,
    tax.exports_draw_back_duty,
    tax.positive_income_is_taxed,
    tax.entities_keep_their_margin,
)


def build(
    case: Case,
    frozen_at_most: bool = False,
    near: EnterprisePlan | None = None,
    changes: list[Change] | None = None,
) -> EnterpriseModel:
    """Given the `changes` of demand since the plan that it is `near`, only a patch of that may move."""
    network = Network(case, near)
    patch = Patch(network, near, changes) if near and changes else None
    if patch:
        network.loosen(patch.materials)
    network.trace_lots()
    model = EnterpriseModel(network, frozen_at_most, patch)
    for rule in RULES:
        rule(model)
    return model
