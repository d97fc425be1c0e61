"""The part of the model that a few changed orders may move.

Most columns are lots that could be somewhere and are not. A patch leaves those out, but for the chains of the
orders' products while their goods are on the way, so its models are a tenth of the whole or less.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cascade_planning.domain.lots import NO_EXPIRY, Lot
from cascade_planning.enterprise.data.keys import StockKey
from cascade_planning.enterprise.data.lead_times import soonest
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.instance import Instance
from cascade_planning.milp.matrix import Mask
from cascade_schemas.enterprise import EnterprisePlan

BEFORE, AFTER = 2, 2
"""Intervals round an order, beyond those that lead times ask for."""


class LotsInUse(NamedTuple):
    """Where a plan has its lots. The keys end with the expiry, and are plain tuples, which travel quickly."""

    sent: list[tuple[str, str, str, int, int]]
    at_sites: list[tuple[str, str, int, int]]
    """Held, written off, used or sold."""

    @classmethod
    def of(cls, plan: EnterprisePlan) -> "LotsInUse":
        """From the plan's tables."""
        sent = [
            (row.origin, row.destination, row.material, row.interval, row.last_interval or NO_EXPIRY)
            for row in plan.shipments
        ]
        at_sites = [
            (row.site, row.material, row.interval, row.last_interval or NO_EXPIRY)
            for row in (*plan.stock, *plan.write_offs, *plan.lot_use)
        ]
        return cls(sent, at_sites)


class Patch(NamedTuple):
    """The materials and tasks that lead to some orders, with all else that those tasks give."""

    materials: set[str]
    tasks: set[str]
    window: range


def patches(data: Network, orders: Iterable[StockKey]) -> list[Patch]:
    """One for each order, or for orders of one product whose windows overlap."""
    routes, grid = soonest(data, ()), data.grid
    by_product: defaultdict[str, list[Patch]] = defaultdict(list)
    for order in sorted(orders, key=lambda order: (order.interval, order)):
        route = routes.get((order.site, order.material))
        lead = route.interval - grid.first if route else 0
        start, stop = max(grid.first, order.interval - lead - BEFORE), min(grid.count, order.interval + AFTER)
        known = by_product[order.material]
        if known and start < known[-1].window.stop:
            window = range(min(start, known[-1].window.start), stop + 1)
            known[-1] = known[-1]._replace(window=window)
        else:
            known.append(Patch(*_chain(data, order.material), range(start, stop + 1)))
    return [patch for known in by_product.values() for patch in known]


def share_of_the_plan(data: Network, found: Iterable[Patch]) -> float:
    """Of all the pairs of a material and an interval."""
    cells = {(material, t) for patch in found for material in patch.materials for t in patch.window}
    return len(cells) / (len(data.materials) * len(data.grid.intervals))


class PatchColumns:
    """Finds the columns of patches."""

    def __init__(self, instance: Instance, lots: LotsInUse) -> None:
        self._instance, v = instance, instance.variables
        self._goods = instance.mask(v.sent, v.inventory, v.used, v.sold)
        self._stock = instance.mask(v.inventory)
        self.in_use = ~self._goods
        """All the columns but the lots that the last plan did without."""
        self.in_use[instance.model.compiled.columns(self._variables(lots))] = True

    def of(self, patch: Patch) -> Mask:
        """Its batches and flows in the window. After it, the flows in use and the stock that it leaves."""
        instance, stage = self._instance, self._instance.matrix.stage
        data, names = instance.data, instance.model.compiled.column_names
        tasks = [number for number, row in enumerate(instance.line_tasks) if row.task in patch.tasks]
        materials = [number for number, material in enumerate(data.materials) if material in patch.materials]
        within = (stage >= patch.window.start) & (stage < patch.window.stop)
        chain = np.isin(instance.material, materials) & (stage >= patch.window.start)
        later = self.in_use & ~instance.matrix.integer
        free = (np.isin(instance.line_task, tasks) & within) | (chain & (within | later))
        youngest = {material: data.new_lot(material, patch.window[-1]) for material in patch.materials}
        for column in np.flatnonzero(chain & self._stock & ~free).tolist():
            *_, material, _, lot = names[column].key
            free[column] = lot <= youngest[material]
        return np.asarray(free)

    def _variables(self, lots: LotsInUse) -> Iterator[object]:
        v = self._instance.variables
        for families, keys in (((v.sent,), lots.sent), ((v.inventory, v.used, v.sold), lots.at_sites)):
            for *where, expiry in keys:
                key = (*where, Lot(expiry))
                yield from (family[key] for family in families if key in family)


def _chain(data: Network, product: str) -> tuple[set[str], set[str]]:
    made = {row.task for row in data.case.line_tasks}
    needed, tasks = {product}, set[str]()
    while more := {task for task in made if needed & data.outputs[task].keys()} - tasks:
        tasks |= more
        needed |= {material for task in more for material in data.inputs[task]}
    return needed | {material for task in tasks for material in data.outputs[task]}, tasks
