"""A format 2 plant with its orders written by hand.

Ore leaves the mine at hour 0 and arrives at 24. Three batches start at 24, 124 and 224, and their pills keep
for ten days. Ten pills leave at 130 for order A, and ten at 230 for the forecast. A lane takes two days.
"""

from datetime import datetime, timedelta

from cascade_schemas.orders import Order
from paper import COMPANY, DATED

DEMAND = "site,material,date,quantity,order; shop,pill,2027-01-08,10,A; shop,pill,2027-01-12,30,"
CASE = COMPANY | {
    "settings": COMPANY["settings"] | DATED | {"interval": "month", "unmet_demand": "backlog"},
    "materials": "material,shelf_life_days; ore,; pill,10; chalk,",
    "lanes": "origin,destination,material,lead_days,freight_cost; mine,plant,ore,1,0.5; plant,shop,pill,2,",
    "demand": DEMAND,
}


def at(hour):
    return datetime(2027, 1, 1) + timedelta(hours=hour)


def order(name, kind, lane, quantity, start, end, **more):
    ends = dict(zip(("origin", "destination", "material"), lane.split(" "), strict=True))
    return Order(order=name, kind=kind, quantity=quantity, start=at(start), end=at(end), **ends, **more)


ORDERS = (
    order("ore", "buy", "mine plant ore", 30, 0, 24),
    order("run", "make", "plant plant pill", 30, 24, 324, line="L", task="press", batches=3),
    order("first", "deliver", "plant shop pill", 10, 130, 178, due=at(192), customer_order="A"),
    order("second", "deliver", "plant shop pill", 10, 230, 278, due=at(288)),
)
