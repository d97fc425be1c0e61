"""Short simulations of a company with a supplier, a plant, a depot abroad and weekly demand."""

import json
from datetime import datetime, timedelta

import pytest
from pytest import approx
from typer.testing import CliRunner

from cascade_cli.main import app
from cascade_planning import api
from cascade_planning.simulation.company.company import Company
from cascade_planning.simulation.company.luck import NOISE
from cascade_schemas.orders import Order
from paper import COMPANY, DATED, case_of, write_case
from systems import InProcess

CALM = dict.fromkeys(NOISE, 0)
QUICK = {"effort": 0.05, "workers": 1}
START = datetime(2027, 1, 1)
CHAIN = {
    "settings": DATED
    | {"start": "2027-01-01", "interval": "week", "intervals": 10, "intervals_per_period": 5},
    "sites": "site,kind,country; mine,supplier,AA; plant,primary,AA; depot,distribution,BB; shop,market,BB",
    "materials": "material,shelf_life_days,qc_days; ore,,1; pill,60,",
    "recipes": "task,material,ratio; press,ore,-2; press,pill,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost; plant,L,press,20,30,40",
    "lanes": "origin,destination,material,lead_days,freight_cost; "
    "mine,plant,ore,4,0.1; plant,depot,pill,2,0.5; depot,shop,pill,0,",
    "prices": "origin,destination,material,low,high; "
    "mine,plant,ore,1,; plant,depot,pill,8,12; depot,shop,pill,20,",
    "storage": "site,material,holding_cost; plant,ore,0.002; plant,pill,0.01; depot,pill,0.01",
    "stock": "site,material,quantity,unit_cost; depot,pill,70,10",
    "tax_rates": "country,rate; AA,0.1; BB,0.3",
    "duties": "importer,material,rate; BB,pill,0.05",
    "demand": "site,material,date,quantity"
    + "".join(f"; shop,pill,{START.date() + timedelta(5 + 7 * n)},30" for n in range(10)),
}


def test_with_no_noise_the_replans_realise_the_first_plan_and_the_goods_balance():
    case = case_of(CHAIN, settings=CALM)
    figures = api.simulate(case, days=70, policies=["cascade"], **QUICK).figures
    planned = api.plan_enterprise(case, **QUICK).summary.figures
    assert figures["profit"] == approx(planned["profit"], rel=0.01) == figures["first_plan_profit"]
    assert (
        figures["service_level"],
        figures["largest_stock_error"],
        figures["orders_changed_per_replan"],
    ) == (1, 0, 0)


def test_with_noise_the_ledger_still_has_the_goods_that_are_there():
    case = case_of(CHAIN, settings={"batch_failures": 0.1, "breakdowns": 12, "late_purchases": 0.3})
    result = api.simulate(case, days=56, seed=1, **QUICK)
    assert [each["largest_stock_error"] for each in result.policies.values()] == [0, 0, 0]
    assert result.policies["cascade"]["write_offs"] > 0 == result.policies["foresight"]["write_offs"]
    assert result.policies["foresight"]["service_level"] == 1
    # 4 days times ln(0.3 / 0.01).
    assert (result.purchase_margin_days, result.safety_stocks[0].site) == (13.6, "depot")


def test_the_same_seed_gives_the_same_year_and_another_seed_another():
    def run(seed):
        return api.simulate(case_of(CHAIN), days=28, policies=["mrp"], seed=seed, **QUICK).steps

    assert run(1) == run(1) != run(2)


def test_mrp_serves_steady_demand_and_a_short_horizon_rolls():
    case = case_of(CHAIN, settings=CALM | {"intervals": 5})
    result = api.simulate(case, days=70, policies=["mrp", "cascade"], **QUICK)
    assert [each["service_level"] for each in result.policies.values()] == [1, 1]


def order(kind, origin, destination, material, hour, **more):
    times = {"start": START + timedelta(hours=hour), "end": START + timedelta(hours=hour)}
    lane = {"origin": origin, "destination": destination, "material": material}
    return Order(order=kind, kind=kind, quantity=10, **lane, **times, **more)


def test_the_company_waits_for_goods_and_books_what_it_sells():
    lanes = "origin,destination,material,lead_days; mine,plant,ore,1; plant,shop,pill,"
    case = case_of(
        COMPANY,
        settings=DATED | CALM | {"unmet_demand": "backlog"},
        lanes=lanes,
        tax_rates="country,rate; AA,0.5",
    )
    company, end = Company(case, 0, START + timedelta(10)), START + timedelta(10)
    make = order("make", "plant", "plant", "pill", 0, line="L", task="press", batches=2)
    reports = company.run([order("buy", "mine", "plant", "ore", 0), make], (), end)
    # The ore is for one batch, which ends at hour 124. The order was due at 120.
    assert [row.time for row in reports.finished_batches] == [START + timedelta(hours=124)]
    assert company.figures() == {"profit": 35, "service_level": 0, "write_offs": 0, "inventory_value": 0}


def test_a_history_is_the_real_demand(tmp_path):
    history = tmp_path / "sold.csv"
    history.write_text("Site;Material;Date;Quantity\nshop;pill;2027-01-04;5\nshop;pill;2027-01-14;7,5\n")
    case = case_of(CHAIN, settings=CALM, storage=None, tax_rates="country,rate; AA,0; BB,0")
    result = api.simulate(case, days=14, policies=["mrp"], history=history, **QUICK)
    assert (result.figures["service_level"], result.figures["profit"]) == (1, approx(12.5 * (20 - 10)))
    history.write_text("site,material,date,quantity\nshop,pils,2027-01-04,5\n")
    with pytest.raises(api.InputError, match=r"sold\.csv.*row 2.*pils"):
        api.simulate(case, history=history)


def test_the_command_writes_its_figures_and_overwrites_only_a_simulation(tmp_path):
    folder, out = write_case(tmp_path / "case", CHAIN), tmp_path / "out"
    arguments = [
        "simulate",
        str(folder),
        "--days",
        "14",
        "--policy",
        "mrp",
        "--effort",
        "0.05",
        "--workers",
        "1",
    ]
    for _ in range(2):
        result = CliRunner().invoke(app, [*arguments, "--out", str(out)])
        assert (result.exit_code, "Service level" in result.stdout) == (0, True)
    assert {"profit", "service_level"} <= json.loads((out / "summary.json").read_text())["figures"].keys()
    (folder / "summary.json").write_text("mine")
    assert CliRunner().invoke(app, [*arguments, "--out", str(folder)]).exit_code == 2
    assert "did you mean" in CliRunner().invoke(app, [*arguments, "--policy", "cascad"]).output


def test_the_services_run_the_company_through_a_restart(tmp_path):
    system = InProcess(tmp_path)
    settings = {"assume_as_planned": "no", "open_days": 7, "forecast_error": 0}
    system.case = write_case(tmp_path / "chain", CHAIN, settings=settings)
    company = Company(api.read_case(system.case), 0, START + timedelta(35))
    system.start()
    try:
        manifest = system.settled()
        for week in range(1, 6):
            now = START + timedelta(7 * week)
            news = company.run([Order(**row) for row in system.get("/api/orders")], (), now).model_dump(
                mode="json"
            )
            if week == 3:
                system.stop()
                system.start()
            system.update("actuals", {"tables": {name: rows for name, rows in news.items() if rows}})
            manifest = system.update(
                "master", {"tables": {"settings": [{"key": "now", "value": now.isoformat()}]}}
            )
            stock = system.get("/api/plans/latest/enterprise")["case"]["stock"]
            for place, quantity in company.on_hand().items():
                rows = [
                    row for row in stock if (row["site"], row["material"]) == place and not row["arrives"]
                ]
                assert sum(row["quantity"] for row in rows) == approx(quantity, abs=1e-6)
    finally:
        system.stop()
    assert manifest["standing"]["closed"] > START.isoformat()
    assert manifest["standing"]["service_level"] == approx(company.figures()["service_level"])
