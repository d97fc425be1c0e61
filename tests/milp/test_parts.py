"""Two stalls that share nothing but a fixed supply: a <= 2n and b <= 3n, where a earns 1 and b earns 2."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from cascade_planning.milp import parts
from cascade_planning.milp.first_order import estimate_lp
from cascade_planning.milp.matrix import Matrix
from cascade_planning.milp.work import Tally


def stalls(n):
    """A third row, which has no other column, says that n <= 5."""
    return Matrix(
        objective=np.array([1.0, 2.0, -1.0]),
        offset=100.0,
        rows=sparse.csr_array([[1.0, 0.0, -2.0], [0.0, 1.0, -3.0], [0.0, 0.0, 1.0]]),
        row_lower=np.full(3, -np.inf),
        row_upper=np.array([0.0, 0.0, 5.0]),
        lower=np.array([0.0, 0.0, n]),
        upper=np.array([np.inf, np.inf, n]),
        integer=np.zeros(3, dtype=bool),
        stage=np.zeros(3, dtype=np.int64),
        group=np.zeros(3, dtype=np.int64),
    )


@pytest.mark.parametrize(("least", "count"), [(1, 2), (10, 1)])
def test_the_parts_add_up_to_the_whole(monkeypatch, least, count):
    monkeypatch.setattr(parts, "LEAST_COLUMNS", least)
    solution = parts.solve_in_parts(stalls(4), Tally())
    assert (solution.x.tolist(), solution.value) == ([8, 12, 4], 100 + 8 + 24 - 4)
    constant, jobs = parts.bound_in_parts(stalls(4))
    assert (len(jobs), constant + sum(job(Tally()) for job in jobs)) == (count, 128)


def test_a_row_of_fixed_columns_or_one_part_can_make_the_whole_infeasible():
    assert parts.solve_in_parts(stalls(6), Tally()).infeasible
    assert parts.solve_in_parts(replace(stalls(4), lower=np.array([9.0, 0.0, 4.0])), Tally()).infeasible


def test_an_estimate_is_near_the_optimum_and_claims_no_bound():
    estimate = estimate_lp(replace(stalls(9), lower=np.zeros(3)), Tally())
    assert (estimate.x, estimate.duals) == (approx([10, 15, 5], rel=1e-2), approx([1, 2, 7], rel=1e-2))
    assert (estimate.bound, estimate.finished) == (np.inf, False)
