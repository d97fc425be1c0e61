"""Follow a delivery back through its shipments and batches. Within a lot, the first in is the first out."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from cascade_planning.domain.faults import InputError
from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.network import KEEPS, Network
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, LotUse, Production, Shipment
from cascade_schemas.explanations import Step

DEEPEST, WIDEST, MOST_STEPS = 24, 6, 400
Lot = tuple[str, str, int]
"""A site, a material, and the last usable interval."""
Move = tuple[int, float, Any]
"""An interval, a quantity, and its row of the plan, which opening stock lacks."""


def trace_delivery(case: Case, plan: EnterprisePlan, site: str, material: str, interval: int) -> Step:
    """What reaches that demand in that interval. Raises `InputError` if nothing does."""
    ledger, slot = _Ledger(Network(case), plan), (site, material, interval)
    sales = [r for r in plan.lot_use if r.purpose == "demand" and (r.site, r.material, r.interval) == slot]
    arrivals = [
        r for r in plan.shipments if (r.destination, r.material, r.arrival_interval) == slot and not sales
    ]
    if not sales and not arrivals:
        raise InputError.at("the plan", f"nothing of {material} reaches {site} in interval {interval}")
    sources = [step for row in sales for step in ledger.behind(row, row.quantity, 0)]
    sources += [ledger.step(material, row, row.quantity, 0) for row in arrivals]
    amount = ledger.network.amount(
        sum(r.quantity for r in sales) + sum(r.quantity for r in arrivals), material
    )
    says = f"{site} gets {amount} by {ledger.network.calendar.last_day(interval)}"
    return Step(kind="delivery", says=says, sources=tuple(sources))


class _Ledger:
    def __init__(self, network: Network, plan: EnterprisePlan) -> None:
        self.network, self._steps = network, 0
        self._in: defaultdict[Lot, list[Move]] = defaultdict(list)
        self._out: defaultdict[Lot, list[Move]] = defaultdict(list)
        for (site, material, interval), lots in network.opening.items():
            for lot, quantity in lots.items():
                self._in[site, material, lot].append((interval, quantity, None))
        for made in plan.production:
            for material, each in network.made_by(network.ways[made.site, made.line, made.task, ""]).items():
                lot = network.new_lot(material, made.interval)
                self._in[made.site, material, lot].append((made.interval, each * made.batches, made))
        for row in plan.shipments:
            self._in[row.destination, row.material, row.last_interval or KEEPS].append(
                (row.arrival_interval, row.quantity, row)
            )
        takers: list[Shipment | LotUse] = [*plan.lot_use, *plan.shipments]
        for taker in takers:
            self._out[_lot_of(taker)].append((taker.interval, taker.quantity, taker))
        self._uses = grouped(
            (r for r in plan.lot_use if r.purpose == "production"), lambda r: (r.site, r.material, r.interval)
        )

    def step(self, material: str, row: Shipment | Production | None, quantity: float, depth: int) -> Step:
        self._steps += 1
        amount, deeper = self.network.amount(quantity, material), depth < DEEPEST and self._steps < MOST_STEPS
        if row is None:
            return Step(kind="stock", says=f"{amount} from opening stock")
        more = (Step(kind="more", says="and so on, further back"),)
        if isinstance(row, Shipment):
            says = (
                f"{amount} leaves {row.origin} on {row.leaves.date()}, "
                f"and reaches {row.destination} on {row.arrives.date()}"
            )
            return Step(
                kind="shipment",
                says=says,
                sources=tuple(self.behind(row, quantity, depth)) if deeper else more,
            )
        batches = "1 batch" if row.batches == 1 else f"{row.batches} batches"
        says = f"{amount} comes from {batches} of {row.task} on {row.line} at {row.site}, by {row.due}"
        return Step(
            kind="batches",
            says=says,
            sources=tuple(self._inputs(material, row, quantity, depth)) if deeper else more,
        )

    def behind(self, taker: Shipment | LotUse, quantity: float, depth: int) -> Iterator[Step]:
        """Where `quantity` of what `taker` takes has come from."""
        lot, start, shares = _lot_of(taker), 0.0, []
        for _, taken, other in sorted(self._out[lot], key=lambda move: move[0]):
            if other is taker:
                break
            start += taken
        for _, supplied, source in sorted(self._in[lot], key=lambda move: move[0]):
            overlap = min(supplied, start + taker.quantity) - max(0.0, start)
            shares += [(overlap * quantity / taker.quantity, source)] if overlap > 1e-6 else []
            start -= supplied
        shares.sort(key=lambda pair: -pair[0])
        yield from (self.step(taker.material, source, share, depth + 1) for share, source in shares[:WIDEST])
        if rest := sum(share for share, _ in shares[WIDEST:]):
            yield Step(kind="more", says=f"and {self.network.amount(rest, taker.material)} from elsewhere")

    def _inputs(self, material: str, row: Production, quantity: float, depth: int) -> Iterator[Step]:
        way = self.network.ways[row.site, row.line, row.task, ""]
        size = quantity / self.network.made_by(way)[material] * way.batch_size
        for name, ratio in self.network.inputs[row.task].items():
            uses = self._uses[row.site, name, row.interval]
            for use in uses:
                yield from self.behind(
                    use, ratio * size * use.quantity / sum(u.quantity for u in uses), depth
                )


def _lot_of(row: Shipment | LotUse) -> Lot:
    return row.origin if isinstance(row, Shipment) else row.site, row.material, row.last_interval or KEEPS
