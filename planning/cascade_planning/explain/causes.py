"""Find what limits a delivery, by lifting limits and facts and seeing whether the shortfall shrinks."""

import math
from collections.abc import Sequence

from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.explain import demand_facts, line_facts, supply_facts
from cascade_planning.explain.facts import Fact, cause_of, without
from cascade_planning.explain.limits import LINE_HOURS, LINE_LIMITS, WORDINGS, Limit
from cascade_planning.explain.line_facts import Work
from cascade_planning.explain.narrowing import fewest
from cascade_planning.explain.question import Question
from cascade_planning.explain.sites import why_limited
from cascade_planning.explain.trial import TOLERANCE, Result, Trial
from cascade_planning.explain.words import NOT_KNOWN
from cascade_planning.milp.work import Meter
from cascade_schemas.enterprise import Production
from cascade_schemas.explanations import Cause
from cascade_schemas.rows import LineTask

SHRINKS = 0.01
"""A smaller share of the shortfall counts as no change."""
MOST_WHOLE = 120
"""The most batch counts that a model may have, to be solved in whole batches."""
NARROWING_WORK = 20.0
"""After this much work, what is found is named by all its rows, and not narrowed down."""
TRIALS_KEPT = 3

Suspect = Limit | Fact
Found = tuple[list[Cause], bool]
"""Causes, and whether they count only together."""


def find_causes(question: Question, meter: Meter) -> Found:
    """Each cause makes the shortfall smaller when it is lifted. Where none does, the one cause says so."""
    if not question.upstream.lanes and not question.lookup.sites[question.target.site].own:
        says = f"no lane brings {question.target.material} to {question.target.site}"
        return [Cause(kind="no_supply", says=says, rows=(question.place,), frees=question.quantity)], False
    return _Inquiry(question, meter).causes() or ([Cause(kind="not_known", says=NOT_KNOWN)], False)


def _facts(question: Question) -> list[Fact]:
    work = Work(question.lookup, question.calendar, question.upstream.tasks, question.end)
    return [
        *supply_facts.no_suppliers(question),
        *demand_facts.higher_priorities(question),
        *line_facts.long_batches(work),
        *line_facts.downtime(work),
        *line_facts.shifts(work),
        *supply_facts.lead_times(question),
        *supply_facts.minimum_lives(question),
        *supply_facts.shelf_lives(question),
        *supply_facts.quality_control(question),
        *supply_facts.receipts(question),
        *supply_facts.last_plan(question),
        *supply_facts.margins(question),
        *demand_facts.other_demand(question),
        *demand_facts.no_penalty(question),
    ]


class _Inquiry:
    def __init__(self, question: Question, meter: Meter) -> None:
        self._question, self._meter = question, meter
        self._trials: dict[frozenset[Fact], Trial] = {}
        self._results: dict[tuple[frozenset[Suspect], bool], Result] = {}
        family = question.family
        tasks = sum(row.task not in family.held for row in family.case.line_tasks)
        self._whole_batches = tasks * len(question.calendar.intervals) <= MOST_WHOLE
        if self._whole_batches and not self._run([]).finished:
            self._whole_batches, self._trials, self._results = False, {}, {}
        self._base, self._limits = self._run([]), self._trial([]).limits

    def causes(self) -> Found | None:
        if self._base.short < self._question.quantity / 2:
            return self._part_of_a_batch(self._base)
        suspects: list[Suspect] = [*self._limits, *_facts(self._question)]
        last_resort = list(supply_facts.stock_alone(self._question))
        found = self._each_alone(suspects) or self._each_alone(last_resort) or self._unpaid([])
        suspects += last_resort
        return found or self._together(suspects) or self._hindered_and_unpaid(suspects)

    def _trial(self, lifted: Sequence[Suspect]) -> Trial:
        facts = [each for each in lifted if isinstance(each, Fact)]
        key = frozenset(facts)
        if key not in self._trials:
            # The first has no fact lifted, and is needed throughout.
            for old in list(self._trials)[1 : 1 - TRIALS_KEPT]:
                del self._trials[old]
            case = without(self._question.family.case, facts)
            self._trials[key] = Trial(self._question, case, self._meter, self._whole_batches)
        return self._trials[key]

    def _run(self, lifted: Sequence[Suspect], forced: bool = False) -> Result:
        """If `forced`, some of the shortfall must be served, whatever that costs."""
        key = frozenset(lifted), forced
        if key not in self._results:
            most = min(self._base.short, self._question.quantity) * (1 - 2 * SHRINKS) if forced else math.inf
            self._results[key] = self._trial(lifted).run(_limits_among(lifted), most)
        return self._results[key]

    def _frees(self, lifted: Sequence[Suspect]) -> float:
        """A solve that was cut short proves nothing, unless it has found a better plan than the base."""
        result, quantity = self._run(lifted), self._question.quantity
        gain = min(self._base.short, quantity) - result.short
        trusted = result.finished or result.value > self._base.value
        return gain if trusted and gain > SHRINKS * quantity else 0.0

    def _narrowed(self, suspects: Sequence[Suspect]) -> list[Suspect]:
        """The fewest of them that help, or none if all of them together do not."""
        if not self._frees(suspects):
            return []
        over = self._run(suspects).over
        used = [each for each in suspects if isinstance(each, Fact) or each in over]
        start = used if self._frees(used) else suspects
        return fewest(start, lambda some: self._meter.work < NARROWING_WORK and self._frees(some) > 0)

    def _each_alone(self, suspects: Sequence[Suspect]) -> Found | None:
        """A line's own hours and what its site has said of them are tried as one kind."""
        groups = grouped(suspects, lambda each: each.kind if isinstance(each, Fact) else _group_of(each))
        needed = (self._narrowed(sorted(group, key=_is_line_hours)) for group in groups.values())
        found = [self._worded(each) for each in needed if each]
        if len(found) <= 1:
            return found[0] if found else None
        causes = [cause for each in found for cause in _alternatives(*each)]
        return list({cause.says: cause for cause in causes}.values()), False

    def _together(self, suspects: Sequence[Suspect]) -> Found | None:
        needed = self._narrowed(suspects)
        return self._worded(needed) if needed else None

    def _worded(self, needed: Sequence[Suspect], forced: bool = False) -> Found:
        facts = [each for each in needed if isinstance(each, Fact)]
        result, frees = self._run(needed, forced), self._frees(needed)
        limits = [each for each in needed if isinstance(each, Limit) and each in result.over]
        # A line that is full anyway is not held back by what its site has said.
        limits = [e for e in limits if e.rule != LINE_LIMITS or Limit(LINE_HOURS, e.row) not in limits]
        parts = [self._of_limit(limit, result, Result() if forced else self._run(facts)) for limit in limits]
        parts += [([cause_of(same)], False) for same in grouped(facts, lambda each: each.kind).values()]
        causes, together = parts[0] if len(parts) == 1 else ([c for part, _ in parts for c in part], True)
        distinct = {cause.says: cause.model_copy(update={"frees": frees}) for cause in causes}
        return list(distinct.values()), together and len(distinct) > 1

    def _of_limit(self, limit: Limit, result: Result, before: Result) -> Found:
        wording, over = WORDINGS[limit.rule], result.over[limit]
        if limit.rule == LINE_LIMITS:
            found = self._at_the_site(limit, result)
            if found[0]:
                return found
        span = min(each.span[0] for each in over), max(each.span[1] for each in over)
        cause = Cause(
            kind=wording.kind, says=wording.says(self._question, limit.row, span), rows=(limit.row,)
        )
        if wording.per and math.isfinite(before.value):
            more = sum(abs(result.activity[each.row] - before.activity[each.row]) for each in over)
            worth = round((result.value - before.value) / max(more, TOLERANCE), 4)
            cause = cause.model_copy(update={"worth": worth, "per": wording.per})
        return [cause], False

    def _at_the_site(self, limit: Limit, result: Result) -> Found:
        """The model knows only the hours that a site has asked for. The site's own rules say why it did."""
        question = self._question
        tasks = [row for row in question.upstream.tasks if (row.site, row.line) == limit.row]
        batches = {key: math.ceil(count - TOLERANCE) for key, count in result.batches.items()}
        modelled = {row.task for row in question.family.case.line_tasks}
        for row in question.plan.production:
            if row.task not in modelled:
                batches[BatchKey(row.site, row.line, row.task, row.interval)] = row.batches
        return why_limited(question.case, limit.row[0], tasks, batches, question.target.interval)

    def _unpaid(self, lifted: Sequence[Suspect]) -> Found | None:
        """Serving some of it is possible, and lowers the objective."""
        base, forced = self._run(lifted), self._run(lifted, forced=True)
        if not (forced.finished and forced.short < base.short < math.inf):
            return None
        divisible = self._trial(lifted).run(_limits_among(lifted), divisible=True)
        in_part = self._part_of_a_batch(divisible) if divisible.short < base.short / 2 else None
        says = "it does not pay: it earns no more than it costs, counting penalties and other demand"
        worth = round((forced.value - base.value) / (base.short - forced.short), 4)
        return in_part or ([Cause(kind="does_not_pay", says=says, worth=worth, per="unit")], False)

    def _hindered_and_unpaid(self, suspects: Sequence[Suspect]) -> Found | None:
        """Something makes it impossible, and without that it would still not pay."""

        def is_possible(lifted: Sequence[Suspect]) -> bool:
            return self._meter.work < NARROWING_WORK and self._run(lifted, forced=True).short < math.inf

        if not is_possible(suspects):
            return None
        needed = fewest(suspects, is_possible)
        if self._frees(needed):
            return self._worded(needed)
        unpaid = self._unpaid(needed)
        return unpaid and ([*self._worded(needed, forced=True)[0], *unpaid[0]], True)

    def _part_of_a_batch(self, result: Result) -> Found | None:
        """The model serves it with less than one batch more than the plan has."""
        question, lookup = self._question, self._question.lookup
        for row in question.upstream.tasks:
            planned = sum(each.batches for each in question.plan.production if _is_of(each, row))
            counts = (count for key, count in result.batches.items() if key[:3] == row.identity())
            if TOLERANCE < sum(counts) - planned < 1 - TOLERANCE:
                product = next(m for m in lookup.outputs[row.task] if m in question.upstream.materials)
                batch = lookup.amount(lookup.made_by(row)[product], product)
                says = "it does not pay in whole batches: it needs only a part of one more batch of"
                says += f" {row.task}, and a batch makes at least {batch}"
                frees = question.quantity - result.short
                return [Cause(kind="does_not_pay", says=says, rows=(row.identity(),), frees=frees)], False
        return None


def _is_of(made: Production, row: LineTask) -> bool:
    return (made.site, made.line, made.task) == row.identity()


def _limits_among(suspects: Sequence[Suspect]) -> list[Limit]:
    return [each for each in suspects if isinstance(each, Limit)]


def _group_of(limit: Limit) -> str:
    return LINE_HOURS if limit.rule == LINE_LIMITS else WORDINGS[limit.rule].kind


def _is_line_hours(suspect: Suspect) -> bool:
    return isinstance(suspect, Limit) and suspect.rule == LINE_HOURS


def _alternatives(causes: list[Cause], together: bool) -> list[Cause]:
    """Causes that count only together become one, to stand beside others that each count alone."""
    if not together:
        return causes
    says = "; and ".join(cause.says for cause in causes)
    rows = tuple(row for cause in causes for row in cause.rows)
    return [Cause(kind=causes[0].kind, says=says, rows=rows, frees=causes[0].frees)]
