"""Whatever an explanation names, lifting it in the case and planning again leaves less short."""

from random import Random

import pytest

from cascade_planning.explain.causes import find_causes
from cascade_planning.explain.facts import key_of
from cascade_planning.explain.question import Question, missed
from cascade_planning.milp.work import Tally
from cascade_schemas.rows import Storage
from in_process import planned
from paper import case_of
from random_cases import at, table

SEEDS = range(24)
LIFTS = {
    "line_hours": {"line_tasks": {"cycle_hours": 1.0, "processing_hours": None}},
    "long_batch": {"line_tasks": {"cycle_hours": 1.0, "processing_hours": None}},
    "max_batches": {"line_tasks": {"max_batches": None}},
    "minimum_campaign": {"line_tasks": {"min_batches": 0}},
    "changeovers": {"changeovers": {"hours": 0.0, "cost": 0.0}},
    "resource": {"resources": {"capacity": None}},
    "downtime": {"downtime": {"hours": 0.0}},
    "lane_capacity": {"lanes": {"capacity": None}},
    "lead_time": {"lanes": {"lead_days": 0.0}},
    "minimum_life": {"lanes": {"min_life_days": 0.0}},
    "minimum_order": {"lanes": {"min_quantity": 0.0}},
    "shelf_life": {"materials": {"shelf_life_days": None}, "stock": {"expires": None}},
    "quality_control": {"materials": {"qc_days": 0.0}},
    "receipt": {"stock": {"arrives": None}},
    "storage": {"storage": {"capacity": None}},
    "safety_stock": {"storage": {"safety_stock": 0.0}},
    "closing_stock": {"storage": {"closing_stock": 0.0}},
    "no_supply": {"storage": {"on_demand": True}},
    "other_demand": {"demand": {"quantity": 0.0}},
    "priority": {"demand": {"quantity": 0.0}},
    "no_penalty": {"demand": {"penalty": 1.0}},
}
"""What a planner would change in the rows that a cause names."""


def troubled(random, version):
    """Two products on two lines, in three weeks, with a few things in the way."""

    def rarely(value, usual=""):
        return value if random.random() < 0.15 else usual

    pick = random.choice
    lanes = [("mine", "plant", "ore"), ("plant", "shop", "pill"), ("plant", "ward", "pill")]
    lanes += [("plant", "shop", "gel"), *rarely([], [("farm", "plant", "wax")])]
    settings = {"format_version": version, "start": "2027-01-01", "interval": "week", "intervals": 3}
    orders = [("shop", "pill"), ("shop", "pill"), ("ward", "pill"), ("shop", "gel")]
    return case_of(
        {"settings": settings | {"unmet_demand": pick(["lose", "backlog"])}},
        sites="site,kind,country; mine,supplier,A; farm,supplier,A; plant,primary,A; "
        "shop,market,A; ward,market,A",
        materials=table(
            "material,shelf_life_days,qc_days",
            [(name, rarely(8), rarely(6)) for name in ("ore", "wax", "core", "pill", "gel")],
        ),
        recipes="task,material,ratio; press,ore,-1; press,core,1; coat,core,-1; coat,pill,1; "
        "melt,wax,-1; melt,gel,1",
        line_tasks=table(
            "site,line,task,batch_size,cycle_hours,batch_cost,max_batches",
            [
                ("plant", line, task, 10, rarely(pick([100, 200]), 30), rarely(300, 10), rarely(1))
                for line, task in (("L", "press"), ("M", "coat"), ("M", "melt"))
            ],
        ),
        downtime=rarely("site,equipment,start,hours; plant,M,2027-01-01,300", None),
        storage=table(
            "site,material,capacity,holding_cost,safety_stock,safety_penalty,closing_stock,closing_penalty",
            [
                ("plant", "core", "", 0.01, rarely(20), 9, rarely(20), 90),
                ("plant", "pill", *rarely((0, 0.01, "", 9, ""), ("", 0.01, rarely(20), 9, rarely(20))), 90),
            ],
        ),
        stock=f"site,material,quantity,arrives; plant,core,10,{rarely('2027-01-17')}; plant,wax,5,",
        lanes=table(
            "origin,destination,material,lead_days,min_life_days,capacity,min_quantity",
            [
                (
                    *lane,
                    rarely(9),
                    rarely(7),
                    *rarely((8, ""), ("", rarely(2000) if lane[1] == "plant" else "")),
                )
                for lane in lanes
            ],
        ),
        prices=table(
            "origin,destination,material,low",
            [(*lane, 1 if lane[1] == "plant" else 11 + 3 * index) for index, lane in enumerate(lanes)],
        ),
        tax_rates="country,rate; A,0",
        demand=table(
            "site,material,date,quantity,penalty",
            [
                (*place, at(24 * day), pick([10, 20, 40]), pick([0, 2, 5]))
                for place, day in zip(orders, random.sample(range(3, 21), 4), strict=True)
            ],
        ),
    )


def lifted(case, causes, target):
    tables = {}
    for cause in causes:
        if cause.kind == "does_not_pay":
            place = target.site, target.material
            rows = [row for row in case.demand if (row.site, row.material) == place]
            days = 7 if case.settings.unmet_demand == "lose" else 21
            rows = [row for row in rows if 0 <= (target.due - row.date.date()).days < days]
            tables["demand"] = changed(
                tables.get("demand", case.demand), [key_of(row) for row in rows], {"penalty": 1e4}
            )
            continue
        if cause.kind == "no_supply":
            missing = set(cause.rows) - {row.identity() for row in case.storage}
            stores = [Storage(site=site, material=material) for site, material in missing]
            tables["storage"] = (*tables.get("storage", case.storage), *stores)
        for name, cells in LIFTS[cause.kind].items():
            tables[name] = changed(tables.get(name, getattr(case, name)), cause.rows, cells)
    return case.model_copy(update=tables)


def changed(rows, keys, cells):
    named = (row for row in rows if any(key_of(row)[: len(key)] == key for key in keys))
    new = {row: row.model_copy(update=cells) for row in named}
    return tuple(new.get(row, row) for row in rows)


def named_kinds(seed, version):
    """The kinds of cause that one random shortfall is put down to, each of them checked."""
    random = Random(seed)
    case = troubled(random, version)
    plan = planned(case)
    shortfalls = list(filter(missed, plan.shortfalls))
    if not shortfalls:
        return []
    target = random.choice(shortfalls)
    question = Question(case, plan, target)
    causes, together = find_causes(question, Tally())
    foreign = "wax" if target.material == "pill" else "ore"
    assert not any(foreign in cause.says.split() for cause in causes), (seed, causes)
    known = [cause for cause in causes if cause.kind not in ("not_known", "waiting")]
    for some in [known] if together else [[cause] for cause in known]:
        assert question.missed_by(planned(lifted(case, some, target))) < missed(target) - 1e-3, (
            seed,
            target,
            some,
        )
    return [cause.kind for cause in causes]


@pytest.mark.parametrize("version", [1, 2])
def test_lifting_the_named_cause_reduces_the_shortfall(version):
    kinds = [kind for seed in SEEDS for kind in named_kinds(seed, version)]
    assert len(set(kinds)) >= 8
    assert kinds.count("not_known") <= len(kinds) / 10
