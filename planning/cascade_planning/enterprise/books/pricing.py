"""The choice of transfer prices, once the goods are fixed.

Three aims come in turn: the entities' minimum margins, the discounted profit after tax, and steady prices.
A price is a column, which says how far up its band it lies.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from cascade_planning.enterprise.books.chart import Chart
from cascade_planning.enterprise.books.forms import Entries, Forms, scaled
from cascade_planning.enterprise.books.ledger import Ledger
from cascade_planning.enterprise.books.tax import taxable_income
from cascade_planning.milp.lp import Lp, complete
from cascade_planning.milp.matrix import NO_GROUP, Matrix, Vector
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Tally

LARGEST_ENTRY = 1e4
"""Money is counted in the unit that makes this the most that a price can change an income."""
NO_GAIN = 1e-7
"""A reduced cost or a dual value under this is a tie."""
MID_BAND = 1e-3
"""The weight of a price's distance from the middle of its band, beside that of a change of price."""
SPARE = 1e-3
"""Added to a limit that rounding could otherwise make too tight."""
SEARCH_WORK = 0.25
"""For deciding in which periods carried losses run out, where tax is dearer later."""


def best_prices(chart: Chart, ledger: Ledger) -> Vector:
    """The vector that turns the ledger's forms into money: 1, and then each price's place in its band."""
    if not ledger.columns:
        return np.ones(1)
    model = _PriceModel(chart, ledger)
    matrix = model.matrix()
    if model.shortfalls:
        matrix = _optimal_face(matrix, model.objective(dict.fromkeys(model.shortfalls, -1.0)))
    profit = model.objective(model.profit)
    if matrix.integer.any():
        matrix = _with_integers_fixed(model, replace(matrix, objective=profit))
    matrix = _optimal_face(matrix, profit)
    places = _steadiest(matrix, ledger)[: len(ledger.columns)]
    return np.append(1.0, places.clip(0.0, 1.0))


class _PriceModel:
    """The prices, and then columns for tax, carried losses and missed margins.

    Tax is on the income without the margins that the group still holds at the horizon, since the tax on those
    is part of `unrealised`.
    """

    def __init__(self, chart: Chart, ledger: Ledger) -> None:
        self._chart, self._ledger = chart, ledger
        terms = len(chart.periods)
        self._discount = np.array([chart.trade.discount(period) for period in chart.periods])
        largest = np.abs(ledger.invoices[:, 1:].data).max(initial=0.0)
        self._unit = max(largest, 1e-9) / LARGEST_ENTRY
        pool = (
            sparse.kron(sparse.csr_array(chart.members), sparse.eye_array(terms), format="csr") / self._unit
        )
        releases = Entries()
        for index, (cell, _) in enumerate(ledger.releases):
            releases.add(cell, index)
        realised = pool @ (ledger.income - ledger.margins + releases.times(ledger.released, chart.cells))
        gains = np.tile(self._discount, len(chart.entities)) @ realised - self._cost_of_waiting()
        self.profit = dict(enumerate(gains[1:].tolist()))
        """The objective, by column."""
        self.shortfalls: list[int] = []
        """The columns by which minimum margins are missed."""
        self._realised = realised
        self._upper = [1.0] * len(ledger.columns)
        self._in_profit: dict[int, tuple[int, int]] = {}
        """The entity and term of each binary."""
        self._links, self._incomes = Entries(), Entries()
        self._limits: list[tuple[float, float]] = []
        floors = np.repeat([entity.min_margin or 0.0 for entity, _ in chart.entities], terms)
        sales = pool @ (ledger.lines["sales"] - ledger.internal_sales)
        self._amounts = sparse.vstack([realised, pool @ ledger.income - scaled(floors, sales)], format="csr")
        most_taxable, most_losses = self._extremes()
        for index, (entity, _) in enumerate(chart.entities):
            if entity.carry_losses:
                self._add_carried_losses(index, most_taxable[index], most_losses[index])
            else:
                self._add_tax(index)
            if entity.min_margin is not None:
                self._add_margin(index + len(chart.entities))

    def matrix(self) -> Matrix:
        """With no objective."""
        count, width = len(self._limits), len(self._upper)
        amounts = self._incomes.times(self._amounts, count)
        fixed = amounts[:, [0]].toarray().ravel()
        rows = amounts[:, 1:].tocsr()
        rows.resize((count, width))
        lower, upper = np.array(self._limits).reshape(count, 2).T
        return Matrix(
            objective=np.zeros(width),
            offset=0.0,
            rows=rows + self._links.array(count, width),
            row_lower=lower - fixed,
            row_upper=upper - fixed,
            lower=np.zeros(width),
            upper=np.array(self._upper),
            integer=np.isin(np.arange(width), list(self._in_profit)),
            stage=np.zeros(width, dtype=np.int64),
            group=np.full(width, NO_GROUP),
        )

    def objective(self, gains: dict[int, float]) -> Vector:
        """As a vector."""
        return np.array([gains.get(column, 0.0) for column in range(len(self._upper))])

    def lawful(self, x: Vector) -> Vector:
        """With each binary as the law has it at these prices."""
        taxable, _ = self._assessed(self._realised @ np.append(1.0, x[: len(self._ledger.columns)]))
        x = x.copy()
        for column, place in self._in_profit.items():
            x[column] = taxable[place] > 0
        return x

    def _cost_of_waiting(self) -> Vector:
        """A margin counts when its goods leave the group. The seller's rate stands for the tax on it."""
        chart, discount = self._chart, self._discount
        after_tax = 1 - (chart.members.T @ chart.tax_rates).ravel()
        weights = [
            after_tax[cell] * (discount[cell % len(discount)] - discount[term])
            for cell, term in self._ledger.releases
        ]
        return np.asarray(np.array(weights) @ self._ledger.released / self._unit)

    def _column(self, gain: float = 0.0, upper: float = np.inf) -> int:
        self.profit[len(self._upper)] = gain
        self._upper.append(upper)
        return len(self._upper) - 1

    def _row(
        self, amount: int | None, links: Sequence[tuple[int, float]], lower: float, upper: float
    ) -> None:
        if amount is not None:
            self._incomes.add(len(self._limits), amount)
        for column, coefficient in links:
            self._links.add(len(self._limits), column, coefficient)
        self._limits.append((lower, upper))

    def _add_tax(self, entity: int) -> None:
        """taxable[p] >= income[p]"""
        for term, weight in enumerate(self._chart.tax_rates[entity] * self._discount):
            if weight:
                so_far = 0.0 if term else self._chart.to_date[entity] / self._unit
                self._row(
                    entity * len(self._discount) + term, [(self._column(-weight), -1)], -np.inf, -so_far
                )

    def _add_carried_losses(self, entity: int, most_taxable: Vector, most_losses: Vector) -> None:
        """taxable[p] - losses[p] = income[p] - losses[p-1]

        Where tax is dearer later it would pay to save the losses. The law says no, which takes a binary.
        """
        weights = self._chart.tax_rates[entity] * self._discount
        opening = (self._chart.entities[entity][0].opening_losses - self._chart.to_date[entity]) / self._unit
        brought: list[tuple[int, float]] = []
        for term, weight in enumerate(weights):
            taxable, losses = self._column(-weight), self._column()
            relief = 0.0 if term else opening
            self._row(entity * len(weights) + term, [(taxable, -1), (losses, 1), *brought], relief, relief)
            brought = [(losses, -1)]
            if weights[term:].max() > weight:
                in_profit = self._column(upper=1)
                self._in_profit[in_profit] = entity, term
                self._row(None, [(taxable, 1), (in_profit, -most_taxable[term])], -np.inf, 0)
                self._row(None, [(losses, 1), (in_profit, most_losses[term])], -np.inf, most_losses[term])

    def _extremes(self) -> tuple[Vector, Vector]:
        """By entity and term, a little more than the most taxable income and carried losses at any prices."""
        fixed, moving = self._realised[:, [0]].toarray().ravel(), self._realised[:, 1:]
        net, gross = moving.sum(axis=1), abs(moving).sum(axis=1)
        most_taxable, _ = self._assessed(fixed + (net + gross) / 2)
        _, most_losses = self._assessed(fixed + (net - gross) / 2)
        return most_taxable + SPARE, most_losses + SPARE

    def _assessed(self, income: Vector) -> tuple[Vector, Vector]:
        taxable, losses = taxable_income(self._chart, self._unit * income.reshape(-1, len(self._discount)))
        carried = [entity.opening_losses * entity.carry_losses for entity, _ in self._chart.entities]
        taxable[:, 0] += np.maximum(0.0, self._chart.to_date - carried)
        return taxable / self._unit, losses / self._unit

    def _add_margin(self, block: int) -> None:
        """income[p] - min_margin * sales[p] + shortfall[p] >= 0"""
        for term in range(len(self._discount)):
            self.shortfalls.append(self._column())
            self._row(block * len(self._discount) + term, [(self.shortfalls[-1], 1)], 0, np.inf)


def _optimal_face(matrix: Matrix, objective: Vector) -> Matrix:
    """The model narrowed to its best solutions, by complementary slackness.

    A row that held the objective at its optimum would do the same, but is as large as the whole profit and
    so is met only loosely.
    """
    solution = Lp(replace(matrix, objective=objective)).solve(Tally())
    if solution.x is None or solution.duals is None:
        return matrix
    reduced = objective - matrix.rows.T @ solution.duals
    binding, activity = np.abs(solution.duals) > NO_GAIN, matrix.rows @ solution.x
    return replace(
        matrix.fixed(np.abs(reduced) > NO_GAIN, solution.x),
        row_lower=np.where(binding, activity, matrix.row_lower),
        row_upper=np.where(binding, activity, matrix.row_upper),
    )


def _with_integers_fixed(model: _PriceModel, matrix: Matrix) -> Matrix:
    """At the best values that a short search finds, from those that the relaxation's prices give."""
    relaxed = Lp(matrix).solve(Tally()).x
    start = None if relaxed is None else complete(matrix, model.lawful(relaxed), Tally()).x
    best = solve_mip(matrix, Tally(), SEARCH_WORK, start=start, small=True).x
    best = start if best is None else best
    return (matrix if best is None else matrix.fixed(matrix.integer, best)).relaxed()


def _steadiest(matrix: Matrix, ledger: Ledger) -> Vector:
    """The solution whose prices change least from period to period, and then lie nearest mid-band."""
    bands = {key[:4]: key.terms for key in ledger.deals}
    rows, targets, weights = Entries(), list[float](), list[float]()
    for column in ledger.columns.values():
        rows.add(len(targets), column - 1)
        targets.append(0.5)
        weights.append(MID_BAND)
    for before, after in pairwise(ledger.columns):
        if before[:3] == after[:3]:
            old, new = bands[before], bands[after]
            width = max(old.high - old.low, new.high - new.low)
            rows.add(len(targets), ledger.columns[after] - 1, (new.high - new.low) / width)
            rows.add(len(targets), ledger.columns[before] - 1, (old.low - old.high) / width)
            targets.append((old.low - new.low) / width)
            weights.append(1.0)
    aims: Forms = rows.array(len(targets), len(matrix.lower))
    aimed = matrix.with_rows(aims, np.array(targets), np.array(targets))
    soft = np.arange(len(matrix.row_lower), len(aimed.row_lower))
    solution = Lp(aimed.softened(soft, np.array(weights), np.array(weights))).solve(Tally())
    if solution.x is None:
        solution = Lp(matrix).solve(Tally())
    if solution.x is None:
        raise ArithmeticError("the transfer prices cannot be solved for; use larger units of money")
    return solution.x
