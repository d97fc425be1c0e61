"""First agendas: from the targets, by slope scaling, and by beam search."""

from cascade_planning.campaigns.dispatching.agenda import Agenda, from_targets
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.campaigns.strategies.beam_search import beam_searches
from cascade_planning.campaigns.strategies.judge import Judge, penalised
from cascade_planning.campaigns.strategies.slope_scaling import SlopeScaling


def follow_targets(judge: Judge) -> None:
    """Each target as a run, in its own interval or released one early."""
    for lead in (0, 1):
        judge.consider_both_ways(from_targets(judge.site, lead))
    judge.offer()


def scale_slopes(judge: Judge, buffer: float) -> None:
    """Lot sizes for the site's own demand, with the lines filled to several loads."""
    context = judge.context
    if not judge.site.lines:
        return
    context.note("sizing lots")
    until = context.work + judge.allowance(PARAMS.slope_work)
    slopes = SlopeScaling(judge.site, buffer, context)
    for load in PARAMS.slope_loads:
        for agenda in slopes.agendas(load, PARAMS.slope_rounds):
            judge.consider_both_ways(agenda)
            judge.offer()
            if context.work > until or context.stopped():
                return


def search_beams(judge: Judge) -> None:
    """Ever wider beams, for as long as they give about the best plan that there is."""
    context = judge.context
    searches = beam_searches(judge.site, context)
    if not searches:
        return
    context.note("ordering batches back from their due dates")
    for width in PARAMS.beam_widths:
        began = context.work
        sequences = [search.runs(width) for search in searches]
        found = tuple(runs for runs in sequences if runs is not None)
        if len(found) < len(searches):
            return
        score = penalised(judge.consider_both_ways(Agenda(found)))
        context.flush()
        best = context.incumbent.score
        too_dear = 4 * (context.work - began) > judge.allowance(PARAMS.beam_work)
        if too_dear or score < best - PARAMS.beam_tolerance * abs(best):
            return
