"""A solution's transfer prices, income statements, taxes and duty refunds."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.domain.lookup import tidy
from cascade_planning.enterprise.data.keys import TradeKey
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.ledger import COSTS, GAINS
from cascade_planning.enterprise.solution.values import Values
from cascade_schemas.enterprise import Drawback, EntityTax, Income, TransferPrice


def transfer_prices(instance: Instance, values: Values) -> Iterator[TransferPrice]:
    """One price for each lane and period in which goods arrive."""
    data, markups = instance.model.data, values.of(instance.variables.markup)
    quantities: defaultdict[TradeKey, float] = defaultdict(float)
    for key, quantity in values.of(instance.variables.sent).items():
        period = data.grid.period(data.trips[key[:4]].arrival)
        quantities[TradeKey(key.origin, key.destination, key.material, period)] += quantity
    for trade, quantity in sorted(quantities.items()):
        terms = data.trade.terms(*trade)
        price = min(max(tidy(terms.low + markups.get(trade, 0.0) / quantity), terms.low), terms.high)
        yield TransferPrice(
            **trade._asdict(),
            price=price,
            low=terms.low,
            high=terms.high,
            quantity=tidy(quantity),
            duty=tidy(quantity * (price * terms.duty_rate + terms.duty_per_unit)),
        )


def drawbacks(instance: Instance, values: Values) -> Iterator[Drawback]:
    """The duty that is refunded."""
    for key, quantity in values.of(instance.variables.claim).items():
        refund = quantity * instance.data.trade.terms(*key[:4]).refund
        yield Drawback(**key._asdict(), quantity=tidy(quantity), refund=tidy(refund))


def statements(instance: Instance, values: Values) -> tuple[tuple[Income, ...], tuple[EntityTax, ...]]:
    """Each site's income statement and each entity's tax. Sites in profit share the tax by their income."""
    data, incomes, taxes = instance.data, [], []
    for entity, sites in data.trade.entities:
        losses = entity.opening_losses if entity.carry_losses else 0.0
        for period in data.grid.periods:
            books = {site: _lines(instance, values, site, period) for site in sites}
            pooled = sum(lines["income"] for lines in books.values())
            taxable = max(0.0, pooled - losses)
            losses = max(0.0, losses - pooled) if entity.carry_losses else 0.0
            tax = data.trade.tax_rate(sites[0], period) * taxable
            money = _rounded(income=pooled, taxable=taxable, losses_carried=losses, tax=tax)
            taxes.append(EntityTax(entity=entity.entity, period=period, **money))
            earned = sum(max(0.0, lines["income"]) for lines in books.values())
            for site, lines in books.items():
                share = tax * max(0.0, lines["income"]) / earned if tax else 0.0
                money = _rounded(**lines, tax=share, profit=lines["income"] - share)
                incomes.append(Income(site=site, period=period, starts=data.grid.first_day(period), **money))
    return tuple(sorted(incomes, key=lambda row: row.site)), tuple(taxes)


def _lines(instance: Instance, values: Values, site: str, period: int) -> dict[str, float]:
    ledger = instance.variables.ledger
    lines = dict.fromkeys((*GAINS, *COSTS), 0.0) | ledger.fixed_costs[site, period]
    for entry in ledger.entries[site, period]:
        lines[entry.heading] += entry.rate * values.total(entry.variables)
    return lines | {"income": sum(value if name in GAINS else -value for name, value in lines.items())}


def _rounded(**money: float) -> dict[str, float]:
    return {heading: round(value, 6) + 0.0 for heading, value in money.items()}
