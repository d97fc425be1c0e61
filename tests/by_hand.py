"""Format 2 plans whose orders are written by hand. Days count from 0, which is 1 January 2027."""

import ledgers
from cascade_planning.audit import audit_enterprise
from cascade_planning.enterprise.replay.plan import plan_of_orders
from ledgers import at
from paper import broken

# The company of `ledgers.GROUP`: a day's batch turns 10 ore into 10 pills, which go through the depot to the
# shop. No lane takes any time. The shop wants 10 by the end of day 4. There are three intervals of 10 days.
LANES = "origin,destination,material,lead_days,capacity,min_life_days,min_quantity"
TWO_TASKS = {
    "materials": "material; ore; pill; drop",
    "recipes": "task,material,ratio; press,pill,1; fill,drop,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours; plant,L,press,10,24; plant,L,fill,10,24",
}


def lanes(mine=",,,", plant=",,,", depot=",,,"):
    """The lead days, capacity, minimum life and minimum order of the lane from each site."""
    return f"{LANES}; mine,plant,ore,{mine}; plant,depot,pill,{plant}; depot,shop,pill,{depot}"


def send(day, origin, destination, material, quantity, **cells):
    """`due` and `expires` are days."""
    cells |= {column: at(cells[column]) for column in ("due", "expires") if column in cells}
    return lambda case: ledgers.send(case, day, origin, destination, material, quantity).model_copy(
        update=cells
    )


def buy(day, quantity):
    return send(day, "mine", "plant", "ore", quantity)


def move(day, quantity, **cells):
    return send(day, "plant", "depot", "pill", quantity, **cells)


def deliver(day, quantity, due=5, **cells):
    return send(day, "depot", "shop", "pill", quantity, due=due, **cells)


def make(day, batches=1, task="press", line="L", mode=""):
    return lambda case: ledgers.make(case, day, "plant", line, task, batches, mode)


def replayed(case, *steps):
    """The plan of the orders, which are numbered from O0."""
    units = {row.material: row.unit for row in case.materials}
    orders = [step(case) for step in steps]
    cells = [{"order": f"O{number}", "unit": units[order.material]} for number, order in enumerate(orders)]
    return plan_of_orders(
        case, [order.model_copy(update=cell) for order, cell in zip(orders, cells, strict=True)]
    )


def passed(case, *steps):
    """A plan that the audit agrees with in every cell, and the audit's report."""
    plan = replayed(case, *steps)
    report = audit_enterprise(case, plan)
    assert report.breaches == ()
    return plan, report


def breaks(case, *steps):
    """The rules that the orders break."""
    return broken(audit_enterprise(case, replayed(case, *steps)))
