"""The audit of a format 2 enterprise plan, and the list of all that it checks and charges."""

from collections.abc import Callable

from cascade_planning.audit.dated import (
    causes,
    commitments,
    lines,
    names,
    orders,
    penalties,
    shipments,
    stock,
    tables,
)
from cascade_planning.audit.dated.money import MONEY_RULES, audit_money
from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.enterprise.penalties import Charges
from cascade_planning.audit.report import Breach, Report, breaches_of, summed
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

FIRST_RULES = (names.known_names, names.inside_the_horizon)
"""A plan that breaks one of these cannot be replayed."""
GOODS_RULES = (
    orders.unique_ids,
    orders.order_cells,
    orders.campaign_length,
    orders.lead_time,
    stock.no_negative_stock,
    stock.quality_control,
    stock.shelf_life,
    stock.storage_capacity,
    stock.closing_stock,
    shipments.lane_capacity,
    shipments.minimum_order,
    shipments.price_on_arrival,
    shipments.contractor_limit,
    shipments.deliveries_within_demand,
    shipments.delivery_window,
    shipments.forbidden_shortfall,
    lines.line_hours,
    lines.changeovers,
    lines.downtime,
    lines.minimum_campaign,
    lines.batch_limit,
    lines.resource_limit,
    lines.bulk_limit,
    commitments.firm_batches,
    commitments.pinned_campaigns,
    commitments.frozen_horizon,
    tables.goods_tables,
    causes.shortfall_causes,
)
CHARGES: dict[Callable[[OrderReplay], Charges], str] = {
    penalties.unmet_demand: "unmet_demand_penalty",
    penalties.safety_stock: "safety_stock_penalty",
    penalties.network_safety_stock: "safety_stock_penalty",
    penalties.idle_hours: "idle_penalty",
    penalties.closing_stock_penalty: "closing_stock_penalty",
    penalties.priority: "priority_penalty",
}
"""Each charge outside the books, and the figure that it adds to."""

RULES: tuple[Callable[..., object], ...] = (*FIRST_RULES, *GOODS_RULES, *MONEY_RULES, *CHARGES)


def audit_orders(case: Case, plan: EnterprisePlan) -> Report:
    """Replay the orders and compare the tables. The objective is the discounted profit less the charges."""
    breaches = bars_to_a_replay(case, plan)
    if breaches:
        return Report(breaches)
    replay = OrderReplay(case, plan)
    replay.run()
    in_the_books, figures, present_value = audit_money(case, plan)
    charges = _charges(replay)
    breaches = breaches_of(GOODS_RULES, replay) + in_the_books
    return Report(
        breaches, present_value - sum(charges.values()), figures | replay.service.figures() | charges
    )


def bars_to_a_replay(case: Case, plan: EnterprisePlan) -> tuple[Breach, ...]:
    """The breaches of the first of `FIRST_RULES` that the plan breaks."""
    unchecked = names.Unchecked(DatedFacts(case), plan)
    for rule in FIRST_RULES:
        breaches = breaches_of([rule], unchecked)
        if breaches:
            return breaches
    return ()


def _charges(replay: OrderReplay) -> dict[str, float]:
    """The present value of the charges, by the name of their figure."""
    figures: dict[str, float] = {}
    for charge, figure in CHARGES.items():
        if charge is penalties.priority and replay.settings.objective == "profit":
            continue
        figures.setdefault(figure, 0.0)
        for interval, money in summed(charge(replay)).items():
            figures[figure] += replay.discount_factor(replay.period(interval)) * money
    return figures
