"""A format 1 plan as a solution of the model of later facts, so that a repair can leave most of it alone."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cascade_planning.domain.lots import NO_EXPIRY, Lot
from cascade_planning.enterprise.instance import Instance
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.model import VariableFamily
from cascade_planning.milp.work import Meter
from cascade_schemas.enterprise import EnterprisePlan, Held, LotUse, WriteOff

Amounts = dict[tuple[Any, ...], float]
TOLERANCE = 1e-6


class LastPlan(NamedTuple):
    """The keys are plain tuples, which travel quickly. Those of lots end with the expiry."""

    batches: Amounts
    hours: Amounts
    sent: Amounts
    inventory: Amounts
    used: Amounts
    sold: Amounts

    @classmethod
    def of(cls, plan: EnterprisePlan) -> "LastPlan":
        """From the plan's tables."""
        sent: Amounts = {
            (row.origin, row.destination, row.material, row.interval, row.last_interval or NO_EXPIRY): (
                row.quantity
            )
            for row in plan.shipments
        }
        return cls(
            batches={(row.site, row.line, row.task, row.interval): row.batches for row in plan.production},
            hours={(row.site, row.line, row.task, row.interval): row.hours for row in plan.production},
            sent=sent,
            inventory=_by_lot([*plan.stock, *plan.write_offs]),
            used=_by_lot([row for row in plan.lot_use if row.purpose == "production"]),
            sold=_by_lot([row for row in plan.lot_use if row.purpose == "demand"]),
        )


def decisions(instance: Instance) -> Mask:
    """The columns that a plan's tables give. The others, such as shortfalls and tax, follow from them."""
    v = instance.variables
    return instance.mask(v.batches, v.runs, v.slowing, v.sent, v.ordered, v.inventory, v.used, v.sold, v.due)


def carried(instance: Instance, last: LastPlan, meter: Meter) -> tuple[Vector, Mask]:
    """The plan as a solution, and the decisions that break a rule. If any do, it is not complete."""
    matrix, given, x = instance.matrix, decisions(instance), _as_solution(instance, last)
    activity, follows = matrix.rows @ x, matrix.rows_with(~given)
    broken = (np.maximum(matrix.row_lower - activity, activity - matrix.row_upper) > TOLERANCE) & ~follows
    rest = matrix.subproblem(~given, x)
    found = Lp(rest).solve(meter).x
    if found is None:
        broken[follows] = _unmet_rows(rest, meter)
    else:
        x[~given] = found
    outside = (x < matrix.lower - TOLERANCE) | (x > matrix.upper + TOLERANCE)
    upset = given & (outside | (matrix.magnitudes.T @ broken.astype(float) > 0))
    needs_branching = (matrix.integer & ~given).any()
    if needs_branching and not upset.any():
        whole = solve_mip(rest, meter).x
        x[~given] = x[~given] if whole is None else whole
    return x, given if found is None and not upset.any() else upset


def _unmet_rows(matrix: Matrix, meter: Meter) -> Mask:
    """Those that are broken when all are broken as little as can be."""
    count, ones = len(matrix.row_lower), np.ones(len(matrix.row_lower))
    soft = replace(matrix, objective=np.zeros_like(matrix.objective)).softened(np.arange(count), ones, ones)
    x = Lp(soft).solve(meter).x
    return ones > 0 if x is None else np.asarray(x[len(matrix.lower) :].reshape(2, count).sum(axis=0) > 1e-7)


def _as_solution(instance: Instance, last: LastPlan) -> Vector:
    """Its `decisions`, without those for which the model has no column."""
    v, column = instance.variables, instance.model.compiled.column
    x = np.zeros_like(instance.matrix.objective)
    x[instance.columns(v.due)] = instance.matrix.lower[instance.columns(v.due)]
    for key, count in last.batches.items():
        if key in v.batches:
            x[column(v.batches[key])] = count
        if key in v.runs:
            x[column(v.runs[key])] = 1
        if key in v.slowing:
            slowing = last.hours[key] - count * instance.data.line_tasks[key[:3]].cycle_hours
            x[column(v.slowing[key])] = max(0.0, slowing)
    for key in last.sent if v.ordered else ():
        if key[:4] in v.ordered:
            x[column(v.ordered[key[:4]])] = 1
    for family, amounts in (
        (v.sent, last.sent),
        (v.inventory, last.inventory),
        (v.used, last.used),
        (v.sold, last.sold),
    ):
        _set_lots(instance, x, family, amounts)
    return x


def _by_lot(rows: list[Held | WriteOff | LotUse]) -> Amounts:
    amounts: Amounts = defaultdict(float)
    for row in rows:
        amounts[row.site, row.material, row.interval, row.last_interval or NO_EXPIRY] += row.quantity
    return dict(amounts)


def _set_lots(instance: Instance, x: Vector, family: VariableFamily, amounts: Amounts) -> None:
    column = instance.model.compiled.column
    for (*where, expiry), quantity in amounts.items():
        variable = family.get((*where, Lot(expiry)))
        if variable is not None:
            x[column(variable)] = quantity
