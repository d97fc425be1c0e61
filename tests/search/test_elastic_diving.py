"""Two stages. A pack earns 10 and takes 1.5 batches of bulk, each of which costs 1."""

import numpy as np
import pytest
from scipy import sparse

from cascade_planning.milp.matrix import Matrix
from cascade_planning.milp.work import Tally
from cascade_planning.search.elastic_diving import dive_upstream


def chain(most_bulk, price=10.0):
    return Matrix(
        objective=np.array([-1.0, price]),
        offset=0.0,
        rows=sparse.csr_array([[-1.0, 1.5], [1.0, 0.0]]),
        row_lower=np.full(2, -np.inf),
        row_upper=np.array([0.0, most_bulk]),
        lower=np.zeros(2),
        upper=np.array([9.0, 3.0]),
        integer=np.ones(2, dtype=bool),
        stage=np.ones(2, dtype=np.int64),
        group=np.array([0, 1]),
    )


@pytest.mark.parametrize(("most_bulk", "batches"), [(9, [5, 3]), (4.6, [3, 2])], ids=["room", "a dead end"])
def test_the_last_stage_gets_as_much_as_whole_batches_can_supply(most_bulk, batches):
    assert dive_upstream(chain(most_bulk), Tally()).tolist() == batches


def test_a_dive_that_cannot_gain_is_given_up():
    assert dive_upstream(chain(9), Tally(), to_beat=25.2) is None


def test_steady_batches_stay_though_they_do_not_pay():
    assert dive_upstream(chain(9, price=1.0), Tally()).tolist() == [0, 0]
    assert dive_upstream(chain(9, price=1.0), Tally(), steady=np.array([False, True])).tolist() == [5, 3]
