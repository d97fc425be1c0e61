"""A solution's income statements, taxes and duty refunds."""

from typing import Any

from cascade_planning.domain.lookup import tidy
from cascade_planning.enterprise.tax import GAINS, entities, refund
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.matrix import Vector
from cascade_schemas.enterprise import Drawback, EntityTax, Income

COSTS = ("purchases", "freight", "duty", "waste_fees", "batch_costs", "holding", "write_offs", "depreciation")


def statements(model: EnterpriseModel, x: Vector) -> dict[str, Any]:
    network, income, taxes = model.network, [], []
    for entity, sites in entities(network):
        losses = entity.opening_losses if entity.carry_losses else 0.0
        for period in model.calendar.periods:
            books = {site: _lines(model, x, site, period) for site in sites}
            pooled = sum(lines["income"] for lines in books.values())
            taxable, losses = max(0.0, pooled - losses), max(0.0, losses - pooled) * entity.carry_losses
            tax = network.tax_rate(sites[0], period) * taxable
            money = _rounded(income=pooled, taxable=taxable, losses_carried=losses, tax=tax)
            taxes.append(EntityTax(entity=entity.entity, period=period, **money))
            earned = sum(max(0.0, lines["income"]) for lines in books.values())
            for site, lines in books.items():
                share = tax * max(0.0, lines["income"]) / earned if tax else 0.0
                money = _rounded(**lines, tax=share, profit=lines["income"] - share)
                income.append(
                    Income(site=site, period=period, starts=model.calendar.first_day(period), **money)
                )
    drawbacks = (
        Drawback(
            **lane.model_dump(include=set(lane.KEY)),
            import_period=imported,
            period=period,
            quantity=tidy(quantity),
            refund=tidy(quantity * refund(network, lane, imported)),
        )
        for (lane, imported, period), claim in model.claims.items()
        if (quantity := model.value(claim, x)) > 1e-8
    )
    income.sort(key=lambda row: row.site)
    return {"income": tuple(income), "taxes": tuple(taxes), "drawbacks": tuple(drawbacks)}


def _lines(model: EnterpriseModel, x: Vector, site: str, period: int) -> dict[str, float]:
    lines = dict.fromkeys((*GAINS, *COSTS), 0.0)
    for heading, rate, term in model.books[site, period]:
        lines[heading] += rate * model.value(term, x)
    return lines | {"income": sum(value if name in GAINS else -value for name, value in lines.items())}


def _rounded(**money: float) -> dict[str, float]:
    return {heading: round(value, 6) + 0.0 for heading, value in money.items()}
