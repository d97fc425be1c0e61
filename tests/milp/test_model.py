"""A knapsack: a is worth 3 and weighs 2, b is worth 1 and weighs 1, and there is room for 7."""

from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

from cascade_planning.milp.conflict import find_conflict
from cascade_planning.milp.export import model_file
from cascade_planning.milp.lp import Lp
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.model import Model
from cascade_planning.milp.rules import constraint, objective_term
from cascade_planning.milp.work import Tally
from cascade_planning.search.lagrangian import priced


class Bag(NamedTuple):
    bag: str


@constraint("{bag} holds 7")
def weight(least, take):
    yield Bag("the sack"), 2 * take["a",] + take["b",] <= 7


@constraint(lambda least, key: f"at least {least} of a")
def wanted(least, take):
    yield ("a",), take["a",] >= least


@objective_term
def worth(least, take):
    return 3 * take["a",] + take["b",]


def knapsack(least=0, rules=(weight, wanted, worth)):
    model = Model("knapsack")
    take = model.variables("take", integer=True)
    for item in ("a", "b", "é unused", "e/unused"):
        take.add((item,), stage=0)
    model.apply(rules, least, take)
    return model.compile(), take


def test_values_are_read_by_variable_and_an_unused_one_keeps_its_column():
    model, take = knapsack()
    x = solve_mip(model.matrix, Tally()).x
    assert [model.value(variable, x) for variable in take.values()] == [3, 1, 0, 0]
    assert model.value(2 * take["a",] + 1, x) == 7


def test_a_kept_lp_is_solved_again_from_its_basis_after_a_change_of_bounds():
    model, take = knapsack()
    lp, cold, again = Lp(model.matrix), Tally(), Tally()
    assert lp.solve(cold).value == approx(10.5)
    lp.set_row_bounds(model.rows_of(weight)[Bag("the sack")], -np.inf, 9)
    assert lp.solve(Tally()).value == approx(13.5)
    lp.set_bounds(model.column(take["a",]), 0, 1)
    assert lp.solve(Tally()).value == approx(3 + 7)
    lp.rebind(model.matrix)
    assert lp.solve(again).value == approx(10.5)


def test_a_priced_row_gives_the_lps_bound_at_its_dual_and_a_weaker_one_elsewhere():
    matrix, rows = knapsack()[0].matrix, np.array([True, False])
    bounds = [Lp(priced(matrix, rows, np.array([price, 0.0]))).solve(Tally()).value for price in (1.5, 2)]
    assert bounds == [approx(10.5), approx(14)]


def test_a_conflict_is_told_in_the_rules_words():
    model, _ = knapsack(least=4)
    assert find_conflict(model, model.matrix, Tally()) == ["the sack holds 7", "at least 4 of a"]


def test_an_exported_model_has_safe_and_distinct_names():
    text = model_file(knapsack()[0], "lp").decode()
    assert "weight(the_sack): +2 take(a) +1 take(b) <= +7" in text
    assert {"take(e_unused)", "take(e_unused)_2"} <= set(text.split())


def test_a_row_that_is_defined_twice_is_refused():
    @constraint()
    def twice(least, take):
        yield from [(("a",), take["a",] <= 1)] * 2

    with pytest.raises(KeyError, match="twice"):
        knapsack(rules=[twice])
