"""The audit of an enterprise plan, and the list of all that it checks and charges."""

from collections.abc import Callable, Iterator

from cascade_planning.audit.dated import rules as dated
from cascade_planning.audit.enterprise import (
    accounts,
    drawback,
    line_limits,
    names,
    penalties,
    production,
    shipments,
    stability,
    stock,
)
from cascade_planning.audit.enterprise.books import Books, Trade
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import Breach, Report, breaches_of, summed
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

Charge = Callable[[InventoryReplay], penalties.Charges]

GOODS_RULES = (
    production.line_hours,
    production.cycle_range,
    production.batch_limit,
    production.recipe_inputs,
    shipments.lead_time,
    shipments.lane_capacity,
    shipments.shelf_life,
    stock.no_negative_stock,
    stock.storage_capacity,
    shipments.deliveries_within_demand,
    shipments.forbidden_shortfall,
    stock.network_cover,
    stock.quality_control,
    shipments.minimum_order,
    stock.closing_stock,
    line_limits.line_limits,
    stability.firm_batches,
    stability.frozen_horizon,
    stock.goods_tables,
)
MONEY_RULES = (
    accounts.price_band,
    accounts.income_statement,
    accounts.entity_tax,
    accounts.operating_margin,
    drawback.duty_drawback,
)
CHARGES: dict[Charge, str] = {
    penalties.unmet_demand: "unmet_demand_penalty",
    penalties.safety_stock: "safety_stock_penalty",
    penalties.network_safety_stock: "safety_stock_penalty",
    penalties.idle_hours: "idle_penalty",
    penalties.closing_stock_penalty: "closing_stock_penalty",
    penalties.priority: "priority_penalty",
}
"""Each charge outside the books, and the figure that it adds to."""

RULES: tuple[Callable[..., object], ...] = (
    names.known_names,
    *GOODS_RULES,
    *MONEY_RULES,
    *CHARGES,
    stability.change_penalty,
    *dated.RULES,
)
"""Every check and charge that the audit runs. Each rule of the model has a twin of its name here."""


def audit_enterprise(case: Case, plan: EnterprisePlan) -> Report:
    """Replay the plan against the case. The objective is the discounted profit less the charges.

    Under format 2, movable downtime is at its `start`: to audit the plan with downtime that a site has
    placed, pass a case whose `downtime` rows start there.
    """
    if case.settings.dated:
        return dated.audit_orders(case, plan)
    if plan.orders:
        return Report((Breach("known_names", "orders.csv is of format 2, and the case is of format 1"),))
    replay = InventoryReplay(case, plan)
    unknown = breaches_of([names.known_names], replay)
    if unknown:
        return Report(unknown)
    replay.run()
    books = Books(replay)
    books.book_operations()
    books.close(_trade(plan))

    charges = _charges(replay)
    charges["change_penalty"] = stability.change_penalty(books)
    present_value = books.total("profit", discounted=True)
    figures = {heading: books.total(heading) for heading in ("profit", "tax", "duty", "write_offs")}
    figures["service_level"] = replay.service.level
    figures.update(charges)
    if plan.drawbacks:
        figures["drawback"] = books.total("drawback")
    if case.settings.discount_rate:
        figures["present_value"] = present_value

    breaches = breaches_of(GOODS_RULES, replay) + breaches_of(MONEY_RULES, books)
    return Report(breaches, present_value - sum(charges.values()), figures)


def _trade(plan: EnterprisePlan) -> Iterator[Trade]:
    for row in plan.shipments:
        yield (row.origin, row.destination, row.material), row.arrival_interval, row.quantity


def _charges(replay: InventoryReplay) -> dict[str, float]:
    """The present value of the charges, by the name of their figure."""
    figures: dict[str, float] = {}
    for charge, figure in CHARGES.items():
        if charge is penalties.priority and replay.settings.objective == "profit":
            continue
        figures.setdefault(figure, 0.0)
        for interval, money in summed(charge(replay)).items():
            figures[figure] += replay.discount_factor(replay.period(interval)) * money
    return figures
