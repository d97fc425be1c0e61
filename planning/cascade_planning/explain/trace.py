"""Follow a delivery back through its shipments and batches. Within a lot, the first in is the first out."""

from collections import defaultdict
from typing import NamedTuple

from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import summed
from cascade_planning.domain.faults import InputError
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.explain.order_trace import DEEPEST, MOST_SOURCES, MOST_STEPS, trace_orders
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, LotUse, Production, Shipment
from cascade_schemas.explanations import Step

TOLERANCE = 1e-6

StockedLot = tuple[str, str, int | None]
"""A site, a material, and the lot's last usable interval."""
Source = Shipment | Production | None
"""The row of the plan that brings goods to a site. Opening stock has none."""
Issue = Shipment | LotUse
"""The row of the plan that takes goods from a site's stock."""


class _Receipt(NamedTuple):
    interval: int
    quantity: float
    source: Source


def trace_delivery(case: Case, plan: EnterprisePlan, site: str, material: str, interval: int) -> Step:
    """What reaches that demand in that interval, and from where. Raises `InputError` if nothing does."""
    if case.settings.dated:
        return trace_orders(case, plan, site, material, interval)
    slot = site, material, interval
    uses = [row for row in plan.lot_use if (row.site, row.material, row.interval) == slot]
    sales = [row for row in uses if row.purpose == "demand"]
    arrivals = [
        row for row in plan.shipments if (row.destination, row.material, row.arrival_interval) == slot
    ]
    if not sales and not arrivals:
        raise InputError.at("the plan", f"nothing of {material} reaches {site} in interval {interval}")

    lookup = Lookup(case)
    pegging = _Pegging(lookup, plan)
    sources: list[Step] = []
    if sales:
        quantity = sum(row.quantity for row in sales)
        for sale in sales:
            sources += pegging.sources_of(sale, sale.quantity, depth=0)
    else:
        quantity = sum(row.quantity for row in arrivals)
        for arrival in arrivals:
            sources.append(pegging.step(material, arrival, arrival.quantity, depth=0))
    due = TimeGrid(case.settings).last_day(interval)
    text = f"{site} gets {lookup.amount(quantity, material)} by {due}"
    return Step(kind="delivery", says=text, sources=tuple(sources))


class _Pegging:
    """Matches what leaves each lot with what came into it."""

    def __init__(self, lookup: Lookup, plan: EnterprisePlan) -> None:
        self._lookup = lookup
        self._steps = 0
        self._receipts = _receipts(lookup, plan)
        issues: list[Issue] = [*plan.lot_use, *plan.shipments]
        self._issues = grouped(sorted(issues, key=lambda row: row.interval), _lot_of)
        inputs = [row for row in plan.lot_use if row.purpose == "production"]
        self._inputs = grouped(inputs, lambda row: (row.site, row.material, row.interval))

    def step(self, material: str, source: Source, quantity: float, depth: int) -> Step:
        """The step by which `quantity` comes from `source`, with the steps before it."""
        self._steps += 1
        amount = self._lookup.amount(quantity, material)
        if source is None:
            return Step(kind="stock", says=f"{amount} from opening stock")

        if depth >= DEEPEST or self._steps >= MOST_STEPS:
            earlier = [Step(kind="more", says="and so on, further back")]
        elif isinstance(source, Shipment):
            earlier = self.sources_of(source, quantity, depth)
        else:
            earlier = self._sources_of_inputs(material, source, quantity, depth)

        if isinstance(source, Shipment):
            leaves = f"leaves {source.origin} on {source.leaves.date()}"
            reaches = f"reaches {source.destination} on {source.arrives.date()}"
            return Step(kind="shipment", says=f"{amount} {leaves}, and {reaches}", sources=tuple(earlier))
        batches = "1 batch" if source.batches == 1 else f"{source.batches} batches"
        made = f"{batches} of {source.task} on {source.line} at {source.site}, by {source.due}"
        return Step(kind="batches", says=f"{amount} comes from {made}", sources=tuple(earlier))

    def sources_of(self, issue: Issue, quantity: float, depth: int) -> list[Step]:
        """Where `quantity` of what `issue` takes has come from, the largest source first."""
        shares = sorted(self._shares(issue, quantity), key=lambda pair: -pair[0])
        steps = [
            self.step(issue.material, source, share, depth + 1) for share, source in shares[:MOST_SOURCES]
        ]
        rest = sum(share for share, _ in shares[MOST_SOURCES:])
        if rest:
            amount = self._lookup.amount(rest, issue.material)
            steps.append(Step(kind="more", says=f"and {amount} from elsewhere"))
        return steps

    def _shares(self, issue: Issue, quantity: float) -> list[tuple[float, Source]]:
        """`quantity`, divided between the receipts that `issue` draws on."""
        lot = _lot_of(issue)
        taken_before = 0.0
        for other in self._issues[lot]:
            if other is issue:
                break
            taken_before += other.quantity
        shares = []
        for receipt in self._receipts[lot]:
            overlap = min(receipt.quantity, taken_before + issue.quantity) - max(0.0, taken_before)
            if overlap > TOLERANCE:
                shares.append((overlap * quantity / issue.quantity, receipt.source))
            taken_before -= receipt.quantity
        return shares

    def _sources_of_inputs(self, material: str, row: Production, quantity: float, depth: int) -> list[Step]:
        """Where the inputs for `quantity` of the batches' output have come from."""
        line_task = self._lookup.ways[row.site, row.line, row.task, ""]
        size = quantity / self._lookup.made_by(line_task)[material] * line_task.batch_size
        steps = []
        for ingredient, ratio in self._lookup.inputs[row.task].items():
            uses = self._inputs[row.site, ingredient, row.interval]
            total = sum(use.quantity for use in uses)
            for use in uses:
                steps += self.sources_of(use, ratio * size * use.quantity / total, depth)
        return steps


def _receipts(lookup: Lookup, plan: EnterprisePlan) -> defaultdict[StockedLot, list[_Receipt]]:
    """What comes into each lot, in order."""
    replay = InventoryReplay(lookup.case, plan)
    receipts: defaultdict[StockedLot, list[_Receipt]] = defaultdict(list)
    for (site, material, interval, lot), quantity in summed(replay.opening_stock()).items():
        if replay.stocked(site, material) and interval in replay.intervals:
            receipts[site, material, lot].append(_Receipt(interval, quantity, None))
    for row in plan.production:
        outputs = lookup.made_by(lookup.ways[row.site, row.line, row.task, ""])
        for material, per_batch in outputs.items():
            lot = replay.fresh_lot(material, row.interval)
            receipts[row.site, material, lot].append(_Receipt(row.interval, per_batch * row.batches, row))
    for sent in plan.shipments:
        receipt = _Receipt(sent.arrival_interval, sent.quantity, sent)
        receipts[sent.destination, sent.material, sent.last_interval].append(receipt)
    for rows in receipts.values():
        rows.sort(key=lambda receipt: receipt.interval)
    return receipts


def _lot_of(issue: Issue) -> StockedLot:
    site = issue.origin if isinstance(issue, Shipment) else issue.site
    return site, issue.material, issue.last_interval
