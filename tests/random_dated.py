"""Small random format 2 cases that mix every feature, and random orders for them."""

from datetime import timedelta
from itertools import permutations

from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.orders import Order
from paper import DATED, case_of
from random_cases import at, table

SITES = (
    "site,kind,country,depreciation; s,supplier,X,; a,primary,Y,30; b,secondary,Z,; d,distribution,Z,; "
    "m,market,X,; w,waste,Z,"
)
RECIPES = (
    "task,material,ratio; one,raw,-1.5; one,mid,1; one,slag,0.3; "
    "two,mid,-0.7; two,pill,1; three,mid,-1; three,drop,2"
)
TASKS = (("a", "L", "one"), ("b", "L", "two"), ("b", "L", "three"), ("b", "K", "two"))
PRICES = {
    ("s", "a", "raw"): 1,
    ("a", "b", "mid"): 5,
    ("b", "a", "mid"): 5,
    ("b", "d", "pill"): 12,
    ("b", "m", "pill"): 30,
    ("d", "m", "pill"): 30,
    ("b", "m", "drop"): 14,
    ("a", "w", "slag"): 1,
}
PLACES = (
    ("a", "raw"),
    ("a", "mid"),
    ("a", "slag"),
    ("b", "mid"),
    ("b", "pill"),
    ("b", "drop"),
    ("d", "pill"),
)
CUSTOMERS = (("m", "pill"), ("m", "pill"), ("m", "drop"), ("d", "pill"))


def dated_company(random):
    """Three own sites, three tasks and two products. Each optional table has a chance of a third."""
    pick = random.choice
    interval, hours = pick([("month", 730), ("240h", 240), ("week", 168), ("100h", 100)])
    count = random.randint(2, 4)
    span = count * hours
    settings = DATED | {
        "start": "2027-01-01",
        "interval": interval,
        "intervals": count,
        "intervals_per_period": pick([1, 2]),
        "unmet_demand": pick(["lose", "backlog"]),
        "now": pick([None, None, at(random.randrange(span // 3))]),
        "discount_rate": pick([0, 0, 0.3]),
        "objective": pick(["profit"] * 4 + ["service", "waste"]),
    }
    options = _line_options(random, span) | _network_options(random, span)
    chosen = {name: text for name, text in options.items() if random.random() < 1 / 3}
    tables = _making(random) | _keeping(random, span) | _trading(random, span)
    return case_of({"settings": settings}, sites=SITES, recipes=RECIPES, **tables | chosen)


def _day(random, first, last):
    return at(random.randrange(first, last))[:10]


def _making(random):
    pick = random.choice
    ways = [
        (
            *task,
            pick([7, 20]),
            pick([20, 33.3333, 60]),
            pick(["", "", 15, 70]),
            15,
            pick([0, 0, 3]),
            pick(["", "", 2]),
            pick([1, 0.9]),
        )
        for task in TASKS
    ]
    changes = [("b", "L", *pair, pick([0, 6, 30]), pick([0, 25])) for pair in permutations(("two", "three"))]
    uses = [(*task, resource, 1, pick([0, 0.05])) for task in TASKS[1:] for resource in ("crew", "steam")]
    return {
        "lines": f"site,line,idle_cost,last_task; a,L,{pick([0, 0.1])},; b,L,0,{pick(['', 'three'])}; b,K,0,",
        "line_tasks": table(
            "site,line,task,batch_size,cycle_hours,processing_hours,batch_cost,min_batches,max_batches,yield_rate",
            ways,
        ),
        "changeovers": table("site,equipment,from_task,to_task,hours,cost", changes),
        "resources": f"site,resource,capacity,kind,cost; b,crew,{pick(['', '', 2, 4])},rate,; "
        f"b,steam,{pick(['', '', 9])},bulk,0.5",
        "resource_use": table("site,equipment,task,resource,fixed,per_unit", uses),
    }


def _keeping(random, span):
    pick = random.choice
    materials = [
        (name, "kg", pick(["", "", 5, 21, 45]), pick([0, 0, 0, 2, 6.5]), pick([0, 2]), 25)
        for name in ("raw", "mid", "slag", "pill", "drop")
    ]
    stores = [
        (
            *place,
            pick(["", "", 40]),
            0.02,
            pick([0, 0, 9]),
            pick([0, 0, 0, 6]),
            pick([0, 0.1]),
            pick([0, 0, 8]),
            pick([1, 40]),
            pick(["no"] * 14 + ["yes"]),
        )
        for place in PLACES
    ]
    stock = [
        (
            *place,
            pick([12, 50]),
            pick(["", _day(random, -48, 2 * span)]),
            pick(["", "", at(random.randrange(span))]),
            pick([0, 3]),
        )
        for place in random.sample(PLACES, 4)
    ]
    return {
        "materials": table("material,unit,shelf_life_days,qc_days,disposal_cost,price", materials),
        "storage": table(
            "site,material,capacity,holding_cost,safety_stock,safety_days,safety_penalty,"
            "closing_stock,closing_penalty,on_demand",
            stores,
        ),
        "stock": table("site,material,quantity,expires,arrives,unit_cost", stock),
    }


def _trading(random, span):
    pick = random.choice
    lanes = [
        (
            *lane,
            pick([0, 0, 0.3, 1, 4]),
            0.2,
            pick(["", "", 25]),
            pick([0, 0, 0, 3]),
            pick([0, 20]) if lane[0] == "s" else 0,
        )
        for lane in PRICES
    ]
    prices = [
        (
            *lane,
            day,
            pick(["", "", "", _day(random, span // 2, span)]) if not day else "",
            low,
            low + pick([0, 4]),
        )
        for lane, low in PRICES.items()
        for day in ("", _day(random, 24, span + 200))
    ]
    demand = [
        (
            *pick(CUSTOMERS),
            pick([at(hour), at(hour)[:10]]),
            pick([6, 25]),
            pick([0, 0, 3, 9]),
            pick(["", "", 1, 2]),
            *pick([("", ""), (f"C{hour}", ""), ("", at(hour + 100)[:10])]),
        )
        for hour in random.sample(range(-43, span + 200, 24), 7)
    ]
    return {
        "lanes": table(
            "origin,destination,material,lead_days,freight_cost,capacity,min_life_days,min_quantity", lanes
        ),
        "prices": table("origin,destination,material,valid_from,valid_to,low,high", prices),
        "tax_rates": f"country,rate; Y,{pick([0, 0.1, 0.4])}; Z,0.25",
        "duties": "importer,material,valid_from,rate,per_unit,drawback; "
        f"Z,mid,,0.1,0.3,{pick([0, 0.9])}; X,pill,{_day(random, 0, span)},0.05,,",
        "demand": table("site,material,date,quantity,penalty,priority,order,until", demand),
    }


def _line_options(random, span):
    pick, some_time = random.choice, at(random.randrange(span))
    return {
        "downtime": f"site,equipment,start,hours,cost; a,L,{some_time},{pick([5, 90])},7; b,L,{at(50)},20,",
        "shutdowns": f"site,start,hours; b,{at(random.randrange(span))},70",
        "shifts": f"site,equipment,day,from_hour,hours; b,K,{pick(['weekdays,0,24', 'daily,2,21'])}",
        "modes": "site,line,task,mode,cycle_hours,batch_cost,yield_rate; b,L,two,fast,12,30,0.8",
        "resource_availability": f"site,resource,start,hours,capacity; b,crew,{some_time},60,{pick([0, 2])}",
        "batch_limits": "site,line,task,valid_from,max_batches; "
        f"a,L,one,{_day(random, 0, span)},{pick([0, 1, 4])}",
    }


def _network_options(random, span):
    pick = random.choice
    contracts = f"b,mid,9,{pick(['', 10])},{pick(['', 15])},{pick([0, 2.5])}; d,pill,22,6,,1"
    return {
        "outsourcing": f"site,material,cost,capacity,total,lead_days; {contracts}",
        "network_safety_stock": "material,safety_stock,safety_penalty; pill,30,0.2; drop,10,0.2; mid,5,0.3",
        "storage_limits": "site,material,valid_from,capacity,safety_stock; "
        f"b,pill,{_day(random, 0, span)},{pick(['', 15])},12; a,raw,{_day(random, 0, span)},10,",
        "entities": f"entity,carry_losses,opening_losses; a,yes,{pick([0, 50])}",
    }


def any_orders(random, case, count=60):
    """Orders whose own cells are right, whether or not they can be run. Many share an instant."""
    lookup, grid, pick = Lookup(case), TimeGrid(case.settings), random.choice
    hours = [grid.now, *(edge for edge in grid.edges if edge > grid.now)]
    hours += [random.randrange(round(grid.now), round(grid.edges[-1])) for _ in range(8)]
    routes = [(*lane.identity(), lane.lead_days) for lane in case.lanes if lane.destination != "m"]
    routes += [("", row.site, row.material, row.lead_days) for row in case.outsourcing]
    needs, orders = demand_lines(case), []
    for number in range(count):
        hour, kind = pick(hours), pick(["make", "send", "send", "deliver" if needs else "send"])
        if kind == "make":
            cells, lasts = _campaign(random, lookup, grid.edges[-1] - hour)
        elif kind == "send":
            origin, destination, material, days = pick(routes)
            cells, lasts = _trip(random, origin, destination, material), 24 * days
        else:
            cells, lasts = _delivery(random, lookup, pick(needs))
        start = grid.moment(hour)
        end = start + timedelta(seconds=round(lasts * 3600))
        orders.append(Order(order=f"O{number}", unit="kg", start=start, end=end, **cells))
    return orders


def _campaign(random, lookup, hours_left):
    (site, line, task, mode), way = random.choice(list(lookup.ways.items()))
    batches, product = (
        min(random.randint(1, 3), 1 + int(hours_left / way.cycle_hours)),
        lookup.main_output(task),
    )
    cells = {"kind": "make", "origin": site, "destination": site, "line": line, "task": task, "mode": mode}
    cells |= {"material": product, "quantity": batches * lookup.made_by(way)[product], "batches": batches}
    return cells, (batches - 1) * way.cycle_hours + (way.processing_hours or way.cycle_hours)


def _trip(random, origin, destination, material):
    kind, quantity = ("buy", 60) if origin in ("", "s") else ("move", random.choice([2.5, 7]))
    return {
        "kind": kind,
        "origin": origin,
        "destination": destination,
        "material": material,
        "quantity": quantity,
    }


def _delivery(random, lookup, need):
    lanes = [lane for lane in lookup.case.lanes if lane.identity()[1:] == ("m", need.material)]
    lane = random.choice(lanes) if need.site == "m" else None
    cells = _trip(random, lane.origin if lane else need.site, need.site, need.material)
    cells |= {"kind": "deliver", "due": lookup.moment(need.due), "customer_order": need.order}
    return cells, 24 * lane.lead_days if lane else 0
