"""The campaign model's contents page: lot sizes and their order, by interval. `dispatch` times them."""

from cascade_planning.campaigns import line_rules, slots, stock_rules
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.variables import CampaignModel

RULES = (
    line_rules.set_ups_carry_over,
    line_rules.batches_need_their_set_up,
    line_rules.changeovers_form_one_sequence,
    line_rules.a_lone_batch_leaves_its_set_up,
    line_rules.campaigns_reach_their_minimum,
    line_rules.work_fits_the_line,
    line_rules.batches_stay_under_their_limit,
    line_rules.each_batch_has_one_mode,
    line_rules.pinned_batches_are_made,
    line_rules.resources_cover_the_work,
    line_rules.production_targets_are_met_or_charged,
    stock_rules.orders_are_met_or_charged,
    stock_rules.contractors_keep_to_their_limits,
    stock_rules.waste_and_overflow_leave,
    stock_rules.materials_balance,
    stock_rules.stock_is_within_its_life,
    stock_rules.stock_is_limited_and_charged,
    stock_rules.stock_covers_demand_until_a_set_up,
)
NOT_IN_THE_THESIS = (
    line_rules.changeovers_form_one_sequence,
    line_rules.a_lone_batch_leaves_its_set_up,
    stock_rules.stock_covers_demand_until_a_set_up,
)


def build(site: Site, buffer: float, ordered: bool = True) -> CampaignModel:
    model = CampaignModel(site, buffer, ordered)
    for rule in RULES:
        rule(model)
    return model


def build_with_slots(site: Site) -> CampaignModel:
    """As in the thesis: slots order the campaigns, and no rule is there just to tighten the relaxation."""
    model = CampaignModel(site, 0.0)
    for rule in (*(rule for rule in RULES if rule not in NOT_IN_THE_THESIS), slots.campaigns_fill_slots):
        rule(model)
    return model


def admits_every_plan(site: Site) -> bool:
    """A batch that ends before its cycle does takes less of the line than the model counts."""
    return all(step.processing >= step.row.cycle_hours for line in site.lines for step in line.ways.values())
