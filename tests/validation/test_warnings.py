"""What `check` says of a sound case: what will disappoint, and what format 2 would change."""

import pytest

from cascade_planning.api import check_case
from cascade_planning.io.validation.format_changes import format_2_changes
from paper import BAKERY, COMPANY, DATED, case_of, write_case

DEMAND = "site,material,date,quantity"
LANES = "origin,destination,material"
PRICES = (
    "origin,destination,material,low,valid_from,valid_to,currency; plant,shop,pill,10,,,; mine,plant,ore,1"
)
NO_MINE = {
    "lanes": f"{LANES}; plant,shop,pill",
    "prices": "origin,destination,material,low; plant,shop,pill,10",
}
WITH_DEPOT = {
    "sites": COMPANY["sites"] + "; depot,distribution,AA",
    "lanes": COMPANY["lanes"] + "; plant,depot,pill",
    "tax_rates": None,
}
IN_BOTH_FORMATS = [
    ({"demand": None}, "demand.csv: is missing or has no quantities"),
    ({"demand": f"{DEMAND}; shop,pill,2027-01-05,0"}, "the plan will sell nothing"),
    ({"downtime": "site,equipment,start,hours; plant,L,2026-01-05,24"}, "outside the horizon (2027-01-01 to"),
    ({"shutdowns": "site,start,hours; plant,2027-01-11,1; plant,2028-01-01,1"}, "of the plan, like 1 more"),
    # 10 pills, of which 3 are in stock, need 7 of ore.
    (
        NO_MINE | {"stock": "site,material,quantity; plant,ore,6; plant,pill,3"},
        "nothing supplies ore but its stock: demand needs at least 7 of ore, and there is 6 of ore",
    ),
    (
        {
            "sites": WITH_DEPOT["sites"],
            "lanes": f"{LANES}; depot,plant,ore; plant,shop,pill",
            "prices": NO_MINE["prices"] + "; depot,plant,ore,1",
            "stock": "site,material,quantity; plant,pill,10",
        },
        "press can never run here: no stock, lane or task provides ore at depot",
    ),
    (
        {
            "materials": "material,shelf_life_days; ore,; pill,30",
            "lanes": f"{LANES},min_life_days; mine,plant,ore,; plant,shop,pill,31",
        },
        "pill keeps for 30 days",
    ),
    ({"materials": "material,shelf_life_days,qc_days; ore,,; pill,30,31"}, "expires in quarantine"),
    (
        {"line_tasks": "site,line,task,batch_size,cycle_hours; plant,L,press,10,241"},
        "no batch of press can finish",
    ),
]
BY_FORMAT = [
    ({"demand": f"{DEMAND}; shop,pill,2027-02-05,1"}, "is outside the horizon", None),
    ({"demand": f"{DEMAND}; shop,pill,2026-12-31,1"}, "is outside the horizon", "unmet_demand is lose"),
    (
        {"demand": f"{DEMAND}; shop,pill,2026-12-31,1", "settings": {"unmet_demand": "backlog"}},
        "is outside the horizon",
        None,
    ),
    ({"materials": "material,shelf_life_days; ore,; pill,5"}, "shorter than an interval", None),
    ({"lanes": f"{LANES},lead_days; mine,plant,ore,2; plant,shop,pill,0"}, "lets no ore reach plant", None),
    ({"storage": "site,material,safety_stock; plant,pill,5"}, "this safety stock is not held", None),
    ({"prices": f"{PRICES},,2027-01-07,"}, "format_version 2", "has no price from 2027-01-08 on"),
    (
        {"prices": f"{PRICES},,2027-01-03,; mine,plant,ore,2,2027-01-06,,"},
        "format_version 2",
        "has no price from 2027-01-04 to 2027-01-05",
    ),
    ({"prices": f"{PRICES},,2027-01-10,"}, "format_version 2", None),
]


def said(folder, version, settings=None, **changes):
    folder = write_case(
        folder / str(version), COMPANY, settings={"format_version": version, **(settings or {})}, **changes
    )
    return check_case(folder)


def assert_only_warning(faults, text):
    assert [(fault.warning, text in str(fault)) for fault in faults] == [(True, True)] if text else not faults


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("changes", "text"), IN_BOTH_FORMATS)
def test_what_will_disappoint_gets_one_warning(tmp_path, version, changes, text):
    assert_only_warning(said(tmp_path, version, **changes), text)


@pytest.mark.parametrize(("changes", "in_format_1", "in_format_2"), BY_FORMAT)
def test_a_warning_follows_the_rules_of_the_format(tmp_path, changes, in_format_1, in_format_2):
    assert_only_warning(said(tmp_path, 1, **changes), in_format_1)
    assert_only_warning(said(tmp_path, 2, **changes), in_format_2)


def test_stock_that_just_covers_the_demand_gets_no_warning(tmp_path):
    assert said(tmp_path, 2, **NO_MINE, stock="site,material,quantity; plant,ore,7; plant,pill,3") == []


def test_an_exchange_rate_that_runs_out_is_named(tmp_path):
    faults = said(
        tmp_path, 2, prices=f"{PRICES},,,USD", fx_rates="currency,rate,valid_to; USD,1.1,2027-01-02"
    )
    assert_only_warning(faults, "USD has no rate from 2027-01-03 on")


def test_a_company_in_one_country_needs_no_tax_rates_or_transfer_prices(tmp_path):
    assert said(tmp_path, 2, **WITH_DEPOT) == []
    assert {fault.file for fault in said(tmp_path, 1, **WITH_DEPOT)} == {"sites.csv", "lanes.csv"}


def test_nor_does_it_need_to_name_the_country(tmp_path):
    assert (
        said(tmp_path, 2, sites="site,kind; mine,supplier; plant,primary; shop,market", tax_rates=None) == []
    )


@pytest.mark.parametrize(
    ("changes", "causes"),
    [
        ({"sites": COMPANY["sites"] + "; depot,distribution,BB"}, ["no price for pill", "'AA'", "'BB'"]),
        ({"tax_rates": "country,rate; AB,0.2"}, ["no tax rate for 'AA'"] * 2),
        ({"prices": NO_MINE["prices"]}, ["no price for ore"]),
    ],
)
def test_a_second_country_a_misspelt_one_or_a_supplier_still_needs_its_row(tmp_path, changes, causes):
    faults = said(tmp_path, 2, **WITH_DEPOT | changes)
    assert [not f.warning and cause in f.cause for f, cause in zip(faults, causes, strict=True)] == [
        True
    ] * len(causes)


def test_format_2_is_explained_by_the_rows_that_it_touches():
    case = case_of(
        COMPANY,
        settings={"unmet_demand": "backlog"},
        demand=f"{DEMAND},penalty; shop,pill,2026-12-28,1,1; shop,pill,2027-01-05,1,1; "
        "shop,pill,2027-01-06,1,1; shop,pill,2027-01-10,1,; shop,pill,2027-03-01,1,1",
        lanes=f"{LANES},lead_days; mine,plant,ore,1; plant,shop,pill,0",
        duties="importer,material,valid_from,rate; AA,ore,2027-01-01,0; AA,ore,2027-01-04,1",
    )
    assert [change.split(" would ")[0] for change in format_2_changes(case)] == [
        "2 demand rows",
        "1 overdue demand row",
        "1 demand row beyond the horizon",
        "1 demand row with no penalty",
        "1 lane",
        "1 price, duty or exchange rate starting inside a period",
    ]


def test_nothing_is_said_where_nothing_would_change():
    at_the_end = case_of(COMPANY, demand=f"{DEMAND},penalty; shop,pill,2027-01-10,1,1")
    assert [
        format_2_changes(case) for case in (at_the_end, case_of(BAKERY), case_of(COMPANY, settings=DATED))
    ] == [[]] * 3
