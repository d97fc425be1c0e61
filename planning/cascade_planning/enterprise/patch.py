"""What a small change of demand may move: the chain of its product, while the goods are on their way.

Everything else enters the model as the last plan's numbers, which makes it quick to build and to solve.
"""

from collections import defaultdict

from cascade_planning.enterprise.network import KEEPS, Network, Slot, Trip
from cascade_planning.enterprise.reach import soonest
from cascade_schemas.enterprise import EnterprisePlan, LotQuantity

BEFORE, AFTER = 2, 2
"""Intervals, beyond those that lead times ask for."""
Change = tuple[str, str, int]
"""A site, a material and an interval whose demand differs."""


class Patch:
    def __init__(self, network: Network, last: EnterprisePlan, changes: list[Change]) -> None:
        self.made = {(r.site, r.line, r.task, r.interval): r for r in last.production}
        self.left = _by_lot([*last.stock, *last.write_offs])
        self.used = _by_lot([row for row in last.lot_use if row.purpose == "production"])
        self.sold = _by_lot([row for row in last.lot_use if row.purpose == "demand"])
        self._sent: defaultdict[tuple[object, ...], dict[int, float]] = defaultdict(dict)
        for row in last.shipments:
            lots = self._sent[row.origin, row.destination, row.material, row.interval]
            lots[row.last_interval or KEEPS] = row.quantity
        self.prices = {(r.origin, r.destination, r.material, r.period): r.price for r in last.transfer_prices}
        self.materials: set[tuple[str, int]] = set()
        """With the intervals in which they may move."""
        self.tasks: set[tuple[str, int]] = set()
        self.opens: dict[str, int] = {}
        """From then on a material's stock may differ, to the horizon."""
        routes, first = soonest(network, ()), network.calendar.first
        for site, product, interval in changes:
            lead = routes.get((site, product), (first,))[0] - first
            window = range(max(first, interval - lead - BEFORE), interval + AFTER + 1)
            materials, tasks = _chain(network, product)
            self.materials |= {(material, t) for material in materials for t in window}
            self.tasks |= {(task, t) for task in tasks for t in window}
            self.opens |= {m: min(window.start, self.opens.get(m, KEEPS)) for m in materials}
        self.intervals = {interval for _, interval in self.tasks}
        self.share = len(self.materials) / (len(network.materials) * len(network.calendar.intervals))

    def sent(self, trip: Trip) -> dict[int, float]:
        return self._sent.get((*trip.lane.identity(), trip.interval), {})


def _chain(network: Network, product: str) -> tuple[set[str], set[str]]:
    """The materials and tasks that lead to it, with whatever else those tasks give."""
    made = {row.task for row in network.case.line_tasks}
    needed, tasks = {product}, set[str]()
    while more := {task for task in made if needed & network.outputs[task].keys()} - tasks:
        tasks |= more
        needed |= {material for task in more for material in network.inputs[task]}
    return needed | {material for task in tasks for material in network.outputs[task]}, tasks


def _by_lot(rows: list[LotQuantity]) -> dict[Slot, dict[int, float]]:
    found: defaultdict[Slot, dict[int, float]] = defaultdict(dict)
    for row in rows:
        if (lot := row.last_interval or KEEPS) >= row.interval:
            found[row.site, row.material, row.interval][lot] = row.quantity
    return found
