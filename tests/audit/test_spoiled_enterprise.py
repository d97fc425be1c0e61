"""A sound plan is spoiled, or the case is tightened under it, and the rule concerned must say so."""

import pytest
from pytest import approx

from cascade_planning.api import plan_enterprise
from cascade_planning.audit import audit_enterprise
from cascade_planning.audit.dated import rules as dated
from cascade_planning.audit.enterprise import rules as enterprise
from paper import COMPANY, broken, case_of, clean, spoiled

LINE = "site,line,task,batch_size,cycle_hours,batch_cost,max_batches"
LANES = "origin,destination,material,capacity,min_life_days; mine,plant,ore,,"
# Two batches in each of two intervals, all sold in the second, where ten more are wanted.
BASE = COMPANY | {
    "settings": COMPANY["settings"] | {"intervals": 2},
    "materials": "material,shelf_life_days; ore,; pill,20",
    "network_safety_stock": "material,safety_stock,safety_penalty; pill,5,0.01",
    "demand": "site,material,date,quantity; shop,pill,2027-01-15,50",
}
SPOILED_ROWS = [
    ("known_names", "production", {"line": "M"}),
    ("known_names", "shipments", {"destination": "mine"}),
    ("known_names", "shipments", {"quantity": -1.0}),
    ("known_names", "production", {"interval": 3}),
    ("cycle_range", "production", {"hours": 199.0}),
    ("cycle_range", "production", {"hours": 201.0}),
    ("recipe_inputs", "lot_use", {}),
    ("lead_time", "shipments", {"arrival_interval": 2}),
    ("shelf_life", "shipments", {"last_interval": 7}),
    ("no_negative_stock", "shipments", {"quantity": 19.99}),
    ("network_cover", "network_cover", {"quantity": 21.0}),
    ("goods_tables", "stock", {}),
    ("goods_tables", "shortfalls", {}),
    ("price_band", "transfer_prices", {"price": 0.99}),
    ("price_band", "transfer_prices", {}),
    ("income_statement", "income", {"tax": 0.01}),
]
TIGHTER_CASES = [
    ("line_hours", {"downtime": "site,equipment,start,hours; plant,L,2027-01-02,41"}),
    ("batch_limit", {"line_tasks": f"{LINE}; plant,L,press,10,100,20,1"}),
    ("lane_capacity", {"lanes": f"{LANES}; plant,shop,pill,39,"}),
    ("shelf_life", {"lanes": f"{LANES}; plant,shop,pill,,1"}),
    ("no_negative_stock", {"materials": "material,shelf_life_days; ore,; pill,19"}),
    ("storage_capacity", {"storage": "site,material,capacity; plant,pill,19"}),
    ("deliveries_within_demand", {"demand": "site,material,date,quantity; shop,pill,2027-01-15,39"}),
    ("forbidden_shortfall", {"settings": {"unmet_demand": "forbid"}}),
    ("firm_batches", {"firm_batches": "site,line,task,date,batches; plant,L,press,2027-01-02,3"}),
    (
        "frozen_horizon",
        {
            "settings": {"frozen_days": 1},
            "last_production": "site,line,task,interval,batches; plant,L,press,1,1",
        },
    ),
    ("line_hours", {"settings": {"now": "2027-01-03"}}),
    ("known_names", {"settings": {"now": "2027-01-11"}}),
    ("income_statement", {"tax_rates": "country,rate; AA,0.01"}),
    ("entity_tax", {"entities": "entity,carry_losses,opening_losses; plant,yes,1"}),
    ("operating_margin", {"entities": "entity,min_margin; plant,0.9"}),
    ("quality_control", {"materials": "material,shelf_life_days,qc_days; ore,,; pill,20,1"}),
    (
        "minimum_order",
        {"lanes": "origin,destination,material,min_quantity; mine,plant,ore,41; plant,shop,pill,"},
    ),
    ("closing_stock", {"storage": "site,material,closing_stock; plant,pill,1"}),
    ("line_limits", {"line_limits": "site,line,interval,lost_hours; plant,L,1,41"}),
    ("line_limits", {"line_limits": "site,line,interval,wait_hours; plant,L,1,41"}),
    (
        "firm_batches",
        {
            "pinned_campaigns": "site,line,task,start,batches; plant,L,press,2027-01-01,3",
            "line_tasks": f"{LINE}; plant,L,press,10,70,20,",
        },
    ),
]
# The plant closes the first interval with 20 pills and the second with none, and works 400 of 480 hours.
CHARGES = [
    (
        "unmet_demand",
        {"demand": "site,material,date,quantity,penalty; shop,pill,2027-01-15,50,3"},
        "unmet_demand_penalty",
        10 * 3,
    ),
    (
        "safety_stock",
        {"storage": "site,material,safety_stock,safety_penalty; plant,pill,25,2"},
        "safety_stock_penalty",
        (5 + 25) * 10 * 2,
    ),
    (
        "network_safety_stock",
        {"network_safety_stock": BASE["network_safety_stock"] + "; ore,4,3"},
        "safety_stock_penalty",
        (4 + 4) * 10 * 3,
    ),
    ("idle_hours", {"lines": "site,line,idle_cost; plant,L,0.5"}, "idle_penalty", 80 * 0.5),
    (
        "closing_stock_penalty",
        {"storage": "site,material,closing_stock,closing_penalty; plant,pill,6,7"},
        "closing_stock_penalty",
        6 * 7,
    ),
    ("priority", {"settings": {"objective": "service"}}, "priority_penalty", 10 * 10 * 10),
    (
        "change_penalty",
        {
            "settings": {"change_penalty": 0.5},
            "last_production": "site,line,task,interval,batches; plant,L,press,1,1; plant,L,press,2,2",
        },
        "change_penalty",
        # One more batch at 20, and 2% of the 40 ore at 1 and the 40 pills at 10, which are all new.
        0.5 * (20 + 0.02 * (40 + 400)),
    ),
]


@pytest.fixture(scope="module")
def plan():
    return clean(plan_enterprise(case_of(BASE), method="milp", workers=1)).plan


def test_the_unspoiled_plan_passes(plan):
    report = audit_enterprise(case_of(BASE), plan)
    assert (report.breaches, report.figures["profit"]) == ((), 4 * 70)


@pytest.mark.parametrize(("rule", "table", "changes"), SPOILED_ROWS)
def test_a_spoiled_row_is_caught(plan, rule, table, changes):
    assert rule in broken(audit_enterprise(case_of(BASE), spoiled(plan, table, **changes)))


@pytest.mark.parametrize(("rule", "changes"), TIGHTER_CASES)
def test_a_broken_limit_is_caught(plan, rule, changes):
    assert rule in broken(audit_enterprise(case_of(BASE, **changes), plan))


@pytest.mark.parametrize(("charge", "changes", "figure", "added"), CHARGES)
def test_a_charge_comes_off_the_objective(plan, charge, changes, figure, added):
    before = audit_enterprise(case_of(BASE), plan)
    after = audit_enterprise(case_of(BASE, **changes), plan)
    assert after.breaches == ()
    assert after.figures[figure] - before.figures.get(figure, 0) == approx(added)
    assert before.objective - after.objective == approx(added)


def test_every_rule_of_format_1_is_tried():
    tried = {row[0] for row in SPOILED_ROWS + TIGHTER_CASES + CHARGES}
    # Drawback needs a plan of its own, and is spoiled beside its other tests.
    assert {rule.__name__ for rule in enterprise.RULES if rule not in dated.RULES} == tried | {
        "duty_drawback"
    }
