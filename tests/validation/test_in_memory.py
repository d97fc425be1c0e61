"""What a program changes with `model_copy` is checked by every function that it is passed to."""

import inspect
from dataclasses import replace
from datetime import date, datetime

import pytest
from pytest import approx

from cascade_planning import api
from cascade_planning.io.validation import checked_case
from cascade_schemas.enterprise import EnterprisePlan
from paper import COMPANY, case_of, spoiled

CASE = case_of(COMPANY)
TAKE_A_CASE = [
    name
    for name in api.__all__
    if inspect.isfunction(getattr(api, name)) and "case" in inspect.signature(getattr(api, name)).parameters
]


def changed(**tables):
    return CASE.model_copy(update=tables)


def with_settings(**settings):
    return changed(settings=CASE.settings.model_copy(update=settings))


def places(call, *arguments, **options):
    with pytest.raises(api.InputError) as raised:
        call(*arguments, **options)
    return [(fault.file, fault.row, fault.column) for fault in raised.value.faults]


@pytest.fixture(scope="module")
def outcome():
    return api.plan_enterprise(CASE, method="milp", workers=1)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (spoiled(CASE, "tax_rates", rate=21), "tax_rates.csv, row 2, column rate: 21 is over 100%"),
        (spoiled(CASE, "line_tasks", yield_rate=95), "line_tasks.csv, row 2, column yield_rate: 95 should"),
        (spoiled(CASE, "lanes", 1, freight_cost=-1), "lanes.csv, row 3, column freight_cost: -1 should"),
        (spoiled(CASE, "demand", quantity=float("nan")), "demand.csv, row 2, column quantity: nan"),
        (spoiled(CASE, "demand", quantity=None), "demand.csv, row 2, column quantity: None"),
        (spoiled(CASE, "demand", quantty=5), "row 2, column quantty: .* did you mean 'quantity'"),
        (spoiled(CASE, "line_tasks", min_batches=1.5), "line_tasks.csv, row 2, column min_batches"),
        (with_settings(discount_rate=8), "settings.csv, column discount_rate: 8 should"),
        (with_settings(intervalls=2), "settings.csv, column intervalls: .* did you mean 'intervals'"),
        (changed(settings=None), "settings.csv: must be a Settings or a dict"),
        (changed(demnd=()), "demnd: is not a table of Case; did you mean 'demand'"),
        (changed(demand=[{"site": "shop", "material": "pill"}]), "row 2, column quantity: is missing"),
        (changed(demand=CASE.lanes), "demand.csv, row 2: must be a Demand or a dict, not a Lane"),
        (changed(demand=CASE.demand[0]), "demand.csv: must be a tuple or a list of rows, not a Demand"),
        (changed(demand=iter(CASE.demand)), "demand.csv: must be a tuple or a list"),
        (changed(demand=[{"material": "pill", "quantity": -1}] * 500), "is not checked from row 102 on"),
        ("examples/pharma", "Case: is needed"),
    ],
)
def test_a_bad_change_is_refused_with_its_place(case, message):
    with pytest.raises(api.InputError, match=message):
        api.plan_enterprise(case)


@pytest.mark.parametrize("name", TAKE_A_CASE)
def test_every_function_that_takes_a_case_checks_it(name, tmp_path):
    function = getattr(api, name)
    given = {"case": spoiled(CASE, "tax_rates", rate=21), "site": "plant", "plan": EnterprisePlan()}
    given |= {"material": "pill", "interval": 1, "folder": tmp_path, "target": tmp_path / "new"}
    given |= {"file": tmp_path / "model.lp", "last": tmp_path, "quantity": 1, "date": "2027-01-05"}
    needed = [p.name for p in inspect.signature(function).parameters.values() if p.default is p.empty]
    assert places(function, *(given[name] for name in needed)) == [("tax_rates.csv", 2, "rate")]
    assert len(TAKE_A_CASE) >= 9
    assert list(tmp_path.iterdir()) == []


def test_other_valid_spellings_are_converted_and_planned():
    case = spoiled(
        with_settings(interval="240 H", start="2027-01-01", intervals=1.0), "tax_rates", rate="0.5"
    )
    demand = [{"site": "shop", "material": "pill", "date": date(2027, 1, 5), "quantity": 20}]
    case = case.model_copy(update={"demand": demand, "lanes": list(case.lanes)})
    checked = checked_case(case)
    assert (checked.settings, checked.lanes) == (CASE.settings, CASE.lanes)
    assert checked.demand[0].date == datetime(2027, 1, 5)
    assert checked.lanes[0] is CASE.lanes[0], "a valid row is not copied"
    # Two batches earn 70 each, and half of that goes in tax.
    assert api.plan_enterprise(case, method="milp", workers=1).summary.objective == approx(70)
    assert checked_case(changed(settings=vars(CASE.settings))) == CASE


@pytest.mark.parametrize(
    ("table", "changes"),
    [
        ("production_targets", {"batches": 1.5}),
        ("production_targets", {"batchs": 1}),
        ("production_targets", {"task": "grind"}),
        ("outbound", {"quantity": -1.0}),
        ("outbound", {"material": "pil"}),
        ("inbound", {"site": "shop"}),
    ],
)
def test_changed_targets_are_checked(outcome, table, changes):
    targets = spoiled(api.disaggregate(CASE, outcome.plan)["plant"], table, **changes)
    assert places(api.plan_campaigns, CASE, "plant", targets) == [(f"{table}.csv", 2, *changes)]


@pytest.mark.parametrize(
    ("table", "changes"),
    [
        ("production", {"batches": "many"}),
        ("production", {"batches": -1}),
        ("production", {"task": "grind"}),
        ("production", {"interval": 2}),
        ("shipments", {"destination": "mine"}),
    ],
)
def test_a_changed_plan_is_checked(outcome, table, changes):
    plan, place = spoiled(outcome.plan, table, **changes), [(f"{table}.csv", 2, *changes)]
    assert places(api.disaggregate, CASE, plan) == place
    assert places(api.trace_delivery, CASE, plan, "shop", "pill", 1) == place
    assert places(api.explain_shortfall, CASE, plan, "shop", "pill", 1) == place


def test_a_plan_with_a_bad_cell_is_not_written(outcome, tmp_path):
    bad = replace(outcome, plan=spoiled(outcome.plan, "production", bathces=2))
    for result in (bad, api.CasePlan(outcome.summary, bad)):
        assert places(api.write_plan, result, tmp_path) == [("production.csv", 2, "bathces")]
    assert list(tmp_path.iterdir()) == []
