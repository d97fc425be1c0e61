"""A site with format 2 targets. One line makes 10 red or 10 blue in 10 hours, and a changeover costs 100."""

from datetime import datetime, timedelta

import pytest
from pytest import approx

from cascade_planning.audit import audit_campaigns
from cascade_planning.campaigns.planner import solve_campaigns
from cascade_planning.campaigns.splice import as_ordered, replacements
from cascade_planning.search.options import SearchOptions
from cascade_schemas.orders import Order
from cascade_schemas.site_rows import LineLimit
from cascade_schemas.targets import Inbound, Outbound, ProductionTarget, SiteTargets
from paper import DATED, FACTORY, broken, case_of, cells, clean

PLANT = FACTORY | {
    "settings": DATED | {"start": "2027-01-01", "interval": "100h", "intervals": 2},
    "materials": "material; red; blue; ore",
    "changeovers": "equipment,from_task,to_task,cost; L,make-red,make-blue,100; L,make-blue,make-red,100",
    "demand": None,
}
FROM_ORE = {"recipes": "task,material,ratio; make-red,ore,-1; make-red,red,1; make-blue,blue,1"}
HERE = {"origin": "plant", "destination": "plant"}


def at(hour):
    return datetime(2027, 1, 1) + timedelta(hours=hour)


def make(colour, hour, batches=1, **more):
    times = {"start": at(hour), "end": at(hour + 10 * batches)}
    work = {"line": "L", "task": f"make-{colour}", "batches": batches, "quantity": 10 * batches}
    return Order(order=f"make-{hour}", kind="make", material=colour, **HERE, **times, **work, **more)


def send(colour, hour, quantity=10, **more):
    when = {"interval": 1 + (hour - 1) // 100, "leaves": at(hour), "order": f"send-{hour}"}
    goods = {"material": colour, "quantity": quantity, "late_penalty": 1}
    return Outbound(site="plant", destination="shop", **when, **goods, **more)


def ore(hour):
    return Inbound(site="plant", origin="", material="ore", interval=1, arrives=at(hour), quantity=10)


def zigzag(last_red=None, **more):
    """Red, blue and red again, with both changeovers."""
    tables = {
        "orders": [make("red", 0), make("blue", 30), last_red or make("red", 60)],
        "outbound": [send("red", 10), send("blue", 40), send("red", 70)],
    }
    return SiteTargets(**tables | more)


def answer(targets, case=None, **changes):
    options = SearchOptions(effort=0.1, workers=1)
    return clean(
        solve_campaigns(case or case_of(PLANT, **changes), "plant", targets, options, None, brief=True)
    )


def rows(outcome):
    return cells(outcome.plan.campaigns, "task", "start_hour", "batches")


AS_GIVEN = [("make-red", 0, 1), ("make-blue", 30, 1), ("make-red", 60, 1)]
JOINED = [("make-red", 0, 1), ("make-red", 20, 1), ("make-blue", 30, 1)]


def test_with_nothing_to_gain_the_orders_are_the_plan_and_there_is_no_search():
    outcome = answer(zigzag(), changeovers=None)
    assert (rows(outcome), outcome.summary.work["search_work"]) == (AS_GIVEN, 0)
    assert cells(outcome.plan.dispatches, "order", "leaves") == [(f"send-{h}", at(h)) for h in (10, 40, 70)]
    assert replacements(case_of(PLANT), "plant", zigzag(), outcome.plan) == ([], [])


def test_campaigns_are_joined_where_that_saves_a_changeover():
    outcome = answer(zigzag())
    assert (rows(outcome), outcome.summary.objective) == (JOINED, -100)
    replaced, campaigns = replacements(case_of(PLANT), "plant", zigzag(), outcome.plan)
    assert (cells(replaced, "order"), cells(campaigns, "start_hour")) == ([("make-60",)], [(20,)])


@pytest.mark.parametrize(
    ("targets", "changes"),
    [
        (zigzag(), {"storage": "material,holding_cost; red,9"}),
        (zigzag(make("red", 60, status="approved")), {}),
        (zigzag(), {"pinned_campaigns": f"line,task,start,batches; L,make-red,{at(60)},1"}),
        (zigzag(inbound=[ore(0), ore(60)]), FROM_ORE),
        (zigzag(inbound=[ore(0), ore(0)]), FROM_ORE | {"storage": "material,safety_stock; ore,10"}),
        (zigzag(inbound=[ore(0), ore(0)]), FROM_ORE | {"storage": "material,safety_days; ore,3"}),
        (
            zigzag(outbound=[send("red", 10), send("blue", 40), send("red", 70, expires=at(300))]),
            {"materials": "material,shelf_life_days; red,10; blue,; ore,"},
        ),
    ],
    ids=["holding", "approved", "pinned", "inputs", "safety stock", "days of cover", "life"],
)
def test_the_orders_stand_where_joining_them_would_cost_more_or_break_a_promise(targets, changes):
    assert rows(answer(targets, **changes)) == AS_GIVEN


def test_a_campaign_is_put_off_to_save_holding_but_not_out_of_its_targets_interval():
    target = ProductionTarget(
        site="plant",
        line="L",
        task="make-red",
        interval=1,
        due=at(96),
        batches=1,
        quantity=10,
        late_penalty=1,
    )
    targets = SiteTargets(orders=[make("red", 0)], outbound=[send("red", 150)], production_targets=[target])
    assert rows(answer(targets, storage="material,holding_cost; red,1")) == [("make-red", 90, 1)]


def test_an_order_that_straddles_the_horizon_stands_with_the_batches_that_start_by_then():
    targets = zigzag()
    targets = targets.model_copy(update={"orders": (*targets.orders, make("blue", 85, 4))})
    changes = {
        "settings": {"campaign_intervals": 1},
        "line_tasks": "line,task,batch_size,cycle_hours; L,make-red,10,10; L,make-blue,10,10",
    }
    outcome = answer(targets, **changes)
    assert rows(outcome) == [*JOINED, ("make-blue", 85, 2)]
    replaced, campaigns = replacements(case_of(PLANT, **changes), "plant", targets, outcome.plan)
    assert (cells(replaced, "order"), cells(campaigns, "start_hour")) == ([("make-60",)], [(20,)])


def test_a_minimum_campaign_may_be_finished_after_the_horizon():
    targets = SiteTargets(orders=[make("red", 50), make("red", 120, 2)])
    tasks = "line,task,batch_size,cycle_hours,min_batches; L,make-red,10,10,3"
    outcome = answer(targets, settings={"campaign_intervals": 1}, line_tasks=tasks, changeovers=None)
    assert rows(outcome) == [("make-red", 50, 1)]


def test_a_line_that_starts_late_sends_as_soon_as_it_can_and_is_late_by_the_clock():
    limit = LineLimit(line="L", interval=1, delay_hours=5)
    case = case_of(PLANT).model_copy(update={"line_limits": (limit,)})
    outcome = answer(SiteTargets(orders=[make("red", 0)], outbound=[send("red", 10)]), case)
    assert cells(outcome.plan.dispatches, "due", "leaves") == [(at(10), at(15))]
    figures = outcome.summary.figures
    assert (figures["late_deliveries"], figures["penalties"]) == (10, approx(10 * 5 / 100))


def test_other_orders_can_be_run_against_the_same_targets():
    case, targets = case_of(PLANT), zigzag()
    plan = as_ordered(case, "plant", targets, (), [make("red", 0), make("blue", 35)])
    assert audit_campaigns(case, "plant", targets, plan).figures["late_deliveries"] == 20
    assert cells(plan.dispatches, "leaves") == [(at(10),), (at(45),)]


def test_the_audit_holds_a_dispatch_to_its_orders_expiry():
    case = case_of(PLANT, materials="material,shelf_life_days; red,10; blue,; ore,")
    plan = as_ordered(case, "plant", zigzag(), (), zigzag().orders)
    choosy = zigzag(outbound=[send("red", 10, expires=at(251)), *zigzag().outbound[1:]])
    assert broken(audit_campaigns(case, "plant", choosy, plan)) == {"dispatch_times"}


@pytest.mark.parametrize("version", [1, 2])
def test_a_long_first_batch_is_not_called_a_changeover(version):
    target = ProductionTarget(
        site="plant",
        line="L",
        task="make-red",
        interval=1,
        due=at(96),
        batches=9,
        quantity=90,
        late_penalty=1,
    )
    outcome = answer(
        SiteTargets(production_targets=[target]),
        settings={"format_version": version},
        line_tasks="line,task,batch_size,cycle_hours,processing_hours; L,make-red,10,10,60",
        changeovers=None,
        downtime=f"equipment,start,hours; L,{at(0)},4",
    )
    assert cells(outcome.plan.hindrances, "cause", "hours") == [("downtime", 4)]
