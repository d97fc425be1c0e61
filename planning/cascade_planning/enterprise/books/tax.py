"""The entities' tax, and the margins that the group has not earned yet."""

from collections.abc import Sequence

import numpy as np

from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.books.chart import Chart
from cascade_planning.milp.matrix import Vector


def taxable_income(chart: Chart, income: Vector) -> tuple[Vector, Vector]:
    """By entity and term, from the entities' income: what is taxed, and the losses carried forward.

    The first term's is what the rest of the period adds to that of the year to date, and may be negative.
    """
    carries = np.array([entity.carry_losses for entity, _ in chart.entities], dtype=bool)[:, None]
    opening = np.array([entity.opening_losses for entity, _ in chart.entities])[:, None] * carries
    income = income.copy()
    income[:, 0] += chart.to_date
    earned = income.cumsum(axis=1) - opening
    # With losses carried, an entity has been taxed on the most that it has ever earned in all.
    taxed = np.maximum.accumulate(np.maximum(0.0, earned), axis=1)
    taxable = np.where(carries, np.diff(taxed, axis=1, prepend=0.0), np.maximum(0.0, income))
    taxable[:, 0] -= np.maximum(0.0, chart.to_date - opening[:, 0])
    return taxable, np.where(carries, taxed - earned, 0.0)


def shared(chart: Chart, money: Vector, weights: Vector) -> Vector:
    """The entities' money, divided between their sites in proportion to the weights."""
    totals = chart.members @ weights
    each = np.divide(money, totals, out=np.zeros_like(money), where=totals > 0)
    return np.asarray(weights * (chart.members.T @ each))


def unrealised(
    chart: Chart, income: Vector, margins: Vector, releases: Sequence[tuple[int, int]], released: Vector
) -> Vector:
    """By site and term: the rise in the site's margin on goods that the group still holds, after tax.

    The tax on that margin is what the entity would not have paid without it. A rate alone would credit a
    seller that is in loss with tax that it never paid, and moving goods would then earn something.
    """
    pooled, held = chart.members @ income, margins.copy()
    paid = chart.tax_rates * taxable_income(chart, pooled)[0]
    by_term = grouped(zip(releases, released.tolist(), strict=True), lambda release: release[0][1])
    balance = np.zeros_like(margins)
    for term in range(len(chart.periods) if margins.any() else 0):
        for (cell, _), money in by_term[term]:
            held.flat[cell] -= money
        past = np.s_[:, : term + 1]
        without, _ = taxable_income(chart, pooled[past] - chart.members @ held[past])
        prepaid = (paid[past] - chart.tax_rates[past] * without).sum(axis=1)
        balance[:, term] = held[past].sum(axis=1) - shared(chart, prepaid, np.abs(held[past]).sum(axis=1))
    return np.diff(balance, axis=1, prepend=0.0)
