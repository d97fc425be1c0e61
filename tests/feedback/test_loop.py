"""The three levels against each other, on cases small enough to follow by hand."""

import pytest
from pytest import approx

from cascade_planning.api import audit_plan, plan_case, write_plan
from cascade_planning.audit import audit_network
from cascade_planning.coordination import driver
from cascade_planning.coordination.feedback.execution import executed
from feedback_cases import CHAIN, LINE, ORE_AT_HAND, SLOW_UNIT, TWO_LINES, TWO_STAGES
from paper import COMPANY, broken, case_of, cells, spoiled


def planned(base, time_limit=None, **changes):
    case = case_of(base, **changes)
    plan = plan_case(case, effort=0.05, workers=1, time_limit=time_limit)
    return case, plan, plan.summary.figures


def test_goods_that_come_late_in_the_interval_cost_a_batch(tmp_path):
    case, plan, figures = planned(CHAIN)
    assert (figures["unconstrained_profit"], figures["executable_profit"]) == (approx(140), approx(70))
    assert (figures["target_attainment"], figures["profit_lost"], figures["feedback_rounds"]) == (
        1,
        approx(0.5),
        1,
    )
    assert (plan.summary.warnings, plan.summary.bound) == ((), approx(140))
    assert cells(plan.limits, "interval", "wait_hours") == [(1, 120), (2, 120), (3, 120)]
    write_plan(plan, tmp_path)
    reports = audit_plan(case, tmp_path)
    assert (reports["network"].objective, all(report.passed for report in reports.values())) == (
        approx(70),
        True,
    )


def test_without_feedback_the_shortfall_travels_down_the_chain_and_into_the_profit():
    _, plan, figures = planned(CHAIN, settings={"feedback_rounds": 0})
    # Both lots of ore are bought and both batches made, but the second is too late to sell.
    assert (figures["profit"], figures["executable_profit"]) == (approx(140), approx(100 - 2 * 30))
    assert cells(plan.sites["depot"].campaigns.plan.shortfalls, "item", "quantity") == [("pill", 10)]
    assert any("hours to waiting for ore" in warning for warning in plan.summary.warnings)


def test_a_changeover_leaves_time_for_one_product():
    _, _, figures = planned(
        ORE_AT_HAND,
        materials="material; ore; pill; gel",
        recipes=COMPANY["recipes"] + "; melt,gel,1",
        line_tasks=f"{LINE}; plant,L,press,10,100,20; plant,L,melt,10,100,20",
        changeovers="site,equipment,from_task,to_task,hours; plant,L,press,melt,50; plant,L,melt,press,50",
        lanes=COMPANY["lanes"] + "; plant,shop,gel",
        prices=COMPANY["prices"] + "; plant,shop,gel,6",
        demand=COMPANY["demand"] + "; shop,gel,2027-01-05,10",
    )
    assert (figures["unconstrained_profit"], figures["executable_profit"]) == (approx(80 + 40), approx(80))
    assert figures["target_attainment"] == 1


def test_one_crew_for_two_lines_halves_the_plan():
    _, plan, figures = planned(TWO_LINES)
    assert sum(row.batches for row in plan.enterprise.plan.production) == 2
    assert figures["target_attainment"] == 1


def test_the_rounds_are_bounded_and_the_site_says_why():
    _, plan, figures = planned(TWO_LINES, settings={"feedback_rounds": 1})
    assert (figures["feedback_rounds"], figures["target_attainment"]) == (1, 0.5)
    assert any("hours to a lack of crew" in warning for warning in plan.summary.warnings)


def test_slow_units_delay_their_line_and_the_enterprise_follows():
    _, plan, figures = planned(SLOW_UNIT)
    site = plan.sites["plant"]
    assert (site.schedule.plan.unscheduled, figures["target_attainment"]) == ((), 1)
    assert (cells(site.campaigns.plan.campaigns, "batches"), figures["executable_profit"]) == (
        [(1,)],
        approx(80),
    )


def test_a_round_skipped_for_lack_of_time_is_owned_up_to_and_the_plan_is_still_audited(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "LEAST_ROUND_SECONDS", 1e6)
    case, plan, figures = planned(CHAIN, time_limit=1e5)
    assert (plan.summary.work["cut_short"], figures["feedback_rounds"]) == (1, 0)
    write_plan(plan, tmp_path)
    reports = audit_plan(case, tmp_path)
    assert "network" in reports
    assert all(report.passed for report in reports.values())
    assert planned(ORE_AT_HAND, time_limit=1e5)[1].summary.work["cut_short"] == 0


def test_sites_whose_time_has_run_out_still_give_an_audited_plan(tmp_path, monkeypatch):
    for share in ("CAMPAIGN_SHARE", "LAST_CAMPAIGN_SHARE", "REVISION_SHARE", "SCHEDULE_SHARE"):
        monkeypatch.setattr(driver, share, 0)
    case, plan, _ = planned(TWO_STAGES, time_limit=1e5)
    assert (plan.summary.status, plan.summary.work["cut_short"]) == ("feasible", 1)
    assert driver.NO_REFIT in plan.summary.warnings
    write_plan(plan, tmp_path)
    reports = audit_plan(case, tmp_path)
    assert {"network", "schedule of mill", "schedule of plant"} <= reports.keys()
    assert all(report.passed for report in reports.values())


@pytest.fixture(scope="module")
def chain():
    case, plan, _ = planned(CHAIN)
    targets = {site: part.targets for site, part in plan.sites.items()}
    return (
        case,
        plan.enterprise.plan,
        targets,
        {site: part.campaigns.plan for site, part in plan.sites.items()},
    )


def test_the_network_audit_refuses_goods_that_nobody_sends(chain):
    case, plan, targets, campaigns = chain
    starved = campaigns | {"plant": spoiled(campaigns["plant"], "arrivals", quantity=9.0)}
    assert "no_negative_stock" in broken(audit_network(case, plan, targets, starved))
    real = executed(case, targets, starved | {"plant": spoiled(campaigns["plant"], "arrivals", quantity=0.0)})
    assert audit_network(case, plan, targets, real).passed
    hopeful = real | {"depot": campaigns["depot"]}
    assert broken(audit_network(case, plan, targets, hopeful)) == {"arrivals_are_dispatched"}


def test_the_network_audit_refuses_an_order_that_was_never_placed(chain):
    case, plan, targets, campaigns = chain
    index = next(n for n, row in enumerate(plan.shipments) if row.origin == "mine")
    earlier = spoiled(plan, "shipments", index, quantity=1.0)
    assert broken(audit_network(case, earlier, targets, campaigns)) == {"suppliers_send_what_was_ordered"}
    assert broken(audit_network(case, plan, targets, {})) == {"every_site_has_campaigns"}


@pytest.mark.parametrize(
    ("rule", "table", "changes"),
    [
        ("arrivals_were_promised", "inbound", {"quantity": 1.0}),
        ("dispatches_suit_their_lane", "outbound", {"lane_capacity": 9.0}),
        ("dispatches_suit_their_lane", "outbound", {"lead_days": 11.0}),
    ],
)
def test_a_site_keeps_to_the_terms_of_its_targets(chain, rule, table, changes):
    case, plan, targets, campaigns = chain
    tighter = targets | {"plant": spoiled(targets["plant"], table, **changes)}
    assert rule in broken(audit_network(case, plan, tighter, campaigns))
