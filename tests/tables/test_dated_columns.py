"""The columns and tables of format 2 in a case's files, and what a format 1 case makes of them."""

from datetime import date

import pytest

from cascade_planning.api import InputError, check_case, plan_enterprise, read_case, write_case
from cascade_planning.io.cases.convert import convert
from paper import COMPANY, DATED, case_of, cells
from paper import write_case as write_tables

DEMAND = "site,material,date,quantity"
PRICES = "origin,destination,material,low,{}; mine,plant,ore,1,{}; plant,shop,pill,10,"
ORDERS = "order,kind,origin,destination,material,quantity,start,end"
ALL_OF_FORMAT_2 = {
    "demand": f"{DEMAND},order,until,priority; shop,pill,2027-01-05,10,SO-1,,1; "
    "shop,pill,2027-01-06,10,,2027-01-09,",
    "prices": PRICES.format("valid_to", "2027-06-30"),
    "storage": "site,material,safety_days; plant,pill,3",
    "stock": "site,material,quantity,unit_cost; plant,ore,5,1.5",
    "downtime": "site,equipment,start,hours,cost; plant,L,2027-01-02,1,40",
    "outsourcing": "site,material,cost; plant,pill,9",
    "storage_limits": "site,material,valid_from,capacity; plant,pill,2027-01-04,50",
    "batch_limits": "site,line,task,valid_to,max_batches; plant,L,press,2027-01-04,1",
    "outsourcing_limits": "site,material,capacity; plant,pill,5",
    "last_orders": f"{ORDERS}; B1,buy,,plant,pill,5,2027-01-01,2027-01-01",
}
IN_FORMAT_1 = {
    "demand": f"{DEMAND}; shop,pill,2027-01-05,10; shop,pill,2027-01-06,10",
    "storage": "site,material; plant,pill",
    "stock": "site,material,quantity; plant,ore,5",
    "downtime": "site,equipment,start,hours; plant,L,2027-01-02,1",
    "outsourcing": ALL_OF_FORMAT_2["outsourcing"],
}


def dated(**changes):
    return case_of(COMPANY, settings=DATED, **changes)


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_a_format_2_case_is_read_whole_and_written_back(tmp_path, name):
    case = case_of(COMPANY, settings=DATED | {"service_first": "no"}, **ALL_OF_FORMAT_2)
    assert cells(case.demand, "order", "until", "priority") == [
        ("SO-1", None, 1),
        ("", date(2027, 1, 9), None),
    ]
    assert (case.stock[0].unit_cost, case.last_orders[0].origin, case.settings.service_first) == (
        1.5,
        "",
        False,
    )
    write_case(case, tmp_path / name)
    assert (read_case(tmp_path / name), check_case(tmp_path / name)) == (case, [])


def test_format_1_reads_none_of_it_and_says_so_of_each(tmp_path):
    write_tables(tmp_path, COMPANY, settings={"service_first": "no"}, **ALL_OF_FORMAT_2)
    assert read_case(tmp_path) == case_of(COMPANY, **IN_FORMAT_1)
    faults = check_case(tmp_path)
    assert all(fault.warning and "needs the setting format_version 2" in fault.cause for fault in faults)
    assert {fault.column or fault.file for fault in faults} == {
        *("order", "until", "priority", "valid_to", "safety_days", "unit_cost", "cost", "key"),
        *("storage_limits.csv", "batch_limits.csv", "outsourcing_limits.csv", "last_orders.csv"),
    }


def test_format_1_does_not_look_at_the_cells_and_convert_carries_them_over(tmp_path):
    demand = f"{DEMAND},Priority,Order No.; shop,pill,2027-01-05,10,high,7"
    source = write_tables(tmp_path / "case", COMPANY, demand=demand, batch_limits="mine,own; 1,2")
    assert sum("format_version 2" in fault.cause for fault in check_case(source)) == 3
    convert(source, tmp_path / "copy")
    assert read_case(tmp_path / "copy") == case_of(COMPANY)
    assert (tmp_path / "copy" / "demand.csv").read_text().split(",", 5)[5].startswith("Priority,Order No.\n")
    assert (tmp_path / "copy" / "batch_limits.csv").read_text() == "mine,own\n1,2\n"


def test_a_format_1_case_built_in_memory_may_not_use_format_2():
    case = dated(prices=ALL_OF_FORMAT_2["prices"])
    with pytest.raises(InputError, match="row 2, column valid_to: needs the setting format_version 2"):
        plan_enterprise(case.model_copy(update={"settings": case_of(COMPANY).settings}))


@pytest.mark.parametrize("heading", ["Order", "Order No.", "order id", "Sales Order"])
def test_orders_may_share_a_place_and_a_date(heading):
    case = dated(demand=f"{DEMAND},{heading}; shop,pill,2027-01-05,4,007; shop,pill,2027-01-05,6,7")
    assert cells(case.demand, "order", "quantity") == [("007", 4), ("7", 6)]


@pytest.mark.parametrize(
    ("heading", "cell", "last_day"),
    [
        ("Valid To", "2027-02", date(2027, 2, 28)),
        ("valid until", "2027-W05", date(2027, 2, 7)),
        ("Effective-To", "2027-02-10 23:59:59", date(2027, 2, 10)),
        ("valid_to", "31.12.9999", date.max),
    ],
)
def test_a_last_day_is_the_end_of_what_it_names(heading, cell, last_day):
    assert dated(prices=PRICES.format(heading, cell)).prices[0].valid_to == last_day


def test_a_unit_cost_is_converted_with_its_quantity():
    stock = "site,material,quantity,unit_cost,unit; plant,ore,2,3000,t"
    case = dated(materials="material,unit; ore,kg; pill,kg", stock=stock)
    assert cells(case.stock, "quantity", "unit_cost") == [(2000, 3)]


@pytest.mark.parametrize(
    ("changes", "column", "cause"),
    [
        (
            {"demand": f"{DEMAND},order; shop,pill,2027-01-05,4,A; shop,pill,2027-01-06,6,A"},
            "order",
            "duplicate of row 2: both have material pill, order A",
        ),
        ({"demand": f"{DEMAND},until; shop,pill,2027-01-05,4,2027-01-04"}, "until", "is before the date"),
        ({"demand": f"{DEMAND},until; shop,pill,2027-01-05,4,9999-12-31"}, "until", "over 100 years"),
        ({"demand": f"{DEMAND},priority; shop,pill,2027-01-05,4,high"}, "priority", "not a number"),
        (
            {"storage_limits": "site,material,valid_from,valid_to; plant,pill,2027-01-04,2027-01-03"},
            "valid_to",
            "is before valid_from",
        ),
        ({"batch_limits": "site,line,task,max_batches; plant,M,press,1"}, "line", "no line 'M'"),
        ({"outsourcing_limits": "site,material,capacity; plant,pill,1"}, "material", "no contractor"),
    ],
)
def test_a_fault_is_named_once_with_its_place_and_cause(tmp_path, changes, column, cause):
    (fault,) = check_case(write_tables(tmp_path, COMPANY, settings=DATED, **changes))
    assert (fault.warning, fault.column) == (False, column)
    assert cause in fault.cause
