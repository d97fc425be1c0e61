"""Improve the incumbent by large neighbourhood search."""

from functools import partial
from random import Random

from cascade_planning.enterprise.params import PARAMS
from cascade_planning.enterprise.strategies.neighbourhoods import SHAPES, Centre, Neighbourhoods, Shape
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.enterprise.strategies.topology import Topology
from cascade_planning.milp.matrix import Mask, Vector
from cascade_planning.search.adaptive_lns import AdaptiveLns
from cascade_planning.search.threads import Threads

ROUND_WORK = 0.5
MISLED_ROUNDS = 3


class Improvement:
    """It searches the linearised model, and settles the tax after each round."""

    def __init__(
        self, search: Search, topology: Topology, threads: Threads, centres: list[Centre] | None = None
    ) -> None:
        self._search = search
        self._neighbourhoods = Neighbourhoods(search.instance, topology, centres)
        choosers = [partial(self._choose, shape) for shape in SHAPES]
        self.lns = AdaptiveLns(choosers, threads, search.context.seed, PARAMS.neighbourhood_work)
        self._misled = 0

    def until_stalled(self, real_gain: float, stall_work: float) -> None:
        """Go on for as long as every `stall_work` gains this share of the score."""
        context = self._search.context
        context.note("improving")
        while not context.stopped():
            before, until = context.incumbent.score, context.work + stall_work
            while context.work < until and not context.stopped():
                self.round(min(ROUND_WORK, stall_work))
            if context.incumbent.score - before <= real_gain * abs(before):
                break
        self.round(0.0, drain=True)

    def round(self, budget: float, drain: bool = False) -> None:
        """Spend about so much work."""
        search, completion, x = self._search, self._search.completion, self._search.best
        assert x is not None
        self._neighbourhoods.refresh(x)
        better = self.lns.improve(completion.linearised, x, search.context, budget, drain)
        if better is x:
            return
        search.offer(completion.settle(better, search.context))
        self._misled = self._misled + 1 if search.best is x else 0
        if self._misled >= MISLED_ROUNDS:
            completion.stop_linearising()

    def deepen(self) -> None:
        """Let the neighbourhoods grow, once the easy gains are taken."""
        self.lns.work_each = min(1.5 * self.lns.work_each, PARAMS.most_neighbourhood_work)

    def _choose(self, shape: Shape, x: Vector, size: int, random: Random) -> Mask:
        free = self._neighbourhoods.choose(x, shape, size, random)
        return free | self._search.instance.tax_columns if self._search.completion.exact else free
