"""Orders written by hand, and the books that they give."""

from datetime import datetime, timedelta

from pytest import approx

from cascade_planning.audit.dated.money import audit_money
from cascade_planning.domain.lookup import Lookup
from cascade_planning.enterprise.books.accounts import accounts
from cascade_schemas.enterprise import EnterprisePlan, WriteOff
from cascade_schemas.orders import Order
from paper import case_of

START = datetime(2027, 1, 1)

# A batch turns 10 ore at 1 into 10 pills for 20, so a pill costs 3. The plant sells it to the depot at 6, and
# the depot to the shop at 10. There are three periods of 10 days.
GROUP = {
    "settings": {"format_version": 2, "start": "2027-01-01", "interval": "240h", "intervals": 3},
    "sites": "site,kind,country; mine,supplier,AA; plant,primary,AA; depot,distribution,BB; shop,market,BB",
    "materials": "material,unit,disposal_cost; ore,kg,; pill,box,0.5",
    "recipes": "task,material,ratio; press,ore,-1; press,pill,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost; plant,L,press,10,24,20",
    "lanes": "origin,destination,material; mine,plant,ore; plant,depot,pill; depot,shop,pill",
    "prices": "origin,destination,material,low; mine,plant,ore,1; plant,depot,pill,6; depot,shop,pill,10",
    "tax_rates": "country,rate; AA,0.1; BB,0.3",
    "demand": "site,material,date,quantity; shop,pill,2027-01-05,10",
}


def group(*, without=(), **changes):
    """`without` names tables to empty once the case is read."""
    return case_of(GROUP, **changes).model_copy(update=dict.fromkeys(without, ()))


def at(day):
    """Days count from 0."""
    return START + timedelta(seconds=round(day * 86_400))


def send(case, day, origin, destination, material, quantity):
    kinds = {row.site: row.kind for row in case.sites}
    leads = {row.identity(): row.lead_days for row in case.lanes}
    if kinds.get(origin, "supplier") == "supplier":
        kind = "buy"
    else:
        kind = "deliver" if origin == destination or kinds[destination] == "market" else "move"
    end = at(day + leads.get((origin, destination, material), 0))
    route = {"origin": origin, "destination": destination, "material": material}
    return Order(order="", kind=kind, quantity=quantity, start=at(day), end=end, **route)


def make(case, day, site, line, task, batches, mode=""):
    lookup = Lookup(case)
    way, product = lookup.ways[site, line, task, mode], lookup.main_output(task)
    hours = (batches - 1) * way.cycle_hours + (way.processing_hours or way.cycle_hours)
    quantity = batches * lookup.made_by(way).get(product, 0)
    campaign = {"origin": site, "destination": site, "line": line, "task": task, "mode": mode}
    times = {"start": at(day), "end": at(day + hours / 24)}
    return Order(
        order="", kind="make", material=product, quantity=quantity, batches=batches, **campaign, **times
    )


def scrap(day, site, material, quantity):
    return WriteOff(site=site, material=material, interval=1, quantity=quantity, cost=0, time=at(day))


def unaudited(case, *steps, write_offs=()):
    """A step is the arguments of `send` or of `make`. The plan has only its orders and its money."""
    sites = {row.site for row in case.sites}
    orders = [send(case, *step) if step[2] in sites else make(case, *step) for step in steps]
    orders = tuple(order.model_copy(update={"order": f"O{n}"}) for n, order in enumerate(orders))
    money = accounts(case, orders, write_offs)
    return EnterprisePlan(orders=orders, write_offs=tuple(write_offs), **money._asdict())


def books(case, *steps, write_offs=()):
    """The same, once the audit has found the same money."""
    plan = unaudited(case, *steps, write_offs=write_offs)
    breaches, figures, _ = audit_money(case, plan)
    assert breaches == ()
    assert figures["profit"] == approx(total(plan, "profit"), abs=1e-4)
    return plan


def column(plan, site, heading):
    return [getattr(row, heading) for row in plan.income if row.site == site]


def total(plan, heading):
    return sum(getattr(row, heading) for row in plan.income)
