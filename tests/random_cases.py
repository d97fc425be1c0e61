"""Small random cases that mix every feature. Each takes a `random.Random`."""

from datetime import datetime, timedelta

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
