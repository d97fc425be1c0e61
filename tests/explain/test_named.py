"""Small cases whose one cause is known on paper, and the words in which it is named."""

import pytest
from typer.testing import CliRunner

from cascade_cli.main import app
from cascade_planning.enterprise.model import RULES
from cascade_planning.explain import family
from cascade_planning.explain.causes import find_causes
from cascade_planning.explain.limits import WORDINGS
from cascade_planning.explain.question import Question, missed
from cascade_planning.milp.work import Tally
from in_process import planned
from paper import COMPANY, DATED, case_of, cells, write_case

DEMAND = "site,material,date,quantity,penalty"
LINE = "site,line,task,batch_size,cycle_hours,batch_cost"
LANES = "origin,destination,material"
PRICES = "origin,destination,material,low"
LIMITS = "site,line,interval,set_ups,lost_hours"
# The plant has 10 pills in stock, and no way to make more.
STORE = {
    "materials": "material; pill",
    "recipes": None,
    "line_tasks": None,
    "lanes": f"{LANES}; plant,shop,pill",
    "prices": f"{PRICES}; plant,shop,pill,10",
    "stock": "site,material,quantity; plant,pill,10",
}
WARD = STORE | {
    "sites": COMPANY["sites"] + "; ward,market,AA",
    "lanes": f"{LANES}; plant,shop,pill; plant,ward,pill",
    "prices": f"{PRICES}; plant,shop,pill,10; plant,ward,pill,30",
}
# Gel earns more than pills do, and is made of wax on a line of its own.
GEL = {
    "materials": "material; ore; pill; wax; gel",
    "recipes": COMPANY["recipes"] + "; melt,wax,-1; melt,gel,1",
    "line_tasks": f"{LINE}; plant,L,press,10,100,20; plant,M,melt,10,100,0",
    "lanes": COMPANY["lanes"] + "; mine,plant,wax; plant,shop,gel",
    "prices": COMPANY["prices"] + "; mine,plant,wax,1; plant,shop,gel,50",
    "demand": f"{DEMAND}; shop,pill,2027-01-10,10,0; shop,gel,2027-01-10,20,0",
}
CREW = GEL | {
    "resources": "site,resource,capacity; plant,crew,1",
    "resource_use": "site,equipment,task,resource,fixed; plant,L,press,crew,1; plant,M,melt,crew,1",
}
LONG_FIRST_BATCH = {"line_tasks": f"{LINE},processing_hours; plant,L,press,10,100,20,500"}
NO_SHIFT_FITS = {
    "line_tasks": f"{LINE}; plant,L,press,10,20,20",
    "shifts": "site,day,from_hour,hours; plant,weekdays,6,16",
}
NO_HOURS_LEFT = {"line_limits": f"{LIMITS}; plant,L,1,yes,240"}

EITHER_FORMAT = {
    "minimum order": (
        {"lanes": f"{LANES},min_quantity; mine,plant,ore,5000; plant,shop,pill,"}
        | {"demand": f"{DEMAND}; shop,pill,2027-01-10,10,5"},
        "minimum_order",
        "the minimum order from mine to plant is 5,000 of ore",
    ),
    "closing stock": (
        STORE | {"storage": "site,material,closing_stock; plant,pill,10"},
        "closing_stock",
        "plant holds a closing stock of 10 of pill for 2027-01-10",
    ),
    "no supplier": (
        {
            "lanes": f"{LANES}; plant,shop,pill",
            "prices": f"{PRICES}; plant,shop,pill,10",
            "stock": "site,material,quantity; plant,ore,5",
        },
        "no_supply",
        "plant has only its stock of 5 of ore, and nothing makes it there or supplies more",
    ),
    "downtime": (
        {"downtime": "site,equipment,start,hours; plant,L,2027-01-01,600"},
        "downtime",
        "line L at plant is down for maintenance from 2027-01-01 until 2027-01-26",
    ),
    "dearer order": (
        WARD | {"demand": f"{DEMAND}; shop,pill,2027-01-05,10,10; ward,pill,2027-01-05,10,1"},
        "other_demand",
        "at ward on 2027-01-05 takes the goods: a unit has a price of 30 and a penalty of 1 there",
    ),
}
FORMAT_1 = {
    "safety stock": (
        STORE | {"storage": "site,material,safety_stock,safety_penalty; plant,pill,10,2"},
        "safety_stock",
        "plant keeps its safety stock of 10 of pill: each unit below it would cost 2 a day",
    ),
    "long batch": (
        {"line_tasks": f"{LINE}; plant,L,press,10,300,20"},
        "long_batch",
        "takes 300 hours, and under format 1 it must fit within one interval, which has 240",
    ),
    "rounded lead time": (
        STORE | {"lanes": f"{LANES},lead_days; plant,shop,pill,1"},
        "lead_time",
        "1 day for pill from plant to shop. Format 1 rounds each lead time up to whole intervals of 240h",
    ),
    "crew": (CREW | NO_HOURS_LEFT, "resource", "too little crew, which is shared by lines L and M"),
    "first batch": (
        LONG_FIRST_BATCH | NO_HOURS_LEFT,
        "long_batch",
        "takes 500 hours, so none can end before 2027-01-21 20:00",
    ),
    "shift": (NO_SHIFT_FITS | NO_HOURS_LEFT, "shifts", "takes 20 hours and fits no shift"),
    "a site's reserve": (NO_HOURS_LEFT, "site_limit", "allow line L 240 hours in reserve"),
}

FORMAT_2 = {
    "crew": (CREW, "resource", "too little crew, which is shared by lines L and M"),
    "first batch": (
        LONG_FIRST_BATCH,
        "long_batch",
        "takes 500 hours, so none can end before 2027-01-21 20:00",
    ),
    "shift": (NO_SHIFT_FITS, "shifts", "takes 20 hours and fits no shift"),
    "priority": (
        WARD | {"demand": f"{DEMAND},priority; shop,pill,2027-01-05,10,99,2; ward,pill,2027-01-05,10,1,1"},
        "priority",
        "at ward on 2027-01-05 comes first: it has priority 1, and this demand has 2",
    ),
    "priority at one customer": (
        STORE
        | {"demand": f"{DEMAND},order,priority; shop,pill,2027-01-05,10,9,A,; shop,pill,2027-01-08,10,1,B,1"},
        "priority",
        "order B for 10 of pill at shop on 2027-01-08 comes first",
    ),
    "lead time": (
        STORE | {"lanes": f"{LANES},lead_days; plant,shop,pill,6", "settings": {"unmet_demand": "backlog"}},
        "lead_time",
        "the lead time of 6 days for pill from plant to shop",
    ),
    "full line": (
        {"demand": f"{DEMAND}; shop,pill,2027-01-10,30,0"},
        "line_hours",
        "line L at plant has no hours for another batch from 2027-01-01 to 2027-01-10: 200 of its 240",
    ),
    "contractor": (
        STORE | {"stock": None, "outsourcing": "site,material,cost,total; plant,pill,1,4"},
        "contractor",
        "the contractor of plant can bring no more pill",
    ),
    "no price": (
        STORE | {"prices": f"{PRICES},valid_from; plant,shop,pill,10,2027-01-08"},
        "no_price",
        "no price holds for pill from plant to shop on 2027-01-01",
    ),
}


def causes_of(case, plan=None):
    plan = plan or planned(case)
    target = max((row for row in plan.shortfalls if row.material == "pill"), key=missed)
    return find_causes(Question(case, plan, target), Tally())[0]


@pytest.mark.parametrize("name", [*EITHER_FORMAT, *FORMAT_1])
def test_format_1_names_the_one_cause(name):
    changes, kind, words = (EITHER_FORMAT | FORMAT_1)[name]
    (cause,) = causes_of(case_of(COMPANY, **changes))
    assert (cause.kind, words in cause.says) == (kind, True), cause


@pytest.mark.parametrize("name", [*EITHER_FORMAT, *FORMAT_2])
def test_format_2_names_the_one_cause(name):
    changes, kind, words = (EITHER_FORMAT | FORMAT_2)[name]
    (cause,) = causes_of(case_of(COMPANY, **changes | {"settings": DATED | changes.get("settings", {})}))
    assert (cause.kind, words in cause.says) == (kind, True), cause


def test_every_rule_that_can_be_softened_has_words():
    assert {rule.name for rule in RULES if rule.can_soften} == WORDINGS.keys()


def test_a_backlog_with_no_penalty_is_put_down_to_that():
    changes = STORE | {"settings": {"intervals": 2, "unmet_demand": "backlog"}}
    # A receipt in the second interval makes a plan that delivers late, and is as good as any.
    late = changes | {"stock": "site,material,quantity,arrives; plant,pill,10,2027-01-15"}
    (cause,) = causes_of(case_of(COMPANY, **changes), planned(case_of(COMPANY, **late)))
    assert (cause.kind, "delivering it later costs nothing" in cause.says) == ("no_penalty", True)


def test_a_plan_that_nothing_holds_back_has_no_known_cause():
    slow = case_of(COMPANY, line_tasks=f"{LINE}; plant,L,press,10,300,20")
    assert cells(causes_of(case_of(COMPANY), planned(slow)), "kind") == [("not_known",)]


def test_an_input_that_nothing_supplies_to_the_second_line_is_named():
    (cause,) = [
        cause
        for cause in causes_of(
            case_of(
                COMPANY,
                materials="material; ore; pill; wax",
                recipes=COMPANY["recipes"] + "; mould,wax,-1; mould,pill,1",
                line_tasks=f"{LINE}; plant,L,press,10,100,20; plant,M,mould,10,100,0",
                stock="site,material,quantity; plant,wax,0",
                demand=f"{DEMAND}; shop,pill,2027-01-10,30,0",
            )
        )
        if cause.kind != "line_hours"
    ]
    assert cause.says == "plant has no wax, and nothing makes it there or supplies it"


def test_another_products_ingredient_is_not_blamed_though_its_batches_leave_ore_over():
    case = case_of(
        COMPANY,
        **GEL
        | {
            "recipes": GEL["recipes"] + "; melt,ore,0.5",
            "lanes": f"{LANES},capacity,lead_days; mine,plant,ore,5,; plant,shop,pill,,; "
            "mine,plant,wax,,30; plant,shop,gel,,",
        },
    )
    assert cells(causes_of(case), "kind", "rows") == [("lane_capacity", (("mine", "plant", "ore"),))]


def test_in_a_large_case_other_products_keep_their_hours(monkeypatch):
    monkeypatch.setattr(family, "WHOLE_SIZE", 0)
    monkeypatch.setattr("cascade_planning.explain.trials.MOST_WHOLE", 0)
    shared = GEL | {"line_tasks": GEL["line_tasks"].replace(",M,", ",L,")}
    (cause,) = causes_of(case_of(COMPANY, **shared))
    assert cause.says == (
        "line L at plant has no hours for another batch from 2027-01-01 to 2027-01-10: "
        "200 of its 240 go to melt"
    )


def test_the_command_explains_a_site_that_is_behind(tmp_path):
    changes = LONG_FIRST_BATCH | {"storage": "site,material,on_demand; plant,ore,yes"}
    case = str(write_case(tmp_path / "case", COMPANY, **changes, settings={"feedback_rounds": 0}))
    run, out = CliRunner().invoke, str(tmp_path / "out")
    assert run(app, ["plan", case, "--out", out, "--effort", "0.1", "--workers", "1"]).exit_code == 0
    said = " ".join(run(app, ["explain", case, out]).stdout.split())
    assert "plant is behind its delivery targets by 10 of pill on 2027-01-10" in said
    assert "the first batch of press on line L at plant takes 500 hours" in said
