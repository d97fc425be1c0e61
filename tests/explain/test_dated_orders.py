"""What the orders of a dated plan show: where a delivery comes from, and what it waited for."""

import pytest

from cascade_planning.api import InputError, trace_delivery
from cascade_planning.explain.question import Question
from cascade_planning.explain.waits import what_it_waited_for
from late_plan import late_plan


def lines(step, indent=""):
    return [indent + step.says, *(line for source in step.sources for line in lines(source, indent + " "))]


def test_a_delivery_is_traced_through_its_orders():
    assert lines(trace_delivery(*late_plan(), "shop", "pill", 1))[:7] == [
        "shop gets 30 box of pill by 2027-01-10",
        " 10 box of pill leaves depot on 2027-01-06, and reaches shop on 2027-01-06 (order O5, for A)",
        "  10 box of pill leaves plant on 2027-01-06, and reaches depot on 2027-01-06 (order O4)",
        "   10 box of pill comes from 3 batches of press on L at plant, from 2027-01-03 to 2027-01-06 "
        "(order O2)",
        "    10 kg of ore leaves mine on 2027-01-01, and reaches plant on 2027-01-03 (order O1)",
        " 5 box of pill leaves depot on 2027-01-04 12:00, and reaches shop on 2027-01-04 12:00 "
        "(order O3, for A)",
        "  5 box of pill from opening stock",
    ]


def test_half_a_batch_is_traced_to_half_its_inputs():
    *_, last = lines(trace_delivery(*late_plan(), "shop", "pill", 1))
    assert last.startswith("    5 kg of ore leaves mine")


def test_an_interval_with_no_delivery_has_no_trace():
    with pytest.raises(InputError, match="nothing of pill reaches shop in interval 2"):
        trace_delivery(*late_plan(), "shop", "pill", 2)


def test_a_late_delivery_names_each_order_that_it_waited_for():
    case, plan = late_plan()
    late, never, *_ = plan.shortfalls
    assert what_it_waited_for(Question(case, plan, late)).says == (
        "order O5 arrives only on 2027-01-06: it waits for pill from plant to depot, ready on 2027-01-06 "
        "(order O4), which waits for pill from line L at plant, released by quality control on 2027-01-06 "
        "(order O2), which waits for ore from mine to plant, ready on 2027-01-03 (order O1)"
    )
    assert what_it_waited_for(Question(case, plan, never)) is None
