"""The decomposition that big enterprises get, on ones small enough to solve whole."""

import pytest
from pytest import approx

from cascade_planning.api import read_case
from cascade_planning.audit import audit_enterprise
from cascade_planning.enterprise.model import build
from cascade_planning.enterprise.result import plan_from
from cascade_planning.enterprise.search import ESTIMATE_ROUNDS, QUICK
from cascade_planning.solver.blocks import Blocks
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import estimate_lp, solve_lp
from paper import BENCHMARKS, COMPANY, case_of

PRICES = {"a": 10, "b": 9, "c": 8}


def for_each(header, row):
    return "; ".join([header, *(row.format(name=name, price=price) for name, price in PRICES.items())])


def by_families(case, abreast):
    """The number of families, the LP, their bound and the audited objective."""
    channel, matrix = Channel(lambda _: None, 600), (model := build(case)).compile()
    blocks, guide = Blocks(matrix), estimate_lp(matrix, 600, ESTIMATE_ROUNDS)
    x = blocks.rolled(channel, guide, 5, QUICK, abreast)
    report = audit_enterprise(case, plan_from(model, x))
    assert (report.breaches, report.objective) == ((), approx(matrix.value(x)))
    return len(blocks.families), solve_lp(matrix, 600).value, blocks.bound(channel, guide), report.objective


@pytest.mark.parametrize("abreast", [1, 2])
def test_three_families_share_a_line_that_has_room_for_two_batches(abreast):
    # A batch earns 70, 60 or 50. The LP makes a, b and 0.4 of c in the line's 240 hours.
    case = case_of(
        COMPANY,
        materials=for_each("material; ore", "{name}"),
        recipes=for_each("task,material,ratio", "{name},ore,-1; {name},{name},1"),
        line_tasks=for_each("site,line,task,batch_size,cycle_hours,batch_cost", "plant,L,{name},10,100,20"),
        lanes=for_each("origin,destination,material; mine,plant,ore", "plant,shop,{name}"),
        prices=for_each("origin,destination,material,low; mine,plant,ore,1", "plant,shop,{name},{price}"),
        demand=for_each("site,material,date,quantity", "shop,{name},2027-01-05,10"),
    )
    assert by_families(case, abreast) == (3, approx(150), approx(150, rel=0.01), approx(130))


def test_the_bound_of_families_is_the_lps_or_a_little_more():
    families, lp, bound, _ = by_families(read_case(BENCHMARKS / "enterprise" / "small"), 2)
    assert families == 2
    assert lp - 1 <= bound <= 1.01 * lp
