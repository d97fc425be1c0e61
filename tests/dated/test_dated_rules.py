"""Each rule of format 2 in the enterprise planner, on a case worked out by hand."""

from pytest import approx

from cascade_planning.api import plan_enterprise
from cascade_planning.enterprise.dating.execution import execute
from dated_plans import PILLS, batches, orders, pills
from paper import case_of

TASKS = "site,line,task,batch_size,cycle_hours,batch_cost"
DEMAND = "site,material,date,quantity,penalty"
FROM_RAW = {
    "recipes": "task,material,ratio; make,raw,-1; make,pill,1",
    "lanes": "origin,destination,material,lead_days; vendor,plant,raw,3; plant,shop,pill,2",
    "prices": "origin,destination,material,low; vendor,plant,raw,1; plant,shop,pill,10",
}
TWO_PRODUCTS = {
    "materials": "material; a; b",
    "recipes": "task,material,ratio; make-a,a,1; make-b,b,1",
    "line_tasks": f"{TASKS}; plant,L,make-a,100,24,100; plant,L,make-b,100,24,100",
    "lanes": "origin,destination,material; plant,shop,a; plant,shop,b",
    "prices": "origin,destination,material,low; plant,shop,a,10; plant,shop,b,9",
}


def test_orders_are_timed_back_from_noon_of_the_due_day():
    plan, _ = pills(**FROM_RAW, materials="material,qc_days; raw,1; pill,2")
    assert orders(plan, "deliver", "start", "end") == [("01-13 12:00", "01-15 12:00")]
    assert orders(plan, "make", "start", "end") == [("01-10 12:00", "01-11 12:00")]
    assert orders(plan, "buy", "start", "end") == [("01-06 12:00", "01-09 12:00")]


def test_a_chain_that_only_just_fits_is_on_time():
    plan, figures = pills(**FROM_RAW, demand=f"{DEMAND}; shop,pill,2027-01-06,100,5")
    assert orders(plan, "deliver", "end") == [("01-07 00:00",)]
    assert figures["service_level"] == 1


def test_what_cannot_be_on_time_goes_as_soon_as_it_can():
    plan, figures = pills(**FROM_RAW, demand=f"{DEMAND}; shop,pill,2027-01-02,300,31")
    assert orders(plan, "deliver", "end", "quantity") == [(f"01-0{day} 00:00", 100) for day in (7, 8, 9)]
    assert figures["unmet_demand_penalty"] == approx(100 * (4 + 5 + 6))


def test_a_batch_keeps_clear_of_downtime():
    plan, _ = pills(downtime="site,equipment,start,hours; plant,L,2027-01-10,200")
    assert orders(plan, "make", "start") == [("01-09 00:00",)]


def test_the_lot_that_has_life_enough_goes_to_the_market_that_asks_for_it():
    plan, figures = pills(
        line_tasks=None,
        recipes=None,
        sites="site,kind,country; plant,primary,IE; depot,distribution,IE; shop,market,IE",
        lanes="origin,destination,material,lead_days,min_life_days;"
        " plant,depot,pill,1,; depot,shop,pill,0,90",
        prices="origin,destination,material,low; depot,shop,pill,10",
        stock="site,material,quantity,expires; plant,pill,100,2027-02-10; plant,pill,100,2027-12-31",
    )
    assert figures["service_level"] == 1
    assert [(row.site, row.quantity) for row in plan.write_offs] == [("plant", 100)]


def test_goods_are_bought_before_a_price_runs_out():
    prices = "origin,destination,material,valid_to,low; vendor,plant,raw,2027-01-05,1; plant,shop,pill,,10"
    plan, figures = pills(**FROM_RAW | {"prices": prices})
    assert orders(plan, "buy", "end") < [("01-06 00:00",)]
    assert figures["profit"] == approx(800)


def test_a_changeover_takes_its_hours():
    _, figures = pills(
        **TWO_PRODUCTS,
        settings={"unmet_demand": "lose"},
        changeovers="site,equipment,from_task,to_task,hours;"
        " plant,L,make-a,make-b,1; plant,L,make-b,make-a,1",
        demand=f"{DEMAND}; shop,a,2027-01-02,100,5; shop,b,2027-01-02,100,5",
    )
    assert (figures["service_level"], figures["profit"]) == (0.5, approx(900))


def test_a_dear_changeover_makes_one_campaign_of_two_orders():
    plan, figures = pills(
        **TWO_PRODUCTS,
        changeovers="site,equipment,from_task,to_task,cost;"
        " plant,L,make-a,make-b,300; plant,L,make-b,make-a,300",
        storage="site,material,holding_cost; plant,a,0.01; plant,b,0.02",
        demand=f"{DEMAND}; "
        + "; ".join(f"shop,{m},2027-0{month}-15,100,5" for m in "ab" for month in (1, 2)),
    )
    assert orders(plan, "make", "task", "batches") == [("make-a", 2), ("make-b", 1), ("make-b", 1)]
    assert figures["profit"] == approx(3800 - 400 - 300 - 100 * 0.01 * (2 + 32))


def test_a_campaign_reaches_its_minimum():
    plan, _ = pills(line_tasks=f"{TASKS},min_batches; plant,L,make,100,24,100,3")
    assert batches(plan) == 3


def test_a_minimum_campaign_can_span_the_intervals_that_max_batches_asks_for():
    plan, figures = pills(line_tasks=f"{TASKS},min_batches,max_batches; plant,L,make,100,24,100,3,2")
    assert [(row.interval, row.batches) for row in plan.production] == [(1, 2), (2, 1)]
    assert figures["service_level"] == 1


def test_two_lines_take_turns_with_one_crew():
    plan, _ = pills(
        **TWO_PRODUCTS | {"line_tasks": f"{TASKS}; plant,L,make-a,100,24,100; plant,K,make-b,100,24,100"},
        resources="site,resource,capacity; plant,crew,3",
        resource_use="site,equipment,task,resource,fixed; plant,L,make-a,crew,2; plant,K,make-b,crew,2",
        demand=f"{DEMAND}; shop,a,2027-01-15,100,5; shop,b,2027-01-15,100,5",
    )
    assert orders(plan, "make", "start") == [("01-13 12:00",), ("01-14 12:00",)]


def test_a_bulk_resource_runs_out_and_is_paid_for():
    plan, figures = pills(
        resources="site,resource,capacity,kind,cost; plant,gas,25,bulk,2",
        resource_use="site,equipment,task,resource,fixed; plant,L,make,gas,10",
        demand=f"{DEMAND}; shop,pill,2027-01-15,300,5",
    )
    assert (batches(plan), figures["profit"]) == (2, approx(2 * (1000 - 100 - 20)))


def test_a_contractor_keeps_to_its_limits_by_date_and_in_all():
    plan, _ = pills(
        settings={"unmet_demand": "lose"},
        batch_limits="site,line,task,max_batches; plant,L,make,0",
        outsourcing="site,material,cost,capacity,total; plant,pill,3,30,70",
        outsourcing_limits="site,material,valid_from,capacity; plant,pill,2027-02-01,50",
        storage="site,material,holding_cost; plant,pill,0.01",
        demand=f"{DEMAND}; shop,pill,2027-01-15,100,6; shop,pill,2027-02-15,100,5",
    )
    assert orders(plan, "buy", "origin", "quantity") == [("", 30), ("", 40)]


def test_a_full_lane_sends_the_rest_in_the_interval_before():
    lanes = "origin,destination,material,capacity; vendor,plant,raw,60; plant,shop,pill,"
    plan, _ = pills(**FROM_RAW | {"lanes": lanes}, demand=f"{DEMAND}; shop,pill,2027-02-15,100,5")
    assert [(start[:2], quantity) for start, quantity in orders(plan, "buy", "start", "quantity")] == [
        ("01", 40),
        ("02", 60),
    ]


def test_the_last_unit_of_an_order_with_no_penalty_gets_a_batch():
    demand = "site,material,date,quantity; shop,pill,2027-01-15,101"
    assert batches(pills(demand=demand)[0]) == 2
    assert batches(pills(demand=demand, settings={"service_first": "no"})[0]) == 1


def test_a_lower_priority_is_served_first_whatever_the_money():
    plan, _ = pills(
        **TWO_PRODUCTS,
        settings={"unmet_demand": "lose"},
        demand=f"{DEMAND},priority; shop,a,2027-01-01,100,900,2; shop,b,2027-01-01,100,1,1",
    )
    assert orders(plan, "deliver", "material") == [("b",)]


def test_a_safety_stock_of_an_input_is_used_before_demand_is_short():
    _, figures = pills(
        recipes=FROM_RAW["recipes"],
        stock="site,material,quantity; plant,raw,100",
        storage="site,material,safety_stock,safety_penalty; plant,raw,100,50",
    )
    assert figures["service_level"] == 1


def test_safety_days_hold_the_coming_demand():
    plan, _ = pills(
        storage="site,material,safety_days; plant,pill,30", demand=f"{DEMAND}; shop,pill,2027-02-15,100,5"
    )
    assert batches(plan) == 1
    assert orders(plan, "make", "end")[0][0] <= "01-17 00:00"


def test_a_safety_stock_that_starts_on_a_date_is_there_by_then():
    plan, _ = pills(storage_limits="site,material,valid_from,safety_stock; plant,pill,2027-02-10,200")
    assert orders(plan, "make", "end", "batches") == [("01-15 12:00", 1), ("02-09 12:00", 2)]


def test_stock_that_a_store_cannot_hold_is_written_off():
    plan, figures = pills(
        stock="site,material,quantity; plant,pill,300", storage="site,material,capacity; plant,pill,50"
    )
    assert [(row.cause, row.quantity) for row in plan.write_offs] == [("no_room", 150)]
    assert figures["service_level"] == 1


def test_a_by_product_with_no_room_goes_to_waste():
    plan, _ = pills(
        sites=PILLS["sites"] + "; dump,waste,IE",
        recipes="task,material,ratio; make,pill,1; make,raw,1.5",
        lanes=PILLS["lanes"] + "; plant,dump,raw",
        prices=PILLS["prices"] + "; plant,dump,raw,0.1",
        storage="site,material,capacity; plant,raw,0",
    )
    assert orders(plan, "make", "material") == [("pill",)]
    assert (sum(row[0] for row in orders(plan, "move", "quantity")), plan.write_offs) == (150, ())


def test_firm_and_pinned_batches_run_though_nothing_needs_them():
    plan, _ = pills(
        firm_batches="site,line,task,date,batches; plant,L,make,2027-02-10,2",
        pinned_campaigns="site,line,task,start,batches; plant,L,make,2027-01-03 06:00,2",
    )
    assert orders(plan, "make", "start", "batches", "status")[0] == ("01-03 06:00", 2, "approved")
    assert [(row.interval, row.batches) for row in plan.production] == [(1, 2), (2, 2)]


def test_later_demand_is_made_for_within_the_horizon():
    plan, figures = pills(**FROM_RAW, demand=f"{DEMAND}; shop,pill,2027-03-03,100,5")
    assert orders(plan, "make", "start") == [("02-28 12:00",)]
    assert (figures["profit"], figures["inventory_value"]) == (0, 100)


def test_a_priced_safety_stock_is_not_drained_because_the_horizon_ends():
    # Three days without it would cost 3, and the batch that refills it costs 100.
    plan, figures = pills(
        stock="site,material,quantity; plant,pill,100",
        storage="site,material,safety_stock,safety_penalty; plant,pill,100,0.01",
        demand=f"{DEMAND}; shop,pill,2027-02-25,100,5",
    )
    assert (batches(plan), figures["safety_stock_penalty"]) == (1, 0)


def test_a_fresh_lot_of_safety_stock_comes_before_the_old_one_is_used():
    # Five batches take the raw of the opening stock from 9 February on, days before the last of them ends.
    _, figures = pills(
        **FROM_RAW | {"materials": "material,shelf_life_days; raw,55; pill,"},
        stock="site,material,quantity,expires; plant,raw,500,2027-02-20",
        storage="site,material,safety_stock,safety_penalty; plant,raw,500,1",
        demand=f"{DEMAND}; shop,pill,2027-02-15,500,5",
    )
    assert (figures["safety_stock_penalty"], figures["write_offs"]) == (0, 0)


def test_a_batch_that_starts_late_delays_what_it_serves():
    case = case_of(PILLS, **FROM_RAW)
    plan = plan_enterprise(case, workers=1).plan
    assert execute(case, plan.orders) == plan.orders
    buy, make, deliver = plan.orders
    late = make.model_copy(update={"start": make.start.replace(day=20)})
    assert f"{execute(case, [buy, late, deliver])[-1].end:%d %H}" == "23 12"


def test_a_dated_plan_claims_no_bound():
    summary = plan_enterprise(case_of(PILLS), workers=1).summary
    assert (summary.status, summary.objective, summary.bound, summary.gap) == ("feasible", 900, None, None)


def test_the_rest_of_an_old_batch_spares_a_new_one():
    # The first batch ends on 25 March and keeps until 24 May, so 200 of it serve 7 May with one more batch.
    # The daily forecast for `a` gives the model buckets that are too long to see that.
    plan, figures = pills(
        settings={"start": "2027-03-01", "interval": "week", "intervals": 16},
        **TWO_PRODUCTS
        | {
            "materials": "material,shelf_life_days; a,40; b,60",
            "line_tasks": f"{TASKS}; plant,L,make-a,1000,120,300; plant,L,make-b,800,200,350",
            "stock": "site,material,quantity; plant,a,700",
            "demand": "site,material,date,quantity,until; shop,a,2027-03-01,7400,2027-05-31; "
            "shop,b,2027-03-26,600,; shop,b,2027-05-07,900,",
        },
    )
    assert sum(order.batches for order in plan.orders if order.task == "make-b") == 2
    assert figures["service_level"] == approx(1)
