"""Tax rates and a bound from an estimate of the relaxation, for a model whose LP would take many minutes."""

from dataclasses import replace

import numpy as np

from cascade_planning.enterprise.constraints.finance import entity_tax
from cascade_planning.enterprise.strategies.rolling import capacities
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.highs import Solution
from cascade_planning.milp.lp import solve_lp
from cascade_planning.milp.matrix import Mask, Matrix, Vector
from cascade_planning.milp.parts import bound_in_parts
from cascade_planning.milp.work import Meter
from cascade_planning.search.lagrangian import priced
from cascade_planning.search.threads import Threads


def adopt_tax_rates(search: Search, estimate: Solution) -> None:
    """Take the estimate's marginal rates, unless paying more tax would then seem to earn money."""
    assert estimate.duals is not None
    instance, matrix = search.instance, search.matrix
    rates, rows = np.zeros_like(estimate.duals), instance.model.compiled.rows_of(entity_tax)
    for key, column in zip(
        instance.variables.taxable, instance.columns(instance.variables.taxable), strict=True
    ):
        in_full = matrix.objective[column] / matrix.rows[rows[key], column]
        rates[rows[key]] = np.clip(estimate.duals[rows[key]], min(0.0, in_full), max(0.0, in_full))
    if (priced(matrix, instance.tax_rows, rates).objective[instance.tax_columns] <= 0).all():
        search.completion.reprice(rates)


def bound_by_families(search: Search, topology: Topology, estimate: Solution, threads: Threads) -> None:
    """Price the lines' hours and what is bought, and solve each family's LP. Any prices give a bound."""
    assert estimate.x is not None and estimate.duals is not None
    search.context.flush()
    search.context.note("finding a bound")
    matrix, bought = search.completion.priced, topology.bought
    supplies = matrix.rows_with(bought) & matrix.rows_with(~bought)
    prices = _sound_prices(matrix, bought, supplies, estimate, search.context)
    relaxed = priced(matrix, supplies | capacities(search), prices)
    constant, jobs = bound_in_parts(relaxed)
    search.tighten(constant + sum(threads.run(jobs)))


def _sound_prices(matrix: Matrix, bought: Mask, supplies: Mask, estimate: Solution, meter: Meter) -> Vector:
    """Prices of the supplies, near the estimate's, at which no purchase earns without limit."""
    assert estimate.x is not None and estimate.duals is not None
    kept, prices = matrix.rows_with(bought), estimate.duals.copy()
    rows = np.flatnonzero(supplies[kept])
    buying = matrix.subproblem(bought, estimate.x).softened(rows, prices[kept][rows], -prices[kept][rows])
    reach = 1 + (matrix.magnitudes @ np.abs(estimate.x))[kept][rows]
    upper = np.concatenate([matrix.upper[bought], reach, reach])
    duals = solve_lp(replace(buying, upper=upper), meter).duals if len(rows) else None
    if duals is not None:
        prices[kept] = duals
    return prices
