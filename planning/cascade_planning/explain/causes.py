"""Find what limits a delivery, by lifting limits and facts and seeing whether the shortfall shrinks."""

import math
from collections.abc import Iterator, Sequence

from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.explain import demand_facts, line_facts, supply_facts
from cascade_planning.explain.facts import Fact, cause_of
from cascade_planning.explain.family import cut_short
from cascade_planning.explain.limits import LINE_HOURS, LINE_LIMITS, WORDINGS, Limit
from cascade_planning.explain.line_facts import Work
from cascade_planning.explain.narrowing import fewest
from cascade_planning.explain.question import Question
from cascade_planning.explain.sites import why_limited
from cascade_planning.explain.trial import TOLERANCE, Result
from cascade_planning.explain.trials import Suspect, Trials
from cascade_planning.explain.words import NOT_KNOWN
from cascade_planning.milp.work import Meter, Tally
from cascade_schemas.case import Case
from cascade_schemas.enterprise import Production
from cascade_schemas.explanations import Cause
from cascade_schemas.rows import LineTask

NOT_FOUND = (
    "the cause is not known: nothing in the model is in the way, so more effort may find a better plan"
)
HOURS_AHEAD = 180 * 24
"""How far past the shortfall a large model looks at first."""

Found = tuple[list[Cause], bool]
"""Causes, and whether they count only together."""


def find_causes(question: Question, meter: Meter) -> Found:
    """Each cause makes the shortfall smaller when it is lifted. Where none does, the one cause says so."""
    if not question.upstream.lanes and not question.lookup.sites[question.target.site].own:
        says = f"no lane brings {question.target.material} to {question.target.site}"
        return [Cause(kind="no_supply", says=says, rows=(question.place,), frees=question.quantity)], False
    for case in _horizons(question):
        trials = Trials(question, Tally(meter.stopped), case)
        found = _Inquiry(question, trials).causes()
        if found:
            return found
    says = NOT_FOUND if trials.base.short < question.quantity / 2 else NOT_KNOWN
    return [Cause(kind="not_known", says=says)], False


def _horizons(question: Question) -> Iterator[Case]:
    """A large family is first tried without its far future, which is slow and seldom matters."""
    family, grid = question.family, question.calendar
    last = grid.first_ending_from(question.end + HOURS_AHEAD)
    if family.case is not question.case and last - grid.first < len(grid.intervals) * 2 / 3:
        yield cut_short(family.case, last)
    yield family.case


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
    def __init__(self, question: Question, trials: Trials) -> None:
        self._question, self._trials = question, trials

    def causes(self) -> Found | None:
        half = self._question.quantity / 2
        if self._trials.base.short < half:
            return self._part_of_a_batch(self._trials.base) if self._trials.rounded().short >= half else None
        suspects: list[Suspect] = [*self._trials.limits, *_facts(self._question)]
        last_resort = list(supply_facts.stock_alone(self._question))
        found = self._each_alone(suspects) or self._each_alone(last_resort) or self._unpaid([])
        suspects += last_resort
        return found or self._together(suspects) or self._hindered_and_unpaid(suspects)

    def _each_alone(self, suspects: Sequence[Suspect]) -> Found | None:
        """A line's own hours and what its site has said of them are tried as one kind."""
        groups = grouped(suspects, lambda each: each.kind if isinstance(each, Fact) else _group_of(each))
        needed = (self._trials.narrowed(sorted(group, key=_is_line_hours)) for group in groups.values())
        found = [self._worded(each) for each in needed if each]
        if len(found) <= 1:
            return found[0] if found else None
        causes = [cause for each in found for cause in _alternatives(*each)]
        return list({cause.says: cause for cause in causes}.values()), False

    def _together(self, suspects: Sequence[Suspect]) -> Found | None:
        needed = self._trials.narrowed(suspects)
        return self._worded(needed) if needed else None

    def _worded(self, needed: Sequence[Suspect], forced: bool = False) -> Found:
        facts = [each for each in needed if isinstance(each, Fact)]
        result, frees = self._trials.run(needed, forced), self._trials.frees(needed)
        limits = [each for each in needed if isinstance(each, Limit) and each in result.over]
        # A line that is full anyway is not held back by what its site has said.
        limits = [e for e in limits if e.rule != LINE_LIMITS or Limit(LINE_HOURS, e.row) not in limits]
        parts = [
            self._of_limit(limit, result, Result() if forced else self._trials.run(facts)) for limit in limits
        ]
        parts += [([cause_of(same)], False) for same in grouped(facts, lambda each: each.kind).values()]
        causes, together = parts[0] if len(parts) == 1 else ([c for part, _ in parts for c in part], True)
        doubt = "" if self._trials.is_narrowed(needed) else ". Not all of these may matter"
        distinct = {c.says: c.model_copy(update={"frees": frees, "says": c.says + doubt}) for c in causes}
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
        base, forced = self._trials.run(lifted), self._trials.run(lifted, forced=True)
        if not (forced.finished and forced.short < base.short < math.inf):
            return None
        divisible = self._trials.in_parts(lifted)
        in_part = self._part_of_a_batch(divisible) if divisible.short < base.short / 2 else None
        says = "it does not pay: it earns no more than it costs, counting penalties and other demand"
        worth = round((forced.value - base.value) / (base.short - forced.short), 4)
        return in_part or ([Cause(kind="does_not_pay", says=says, worth=worth, per="unit")], False)

    def _hindered_and_unpaid(self, suspects: Sequence[Suspect]) -> Found | None:
        """Something makes it impossible, and without that it would still not pay."""

        def is_possible(lifted: Sequence[Suspect]) -> bool:
            return self._trials.may_go_on and self._trials.run(lifted, forced=True).short < math.inf

        if not is_possible(suspects):
            return None
        needed = fewest(suspects, is_possible)
        if self._trials.frees(needed):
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
