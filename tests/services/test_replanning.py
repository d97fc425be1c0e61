"""Replans, with a list for a log and a number for a clock."""

import json

import pytest
from pytest import approx

from bench import Bench
from cascade_schemas.events import EnterprisePlanned, Manifest, TargetsIssued
from cascade_schemas.targets import SiteTargets
from feedback_cases import CHAIN, SLOW_UNIT, TWO_PRODUCTS
from systems import TWO_PLANTS, order

SITES = ("disaggregator", "campaigns", "scheduler", "publisher")
# A second mine delivers as the interval opens, but at a price that does not pay.
TWO_MINES = CHAIN | {
    "sites": CHAIN["sites"] + "; quarry,supplier,AA",
    "lanes": CHAIN["lanes"] + "; quarry,plant,ore,0.1",
    "prices": CHAIN["prices"] + "; quarry,plant,ore,50",
}


def changes(event):
    return [(c["site"], c["interval"], c["before"], c["after"]) for c in event["changes"]["batches"]]


def profit_as_run(bench):
    network = bench.latest(Manifest).network
    assert network["target_attainment"] == 1
    return network["executable_profit"]


def test_a_repair_with_no_effort_to_spare_still_answers_the_change(tmp_path):
    bench = Bench(tmp_path, quick_seconds=1e-6).settle()
    bench.send("demand", order(170))
    assert [changes(event) for event in bench.step()] == [[("north", 3, 1, 17)]]


def test_a_gain_far_from_the_change_is_made_in_the_end(tmp_path):
    bench = Bench(tmp_path, quick_seconds=1e-6)
    bench.update("demand", [order(10, "gel")[0] | {"date": "2027-02-25"}])
    # Gel no longer pays for its batches, in intervals 3 and 6.
    bench.send("prices", [{"origin": "south", "destination": "shop", "material": "gel", "low": 1}])
    bench.update("demand", [order(10)[0] | {"date": "2027-01-05"}])
    made = bench.latest(EnterprisePlanned).plan.production
    assert [(row.site, row.interval, row.batches) for row in made] == [("north", 1, 1), ("north", 3, 1)]


def test_a_full_search_waits_for_the_sites_and_gives_way_to_new_facts(tmp_path):
    bench = Bench(tmp_path, TWO_PRODUCTS).settle()
    # The limits that this lapses leave the repair with no bound.
    bench.send("demand", [{"site": "shop", "material": "pill", "date": "2027-01-05", "quantity": 0}])
    bench.step("enterprise")
    assert bench.task("enterprise") is None
    search = bench.settle(*SITES).task("enterprise")
    assert (search.name, search.obsolete()) == ("reoptimising", False)
    bench.send("tax", [{"country": "AA", "rate": 0.1}])
    assert (search.obsolete(), bench.task("enterprise").name) == (True, "replanning")


@pytest.mark.parametrize(
    ("case", "table", "row", "before", "after"),
    [
        (CHAIN, "lanes", "origin,destination,material,lead_days\nmine,plant,ore,0.1", 70, 140),
        (TWO_MINES, "prices", "origin,destination,material,low\nquarry,plant,ore,0.5", 70, 150),
        (TWO_PRODUCTS, "resources", "site,resource,capacity\nplant,crew,2", 160, 160 + 80),
        (TWO_PRODUCTS, "demand", "site,material,date,quantity\nshop,pill,2027-01-05,0", 160, 80),
        (SLOW_UNIT, "unit_tasks", "site,unit,task,fixed_hours,max_batch\nplant,U,press,50,10", 80, 160),
    ],
    ids=["a shorter lead time", "a nearer supplier", "a second crew", "the crew is freed", "a faster unit"],
)
def test_a_sites_limits_lapse_with_the_facts_that_caused_them(tmp_path, case, table, row, before, after):
    bench = Bench(tmp_path, case).settle()
    assert bench.latest(EnterprisePlanned).case.line_limits
    assert profit_as_run(bench) == approx(before)
    assert profit_as_run(bench.update("master", {"tables": {table: row}})) == approx(after)


def test_limits_outlast_facts_that_have_nothing_to_do_with_them(tmp_path):
    bench = Bench(tmp_path, CHAIN).settle()
    before = bench.latest(EnterprisePlanned)
    after = bench.update("tax", [{"country": "AA", "rate": 0.5}]).latest(EnterprisePlanned)
    assert (after.version, after.round) == (before.version + 1, 0)
    assert after.case.line_limits == before.case.line_limits != ()


def test_the_present_moving_on_lapses_only_the_limits_of_its_own_interval(tmp_path):
    bench = Bench(tmp_path, CHAIN).settle()
    bench.send("actuals", [{"site": "plant", "material": "ore", "time": "2027-01-02", "quantity": 0}])
    (repaired,) = bench.step()
    assert [row["interval"] for row in repaired["case"]["line_limits"]] == [2, 3]


def test_a_site_that_leaves_the_case_is_told_once_that_it_has_nothing_to_do(tmp_path):
    bench = Bench(tmp_path).settle()
    tables = {"demand": order(10)}
    for table in ("sites", "line_tasks", "storage", "lanes", "prices"):
        tables[table] = "\n".join(row for row in TWO_PLANTS[table].split("; ") if "south" not in row)
    bench.update("master", {"tables": tables, "replace": True})
    told = bench.latest(TargetsIssued, "south")
    assert (told.targets, list(bench.latest(Manifest).sites)) == (SiteTargets(), ["north"])
    assert bench.update("demand", order(30)).latest(TargetsIssued, "south") == told


def test_a_fact_from_another_writer_is_read_whatever_the_order_of_its_fields(tmp_path):
    bench, fresh = Bench(tmp_path), Bench(tmp_path).enterprise.facts
    bench.send("demand", [*order(7), *order(8, "gel")])
    for record in bench.log[-3:]:
        fresh.see(record._replace(value=json.dumps(json.loads(record.value), sort_keys=True).encode()))
    assert [row.quantity for row in fresh.rows("demand")] == [7, 8]
