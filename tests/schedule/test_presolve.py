"""Cutting a partly fixed model down changes none of its answers."""

from random import Random

import pytest
from pytest import approx

import random_cases
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Tally
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.layout import fixed_to, layout_of
from cascade_planning.schedule.model import SlotModel
from cascade_planning.schedule.strategies.presolve import solve_presolved
from paper import BAKERY, case_of


@pytest.mark.parametrize("seed", range(8))
def test_a_neighbourhood_has_the_same_optimum_and_a_whole_solution(seed):
    plant = Plant(random_cases.workshop_with_options(Random(seed)), "plant")
    small, model = (SlotModel(plant, slots, "slk2", Tally()) for slots in (3, 5))
    layout = layout_of(small, solve_mip(small.matrix, Tally()).x).extended(5)
    matrix = fixed_to(model, layout, free=model.matrix.stage == 3)
    solution = solve_presolved(matrix, Tally(), 60)
    assert solution.value == approx(solve_mip(matrix, Tally()).value, abs=1e-3, rel=1e-6)
    assert matrix.value(solution.x) == approx(solution.value, abs=1e-6)
    assert matrix.violation(solution.x) < 1e-5


def test_a_slot_that_is_both_idle_and_used_is_infeasible():
    model = SlotModel(Plant(case_of(BAKERY), "plant"), 2, "slk2", Tally())
    matrix = model.matrix.fixed(model.placing, model.matrix.upper)
    assert solve_presolved(matrix, Tally(), 60).infeasible
