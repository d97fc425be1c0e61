"""Keep a replan close to what the plants already count on.

These edit a compiled model's bounds and objective, so the rules know nothing of replanning and one model
serves many replans. The audit checks them as `frozen_horizon` and `change_penalty`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.dated_timing import SECOND
from cascade_planning.enterprise.data.firm import firm_counts
from cascade_planning.enterprise.data.keys import BatchKey, TripKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.data.routes import processing
from cascade_planning.enterprise.model import EnterpriseModel
from cascade_planning.milp.matrix import Indices, Matrix
from cascade_schemas.orders import Order
from cascade_schemas.rows import LineTask

SHIPMENT_SHARE = 0.02
"""Moving a shipment upsets a site far less than moving a batch does."""
LEAST_CHARGE = 0.01
"""So that what costs nothing is still left alone."""
LEAST_PENALTY = 1e-6
FROZEN_WEIGHT = 10.0


class _Commitment(NamedTuple):
    columns: list[int]
    before: float
    worth: float


def last_counts(data: Network) -> dict[BatchKey, int]:
    """The last plan's batches."""
    if data.dated:
        return counts_of_orders(data, data.case.last_orders)
    rows = data.case.last_production
    return {BatchKey(row.site, row.line, row.task, row.interval): row.batches for row in rows}


def counts_of_orders(data: Network, orders: Iterable[Order]) -> dict[BatchKey, int]:
    """Format 2: each batch in the bucket that it was planned for, or if frozen in which it ends."""
    assert data.dated
    counts = Counter[BatchKey]()
    for order in orders:
        way = data.ways.get((order.origin, order.line, order.task, order.mode))
        for number in range(order.batches or 0) if way else ():
            assert way
            start = data.hour(order.start) + number * way.cycle_hours
            hour = start + processing(way)
            if order.due and start >= data.frozen_until:
                hour = data.hour(order.due) - SECOND
            interval = data.dated.checkpoints.first_from(way.identity(), hour)
            if start + INSTANT >= data.now and interval <= data.grid.count:
                counts[BatchKey(way.site, way.line, way.task, interval)] += 1
    return dict(counts)


def frozen_columns(model: EnterpriseModel, data: Network) -> dict[BatchKey, int]:
    """The batch counts of the frozen intervals."""
    frozen = set(filter(data.is_frozen, data.grid.intervals))
    batches = model.variables.batches.items()
    return {key: model.compiled.column(variable) for key, variable in batches if key.interval in frozen}


def with_frozen_batches(model: EnterpriseModel, data: Network, matrix: Matrix) -> Matrix:
    """The counts of the frozen intervals are fixed at the last plan's.

    Under format 2 none may be added there, and dropping one is charged so much that only the facts force it.
    """
    last, lower, upper = last_counts(data), matrix.lower.copy(), matrix.upper.copy()
    if data.dated:
        firm = firm_counts(data)
        for key, column in frozen_columns(model, data).items():
            upper[column] = min(upper[column], max(last.get(key, 0), firm[key]))
        return replace(matrix, upper=upper)
    for key, column in frozen_columns(model, data).items():
        lower[column] = upper[column] = last.get(key, 0)
    return replace(matrix, lower=lower, upper=upper)


def with_change_penalties(model: EnterpriseModel, data: Network, matrix: Matrix) -> tuple[Matrix, Indices]:
    """Charge |amount - before| as amount - before + 2 × fall, where fall >= before - amount.

    Each fall is a new column at the end. Also returns, for each, one of the columns whose fall it measures.
    """
    case, penalty = data.case, data.case.settings.change_penalty
    if data.dated and data.frozen_until > data.now:
        penalty = max(penalty, LEAST_PENALTY)
    if not penalty or not (case.last_orders if data.dated else case.last_production or case.last_shipments):
        return matrix, np.zeros(0, dtype=np.int64)
    objective, offset, falling = matrix.objective.copy(), matrix.offset, []
    for each in _commitments(model, data):
        for column in each.columns:
            objective[column] -= penalty * each.worth
        offset += penalty * each.worth * (each.before if each.columns else -each.before)
        if each.before and each.columns:
            falling.append(each)
    follows = np.array([each.columns[0] for each in falling], dtype=np.int64)
    columns = [column for each in falling for column in each.columns]
    starts = np.cumsum([0, *(len(each.columns) for each in falling)])
    amounts = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(falling), len(objective)))
    before = np.array([each.before for each in falling], dtype=float)
    charged = replace(matrix, objective=objective, offset=offset)
    charged = charged.with_rows(amounts, before, np.full(len(falling), np.inf))
    falls = sparse.eye_array(len(charged.row_lower), len(falling), k=-len(matrix.row_lower))
    prices = np.array([-2 * penalty * each.worth for each in falling], dtype=float)
    return charged.with_columns(falls, prices, matrix.stage[follows]), follows


def _commitments(model: EnterpriseModel, data: Network) -> Iterator[_Commitment]:
    column, last = model.compiled.column, last_counts(data)
    for key, batches in model.variables.batches.items():
        row = data.line_tasks[key[:3]]
        worth = max(row.batch_cost, LEAST_CHARGE)
        if data.dated and data.is_frozen(key.interval):
            worth = _frozen_worth(data, row)
        yield _Commitment([column(batches)], last.get(key, 0), worth)
    if not data.dated:
        yield from _shipment_commitments(model, data)


def _frozen_worth(data: Network, row: LineTask) -> float:
    """Enough to outweigh all that a batch costs."""
    made = sum(data.costs.cost.get((row.site, m), 0.0) * each for m, each in data.made_by(row).items())
    return (
        FROZEN_WEIGHT
        * (1 + max(made, row.batch_cost))
        / max(data.case.settings.change_penalty, LEAST_PENALTY)
    )


def _shipment_commitments(model: EnterpriseModel, data: Network) -> Iterator[_Commitment]:
    column = model.compiled.column
    sent = {
        TripKey(row.origin, row.destination, row.material, row.interval): row.quantity
        for row in data.case.last_shipments
        if (row.origin, row.destination, row.material) in data.lanes and row.interval in data.grid.intervals
    }
    trips = model.variables.on_trip
    for trip in {**trips, **sent}:
        price = model.data.trade.terms(*trip[:3], data.grid.period(trip.interval)).low
        columns = [column(variable) for variable in trips.get(trip, ())]
        yield _Commitment(columns, sent.get(trip, 0.0), SHIPMENT_SHARE * max(price, LEAST_CHARGE))
