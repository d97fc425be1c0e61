"""The services on format 2 cases, with a list for a log and a number for a clock."""

from datetime import datetime

from pytest import approx

from bench import Bench
from cascade_planning.api import plan_case, read_case
from cascade_schemas.events import EnterprisePlanned, Manifest, OrdersIssued
from feedback_cases import CHAIN, SLOW_UNIT, with_settings
from paper import DATED, cells, write_case
from same_plan import assert_written_once_and_in_order, of_a_case_plan, of_a_scenario, of_the_services
from systems import InProcess

TWO_ORDERS = with_settings(CHAIN, **DATED) | {
    "demand": "site,material,date,quantity,order; shop,pill,2027-01-14,10,A; shop,pill,2027-01-28,10,B",
    "storage": "site,material,holding_cost; plant,ore,0.01; plant,pill,0.1; depot,pill,0.1",
    "materials": "material; ore; pill; chalk",
}
# The line could end a batch at 100 and at 200. Its unit needs 120 hours for each.
LAGGING = with_settings(SLOW_UNIT, **DATED, schedule_hours=230) | {
    "demand": "site,material,date,quantity; shop,pill,2027-01-09,20"
}


def tick(day):
    return [{"site": "plant", "material": "chalk", "time": f"2027-01-{day}", "quantity": 0}]


def test_a_delay_gives_the_command_and_the_services_one_plan_and_lapses_with_its_cause(tmp_path):
    bench = Bench(tmp_path, LAGGING)
    command = plan_case(read_case(bench.folder), effort=bench.options.effort, workers=1)
    expected = of_a_case_plan(command)
    assert expected["rounds"] >= 1 and expected["as run"] == (approx(80), 1)
    assert command.sites["plant"].schedule.plan.unscheduled == ()
    assert of_the_services(bench.settle()) == expected
    assert bench.latest(OrdersIssued).orders == command.orders
    assert_written_once_and_in_order(bench)

    faster = "site,unit,task,fixed_hours,max_batch\nplant,U,press,50,10"
    bench.update("master", {"tables": {"unit_tasks": faster}})
    assert (of_the_services(bench)["limits"], of_the_services(bench)["as run"]) == ((), (approx(160), 1))


def test_as_time_passes_the_orders_that_are_left_stay_as_they_were(tmp_path):
    bench = Bench(tmp_path, TWO_ORDERS).settle()
    first = bench.latest(OrdersIssued).orders
    assert cells([row for row in first if row.kind == "deliver"], "customer_order") == [("A",), ("B",)]
    for day in ("08", "16"):
        bench.update("actuals", tick(day))
        left = [row for row in first if row.start >= datetime(2027, 1, int(day))]
        assert cells(bench.latest(OrdersIssued).orders, "order", "start") == cells(left, "order", "start")
        manifest = bench.latest(Manifest)
        assert (manifest.changes.batches, manifest.changes.shipments) == ((), 0)
        assert manifest.network["executable_service_level"] == 1
    assert cells(bench.latest(EnterprisePlanned).case.demand, "order") == [("B",)]


def test_a_scenario_foresees_a_replan_for_a_new_order(tmp_path):
    bench = Bench(tmp_path, TWO_ORDERS).update("actuals", tick("08"))
    more = [{"site": "shop", "material": "pill", "date": "2027-01-29", "quantity": 10, "order": "C"}]
    foreseen = of_a_scenario(bench, demand=more)
    assert of_the_services(bench.update("demand", more)) == foreseen
    assert "C" in {row.customer_order for row in bench.latest(OrdersIssued).orders}


def test_a_running_case_moves_to_format_2_and_only_then_has_orders(tmp_path):
    bench = Bench(tmp_path, CHAIN).settle()
    assert not any(name in record.value for record in bench.log for name in (b'"orders"', b'"service"'))
    bench.update("master", {"tables": {"settings": "key,value\nformat_version,2"}})
    # Ore no longer waits for an interval's end, so the site's limits go and both batches are made.
    assert bench.latest(EnterprisePlanned).case.line_limits == ()
    assert bench.latest(Manifest).network["executable_profit"] == approx(140)
    assert sum(row.batches or 0 for row in bench.latest(OrdersIssued).orders) == 2


def test_the_orders_are_served_with_filters(tmp_path):
    system = InProcess(tmp_path)
    system.case = write_case(tmp_path / "dated", TWO_ORDERS)
    system.start()
    try:
        system.settled()
        assert system.get("/api/orders") == system.events("plans.enterprise", "orders")[-1]["orders"]
        assert {row["kind"] for row in system.get("/api/orders?site=depot")} == {"move", "deliver"}
        assert {row["kind"] for row in system.get("/api/orders?material=ore")} == {"buy"}
        for days, customer in (("since=2027-01-15", "B"), ("until=2027-01-14", "A")):
            assert [row["customer_order"] for row in system.get(f"/api/orders?kind=deliver&{days}")] == [
                customer
            ]
        assert system.http.get("/api/orders?kind=sell").status_code == 422
        assert "cascade_plan_executable_profit" in system.http.get("/metrics").text
    finally:
        system.stop()
