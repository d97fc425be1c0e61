"""Orders that break one rule each, and a good format 2 plan spoiled cell by cell."""

from datetime import UTC, date, datetime, timedelta
from functools import cache

import pytest

from by_hand import TWO_TASKS, breaks, buy, deliver, lanes, make, move, passed, replayed, send
from cascade_planning.audit import audit_enterprise
from cascade_planning.audit.dated import rules as dated
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.orders import LastOrder
from ledgers import at, group
from paper import broken, spoiled

MOMENT = 1 / 1440
"""A minute, in days."""
STOCK = {"stock": "site,material,quantity; plant,ore,50; plant,pill,50; depot,pill,50"}
TESTED = {"materials": "material,qc_days; ore,2; pill,2"}
TASKS = (
    "site,line,task,batch_size,cycle_hours,processing_hours,min_batches,max_batches; plant,L,fill,10,24,,,"
)
CHANGEOVER = {"changeovers": "site,equipment,from_task,to_task,hours; plant,L,press,fill,12"}
LINES = "site,line,last_task,last_batches,last_start; plant,L,press,"
CREW = {
    "line_tasks": "site,line,task,batch_size,cycle_hours; plant,L,press,10,24; plant,M,fill,10,24",
    "resources": "site,resource,capacity; plant,crew,3",
    "resource_use": "site,equipment,task,resource,fixed; plant,L,press,crew,2; plant,M,fill,crew,2",
}
FIRM = "site,line,task,date,batches; plant,L,press,2027-01-02,1; plant,L,press,2027-01-12,2"
PRICES = "origin,destination,material,low,valid_to; plant,depot,pill,6,; depot,shop,pill,10,; "
CONTRACT = "site,material,cost,capacity,total; depot,pill,4,"


def pressing(processing="", least="", most=""):
    return TWO_TASKS | {"line_tasks": f"{TASKS}; plant,L,press,10,24,{processing},{least},{most}"}


def contracted(day, quantity):
    return send(day, "", "depot", "pill", quantity)


# The rule, the case's changes, orders that only just keep the rule, and orders that only just break it.
LIMITS = [
    ("no_negative_stock", {}, [buy(1, 10), make(1)], [buy(1 + MOMENT, 10), make(1)]),
    ("no_negative_stock", {}, [buy(0, 10), buy(1, 10), make(0, 2)], [buy(0, 10), buy(1, 9.9), make(0, 2)]),
    (
        "no_negative_stock",
        {},
        [buy(0, 10), make(0), move(1, 10)],
        [buy(0, 10), make(0), move(1 - MOMENT, 10)],
    ),
    (
        "no_negative_stock",
        {"lanes": lanes(mine="1.5,,,")},
        [buy(0, 10), make(1.5)],
        [buy(0, 10), make(1.5 - MOMENT)],
    ),
    ("quality_control", TESTED, [buy(0, 10), make(2)], [buy(0, 10), make(2 - MOMENT)]),
    (
        "quality_control",
        TESTED | {"stock": "site,material,quantity; plant,ore,10"},
        [make(0), move(3, 10), deliver(4, 10)],
        [make(0), move(3 - MOMENT, 10)],
    ),
    (
        "shelf_life",
        {"materials": "material,shelf_life_days; ore,2; pill,"},
        [buy(0, 10), make(2)],
        [buy(0, 10), make(2 + MOMENT)],
    ),
    (
        "shelf_life",
        {"stock": "site,material,quantity,expires; plant,pill,5,2027-01-10", "lanes": lanes(plant="2,,5,")},
        [move(3, 5, expires=10)],
        [move(3 + MOMENT, 5)],
    ),
    (
        "shelf_life",
        {"stock": "site,material,quantity,expires; plant,pill,5,2027-01-10"},
        [move(3, 5, expires=10)],
        [move(3, 5, expires=11)],
    ),
    (
        "shelf_life",
        {"materials": "material,shelf_life_days; ore,6; pill,", "lanes": lanes(mine="2,,5,")},
        [],
        [buy(0, 10)],
    ),
    ("closing_stock", {"storage": "site,material,closing_stock; plant,ore,5"}, [buy(30, 5)], [buy(30, 4)]),
    (
        "lane_capacity",
        {"lanes": lanes(mine="5,10,,")},
        [buy(1, 10), buy(10 + MOMENT, 10)],
        [buy(1, 10), buy(10, 1)],
    ),
    (
        "price_on_arrival",
        {"lanes": lanes(mine="2,,,"), "prices": PRICES + "mine,plant,ore,1,2027-01-05"},
        [buy(3 - MOMENT, 10)],
        [buy(3, 10)],
    ),
    ("minimum_order", {"lanes": lanes(mine=",,,8")}, [buy(1, 8)], [buy(1, 8), buy(1, 7)]),
    ("contractor_limit", {"outsourcing": CONTRACT + "10,"}, [contracted(1, 10)], [contracted(1, 11)]),
    (
        "contractor_limit",
        {"outsourcing": CONTRACT + ",15"},
        [contracted(1, 10), contracted(25, 5)],
        [contracted(1, 10), contracted(25, 6)],
    ),
    (
        "contractor_limit",
        {
            "outsourcing": CONTRACT + "10,",
            "outsourcing_limits": "site,material,valid_from,capacity; depot,pill,2027-01-11,2",
        },
        [contracted(10, 10), contracted(11, 2)],
        [contracted(11, 3)],
    ),
    ("deliveries_within_demand", STOCK, [deliver(4, 6), deliver(9, 4)], [deliver(4, 6), deliver(9, 5)]),
    ("deliveries_within_demand", STOCK, [deliver(5, 1)], [deliver(5, 1, due=6)]),
    ("deliveries_within_demand", STOCK, [deliver(5, 1)], [deliver(5, 1, customer_order="A7")]),
    ("delivery_window", STOCK, [deliver(4, 10)], [deliver(4 - MOMENT, 10)]),
    (
        "delivery_window",
        STOCK | {"settings": {"unmet_demand": "lose"}},
        [deliver(5, 10)],
        [deliver(5 + MOMENT, 10)],
    ),
    (
        "forbidden_shortfall",
        STOCK | {"settings": {"unmet_demand": "forbid"}},
        [deliver(5, 10)],
        [deliver(5, 9)],
    ),
    ("inside_the_horizon", {"settings": {"now": "2027-01-03"}}, [buy(2, 1)], [buy(2 - MOMENT, 1)]),
    ("inside_the_horizon", TWO_TASKS, [make(29, 2)], [make(29 + MOMENT, 2)]),
    ("changeovers line_hours", TWO_TASKS, [make(0), make(1, task="fill")], [make(0), make(0.9, task="fill")]),
    ("changeovers", pressing(processing=60), [make(0), make(1)], [make(0), make(1.5)]),
    (
        "changeovers",
        TWO_TASKS | CHANGEOVER,
        [make(0), make(1.5, task="fill"), make(2.5)],
        [make(0), make(1.5 - MOMENT, task="fill")],
    ),
    (
        "changeovers",
        TWO_TASKS | CHANGEOVER | {"downtime": "site,equipment,start,hours; plant,L,2027-01-02 06:00,6"},
        [make(0), make(2, task="fill")],
        [make(0), make(1.9, task="fill")],
    ),
    (
        "changeovers",
        TWO_TASKS | CHANGEOVER | {"lines": LINES + "1,2026-12-31 12:00"},
        [make(1, task="fill")],
        [make(0.9, task="fill")],
    ),
    (
        "downtime",
        TWO_TASKS | {"downtime": "site,equipment,start,hours,latest_start; plant,L,2027-01-03,5,2027-01-09"},
        [make(0, 2)],
        [make(MOMENT, 2)],
    ),
    # The plan starts on a Friday.
    ("downtime", TWO_TASKS | {"shifts": "site,day,hours; plant,weekdays,24"}, [make(3, 5)], [make(3, 6)]),
    (
        "minimum_campaign",
        pressing(least=3),
        [make(0, 2), make(5), make(9, task="fill")],
        [make(0, 2), make(3, task="fill"), make(5, 3)],
    ),
    ("minimum_campaign", pressing(least=3), [make(27.5, 2)], [make(26.5, 2)]),
    (
        "minimum_campaign",
        pressing(least=3) | {"lines": LINES + "1,2026-12-31"},
        [make(0), make(1, task="fill")],
        [make(0, task="fill"), make(1)],
    ),
    ("batch_limit", pressing(most=2), [make(8, 4)], [make(7, 3)]),
    (
        "batch_limit",
        pressing(most=2)
        | {"batch_limits": "site,line,task,valid_from,max_batches; plant,L,press,2027-01-11,1"},
        [make(8, 3)],
        [make(8, 4)],
    ),
    (
        "resource_limit",
        TWO_TASKS | CREW,
        [make(0), make(1, task="fill", line="M")],
        [make(0), make(1 - MOMENT, task="fill", line="M")],
    ),
    (
        "resource_limit",
        TWO_TASKS
        | CREW
        | {
            "lines": LINES + "1,2026-12-31 12:00; plant,M,,,",
            "resource_availability": "site,resource,start,hours,capacity; plant,crew,2027-01-01,2,0",
        },
        [make(0.5, task="fill", line="M")],
        [make(0.4, task="fill", line="M")],
    ),
    (
        "bulk_limit",
        TWO_TASKS | CREW | {"resources": "site,resource,capacity,kind; plant,crew,6,bulk"},
        [make(0, 3)],
        [make(0, 3), make(25, task="fill", line="M")],
    ),
    (
        "firm_batches",
        TWO_TASKS | {"firm_batches": FIRM},
        [make(0, 2), make(19)],
        [make(0, 2), make(19 + MOMENT)],
    ),
    (
        "pinned_campaigns",
        TWO_TASKS | {"pinned_campaigns": "site,line,task,start,batches; plant,L,press,2027-01-03,2"},
        [make(1, 3)],
        [make(2), make(3.1)],
    ),
]


@pytest.mark.parametrize(("rules", "changes", "good", "bad"), LIMITS, ids=[row[0] for row in LIMITS])
def test_each_limit_is_kept_up_to_its_edge_and_broken_beyond_it(rules, changes, good, bad):
    case = group(**changes)
    passed(case, *good)
    assert breaks(case, *bad) == set(rules.split())


def test_the_frozen_days_take_no_more_batches_than_the_last_plan_had_but_for_pinned_ones():
    pin = "site,line,task,start,batches; plant,L,fill,2027-01-01,1"
    case = group(**TWO_TASKS, settings={"frozen_days": 5}, pinned_campaigns=pin)
    last = [LastOrder(**vars(order)) for order in replayed(case, make(3, 6)).orders]
    replan, pinned = case.model_copy(update={"last_orders": tuple(last)}), make(0, task="fill")
    passed(replan, pinned, make(1, 2), make(5, 9))
    assert breaks(replan, pinned, make(2, 3)) == {"frozen_horizon"}
    assert breaks(replan, make(0, 2, task="fill")) == {"frozen_horizon"}
    passed(case, pinned, make(2, 3))


def test_a_breach_gives_its_dates():
    case = group(**TESTED)
    report = audit_enterprise(case, replayed(case, buy(0, 10), make(1.5)))
    assert [str(breach) for breach in report.breaches] == [
        "quality_control: plant lacks 10 of ore at 2027-01-02 12:00 for order O1 "
        "(press on L at plant from 2027-01-02 12:00): it is not yet released"
    ]


def test_an_overflow_that_the_plan_does_not_admit_breaks_the_stores_capacity():
    case = group(storage="site,material,capacity; plant,ore,6")
    assert "storage_capacity" in broken(audit_enterprise(case, replayed(group(), buy(0, 10))))


def test_a_format_2_plan_is_refused_for_a_format_1_case():
    plan = replayed(group(), buy(0, 10))
    assert broken(audit_enterprise(group(settings={"format_version": 1}), plan)) == {"known_names"}


@cache
def good():
    """A plan with a row in every table of goods."""
    case = group(
        materials="material,unit,shelf_life_days,disposal_cost; ore,kg,25,; pill,box,12,0.5",
        lanes=lanes(mine="5,,,", depot="1,,,"),
        demand="site,material,date,quantity,penalty; shop,pill,2027-01-05,10,3",
        network_safety_stock="material,safety_stock,safety_penalty; pill,5,1",
    )
    return case, passed(case, buy(0, 20), make(5, 2), move(6, 10), deliver(6, 10))[0]


def another(value):
    """Something else of the same type."""
    swaps = {"plant": "depot", "ore": "pill", "pill": "ore", "production": "demand", "expired": "no_room"}
    if isinstance(value, str):
        return swaps.get(value, value + "x")
    return value + (timedelta(days=1) if isinstance(value, date) else 1)


GOODS_TABLES = "production", "shipments", "lot_use", "stock", "write_offs", "shortfalls", "network_cover"


@pytest.mark.parametrize("table", GOODS_TABLES)
def test_every_cell_of_a_table_of_goods_is_compared(table):
    case, plan = good()
    first = getattr(plan, table)[0]
    for column in EnterprisePlan.tables()[table].model_fields:
        report = audit_enterprise(case, spoiled(plan, table, **{column: another(getattr(first, column))}))
        assert (
            "shortfall_causes" if column == "cause" and table == "shortfalls" else "goods_tables"
        ) in broken(report), column
    assert "goods_tables" in broken(audit_enterprise(case, spoiled(plan, table)))
    doubled = plan.model_copy(update={table: (first, *getattr(plan, table))})
    assert "goods_tables" in broken(audit_enterprise(case, doubled))


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("5 days", "6 days"),
        ("before 2027-01-08", "before 2027-01-09"),
        ("before 2027-01-08", "within the horizon"),
    ],
)
def test_a_false_cause_is_caught(true, false):
    case, plan = good()
    cause = plan.shortfalls[0].cause.replace(true, false)
    assert broken(audit_enterprise(case, spoiled(plan, "shortfalls", cause=cause))) == {"shortfall_causes"}


BUY, MAKE, MOVE, DELIVER = range(4)


SPOILED_CELLS = [
    (BUY, {"order": "O1"}, "unique_ids"),
    (MAKE, {"order": ""}, "unique_ids"),
    (BUY, {"kind": "move"}, "known_names"),
    (MOVE, {"kind": "deliver"}, "known_names"),
    (MOVE, {"kind": "make"}, "known_names"),
    (BUY, {"origin": ""}, "known_names"),
    (BUY, {"origin": "moon"}, "known_names"),
    (MOVE, {"material": "ore"}, "known_names"),
    (MOVE, {"quantity": -1}, "known_names"),
    (MAKE, {"destination": "depot"}, "known_names"),
    (MAKE, {"line": "M"}, "known_names"),
    (MAKE, {"task": "fill"}, "known_names"),
    (MAKE, {"mode": "fast"}, "known_names"),
    (MAKE, {"batches": None}, "known_names"),
    (BUY, {"start": datetime(2027, 1, 1, tzinfo=UTC)}, "known_names"),
    (MAKE, {"batches": 10**12}, "inside_the_horizon"),
    (BUY, {"start": datetime.max}, "inside_the_horizon"),
    (BUY, {"unit": "t"}, "order_cells"),
    (BUY, {"line": "L"}, "order_cells"),
    (BUY, {"expires": at(3)}, "order_cells"),
    (MOVE, {"batches": 1}, "order_cells"),
    (MOVE, {"customer_order": "A7"}, "order_cells"),
    (MAKE, {"material": "ore", "unit": "kg"}, "campaign_length"),
    (MAKE, {"quantity": 21}, "campaign_length"),
    (MAKE, {"batches": 1}, "campaign_length"),
    (MAKE, {"end": at(7 + MOMENT)}, "campaign_length"),
    (BUY, {"end": at(5) - timedelta(seconds=1)}, "lead_time"),
    (BUY, {"end": datetime.max}, "lead_time"),
    (MOVE, {"end": datetime.min}, "lead_time"),
    (MAKE, {"end": datetime.max}, "campaign_length"),
    (DELIVER, {"start": at(7)}, "lead_time"),
    (DELIVER, {"due": None}, "deliveries_within_demand"),
    (BUY, {"quantity": 21}, "goods_tables"),
]


@pytest.mark.parametrize(("index", "changes", "rule"), SPOILED_CELLS)
def test_a_spoiled_cell_of_an_order_is_caught(index, changes, rule):
    case, plan = good()
    assert rule in broken(audit_enterprise(case, spoiled(plan, "orders", index, **changes)))


@pytest.mark.parametrize(
    "changes", [{"site": "shop"}, {"material": "gold"}, {"time": None}, {"time": at(31)}]
)
def test_a_write_off_that_cannot_be_booked_is_caught_before_the_books(changes):
    case, plan = good()
    assert broken(audit_enterprise(case, spoiled(plan, "write_offs", **changes))) == {"known_names"}


def test_every_rule_of_goods_is_tried():
    tried = {rule for row in LIMITS for rule in row[0].split()} | {row[2] for row in SPOILED_CELLS}
    with_tests_of_their_own = {"frozen_horizon", "storage_capacity", "shortfall_causes"}
    rules = (*dated.FIRST_RULES, *dated.GOODS_RULES)
    assert {rule.__name__ for rule in rules} == tried | with_tests_of_their_own
