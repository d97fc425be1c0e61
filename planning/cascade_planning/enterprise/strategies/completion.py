"""From batch counts to a whole solution: flows, minimum orders, transfer prices and tax.

The tax rows are few, but each holds most of the columns, and they slow the simplex method ten to thirty
times. With tax at a fixed marginal rate they drop out, and the flows of each material are a network of their
own. So flows are chosen with the tax rows priced, and prices and tax are then settled exactly.
"""

from collections import defaultdict

import numpy as np

from cascade_planning.enterprise.constraints.finance import entity_tax
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.params import PARAMS
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.parts import solve_in_parts
from cascade_planning.milp.work import Meter
from cascade_planning.search.lagrangian import priced

TOLERANCE = 1e-7
ORDER_WORK = 1.0


class Completion:
    """`linearised` is the matrix to choose flows with. A small model's is the exact one."""

    def __init__(self, instance: Instance) -> None:
        self._instance, v = instance, instance.variables
        self.exact = instance.matrix.rows.nnz < PARAMS.linearise_from
        self.linearised = self.priced = instance.matrix
        """`priced` stays linearised for choosing batch counts, even if its flows mislead."""
        self.reprice(_lowest_rates(instance))
        self.distortion = 0.0
        """The share by which the marginal rates overstated the last solution that was completed."""
        self.counts = instance.mask(v.batches, v.runs)
        self.finance = instance.tax_columns | instance.mask(v.markup, v.claim)
        self._runs = instance.columns(v.runs)
        self._batches_of_runs = instance.model.compiled.columns(v.batches[key] for key in v.runs)

    def reprice(self, duals: Vector) -> None:
        """Take new marginal tax rates, from the duals of the tax rows."""
        if not self.exact:
            self.linearised = self.priced = priced(self._instance.matrix, self._instance.tax_rows, duals)

    def stop_linearising(self) -> None:
        """For a case in which the marginal rates turn out to mislead."""
        self.exact, self.linearised = True, self._instance.matrix

    def complete(self, x: Vector, meter: Meter, matrix: Matrix | None = None) -> Vector | None:
        """The best flows for the batch counts of `x`, or None if there are none.

        `matrix` may be `linearised` with tighter bounds.
        """
        x = np.where(self.counts, x.round(), 0.0)
        x[self._runs] = x[self._batches_of_runs] > 0
        flows = (matrix or self.linearised).fixed(self.counts, x)
        solution = self._solve(flows, meter)
        if not solution.finished and not self.exact:
            # At fixed rates, goods that go round between two countries can save tax without limit.
            self.stop_linearising()
            return self.complete(x, meter)
        found = solution.x
        if found is not None and self._instance.variables.ordered:
            found = self._with_whole_orders(flows, found, meter)
        settled = None if found is None else self.settle(np.where(self.counts, x, found), meter)
        if found is not None and settled is not None:
            value = self._instance.matrix.value(settled)
            self.distortion = (flows.value(found) - value) / max(1.0, abs(value))
        return settled

    def marginal_rates(self, x: Vector, meter: Meter) -> Vector | None:
        """The duals of the tax rows when the flows of `x` are fixed, and only prices and refunds can move."""
        matrix = self._instance.matrix
        duals = Lp(matrix.subproblem(self.finance, x)).solve(meter).duals if self.finance.any() else None
        if duals is None:
            return None
        rates = np.zeros(len(matrix.row_lower))
        rates[matrix.rows_with(self.finance)] = duals
        return rates

    def settle(self, x: Vector, meter: Meter) -> Vector | None:
        """The same flows with the best transfer prices and refunds, and the tax that is really due."""
        matrix = self._instance.matrix
        meter.spend(4e-8 * matrix.rows.nnz)
        if not self.finance.any():
            return x
        solution = solve_mip(matrix.subproblem(self.finance, x), meter)
        if solution.x is None:
            return None
        settled = x.copy()
        settled[self.finance] = solution.x
        return settled

    def _solve(self, flows: Matrix, meter: Meter) -> Solution:
        return Lp(flows).solve_cold(meter) if self.exact else solve_in_parts(flows, meter)

    def _with_whole_orders(self, flows: Matrix, x: Vector, meter: Meter) -> Vector | None:
        """Order only when the relaxed purchases have used up the last order. Where that fails, search."""
        instance = self._instance
        orders = instance.mask(instance.variables.ordered)
        flags = self._order_flags(x)
        found = self._solve(flows.fixed(orders, flags), meter).x
        if found is not None:
            return np.where(orders, flags, found)
        x = x.copy()
        for material in np.unique(instance.material[orders]):
            free: Mask = instance.material == material
            solution = Lp(flows.fixed(orders, flags).subproblem(free, x)).solve(meter)
            if solution.x is None:
                solution = solve_mip(flows.subproblem(free, x), meter, ORDER_WORK, gap=1e-3, small=True)
            if solution.x is None:
                return None
            x[free] = solution.x
        return np.where(orders, x.round(), x)

    def _order_flags(self, x: Vector) -> Vector:
        instance, flags = self._instance, np.zeros_like(x)
        data, compiled = instance.data, instance.model.compiled
        surplus: defaultdict[tuple[str, ...], float] = defaultdict(float)
        expiry: dict[tuple[str, ...], int] = {}
        for key, ordered in instance.variables.ordered.items():
            lane = data.lanes[key[:3]]
            if expiry.get(key[:3], 0) < data.arrival(lane, key.interval):
                surplus[key[:3]] = 0.0
            surplus[key[:3]] -= x[compiled.columns(instance.variables.on_trip[key])].sum()
            if surplus[key[:3]] < -TOLERANCE:
                flags[compiled.column(ordered)] = 1
                surplus[key[:3]] = max(0.0, surplus[key[:3]] + lane.min_quantity)
                expiry[key[:3]] = data.new_lot(key.material, key.interval).expiry
        return flags


def _lowest_rates(instance: Instance) -> Vector:
    """Duals for the tax rows that tax every entity at the lowest rate of any, in any period.

    With one rate, nothing is gained by moving goods only to move income, and the priced model is bounded.
    """
    matrix, v, compiled = instance.matrix, instance.variables, instance.model.compiled
    duals, rows = np.zeros(len(matrix.row_lower)), compiled.rows_of(entity_tax)
    columns = instance.columns(v.taxable)
    everyone_is_taxed = len(columns) == len(instance.data.trade.entities) * len(instance.data.grid.periods)
    rate = float(-matrix.objective[columns].max()) if len(columns) and everyone_is_taxed else 0.0
    for key, column in zip(v.taxable, columns, strict=True):
        duals[rows[key]] = -rate / matrix.rows[rows[key], column]
    return duals
