"""Targets, limits and the plan as run under format 2, from the orders in `mill`."""

from dataclasses import replace

import pytest
from pytest import approx

from cascade_planning.audit import audit_enterprise, audit_network, audit_targets
from cascade_planning.campaigns.data.supplies import promised_arrivals
from cascade_planning.campaigns.splice import as_ordered
from cascade_planning.coordination.feedback.cuts import capacity_cuts
from cascade_planning.coordination.feedback.service import service_before_money
from cascade_planning.coordination.replan.changes import changes_from, cost_of_changes
from cascade_planning.coordination.site_steps import SiteAnswer, run_network
from cascade_planning.coordination.targets.subproblems import subproblems
from cascade_planning.domain.lookup import Lookup
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.orders import Order
from cascade_schemas.site_rows import LineLimit
from cascade_schemas.summary import Summary
from mill import CASE, ORDERS, at, grind, order
from paper import broken, case_of, cells, spoiled

WHAT = "order", "start", "quantity"
SUMMARY = Summary(level="campaigns", status="feasible")


def answered(orders=ORDERS, mill=None, **changes):
    """The case, its plan and the sites' answers, in which the mill runs its own orders if it has any."""
    case = case_of(CASE, **changes)
    plan, answers = plan_of_orders(case, orders), {}
    assert audit_enterprise(case, plan).breaches == ()
    for site, problem in subproblems(case, plan).items():
        runs = mill if mill and site == "mill" else orders
        arrivals = promised_arrivals(Lookup(case), problem.targets)
        campaigns = as_ordered(problem.case, site, problem.targets, arrivals, runs)
        answers[site] = SiteAnswer(problem, Outcome(SUMMARY, campaigns))
    return case, plan, answers


def targets_of(answers):
    return {site: answer.problem.targets for site, answer in answers.items()}


def test_targets_are_the_orders_on_their_real_times_with_their_lots():
    mill, plant = targets_of(answered()[2]).values()
    assert (mill.orders, plant.orders) == (ORDERS[:2], ORDERS[1:])
    assert cells(mill.outbound, "order", "leaves", "interval", "lead_days") == [("move", at(40), 1, 1)]
    assert cells(plant.inbound, "order", "arrives", "quantity", "expires") == [
        ("move", at(64), 10, at(20 + 480)),
        ("move", at(64), 10, at(40 + 480)),
    ]
    assert cells(plant.production_targets, "interval", "batches") == [(1, 1), (2, 1)]


def test_a_contractors_goods_are_inbound_with_a_life_from_when_they_are_sent():
    bought = Order(**vars(ORDERS[1]) | {"kind": "buy", "origin": ""})
    answers = answered((bought, *ORDERS[2:]), outsourcing="site,material,cost,lead_days; plant,powder,3,1")[2]
    assert cells(targets_of(answers)["plant"].inbound, "origin", "expires") == [("", at(40 + 480))]


@pytest.mark.parametrize(
    ("rule", "table", "changes"),
    [
        ("orders_reach_their_sites", "orders", {}),
        ("orders_reach_their_sites", "orders", {"start": at(41)}),
        ("inbound_adds_up", "inbound", {"arrives": at(63)}),
        ("inbound_adds_up", "inbound", {"expires": None}),
        ("inbound_adds_up", "inbound", {"qc_days": 1}),
        ("outbound_adds_up", "outbound", {"leaves": at(144)}),
        ("outbound_adds_up", "outbound", {"min_life_days": 1}),
        ("production_adds_up", "production_targets", {"batches": 2}),
    ],
)
def test_the_audit_catches_targets_that_are_not_the_orders(rule, table, changes):
    case, plan, answers = answered()
    targets = targets_of(answers)
    targets["plant"] = spoiled(targets["plant"], table, **changes)
    assert broken(audit_targets(case, plan, targets)) == {rule}


def test_sites_that_change_nothing_run_the_plan_itself():
    case, plan, answers = answered()
    run = run_network(case, plan, answers)
    assert run.plan is plan
    assert (run.report.objective, run.report.figures["target_attainment"]) == (approx(200 - 10 - 20), 1)


def test_a_campaign_that_a_site_moves_leaves_the_other_orders_and_their_ids_alone():
    orders = (
        grind(10),
        order("move", "move", "mill plant powder", 50, 74),
        order("press", "make", "plant plant pill", 74, 134, line="L", task="press", batches=2),
        order("sell", "deliver", "plant shop pill", 134, 134, due=at(144)),
    )
    run = run_network(*answered(orders, mill=[grind(0)]))
    assert cells(run.plan.orders[:1], "task", "start", "batches") == [("grind", at(0), 2)]
    assert cells(run.plan.orders[1:], *WHAT) == cells(orders[1:], *WHAT)
    assert run.report.figures["target_attainment"] == 1


def test_orders_beyond_the_campaign_horizon_stand():
    run = run_network(*answered(mill=[grind(0, 1), grind(20, 1)], settings={"campaign_intervals": 1}))
    assert (run.report.breaches, cells(run.plan.orders[-2:], *WHAT)) == ((), cells(ORDERS[2:], *WHAT))


def test_a_late_site_holds_up_the_next_one_and_the_delivery():
    case, plan, answers = answered(mill=[grind(48)])
    run = run_network(case, plan, answers)
    assert run.report.breaches == ()
    # Each batch of powder leaves as it ends, at 68 and 88. Pressing starts at 92, and ends 8 hours late.
    assert max(row.end for row in run.plan.orders if row.kind == "deliver") == at(152)
    assert max(row.end_hour for row in run.campaigns["plant"].campaigns) == 152
    assert run.report.figures["executable_service_level"] < 1
    assert run.service < service_before_money(case, plan.orders) == (1, 1)

    promised = {site: answer.campaigns.plan for site, answer in answers.items()}
    targets = targets_of(answers)
    assert "orders_are_the_campaigns" in broken(audit_network(case, plan, targets, promised))
    assert broken(audit_network(case, plan, targets, promised, run.plan)) == {
        "orders_are_the_campaigns",
        "arrivals_are_dispatched",
    }


def test_orders_as_run_that_lack_their_goods_fail_the_network_audit():
    case, plan, answers = answered()
    campaigns = {site: answer.campaigns.plan for site, answer in answers.items()}
    early = plan_of_orders(
        case, (*ORDERS[:3], order("sell", "deliver", "plant shop pill", 121, 121, due=at(144)))
    )
    assert "no_negative_stock" in broken(audit_network(case, plan, targets_of(answers), campaigns, early))


def test_a_line_is_held_to_what_it_achieved_and_gets_hours_back_when_it_achieves_more():
    def limits(start, *known):
        answer = answered(mill=[grind(start)])[2]["mill"]
        problem = replace(answer.problem, case=answer.problem.case.model_copy(update={"line_limits": known}))
        return cells(capacity_cuts(problem, answer.campaigns), "interval", "lost_hours")

    # From hour 90, one of the two 20-hour batches ends in the first 120 hours.
    assert (limits(0), limits(90)) == ([], [(1, 100)])
    assert limits(0, LineLimit(site="mill", line="K", interval=1, lost_hours=100)) == [(1, 80)]
    assert limits(90, LineLimit(site="mill", line="K", interval=1, delay_hours=90)) == [(1, 10)]


def test_service_counts_each_priority_apart_and_leaves_out_what_is_priced():
    rows = "shop,pill,2027-01-06,20,A,1,; shop,pill,2027-01-06,20,B,2,; shop,pill,2027-01-06,5,C,,3"
    case = case_of(CASE, demand=f"site,material,date,quantity,order,priority,penalty; {rows}")
    sent = [
        order(name, "deliver", "plant shop pill", hour, hour, quantity, due=at(144), customer_order=name[0])
        for name, hour, quantity in (("A", 132, 20), ("B1", 132, 10), ("B2", 180, 10))
    ]
    # Half of B waits for 36 of the horizon's 360 hours.
    assert service_before_money(case, sent) == (1, 1, 0.5, 0.95)


def test_what_has_started_is_no_change():
    case = case_of(CASE)
    figures = dict.fromkeys(("profit", "tax", "duty", "service_level"), 0.0)
    summary = Summary(level="enterprise", status="feasible", figures=figures)
    later = case_of(CASE, settings={"now": "2027-01-03"}, stock="site,material,quantity; plant,powder,20")
    last, new = plan_of_orders(case, ORDERS), plan_of_orders(later, ORDERS[2:])
    changes = changes_from(Outcome(summary, last), Outcome(summary, new), later)
    assert (changes.batches, changes.shipments) == ((), 0)


def test_a_batch_that_moves_to_another_interval_is_charged_as_dropped_and_added():
    case = case_of(CASE)
    last, plan = (plan_of_orders(case, [grind(start)]) for start in (0, 90))
    assert cost_of_changes(case, last, plan) == 0.25 * 2 * 5
