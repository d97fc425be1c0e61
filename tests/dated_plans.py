"""Plan a small format 2 case in this process: the model solved whole, then dated and audited."""

from cascade_planning.audit import audit_enterprise
from cascade_planning.enterprise.planner import dated_plan
from cascade_planning.enterprise.solution.guide import guide_from
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.context import SearchContext
from paper import DATED, case_of

# One line makes 100 pills for 100 in 24 hours, from nothing. The shop pays 10, and wants 100 on 15 January.
PILLS = {
    "settings": DATED | {"start": "2027-01-01", "interval": "month", "intervals": 2},
    "sites": "site,kind,country; vendor,supplier,IE; plant,primary,IE; shop,market,IE",
    "materials": "material; raw; pill",
    "recipes": "task,material,ratio; make,pill,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost; plant,L,make,100,24,100",
    "lanes": "origin,destination,material; plant,shop,pill",
    "prices": "origin,destination,material,low; plant,shop,pill,10",
    "demand": "site,material,date,quantity,penalty; shop,pill,2027-01-15,100,5",
}


def planned(case, gap=1e-5):
    """The plan and its audit, which it has passed."""
    search = Search.of(case, context := SearchContext())
    x = search.completion.complete(solve_mip(search.matrix, context, gap=gap).x, context)
    plan = dated_plan(case, guide_from(search.instance, x))
    report = audit_enterprise(case, plan)
    assert report.breaches == ()
    return plan, report.figures


def pills(**changes):
    return planned(case_of(PILLS, **changes))


def orders(plan, kind, *columns):
    """Times are given as `01-15 12:00`."""
    rows = [[getattr(order, column) for column in columns] for order in plan.orders if order.kind == kind]
    return [tuple(f"{cell:%m-%d %H:%M}" if hasattr(cell, "hour") else cell for cell in row) for row in rows]


def batches(plan):
    return sum(order.batches or 0 for order in plan.orders)
