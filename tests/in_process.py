"""The best enterprise plan of a tiny case, of either format, with no solver process to start."""

from cascade_planning.enterprise.planner import dated_plan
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
    return dated_plan(case, guide_from(search.instance, solution.x))
