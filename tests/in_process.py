"""The best enterprise plan of a tiny case, of either format, with no solver process to start."""

from cascade_planning.enterprise.dating.execution import dated_orders
from cascade_planning.enterprise.replay.plan import plan_of_orders
from cascade_planning.enterprise.solution.guide import guide_from
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.context import SearchContext
from paper import solved_whole


def planned(case):
    if not case.settings.dated:
        return solved_whole(case, gap=0)[0]
    search = Search.of(case, context := SearchContext())
    solution = solve_mip(search.matrix, context, gap=0, small=True)
    assert solution.finished
    return plan_of_orders(case, dated_orders(case, guide_from(search.instance, solution.x)))
