"""The dated planner and its audit share no code, so on random cases each is a check of the other.

The seeds are fixed, so that a failure names its case. FIRST_SEED gives other cases.
"""

import math
import os
from random import Random

import pytest
from pytest import approx

from cascade_planning.audit import audit_enterprise
from cascade_planning.audit.shared.dated_demand import needs_of
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_planning.audit.shared.dated_limits import Limits
from cascade_planning.domain.dated_limits import DatedLimits, DaysOfCover
from cascade_planning.domain.demand import LAST_PRIORITY, demand_lines
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.replay.plan import plan_of_orders
from paper import broken
from random_dated import PLACES, any_orders, dated_company

FIRST_SEED = int(os.environ.get("FIRST_SEED", 0))


def seeds(count):
    return range(FIRST_SEED, FIRST_SEED + count)


@pytest.mark.parametrize("seed", seeds(8))
def test_both_read_the_same_demand_and_safety_stocks(seed):
    case = dated_company(Random(seed))
    facts, lookup, grid = DatedFacts(case), Lookup(case), TimeGrid(case.settings)
    lines = demand_lines(case)
    ranked = [line._replace(priority=math.inf) if line.priority == LAST_PRIORITY else line for line in lines]
    assert list(map(tuple, needs_of(facts))) == list(map(tuple, ranked))
    limits, stated, cover = Limits(facts), DatedLimits(lookup, grid), DaysOfCover(lookup, lines)
    for place in PLACES:
        for hour in range(0, round(facts.last_hour), 36):
            wanted = max(stated.safety_stock(*place, grid.moment(hour).date()), cover.quantity(*place, hour))
            assert limits.safety_stock(*place, hour) == approx(wanted)


@pytest.mark.parametrize("seed", seeds(20))
def test_both_derive_the_same_tables_from_any_orders(seed):
    case = dated_company(random := Random(seed))
    plan = plan_of_orders(case, any_orders(random, case))
    report = audit_enterprise(case, plan)
    assert report.figures
    tables = {"goods_tables", "shortfall_causes", "storage_capacity", "campaign_length", "lead_time"}
    assert not broken(report) & tables
