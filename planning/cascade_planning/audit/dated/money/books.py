"""The income statements and the tax that follow from the postings."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit.dated.money.postings import Postings
from cascade_planning.audit.report import indexed, summed
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_planning.audit.shared.dated_terms import DatedTerms
from cascade_schemas.case import Case
from cascade_schemas.enterprise import Drawback, EnterprisePlan
from cascade_schemas.money_rows import Entity

GAINS = ("sales", "drawback", "stock_change")
COSTS = (
    "purchases",
    "freight",
    "duty",
    "waste_fees",
    "batch_costs",
    "changeovers",
    "downtime",
    "holding",
    "write_offs",
    "depreciation",
)


class Books:
    """A plan's money, closed on creation."""

    def __init__(self, case: Case, plan: EnterprisePlan) -> None:
        self.facts = facts = DatedFacts(case)
        self.plan = plan
        entity_of = _taxpayers(facts)
        stated = {row.entity: row for row in case.entities}
        self.entities = {
            name: (stated.get(name) or Entity(entity=name), sites)
            for name, sites in indexed(entity_of, entity_of.__getitem__).items()
        }
        """The rules and the sites of each."""
        self.postings = Postings(facts, plan, entity_of)
        self.entries = self.postings.entries
        self._imports = indexed(self.postings.traded.items(), lambda trade: trade[0][:2])
        for claim in plan.drawbacks:
            self.entries[claim.destination, claim.period, "drawback"] += self.refund(claim)
        self.taxes: dict[tuple[str, int], dict[str, float]] = {}
        """The columns of taxes.csv, by entity and period."""
        terms = DatedTerms(facts)
        for entity, sites in self.entities.values():
            rates = {
                period: terms.tax_rate(facts.sites[sites[0]].country, period) for period in facts.periods
            }
            self._close(entity, sites, rates)
            self._defer(entity, sites, rates)

    def total(self, heading: str) -> float:
        """A heading's sum over all sites and periods."""
        return sum(self.in_period(heading, period) for period in self.facts.periods)

    def in_period(self, heading: str, period: int) -> float:
        """A heading's sum over all sites."""
        return sum(self.entries[site, period, heading] for site in self.facts.case.own_sites())

    def refundable(self, claim: Drawback) -> tuple[float, float]:
        """The quantity that could be claimed on in the claim's lane and period of import, and its refund."""
        trades = self._imports[(claim.origin, claim.destination, claim.material), claim.import_period]
        quantity = sum(traded.refundable_quantity for _, traded in trades)
        return quantity, sum(traded.refundable_duty for _, traded in trades)

    def refund(self, claim: Drawback) -> float:
        """What a claim recovers, at the average rate of its imports."""
        quantity, refund = self.refundable(claim)
        return refund * claim.quantity / quantity if quantity else 0.0

    def _close(self, entity: Entity, sites: list[str], rates: dict[int, float]) -> None:
        entries, pooled = self.entries, dict.fromkeys(rates, 0.0)
        for period in rates:
            for site in sites:
                gains = sum(entries[site, period, heading] for heading in GAINS)
                entries[site, period, "income"] = gains - sum(entries[site, period, name] for name in COSTS)
                pooled[period] += entries[site, period, "income"]
        for period, taxable, losses in self._assessed(entity, pooled):
            tax = rates[period] * taxable
            columns = {"income": pooled[period], "taxable": taxable, "losses_carried": losses, "tax": tax}
            self.taxes[entity.entity, period] = columns
            # Tax that the year to date has caused comes back to the sites that are losing.
            sign = -1 if tax < 0 else 1
            earners = {site: max(0.0, sign * entries[site, period, "income"]) for site in sites}
            for site, share in _shares(tax, earners):
                entries[site, period, "tax"] = share

    def _defer(self, entity: Entity, sites: list[str], rates: dict[int, float]) -> None:
        """Take out of the profit the margins on goods that the group holds, and the tax that they caused."""
        entries, before = self.entries, defaultdict[str, float](float)
        for period in rates:
            held = {
                sale: money for sale, money in self.postings.held_margins[period].items() if sale[0] in sites
            }
            margins = summed((site, money) for (site, _), money in held.items())
            sizes = dict.fromkeys(sites, 0.0) | summed(
                (site, abs(money)) for (site, _), money in held.items()
            )
            by_period = summed((sold, money) for (_, sold), money in held.items())
            prepaid = self._tax_on(entity, by_period, period, rates) if held else 0.0
            for site, share in _shares(prepaid, sizes):
                balance = margins.get(site, 0.0) - share
                entries[site, period, "unrealised"] = change = balance - before[site]
                after_tax = entries[site, period, "income"] - entries[site, period, "tax"]
                entries[site, period, "profit"] = after_tax - change
                before[site] = balance

    def _tax_on(self, entity: Entity, margins: dict[int, float], last: int, rates: dict[int, float]) -> float:
        """How much less tax the entity would have paid up to the `last` period without these margins."""
        # Without carried losses, a period's tax is its own affair.
        periods = range(self.facts.periods[0], last + 1) if entity.carry_losses else margins
        paid = {period: self.taxes[entity.entity, period] for period in periods}
        without = {period: paid[period]["income"] - margins.get(period, 0.0) for period in periods}
        return sum(paid[p]["tax"] - rates[p] * taxable for p, taxable, _ in self._assessed(entity, without))

    def _assessed(self, entity: Entity, incomes: dict[int, float]) -> Iterator[tuple[int, float, float]]:
        """Each period, what it adds to the taxable income, and the losses that are carried out of it."""
        sites, losses = self.entities[entity.entity][1], entity.opening_losses if entity.carry_losses else 0.0
        to_date = sum(row.income for row in self.facts.case.income_to_date if row.site in sites)
        for period, income in incomes.items():
            so_far = to_date if period == self.facts.periods[0] else 0.0
            taxable = max(0.0, so_far + income - losses) - max(0.0, so_far - losses)
            if entity.carry_losses:
                losses = max(0.0, losses - so_far - income)
            yield period, taxable, losses


def _taxpayers(facts: DatedFacts) -> dict[str, str]:
    """Each own site's entity. Those that have none, and pass goods at cost in their country, share one."""
    case = facts.case
    priced = {(row.origin, row.destination, row.material) for row in case.prices}
    joined = set()
    for origin, destination, _ in facts.lanes.keys() - priced:
        if {origin, destination} <= facts.own and facts.sites[origin].country == facts.sites[
            destination
        ].country:
            joined |= {origin, destination}
    joined -= {row.entity for row in case.entities}
    joined -= {row.entity for row in case.sites}
    return {
        row.site: row.entity or (f"{row.country or 'all'} sites" if row.site in joined else row.site)
        for row in case.sites
        if row.own
    }


def _shares(money: float, weights: dict[str, float]) -> Iterator[tuple[str, float]]:
    whole = sum(weights.values())
    for site, weight in weights.items():
        yield site, money * weight / whole if weight else 0.0
