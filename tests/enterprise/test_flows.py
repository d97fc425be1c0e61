import pytest
from pytest import approx

from paper import cells, enterprise

PLENTY = "site,material,date,quantity; shop,pill,2027-01-05,100"
LINE = "site,line,task,batch_size,cycle_hours,batch_cost"


def batches(outcome):
    return cells(outcome.plan.production, "interval", "batches")


def test_only_whole_batches_fit_the_interval():
    assert batches(enterprise(demand=PLENTY)) == [(1, 2)]


def test_half_a_batch_of_demand_takes_a_whole_batch():
    outcome = enterprise(demand="site,material,date,quantity; shop,pill,2027-01-05,5")
    assert outcome.summary.objective == approx(50 - 30)
    assert cells(outcome.plan.stock, "material", "quantity") == [("pill", 5)]


def test_each_interval_loses_its_overlap_with_downtime_and_overlaps_count_once():
    # Hours 192 to 264 are down: 48 of interval 1, leaving one batch, and 24 of interval 2, leaving two.
    outcome = enterprise(
        settings={"intervals": 2},
        downtime="site,equipment,kind,start,hours; plant,L,maintenance,2027-01-09,72; "
        "plant,L,trial,2027-01-11,24",
        demand="site,material,date,quantity; shop,pill,2027-01-15,100",
    )
    assert batches(outcome) == [(1, 1), (2, 2)]


def test_batches_slow_down_as_far_as_the_hours_allow():
    # Two batches share 240 hours, so each takes 120: 40% of the way from a cost of 20 to one of 10.
    outcome = enterprise(
        line_tasks=f"{LINE},slow_cycle_hours,slow_batch_cost; plant,L,press,10,100,20,150,10", demand=PLENTY
    )
    assert cells(outcome.plan.production, "hours", "cost") == [(approx(240), approx(2 * 16))]


def test_a_batch_slows_no_further_than_its_slow_cycle():
    outcome = enterprise(
        line_tasks=f"{LINE},slow_cycle_hours,slow_batch_cost; plant,L,press,10,100,20,150,10"
    )
    assert cells(outcome.plan.production, "hours", "cost") == [(approx(150), approx(10))]


def test_idle_hours_are_charged_even_on_a_line_with_no_tasks():
    outcome = enterprise(lines="site,line,idle_cost; plant,L,0.1; plant,spare,0.01")
    assert outcome.summary.objective == approx(70 - 140 * 0.1 - 240 * 0.01)


def test_max_batches_limits_an_interval():
    assert batches(
        enterprise(line_tasks=f"{LINE},max_batches; plant,L,press,10,100,20,1", demand=PLENTY)
    ) == [(1, 1)]


def test_a_lane_carries_no_more_than_its_capacity():
    lanes = "origin,destination,material,capacity; mine,plant,ore,19; plant,shop,pill,"
    assert batches(enterprise(lanes=lanes, demand=PLENTY)) == [(1, 1)]


def test_a_lead_time_is_rounded_up_to_whole_intervals():
    # Ore sent at the end of interval 1 takes 11 days, and so counts in interval 3.
    outcome = enterprise(
        settings={"intervals": 3},
        lanes="origin,destination,material,lead_days; mine,plant,ore,11; plant,shop,pill,0",
        demand="site,material,date,quantity; shop,pill,2027-01-25,100",
    )
    assert batches(outcome) == [(3, 2)]


def test_goods_in_transit_count_from_the_interval_of_their_arrival():
    outcome = enterprise(
        settings={"intervals": 2, "unmet_demand": "backlog"},
        line_tasks=None,
        stock="site,material,quantity,arrives; plant,pill,10,2027-01-12",
        demand="site,material,date,quantity,penalty; shop,pill,2027-01-05,10,1",
    )
    assert cells(outcome.plan.shortfalls, "interval", "quantity") == [(1, 10)]
    assert outcome.summary.objective == approx(100 - 10)


@pytest.mark.parametrize(("policy", "objective"), [("lose", 140 - 30), ("backlog", 280 - 30 - 10)])
def test_unmet_demand_is_lost_or_waits(policy, objective):
    outcome = enterprise(
        settings={"intervals": 2, "unmet_demand": policy},
        demand="site,material,date,quantity,penalty; shop,pill,2027-01-05,50,1",
    )
    assert outcome.summary.objective == approx(objective)
    assert outcome.summary.figures["service_level"] == approx(20 / 50)


def test_the_dearer_of_two_orders_is_served_first():
    demand = "site,material,date,quantity,penalty; shop,pill,2027-01-04,15,1; shop,pill,2027-01-05,15,5"
    assert enterprise(demand=demand).summary.objective == approx(140 - 10 * 1)


@pytest.mark.parametrize(("life", "sold"), [("", 60), ("29", 40), ("30", 60), ("5", 20)])
def test_shelf_life_limits_how_far_ahead_a_lot_is_made(life, sold):
    outcome = enterprise(
        settings={"intervals": 3},
        materials=f"material,shelf_life_days; ore,; pill,{life}",
        demand="site,material,date,quantity; shop,pill,2027-01-25,100",
    )
    assert outcome.summary.objective == approx(7 * sold)


def test_a_lane_takes_only_lots_with_enough_life_left():
    # Lots last three intervals, and must have one to spare on arrival in interval 3: those of 2 and 3 do.
    outcome = enterprise(
        settings={"intervals": 3},
        materials="material,shelf_life_days; ore,; pill,30",
        lanes="origin,destination,material,min_life_days; mine,plant,ore,; plant,shop,pill,10",
        demand="site,material,date,quantity; shop,pill,2027-01-25,100",
    )
    assert batches(outcome) == [(2, 2), (3, 2)]


@pytest.mark.parametrize(("life", "made_in"), [(58, [2]), (59, [1, 2])])
def test_calendar_months_use_real_dates(life, made_in):
    # January and February 2027 have 59 days between them.
    outcome = enterprise(
        settings={"interval": "month", "intervals": 2},
        materials=f"material,shelf_life_days; ore,; pill,{life}",
        demand="site,material,date,quantity; shop,pill,2027-02-28,1000",
    )
    assert batches(outcome) == [(month, {1: 7, 2: 6}[month]) for month in made_in]


def test_storage_limits_what_is_made_ahead_and_holding_is_charged_by_the_day():
    outcome = enterprise(
        settings={"intervals": 2},
        storage="site,material,capacity,holding_cost; plant,pill,15,0.1",
        demand="site,material,date,quantity; shop,pill,2027-01-15,100",
    )
    assert batches(outcome) == [(1, 1), (2, 2)]
    assert outcome.summary.objective == approx(3 * 70 - 10 * 10 * 0.1)


@pytest.mark.parametrize(("penalty", "objective"), [(0.2, 70 - 10 * 10 * 0.2), (0.4, 70 - 30)])
def test_safety_stock_is_made_when_its_penalty_outweighs_a_batch(penalty, objective):
    storage = f"site,material,safety_stock,safety_penalty; plant,pill,10,{penalty}"
    assert enterprise(storage=storage).summary.objective == approx(objective)


def test_network_safety_stock_counts_a_precursor_as_product_equivalents():
    # Two ore make a pill, so 20 ore at 1 each stand for the 10 pills, and are cheaper than making them.
    outcome = enterprise(
        recipes="task,material,ratio; press,ore,-2; press,pill,1",
        network_safety_stock="material,safety_stock,safety_penalty; pill,10,1",
    )
    assert cells(outcome.plan.network_cover, "material", "quantity") == [("ore", approx(20))]
    assert outcome.summary.objective == approx(100 - 20 - 20 - 20)


def test_a_shared_precursor_does_not_count_twice():
    outcome = enterprise(
        materials="material; ore; pill; gel",
        recipes="task,material,ratio; press,ore,-1; press,pill,1; melt,ore,-1; melt,gel,1",
        line_tasks=f"{LINE}; plant,L,press,10,100,20; plant,L,melt,10,100,20",
        network_safety_stock="material,safety_stock,safety_penalty; pill,10,1; gel,10,1",
    )
    assert cells(outcome.plan.stock, "material", "quantity") == [("ore", approx(20))]


def test_a_material_on_demand_needs_no_supplier():
    outcome = enterprise(storage="site,material,on_demand; plant,ore,yes")
    assert outcome.summary.objective == approx(100 - 20)
