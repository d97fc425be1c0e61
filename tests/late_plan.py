"""A dated plan, written by hand, in which one order is late."""

from cascade_planning.enterprise.replay.plan import plan_of_orders
from ledgers import at, group, make, send

# The forecast of 30 is spread over 6 to 8 January, and order A uses up half of it.
DEMAND = (
    "site,material,date,quantity,penalty,order,until; shop,pill,2027-01-06,30,,,2027-01-08; "
    "shop,pill,2027-01-04,15,2,A,; shop,pill,2027-01-20,5,,B,"
)


def late_plan(**changes):
    """The depot has 5 pills. Ore takes 2 days, a batch 1, and quality control 2, so new pills come on day 5.

    Order A is due as day 4 begins. It gets 5 on time, and 10 a day late. Order B is never served.
    """
    tables = {
        "materials": "material,unit,qc_days; ore,kg,; pill,box,2",
        "lanes": "origin,destination,material,lead_days; mine,plant,ore,2; plant,depot,pill,; "
        "depot,shop,pill,",
        "stock": "site,material,quantity,unit_cost; depot,pill,5,6",
        "demand": DEMAND,
    }
    case = group(**tables | changes)

    def deliver(day, quantity, due, customer=""):
        order = send(case, day, "depot", "shop", "pill", quantity)
        return order.model_copy(update={"due": at(due), "customer_order": customer})

    orders = [
        send(case, 0, "mine", "plant", "ore", 30),
        make(case, 2, "plant", "L", "press", 3),
        deliver(3.5, 5, 4, "A"),
        send(case, 5, "plant", "depot", "pill", 10),
        deliver(5, 10, 4, "A"),
        send(case, 6, "plant", "depot", "pill", 10),
        deliver(6, 5, 6),
        deliver(6.5, 5, 7),
        send(case, 7, "plant", "depot", "pill", 10),
        deliver(7.5, 5, 8),
    ]
    units = {"ore": "kg", "pill": "box"}
    named = [
        o.model_copy(update={"order": f"O{n}", "unit": units[o.material]}) for n, o in enumerate(orders, 1)
    ]
    return case, plan_of_orders(case, named)
