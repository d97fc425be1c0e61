"""All the trials of one question: whether lifting some suspects helps, and the fewest that do."""

import math
from collections.abc import Sequence

from cascade_planning.explain.facts import Fact, without
from cascade_planning.explain.family import length_of
from cascade_planning.explain.limits import Limit
from cascade_planning.explain.narrowing import fewest
from cascade_planning.explain.question import Question
from cascade_planning.explain.trial import Result, Trial
from cascade_planning.milp.work import Meter
from cascade_schemas.case import Case

SHRINKS = 0.01
"""A smaller share of the shortfall counts as no change."""
MOST_WHOLE = 120
"""The most batch counts that a model may have, to be solved in whole batches."""
NARROWING_WORK = 20.0
"""After this much work, what is found is named by all its rows, and not narrowed down."""

Suspect = Limit | Fact


class Trials:
    """A model is built for each set of facts that is lifted, and solved for each set of limits."""

    def __init__(self, question: Question, meter: Meter, case: Case) -> None:
        """`case` is the question's family, perhaps with its far future cut off."""
        self._question, self._meter, self._case = question, meter, case
        self._built: dict[frozenset[Fact], Trial] = {}
        self._results: dict[tuple[frozenset[Suspect], bool], Result] = {}
        self._unnarrowed: set[frozenset[Suspect]] = set()
        tasks = sum(row.task not in question.family.held for row in self._case.line_tasks)
        self._whole_batches = tasks * length_of(case) <= MOST_WHOLE
        if self._whole_batches and not self.run([]).finished:
            self._whole_batches, self._built, self._results = False, {}, {}
        self.base, self.limits = self.run([]), self._trial([]).limits

    @property
    def sees_it(self) -> bool:
        """Whether the base has most of the shortfall too."""
        return max(self.base.short, self.base.dated or 0.0) >= self._question.quantity / 2

    @property
    def may_go_on(self) -> bool:
        """Whether there is work left for narrowing down."""
        return self._meter.work < NARROWING_WORK

    def run(self, lifted: Sequence[Suspect], forced: bool = False) -> Result:
        """If `forced`, some of the shortfall must be served, whatever that costs."""
        key = frozenset(lifted), forced
        if key not in self._results:
            most = min(self.base.short, self._question.quantity) * (1 - 2 * SHRINKS) if forced else math.inf
            self._results[key] = self._trial(lifted).run(_limits_among(lifted), most)
        return self._results[key]

    def in_parts(self, lifted: Sequence[Suspect]) -> Result:
        """With nothing that has to be whole."""
        return self._trial(lifted).run(_limits_among(lifted), divisible=True)

    def rounded(self) -> Result:
        """The base, with each part of a batch either dropped or made whole."""
        return self._trial([]).rounded(self.base)

    def frees(self, lifted: Sequence[Suspect]) -> float:
        """A solve that was cut short proves nothing, unless it has found a better plan than the base."""
        result, quantity = self.run(lifted), self._question.quantity
        gain = min(self.base.short, quantity) - result.short
        if result.dated is not None and self.base.dated is not None:
            gain = min(self.base.dated, quantity) - result.dated
        trusted = result.finished or result.value > self.base.value
        return gain if trusted and gain > SHRINKS * quantity else 0.0

    def narrowed(self, suspects: Sequence[Suspect]) -> list[Suspect]:
        """The fewest of them that help, or none if all of them together do not."""
        if not self.frees(suspects):
            return []
        over = self.run(suspects).over
        used = [each for each in suspects if isinstance(each, Fact) or each in over]
        needed = fewest(
            used if self.frees(used) else suspects, lambda some: self.may_go_on and self.frees(some) > 0
        )
        if not self.may_go_on and len(needed) > 1:
            self._unnarrowed.add(frozenset(needed))
        return needed

    def is_narrowed(self, needed: Sequence[Suspect]) -> bool:
        """Whether each of them is known to be needed."""
        return frozenset(needed) not in self._unnarrowed

    def _trial(self, lifted: Sequence[Suspect]) -> Trial:
        facts = [each for each in lifted if isinstance(each, Fact)]
        key = frozenset(facts)
        if key not in self._built:
            # Models are large. The first, which has no fact lifted, and the latest are kept.
            for old in list(self._built)[1:-1]:
                del self._built[old]
            case = without(self._case, facts)
            self._built[key] = Trial(self._question, case, self._meter, self._whole_batches)
        return self._built[key]


def _limits_among(suspects: Sequence[Suspect]) -> list[Limit]:
    return [each for each in suspects if isinstance(each, Limit)]
