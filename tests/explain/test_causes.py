"""Each explanation is tested by lifting the limit that it names, and planning again."""

import pytest
from pytest import approx

from cascade_planning.api import InputError, explain_shortfall, plan_enterprise, trace_delivery
from paper import COMPANY, case_of, cells, enterprise

DEMAND = "site,material,date,quantity,penalty; shop,pill"
LINE = "site,line,task,batch_size,cycle_hours,batch_cost"
LANES = "origin,destination,material"
# The line stands still in the last of three intervals, when all the demand is due.
MADE_EARLY = {
    "settings": {"intervals": 3},
    "downtime": "site,equipment,start,hours; plant,L,2027-01-21,240",
    "demand": f"{DEMAND},2027-01-25,10,0",
}
TWO_STAGES = {
    "materials": "material; ore; core; pill",
    "recipes": "task,material,ratio; press,ore,-1; press,core,1; coat,core,-1; coat,pill,1",
    "line_tasks": f"{LINE}; plant,L,press,10,100,20; plant,M,coat,10,100,0",
    "demand": f"{DEMAND},2027-01-05,30,0",
}
CASES = {
    "line_hours": (
        {"demand": f"{DEMAND},2027-01-05,30,0"},
        {"line_tasks": f"{LINE}; plant,L,press,10,80,20"},
        "line L at plant",
    ),
    "max_batches": (
        {
            "demand": f"{DEMAND},2027-01-05,20,0",
            "line_tasks": f"{LINE},max_batches; plant,L,press,10,100,20,1",
        },
        {"line_tasks": COMPANY["line_tasks"]},
        "max_batches for press",
    ),
    "lane_capacity": (
        {"lanes": f"{LANES},capacity; mine,plant,ore,5; plant,shop,pill,"},
        {"lanes": COMPANY["lanes"]},
        "ore from mine to plant",
    ),
    "lead_time": (
        {"lanes": f"{LANES},lead_days; mine,plant,ore,30; plant,shop,pill,0"},
        {"lanes": COMPANY["lanes"]},
        "30 days for ore",
    ),
    "shelf_life": (
        MADE_EARLY | {"materials": "material,shelf_life_days; ore,; pill,10"},
        {"materials": COMPANY["materials"]},
        "shelf life of pill",
    ),
    "minimum_life": (
        {
            "materials": "material,shelf_life_days; ore,; pill,30",
            "lanes": f"{LANES},min_life_days; mine,plant,ore,; plant,shop,pill,25",
        },
        {"lanes": COMPANY["lanes"]},
        "25 days of life that shop asks",
    ),
    "quality_control": (
        {"materials": "material,qc_days; ore,; pill,5"},
        {"materials": COMPANY["materials"]},
        "5 days of quality control",
    ),
    "storage": (
        {
            "materials": "material; ore; pill; dust",
            "recipes": COMPANY["recipes"] + "; press,dust,1",
            "storage": "site,material,capacity; plant,dust,0",
        },
        {"storage": None},
        "no more room for dust",
    ),
    "does_not_pay": (
        {"line_tasks": f"{LINE}; plant,L,press,10,100,120"},
        {"demand": f"{DEMAND},2027-01-05,10,3.01"},
        "does not pay",
    ),
}


def explained(**changes):
    plan = plan_enterprise(case := case_of(COMPANY, **changes), method="milp").plan
    (row,) = plan.shortfalls
    return explain_shortfall(case, plan, row.site, row.material, row.interval)


def short(**changes):
    return sum(row.quantity for row in enterprise(**changes).plan.shortfalls)


@pytest.mark.parametrize("kind", CASES)
def test_lifting_the_limit_that_is_named_shrinks_the_shortfall(kind):
    changes, lifted, words = CASES[kind]
    found = explained(**changes)
    assert any(cause.kind == kind and words in cause.says for cause in found.causes), found
    assert short(**changes | lifted) < found.quantity


def test_an_hour_is_worth_its_share_of_a_batch():
    (cause,) = explained(**CASES["line_hours"][0]).causes
    assert (cause.worth, cause.per, cause.frees, cause.rows) == (
        approx(70 / 100, abs=1e-3),
        "hour",
        approx(10),
        (("plant", "L"),),
    )


def test_what_does_not_pay_says_what_a_unit_would_lose():
    assert cells(explained(**CASES["does_not_pay"][0]).causes, "worth") == [(approx(10 - 1 - 12),)]


def test_a_remainder_does_not_pay_for_a_whole_batch():
    (cause,) = explained(demand=f"{DEMAND},2027-01-05,12,0", lanes=COMPANY["lanes"]).causes
    assert (cause.kind, "a batch makes at least 10 of pill" in cause.says) == ("does_not_pay", True)
    assert short(demand=f"{DEMAND},2027-01-05,12,6") == 0


def test_two_full_lines_in_a_row_must_both_be_lifted():
    found = explained(**TWO_STAGES)
    assert (found.together, sorted(cause.rows[0][1] for cause in found.causes)) == (True, ["L", "M"])
    faster = [TWO_STAGES["line_tasks"].replace("100", "80", count) for count in (1, 2)]
    assert [short(**TWO_STAGES | {"line_tasks": lines}) for lines in faster] == [10, 0]


def test_another_product_can_be_what_fills_the_line():
    found = explained(
        materials="material; ore; pill; gel",
        recipes=COMPANY["recipes"] + "; melt,gel,1",
        line_tasks=f"{LINE}; plant,L,press,10,100,20; plant,L,melt,10,100,0",
        lanes=COMPANY["lanes"] + "; plant,shop,gel",
        prices=COMPANY["prices"] + "; plant,shop,gel,50",
        demand=f"{DEMAND},2027-01-05,10,0; shop,gel,2027-01-05,20,0",
    )
    assert (found.material, cells(found.causes, "kind")) == ("pill", [("line_hours",)])


def test_a_delivery_is_traced_to_its_batches_suppliers_and_opening_stock():
    changes = TWO_STAGES | {
        "demand": f"{DEMAND},2027-01-05,20,0",
        "stock": "site,material,quantity; plant,core,10",
    }
    plan = plan_enterprise(case := case_of(COMPANY, **changes), method="milp").plan

    def lines(step):
        return [step.says, *(line for source in step.sources for line in lines(source))]

    assert lines(trace_delivery(case, plan, "shop", "pill", 1)) == [
        "shop gets 20 of pill by 2027-01-10",
        "20 of pill leaves plant on 2027-01-11, and reaches shop on 2027-01-11",
        "20 of pill comes from 2 batches of coat on M at plant, by 2027-01-10",
        "10 of core from opening stock",
        "10 of core comes from 1 batch of press on L at plant, by 2027-01-10",
        "10 of ore leaves mine on 2027-01-11, and reaches plant on 2027-01-11",
    ]
    with pytest.raises(InputError, match="not short"):
        explain_shortfall(case, plan, "shop", "pill", 1)


def test_service_first_serves_what_does_not_pay():
    dear = CASES["does_not_pay"][0]
    served = enterprise(**dear, settings={"objective": "service"}).summary
    assert (short(**dear), served.figures["service_level"], served.objective) == (
        10,
        1,
        approx(100 - 10 - 120),
    )
    # Two batches fit, and each of the ten units left is charged ten times its price of 10.
    full = enterprise(demand=f"{DEMAND},2027-01-05,30,0", settings={"objective": "service"}).summary
    assert full.objective == approx(140 - 10 * 100)


def test_least_waste_gives_up_a_sale_that_would_leave_a_remainder():
    changes = {"materials": "material,shelf_life_days; ore,; pill,10", "demand": f"{DEMAND},2027-01-05,9,0"}
    assert [
        enterprise(**changes, settings={"objective": aim}).summary.objective for aim in ("profit", "waste")
    ] == [approx(60), approx(0)]
