"""Keep a replan close to what the plants already count on.

These edit a compiled model's bounds and objective, so the rules know nothing of replanning and one model
serves many replans. The audit checks them as `frozen_horizon` and `change_penalty`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cascade_planning.enterprise.data.keys import BatchKey, TripKey
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.model import EnterpriseModel
from cascade_planning.milp.matrix import Indices, Matrix
from cascade_schemas.case import Case

SHIPMENT_SHARE = 0.02
"""Moving a shipment upsets a site far less than moving a batch does."""
LEAST_CHARGE = 0.01
"""So that what costs nothing is still left alone."""


class _Commitment(NamedTuple):
    columns: list[int]
    before: float
    worth: float


def last_counts(case: Case) -> dict[BatchKey, int]:
    """The last plan's batches."""
    return {BatchKey(row.site, row.line, row.task, row.interval): row.batches for row in case.last_production}


def frozen_columns(model: EnterpriseModel, data: Network) -> dict[BatchKey, int]:
    """The batch counts of the frozen intervals."""
    frozen = set(filter(data.is_frozen, data.grid.intervals))
    batches = model.variables.batches.items()
    return {key: model.compiled.column(variable) for key, variable in batches if key.interval in frozen}


def with_frozen_batches(model: EnterpriseModel, data: Network, matrix: Matrix) -> Matrix:
    """The counts of the frozen intervals are fixed at the last plan's."""
    last, lower, upper = last_counts(data.case), matrix.lower.copy(), matrix.upper.copy()
    for key, column in frozen_columns(model, data).items():
        lower[column] = upper[column] = last.get(key, 0)
    return replace(matrix, lower=lower, upper=upper)


def with_change_penalties(model: EnterpriseModel, data: Network, matrix: Matrix) -> tuple[Matrix, Indices]:
    """Charge |amount - before| as amount - before + 2 × fall, where fall >= before - amount.

    Each fall is a new column at the end. Also returns, for each, one of the columns whose fall it measures.
    """
    case, penalty = data.case, data.case.settings.change_penalty
    if not penalty or not (case.last_production or case.last_shipments):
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
    column, last = model.compiled.column, last_counts(data.case)
    for key, batches in model.variables.batches.items():
        worth = max(data.line_tasks[key[:3]].batch_cost, LEAST_CHARGE)
        yield _Commitment([column(batches)], last.get(key, 0), worth)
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
