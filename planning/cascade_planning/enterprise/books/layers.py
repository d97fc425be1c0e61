"""Cost layers: which goods go into which, first in and first out, and what holding them costs."""

from collections import defaultdict, deque

import numpy as np

from cascade_planning.enterprise.books.chart import Chart
from cascade_planning.enterprise.books.forms import Entries, Forms
from cascade_planning.enterprise.books.journal import NO_PARCEL, Journal, Movement
from cascade_planning.milp.matrix import Vector


def first_in_first_out(journal: Journal) -> Forms:
    """By parcel and parcel: the share of the second that goes into the first."""
    shares = Entries()
    stores: defaultdict[tuple[str, str], deque[_Layer]] = defaultdict(deque)
    for movement in journal.movements:
        if movement.quantity > 0:
            stores[movement.store].append(_Layer(movement))
            continue
        layers, quantity = stores[movement.store], -movement.quantity
        while layers and quantity > 0:
            layer = layers[0]
            taken = min(quantity, layer.left)
            quantity, layer.left = quantity - taken, layer.left - taken
            if not layer.left:
                layers.popleft()
            if layer.parcel != NO_PARCEL:
                shares.add(movement.parcel, layer.parcel, taken / layer.quantity)
    return shares.array(len(journal.parcels), len(journal.parcels))


def holding_costs(chart: Chart, journal: Journal) -> Vector:
    """By cell: each store's rate times the integral of its stock over the period."""
    rates = {row.identity(): row.holding_cost / 86_400 for row in chart.case.storage if row.holding_cost}
    charged = [movement for movement in journal.movements if movement.store in rates]
    sites = np.array([chart.sites[movement.store[0]] for movement in charged], dtype=int)
    seconds = np.array([movement.second for movement in charged], dtype=float)
    steps = np.array([movement.quantity * rates[movement.store] for movement in charged])
    ends = np.array(chart.ends, dtype=float)
    terms = np.searchsorted(ends, seconds)
    cost, change = np.zeros((2, len(chart.sites), len(ends)))
    # A movement changes the cost for the rest of its own period, and for all of each later one.
    np.add.at(cost, (sites, terms), steps * (ends[terms] - seconds))
    np.add.at(change, (sites, terms), steps)
    cost[:, 1:] += change.cumsum(axis=1)[:, :-1] * np.diff(ends)
    return np.maximum(0.0, cost.ravel())


class _Layer:
    __slots__ = ("left", "parcel", "quantity")

    def __init__(self, receipt: Movement) -> None:
        self.parcel = receipt.parcel
        self.quantity = self.left = receipt.quantity
