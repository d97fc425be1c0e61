"""Small random cases that mix every feature. Each takes a `random.Random`."""

from datetime import datetime, timedelta
from typing import get_args

from cascade_planning.io.cases.parse import parse_table
from cascade_planning.io.files.sheet import sheet_of
from cascade_planning.io.files.text_files import grid_of_text
from cascade_schemas.case import Case
from cascade_schemas.settings import CampaignObjective, Settings
from paper import case_of

START = datetime(2027, 1, 1)
STEPS = (("a", "one"), ("b", "two"))


def table(header, rows):
    return "; ".join([header, *(",".join(map(str, row)) for row in rows)])


def at(hours):
    return (START + timedelta(hours=hours)).strftime("%Y-%m-%d %H:%M")


def company(random):
    pick, count = random.choice, random.randint(2, 5)
    interval = pick(["month", "240h", "week"])
    span = count * {"month": 730, "240h": 240, "week": 168}[interval]
    lanes = [("s", "a", "raw"), ("a", "b", "mid"), ("b", "a", "mid"), ("b", "m", "pill"), ("a", "w", "slag")]
    places = [("a", "raw"), ("a", "mid"), ("a", "slag"), ("b", "mid"), ("b", "pill")]
    settings = {"start": pick(["2027-01-01", "2026-12-31"]), "interval": interval, "intervals": count}
    settings |= {"now": pick(["", "", at(random.randrange(span // 2))]), "change_penalty": pick([0.25, 3])}
    return case_of(
        {
            "settings": settings
            | {"intervals_per_period": pick([1, 2]), "unmet_demand": pick(["lose", "backlog"])}
        },
        sites="site,kind,country,depreciation; s,supplier,X,; a,primary,Y,30; b,secondary,Z,; "
        "m,market,X,; w,waste,Z,",
        materials=table(
            "material,shelf_life_days,disposal_cost,price",
            [(name, pick(["", 5, 21, 45, 70]), pick([0, 2]), 25) for name in ("raw", "mid", "pill", "slag")],
        ),
        recipes="task,material,ratio; one,raw,-1.5; one,mid,1; one,slag,0.3; two,mid,-0.7; two,pill,1",
        lines=f"site,line,idle_cost; a,L,{pick([0, 0.1])}; b,L,0",
        line_tasks=table(
            "site,line,task,batch_size,cycle_hours,batch_cost,slow_cycle_hours,slow_batch_cost,max_batches",
            [
                (s, "L", t, pick([7, 20]), 60, 15, pick(["", 90]), pick(["", 9]), pick(["", 2]))
                for s, t in STEPS
            ],
        ),
        downtime=f"site,equipment,start,hours; a,L,{at(random.randrange(span))},{pick([50, 300])}",
        storage=table(
            "site,material,capacity,holding_cost,safety_stock,safety_penalty,on_demand",
            [
                (*place, pick(["", 40]), 0.02, pick([0, 9]), 0.1, pick(["no"] * 9 + ["yes"]))
                for place in places
            ],
        ),
        last_production=pick([None, f"site,line,task,interval,batches; a,L,one,{count},2; b,L,two,1,1"]),
        last_shipments=pick(
            [None, f"origin,destination,material,interval,quantity; s,a,raw,1,9; b,m,pill,{count},4"]
        ),
        network_safety_stock=f"material,safety_stock,safety_penalty; pill,{pick([0, 30])},0.2; mid,5,0.3",
        stock=table(
            "site,material,quantity,expires,arrives",
            [
                (
                    *place,
                    12,
                    pick(["", at(random.randrange(-200, 2 * span))[:10]]),
                    pick(["", at(random.randrange(span))]),
                )
                for place in places
            ],
        ),
        lanes=table(
            "origin,destination,material,lead_days,freight_cost,capacity,min_life_days",
            [(*lane, pick([0, 0, 4, 30]), 0.2, pick(["", 25]), pick([0, 0, 14])) for lane in lanes],
        ),
        prices=table(
            "origin,destination,material,valid_from,low,high",
            [
                (*lane, day, low, low + pick([0, 4]))
                for lane, low in zip(lanes, (1, 5, 5, 30, 1), strict=True)
                for day in ("", "2027-01-20")
            ],
        ),
        tax_rates=f"country,rate; Y,{pick([0, 0.1, 0.4])}; Z,0.25",
        duties=f"importer,exporter,material,rate,per_unit; Z,,mid,0.1,0.3; "
        f"Z,Y,mid,{pick([0, 0.3])},; X,,pill,0.05,",
        demand=table(
            "site,material,date,quantity,penalty",
            [
                (pick("mmb"), "pill", at(hour), pick([6, 25]), pick([0, 3, 9]))
                for hour in random.sample(range(span), 6)
            ],
        ),
    )


RECIPES = (
    "task,material,ratio; p,raw,-1; p,mid,1; q,mid,-0.8; q,x,1; r,mid,-0.5; r,raw,-0.5; r,y,1; r,raw,0.1"
)


def _shared(random, pairs, span, hours):
    pick = random.choice
    changes = [(e, a, b, pick(hours), pick([0, 4])) for e, a in pairs for f, b in pairs if e == f and a != b]
    return {
        "materials": "material,price; raw,0.5; mid,; x,3; y,4",
        "recipes": RECIPES,
        "changeovers": table("equipment,from_task,to_task,hours,cost", changes),
        "downtime": table(
            "equipment,start,hours",
            [(e, at(random.randrange(-2, span)), pick(hours[1:])) for e in "AB" if pick([0, 1])],
        ),
        "resources": f"resource,capacity; crew,{pick(['', 3, 5])}",
        "resource_use": table(
            "equipment,task,resource,fixed,per_unit", [(*pair, "crew", 1, pick([0, 0.1])) for pair in pairs]
        ),
        "stock": f"material,quantity,arrives; raw,{pick([15, 60])},; mid,4,; "
        f"raw,30,{at(random.randrange(1, span))}",
    }


def factory(random):
    pick, count, length = random.choice, random.randint(1, 4), random.choice([12, 48])
    pairs = [("A", "p"), ("A", "q"), ("B", "q"), ("B", "r"), ("B", "p")][: pick([4, 5])]
    settings = {
        "start": "2027-01-01",
        "interval": f"{length}h",
        "intervals": count,
        "schedule_hours": pick([20, 60]),
    }
    settings["now"] = pick(["", at(random.randrange(length * count // 2))])
    quick = pick([0, 0, 0, 3])
    return case_of(
        {"settings": settings | {"unmet_demand": pick(["lose", "backlog"])}},
        **_shared(random, pairs, count * length, [0, 2.5, 7]),
        lines=f"line,last_task; A,{pick(['', 'q'])}; B,",
        line_tasks=table(
            "line,task,batch_size,cycle_hours,processing_hours,batch_cost,min_batches,max_batches",
            [
                (
                    *pair,
                    pick([4, 10]),
                    6,
                    pick([6, 6, 9.5, 14]) - quick,
                    1,
                    pick([0, 2, 4]),
                    pick(["", "", 3]),
                )
                for pair in pairs
            ],
        ),
        storage=table(
            "material,capacity,holding_cost,safety_stock,safety_penalty",
            [(name, pick(["", "", 35]), 0.1, pick([0, 6]), 0.3) for name in ("mid", "x", "y")],
        ),
        demand=table(
            "material,date,quantity,penalty",
            [
                (pick("xy"), at(hour), pick([6, 25]), pick([0, 2]))
                for hour in random.sample(range(count * length), 5)
            ],
        ),
    )


def workshop(random):
    pick = random.choice
    pairs = [("A", "p"), ("A", "q"), ("B", "q"), ("B", "r")]
    aim = pick(["revenue", "profit", "makespan"])
    settings = {"start": "2027-01-01", "schedule_hours": 12, "schedule_objective": aim}
    settings["now"] = pick(["", at(3)])
    units = [(*pair, pick([1, 2]), pick([0, 0.1]), pick([0, 3]), pick([6, 10])) for pair in pairs]
    lines = [(*pair, 5, 2, pick([1, 2, 3.5])) for pair in pairs]
    on_units = pick([True, True, False])
    return case_of(
        {"settings": settings | {"transfers": pick(["simultaneous", "staggered"])}},
        **_shared(random, pairs, 10, [0, 0.5, 2]),
        unit_tasks=table("unit,task,fixed_hours,hours_per_unit,min_batch,max_batch", units)
        if on_units
        else None,
        line_tasks=None if on_units else table("line,task,batch_size,cycle_hours,processing_hours", lines),
        running_batches="unit,task,size,remaining_hours; A,p,5,0.5" if on_units and pick([0, 1]) else None,
        storage=table(
            "material,capacity,max_wait_hours",
            [
                ("raw", pick(["", 80]), ""),
                ("mid", pick(["", 4, 9]), pick(["", 0, 1])),
                ("x", pick(["", 0]), pick(["", 1])),
            ],
        ),
        demand="material,quantity; x,4; y,5",
    )


def _some(random, **tables):
    """Each with an even chance, as typed rows."""
    chosen = {name: text for name, text in tables.items() if random.random() < 0.5}
    grids = {name: grid_of_text(name, text.replace("; ", "\n"), bool) for name, text in chosen.items()}
    sheets = {name: sheet_of(grid, str) for name, grid in grids.items()}
    return {
        name: tuple(parse_table(sheet, Case.tables()[name], Settings()).rows)
        for name, sheet in sheets.items()
    }


def _varied(random, case, table, **choices):
    def changed(row):
        return row.model_copy(update={column: random.choice(values) for column, values in choices.items()})

    return {table: tuple(map(changed, getattr(case, table)))}


def company_with_options(random):
    case, pick = company(random), random.choice
    lanes = (
        lane.model_copy(update={"min_quantity": pick([0, 20]) * (lane.origin == "s")}) for lane in case.lanes
    )
    return case.model_copy(
        update={
            "lanes": tuple(lanes),
            "settings": case.settings.model_copy(update={"discount_rate": pick([0, 0.3])}),
        }
        | _varied(random, case, "materials", qc_days=[0, 0, 2, 12])
        | _varied(random, case, "line_tasks", yield_rate=[1, 0.9], min_batches=[0, 2])
        | _varied(random, case, "storage", closing_stock=[0, 8], closing_penalty=[1, 40])
        | _varied(random, case, "duties", drawback=[0, 0.9])
        | _some(
            random,
            entities=f"entity,carry_losses,opening_losses; a,yes,{pick([0, 50])}; b,{pick(['yes', 'no'])},0",
            shutdowns=f"site,start,hours; b,{at(random.randrange(300))},70",
            line_limits=f"site,line,interval,set_ups,wait_hours,lost_hours; a,L,2,yes,{pick([0, 90])},20",
        )
    )


def factory_with_options(random):
    case, pick = factory(random), random.choice
    aim = pick(get_args(CampaignObjective))
    stops = (row.model_copy(update={"latest_start": row.start + timedelta(hours=9)}) for row in case.downtime)
    return case.model_copy(
        update={
            "downtime": tuple(stops),
            "settings": case.settings.model_copy(update={"campaign_objective": aim}),
        }
        | _varied(random, case, "materials", qc_days=[0, 0, 0.3], shelf_life_days=[None, 1.2, 3])
        | _varied(random, case, "line_tasks", yield_rate=[1, 0.9])
        | _varied(random, case, "storage", closing_stock=[0, 8], closing_penalty=[2])
        | _some(
            random,
            modes="line,task,mode,cycle_hours,processing_hours,batch_cost; A,p,fast,4,5,3; B,r,fast,5,,",
            resource_availability=(
                f"resource,start,hours,capacity; crew,{at(random.randrange(40))},9,{pick([0, 2])}"
            ),
            shifts=f"equipment,day,from_hour,hours; B,daily,{pick([0, 5])},20",
            outsourcing=f"material,cost,capacity,total,lead_days; mid,1,6,10,{pick([0, 1])}; x,2.5,4,,0",
        )
    )


def workshop_with_options(random):
    case, pick = workshop(random), random.choice
    return case.model_copy(
        update=_varied(
            random,
            case,
            "unit_tasks",
            load_hours=[0, 0.3],
            unload_hours=[0, 0.4],
            transfer_hours_per_unit=[0, 0.02],
        )
        | _varied(random, case, "resources", kind=["rate", "bulk"], cost=[0.5])
        | _varied(random, case, "line_tasks", yield_rate=[1, 0.9])
        | _some(
            random,
            tanks="tank,material,capacity; T,mid,5; T,x,6",
            due_orders=f"material,due,quantity; x,{at(pick([9, 11]))},2",
            shutdowns=f"start,hours; {at(pick([4, 7]))},1",
        )
    )
