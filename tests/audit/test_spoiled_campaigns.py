"""A sound plan is spoiled, or the case is tightened under it, and the rule concerned must say so."""

from datetime import datetime

import pytest

from cascade_planning.audit import audit_campaigns
from cascade_planning.audit.campaigns import rules as campaigns
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Run
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.solution import plan_from
from cascade_schemas.campaigns import Outsourced, PlacedDowntime
from cascade_schemas.targets import Inbound, SiteTargets
from paper import COMPANY, FACTORY, broken, case_of, cells, spoiled

LINE = "line,task,batch_size,cycle_hours,min_batches,max_batches"
BASE = FACTORY | {
    "recipes": "task,material,ratio; make-red,red,1; make-blue,red,-1; make-blue,blue,1",
    "changeovers": "equipment,from_task,to_task,hours,cost; L,make-red,make-blue,10,2",
    "resources": "resource,capacity; crew,2",
    "resource_use": "equipment,task,resource,fixed; L,make-red,crew,2",
    "demand": "material,date,quantity; blue,2027-01-01,35",
}
SPOILED_ROWS = [
    ("known_names", "campaigns", 0, {"line": "M"}),
    ("known_names", "campaigns", 0, {"batches": 0}),
    ("known_names", "deliveries", 0, {"interval": 2}),
    ("campaign_length", "campaigns", 0, {"batches": 5}),
    ("inside_the_horizon", "campaigns", 1, {"start_hour": 71.0, "end_hour": 101.0}),
    ("inside_the_horizon", "campaigns", 0, {"start_hour": -1.0, "end_hour": 39.0}),
    ("changeover", "campaigns", 1, {"start_hour": 49.9, "end_hour": 79.9}),
    ("campaign_sequence", "campaigns", 1, {"start_hour": 39.0, "end_hour": 69.0}),
    ("no_negative_stock", "campaigns", 0, {}),
    ("disposal", "deliveries", 0, {"kind": "waste"}),
    ("disposal", "deliveries", 0, {"kind": "overflow"}),
    ("expired_stock_leaves", "deliveries", 0, {"kind": "expired"}),
    ("site_tables", "stock", 0, {}),
    ("site_tables", "shortfalls", 0, {}),
    ("site_tables", "resource_use", 0, {"used": 1.0}),
]
TIGHTER_CASES = [
    ("downtime", {"downtime": "equipment,start,hours; L,2027-01-02,1"}),
    ("changeover", {"downtime": "equipment,start,hours; L,2027-01-02 20:00,1"}),
    (
        "changeover",
        {
            "lines": "line,last_task; L,make-blue",
            "changeovers": BASE["changeovers"] + "; L,make-blue,make-red,1,0",
        },
    ),
    ("minimum_campaign", {"line_tasks": f"{LINE}; L,make-red,10,10,5,; L,make-blue,10,10,,"}),
    ("minimum_campaign", {"line_tasks": f"{LINE}; L,make-red,10,10,,; L,make-blue,10,10,4,"}),
    ("batch_limit", {"line_tasks": f"{LINE}; L,make-red,10,10,,3; L,make-blue,10,10,,"}),
    ("downtime", {"settings": {"now": "2027-01-01 01:00"}}),
    ("changeover", {"lines": "line,last_task,last_start; L,make-red,2026-12-31 15:00"}),
    ("storage_capacity", {"storage": "material,capacity; red,9"}),
    ("resource_limit", {"resources": "resource,capacity; crew,1.9"}),
    ("deliveries_within_demand", {"demand": "material,date,quantity; blue,2027-01-01,29"}),
    ("forbidden_shortfall", {"settings": {"unmet_demand": "forbid"}}),
    ("pinned_campaigns", {"pinned_campaigns": "line,task,start,batches; L,make-red,2027-01-01 01:00,1"}),
    ("bulk_limit", {"resources": "resource,capacity,kind; crew,7.9,bulk"}),
    ("resource_limit", {"resource_availability": "resource,start,hours,capacity; crew,2027-01-02,1,1"}),
    ("downtime", {"shifts": "day,hours; daily,23"}),
    ("downtime", {"shutdowns": "start,hours; 2027-01-02,1"}),
    ("closing_stock", {"storage": "material,closing_stock; red,11"}),
    ("lots_are_good_and_released", {"materials": "material,price,qc_days; red,1,1.7; blue,1,"}),
    ("lots_are_good_and_released", {"materials": "material,price,shelf_life_days; red,1,1; blue,1,"}),
    ("no_negative_stock", {"line_tasks": f"{LINE},yield_rate; L,make-red,10,10,,,0.7; L,make-blue,10,10,,,"}),
]
UNDER_TARGETS = {"arrivals_were_promised", "dispatches_suit_their_lane"}
"""The feedback tests spoil these."""


@pytest.fixture(scope="module")
def plan():
    runs = (Run("make-red", 4, 1), Run("make-blue", 3, 1))
    return plan_from(dispatch(Site(case_of(BASE), "plant", None), Agenda((runs,))))


def audit(plan, **changes):
    return audit_campaigns(case_of(BASE, **changes), "plant", None, plan)


def test_the_unspoiled_plan_passes(plan):
    assert cells(plan.campaigns, "start_hour", "end_hour") == [(0, 40), (50, 80)]
    assert (audit(plan).breaches, audit(plan).objective) == ((), 30 - 2)


@pytest.mark.parametrize(("rule", "table", "index", "changes"), SPOILED_ROWS)
def test_a_spoiled_row_is_caught(plan, rule, table, index, changes):
    assert rule in broken(audit(spoiled(plan, table, index, **changes)))


@pytest.mark.parametrize(("rule", "changes"), TIGHTER_CASES)
def test_a_broken_limit_is_caught(plan, rule, changes):
    assert rule in broken(audit(plan, **changes))


def test_stock_is_checked_inside_an_interval_not_only_at_its_end(plan):
    plan = spoiled(plan, "campaigns", 1, start_hour=0.0, end_hour=30.0)
    plan = spoiled(plan, "campaigns", 0, start_hour=50.0, end_hour=90.0)
    assert "no_negative_stock" in broken(audit(plan))


def test_downtime_stays_in_its_window(plan):
    row = PlacedDowntime(
        site="plant",
        equipment="L",
        kind="trial",
        earliest=datetime(2027, 1, 4, 9),
        starts=datetime(2027, 1, 5),
    )
    plan, window = (
        plan.model_copy(update={"placed_downtime": (row,)}),
        "equipment,kind,start,hours,latest_start",
    )
    assert audit(plan, downtime=f"{window}; L,trial,2027-01-04 09:00,1,2027-01-05").passed
    assert broken(audit(plan, downtime=f"{window}; L,trial,2027-01-04 09:00,1,2027-01-04 23:00")) == {
        "movable_downtime"
    }


@pytest.mark.parametrize("terms", ["4,,", ",4,", ",,1"])
def test_a_contractor_keeps_to_its_terms(plan, terms):
    row = Outsourced(site="plant", material="red", interval=1, arrives=datetime(2027, 1, 1), quantity=5)
    plan, header = plan.model_copy(update={"outsourced": (row,)}), "material,cost,capacity,total,lead_days"
    assert "outsourcing_limits" not in broken(audit(plan, outsourcing=f"{header}; red,1,5,5,0"))
    assert "outsourcing_limits" in broken(audit(plan, outsourcing=f"{header}; red,1,{terms}"))


@pytest.mark.parametrize("version", [1, 2])
def test_a_suppliers_goods_wait_as_long_as_the_case_says_whatever_the_targets_say(version):
    def case(qc_days):
        materials = f"material,qc_days; ore,{qc_days}; pill,"
        return case_of(COMPANY, settings={"format_version": version}, materials=materials)

    ore = Inbound(site="plant", origin="mine", material="ore", interval=1, arrives="2027-01-02", quantity=5)
    targets = SiteTargets(inbound=[ore])
    before, after = (
        plan_from(dispatch(Site(case(days), "plant", targets), Agenda(((),)))) for days in (0, 2)
    )
    assert broken(audit_campaigns(case(2), "plant", targets, before)) == {"quality_control"}
    assert cells(after.arrivals, "released") == [(datetime(2027, 1, 4),)]
    assert audit_campaigns(case(2), "plant", targets, after).passed


def test_a_short_changeover_is_not_an_overlap(plan):
    names = broken(audit(spoiled(plan, "campaigns", 1, start_hour=40.0, end_hour=70.0)))
    assert "changeover" in names and "campaign_sequence" not in names


@pytest.mark.parametrize(
    ("changes", "penalty"),
    [
        ({"demand": "material,date,quantity,penalty; blue,2027-01-01,35,3"}, 5 * 3),
        ({"storage": "material,safety_stock,safety_penalty; red,16,2"}, 6 * 2 * 100 / 24),
        ({"storage": "material,closing_stock,closing_penalty; red,16,2"}, 6 * 2),
    ],
)
def test_what_a_rule_only_charges_for_is_charged(plan, changes, penalty):
    # The plan delivers 30 blue, ends with 10 red, and finishes at hour 80.
    report = audit(plan, **changes)
    assert report.passed
    assert (report.figures["penalties"], report.figures["finish_hour"]) == (pytest.approx(penalty), 80)


def test_every_rule_is_tried():
    tried = {row[0] for row in SPOILED_ROWS + TIGHTER_CASES} | {"movable_downtime", "outsourcing_limits"}
    tried.add("quality_control")
    assert {rule.__name__ for rule in campaigns.CHECKS} <= tried | UNDER_TARGETS
