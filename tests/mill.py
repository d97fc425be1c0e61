"""A format 2 chain of two sites, with its orders written by hand.

The mill grinds two batches over hours 0 to 40, from ore that is there on demand. The powder leaves at 40 and
reaches the plant at 64, which presses it by 124. The pills leave at 132 for the shop's 20, due at 144.
"""

from datetime import datetime, timedelta

from cascade_schemas.orders import Order
from feedback_cases import LINE
from paper import COMPANY, DATED

CASE = COMPANY | {
    "settings": COMPANY["settings"] | DATED | {"interval": "120h", "intervals": 3, "unmet_demand": "backlog"},
    "sites": "site,kind,country; mill,primary,AA; plant,secondary,AA; shop,market,AA",
    "materials": "material,shelf_life_days; ore,; powder,20; pill,",
    "recipes": "task,material,ratio; grind,ore,-1; grind,powder,1; press,powder,-1; press,pill,1",
    "line_tasks": f"{LINE}; mill,K,grind,10,20,5; plant,L,press,10,30,10",
    "storage": "site,material,on_demand; mill,ore,yes",
    "lanes": "origin,destination,material,lead_days; mill,plant,powder,1; plant,shop,pill,0",
    "prices": "origin,destination,material,low; mill,plant,powder,2; plant,shop,pill,10",
    "demand": "site,material,date,quantity; shop,pill,2027-01-06,20",
}


def at(hour):
    return datetime(2027, 1, 1) + timedelta(hours=hour)


def order(name, kind, lane, start, end, quantity=20, **more):
    ends = dict(zip(("origin", "destination", "material"), lane.split(), strict=True))
    return Order(order=name, kind=kind, quantity=quantity, start=at(start), end=at(end), **ends, **more)


def grind(start, batches=2):
    how = {"line": "K", "task": "grind", "batches": batches}
    return order("grind", "make", "mill mill powder", start, start + 20 * batches, 10 * batches, **how)


ORDERS = (
    grind(0),
    order("move", "move", "mill plant powder", 40, 64),
    order("press", "make", "plant plant pill", 64, 124, line="L", task="press", batches=2),
    order("sell", "deliver", "plant shop pill", 132, 132, due=at(144)),
)
